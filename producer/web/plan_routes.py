"""Planning an event on the page: the upload, how it was read, and corrections of that."""

import secrets
from urllib.parse import parse_qsl, urlencode

import anyio
from msgspec.structs import replace
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from producer.declared_options import given_in
from producer.web import upload_routes, uploads
from producer.web.access import Sender
from producer.web.as_read import filled_in
from producer.web.corrections import corrected
from producer.web.forms import sign_in_page
from producer.web.kept import KEPT_HOURS, Attempt
from producer.web.lifetime import while_connected
from producer.web.monitor import Monitor, scratch_folder
from producer.web.orders import ExplainOrder, Upload
from producer.web.parameters import Submitting
from producer.web.refusals import Refusal, RefusedError, refusal_for
from producer.web.render import redirect, render
from scheduler_core.errors import SeminarqError
from scheduler_core.model.limits import MOST_MINUTES
from workers.errors import QueueError
from workers.ledger import views
from workers.ledger.health import health_of

_BATCHES_SEARCHED, _OWN_LISTED = 200, 8
_MAX_FORM_BYTES = 2**18
_GONE = Refusal(
    404,
    f"this monitor does not have that file, so drop it again. A file is kept for {KEPT_HOURS} hours, for "
    "whoever sent it, unless newer ones need the room or the monitor restarts",
)


def _planning_page(
    request: Request, refusal: Refusal | None = None, options: Submitting | None = None
) -> Response:
    monitor = Monitor.of(request)
    if (user := Sender.of(request).name) is None:
        return sign_in_page(request)
    try:
        monitor.access.reader(request)
        recent, _ = views.recent_batches(monitor.store, _BATCHES_SEARCHED)
        health = health_of(monitor.store)
    except QueueError:  # an upload will say so; the templates need no Redis
        recent, health = [], None
    return render(
        request,
        "plan.html",
        refusal.status if refusal else 200,
        refusal=refusal,
        health=health,
        fields=_fields(options) if options else getattr(request.state, "fields", {}),
        baseline=(options and options.baseline) or request.query_params.get("baseline", ""),
        own=[batch for batch in recent if batch.owner == user][:_OWN_LISTED],
        live=False,
    )


def _fields(options: Submitting) -> dict[str, str]:
    ticked = {"keep_published": "true"} if options.keep_published else {}
    return filled_in(given_in(options.reading), options.solving.time_limit) | ticked


async def _plan(request: Request) -> Response:
    try:
        Monitor.of(request).access.writer(request)
        with scratch_folder() as folder:
            return await _queue(request, *await upload_routes.receive_submission(request, folder))
    except SeminarqError as error:
        return await anyio.to_thread.run_sync(_planning_page, request, refusal_for(error))


async def _queue(request: Request, upload: Upload, options: Submitting) -> Response:
    """Lead on to the result; or, if sheets have mistakes, show how they were read."""
    monitor = Monitor.of(request)
    owner = monitor.access.writer(request)
    attempt = await anyio.to_thread.run_sync(Attempt.of, upload, options)
    try:
        accepted = await upload_routes.queue(request, upload, options)
    except RefusedError as error:
        if attempt is None or error.refusal.status != 422:
            raise
        attempt, name = replace(attempt, refusal=error.refusal), secrets.token_hex(8)
        return await _reading_page(request, name, attempt, owner)
    if accepted.total > 1:
        return redirect(request, f"batches/{accepted.id}")
    if attempt:
        monitor.kept.keep(accepted.id, owner, attempt)
    # If this comes to no timetable, the next attempt must still keep to the published one.
    query = f"?{urlencode({'baseline': options.baseline})}" if options.baseline else ""
    return redirect(request, f"batches/{accepted.id}/jobs/0{query}")


async def _reading_page(request: Request, name: str, attempt: Attempt, owner: str) -> Response:
    monitor, options, refusal = Monitor.of(request), attempt.options, attempt.refusal
    with scratch_folder() as folder:
        upload = await anyio.to_thread.run_sync(attempt.upload_in, folder)
        async with while_connected(request):
            view = (await monitor.readers.carry_out(ExplainOrder(upload, options.reading))).view
    if view is None:
        refusal = refusal or Refusal(404, "this file has no sheets whose meaning could be corrected")
        return await anyio.to_thread.run_sync(_planning_page, request, refusal, options)
    if refusal and request.method == "POST":  # only now is it known to be of use
        monitor.kept.keep(name, owner, attempt)

    def page() -> Response:
        return render(
            request,
            "reading.html",
            refusal.status if refusal else 200,
            name=name,
            view=view,
            refusal=refusal,
            reading=options.reading,
            fields=_fields(options),
            baseline=options.baseline or "",
            has_baseline=bool(options.baseline or attempt.baseline),
            max_minutes=MOST_MINUTES,
            kept_hours=KEPT_HOURS,
            live=False,
        )

    return await anyio.to_thread.run_sync(page)


async def _reading(request: Request) -> Response:
    monitor, name = Monitor.of(request), request.path_params["name"]
    if (user := monitor.access.reader(request)) is None:
        return sign_in_page(request)
    if (attempt := monitor.kept.get(name, user)) is None:
        return await anyio.to_thread.run_sync(_planning_page, request, _GONE)
    return await _reading_page(request, name, attempt, user)


async def _correct(request: Request) -> Response:
    monitor = Monitor.of(request)
    attempt = monitor.kept.get(request.path_params["name"], monitor.access.writer(request))
    if attempt is None:
        return await anyio.to_thread.run_sync(_planning_page, request, _GONE)
    body = await uploads.limited(request, _MAX_FORM_BYTES).body()
    fields = parse_qsl(body.decode(errors="replace"), keep_blank_values=True)
    options = replace(attempt.options, reading=corrected(attempt.options.reading, fields))
    with scratch_folder() as folder:
        return await _queue(request, await anyio.to_thread.run_sync(attempt.upload_in, folder), options)


ROUTES = (
    Route("/plan", _planning_page),
    Route("/plan", _plan, methods=["POST"]),
    Route("/readings/{name}", _reading),
    Route("/readings/{name}/plan", _correct, methods=["POST"]),
)
