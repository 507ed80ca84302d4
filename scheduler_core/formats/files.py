"""Instance files by extension, and streams of them from folders and JSON Lines."""

import dataclasses
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO

from scheduler_core.errors import InputError
from scheduler_core.formats import json_files
from scheduler_core.formats.disk import named, read_bytes, too_large, write_bytes
from scheduler_core.formats.document import from_dict
from scheduler_core.formats.packed import from_msgpack, to_msgpack
from scheduler_core.formats.text import decode, tidy, unicode_encoding
from scheduler_core.instance import Instance
from scheduler_core.limits import LONGEST_TEXT, MOST_FILE_BYTES
from scheduler_core.wording import listed

PathLike = str | os.PathLike[str]

STANDARD_INPUT = "-"
_LINES = (".jsonl", ".ndjson")


def later(module: str, function: str) -> Callable[..., Any]:
    """A function of a format whose libraries are imported only when a file of that format is met."""
    return lambda *arguments: getattr(import_module(f"scheduler_core.formats.{module}"), function)(*arguments)


def _read_json(path: Path) -> Instance:
    return _from_text(decode(read_bytes(path)), path.stem)


_READERS: dict[str, Callable[[Path], Instance]] = {
    ".json": _read_json,
    ".msgpack": lambda path: from_msgpack(read_bytes(path)),
}
_WRITERS: dict[str, Callable[[Instance], bytes]] = {
    ".json": lambda instance: json_files.to_json(instance).encode(),
    ".msgpack": to_msgpack,
}


def read_instance(path: PathLike) -> Instance:
    """The one instance in a file; `-` is standard input. One without a name takes the file's."""
    found = read_instances([path])
    first = next(found)
    if isinstance(first, InputError):
        raise first
    if next(found, None) is not None:
        raise InputError("holds more than one instance; `seminarq run` solves many", os.fspath(path))
    return first


def read_instances(inputs: Iterable[PathLike]) -> Iterator[Instance | InputError]:
    """Every instance in these files and folders, one at a time, and an error for each that is bad."""
    for given in inputs:
        source, empty = os.fspath(given), True
        if source == STANDARD_INPUT:
            found = _from_stream(sys.stdin.buffer, "standard input", "stdin")
        else:
            found = _from_path(Path(source), set())
        for item in found:
            empty = False
            yield item
        if empty:
            yield InputError("holds no instance", "standard input" if source == STANDARD_INPUT else source)


def write_instance(instance: Instance, path: PathLike) -> None:
    """Write in the format that the extension names, atomically."""
    path = Path(path)
    with named(path):
        write_bytes(path, by_extension(_WRITERS, path)(instance))


def by_extension(known: dict[str, Any], path: Path) -> Any:
    if path.suffix.lower() not in known:
        raise InputError(f"the name must end in {listed(list(known), 20, 'or')}", str(path))
    return known[path.suffix.lower()]


def _from_path(path: Path, visited: set[Path]) -> Iterator[Instance | InputError]:
    try:
        with named(path):
            if path.is_dir():
                yield from _from_folder(path, visited)
            elif path.suffix.lower() in _LINES or path.is_fifo():
                with path.open("rb") as file:
                    yield from _from_stream(file, str(path), path.stem)
            else:
                path.stat()  # that a file is missing says more than that its extension is unknown
                yield _with_name(by_extension(_READERS, path)(path), path.stem)
    except InputError as error:
        yield error


def _from_folder(folder: Path, visited: set[Path]) -> Iterator[Instance | InputError]:
    if folder.resolve() in visited:
        return
    visited.add(folder.resolve())
    extensions = (*_READERS, *_LINES)
    with os.scandir(folder) as entries:
        names = sorted(
            entry.name
            for entry in entries
            # Hidden files, and the lock files that office programs keep beside an open one, are no input.
            if not entry.name.startswith((".", "~$", "__"))
            and (entry.name.lower().endswith(extensions) or entry.is_dir())
        )
    for name in names:
        yield from _from_path(folder / name, visited)


def _from_stream(stream: BinaryIO, source: str, stem: str) -> Iterator[Instance | InputError]:
    """JSON Lines; or, if the first line only opens a document, that one document."""
    encoding = unicode_encoding(stream.peek(4) if isinstance(stream, io.BufferedReader) else b"")
    lines = io.TextIOWrapper(
        stream, encoding, errors="surrogateescape" if encoding == "utf-8-sig" else "replace"
    )
    number, first = 0, True
    try:
        while line := lines.readline(MOST_FILE_BYTES + 1):
            number += 1
            if not (text := tidy(line).strip()):
                continue
            whole = first and not text.endswith("}") and not source.lower().endswith(_LINES)
            first = False
            if whole:
                text = tidy("\n" * (number - 1) + line + lines.read(MOST_FILE_BYTES + 1))
            try:
                with named(source if whole else f"{source}, line {number}"):
                    if len(text) > MOST_FILE_BYTES:
                        raise too_large(MOST_FILE_BYTES)
                    yield _from_text(
                        decode(text.encode(errors="surrogateescape")), stem if whole else f"{stem}-{number}"
                    )
            except InputError as error:
                yield error
            if len(text) > MOST_FILE_BYTES:
                return
    finally:
        if not stream.closed:
            lines.detach()


def _from_text(text: str, name: str) -> Instance:
    document = json_files.parse(text)
    if isinstance(document, dict) and document.get("name") is None:
        document["name"] = _name_from(name)
    return from_dict(document)


def _with_name(instance: Instance, stem: str) -> Instance:
    return dataclasses.replace(instance, name=_name_from(stem)) if instance.name is None else instance


def _name_from(stem: str) -> str:
    """A file's name need not be valid Unicode."""
    return os.fsencode(stem).decode(errors="replace")[:LONGEST_TEXT]
