"""A submitted batch: follow it, read it and manage it."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Concatenate, ParamSpec, TypeVar

from scheduler_core.errors import InputError
from scheduler_core.model.options import Options
from scheduler_core.model.result import Progress
from scheduler_core.wording import counted, quoted
from workers.connection import retry_through_outage
from workers.jobs import FINAL_STATES, JobResult, Spec, job_id
from workers.ledger import batches, records, views
from workers.ledger.store import Store
from workers.ledger.views import BatchStatus

if TYPE_CHECKING:
    from scheduler_core.model.instance import Instance

P = ParamSpec("P")
T = TypeVar("T")

_PAGE_JOBS = 500
_POLL_SECONDS = 0.25
_SECONDS_BEFORE_WARNING = 5.0
_UNPROVEN = ("feasible", "unknown")
_NO_WORKER = "no worker is alive; start one with `seminarq worker`"

log = logging.getLogger("seminarq")


class Batch:
    """Jobs that were submitted together, to follow, read, cancel, retry or forget.

    Get one from a Client. Every method rides out an outage of Redis for the client's `patience`.
    """

    def __init__(self, store: Store, batch_id: str, patience: float, stranger: str | None = None) -> None:
        """`stranger` is its owner, if it was found as `last` by someone else."""
        self.id, self._stranger = batch_id, stranger
        self._store, self._patience = store, patience

    def __repr__(self) -> str:
        return f"<Batch {self.id}>"

    def status(self) -> BatchStatus:
        """The batch's counts as they stand now."""
        return self._call(views.batch_status)

    def progress(self, timeout: float | None = None) -> Iterator[BatchStatus]:
        """Yield the status a few times a second, until the batch is at rest.

        Raises TimeoutError if jobs are unfinished after `timeout` seconds.
        """
        poller = _Poller(self.status, self._hindrance, timeout)
        pause = 0.002
        while not (status := poller.poll()).at_rest:
            yield status
            time.sleep(pause)
            pause = min(1.5 * pause, _POLL_SECONDS / 2)
        yield status

    def wait(self, timeout: float | None = None) -> BatchStatus:
        """Wait until every job is in a final state, and return the status.

        Raises TimeoutError if jobs are unfinished after `timeout` seconds.
        """
        for status in self.progress(timeout):
            last = status
        return last

    def results(
        self,
        timeout: float | None = None,
        *,
        ordered: bool = False,
        on_progress: Callable[[BatchStatus], object] | None = None,
    ) -> Iterator[JobResult]:
        """Yield each job once, as it reaches a final state; if `ordered`, in the order submitted.

        `on_progress` is given the batch's status a few times a second. Raises TimeoutError if jobs are
        unfinished after `timeout` seconds.
        """
        poller = _Poller(self.status, self._hindrance, timeout)
        place = records.START_OF_LOG
        marks = _JobMarks()
        polled = time.monotonic()
        while True:
            finished, place = self._call(records.newly_finished, place, _POLL_SECONDS / 2)
            for job in self._read(marks.due(finished, ordered)):
                if job.state in FINAL_STATES:  # else it has been retried since
                    marks.give(job.index)
                    yield job
                elif ordered:
                    marks.withdraw(job.index)
                    break
            if len(finished) > _PAGE_JOBS and time.monotonic() - polled < _POLL_SECONDS:
                continue
            status, polled = poller.poll(), time.monotonic()
            if on_progress:
                on_progress(status)
            if status.at_rest:
                # Not from the log: after a failover, that may have been written by another clock.
                yield from self._read(marks.not_given(status.total))
                return

    def jobs(self) -> Iterator[JobResult]:
        """Every job as it stands now, in the order submitted."""
        return self._read(range(self.status().total))

    def failures(self, count: int = 20) -> list[JobResult]:
        """The first `count` failed jobs."""
        return list(self._read(self._call(records.failed_jobs, 0, max(count, 1))))

    def job(self, index: int) -> JobResult:
        """One job as it stands now. Jobs are numbered from 0."""
        return next(self._read([self._checked(index)]))

    def instance(self, index: int) -> "Instance":
        """The instance that a job solves, with a sweep's changes made, and with all of its reader's notes."""
        return self._call(records.read_instance_of, index)

    def running(self, count: int = 20) -> list[JobResult]:
        """The first `count` jobs that are being solved and have a `best`."""
        jobs = self._read(self._call(records.running_jobs)[:count])
        return [job for job in jobs if job.state == "running" and job.best]

    def history(self, index: int) -> list[Progress]:
        """How a job's cost and bound improved over time. Empty for a job that was over in a moment."""
        return self._call(records.read_history, self._checked(index))

    def cancel(self, index: int | None = None) -> int:
        """Cancel the unfinished jobs, or only this one. Each keeps its `best`. Returns how many."""
        self._refuse_if_strangers("cancel")
        only = None if index is None else self._checked(index)
        cancelled, cursor = 0, "0"
        while True:
            reply = self._call(batches.cancel_some, only, cursor)
            cancelled, cursor = cancelled + reply.count, reply.cursor
            if not reply.more:
                return cancelled

    def retry(self, time_limit: float | None = None) -> int:
        """Queue the failed and cancelled jobs again, to go on from their `best`. Returns how many there were.

        With a `time_limit`, each gets so many seconds more, and so does each done job that is not proven.
        """
        if time_limit is not None:
            time_limit = Options(time_limit=time_limit).time_limit
        status = self.status()
        with_unproven = time_limit and any(status.statuses[name] for name in _UNPROVEN)
        if not (status.failed or status.cancelled or with_unproven):
            return 0
        retried = 0
        left = range(status.total)
        while page := left[: batches.RETRY_PAGE]:
            jobs = self._call(records.read_jobs, page) if with_unproven else []
            page = page[: len(jobs) or None]
            unproven = [job for job in jobs if job.status in _UNPROVEN]
            retried += self._call(batches.retry_some, page, time_limit, unproven)
            left = left[len(page) :]
        return retried

    def forget(self) -> None:
        """Cancel what is unfinished, and free everything that the batch has in Redis."""
        self._refuse_if_strangers("forget")
        more = self._call(batches.forget_some)
        while more:  # a worker may finish this first, and the key may then name a new batch
            more = self._call(batches.forget_some, only_if_expired=True)

    def _refuse_if_strangers(self, verb: str) -> None:
        if self._stranger:
            raise InputError(
                f"you have no batch, and the last one belongs to {quoted(self._stranger)}; "
                f"to {verb} it all the same, name it by its id, {self.id}"
            )

    def _labels(self, indices: Sequence[int]) -> list[JobResult]:
        """These jobs with only their ids, names and parameters, which are known before they finish."""
        specs = self._call(records.read_specs, indices)
        return [
            JobResult(job=job_id(self.id, index), name=spec.name, parameters=spec.parameters)
            for index, spec in zip(indices, specs, strict=True)
        ]

    def _spec(self, index: int) -> Spec:
        return self._call(records.read_specs, [index])[0]

    def _hindrance(self) -> str | None:
        def look() -> str | None:
            if views.cluster_status(self._store).workers:
                return None
            return self._store.write_refusal() or _NO_WORKER

        return retry_through_outage(look, self._patience)

    def _checked(self, index: int) -> int:
        if not 0 <= index < (total := self.status().total):
            raise InputError(
                f"batch {self.id} has {counted(total, 'job')}, numbered from 0; there is no job {index}"
            )
        return index

    def _read(self, indices: Sequence[int]) -> Iterator[JobResult]:
        done = 0
        while page := indices[done : done + _PAGE_JOBS]:
            jobs = self._call(records.read_jobs, page)
            yield from jobs
            done += len(jobs)

    def _call(
        self, action: Callable[Concatenate[Store, str, P], T], *arguments: P.args, **options: P.kwargs
    ) -> T:
        return retry_through_outage(
            lambda: action(self._store, self.id, *arguments, **options), self._patience
        )


