"""Processes that read uploads.

Parsing holds the interpreter for seconds at a time and can take gigabytes. Apart from the server, it stalls
no other request, and a process that runs out of memory takes only its own upload with it.
"""

import logging
import os
import sys
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path

import anyio
import msgspec
from anyio.abc import Process
from anyio.streams.buffered import BufferedByteReceiveStream

from producer.processes import Reaper
from producer.web.orders import Order, Outcome
from producer.web.refusals import RefusedError

MAX_READERS = 4
_WAITING_SHARE = 0.25
"""How long an upload may wait for a reader, as a share of how long it may be read."""
_LARGEST_KEPT = 200 * 2**20
"""A process is kept for the next upload, which saves a second of imports, unless it has grown past this."""
_LONGEST_ANSWER = 64 * 2**20

log = logging.getLogger("seminarq")


class Readers:
    """A few processes, started when first needed. Each gets `max_seconds` for an upload."""

    def __init__(self, max_seconds: float) -> None:
        self._max_seconds = max_seconds
        self._idle: list[Process] = []
        self._turns = anyio.Semaphore(MAX_READERS)
        self._reaper: Reaper | None = None

    async def carry_out(self, order: Order) -> Outcome:
        """Have an upload read. Raises RefusedError. If this is cancelled, the reading ends at once."""
        with self._reaped(Path(order.upload.folder)):
            async with self._turn():
                outcome = await self._read(order)
        if outcome.traceback:
            log.error("reading an upload failed: %s", outcome.traceback)
        if outcome.refusal:
            raise RefusedError(*msgspec.structs.astuple(outcome.refusal))
        return outcome

    async def close(self) -> None:
        """End the processes that wait for work."""
        while self._idle:
            await _end(self._idle.pop())
        if self._reaper:
            self._reaper.close()

    @asynccontextmanager
    async def _turn(self) -> AsyncIterator[None]:
        seconds = _WAITING_SHARE * self._max_seconds
        try:
            with anyio.fail_after(seconds):
                await self._turns.acquire()
        except TimeoutError:
            cause = f"all {MAX_READERS} readers were busy with other uploads for {seconds:g} s; try again"
            raise RefusedError(503, cause) from None
        try:
            yield
        finally:
            self._turns.release()

    async def _read(self, order: Order) -> Outcome:
        process, is_kept = await self._process(), False
        try:
            with self._reaped(process.pid), anyio.fail_after(self._max_seconds):
                outcome = await _ask(process, order)
            is_kept = _is_lean(process)
        except TimeoutError:
            raise RefusedError(
                413,
                f"reading the upload took longer than this monitor's limit of {self._max_seconds:g} s; "
                "send less at a time, or use the command line",
            ) from None
        finally:
            if is_kept:
                self._idle.append(process)
            else:
                await _end(process)
        return outcome

    @contextmanager
    def _reaped(self, group_or_folder: int | Path) -> Iterator[None]:
        """An idle reader ends when its input does. One at work would not notice that the server has died."""
        if os.name != "posix":
            yield
            return
        self._reaper = self._reaper or Reaper()
        self._reaper.add(group_or_folder)
        try:
            yield
        finally:
            self._reaper.remove(group_or_folder)

    async def _process(self) -> Process:
        while self._idle:
            if (process := self._idle.pop()).returncode is None:
                return process
            await _end(process)
        # -P keeps the current folder's modules out; a session of its own keeps Ctrl-C out.
        command = [sys.executable, "-P", "-m", "producer.web.reader_process"]
        return await anyio.open_process(command, stderr=None, start_new_session=True)


async def _ask(process: Process, order: Order) -> Outcome:
    assert process.stdin
    assert process.stdout
    try:
        await process.stdin.send(msgspec.json.encode(order) + b"\n")
        answer = await BufferedByteReceiveStream(process.stdout).receive_until(b"\n", _LONGEST_ANSWER)
    except (anyio.IncompleteRead, anyio.BrokenResourceError, OSError):
        log.error("the process that read an upload ended with code %d", await process.wait())
        raise RefusedError(500, "the process that read the upload died, perhaps for lack of memory") from None
    return msgspec.json.decode(answer, type=Outcome)


def _is_lean(process: Process) -> bool:
    import psutil

    with suppress(psutil.Error):
        return psutil.Process(process.pid).memory_info().rss <= _LARGEST_KEPT
    return False


async def _end(process: Process) -> None:
    with anyio.CancelScope(shield=True):
        with suppress(ProcessLookupError):
            process.kill()
        await process.aclose()
