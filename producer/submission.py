"""Streams jobs into the ledger, a page at a time, with tiny ones grouped in chunks."""

import logging
import math
import threading
import time
from collections.abc import Iterable, Mapping, Sequence, Sized
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import msgspec

from producer.limits import LONGEST_LABEL, MOST_JOBS, MOST_PARAMETERS, MOST_PAYLOAD_BYTES
from producer.result_size import result_bytes_of
from scheduler_core.errors import InputError, SeminarqError
from scheduler_core.formats.versions import pack
from scheduler_core.model.result import Placement, Result, first_name, placements_of
from scheduler_core.wording import counted, quoted
from workers.connection import retry_through_outage
from workers.errors import QueueError, UnreachableError
from workers.jobs import Spec, Value
from workers.ledger import batches
from workers.ledger.admission import AdmissionControl
from workers.ledger.layout import ABSENT, Digests, digest
from workers.ledger.protocol import BatchSettings, NewJob
from workers.ledger.store import Store
from workers.ledger.views import cluster_status

if TYPE_CHECKING:
    from scheduler_core.model.instance import Instance

Schedule = Result | Iterable[Placement | Mapping[str, str]]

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


@dataclass(frozen=True)
class Job:
    """An instance with labels that come back in its result, or with a baseline of its own."""

    instance: "Instance"
    parameters: Mapping[str, Value] = field(default_factory=dict, kw_only=True)
    baseline: Schedule | None = field(default=None, kw_only=True)


class Payload(NamedTuple):
    """A packed instance or baseline, with the digest under which it is stored."""

    digest: str
    data: bytes

    @classmethod
    def of(cls, data: bytes) -> "Payload":
        """The payload that holds these bytes."""
        return cls(digest(data), data)


NO_PAYLOAD = Payload(ABSENT, b"")


class Draft(NamedTuple):
    """A job, ready to be stored."""

    spec: Spec
    instance: Payload
    baseline: Payload
    lectures: int
    result_bytes: int
    alone: bool = False
    """Whether it gets a ticket of its own, as its size says little about how long it takes."""


def draft_of(instance: "Instance", spec: Spec, baseline: Payload) -> Draft:
    """Pack an instance as a job. Raises InputError if it is too large for the queue."""
    from scheduler_core.formats.packed import pack_as

    data = pack_as(instance, None)  # without its name, so that equal contents are stored once
    if len(data) > MOST_PAYLOAD_BYTES:
        raise InputError(
            f"{quoted(instance.name)} takes {len(data) // 2**20} MB when stored, more than the queue's "
            f"limit of {MOST_PAYLOAD_BYTES // 2**20} MB; `seminarq solve` can still solve it"
        )
    reserve = result_bytes_of(instance, with_moves=bool(baseline.data))
    return Draft(spec, Payload.of(data), baseline, len(instance.lectures), reserve, bool(instance.rules))


def baseline_payload(baseline: Schedule | None) -> Payload:
    """The stored form of a published schedule: the name under which it first appeared, and its rows."""
    if baseline is None:
        return NO_PAYLOAD
    if isinstance(baseline, Result) and baseline.schedule is None:
        raise InputError("the baseline has no schedule")
    rows = placements_of(baseline)
    version = Result(status="feasible", schedule=tuple(rows)).version
    return Payload.of(pack((first_name(baseline), rows), version))


def plain_parameters(parameters: Mapping[str, object]) -> dict[str, Value]:
    """A job's parameters as values that can be stored. Raises InputError for any other."""
    if len(parameters) > MOST_PARAMETERS:
        raise InputError(f"a job has at most {MOST_PARAMETERS} parameters")
    return {label(name, "a parameter's name"): plain_value(name, value) for name, value in parameters.items()}


def plain_value(name: str, given: object) -> Value:
    """A parameter's value as text, a finite number or None. Raises InputError for any other."""
    value = given.item() if hasattr(given, "item") and not hasattr(given, "__len__") else given  # numpy's
    if isinstance(value, str):
        return label(value, name)
    if value is None or (isinstance(value, int | float) and abs(value) < 2**63):
        return value
    raise InputError(f"{name} must be text, a finite number or None, not {quoted(value)}")


def label(text: object, what: str) -> str:
    """A name from the user as storable text. Raises InputError, which calls it `what`, if it is none."""
    if not isinstance(text, str) or len(text) > LONGEST_LABEL:
        raise InputError(f"{what} must be text of at most {LONGEST_LABEL:,} characters")
    return text.encode(errors="replace").decode()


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
        self._sent_before: set[str] = set()
        self._stored = 0
        self._unconfirmed = 0
        """Jobs that were sent, and may or may not be stored."""
        self._lock = threading.Lock()
        self._over = threading.Event()

    def run(self, drafts: Iterable[Draft], source: object) -> None:
        """Store every draft and seal the batch. `source` is their origin: only a stream can stall."""
        if isinstance(source, Sized) and len(source) > MOST_JOBS:
            raise _too_many()
        if not isinstance(source, Sized):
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
                batches.append(self._store, self._settings, self._stored, new_jobs, self._payloads, ending)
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
