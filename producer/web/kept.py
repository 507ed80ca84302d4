"""Sheets that were uploaded on the page, kept for a while so that their reading can be corrected.

They hold private columns, so they stay in this monitor's memory: on no disk, and not in Redis.
"""

import asyncio
import threading
from collections import Counter
from pathlib import Path
from typing import Self

import msgspec
from msgspec import Struct

from producer.web.orders import Upload
from producer.web.parameters import Submitting
from producer.web.refusals import Refusal
from scheduler_core.formats.readers import sheets_instance
from scheduler_core.formats.registry import format_of

KEPT_HOURS = 24
MAX_UPLOAD_BYTES, MAX_KEPT_BYTES = 8 * 2**20, 64 * 2**20
MAX_OF_AN_OWNER = 30


def is_workbook(path: Path) -> bool:
    """By its name."""
    return bool((found := format_of(path)) and found.read_instance is sheets_instance)


class Attempt(Struct, frozen=True):
    """Files by their paths in an upload's folder, the options they were read with, and any refusal."""

    files: dict[str, bytes]
    baseline: tuple[str, bytes] | None
    options: Submitting
    refusal: Refusal | None = None

    @classmethod
    def of(cls, upload: Upload, options: Submitting) -> Self | None:
        """None unless it is sheets, and small enough to keep."""
        paths = list(map(Path, upload.files))
        baselines = [Path(upload.baseline)] if upload.baseline else []
        are_sheets = all(
            is_workbook(path) or ((found := format_of(path)) and found.is_sheet) for path in paths
        )
        size = sum(path.stat().st_size for path in paths + baselines)
        if not paths or not are_sheets or size > MAX_UPLOAD_BYTES:
            return None

        def held(path: Path) -> tuple[str, bytes]:
            return str(path.relative_to(upload.folder)), path.read_bytes()

        return cls(dict(map(held, paths)), next(map(held, baselines), None), options)

    def upload_in(self, folder: Path) -> Upload:
        """Write the files out again, as they came."""

        def written(name: str, content: bytes) -> str:
            (path := folder / name).parent.mkdir()
            path.write_bytes(content)
            return str(path)

        files = [written(*file) for file in self.files.items()]
        return Upload(str(folder), files, self.baseline and written(*self.baseline))


class KeptUploads:
    """Attempts by the id of their batch, or by one of their own if they were refused."""

    def __init__(self, seconds: float = KEPT_HOURS * 3600, max_bytes: int = MAX_KEPT_BYTES) -> None:
        self._seconds, self._max_bytes = seconds, max_bytes
        self._kept: dict[str, tuple[str, bytes]] = {}
        """The owner and the packed attempt, oldest first."""
        self._lock = threading.Lock()

    def keep(self, name: str, owner: str, attempt: Attempt) -> None:
        """To make room, whoever holds most loses their oldest. Call this from the event loop."""
        with self._lock:
            self._kept[name] = owner, msgspec.msgpack.encode(attempt)
            for old in self._names_of(owner)[:-MAX_OF_AN_OWNER]:
                del self._kept[old]
            while (held := self._bytes_held()).total() > self._max_bytes:
                del self._kept[self._names_of(held.most_common(1)[0][0])[0]]
        asyncio.get_running_loop().call_later(self._seconds, self.drop, name)

    def has(self, name: str, user: str | None) -> bool:
        """Whether this is kept, and is this user's."""
        return self._kept.get(name, ("",))[0] == user

    def get(self, name: str, user: str) -> Attempt | None:
        """None for another's too."""
        owner, packed = self._kept.get(name, ("", b""))
        return msgspec.msgpack.decode(packed, type=Attempt) if owner == user else None

    def drop(self, name: str) -> None:
        """If it is still kept."""
        with self._lock:
            self._kept.pop(name, None)

    def _names_of(self, user: str) -> list[str]:
        return [name for name, (owner, _) in self._kept.items() if owner == user]

    def _bytes_held(self) -> Counter[str]:
        held = Counter[str]()
        for owner, packed in self._kept.values():
            held[owner] += len(packed)
        return held
