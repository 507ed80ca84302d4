"""From an instance to sheets that read back as the same instance."""

from collections.abc import Iterator, Mapping, Sequence

from scheduler_core.errors import InputError
from scheduler_core.formats.agenda import periods_of
from scheduler_core.formats.cost_tables import table_entries
from scheduler_core.formats.document import INSTANCE_VERSION
from scheduler_core.formats.sheets.cells import Cell, OutputSheet, folded
from scheduler_core.formats.sheets.columns import COLUMNS, SETTINGS
from scheduler_core.formats.sheets.names import NOTHING, Names, SlotNames
from scheduler_core.formats.sheets.quoting import in_quotes, write_item, write_text
from scheduler_core.formats.sheets.slots import time_cell
from scheduler_core.formats.sheets.values import Locale
from scheduler_core.model.entities import TABLE_AXES, Entity
from scheduler_core.model.fields import REFERENCES
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import MOST_SHEET_CELLS


def sheets_of(instance: Instance) -> list[OutputSheet]:
    entries = sum(int((table.values != 0).sum()) for table in instance.costs.values())
    if entries * len(COLUMNS["costs"]) > MOST_SHEET_CELLS * 0.8:
        raise InputError(
            f"its {entries:,} costs are too many for a spreadsheet, which takes {MOST_SHEET_CELLS:,} "
            "cells; use JSON"
        )
    writer = _Writer(instance)
    rows = {kind: [writer.row(kind, item) for item in items] for kind, items in instance.lists.items()}
    sheets = [sheet_of(kind, items) for kind, items in {**rows, "costs": list(writer.costs())}.items()]
    values = {name: getattr(instance, name, INSTANCE_VERSION) for name in SETTINGS}
    return [
        *sheets,
        settings_sheet({k: write_text(v) if isinstance(v, str) else v for k, v in values.items()}),
    ]


def sheet_of(kind: str, rows: Sequence[Mapping[str, Cell]]) -> OutputSheet:
    columns = [column for column in COLUMNS[kind] if column.hint]
    header = [column.name for column in columns]
    return OutputSheet(
        kind.title(), header, [[row.get(name) for name in header] for row in rows], [c.hint for c in columns]
    )


def settings_sheet(values: Mapping[str, Cell]) -> OutputSheet:
    return OutputSheet(
        "Settings",
        ["setting", "value", "notes"],
        [[name, values.get(name), hint] for name, hint in SETTINGS.items()],
    )


class _Writer:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._names = {kind: Names(kind[:-1], list(ids)) for kind, ids in instance.positions.items()}
        periods = periods_of(instance.slots, instance.timezone)
        self._names["slots"] = SlotNames(periods, Locale((), None))
        self._spellings: dict[tuple[bool, str], str] = {}

    def row(self, kind: str, item: Entity) -> dict[str, Cell]:
        row: dict[str, Cell] = {}
        for field in item.__struct_fields__:
            value = getattr(item, field)
            if value is None or (field, value) in (("length", 1), ("co_lecturers", ())):
                continue
            if field in REFERENCES.get(kind, ()):
                row[field] = self._names[REFERENCES[kind][field]].write(value)
            elif isinstance(value, tuple):
                row[field] = "; ".join(self._label(field == "groups", label) for label in value) or None
            elif field in ("start", "end"):
                row[field] = time_cell(value)
            else:
                row[field] = write_text(value) if isinstance(value, str) else value
        return row

    def _label(self, group: bool, label: str) -> str:
        plain = write_item(label) == label and folded(label) not in NOTHING
        return (
            label
            if plain and self._spellings.setdefault((group, folded(label)), label) == label
            else in_quotes(label)
        )

    def costs(self) -> Iterator[dict[str, Cell]]:
        for name, table in self._instance.costs.items():
            columns = [axis[:-1] for axis in TABLE_AXES[name]]
            entries = table_entries(name, table, self._instance.lists)
            for ids, cost in entries:
                yield {**dict(zip(columns, map(write_item, ids), strict=True)), "cost": cost}
            if not entries:  # a table of zeros is still a table
                yield {**{axis[:-1]: self._names[axis].write(()) for axis in TABLE_AXES[name]}, "cost": 0}
