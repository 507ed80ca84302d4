"""From an instance to sheets that read back as the same instance."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from msgspec.structs import replace

from scheduler_core.errors import InputError, SeminarqError
from scheduler_core.formats.agenda import periods_of
from scheduler_core.formats.cost_tables import table_entries
from scheduler_core.formats.document import version_of
from scheduler_core.formats.sheets.cells import Cell, OutputSheet
from scheduler_core.formats.sheets.columns import COLUMNS, RENAMED, SETTINGS, Column, spoken
from scheduler_core.formats.sheets.names import ANYTHING, Names
from scheduler_core.formats.sheets.quoting import write_item, write_text
from scheduler_core.formats.sheets.rows.field_cells import FieldWriter
from scheduler_core.formats.sheets.times.slot_names import SlotNames
from scheduler_core.formats.sheets.values import Locale
from scheduler_core.model.entities import TABLE_AXES, Lecture, Rule
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import MOST_SHEET_CELLS
from scheduler_core.model.rules import SET_KINDS
from scheduler_core.wording import listed

Row = dict[str, Cell]


def sheets_of(instance: Instance) -> list[OutputSheet]:
    """All the sheets of an instance. Raises SeminarqError if they have no place for one of its fields."""
    entries = sum(int((table.values != 0).sum()) for table in instance.costs.values())
    if entries * len(COLUMNS["costs"]) > MOST_SHEET_CELLS * 0.8:
        raise InputError(
            f"its {entries:,} costs are too many for a spreadsheet, which takes {MOST_SHEET_CELLS:,} "
            "cells; use JSON"
        )
    names = {kind: Names(kind[:-1], list(ids)) for kind, ids in instance.positions.items()}
    names["slots"] = SlotNames(periods_of(instance.slots, instance.timezone), Locale((), None))
    tracks = Names("track", [k.track for k in instance.lectures if k.track is not None])
    writer = FieldWriter(names)
    rows = {
        kind: [
            _lecture_row(item, writer) if isinstance(item, Lecture) else writer.row(kind, item)
            for item in items
        ]
        for kind, items in instance.lists.items()
    }
    _say_what_is_meant(instance, rows["lectures"], names["lecturers"])
    rows["breaks"] = [writer.row("breaks", pause) for pause in instance.breaks]
    rows["rules"] = [_rule_row(rule, writer, tracks) for rule in instance.rules]
    rows["costs"] = list(_cost_rows(instance, names))
    settings = settings_sheet(writer.row("settings", instance), version_of(instance))
    return [*(sheet_of(kind, rows[kind]) for kind in COLUMNS if kind in rows), settings]


def sheet_of(kind: str, rows: Sequence[Mapping[str, Cell]]) -> OutputSheet:
    """One of the sheets in COLUMNS, from rows that give their cells by column."""
    columns = [column for column in COLUMNS[kind] if column.hint]
    _require_columns(kind, {name for row in rows for name in row}, columns)
    header = [column.name for column in columns]
    return OutputSheet(
        kind.title(),
        header,
        [[row.get(name) for name in header] for row in rows],
        hints=[column.hint for column in columns],
        choices={column.name: column.choices for column in columns if column.choices},
    )


def settings_sheet(values: Mapping[str, Cell], version: int) -> OutputSheet:
    """The sheet Settings, without the rows that a reader of this format version would refuse."""
    settings = [setting for setting in SETTINGS if setting.version <= version]
    _require_columns("settings", values, settings)
    values = {**values, "version": version}
    rows = [[setting.name, values.get(setting.name), setting.hint] for setting in settings]
    return OutputSheet("Settings", ["setting", "value", "notes"], rows)


def _require_columns(kind: str, used: Iterable[str], columns: Sequence[Column]) -> None:
    if lost := sorted(set(used) - {column.name for column in columns}):
        raise SeminarqError(f"the sheet {kind.title()} has no place for {listed(lost)}; write JSON or YAML")


def _lecture_row(lecture: Lecture, writer: FieldWriter) -> Row:
    if lecture.track not in lecture.groups:
        return writer.row("lectures", lecture)
    # The column `track` adds its group after the others.
    is_last = lecture.groups.index(lecture.track) == len(lecture.groups) - 1
    row = writer.row("lectures", replace(lecture, groups=lecture.groups[:-1]) if is_last else lecture)
    row["track"] = row.pop(RENAMED["lectures", "track"])
    return row


def _say_what_is_meant(instance: Instance, rows: list[Row], lecturers: Names) -> None:
    """An empty cell among filled ones would be read back on an assumption."""
    anyone = next((word for word in ("anyone", *ANYTHING) if lecturers.find(word) is None), None)
    has_minutes = any(lecture.minutes for lecture in instance.lectures)
    for lecture, row in zip(instance.lectures, rows, strict=True):
        if lecture.lecturers is None and not lecture.no_lecturer:
            row["lecturers"] = anyone
        if has_minutes and not lecture.minutes:
            row["length"] = lecture.length


def _rule_row(rule: Rule, writer: FieldWriter, tracks: Names) -> Row:
    row = writer.row("rules", replace(rule, tracks=None))
    if rule.tracks is not None:
        row["tracks"] = tracks.write(rule.tracks)
    row["rule"] = spoken(rule.rule)
    for kind in SET_KINDS:
        if (name := getattr(rule, kind)) is not None:
            row[kind] = write_text(name)  # it refers to a label, whose spelling is settled
    return row


def _cost_rows(instance: Instance, names: Mapping[str, Names]) -> Iterator[Row]:
    for name, table in instance.costs.items():
        columns = [axis[:-1] for axis in TABLE_AXES[name]]
        entries = table_entries(name, table, instance.lists)
        for ids, cost in entries:
            yield {**dict(zip(columns, map(write_item, ids), strict=True)), "cost": cost}
        if not entries:  # a table of zeros is still a table
            yield {**{axis[:-1]: names[axis].write(()) for axis in TABLE_AXES[name]}, "cost": 0}
