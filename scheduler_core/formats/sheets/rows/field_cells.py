"""The value of a field from its cell and back, by what the field holds."""

from collections.abc import Mapping
from functools import partial
from typing import Any

from scheduler_core.formats.sheets.cells import Cell, folded, trimmed
from scheduler_core.formats.sheets.columns import RENAMED
from scheduler_core.formats.sheets.durations import BLANKS, duration_in
from scheduler_core.formats.sheets.names import ANYTHING, NOTHING, Names
from scheduler_core.formats.sheets.quoting import in_quotes, read_items, write_item, write_text
from scheduler_core.formats.sheets.rows.tables import Record
from scheduler_core.formats.sheets.rows.time_cells import time_cell
from scheduler_core.formats.sheets.values import Locale, as_flag, as_text
from scheduler_core.model.fields import FIELDS, Field

_NO_LIMIT = (*ANYTHING, "unlimited", "no limit")
_IN_MINUTES = ("minutes", "changeover", "step")
_AUDIENCES = ("groups", "track")
"""The fields whose labels are spelt alike. So are all the others: `needs` and `features`."""


class FieldReader:
    """Reads the cells of fields. Labels are declared nowhere, so `Lab` and `lab` become the first one met."""

    def __init__(self, names: Mapping[str, Names]) -> None:
        """`names` has the ids of each list, by the time that a field refers to it."""
        self._names = names
        self._spellings: dict[tuple[bool, str], str] = {}

    def item(self, part: str, record: Record, *but: str) -> dict[str, Any]:
        """The fields that a row of this part's sheet gives, `but` for some, its id and its times."""
        values = {}
        for field in FIELDS[part].values():
            column = RENAMED.get((part, field.name), field.name)
            if column in record.cells and field.holds != "time" and field.name not in ("id", *but):
                values[field.name] = self.value(field, record, column)
        return {name: value for name, value in values.items() if value is not None}

    def value(self, field: Field, record: Record, column: str) -> object:
        """The value in one cell. None leaves the field at its default."""
        locale = record.table.locale
        match field.holds:
            case "ids":
                return record.ids(column, self._names[field.refers_to or ""])
            case "labels":
                return record.read(column, partial(self.labels, field.name))
            case "count":
                return record.read(column, partial(_count, field, locale))
            case "cost":
                return record.read(column, partial(_cost, locale))
            case "flag":
                return record.read(column, as_flag)
            case "text" | "time":
                return record.read(column, self._track if field.name == "track" else as_text)

    def labels(self, field: str, cell: Cell, *, by_commas: bool = True) -> list[str]:
        """The labels in a cell. Commas separate them only where no semicolon does."""
        text = cell if isinstance(cell, str) else as_text(cell)
        by_semicolons = not by_commas or (";" in text.strip('"') and text.count('"') < 2)
        return self._spelt(field, list(read_items(text, ";\n" if by_semicolons else ";,\n")))

    def _track(self, cell: Cell) -> str | None:
        text = trimmed(cell) if isinstance(cell, str) else as_text(cell)
        items = list(read_items(text))
        labels = self._spelt("track", items if len(items) == 1 else [(text, False)])
        return labels[0] if labels else None

    def _spelt(self, field: str, items: list[tuple[str, bool]]) -> list[str]:
        if len(items) == 1 and not items[0][1] and folded(items[0][0]) in NOTHING:
            return []
        return [
            item if literal else self._spellings.setdefault((field in _AUDIENCES, folded(item)), item)
            for item, literal in items
        ]


def _count(field: Field, locale: Locale, cell: Cell) -> float | None:
    if isinstance(cell, str):
        word = folded(cell)
        # A room that holds "any" number of lectures must not be left at its default of one.
        if word in BLANKS or (word in _NO_LIMIT and field.name != "at_once"):
            return None
    if field.name in _IN_MINUTES and (found := duration_in(cell)):
        return found.minutes
    return locale.number(cell, whole=True)


def _cost(locale: Locale, cell: Cell) -> float | None:
    return None if isinstance(cell, str) and folded(cell) in BLANKS else locale.number(cell)


class FieldWriter:
    """Makes the cells that a FieldReader takes for the same values."""

    def __init__(self, names: Mapping[str, Names]) -> None:
        self._names = names
        self._spellings: dict[tuple[bool, str], str] = {}

    def row(self, part: str, item: object) -> dict[str, Cell]:
        """By column, the cells of the fields that an item does not leave at their defaults."""
        return {
            RENAMED.get((part, field.name), field.name): self.cell(field, value)
            for field in FIELDS[part].values()
            if (value := getattr(item, field.name)) != field.default
        }

    def cell(self, field: Field, value: Any) -> Cell:
        """The cell for one value that is not None."""
        match field.holds:
            case "ids":
                return self._names[field.refers_to or ""].write(value)
            case "labels":
                return "; ".join(self._label(field.name, label) for label in value)
            case "count" | "cost":
                number: float = value
                return number
            case "flag":
                return "yes" if value else "no"
            case "time":
                return time_cell(value)
            case "text":
                return self._label(field.name, value) if field.name == "track" else write_text(value)

    def _label(self, field: str, label: str) -> str:
        if write_item(label) != label or folded(label) in NOTHING:
            return in_quotes(label)
        first_met = self._spellings.setdefault((field in _AUDIENCES, folded(label)), label)
        return label if label == first_met else in_quotes(label)
