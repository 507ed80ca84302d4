"""Streams jobs into the ledger, a page at a time, with tiny ones grouped in chunks."""

import logging
import math
import threading
from collections.abc import Iterable, Mapping, Sequence, Sized
from contextlib import suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import msgspec

from producer.limits import LONGEST_LABEL, MOST_JOBS, MOST_PARAMETERS, MOST_PAYLOAD_BYTES
from scheduler_core.errors import InputError, SeminarqError
from scheduler_core.formats.versions import pack
from scheduler_core.model.result import Placement, Result, first_name, placements_of
from scheduler_core.version import VERSION
from scheduler_core.wording import counted, quoted
from workers.connection import patiently
from workers.errors import QueueError
from workers.jobs import Spec, Value
from workers.ledger import batches
from workers.ledger.layout import ABSENT, Inputs, digest
from workers.ledger.memory import Room
from workers.ledger.replies import Entry, Terms
from workers.ledger.store import Store
from workers.ledger.views import overview

if TYPE_CHECKING:
    from scheduler_core.model.instance import Instance

Schedule = Result | Iterable[Placement | Mapping[str, str]]

_FIRST_PAGE_JOBS, _PAGE_JOBS, _PAGE_BYTES = 128, 1_024, 2 * 2**20
_CHUNK_JOBS, _CHUNK_LECTURES = 256, 3_000
"""A chunk is some 0.1 s of easy instances. A worker splits one that turns out to be slower."""
_BYTES_A_JOB = 700
"""What Redis needs for a job besides its payloads and its result."""
_PULSE_SECONDS = 1.0

log = logging.getLogger("seminarq")


@dataclass(frozen=True)
class Job:
    """An instance with labels that come back in its result, or with a baseline of its own."""

    instance: "Instance"
    parameters: Mapping[str, Value] = field(default_factory=dict, kw_only=True)
    baseline: Schedule | None = field(default=None, kw_only=True)


class Payload(NamedTuple):
    digest: str
    data: bytes

    @classmethod
    def of(cls, data: bytes) -> "Payload":
        return cls(digest(data), data)


NO_PAYLOAD = Payload(ABSENT, b"")


class Draft(NamedTuple):
    """A job, ready to be stored."""

    spec: Spec
    instance: Payload
    baseline: Payload
    lectures: int
    result_bytes: int


def draft_of(instance: "Instance", spec: Spec, baseline: Payload) -> Draft:
    from scheduler_core.formats.packed import pack_as

    data = pack_as(instance, None)  # without its name, so that equal contents are stored once
    if len(data) > MOST_PAYLOAD_BYTES:
        raise InputError(
            f"{quoted(instance.name)} takes {len(data) // 2**20} MB when stored, more than the queue's "
            f"limit of {MOST_PAYLOAD_BYTES // 2**20} MB; `seminarq solve` can still solve it"
        )
    row = 10 + sum(len(max(ids, key=len, default="").encode()) for ids in instance.positions.values())
    size = len(instance.lectures)
    return Draft(
        spec, Payload.of(data), baseline, size, result_bytes(size, row * (3 if baseline.data else 1))
    )


def result_bytes(lectures: int, row: int = 40) -> int:
    return 400 + lectures * row * 5 // 4


def baseline_payload(baseline: Schedule | None) -> Payload:
    if isinstance(baseline, Result) and baseline.schedule is None:
        raise InputError("the baseline has no schedule")
    return (
        NO_PAYLOAD if baseline is None else Payload.of(pack((first_name(baseline), placements_of(baseline))))
    )


def plain_parameters(parameters: Mapping[str, object]) -> dict[str, Value]:
    if len(parameters) > MOST_PARAMETERS:
        raise InputError(f"a job has at most {MOST_PARAMETERS} parameters")
    return {label(name, "a parameter's name"): plain_value(name, value) for name, value in parameters.items()}


def plain_value(name: str, given: object) -> Value:
    value = given.item() if hasattr(given, "item") and not hasattr(given, "__len__") else given  # numpy's
    if isinstance(value, str):
        return label(value, name)
    if value is None or (isinstance(value, int | float) and abs(value) < 2**63):
        return value
    raise InputError(f"{name} must be text, a finite number or None, not {quoted(value)}")


def label(text: object, what: str) -> str:
    if not isinstance(text, str) or len(text) > LONGEST_LABEL:
        raise InputError(f"{what} must be text of at most {LONGEST_LABEL:,} characters")
    return text.encode(errors="replace").decode()


