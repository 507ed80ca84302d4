"""Keeps a running solve and its job's best so far in step, in both directions."""

import math
import threading
import time
from contextlib import suppress

import msgspec

from scheduler_core.checker import check
from scheduler_core.errors import InputError
from scheduler_core.formats.versions import pack, unpack
from scheduler_core.model.instance import Instance
from scheduler_core.model.options import LARGEST_SEED, Options
from scheduler_core.model.result import Result
from scheduler_core.solvers.anneal.loader import is_loading
from scheduler_core.solvers.driver.exchange import Exchange
from workers.best import Best, better_of, is_proven
from workers.connection import retry_through_outage
from workers.ledger.leases import Leases
from workers.ledger.protocol import Claim, ClaimedJob, JobRecord

BOUND_RACER = 1
_FIRST_SECONDS = 0.2
"""A job that is over by then never shares anything, and starts no racers."""
_SECONDS_APART, _RACING_SECONDS_APART = 1.0, 0.25
_CHECKING_SHARE = 0.02
"""Of the time, at most so much goes into checking schedules for others."""
_LEAST_SHARE_LEFT = 0.05
_SECONDS_FOR_RACERS = 2.0
_SEED_STEP = 1_000_003

_read_record = msgspec.json.Decoder(JobRecord).decode


class Sharing:
    """One solve's part in a job. Its thread calls `begin`, `stop` and `end`; another thread `tick`."""

    def __init__(self, leases: Leases, claim: Claim, job: ClaimedJob, stop: threading.Event) -> None:
        """`stop` ends the solve. It is set once another attempt has completed a proof."""
        self.exchange = Exchange()
        self._is_solving = False
        self._leases, self._claim, self._job, self._stop = leases, claim, job, stop
        self._record = _read_record(job.record)
        self._best = self._record.best or Best()
        self._seconds = self._seconds_before = max(self._best.seconds, 0)
        self._has_shared = self._record.best is not None
        self._stored: Result | None = None
        self._revision = 0
        self._unsent: Result | None = None
        self._racing: list[int] = []
        self._lock = threading.Lock()
        self._ticked = time.monotonic()
        self._share_at = self._check_at = self._ticked + _FIRST_SECONDS

    def begin(self, instance: Instance, options: Options) -> Options:
        """Take up the best so far. Returns the options for this solve: its own seed, and the time left."""
        self._instance, self._options = instance, options
        racer, record = self._claim.racer, self._record
        self._ends_at = record.ends_at or options.time_limit
        if self._has_shared:
            retry_through_outage(lambda: self._share(ended=False), math.inf)
            left = max(self._ends_at - self._seconds, _LEAST_SHARE_LEFT * record.time_limit)
            if self._best.objective is None and not racer:
                left = record.time_limit  # there is nothing to go on from
            self._ends_at = self._seconds + left
            others_before = (record.attempts - 1) * record.race + racer
            seed = (options.seed + _SEED_STEP * others_before) % (LARGEST_SEED + 1)
            options = msgspec.structs.replace(options, time_limit=left, seed=seed)
        elif record.ends_at:
            options = msgspec.structs.replace(options, time_limit=record.time_limit)
        self._is_solving = True
        return options

    def tick(self) -> None:
        """If it is time, publish what the solve has found, and hand it what others have found."""
        with self._lock:
            now = time.monotonic()
            if not self._is_solving:
                return
            self._advance_clock(now)
            if now > self._check_at and self.exchange.so_far:
                self._unsent = self.exchange.so_far() or self._unsent
                self._check_at = now + max((time.monotonic() - now) / _CHECKING_SHARE, _SECONDS_APART)
            if now > self._share_at:
                self._share_at = now + (_RACING_SECONDS_APART if self._record.race > 1 else _SECONDS_APART)
                self._share(ended=False)

    def stop(self) -> bool:
        """End the ticks. Returns whether the ledger has a best so far to join the result with."""
        self._is_solving = False
        return self._has_shared

    def end(self, result: Result) -> Result:
        """Publish the solve's result, and return the job's: the best of all. Safe to repeat."""
        with self._lock:
            self._advance_clock(time.monotonic())
            # What fits is still being sought for some time after the proof.
            is_cut_short = result.status == "infeasible" and self._stop.is_set()
            self._unsent = None if is_cut_short else result
            self._share(ended=True)
        if self._claim.racer:
            return result
        self._wait_for_racers()
        if self._stored and is_proven(self._stored) and self._stop.is_set():
            best = self._stored  # this solve was cut short, and may lack the last touches
        else:
            best = self._best.applied_to(better_of(result, self._stored))
        seconds = round(self._seconds_before + (result.seconds or 0), 6)
        return msgspec.structs.replace(best, seconds=seconds, trace=result.trace)

    def _wait_for_racers(self) -> None:
        """Their clocks run out with this one's, and a cooling finds its best in its last moments."""
        started = time.monotonic()
        deadline = started + max(self._ends_at - self._seconds, 0) + _SECONDS_FOR_RACERS
        while self._racing and not self._best.proven and time.monotonic() < deadline:
            if self._stop.wait(_RACING_SECONDS_APART / 2):
                break
            self._share(ended=True)
        self._seconds_before += time.monotonic() - started

    def _advance_clock(self, now: float) -> None:
        if not is_loading():
            self._seconds += now - self._ticked
        self._ticked = now

    def _share(self, *, ended: bool) -> None:
        found, self._has_shared = self._unsent, True
        # These promise one bound in particular, and not the best.
        with_bound = self._options.bound != "lp" and self._options.method != "cycles"
        reply = self._leases.share(
            self._claim,
            self._job,
            self._seconds,
            (Best.of(found, with_bound=with_bound), pack(found, found.version)) if found else None,
            ended=ended,
        )
        self._unsent, self._racing = None, reply.racing
        if reply.best is None:
            return
        self._best = reply.best
        if self._claim.racer == BOUND_RACER:
            self.exchange.role = "bound"
        else:
            self.exchange.role = "search" if self._claim.racer or BOUND_RACER in reply.racing else "both"
        if reply.kept:
            self._stored = found
        elif reply.best.revision != self._revision:
            self._fetch()
        self._revision = reply.best.revision
        if self._stored and not ended and is_proven(self._best.applied_to(self._stored)):
            self._stop.set()

    def _fetch(self) -> None:
        """One that cannot be read, or that this release's checker does not pass, is passed over."""
        with suppress(InputError):
            stored = unpack(self._leases.best_result(self._claim.batch, self._job.index), Result, "result")
            if stored.schedule is None or check(self._instance, stored).valid:
                self._stored = stored
                self.exchange.offered = stored.schedule
