"""What applies to every request, whatever becomes of it: the check of its host, headers, and a clean end."""

import asyncio
import logging

import anyio
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from producer.web.monitor import Settings
from producer.web.refusals import Refusal
from producer.web.responses import as_json
from workers.http_server import answers_to

_HEADERS = {
    "Cache-Control": "no-store",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Content-Security-Policy": "default-src 'none'; style-src 'unsafe-inline'; img-src data:; "
    "script-src 'self'; connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
}
_MAX_LINGER_SECONDS, _MAX_LINGER_SILENCE = 30, 5

log = logging.getLogger("seminarq")


def guarded(app: ASGIApp, settings: Settings) -> ASGIApp:
    """Check the host's name, and add the security headers, also to the answer to a crash."""

    async def guarded_app(scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await app(scope, receive, send)
            return
        answer, exchange = app, _Exchange(scope, receive, send)
        if not answers_to(
            Headers(scope=scope).get("host", "localhost"), settings.host, settings.allowed_hosts
        ):
            words = "this server answers only as localhost, or to the names in SEMINARQ_ALLOWED_HOSTS\n"
            answer = PlainTextResponse(words, 421)
        try:
            await answer(scope, exchange.receive, exchange.send)
        except asyncio.CancelledError:  # the server would log a traceback
            log.warning("a request was cut off, as the monitor stops")
            if not exchange.has_started:
                await as_json(Refusal(503, "the monitor is stopping"), 503)(scope, receive, exchange.send)

    return guarded_app


class _Exchange:
    """One request and its answer."""

    def __init__(self, scope: Scope, receive: Receive, send: Send) -> None:
        self._scope, self._receive, self._send = scope, receive, send
        headers = Headers(scope=scope)
        self._body_is_coming = "transfer-encoding" in headers or headers.get("content-length", "0") != "0"
        self.has_started = False

    async def receive(self) -> Message:
        message = await self._receive()
        self._body_is_coming = message.get("more_body", False)
        return message

    async def send(self, message: Message) -> None:
        if message["type"] == "http.response.start":
            self.has_started = True
            MutableHeaders(scope=message).update(_HEADERS)
            # Without the query, where a sign-in link has its token.
            log.debug("%s %s: %d", self._scope["method"], self._scope["path"], message["status"])
        elif self._body_is_coming and not message.get("more_body"):
            await self._send({**message, "more_body": True})
            await self._linger()
            message = {"type": "http.response.body"}
        await self._send(message)

    async def _linger(self) -> None:
        """Discard the rest of a body that has been answered early.

        To close with data unread resets the connection, and the sender loses the answer (RFC 9112, 9.6).
        """
        with anyio.move_on_after(_MAX_LINGER_SECONDS):
            while self._body_is_coming:
                with anyio.move_on_after(_MAX_LINGER_SILENCE) as silence:
                    await self.receive()
                if silence.cancelled_caught:
                    return
