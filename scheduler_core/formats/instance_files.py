"""Instance files by extension, and streams of them from folders and JSON Lines."""

import dataclasses
import io
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import BinaryIO, NamedTuple, Unpack

from scheduler_core.errors import InputError
from scheduler_core.formats import readers
from scheduler_core.formats.disk import named, read_bytes, too_large, write_bytes
from scheduler_core.formats.notes import about
from scheduler_core.formats.options import Keywords, Reading
from scheduler_core.formats.programmes import sources
from scheduler_core.formats.registry import format_of, required_format
from scheduler_core.formats.sheets.columns import file_kind
from scheduler_core.formats.text import decode, plain_text, unicode_encoding
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import MOST_FILE_BYTES, MOST_TEXT_FILE_BYTES

PathLike = str | os.PathLike[str]

STANDARD_INPUT = "-"
RESULT_MARK = ".result"
"""Ends the stem of a result that would otherwise have replaced an instance."""


def read_instance(path: PathLike, **options: Unpack[Keywords]) -> Instance:
    """The one instance in a file; `-` is standard input. One without a name takes the file's.

    What the reader assumed is in the instance's `notes`; with `strict`, it is an error. With `all_terms`,
    an ITC-2007 file is read with the competition's whole objective. `columns` says what headers and sheet
    names mean, as in `{"Titre": "title"}`. The other options are named like their flags: `timezone`,
    `prefer`, `wishes`, the lists `shared` and `umbrellas`, the mapping `same_person`, and `minutes`, which is
    a number or a mapping by type.
    """
    return instance_in(path, Reading.of(**options))


def instance_in(path: PathLike, reading: Reading) -> Instance:
    """As `read_instance`."""
    found = instances_in([path], reading)
    first = next(found)
    if isinstance(first, InputError):
        raise first
    if next(found, None) is not None:
        raise InputError("holds more than one instance; `seminarq run` solves many", os.fspath(path))
    return first


def folder_instance(folder: Path, reading: Reading) -> Instance:
    """The instance whose sheets are a folder's files, whatever these are called."""
    with named(folder):
        read = partial(readers.sheets_instance, folder, reading)
        return _noted(read, folder, folder.resolve().name, reading)


def read_instances(
    inputs: Iterable[PathLike],
    *,
    skip: PathLike | None = None,
    on_file: Callable[[Path], object] = lambda _: None,
    **options: Unpack[Keywords],
) -> Iterator[Instance | InputError]:
    """Every instance in these files and folders, one at a time, and an error for each that is bad.

    Folders are read with their subfolders, except the folder or file `skip`. A file that holds one instance
    is given to `on_file` just before that is yielded. The rest is as for `read_instance`.
    """
    paths = [inputs] if isinstance(inputs, str | os.PathLike) else inputs
    yield from instances_in(paths, Reading.of(**options), skip, on_file)


def instances_in(
    inputs: Iterable[PathLike],
    reading: Reading,
    skip: PathLike | None = None,
    on_file: Callable[[Path], object] = lambda _: None,
) -> Iterator[Instance | InputError]:
    """As `read_instances`."""
    for given in inputs:
        source, empty = os.fspath(given), True
        if source == STANDARD_INPUT:
            found = _from_stream(sys.stdin.buffer, "standard input", "stdin", reading)
        else:
            skipped = {Path(skip).resolve()} - {Path(source).resolve()} if skip else set()
            found = _from_path(Path(source), _Walk(reading, skipped, on_file))
        for item in found:
            empty = False
            yield item
        if empty:
            yield InputError("holds no instance", "standard input" if source == STANDARD_INPUT else source)


def write_instance(instance: Instance, path: PathLike) -> None:
    """Write in the format that the extension names, atomically."""
    path = Path(path)
    with named(path):
        if not path.suffix or path.is_dir():
            from scheduler_core.formats.sheets import books

            books.write(instance, path)
        else:
            write = required_format(path, lambda one: one.write_instance).write_instance
            assert write
            write_bytes(path, write(instance))


def names_one_file(path: Path) -> bool:
    """Whether `write_instance` would make a single file of this name, and not a folder."""
    return bool((found := format_of(path)) and found.write_instance) and not path.is_dir()


class _Walk(NamedTuple):
    reading: Reading
    visited: set[Path]
    on_file: Callable[[Path], object]


def _noted(read: Callable[[], Instance], source: object, stem: str, reading: Reading) -> Instance:
    """What `read` gives, with a name and with the notes that it made."""
    with about(source, strict=reading.strict) as notes:
        instance = read()
    if not instance.name:
        instance = dataclasses.replace(instance, name=readers.name_from(stem))
    return instance.with_notes(notes) if notes else instance


