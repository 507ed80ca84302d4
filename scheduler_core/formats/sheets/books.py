"""An instance's sheets, from and to a workbook or a folder of CSV files."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.cosplib import reading as cosplib
from scheduler_core.formats.cosplib.parsing import SHEETS, is_cosplib
from scheduler_core.formats.disk import named, read_bytes, write_bytes
from scheduler_core.formats.notes import about
from scheduler_core.formats.sheets.archive import workbook_format
from scheduler_core.formats.sheets.cells import CellBudget, OutputSheet, Sheet, heading
from scheduler_core.formats.sheets.choosing import REQUIRED
from scheduler_core.formats.sheets.columns import COLUMNS, headings, sheet_kind, sheet_names
from scheduler_core.formats.sheets.csv_files import csv_bytes, parse_csv
from scheduler_core.formats.sheets.meanings import Meanings
from scheduler_core.formats.sheets.ods import ods_bytes, read_ods
from scheduler_core.formats.sheets.reading import instance_from
from scheduler_core.formats.sheets.setting_rows import add_meanings
from scheduler_core.formats.sheets.writing import sheets_of
from scheduler_core.formats.sheets.xls import read_xls
from scheduler_core.formats.sheets.xlsx import read_xlsx, xlsx_bytes
from scheduler_core.formats.text import decode_saved, is_unicode
from scheduler_core.formats.understanding import tell_understood
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import MOST_TEXT_FILE_BYTES

WORKBOOKS: dict[str, Callable[[Sequence[OutputSheet]], bytes]] = {".xlsx": xlsx_bytes, ".ods": ods_bytes}


def sheets_in(path: Path, wanted: Callable[[str], bool]) -> list[Sheet]:
    """Every sheet of a workbook of any format, but with rows only in those whose names are `wanted`."""
    data = read_bytes(path)
    return {".xlsx": read_xlsx, ".xls": read_xls, ".ods": read_ods}[workbook_format(data)](data, wanted)


def read_workbook(path: Path, columns: Mapping[str, str]) -> Instance:
    """The instance in an .xlsx or .ods workbook. `columns` says what its headers and sheet names mean."""
    meanings = Meanings(columns)
    sheets = sheets_in(path, meanings.wants)
    if is_cosplib(sheets) and "lectures" not in [meanings.kind_of(sheet.name) for sheet in sheets]:
        instance = cosplib.instance_from(sheets_in(path, lambda name: heading(name) in SHEETS))
        tell_understood(instance, "a CoSPLib workbook")
        return instance
    if {"Timetable", "List"} <= {sheet.name for sheet in sheets} and not any(sheet.rows for sheet in sheets):
        raise InputError("this is a timetable, not an instance")
    names = [sheet.name for sheet in sheets]
    unread = [name for name in names if not meanings.wants(name)]
    add_meanings(sheets, meanings)
    if wanted := _wanted_too(unread, names, meanings):
        sheets = sheets_in(path, lambda name: name in wanted or meanings.wants(name))
    return instance_from(sheets, "sheet", meanings)


def _wanted_too(unread: Iterable[str], names: Iterable[str], meanings: Meanings) -> set[str]:
    """The unread sheets to which Settings gave a meaning; or all, if one must be found by its header."""
    is_whole = set(map(meanings.kind_of, names)).issuperset(REQUIRED)
    return {name for name in unread if meanings.wants(name) or not (is_whole or meanings.kind_of(name))}


def read_folder(folder: Path, columns: Mapping[str, str]) -> Instance:
    """The instance in a folder with a CSV file for each sheet. `columns` is as for a workbook."""
    meanings, budget = Meanings(columns), CellBudget()
    paths = [path for path in sorted(folder.iterdir()) if sheet_names(path.name) and path.is_file()]

    def name_of(path: Path) -> str:
        return next(filter(meanings.kind_of, sheet_names(path.name)), path.stem)

    first = {path: Sheet(name_of(path), path.name) for path in paths if meanings.wants(name_of(path))}
    _fill(first, meanings, budget)
    add_meanings(first.values(), meanings)
    rest = {path: Sheet(name_of(path), path.name) for path in paths if path not in first}
    wanted = _wanted_too([sheet.name for sheet in rest.values()], map(name_of, paths), meanings)
    _fill({path: sheet for path, sheet in rest.items() if sheet.name in wanted}, meanings, budget)
    return instance_from([*first.values(), *rest.values()], "file", meanings)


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
