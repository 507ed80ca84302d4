"""A small read-only HTTP server, for the monitor and for a worker's health."""

import ipaddress
import logging
import socket
import threading
from collections.abc import Callable
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from socketserver import TCPServer
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, urlsplit

from scheduler_core.errors import InputError

_HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "script-src 'self'; connect-src 'self'; frame-ancestors 'none'",
}

log = logging.getLogger("seminarq")


class Response(NamedTuple):
    """The answer to a request. `kind` is its content type."""

    body: str | bytes
    status: int = 200
    kind: str = "text/plain; charset=utf-8"


Routes = Callable[[str, dict[str, str]], Response]
"""From a path and its query to the answer."""

NOT_FOUND = Response("not found\n", 404)


def health(good: bool, otherwise: str) -> Response:
    """The answer to a health probe: 200, or 503 with the reason."""
    return Response("ok\n") if good else Response(f"{otherwise}\n", 503)


class HttpServer(ThreadingHTTPServer):
    """Answers GET and HEAD from `routes`. It is bound once made, and serves from `start` on."""

    request_queue_size = 64

    def __init__(self, host: str, port: int, routes: Routes) -> None:
        if not host:  # as from an unset shell variable; the system would take it for every address
            raise InputError("the address to listen on is empty; 0.0.0.0 means all")
        self.routes, self.host = routes, host
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            super().__init__((host, port), _Handler)
        except OSError as error:
            raise InputError(f"cannot listen on {host}, port {port}: {error.strerror}") from None

    def server_bind(self) -> None:
        """Bind the socket, without looking up the host's name."""
        TCPServer.server_bind(self)  # HTTPServer's own asks DNS for a name, which can take long

    @property
    def url(self) -> str:
        """Where it listens, with the port that it really got."""
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"http://{host}:{self.server_address[1]}"

    def start(self) -> None:
        """Serve in a background thread."""
        threading.Thread(target=self.serve_forever, name="seminarq-http", daemon=True).start()

    def handle_error(self, request: Any, client_address: Any) -> None:
        """Log a request that broke off, in place of printing a traceback."""
        log.debug("a request broke off", exc_info=True)


class _Handler(BaseHTTPRequestHandler):
    server: HttpServer
    timeout = 30

    def do_GET(self) -> None:
        response = self._response()
        body = response.body.encode() if isinstance(response.body, str) else response.body
        self.send_response(response.status)
        headers = {**_HEADERS, "Content-Type": response.kind, "Content-Length": str(len(body))}
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    do_HEAD = do_GET  # noqa: N815

    def _response(self) -> Response:
        # Or a web page could read a private server by pointing its own name at 127.0.0.1.
        asked = urlsplit(f"//{self.headers.get('Host', 'localhost')}").hostname or ""
        if _is_loopback(self.server.host) and not _is_loopback(asked):
            return Response("this server answers only as localhost\n", 421)
        target = urlsplit(self.path)
        try:
            return self.server.routes(target.path, dict(parse_qsl(target.query)))
        except Exception:
            log.exception("a page failed")
            return Response("this page failed; the log says why\n", 500)

    def log_message(self, format: str, *arguments: Any) -> None:
        log.debug(format, *arguments)


def _is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host == "localhost"
