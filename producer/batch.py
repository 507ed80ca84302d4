"""A submitted batch: follow it, read it and manage it."""

import logging
import time
from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING, Concatenate, ParamSpec, TypeVar

from scheduler_core.errors import InputError
from scheduler_core.wording import counted
from workers.connection import patiently
from workers.jobs import FINAL_STATES, JobResult
from workers.ledger import batches, records, views
from workers.ledger.store import Store
from workers.ledger.views import BatchStatus

if TYPE_CHECKING:
    from scheduler_core.model.instance import Instance

P = ParamSpec("P")
T = TypeVar("T")

_PAGE_JOBS = 500
_LOOK_SECONDS = 0.25
_SECONDS_BEFORE_ALARM = 5.0

log = logging.getLogger("seminarq")


class Batch:
    """Get one from a Client. Every method rides out an outage of Redis for the client's `patience`."""

    def __init__(self, store: Store, batch_id: str, patience: float) -> None:
        self.id = batch_id
        self._store, self._patience = store, patience

    def __repr__(self) -> str:
        return f"<Batch {self.id}>"

    def status(self) -> BatchStatus:
        return self._ask(views.batch_status)

    def progress(self, timeout: float | None = None) -> Iterator[BatchStatus]:
        """The status a few times a second, until the batch is at rest. Raises TimeoutError."""
        watch, pause = _Watch(self.status, self._workers_alive, timeout), 0.002
        while not (status := watch.look()).at_rest:
            yield status
            time.sleep(pause)
            pause = min(1.5 * pause, _LOOK_SECONDS / 2)
        yield status

    def wait(self, timeout: float | None = None) -> BatchStatus:
        """Until every job is in a final state. Raises TimeoutError."""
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
        """Each job once, as it reaches a final state; if `ordered`, in the order submitted.

        Raises TimeoutError.
        """
        watch, place = _Watch(self.status, self._workers_alive, timeout), records.START_OF_LOG
        marks = _Marks()
        looked = time.monotonic()
        while True:
            finished, place = self._ask(records.newly_finished, place, _LOOK_SECONDS / 2)
            for job in self._read(marks.due(finished, ordered)):
                if job.state in FINAL_STATES:  # else it has been retried since
                    marks.give(job.index)
                    yield job
                elif ordered:
                    marks.withdraw(job.index)
                    break
            if len(finished) > _PAGE_JOBS and time.monotonic() - looked < _LOOK_SECONDS:
                continue
            status, looked = watch.look(), time.monotonic()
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
        """The first failed jobs."""
        return list(self._read(self._ask(records.failed_jobs, 0, max(count, 1))))

    def job(self, index: int) -> JobResult:
        return next(self._read([self._checked(index)]))

    def instance(self, index: int) -> "Instance":
        """What a job solves, with a sweep's changes made."""
        return self._ask(records.read_instance_of, index)

    def cancel(self) -> int:
        """Cancel the queued jobs and stop the running ones. Returns how many there were."""
        cancelled = 0
        while True:
            reply = self._ask(batches.cancel_some)
            cancelled += reply.count
            if not reply.more:
                return cancelled

    def retry(self) -> int:
        """Queue the failed and cancelled jobs again. Returns how many there were."""
        status, retried = self.status(), 0
        for first in range(0, status.total if status.failed or status.cancelled else 0, batches.RETRY_PAGE):
            retried += self._ask(batches.retry_some, first)
        return retried

    def forget(self) -> None:
        """Cancel what is unfinished, and free everything that the batch has in Redis."""
        while self._ask(batches.forget_some):
            pass

    def _workers_alive(self) -> bool:
        return bool(patiently(lambda: views.overview(self._store), self._patience).workers)

    def _checked(self, index: int) -> int:
        if not 0 <= index < (total := self.status().total):
            raise InputError(
                f"batch {self.id} has {counted(total, 'job')}, numbered from 0; there is no job {index}"
            )
        return index

    def _read(self, indices: Sequence[int]) -> Iterator[JobResult]:
        done = 0
        while page := indices[done : done + _PAGE_JOBS]:
            jobs = self._ask(records.read_jobs, page)
            yield from jobs
            done += len(jobs)

    def _ask(
        self, question: Callable[Concatenate[Store, str, P], T], *arguments: P.args, **options: P.kwargs
    ) -> T:
        return patiently(lambda: question(self._store, self.id, *arguments, **options), self._patience)


class _Marks:
    """Which jobs are known to be finished, and which have been given to the caller: a byte a job."""

    _FINISHED, _GIVEN = 1, 2

    def __init__(self) -> None:
        self._marks = bytearray()
        self._first_open = 0

    def due(self, finished: list[int], ordered: bool) -> Sequence[int]:
        self._marks.extend(bytes(max(max(finished, default=0) + 2 - len(self._marks), 0)))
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


class _Watch:
    """Keeps the time for one who waits, and tells them when no worker is there to do the work."""

    def __init__(
        self, status: Callable[[], BatchStatus], workers_alive: Callable[[], bool], timeout: float | None
    ) -> None:
        self._status, self._workers_alive, self._timeout = status, workers_alive, timeout
        self._started = self._counted = self._attended = time.monotonic()
        self._alarmed = False

    def look(self) -> BatchStatus:
        status, now = self._status(), time.monotonic()
        if status.at_rest:
            return status
        left = status.total - status.finished
        if self._timeout is not None and now - self._started > self._timeout:
            raise TimeoutError(
                f"batch {status.id} still has {counted(left, 'unfinished job')} after {self._timeout:g} s"
            )
        if now - self._counted > 1:
            self._counted = now
            if self._workers_alive():
                self._attended, self._alarmed = now, False
            elif now - self._attended > _SECONDS_BEFORE_ALARM and not self._alarmed:
                self._alarmed = True
                log.warning(
                    "no worker is alive, with %s waiting; start one with `seminarq worker`",
                    counted(left, "job"),
                )
        return status
