"""Jobs in the form in which they are stored."""

from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, NamedTuple

from producer.limits import LONGEST_LABEL, MOST_PARAMETERS, MOST_PAYLOAD_BYTES
from producer.request import Job, Schedule
from producer.result_size import result_bytes_of
from scheduler_core.errors import InputError
from scheduler_core.formats.versions import pack
from scheduler_core.model.options import Options
from scheduler_core.model.result import Result, first_name, placements_of
from scheduler_core.wording import quoted
from workers.jobs import Spec, Value
from workers.ledger.layout import ABSENT, digest
from workers.ledger.notes import packed_notes

if TYPE_CHECKING:
    from scheduler_core.model.instance import Instance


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
    notes: bytes = b""
    shares_notes: bool = False
    """Whether every job of its batch has these notes."""


def drafts_of(jobs: Iterable[Job], options: Options) -> Iterator[Draft]:
    """Pack each job. A baseline that they share is packed once."""
    baseline, payload = None, NO_PAYLOAD
    for job in jobs:
        if job.baseline is not baseline or not isinstance(baseline, Result):  # rows may have changed since
            baseline, payload = job.baseline, baseline_payload(job.baseline)
        spec = Spec(name=job.instance.name, options=options, parameters=plain_parameters(job.parameters))
        yield draft_of(job.instance, spec, payload)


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
    notes = packed_notes(instance.notes) if instance.notes else b""
    return Draft(
        spec, Payload.of(data), baseline, len(instance.lectures), reserve, bool(instance.rules), notes
    )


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