class Submission:
    def __init__(self, store: Store, room: Room, terms: Terms, patience: float) -> None:
        self._store, self._room, self._terms, self._patience = store, room, terms, patience
        self._page: list[Draft] = []
        self._page_bytes = 0
        self._payloads: dict[str, bytes] = {}
        self._sent_before: set[str] = set()
        self._stored = 0
        self._lock = threading.Lock()
        self._over = threading.Event()

    def run(self, drafts: Iterable[Draft], source: object) -> None:
        """`source` is what the drafts are made from: a stream may stall, a list cannot."""
        if isinstance(source, Sized) and len(source) > MOST_JOBS:
            raise _too_many()
        if not isinstance(source, Sized):
            threading.Thread(target=self._pulse, name="seminarq-submit", daemon=True).start()
        try:
            for draft in drafts:
                with self._lock:
                    self._add(draft)
            with self._lock:
                self._over.set()
                self._flush("sealed")
        except BaseException:
            self._over.set()
            self._break_off()
            raise

    def _add(self, draft: Draft) -> None:
        if self._stored + len(self._page) == MOST_JOBS:
            raise _too_many()
        # The first pages are short, so that the workers start at once.
        if (
            len(self._page) >= min(_FIRST_PAGE_JOBS + self._stored, _PAGE_JOBS)
            or self._page_bytes > _PAGE_BYTES
        ):
            self._flush("")
        for name, data in (draft.instance, draft.baseline):
            if data and name not in self._payloads and name not in self._sent_before:
                self._payloads[name] = data
                self._page_bytes += len(data)
        self._page.append(draft)

    def _pulse(self) -> None:
        """While the input stalls, send what there is, which also shows that this producer lives."""
        seen = 0
        while not self._over.wait(_PULSE_SECONDS):
            with self._lock, suppress(SeminarqError):  # the next flush meets the same error, and raises it
                if seen == self._stored and (self._page or seen) and not self._over.is_set():
                    self._flush("")
                seen = self._stored

    def _flush(self, ending: batches.Ending) -> None:
        entries = [_entry(draft) for draft in self._page]
        needed = self._page_bytes * 5 // 4 + sum(entry.reserve + _BYTES_A_JOB for entry in entries)

        def store() -> None:
            if entries:
                self._room.check(needed, self._terms.batch, self._stored + len(entries))
                self._mark_chunks(entries)
            batches.append(self._store, self._terms, self._stored, entries, self._payloads, ending)

        patiently(store, self._patience)
        if self._page:
            self._sent_before = {name for draft in self._page for name, _ in (draft.instance, draft.baseline)}
        self._stored += len(entries)
        self._page, self._payloads, self._page_bytes = [], {}, 0

    def _mark_chunks(self, entries: Sequence[Entry]) -> None:
        """Small enough that every process of the cluster gets two chunks of a batch."""
        if len(entries) == 1:
            return
        processes = max(overview(self._store).processes, 2)
        most = min(math.ceil((self._stored + len(entries)) / (2 * processes)), _CHUNK_JOBS)
        jobs = lectures = 0
        for position, draft in enumerate(self._page):
            # Time grows faster than size, so that an instance of a few hundred lectures goes alone.
            weight = draft.lectures + draft.lectures**2 // 50
            if jobs and (jobs == most or lectures + weight > _CHUNK_LECTURES):
                entries[position - 1].ends_chunk = True
                jobs = lectures = 0
            jobs, lectures = jobs + 1, lectures + weight

    def _break_off(self) -> None:
        if not self._stored:
            return
        with suppress(QueueError, InputError):
            batches.append(self._store, self._terms, self._stored, [], {}, "stopped")
        log.warning("submitting batch %s broke off after %s", self._terms.batch, counted(self._stored, "job"))


def _entry(draft: Draft) -> Entry:
    spec, instance, baseline = draft.spec, draft.instance.digest, draft.baseline.digest
    # With the release in it, a result that a later release corrects is not served again.
    question = msgspec.msgpack.encode((VERSION, instance, baseline, spec.options, spec.family, spec.changes))
    return Entry(
        Inputs(instance, baseline, digest(question)), pack(spec), spec.options.time_limit, draft.result_bytes
    )


def _too_many() -> InputError:
    return InputError(f"a batch holds at most {MOST_JOBS:,} jobs; split the input")
