"""Processes that read uploads.

Parsing holds the interpreter for seconds at a time and can take gigabytes. Apart from the server, it stalls
no other request, and a process that runs out of memory takes only its own upload with it.
"""

import logging
import sys
from contextlib import suppress

import anyio
import msgspec
from anyio.abc import Process
from anyio.streams.buffered import BufferedByteReceiveStream

from producer.web.orders import Order, Outcome
from producer.web.refusals import RefusedError

_AT_ONCE = 4
_LARGEST_KEPT = 200 * 2**20
"""A process is kept for the next upload, which saves a second of imports, unless it has grown past this."""
_LONGEST_ANSWER = 64 * 2**20

log = logging.getLogger("seminarq")


class Readers:
    """A few processes, started when first needed. One whose server has died ends after its upload."""

    def __init__(self) -> None:
        self._idle: list[Process] = []
        self._turns = anyio.Semaphore(_AT_ONCE)

    async def carry_out(self, order: Order) -> Outcome:
        """Have an upload read. Raises RefusedError."""
        async with self._turns:
            process = await self._process()
            try:
                outcome = await _ask(process, order)
            except BaseException:
                await _end(process)
                raise
            if _is_lean(process):
                self._idle.append(process)
            else:
                await _end(process)
        if outcome.traceback:
            log.error("reading an upload failed: %s", outcome.traceback)
        if outcome.refusal:
            raise RefusedError(*msgspec.structs.astuple(outcome.refusal))
        return outcome

    async def close(self) -> None:
        """End the processes that wait for work."""
        while self._idle:
            await _end(self._idle.pop())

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
