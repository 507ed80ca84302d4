"""Reads within limits and writes atomically, with errors that name the file."""

import os
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from scheduler_core.errors import InputError
from scheduler_core.formats.text import composed
from scheduler_core.model.limits import MOST_FILE_BYTES

_RESERVED_ON_WINDOWS = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)
_LONGEST_STEM_BYTES = 120


@contextmanager
def named(source: object) -> Iterator[None]:
    """Turn every failure within this block into an InputError that names this file."""
    try:
        yield
    except InputError as error:
        raise error.within(str(source)) from None
    except OSError as error:
        cause = error.strerror or str(error)
        raise InputError(cause[:1].lower() + cause[1:], str(source)) from None
    except MemoryError:
        raise InputError("there is not enough memory to read it", str(source)) from None


def too_large(most: int) -> InputError:
    """The error for a file of more than `most` bytes."""
    return InputError(f"is larger than the limit of {most // 2**20} MB")


def read_bytes(path: Path, most: int = MOST_FILE_BYTES) -> bytes:
    """A file's content. Raises InputError if it has more than `most` bytes."""
    with path.open("rb") as file:
        size = os.fstat(file.fileno()).st_size
        if size > most or len(data := file.read(size + 1 if size else most + 1)) > most:
            raise too_large(most)
    return data


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete."""
    draft = path.with_name(f".{secrets.token_hex(6)}.part")
    try:
        with named(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            with draft.open("xb") as file:
                yield file
            if path.is_file():
                draft.chmod(path.stat().st_mode)
            try:
                draft.replace(path)
            except PermissionError:  # on Windows, a spreadsheet program locks what it has open
                raise InputError("cannot be replaced; close it if it is open in another program") from None
    finally:
        if os.path.lexists(draft):
            draft.unlink()


def write_bytes(path: Path, data: bytes) -> None:
    """Write a file atomically, making its folder if need be."""
    with replacing(path) as file:
        file.write(data)


class FileNames:
    """Turns users' names into file stems that are safe and distinct on any system."""

    def __init__(self) -> None:
        self._next_number: dict[str, int] = {}

    def stem(self, name: str) -> str:
        """A stem like this name that has not been given out before."""
        safe = re.sub(r"[^\w.=,+-]+", "-", composed(name))
        safe = safe.encode()[:_LONGEST_STEM_BYTES].decode(errors="ignore").strip("-.=+") or "result"
        stem = base = f"_{safe}" if _RESERVED_ON_WINDOWS.match(safe) else safe
        while stem.casefold() in self._next_number:
            stem = f"{base}-{self._next_number[base.casefold()]}"
            self._next_number[base.casefold()] += 1
        self._next_number[stem.casefold()] = 2
        return stem
