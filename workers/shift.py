"""A solving process at work on one ticket, and the thread that minds the ticket meanwhile."""

import logging
import math
import signal
import threading
import time
from collections import deque
from contextlib import suppress
from functools import partial

from scheduler_core.errors import SeminarqError
from scheduler_core.formats.versions import pack
from scheduler_core.model.result import Result
from scheduler_core.solvers.threads import abandoned_threads
from workers.connection import patiently
from workers.errors import QueueError
from workers.execution import Executor
from workers.guard import NUDGE
from workers.jobs import job_id
from workers.ledger.leases import Leases
from workers.ledger.replies import Assignment, Claim, Outcome, Report
from workers.tallies import count_job

SLICE_SECONDS = 0.2
"""How long a chunk may keep finished results, and jobs that it has not started, to itself."""
_LOOK_SECONDS = 0.05
_LONGEST_ERROR = 2_000

log = logging.getLogger("seminarq")


class Shift:
    def __init__(self, leases: Leases, claim: Claim) -> None:
        self._leases, self._claim = leases, claim
        self._pending = deque(claim.jobs)
        self._report = Report()
        self._lock = threading.Lock()
        self._lost = threading.Event()
        self._started = self._renewed = self._last_finish = time.monotonic()
        self.nudged = False

    def work(self) -> None:
        executor = Executor(self._claim, self._lost)
        while job := self._next():
            waited = self._claim.waited + time.monotonic() - self._started
            try:
                result, cached = executor.result_of(job)
            except SeminarqError as error:
                self._record(job, waited, error=str(error))
            except MemoryError:
                self._record(job, waited, error="the worker ran out of memory")
            except Exception as error:
                log.exception("the solver crashed", extra=self._ids(job))
                self._record(job, waited, error=f"the solver crashed: {type(error).__name__}: {error}")
            else:
                self._record(job, waited, result, cached)
        self._settle()

    def mind(self) -> None:
        """Called now and then from another thread."""
        now = time.monotonic()
        if now - self._started > SLICE_SECONDS:
            self._settle()
        # The main process renews all its leases in one call, and nudges this one when it has lost its own.
        if self.nudged or now - self._renewed > self._leases.settings.lease / 3:
            self.nudged, self._renewed = False, now
            if self._leases.renew([self._claim.ticket]):
                self._lost.set()

    def _next(self) -> Assignment | None:
        with self._lock:
            return self._pending.popleft() if self._pending and not self._lost.is_set() else None

    def _record(
        self,
        job: Assignment,
        waited: float,
        result: Result | None = None,
        cached: bool = False,
        error: str = "",
    ) -> None:
        if self._lost.is_set():
            log.info("stopped: cancelled, or given to another worker", extra=self._ids(job))
            return
        if result is None:
            outcome = Outcome(job.index, error=error[:_LONGEST_ERROR].encode(errors="replace").decode())
            log.warning("failed: %s", outcome.error, extra=self._ids(job))
        else:
            proven = result.status in ("optimal", "infeasible")
            outcome = Outcome(
                job.index, result.status, None, job.inputs.cache_key if proven else None, cached
            )
            if log.isEnabledFor(logging.INFO):
                log.info("%s in %.3g s", result.status, result.seconds, extra=self._ids(job))
        with self._lock:
            self._last_finish = time.monotonic()
            self._report.outcomes.append(outcome)
            self._report.results.append(b"" if result is None else pack(result, result.version))
            count_job(self._report.tallies, result, waited, cached)

    def _settle(self) -> None:
        """Commit what is finished and hand back what is not started, however long Redis is away."""
        with self._lock:
            report, unstarted = self._report, [job.index for job in self._pending]
            if not (report.outcomes or unstarted):
                return
            # What goes back is cut, at the pace so far, into parts that will not have to go back again.
            pace = len(report.outcomes) / max(self._last_finish - self._started, 1e-6)
            part = math.ceil(0.7 * SLICE_SECONDS * pace)
            commit = partial(self._leases.commit, self._claim.ticket, report, unstarted, part)
            if self._lost.is_set() or not patiently(commit, math.inf):
                self._lost.set()
                for outcome in report.outcomes:
                    log.warning(
                        "result refused: cancelled, or given to another worker", extra=self._ids(outcome)
                    )
            self._report = Report()
            self._pending.clear()

    def _ids(self, job: Assignment | Outcome) -> dict[str, str]:
        return {"batch": self._claim.batch, "job": job_id(self._claim.batch, job.index)}


class Hand:
    """A solving process."""

    def __init__(self, leases: Leases) -> None:
        self._leases = leases
        self._shift: Shift | None = None
        self._working = threading.Event()
        threading.Thread(target=self._mind_shifts, name="seminarq-minder", daemon=True).start()
        if threading.current_thread() is threading.main_thread():
            signal.signal(NUDGE, self._on_nudge)

    def take(self, ticket: int) -> None:
        try:
            if claim := patiently(lambda: self._leases.claim(ticket), math.inf):
                self._shift = Shift(self._leases, claim)
                self._working.set()
                self._shift.work()
        except QueueError as error:
            log.error("%s", error)  # the lease runs out, and the jobs go round again
        except (SystemExit, KeyboardInterrupt):
            # This process was asked to end, which is not the job's fault.
            with suppress(QueueError):
                self._leases.hand_back(ticket)
            raise
        finally:
            self._working.clear()
            self._shift = None
        for thread in abandoned_threads():
            thread.join()  # if that takes long, the guard kills this process, which has no ticket any more

    def _on_nudge(self, *_: object) -> None:
        if shift := self._shift:
            shift.nudged = True

    def _mind_shifts(self) -> None:
        while self._working.wait():
            time.sleep(_LOOK_SECONDS)
            if shift := self._shift:
                with suppress(QueueError):
                    shift.mind()
