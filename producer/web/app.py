"""The monitor's routes, and what applies to every request."""

from collections.abc import AsyncIterator, Awaitable, Callable, Collection
from contextlib import asynccontextmanager

import anyio
from prometheus_client import CollectorRegistry, generate_latest
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Route
from starlette.types import ASGIApp, Receive, Scope, Send

from producer.web import api, forms, pages, plan_routes
from producer.web.guard import guarded
from producer.web.monitor import Monitor
from producer.web.refusals import Refusal, RefusedError, refusal_for
from producer.web.render import render
from producer.web.responses import as_json
from scheduler_core.errors import SeminarqError
from scheduler_core.wording import quoted
from workers.monitor.metrics import LedgerCollector

_API = "/api/v1"


def application(monitor: Monitor) -> ASGIApp:
    """The monitor as an ASGI application."""

    @asynccontextmanager
    async def lifespan(_: Starlette) -> AsyncIterator[None]:
        yield
        await monitor.readers.close()

    operators_routes = _operators_routes(monitor)
    routes = [
        *operators_routes,
        *pages.ROUTES,
        *forms.ROUTES,
        *plan_routes.ROUTES,
        Route(f"{_API}/openapi.json", _description),
        *(Route(_API + one.path, one.endpoint, methods=[one.method]) for one in api.OPERATIONS),
    ]
    handlers = dict.fromkeys((SeminarqError, HTTPException, ClientDisconnect, Exception), _refuse)
    middleware = [Middleware(_with_sender, unless={route.path for route in operators_routes})]
    app = Starlette(routes=routes, middleware=middleware, exception_handlers=handlers, lifespan=lifespan)
    app.router.redirect_slashes = False  # such a redirect would leave a proxy's path
    app.state.monitor = monitor
    return guarded(app, monitor.settings)


def _with_sender(app: ASGIApp, unless: Collection[str]) -> ASGIApp:
    """Find who sent each request, so that no route can take a wrong token for none."""

    async def with_sender(scope: Scope, receive: Receive, send: Send) -> None:
        answer = app
        if scope["type"] == "http" and scope["path"] not in unless:
            request = Request(scope)
            try:
                await Monitor.of(request).access.identify(request)
            except RefusedError as error:
                answer = _refuse(request, error)
        await answer(scope, receive, send)

    return with_sender


def _operators_routes(monitor: Monitor) -> list[Route]:
    """They look at no token, and have threads of their own, so that busy pages keep no probe waiting."""
    threads = anyio.CapacityLimiter(8)
    registry = CollectorRegistry()
    registry.register(LedgerCollector(monitor.store))

    def apart(answer: Callable[[], Response]) -> Callable[[Request], Awaitable[Response]]:
        async def endpoint(_: Request) -> Response:
            return await anyio.to_thread.run_sync(answer, limiter=threads)

        return endpoint

    def metrics() -> Response:
        return Response(generate_latest(registry), media_type="text/plain; version=0.0.4")

    def readiness() -> Response:
        try:
            monitor.store.verify()
            cause = monitor.store.write_refusal()
        except SeminarqError as error:
            cause = str(error)
        return PlainTextResponse(f"{cause or 'ok'}\n", 503 if cause else 200)

    async def health(_: Request) -> Response:
        return PlainTextResponse("ok\n")

    return [Route("/metrics", apart(metrics)), Route("/readyz", apart(readiness)), Route("/healthz", health)]


def _description(request: Request) -> Response:
    from producer.web.openapi import description

    return as_json(description(Monitor.of(request).settings.private))


def _refuse(request: Request, error: Exception) -> Response:
    """A refusal as JSON for a program, and as a page for a person."""
    headers = {}
    if isinstance(error, SeminarqError):
        refusal = refusal_for(error)
    elif isinstance(error, HTTPException):
        path = quoted(request.scope["path"])
        words = {404: f"{path} was not found", 405: f"{path} does not take {request.method}"}
        refusal = Refusal(error.status_code, words.get(error.status_code, error.detail))
    elif isinstance(error, ClientDisconnect):
        refusal = Refusal(400, "the request broke off")
    else:
        refusal = Refusal(500, "this request failed; the monitor's log says why")
    if refusal.status == 401:
        headers["WWW-Authenticate"] = "Bearer"
    elif refusal.status == 503:
        headers["Retry-After"] = "5"
    elif refusal.status == 405:
        matching = [route for route in request.app.routes if route.path_regex.match(request.scope["path"])]
        headers["Allow"] = ", ".join(sorted({method for route in matching for method in route.methods}))
    # A page links to the API's files, so a browser that follows such a link gets a page too.
    if request.scope["path"].startswith("/api/") and "text/html" not in request.headers.get("accept", ""):
        return as_json(refusal, refusal.status, headers)
    if refusal.status == 401:
        response = forms.sign_in_page(request)
    else:
        waits = request.method == "GET" and refusal.status in (404, 503)
        response = render(request, "trouble.html", refusal.status, refusal=refusal, live=waits)
    response.headers.update(headers)
    return response
