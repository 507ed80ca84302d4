"""The pages that show how things stand: the cluster, a batch, its report, a job."""

import math
import re
import time
from collections import Counter
from functools import partial
from importlib.resources import files

import anyio
import msgspec
from msgspec import Struct
from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from producer.batch import Batch
from producer.web import results
from producer.web.access import Sender
from producer.web.as_read import form_fields, said_of
from producer.web.convergence import convergence
from producer.web.monitor import Monitor, batch_to_read
from producer.web.render import render
from scheduler_core.errors import InputError
from scheduler_core.formats.agenda import Agenda
from scheduler_core.formats.pages.rendering import templates
from scheduler_core.formats.pages.timetable import view_of
from scheduler_core.formats.understanding import sizes
from scheduler_core.model.result import Progress
from workers.errors import UnknownBatchError
from workers.jobs import JobResult, shown_result
from workers.ledger import records, views
from workers.ledger.health import health_of

_BATCHES_A_PAGE, _JOBS_A_PAGE = 15, 50
_MAX_REPORT_AGE_SECONDS = 2


def _page_number(request: Request, pages: int) -> int:
    """Pages count from 1, and a number out of range gives the nearest."""
    asked = request.query_params.get("page", "")
    return max(min(int(asked), pages), 1) if re.fullmatch("[0-9]{1,9}", asked) else 1


def _cluster(request: Request) -> Response:
    monitor = Monitor.of(request)
    monitor.access.reader(request)
    cluster = views.cluster_status(monitor.store)
    batches, count = views.recent_batches(monitor.store, _BATCHES_A_PAGE)
    pages = math.ceil(count / _BATCHES_A_PAGE)
    if (page := _page_number(request, pages)) > 1:
        batches, _ = views.recent_batches(monitor.store, _BATCHES_A_PAGE, (page - 1) * _BATCHES_A_PAGE)
    unfinished = cluster.count("queued") + cluster.count("running")
    return render(
        request,
        "cluster.html",
        cluster=cluster,
        health=health_of(monitor.store),
        unfinished=unfinished,
        batches=sorted(batches, key=lambda batch: batch.at_rest),
        outcomes=sum((Counter(views.outcomes_of(batch)) for batch in batches), Counter()),
        page=page,
        pages=pages,
        throughput=monitor.history.throughput(idle=not (unfinished and cluster.workers)),
        backlog=monitor.history.backlog(cluster.count("queued")),
        minutes=round(monitor.history.seconds / 60),
    )


def _batch(request: Request) -> Response:
    monitor, batch = Monitor.of(request), batch_to_read(request).status()
    only_failed = request.query_params.get("state") == "failed"
    pages = math.ceil((batch.failed if only_failed else batch.total) / _JOBS_A_PAGE)
    page = _page_number(request, pages)
    first = (page - 1) * _JOBS_A_PAGE
    if only_failed:
        indices = records.failed_jobs(monitor.store, batch.id, first, _JOBS_A_PAGE)
    else:
        indices = list(range(first, min(first + _JOBS_A_PAGE, batch.total)))
    return render(
        request,
        "batch.html",
        batch=batch,
        address=f"batches/{batch.id}",
        health=health_of(monitor.store),
        jobs=records.read_all(monitor.store, batch.id, indices),
        said=said_of(monitor.store, batch.id, indices),
        page=page,
        pages=pages,
        only_failed=only_failed,
    )


async def _report(request: Request) -> Response:
    batch = await anyio.to_thread.run_sync(batch_to_read, request)
    status = await anyio.to_thread.run_sync(batch.status)
    revision: tuple[object, ...] = (status.id, status.created, status.total, status.state)
    if status.at_rest:
        revision += (status.seconds,)  # a retry moves its end
    if not status.at_rest or status.cancelled:  # a stopped job's last best comes a moment later
        revision += (time.monotonic() // _MAX_REPORT_AGE_SECONDS,)
    renderer = Monitor.of(request).renderer
    return HTMLResponse(await renderer.get(request, ("report", revision), partial(_report_of, batch)))


def _report_of(batch: Batch) -> bytes:
    from producer.outputs.report import Report

    report = Report(batch)
    for job in batch.jobs():
        anyio.from_thread.check_cancelled()  # a million jobs take minutes
        report.add(job)
    return report.page(batch.status()).encode()


class _Contents(Struct):
    """What a job's page shows of its instance and its result."""

    sizes: str | None = None
    timetable: str | None = None
    """As HTML."""
    has_schedule: bool = False
    has_entries: bool = False
    speakers: list[str] = []
    formats: list[str] = []


async def _job(request: Request) -> Response:
    monitor, index = Monitor.of(request), request.path_params["index"]
    batch = await anyio.to_thread.run_sync(batch_to_read, request)
    status, job, revision = await anyio.to_thread.run_sync(results.current, batch, index)
    contents = await monitor.renderer.get(request, ("page", revision), partial(_contents, batch, job))

    def page() -> Response:
        return render(
            request,
            "job.html",
            batch=status,
            job=job,
            address=f"batches/{status.id}/jobs/{index}",
            live=job.state != "done",
            health=None if job.state == "done" else health_of(monitor.store),
            chart=convergence(_history(batch, job)),
            said=said_of(monitor.store, batch.id, [index]),
            fields=form_fields(monitor.store, batch.id, index),
            is_kept=monitor.kept.has(batch.id, Sender.of(request).name),
            earlier_baseline=request.query_params.get("baseline", ""),
            contents=msgspec.msgpack.decode(contents, type=_Contents),
        )

    return await anyio.to_thread.run_sync(page)


def _history(batch: Batch, job: JobResult) -> list[Progress]:
    """Up to the end of a done job."""
    history = batch.history(job.index)
    if history and job.seconds:
        history.append(
            Progress(seconds=max(job.seconds, history[-1].seconds), objective=job.objective, bound=job.bound)
        )
    return history


def _contents(batch: Batch, job: JobResult) -> bytes:
    contents = _Contents()
    try:
        instance = batch.instance(job.index)
        contents.sizes = sizes(instance)
        if result := shown_result(job):
            agenda = Agenda(result, instance)
            contents.timetable = templates().get_template("timetable.html").render(view_of(agenda))
            contents.has_schedule, contents.has_entries = result.schedule is not None, bool(agenda.entries)
            contents.speakers = list({person for entry in agenda.entries for person in entry.speakers})
            contents.formats = list(results.formats_for(result, instance))
    except UnknownBatchError:
        raise
    except InputError:
        pass  # then the job fails, and its error says why
    return msgspec.msgpack.encode(contents)


def _script(_: Request) -> Response:
    return Response(
        (files("producer.web") / "templates" / "live.js").read_bytes(), media_type="text/javascript"
    )


ROUTES = (
    Route("/", _cluster),
    Route("/batches/{batch}", _batch),
    Route("/batches/{batch}/report", _report),
    Route("/batches/{batch}/jobs/{index:job}", _job),
    Route("/live.js", _script),
)