class _JobMarks:
    """Which jobs are known to be finished, and which have been given to the caller: a byte a job."""

    _FINISHED, _GIVEN = 1, 2

    def __init__(self) -> None:
        self._marks = bytearray()
        self._first_open = 0

    def due(self, finished: list[int], ordered: bool) -> Sequence[int]:
        # One more than the last job, so that an unfinished one is always found.
        needed = max(finished, default=0) + 2
        self._marks.extend(bytes(max(needed - len(self._marks), 0)))
        fresh = [index for index in dict.fromkeys(finished) if self._marks[index] != self._GIVEN]
        if not ordered:
            return fresh
        for index in fresh:
            self._marks[index] = self._FINISHED
        return range(self._first_open, self._marks.index(0, self._first_open))

    def give(self, index: int) -> None:
        self._marks[index] = self._GIVEN
        if index == self._first_open:
            self._first_open += 1

    def withdraw(self, index: int) -> None:
        self._marks[index] = 0

    def not_given(self, total: int) -> list[int]:
        marks = self._marks.ljust(total, b"\0")
        return [index for index in range(self._first_open, total) if marks[index] != self._GIVEN]


class _Poller:
    """Polls a batch's status for one who waits: keeps the timeout, and warns if nothing can happen."""

    def __init__(
        self, status: Callable[[], BatchStatus], hindrance: Callable[[], str | None], timeout: float | None
    ) -> None:
        self._status, self._hindrance, self._timeout = status, hindrance, timeout
        self._started = self._workers_checked = self._workers_seen = time.monotonic()
        self._warned = False

    def poll(self) -> BatchStatus:
        status, now = self._status(), time.monotonic()
        if status.at_rest:
            return status
        left = status.total - status.finished
        if self._timeout is not None and now - self._started > self._timeout:
            raise TimeoutError(
                f"batch {status.id} still has {counted(left, 'unfinished job')} after {self._timeout:g} s"
            )
        if now - self._workers_checked > 1:
            self._workers_checked = now
            if not (hindrance := self._hindrance()):
                self._workers_seen, self._warned = now, False
            elif now - self._workers_seen > _SECONDS_BEFORE_WARNING and not self._warned:
                self._warned = True
                log.warning("%s waiting, but %s", counted(left, "job"), hindrance)
        return status