def _read_file(path: Path, reading: Reading) -> Instance:
    path.stat()  # that a file is missing says more than that its extension is unknown
    if (found := format_of(path)) and found.is_sheet:
        raise InputError(
            "one CSV file is not a whole instance; name the folder with slots.csv, rooms.csv and the others"
        )
    if path.suffix.lower() in sources.EXTENSIONS:  # some of which get only advice
        return readers.programme_instance(path, reading)
    read = required_format(path, lambda one: one.read_instance).read_instance
    assert read
    return read(path, reading)


def _from_path(path: Path, walk: _Walk) -> Iterator[Instance | InputError]:
    try:
        with named(path):
            if path.is_dir():
                yield from _from_folder(path, walk)
            elif _is_stream(path) or path.is_fifo():
                with path.open("rb") as file:
                    yield from _from_stream(file, str(path), path.stem, walk.reading)
            else:
                instance = _noted(partial(_read_file, path, walk.reading), path, path.stem, walk.reading)
                walk.on_file(path)
                yield instance
    except InputError as error:
        yield error


def _is_stream(name: str | Path) -> bool:
    return bool((found := format_of(name)) and found.is_stream)


def _from_folder(folder: Path, walk: _Walk) -> Iterator[Instance | InputError]:
    if folder.resolve() in walk.visited:
        return
    walk.visited.add(folder.resolve())
    names, sheets = [], {}
    with os.scandir(folder) as entries:
        for entry in entries:
            name = entry.name.lower()
            # Hidden files, and the lock files that office programs keep beside an open one, are no input.
            if name.startswith((".", "~$", "__")) or name.rpartition(".")[0].endswith(RESULT_MARK):
                continue
            found = format_of(name)
            if (found and found.in_folders and (found.read_instance or found.is_stream)) or entry.is_dir():
                names.append(entry.name)
            elif found and found.is_sheet:
                sheets[folder / entry.name] = file_kind(entry.name, walk.reading.columns)
    if _are_an_instance(sheets):
        yield folder_instance(folder, walk.reading)
        return
    skipped = {path.name for path in walk.visited if path.parent == folder.resolve()}
    for name in sorted(names):
        if name not in skipped:
            yield from _from_path(folder / name, walk)


def _are_an_instance(sheets: Mapping[Path, str | None]) -> bool:
    """Whether a folder's CSV files, given with their kinds, are. Rows of Settings may name all the others."""
    settings = (path for path, kind in sheets.items() if kind == "settings")
    return len({*sheets.values()} - {None}) > 1 or (
        len(sheets) > 1 and any(b"=" in read_bytes(path, MOST_TEXT_FILE_BYTES) for path in settings)
    )


def _from_stream(
    stream: BinaryIO, source: str, stem: str, reading: Reading
) -> Iterator[Instance | InputError]:
    """JSON Lines; or, if the first line only opens a document, that one document."""
    encoding = unicode_encoding(stream.peek(4) if isinstance(stream, io.BufferedReader) else b"")
    lines = io.TextIOWrapper(
        stream, encoding, errors="surrogateescape" if encoding == "utf-8-sig" else "replace"
    )
    number, first = 0, True
    try:
        while line := lines.readline(MOST_FILE_BYTES + 1):
            number += 1
            if len(line) > MOST_FILE_BYTES:  # before any copy of it is made
                yield too_large(MOST_FILE_BYTES).within(f"{source}, line {number}")
                return
            if not (text := plain_text(line).strip()):
                continue
            if first and text.startswith("["):
                yield InputError(
                    "is a JSON list; write one instance a line, with no brackets around them", source
                )
                return
            whole = first and not text.endswith("}") and not _is_stream(source)
            first = False
            if whole:
                text = plain_text("\n" * (number - 1) + line + lines.read(MOST_FILE_BYTES + 1))
            place, name = (source, stem) if whole else (f"{source}, line {number}", f"{stem}-{number}")
            try:
                with named(place):
                    if len(text) > MOST_FILE_BYTES:
                        raise too_large(MOST_FILE_BYTES)
                    document = decode(text.encode(errors="surrogateescape"))
                    read = partial(readers.json_text_instance, document, name, reading)
                    yield _noted(read, place, name, reading)
            except InputError as error:
                yield error if whole else _within_a_line(error)
            if len(text) > MOST_FILE_BYTES:
                return
    finally:
        if not stream.closed:
            lines.detach()


def _within_a_line(error: InputError) -> InputError:
    """Its source names the line already."""
    return InputError(
        (m._replace(place="") if m.place == "line 1" else m for m in error.mistakes), error.source
    )
