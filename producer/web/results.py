"""A job's result, or its best so far, as a file."""

from collections.abc import Hashable, Iterator
from contextlib import suppress
from pathlib import Path

import msgspec

from producer.batch import Batch
from producer.web.parameters import Formatting
from producer.web.refusals import RefusedError
from scheduler_core.errors import InputError
from scheduler_core.formats.registry import RESULT_FORMATS
from scheduler_core.formats.result_files import can_hold, check_format, write_result
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Result
from workers.errors import UnknownBatchError
from workers.jobs import JobResult, shown_result
from workers.ledger.layout import digest
from workers.ledger.views import BatchStatus


def job_of(batch: Batch, index: int) -> JobResult:
    """One job as it stands. Raises UnknownBatchError if there is none of this number."""
    if index >= batch.status().total:
        raise UnknownBatchError(f"batch {batch.id} has no job {index}")
    return batch.job(index)


def current(batch: Batch, index: int) -> tuple[BatchStatus, JobResult, Hashable]:
    """A job as it stands, after its batch's status; and a key that changes whenever its timetable does."""
    status, job = batch.status(), job_of(batch, index)
    # With the time, since a batch that is forgotten and submitted again under its key has the same id.
    return status, job, (job.job, status.created, digest(msgspec.msgpack.encode(shown_result(job))))


def required_result(job: JobResult) -> Result:
    """As `shown_result`, but raises RefusedError if there is none."""
    if (result := shown_result(job)) is None:
        raise RefusedError(409, f"job {job.job} has no result to write: {job.error or f'it is {job.state}'}")
    return result


def formats_for(result: Result, instance: Instance) -> Iterator[str]:
    """The names of the formats in which a result can be had."""
    for one in RESULT_FORMATS:
        with suppress(InputError):
            check_format(path := Path(f"result.{one.name}"), instance, None)
            if can_hold(path, result):
                yield one.name


def written(result: Result, instance: Instance, how: Formatting, folder: Path) -> bytes:
    """The file that `seminarq results --job` would write. Raises InputError if there can be none."""
    path = folder / f"result.{how.format}"
    try:
        write_result(result, instance, path, lecturer=how.lecturer, public=how.public)
    except InputError as error:
        raise InputError(error.mistakes) from None  # without the name of the scratch file
    return path.read_bytes()
