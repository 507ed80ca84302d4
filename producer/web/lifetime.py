"""What lasts exactly as long as a request: its client's connection, and its hold on its key."""

from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import asynccontextmanager, suppress

import anyio
from starlette.requests import ClientDisconnect, Request

from producer.web.refusals import RefusedError
from workers.errors import QueueError
from workers.ledger.holds import HOLD_SECONDS, Hold

_RENEWALS_A_HOLD = 5


@asynccontextmanager
async def _beside(companion: Callable[[], Coroutine[None, None, None]]) -> AsyncIterator[None]:
    """Run `companion` until the block ends. If it raises, that ends the block."""
    try:
        async with anyio.create_task_group() as tasks:
            tasks.start_soon(companion)
            yield
            tasks.cancel_scope.cancel()
    except ExceptionGroup as group:
        raise group.exceptions[0] from None


@asynccontextmanager
async def while_connected(request: Request) -> AsyncIterator[None]:
    """Break off the block with ClientDisconnect if the client goes. The body must have been read."""

    async def watch() -> None:
        while (await request.receive())["type"] != "http.disconnect":
            pass
        raise ClientDisconnect

    async with _beside(watch):
        yield


@asynccontextmanager
async def holding(hold: Hold) -> AsyncIterator[None]:
    """Keep a hold for the length of the block. Raises RefusedError if another request has it."""
    own_threads = anyio.CapacityLimiter(2)  # busy pages must not make a renewal late

    async def take() -> None:
        if not await anyio.to_thread.run_sync(hold.take, limiter=own_threads):
            raise RefusedError(409, "another request with this Idempotency-Key is under way; try again soon")

    async def renew() -> None:
        while True:
            await anyio.sleep(HOLD_SECONDS / _RENEWALS_A_HOLD)
            with suppress(QueueError):
                await take()

    await take()
    try:
        async with _beside(renew):
            await anyio.to_thread.run_sync(hold.clear_remains, limiter=own_threads)
            yield
    finally:
        with anyio.CancelScope(shield=True), suppress(QueueError):  # then it lapses
            await anyio.to_thread.run_sync(hold.release, limiter=own_threads)
