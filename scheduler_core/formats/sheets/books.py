"""An instance's sheets, from and to a workbook or a folder of CSV files."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.cosplib import reading as cosplib
from scheduler_core.formats.cosplib.parsing import SHEETS, is_cosplib
from scheduler_core.formats.disk import named, read_bytes, write_bytes
from scheduler_core.formats.notes import about, gathered
from scheduler_core.formats.options import Reading
from scheduler_core.formats.sheets.cells import CellBudget, OutputSheet, Sheet, heading
from scheduler_core.formats.sheets.columns import (
    AVAILABILITY,
    COLUMNS,
    RULE_GUIDE,
    headings,
    likely_kind,
    sheet_kind,
    sheet_names,
)
from scheduler_core.formats.sheets.containers.archive import workbook_format
from scheduler_core.formats.sheets.containers.csv_files import csv_bytes, parse_csv
from scheduler_core.formats.sheets.containers.ods import ods_bytes, read_ods
from scheduler_core.formats.sheets.containers.xls import read_xls
from scheduler_core.formats.sheets.containers.xlsx import read_xlsx, xlsx_bytes
from scheduler_core.formats.sheets.infer.meanings import Meanings
from scheduler_core.formats.sheets.infer.sheet_kinds import REQUIRED
from scheduler_core.formats.sheets.outcome import Outcome, outcome_of
from scheduler_core.formats.sheets.writing import sheets_of
from scheduler_core.formats.text import decode_saved, is_unicode
from scheduler_core.formats.understanding import tell_understood
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import MOST_TEXT_FILE_BYTES

WORKBOOKS: dict[str, Callable[[Sequence[OutputSheet]], bytes]] = {".xlsx": xlsx_bytes, ".ods": ods_bytes}


def sheets_in(path: Path, wanted: Callable[[str], bool]) -> list[Sheet]:
    """Every sheet of a workbook of any format, but with rows only in those whose names are `wanted`."""
    data = read_bytes(path)
    return {".xlsx": read_xlsx, ".xls": read_xls, ".ods": read_ods}[workbook_format(data)](data, wanted)


def read(path: Path, reading: Reading) -> Instance:
    """The instance in a workbook, or in a folder with a CSV file for each sheet."""
    found = outcome_in(path, reading)
    return found.told() if isinstance(found, Outcome) else found


def outcome_in(path: Path, reading: Reading) -> Outcome | Instance:
    """What comes of reading it, mistakes and all. A CoSPLib workbook has no mapping, only an instance."""
    meanings = Meanings(reading.columns)
    if path.is_dir():
        return outcome_of(
            _with_the_unnamed(_Folder(path, meanings).sheets, meanings), "file", meanings, reading
        )
    sheets = sheets_in(path, meanings.wants)
    if is_cosplib(sheets) and "lectures" not in [meanings.kind_of(sheet.name) for sheet in sheets]:
        instance = cosplib.instance_from(sheets_in(path, lambda name: heading(name) in SHEETS))
        tell_understood(instance, "a CoSPLib workbook")
        return instance
    if {"Timetable", "List"} <= {sheet.name for sheet in sheets} and not any(sheet.rows for sheet in sheets):
        raise InputError("this is a timetable, not an instance")
    return outcome_of(
        _with_the_unnamed(partial(sheets_in, path), meanings, sheets), "sheet", meanings, reading
    )


def _with_the_unnamed(
    load: Callable[[Callable[[str], bool]], list[Sheet]], meanings: Meanings, named: list[Sheet] | None = None
) -> list[Sheet]:
    """A sheet whose name says nothing may be needed, or be a poll. Any other may well be unreadable."""
    named = named or load(meanings.wants)
    unread = {sheet.name for sheet in named if not meanings.wants(sheet.name)} - {RULE_GUIDE}
    meanings.add_settings(named)
    named = load(meanings.wants) if any(map(meanings.wants, unread)) else named
    if not (unnamed := {name for name in unread if not meanings.kind_of(name)}):
        return named

    def is_wanted(name: str) -> bool:
        return name in unnamed or meanings.wants(name)

    if not {meanings.kind_of(sheet.name) for sheet in named}.issuperset(REQUIRED):
        return load(is_wanted)
    with suppress(InputError), gathered():
        return load(is_wanted)
    return named


class _Folder:
    """Its CSV files, and those of its workbooks that are called like a sheet, as a poll's export may be."""

    def __init__(self, folder: Path, meanings: Meanings) -> None:
        self._meanings, self._budget = meanings, CellBudget()
        self._paths = [path for path in sorted(folder.iterdir()) if path.is_file()]
        self._read: dict[Path, Sheet] = {}

    def _name(self, path: Path) -> str:
        return next(filter(self._meanings.kind_of, sheet_names(path.name)), path.stem)

    def sheets(self, wanted: Callable[[str], bool]) -> list[Sheet]:
        files = {path: self._name(path) for path in self._paths if sheet_names(path.name)}
        fresh = {
            path: Sheet(name, path.name)
            for path, name in files.items()
            if wanted(name) and path not in self._read
        }
        _fill(fresh, self._meanings, self._budget)
        self._read |= fresh
        kinds = {self._meanings.kind_of(name) for name in files.values()} - {AVAILABILITY}
        for path in self._paths:
            kind = self._meanings.kind_of(path.stem) or likely_kind(path.stem)
            is_sheet = (
                kind not in (None, *kinds)
                and path.suffix.lower() in (".xls", *WORKBOOKS)
                and path.stem[0] not in "~."
            )
            if is_sheet and path.stem not in files.values():
                files[path] = path.stem
                if wanted(path.stem) and path not in self._read:
                    self._read[path] = _first_sheet(path)
        return [
            replace(self._read.get(path) or Sheet("", path.name), name=name) for path, name in files.items()
        ]


