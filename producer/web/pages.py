"""The pages that show how things stand: the cluster, a batch, its report, a job."""

import math
import re
from collections import Counter
from contextlib import suppress
from importlib.resources import files
from typing import Any

from starlette.requests import Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Route

from producer.batch import Batch
from producer.web import results
from producer.web.convergence import convergence
from producer.web.monitor import Monitor, batch_to_read
from producer.web.render import render
from scheduler_core.errors import InputError
from scheduler_core.formats.agenda import Agenda
from scheduler_core.formats.pages.timetable import view_of
from scheduler_core.formats.understanding import sizes
from scheduler_core.model.result import Progress
from workers.jobs import JobResult, shown_result
from workers.ledger import records, views
from workers.ledger.health import health_of

_BATCHES_A_PAGE, _JOBS_A_PAGE = 15, 50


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
        reading=monitor.readings.get(batch.id),
        page=page,
        pages=pages,
        only_failed=only_failed,
    )


def _report(request: Request) -> Response:
    from producer.outputs.report import Report

    batch, report = batch_to_read(request), Report()
    for job in batch.jobs():
        report.add(job)
    return HTMLResponse(report.page(batch.status()))


def _job(request: Request) -> Response:
    monitor, batch = Monitor.of(request), batch_to_read(request)
    job = results.job_of(batch, request.path_params["index"])
    status = batch.status()
    obstacle = None
    if job.state == "queued" and not views.cluster_status(monitor.store).workers:
        obstacle = monitor.store.write_refusal() or "no worker is alive"
    return render(
        request,
        "job.html",
        batch=status,
        job=job,
        live=job.state != "done",
        obstacle=obstacle,
        chart=convergence(_history(batch, job)),
        reading=monitor.readings.get(batch.id) if status.total == 1 else None,
        earlier_baseline=request.query_params.get("baseline", ""),
        **_contents(batch, job),
    )


def _history(batch: Batch, job: JobResult) -> list[Progress]:
    """Up to the end of a done job."""
    history = batch.history(job.index)
    if history and job.seconds:
        history.append(
            Progress(seconds=max(job.seconds, history[-1].seconds), objective=job.objective, bound=job.bound)
        )
    return history


def _contents(batch: Batch, job: JobResult) -> dict[str, Any]:
    """What a job's page shows of its instance and its timetable."""
    contents: dict[str, Any] = {"sizes": None, "agenda": None}
    with suppress(InputError):  # then the job fails, and its error says why
        instance = batch.instance(job.index)
        contents["sizes"] = sizes(instance)
        if result := shown_result(job):
            contents |= view_of(agenda := Agenda(result, instance))
            contents["speakers"] = {person for entry in agenda.entries for person in entry.speakers}
            contents["formats"] = [
                one for one in results.MEDIA_TYPES if results.can_write(result, instance, one)
            ]
    return contents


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
