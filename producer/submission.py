"""Streams jobs into the ledger, a page at a time, with tiny ones grouped in chunks."""

import logging
import math
import threading
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress

import msgspec

from producer.drafts import Draft
from producer.limits import MOST_JOBS
from scheduler_core.errors import InputError, SeminarqError
from scheduler_core.formats.versions import pack
from scheduler_core.wording import counted
from workers.connection import retry_through_outage
from workers.errors import QueueError, UnreachableError
from workers.ledger import batches
from workers.ledger.admission import AdmissionControl
from workers.ledger.layout import Digests, digest
from workers.ledger.notes import OF_ALL_JOBS
from workers.ledger.protocol import BatchSettings, NewJob
from workers.ledger.store import Store
from workers.ledger.views import cluster_status

_FIRST_PAGE_JOBS, _PAGE_JOBS = 128, 1_024
_PAGE_TICKETS = 256
"""Redis serves nobody else while it stores a page, and tickets take most of that time."""
_FIRST_PAGE_BYTES, _PAGE_BYTES = 2**18, 2**21
_CHUNK_JOBS, _CHUNK_LECTURES = 256, 3_000
"""A chunk is some 0.1 s of easy instances. A worker splits one that turns out to be slower."""
_BYTES_A_JOB = 700
"""What Redis needs for a job besides its payloads and its result."""
_STALL_SECONDS = 1.0

log = logging.getLogger("seminarq")


