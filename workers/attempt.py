"""One attempt at a ticket: solve its jobs in turn, commit their results and keep the lease."""

import logging
import math
import threading
import time
from collections import deque
from functools import partial

from scheduler_core.errors import SeminarqError
from scheduler_core.formats.versions import pack
from scheduler_core.model.result import Result
from workers.connection import retry_through_outage
from workers.counters import count_job
from workers.execution import Executor
from workers.jobs import job_id
from workers.ledger.leases import Leases
from workers.ledger.protocol import Claim, ClaimedJob, Completions, JobOutcome

SLICE_SECONDS = 0.2
"""How long a chunk may keep finished results, and jobs that it has not started, to itself."""
_LONGEST_ERROR = 2_000

log = logging.getLogger("seminarq")


class Attempt:
    """A solving process's work on one claimed ticket. One thread calls `run`, and another `keep_lease`."""

    def __init__(self, leases: Leases, claim: Claim) -> None:
        self.ticket = claim.ticket
        self.lease_in_doubt = False
        """Set when the main process has found that the ticket is no longer this worker's."""
        self._leases, self._claim = leases, claim
        self._pending = deque(claim.jobs)
        self._completions = Completions()
        self._lock = threading.Lock()
        self._lost = threading.Event()
        self._started = self._renewed = self._last_finish = time.monotonic()

    def run(self) -> None:
        """Solve the jobs and commit the results. A job that raises fails alone."""
        executor = Executor(self._claim, cancel=self._lost)
        while job := self._next_job():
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
        self._commit()

    def keep_lease(self) -> None:
        """Split a chunk that has used up its slice, renew the lease, and cancel the solve if that is lost."""
        now = time.monotonic()
        if now - self._started > SLICE_SECONDS:
            self._commit()
        # Seldom, as the main process renews all its leases in one call and signals when one is lost.
        renewal_due = now - self._renewed > self._leases.settings.lease / 3
        if renewal_due or self.lease_in_doubt:
            self.lease_in_doubt, self._renewed = False, now
            lost_tickets = self._leases.renew([self.ticket])
            if lost_tickets:
                self._lost.set()

    def _next_job(self) -> ClaimedJob | None:
        with self._lock:
            if self._lost.is_set() or not self._pending:
                return None
            return self._pending.popleft()

    def _record(
        self,
        job: ClaimedJob,
        waited: float,
        result: Result | None = None,
        cached: bool = False,
        error: str = "",
    ) -> None:
        if self._lost.is_set():
            log.info("stopped: cancelled, or given to another worker", extra=self._ids(job))
            return
        if result is None:
            outcome = JobOutcome(job.index, error=error[:_LONGEST_ERROR].encode(errors="replace").decode())
            log.warning("failed: %s", outcome.error, extra=self._ids(job))
        else:
            could_be_fuller = result.partial is not None and not result.partial.maximal
            proven = result.status in ("optimal", "infeasible") and not could_be_fuller
            cache_key = job.inputs.cache_key if proven else None
            outcome = JobOutcome(job.index, result.status, cache_key=cache_key, cached=cached)
            if log.isEnabledFor(logging.INFO):
                log.info("%s in %.3g s", result.status, result.seconds, extra=self._ids(job))
        with self._lock:
            self._last_finish = time.monotonic()
            self._completions.outcomes.append(outcome)
            self._completions.results.append(b"" if result is None else pack(result, result.version))
            count_job(self._completions.counters, result, waited, cached)

    def _commit(self) -> None:
        """Commit what is finished and hand back what is not started, however long Redis is away."""
        with self._lock:
            finished = self._completions
            unstarted = [job.index for job in self._pending]
            if not finished.outcomes and not unstarted:
                return
            # What goes back is cut, at the pace so far, into parts that will not have to go back again.
            pace = len(finished.outcomes) / max(self._last_finish - self._started, 1e-6)
            part = math.ceil(0.7 * SLICE_SECONDS * pace)
            commit = partial(self._leases.commit, self.ticket, finished, unstarted, part)
            accepted = not self._lost.is_set() and retry_through_outage(commit, math.inf)
            if not accepted:
                self._lost.set()
                for outcome in finished.outcomes:
                    ids = self._ids(outcome)
                    log.warning("result refused: cancelled, or given to another worker", extra=ids)
            self._completions = Completions()
            self._pending.clear()

    def _ids(self, job: ClaimedJob | JobOutcome) -> dict[str, str]:
        return {"batch": self._claim.batch, "job": job_id(self._claim.batch, job.index)}
