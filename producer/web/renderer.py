"""Renders timetables, files and reports: each once, a few at a time, and only for those who still wait."""

import asyncio
import logging
from collections.abc import Callable, Hashable
from weakref import WeakValueDictionary

import anyio
from cachetools import LRUCache
from starlette.requests import Request

from producer.web.lifetime import while_connected
from producer.web.refusals import RefusedError

_MAX_THREADS = 2
"""They share the interpreter with all other requests. With two, no small job waits for one large one."""
_MAX_WAITING = 100
_MAX_CACHED_BYTES = 64 * 2**20
_ENTRY_BYTES = 1_024

log = logging.getLogger("seminarq")


class Renderer:
    """Keeps what was last used, by a key that must change whenever the content would."""

    def __init__(self) -> None:
        self._cache: LRUCache[Hashable, bytes] = LRUCache(_MAX_CACHED_BYTES, _size)
        self._locks: WeakValueDictionary[Hashable, asyncio.Lock] = WeakValueDictionary()
        self._threads = anyio.CapacityLimiter(_MAX_THREADS)
        self._waiting = 0

    async def get(self, request: Request, key: Hashable, render: Callable[[], bytes]) -> bytes:
        """What `render` makes. Raises ClientDisconnect if the sender leaves, or RefusedError."""
        content = self._cache.get(key)
        if content is not None:
            return content
        if self._waiting >= _MAX_WAITING:
            raise RefusedError(503, "the monitor is busy drawing other timetables")
        self._waiting += 1
        try:
            async with while_connected(request):
                return await self._render_once(key, render)
        finally:
            self._waiting -= 1

    async def _render_once(self, key: Hashable, render: Callable[[], bytes]) -> bytes:
        async with self._locks.setdefault(key, asyncio.Lock()):
            content = self._cache.get(key)
            if content is None:
                # Unless `render` looks for a cancellation, it goes on if its sender leaves, and is kept.
                content = await anyio.to_thread.run_sync(render, limiter=self._threads)
                log.debug("rendered %d bytes", len(content))
                if _size(content) <= _MAX_CACHED_BYTES:
                    self._cache[key] = content
            return content


def _size(content: bytes) -> int:
    return _ENTRY_BYTES + len(content)
