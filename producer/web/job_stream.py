"""A batch's jobs as JSON Lines, sent as they come."""

import logging
import threading
import time
from itertools import islice

import anyio
from starlette.requests import ClientDisconnect, Request
from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from producer.batch import Batch
from producer.web.lifetime import while_connected
from producer.web.refusals import RefusedError
from scheduler_core.errors import SeminarqError
from scheduler_core.formats.json_files import one_line
from scheduler_core.formats.registry import JSON_LINES
from workers.ledger.views import BatchStatus

COUNT_HEADER = "X-Total-Count"
_CHUNK_BYTES = 2**16
_MAX_SILENCE_SECONDS = 5
_OPENING, _CLOSING = b"{", b"}\n"

log = logging.getLogger("seminarq")


class _Lines:
    """JSON Lines that stand inside an object until they are whole.

    A proxy that speaks HTTP/1.0 cannot tell a dead server from a finished answer. This way, what it passes on
    of a stream that is cut off ends in a line that does not parse. And spaces can be sent at any time.
    """

    def __init__(self) -> None:
        self.unsent, self.count = bytearray(), 0
        self._is_opened = False
        self._held_back = b""

    def open_next(self) -> None:
        """Begin a line that is sure to come."""
        if not self._is_opened:
            self.unsent += self._held_back + _OPENING
            self._is_opened, self._held_back = True, b""

    def add(self, line: bytes) -> None:
        self.open_next()
        self.unsent += line[len(_OPENING) : -len(_CLOSING)]
        self._is_opened, self._held_back = False, _CLOSING
        self.count += 1

    def pad(self) -> None:
        if self._is_opened or self._held_back:
            self.unsent += b" "

    def close(self) -> None:
        self.unsent += self._held_back


class JobStream(Response):
    """The jobs as they stand; or, with threads for `followers`, as they finish."""

    media_type = JSON_LINES.media_type

    def __init__(
        self, batch: Batch, stopping: threading.Event, followers: anyio.CapacityLimiter | None
    ) -> None:
        self._batch, self._stopping, self._followers = batch, stopping, followers
        self._status, self._lines = batch.status(), _Lines()
        self._sent_at = time.monotonic()
        self.status_code = 200
        headers = {"X-Accel-Buffering": "no"}  # or nginx would hold lines back
        if not followers or not self._may_grow:
            headers[COUNT_HEADER] = str(self._status.total)
        self.init_headers(headers)

    @property
    def _may_grow(self) -> bool:
        return self._status.state in ("submitting", "incomplete")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Send the lines, until they end or the reader leaves."""
        self._send = send
        await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
        if scope["method"] == "HEAD":
            await self._send_unsent(more=False)
            return
        self._open_next_if_due()
        await self._send_unsent(more=True)
        # Outside the common pool of threads, which long waits would use up.
        threads = self._followers or anyio.CapacityLimiter(1)
        try:
            async with while_connected(Request(scope, receive)):
                await anyio.to_thread.run_sync(self._send_jobs, limiter=threads)
        except ClientDisconnect:
            return
        except SeminarqError as error:
            log.warning("a stream of results broke off: %s", error)
            self._lines.unsent += f" cut off: {error}".encode(errors="replace")
            await self._send_unsent(more=True)
        else:
            self._lines.close()
            await self._send_unsent(more=False)

    def _send_jobs(self) -> None:
        if self._followers:
            jobs = self._batch.results(on_progress=self._note_progress)
        else:
            jobs = islice(self._batch.jobs(), self._status.total)
        for job in jobs:
            self._lines.add(one_line(job.to_dict()))
            if self._lines.count == self._status.total and not self._may_grow:
                return
            self._open_next_if_due()
            if len(self._lines.unsent) > _CHUNK_BYTES:
                self._flush()

    def _open_next_if_due(self) -> None:
        if self._lines.count < self._status.total:
            self._lines.open_next()

    def _note_progress(self, status: BatchStatus) -> None:
        self._status = status
        self._open_next_if_due()
        if time.monotonic() - self._sent_at > _MAX_SILENCE_SECONDS:
            self._lines.pad()
        self._flush()

    def _flush(self) -> None:
        anyio.from_thread.check_cancelled()
        if self._stopping.is_set():
            raise RefusedError(503, "the monitor is stopping")
        if self._lines.unsent:
            anyio.from_thread.run(self._send_unsent, True)

    async def _send_unsent(self, more: bool) -> None:
        await self._send({"type": "http.response.body", "body": bytes(self._lines.unsent), "more_body": more})
        self._lines.unsent.clear()
        self._sent_at = time.monotonic()
