"""Reads jobs back: their records, their results and their instances."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import msgspec

from scheduler_core.errors import InputError, SeminarqError
from scheduler_core.formats.versions import unpack
from scheduler_core.model.notes import Note
from scheduler_core.model.result import Progress, Result
from workers.connection import translated_errors
from workers.errors import UnknownBatchError
from workers.jobs import JobResult, Spec, job_id
from workers.ledger.layout import ABSENT, Digests
from workers.ledger.notes import read_notes, unpacked_notes
from workers.ledger.protocol import JobRecord
from workers.ledger.store import Store

if TYPE_CHECKING:
    from scheduler_core.model.instance import Instance

START_OF_LOG = b"0"
_BYTES_AT_ONCE = 4 * 2**20
_LOG_ENTRIES_AT_ONCE = 64
_MOST_PROCESSES = 4_096


_read_record = msgspec.json.Decoder(JobRecord).decode


def read_jobs(store: Store, batch: str, indices: Sequence[int]) -> list[JobResult]:
    """Read the first of these jobs, and as many more as fit in a few megabytes."""
    found = store.run("read", batch, _BYTES_AT_ONCE, *indices)
    if found is None:
        raise UnknownBatchError(f"there is no batch {batch} any more, or it has no such job")
    of_all, *columns = found
    shared = _to_check(of_all)
    return [
        _job(job_id(batch, index), record, spec, result, _to_check(notes) if notes else shared)
        for index, record, spec, result, notes in zip(indices, *columns, strict=False)
    ]


def _to_check(stored: bytes | None) -> tuple[Note, ...]:
    """The notes that a result has, as it does from `solve`."""
    return tuple(note for note in unpacked_notes(stored) if note.kind != "summary")


def _job(
    job: str,
    stored_record: bytes,
    stored_spec: bytes | None,
    stored_result: bytes | None,
    notes: tuple[Note, ...],
) -> JobResult:
    record = _read_record(stored_record)
    fields: dict[str, Any] = {}
    spec = _spec(stored_spec)
    if stored_result is not None:
        try:
            result = unpack(stored_result, Result, "result")
            if record.state == "done":
                fields = msgspec.structs.asdict(result)
            elif record.best:
                fields["best"] = msgspec.structs.replace(
                    record.best.applied_to(result), name=spec.name, notes=notes
                )
        except SeminarqError as error:
            record.error = record.error or str(error)
    # A result from the cache may be that of another job.
    fields["name"], fields["notes"] = spec.name, notes
    return JobResult(
        **fields,
        job=job,
        state=record.state,
        attempts=record.attempts,
        worker=record.worker,
        error=record.error,
        parameters=spec.parameters,
        cached=record.cached,
        release=record.release,
    )


def _spec(stored: bytes | None) -> Spec:
    try:
        return unpack(stored or b"", Spec, "job")
    except InputError:
        return Spec()  # the worker meets the same fault, and says so in the job's error


def read_specs(store: Store, batch: str, indices: Sequence[int]) -> list[Spec]:
    """What these jobs ask."""
    return list(map(_spec, store.read(("HMGET", store.key("batch", batch, "specs"), *indices))[0]))


def read_history(store: Store, batch: str, index: int) -> list[Progress]:
    """Each improvement of a job's cost or bound, and then how an unfinished job last stood."""
    (stored,) = store.read(("HGET", store.key("batch", batch, "jobs"), index))
    if not (stored and (record := _read_record(stored)).history):
        return []
    points = [msgspec.json.decode(point) for point in record.history.split()]
    if record.best and record.best.seconds > points[-1][0]:
        points.append([record.best.seconds, *points[-1][1:]])
    return [Progress(seconds=seconds, objective=cost, bound=bound) for seconds, cost, bound in points]


def running_jobs(store: Store, batch: str) -> list[int]:
    """The indices of the jobs that each have a process to themselves."""
    (numbers,) = store.read(("ZRANGE", store.key("deadlines"), 0, _MOST_PROCESSES))
    stored = store.read(("HMGET", store.key("tickets"), *numbers))[0] if numbers else []
    tickets = map(msgspec.json.decode, filter(None, stored))
    held = (ticket.get("jobs", ()) for ticket in tickets if ticket["batch"] == batch and "worker" in ticket)
    return sorted(jobs[0] for jobs in held if len(jobs) == 1)


def failed_jobs(store: Store, batch: str, skip: int, count: int) -> list[int]:
    """The indices of up to `count` failed jobs, after the first `skip`."""
    (indices,) = store.read(("ZRANGE", store.key("batch", batch, "failed"), skip, skip + count - 1))
    return list(map(int, indices))


def read_all(store: Store, batch: str, indices: Sequence[int]) -> list[JobResult]:
    """Read all these jobs, in as many round trips as that takes."""
    jobs: list[JobResult] = []
    while len(jobs) < len(indices):
        jobs += read_jobs(store, batch, indices[len(jobs) :])
    return jobs


def newly_finished(store: Store, batch: str, after: bytes, wait: float) -> tuple[list[int], bytes]:
    """Jobs that reached a final state after a place in the batch's log, and the place after them."""
    streams: Any = {store.key("batch", batch, "log"): after}
    with translated_errors(store.address):
        found: Any = store.redis.xread(streams, count=_LOG_ENTRIES_AT_ONCE, block=round(1000 * wait) or None)
    if not found:
        return [], after
    _, entries = found[0]
    indices = [int(index) for _, entry in entries for index in entry[b"jobs"].split()]
    last_place, _ = entries[-1]
    return indices, last_place


def read_instance_of(store: Store, batch: str, index: int) -> "Instance":
    """The instance that a job solves, with its name, its notes and a sweep's edits."""
    from scheduler_core.formats.packed import from_msgpack  # it needs NumPy, which `status` does not

    inputs, stored_spec = store.read(
        *[("HGET", store.key("batch", batch, part), index) for part in ("inputs", "specs")]
    )
    if inputs is None:
        raise UnknownBatchError(f"there is no job {job_id(batch, index)}")
    spec = unpack(stored_spec or b"", Spec, "job")
    stored = None
    if (digest := Digests.read(inputs).instance) != ABSENT:
        (payload,) = store.read(("HGET", store.key("payloads"), digest))
        stored = from_msgpack(payload or b"")
    return replace(spec.build(stored), name=spec.name, notes=tuple(read_notes(store, batch, [index])))