def _first_sheet(path: Path) -> Sheet:
    try:
        return replace(
            next((s for s in sheets_in(path, lambda _: True) if s.rows), Sheet("", "")), label=path.name
        )
    except InputError as error:
        raise InputError([_in_file(mistake, path.name) for mistake in error.mistakes]) from None


def _fill(sheets: Mapping[Path, Sheet], meanings: Meanings, budget: CellBudget) -> None:
    """Read each file into its sheet."""
    contents, mistakes = {}, list[Mistake]()
    for path in sheets:
        with named(path):
            contents[path] = read_bytes(path, MOST_TEXT_FILE_BYTES)
    legacy = b"\n".join(data for data in contents.values() if not is_unicode(data))
    for path, data in contents.items():
        kind = meanings.kind_of(sheets[path].name)
        headers = [
            word for own in ([kind] if kind in COLUMNS else COLUMNS) for word in headings(COLUMNS[own])
        ]
        try:
            with about(path):
                text = decode_saved(data, legacy)
            parse_csv(text, sheets[path], [*headers, *meanings.headers], budget)
        except InputError as error:
            mistakes += [_in_file(mistake, path.name) for mistake in error.mistakes]
    if mistakes:
        raise InputError(mistakes)


def _in_file(mistake: Mistake, name: str) -> Mistake:
    if mistake.place.startswith(name):
        return mistake
    return mistake._replace(place=f"{name}, {mistake.place}" if mistake.place else name)


def write_sheets(sheets: Sequence[OutputSheet], path: Path) -> None:
    """Write sheets as the workbook that the path names, or else as a folder of CSV files."""
    if path.suffix.lower() in WORKBOOKS:
        write_bytes(path, WORKBOOKS[path.suffix.lower()](sheets))
        return
    existing = {sheet_kind(name): file.name for file in path.glob("*") for name in sheet_names(file.name)[:2]}
    for sheet in sheets:
        name = existing.get(sheet.name.lower(), "")
        name = name if name.lower().endswith(".csv") else f"{sheet.name.lower()}.csv"
        write_bytes(path / name, csv_bytes([sheet.header, *sheet.rows]))


def write(instance: Instance, path: Path) -> None:
    """Write an instance as a workbook, or as a folder of CSV files."""
    write_sheets(sheets_of(instance), path)