class Submission:
    """The storing of one batch's jobs."""

    def __init__(
        self, store: Store, admission: AdmissionControl, settings: BatchSettings, patience: float
    ) -> None:
        self._store, self._admission, self._settings, self._patience = store, admission, settings, patience
        self._page: list[Draft] = []
        self._page_bytes = self._page_weight = 0
        self._most_bytes = _FIRST_PAGE_BYTES
        self._payloads: dict[str, bytes] = {}
        self._notes: dict[str, bytes] = {}
        self._sent_before: set[str] = set()
        self._stored = 0
        self._unconfirmed = 0
        """Jobs that were sent, and may or may not be stored."""
        self._lock = threading.Lock()
        self._over = threading.Event()

    def run(self, drafts: Iterable[Draft], size: int | None) -> None:
        """Store every draft and seal the batch. Without a known `size` they are a stream, which can stall."""
        if size and size > MOST_JOBS:
            raise _too_many()
        if size is None:
            threading.Thread(target=self._flush_when_stalled, name="seminarq-submit", daemon=True).start()
        try:
            for draft in drafts:
                with self._lock:
                    self._add(draft)
            with self._lock:
                self._over.set()
                self._flush("sealed")
        except BaseException as error:
            self._over.set()
            if self._stored or self._unconfirmed:
                self._break_off(error)
            raise

    def _add(self, draft: Draft) -> None:
        if self._settings.race > 1:
            draft = draft._replace(alone=True)
        if self._stored + len(self._page) == MOST_JOBS:
            raise _too_many()
        # The first pages are short, so that the workers start at once.
        page_jobs = min(_FIRST_PAGE_JOBS + self._stored, _PAGE_JOBS)
        has_many_tickets = self._page_weight >= _PAGE_TICKETS * _CHUNK_LECTURES
        if len(self._page) >= page_jobs or self._page_bytes > self._most_bytes or has_many_tickets:
            self._flush("")
        for name, data in (draft.instance, draft.baseline):
            if data and name not in self._payloads and name not in self._sent_before:
                self._payloads[name] = data
                self._page_bytes += len(data)
        field = OF_ALL_JOBS if draft.shares_notes else str(self._stored + len(self._page))
        if draft.notes and field not in self._notes:
            self._notes[field] = draft.notes
            self._page_bytes += len(draft.notes)
        self._page.append(draft)
        self._page_weight += _weight(draft)

    def _flush_when_stalled(self) -> None:
        """While the input stalls, send what there is, which also shows that this producer lives."""
        seen = 0
        while not self._over.wait(_STALL_SECONDS):
            with self._lock, suppress(SeminarqError):  # the next flush meets the same error, and raises it
                stalled = seen == self._stored and not self._over.is_set()
                if stalled and (self._page or self._stored):
                    self._flush("")
                seen = self._stored

    def _flush(self, ending: batches.Ending) -> None:
        new_jobs = [_new_job(draft) for draft in self._page]
        needed = self._page_bytes * 5 // 4 + sum(job.reserve + _BYTES_A_JOB for job in new_jobs)

        def store() -> None:
            if new_jobs:
                self._admission.check(needed, self._settings.batch, self._stored + len(new_jobs))
                self._mark_chunks(new_jobs)
            try:
                batches.append(
                    self._store, self._settings, self._stored, new_jobs, self._payloads, ending, self._notes
                )
            except (UnreachableError, KeyboardInterrupt):
                self._unconfirmed = len(new_jobs)
                raise

        started = time.monotonic()
        retry_through_outage(store, self._patience)
        # On a slow link pages stay small, or the batch would look abandoned between two of them.
        is_quick = time.monotonic() - started < _STALL_SECONDS
        self._most_bytes = min(2 * self._most_bytes, _PAGE_BYTES) if is_quick else _FIRST_PAGE_BYTES
        if self._page:
            self._sent_before = {name for draft in self._page for name, _ in (draft.instance, draft.baseline)}
        self._stored, self._unconfirmed = self._stored + len(new_jobs), 0
        self._page, self._payloads, self._page_bytes, self._page_weight = [], {}, 0, 0
        self._notes = {}

    def _mark_chunks(self, new_jobs: Sequence[NewJob]) -> None:
        """Group a page's jobs in chunks, small enough that every process gets two of the batch."""
        if len(new_jobs) == 1:
            return
        processes = max(cluster_status(self._store).processes, 2)
        most = min(math.ceil((self._stored + len(new_jobs)) / (2 * processes)), _CHUNK_JOBS)
        jobs = lectures = 0
        for position, draft in enumerate(self._page):
            weight = _weight(draft)
            if jobs and (jobs == most or lectures + weight > _CHUNK_LECTURES):
                new_jobs[position - 1].ends_chunk = True
                jobs = lectures = 0
            jobs, lectures = jobs + 1, lectures + weight

    def _break_off(self, error: BaseException) -> None:
        """Mark the batch as incomplete, and say how to go on: the caller has no other way to its id."""
        if self._stored:
            with suppress(QueueError, InputError):
                batches.append(self._store, self._settings, self._stored, [], {}, "stopped")
        sent = counted(self._stored + self._unconfirmed, "job")
        doubt = f", of which {self._unconfirmed:,} may not have been stored" if self._unconfirmed else ""
        advice = (
            f"submitting batch {self._settings.batch} broke off after {sent}{doubt}. Its status shows what "
            "arrived. If it has a key, submit again under that to complete it; if not, forget it before "
            "you submit again"
        )
        if isinstance(error, UnreachableError):
            raise UnreachableError(f"{error}; {advice}") from None
        log.warning("%s", advice)


def _weight(draft: Draft) -> int:
    """Time grows faster than size, so that an instance of a few hundred lectures goes alone."""
    alone = _CHUNK_LECTURES + 1
    return alone if draft.alone else min(draft.lectures + draft.lectures**2 // 50, alone)


def _new_job(draft: Draft) -> NewJob:
    spec, instance, baseline = draft.spec, draft.instance.digest, draft.baseline.digest
    question = msgspec.msgpack.encode((instance, baseline, spec.options, spec.family, spec.changes))
    inputs = Digests(instance, baseline, digest(question))
    return NewJob(inputs, pack(spec), spec.options.time_limit, draft.result_bytes, draft.alone)


def _too_many() -> InputError:
    return InputError(f"a batch holds at most {MOST_JOBS:,} jobs; split the input")
