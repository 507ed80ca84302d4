"""The monitor's routes."""

import re
from importlib.resources import files

from prometheus_client import CollectorRegistry, generate_latest

from scheduler_core.errors import InputError
from workers.address import Address
from workers.errors import QueueError, UnknownBatchError
from workers.http_server import NOT_FOUND, HttpServer, Response, health
from workers.ledger.store import Store
from workers.monitor.metrics import LedgerCollector
from workers.monitor.pages import Pages

_REDIS_TIMEOUT = 1.5
"""Short, so that a scrape gets its answer even while Redis gives none."""
_HTML = "text/html; charset=utf-8"
_PAGE = re.compile(r"/(?:batches/(?P<batch>\w{1,40})(?:/jobs/(?P<job>[0-9]{1,9}))?)?")


def monitor_server(address: Address, host: str, port: int) -> HttpServer:
    """The monitor's HTTP server: bound, but not yet serving."""
    return HttpServer(host, port, _Routes(Store(address, _REDIS_TIMEOUT)))


class _Routes:
    def __init__(self, store: Store) -> None:
        self._store, self._pages = store, Pages(store)
        self._registry = CollectorRegistry()
        self._registry.register(LedgerCollector(store))

    def __call__(self, path: str, query: dict[str, str]) -> Response:
        if path == "/metrics":
            return Response(generate_latest(self._registry), kind="text/plain; version=0.0.4; charset=utf-8")
        if path == "/healthz":
            return health(True, "")
        if path == "/readyz":
            return self._readiness()
        if path == "/live.js":
            script = files("workers.monitor") / "templates" / "live.js"
            return Response(script.read_bytes(), kind="text/javascript; charset=utf-8")
        return self._page(found, query) if (found := _PAGE.fullmatch(path)) else NOT_FOUND

    def _readiness(self) -> Response:
        try:
            self._store.verify()
        except (InputError, QueueError) as error:
            return health(False, str(error))
        return health(True, "")

    def _page(self, found: re.Match[str], query: dict[str, str]) -> Response:
        page = max(int(query["page"]), 1) if re.fullmatch("[0-9]{1,9}", query.get("page", "")) else 1
        try:
            if found["job"]:
                return Response(self._pages.job(found["batch"], int(found["job"])), kind=_HTML)
            if found["batch"]:
                only_failed = query.get("state") == "failed"
                return Response(self._pages.batch(found["batch"], page, only_failed), kind=_HTML)
            return Response(self._pages.cluster(page), kind=_HTML)
        except (InputError, QueueError) as error:
            status = 404 if isinstance(error, UnknownBatchError) else 503
            depth = found[0].count("/") - 1
            return Response(self._pages.render("trouble.html", depth, message=str(error)), status, _HTML)
