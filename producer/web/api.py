"""The routes under /api/v1/. The docstring of each is its text in the API's description."""

from collections.abc import Callable
from typing import Any, NamedTuple

import anyio
import msgspec
from msgspec import Struct
from starlette.requests import Request
from starlette.responses import Response

from producer.web import parameters, results, upload_routes
from producer.web.job_stream import JobStream
from producer.web.monitor import Monitor, batch_to_change, batch_to_read, scratch_folder
from producer.web.orders import Accepted
from producer.web.parameters import (
    Cancelling,
    Following,
    Formatting,
    Nothing,
    Paging,
    Retrying,
    Submitting,
)
from producer.web.refusals import RefusedError
from producer.web.responses import as_file, as_json
from producer.web.upload_routes import republish
from scheduler_core.errors import InputError
from scheduler_core.formats.options import Reading
from scheduler_core.model.result import Status
from workers.jobs import JobResult, State
from workers.ledger import records, views
from workers.ledger.views import BatchStatus


class BatchList(Struct):
    """A page of the batches, newest first, and how many there are in all."""

    batches: list[BatchStatus]
    total: int


class JobSummary(Struct):
    """A job in brief. Until it is done, its figures are its best so far."""

    job: str
    name: str | None
    state: State
    status: Status | None
    objective: int | float | None
    bound: int | float | None
    error: str | None


class BatchDetail(BatchStatus, frozen=True, kw_only=True):
    """A batch's counts at one moment, and a page of its jobs."""

    jobs: list[JobSummary]


class Changed(Struct):
    """How many `jobs` of a batch were cancelled, queued again or deleted."""

    id: str
    jobs: int


def _asked(request: Request, kind: type[parameters.S]) -> parameters.S:
    return parameters.read(kind, request.query_params.multi_items())


async def submit(request: Request) -> Response:
    """Queue a batch: one instance, JSON Lines, or uploaded files. With any mistake, none of it is kept."""
    accepted = await upload_routes.submit(request)
    return as_json(accepted, 201, {"Location": f"batches/{accepted.id}"})


def list_batches(request: Request) -> Response:
    """The batches, newest first."""
    monitor = Monitor.of(request)
    monitor.access.reader(request)
    page = _asked(request, Paging)
    batches, total = views.recent_batches(monitor.store, max(page.limit, 1), page.offset)
    return as_json(BatchList(batches[: page.limit], total))


def get_batch(request: Request) -> Response:
    """A batch's status, and a page of its jobs in brief."""
    status, page = batch_to_read(request).status(), _asked(request, Paging)
    indices = range(status.total)[page.offset : page.offset + page.limit]
    jobs: list[JobSummary] = []
    while len(jobs) < len(indices):  # a few megabytes at a time
        jobs += map(_summary, records.read_jobs(Monitor.of(request).store, status.id, indices[len(jobs) :]))
    return as_json(BatchDetail(**msgspec.structs.asdict(status), jobs=jobs))


def _summary(job: JobResult) -> JobSummary:
    figures = job.best or job
    return JobSummary(job.job, job.name, job.state, job.status, figures.objective, figures.bound, job.error)


def get_results(request: Request) -> Response:
    """Every job of a batch, one a line, streamed. If the stream is cut off, its last line is unfinished."""
    monitor, batch, how = Monitor.of(request), batch_to_read(request), _asked(request, Following)
    if how.wait and not monitor.followers.available_tokens:
        raise RefusedError(503, "too many requests wait for results; ask for the batch's status instead")
    return JobStream(batch, monitor.stopping, monitor.followers if how.wait else None)


async def get_job(request: Request) -> Response:
    """A job, with `best` until it is done. Given the options of `get_file`, it answers as that does."""
    if request.query_params.get("format"):
        return await get_file(request)
    return await anyio.to_thread.run_sync(_job_as_json, request)


def _job_as_json(request: Request) -> Response:
    batch, how = batch_to_read(request), _asked(request, Formatting)
    job = results.job_of(batch, request.path_params["index"])
    if how.lecturer or how.public:
        raise InputError("`lecturer` and `public` are for a file; name its `format`")
    return as_json(job.to_dict())


async def get_file(request: Request) -> Response:
    """A job's result, or its best so far, as a file."""
    batch = await anyio.to_thread.run_sync(batch_to_read, request)
    how = _asked(request, Formatting)
    if how.format is None:
        raise InputError("name the file's `format`")
    _, job, revision = await anyio.to_thread.run_sync(results.current, batch, request.path_params["index"])
    result = results.required_result(job)

    def write() -> bytes:
        with scratch_folder() as folder:
            return results.written(result, batch.instance(job.index), how, folder)

    content = await Monitor.of(request).renderer.get(request, ("file", revision, how), write)
    suffixes = [how.lecturer, "timetable"] if how.lecturer else ["timetable"]
    return as_file(content, job.name or job.job, how.format, suffixes)


def cancel(request: Request) -> Response:
    """Cancel a batch's queued jobs and stop its running ones, which keep their best so far."""
    batch, what = batch_to_change(request), _asked(request, Cancelling)
    return as_json(Changed(batch.id, batch.cancel(what.job)))


def retry(request: Request) -> Response:
    """Queue a batch's failed and cancelled jobs again."""
    batch, what = batch_to_change(request), _asked(request, Retrying)
    return as_json(Changed(batch.id, batch.retry(what.time_limit)))


def forget(request: Request) -> Response:
    """Delete a batch and its results. What is unfinished is cancelled."""
    batch, _ = batch_to_change(request), _asked(request, Nothing)
    total = batch.status().total
    batch.forget()
    Monitor.of(request).kept.drop(batch.id)
    return as_json(Changed(batch.id, total))


class Operation(NamedTuple):
    """A route, with the types of its options and of its answer."""

    method: str
    path: str
    endpoint: Callable[[Request], Any]
    options: type[Struct]
    answer: type[Struct] | None
    """None if it is always a file."""


OPERATIONS = (
    Operation("POST", "/batches", submit, Submitting, Accepted),
    Operation("GET", "/batches", list_batches, Paging, BatchList),
    Operation("GET", "/batches/{batch}", get_batch, Paging, BatchDetail),
    Operation("GET", "/batches/{batch}/results", get_results, Following, JobResult),
    Operation("GET", "/batches/{batch}/jobs/{index:job}", get_job, Nothing, JobResult),
    Operation("GET", "/batches/{batch}/jobs/{index:job}/file", get_file, Formatting, None),
    Operation("POST", "/batches/{batch}/jobs/{index:job}/programme", republish, Reading, None),
    Operation("POST", "/batches/{batch}/cancel", cancel, Cancelling, Changed),
    Operation("POST", "/batches/{batch}/retry", retry, Retrying, Changed),
    Operation("DELETE", "/batches/{batch}", forget, Nothing, Changed),
)
