"""From sheets to an instance, with all mistakes reported at once, each at its cell."""

import difflib
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import product
from math import prod
from typing import Any

from scheduler_core.errors import InputError, Mistake, Path
from scheduler_core.formats.agenda import periods_of
from scheduler_core.formats.document import from_dict
from scheduler_core.formats.notes import note
from scheduler_core.formats.sheets.cells import Cell, Sheet, folded, heading
from scheduler_core.formats.sheets.columns import COLUMNS, SETTINGS, sheet_kind
from scheduler_core.formats.sheets.names import ANYTHING, NOTHING, Names, SlotNames
from scheduler_core.formats.sheets.quoting import read_items
from scheduler_core.formats.sheets.slots import SlotTimes
from scheduler_core.formats.sheets.tables import Record, Table
from scheduler_core.formats.sheets.typos import note_typos
from scheduler_core.formats.sheets.values import Locale, as_text
from scheduler_core.model.clock import time_mistakes
from scheduler_core.model.entities import ENTITIES, TABLE_AXES, Slot
from scheduler_core.model.fields import REFERENCES
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import MOST_SHEET_CELLS
from scheduler_core.model.validation import cost_fault, size_mistakes
from scheduler_core.wording import listed, quoted, unknown

_COUNTS = ("capacity", "max_lectures", "audience", "length")
_LABEL_LISTS = ("features", "needs", "groups")
_TABLE_BY_AXES = {frozenset(axes): name for name, axes in TABLE_AXES.items()}
_NO_LIMIT = (*ANYTHING, *NOTHING[3:], "unlimited", "no limit", "n/a")


def instance_from(sheets: Sequence[Sheet], what: str) -> Instance:
    """`what` is the word for one of them: sheet or file."""
    return _InstanceReader(sheets, what).instance()


class _InstanceReader:
    def __init__(self, sheets: Sequence[Sheet], what: str) -> None:
        self._mistakes: list[Mistake] = []
        self._headless = False
        self._places: dict[Path, str] = {}
        self._tables = {
            kind: Table(sheet, COLUMNS[kind], self._mistakes)
            for kind, sheet in self._chosen(sheets, what).items()
        }
        self._records = {kind: self._records_of(kind) for kind in ENTITIES}
        self._document: dict[str, Any] = {}
        self._names: dict[str, Names] = {}
        self._labels: dict[tuple[bool, str], str] = {}

    def _chosen(self, sheets: Sequence[Sheet], what: str) -> dict[str, Sheet]:
        chosen: dict[str, Sheet] = {}
        for sheet in sheets:
            if (kind := sheet_kind(sheet.name)) and chosen.setdefault(kind, sheet) is not sheet:
                self._mistakes.append(
                    Mistake(f"holds the {kind}, and so does {chosen[kind].label}", place=sheet.label)
                )
        others = {heading(sheet.name): sheet for sheet in sheets if not sheet_kind(sheet.name)}
        for kind in COLUMNS:
            if kind in chosen:
                if kind not in ENTITIES and not chosen[kind].rows:
                    note(f"{chosen[kind].label}: is empty")
                continue
            if near := difflib.get_close_matches(kind, others, 1, 0.8):
                self._mistakes.append(
                    Mistake(f"unknown {what}; did you mean {kind.title()!r}?", place=others[near[0]].label)
                )
            elif kind in ENTITIES:
                self._mistakes.append(
                    Mistake(f"there is no {what} {kind.title()!r}; `seminarq template` shows what is needed")
                )
        if not ENTITIES.keys() <= chosen.keys():
            raise InputError(self._mistakes)
        return chosen

    def _records_of(self, kind: str) -> list[Record]:
        table = self._tables[kind]
        if "id" not in table.columns and "title" in table.columns:
            table.columns["id"] = table.columns["title"]
        cause = "has no column headed 'id'" if table.sheet.rows else "is empty"
        if "id" in table.columns:
            if not (records := list(table)) or any("id" in record.cells for record in records):
                return records
            cause = "the column 'id' is empty"
        place = table.sheet.place(table.header_row) if table.header_row else table.sheet.label
        self._mistakes.append(Mistake(cause, place=place))
        self._headless = True
        return []

    def instance(self) -> Instance:
        self._mistakes += size_mistakes({kind: len(records) for kind, records in self._records.items()})
        if self._headless or any(not mistake.place for mistake in self._mistakes):
            raise InputError(self._placed(self._mistakes))  # every reference to that sheet would be wrong too
        self._read_settings()
        for kind, records in self._records.items():
            self._document[kind] = [{"id": self._id(record)} for record in records]
            self._names[kind] = Names(kind[:-1], [item["id"] for item in self._document[kind]])
        self._read_slots()
        for kind in REFERENCES:
            for item, record in zip(self._document[kind], self._records[kind], strict=True):
                item |= self._fields(kind, record)
        if "costs" in self._tables:
            self._read_costs(self._tables["costs"])
        try:
            instance = from_dict(self._document)
        except InputError as error:
            self._mistakes += error.mistakes
        if self._mistakes:
            raise InputError(self._placed(self._mistakes))
        note_typos(instance)
        return instance

    def _placed(self, mistakes: Iterable[Mistake]) -> list[Mistake]:
        """In the order in which their user will meet them: by sheet, row and column."""
        labels = {self._tables[kind].sheet.label: n for n, kind in enumerate(COLUMNS) if kind in self._tables}

        def order(mistake: Mistake) -> tuple[int, int, str]:
            label, _, cell = mistake.place.partition(", row ")
            row, _, column = cell.partition(", column ")
            return labels.get(label, -1), int(row) if row.isdecimal() else 0, column.rjust(3)

        return sorted(self._at_cells(mistakes), key=order)

    def _at_cells(self, mistakes: Iterable[Mistake]) -> Iterable[Mistake]:
        for mistake in mistakes:
            place = mistake.place or self._places.get(mistake.path, "")
            if not place and mistake.path and (kind := str(mistake.path[0])) in self._records:
                place = self._tables[kind].sheet.label
                if len(mistake.path) > 1:
                    place = self._records[kind][int(mistake.path[1])].place(str((*mistake.path, "id")[2]))
            yield mistake._replace(place=place)

    @staticmethod
    def _id(record: Record) -> str:
        if "id" not in record.cells:
            record.fault("id", "the id is missing")
        return record.read("id", as_text) or f"(row {record.row})"

    def _read_settings(self) -> None:
        if (table := self._tables.get("settings")) is None:
            return
        if len(table.columns) < 2:  # two bare columns, under a title at most
            rows = [row for row in table.sheet.rows if len(row[1]) > 1 and row[1][1] is not None]
            table = Table(
                Sheet("", table.sheet.label, [(0, ["setting", "value"]), *rows]),
                COLUMNS["settings"],
                self._mistakes,
            )
        for record in table:
            name = heading(record.read("setting", as_text) or "").replace("time_zone", "timezone")
            if "setting" not in record.cells:
                record.fault(
                    "setting", f"the value has no setting; expected {listed(list(SETTINGS), joiner='or')}"
                )
            elif name not in SETTINGS:
                record.fault("setting", unknown("setting", name, SETTINGS))
            elif (name,) in self._places:
                record.fault("setting", f"{name} is given twice")
            else:
                self._places[name,] = record.place("value")
                readers: dict[str, Callable[[Cell], object]] = {
                    "name": as_text,
                    "timezone": as_text,
                    "mismatch_cost": table.locale.number,
                }
                if (
                    value := record.read("value", readers.get(name, partial(_count, table.locale)))
                ) is not None:
                    self._document[name] = value

    def _read_slots(self) -> None:
        times, items = SlotTimes(), self._document["slots"]
        for item, record in zip(items, self._records["slots"], strict=True):
            item["start"], item["end"] = times.read(record)
            item["block"] = record.read("block", as_text)
        slots, zone = [Slot(**item) for item in items], self._document.get("timezone")
        if any(time_mistakes(slots, zone)):
            # They are reported with the rest. Meanwhile the wall clock will do to tell the days.
            slots, zone = (
                [Slot(s.id, s.start and s.start[:16], s.end and s.end[:16], s.block) for s in slots],
                None,
            )
        try:
            periods, dated = periods_of(slots, zone), times.complete
        except (ValueError, TypeError):
            periods, dated = periods_of([Slot(slot.id) for slot in slots], None), False
        self._names["slots"] = SlotNames(periods, self._tables["slots"].locale, dated=dated)

    def _fields(self, kind: str, record: Record) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        for column in record.cells:
            if column in _COUNTS:
                fields[column] = record.read(column, partial(_count, record.table.locale))
            elif column in _LABEL_LISTS:
                fields[column] = record.read(column, partial(self._label_list, column == "groups"))
            elif column in REFERENCES[kind]:
                fields[column] = record.ids(column, self._names[REFERENCES[kind][column]])
            elif column == "title":
                fields[column] = record.read(column, as_text)
        if "co_lecturers" in fields and fields["co_lecturers"] is None:
            fields["co_lecturers"] = self._names["lecturers"].ids
        if "unavailable" in record.cells:
            slots, column = self._names["slots"], "slots" if kind == "lectures" else "available"
            barred = record.ids("unavailable", slots)
            if barred != []:
                allowed, gone = fields.get(column), set(slots.ids if barred is None else barred)
                fields[column] = [
                    slot for slot in (slots.ids if allowed is None else allowed) if slot not in gone
                ]
        return {name: value for name, value in fields.items() if value is not None}

    def _label_list(self, groups: bool, cell: Cell) -> list[str]:
        """Labels are not declared anywhere, so `Projector` and `projector` become the first one met."""
        text = cell if isinstance(cell, str) else as_text(cell)
        items = list(read_items(text, ";\n" if ";" in text.strip('"') and text.count('"') < 2 else ";,\n"))
        if len(items) == 1 and not items[0][1] and folded(items[0][0]) in NOTHING:
            return []
        return [
            item if literal else self._labels.setdefault((groups, folded(item)), item)
            for item, literal in items
        ]

    def _read_costs(self, table: Table) -> None:
        if "cost" not in table.columns:
            if table.sheet.rows:
                self._mistakes.append(Mistake("has no column headed 'cost'", place=table.sheet.label))
            return
        costs = self._document["costs"] = {}
        given: dict[tuple[str, ...], int] = {}
        for record in table:
            axes = frozenset(f"{column}s" for column in record.cells if column != "cost")
            cost = record.read("cost", table.locale.number)
            if axes not in _TABLE_BY_AXES:
                pairs = [
                    " and ".join(axis[:-1] for axis in axes) for axes in TABLE_AXES.values() if len(axes) == 2
                ]
                record.fault("", f"a cost is for {listed(pairs, joiner='or')}, or for all four")
            elif fault := "the cost is missing" if "cost" not in record.cells else cost_fault(cost or 0):
                record.fault("cost", fault)
            else:
                self._add_cost(record, _TABLE_BY_AXES[axes], cost, costs, given)

    def _add_cost(
        self,
        record: Record,
        name: str,
        cost: float | None,
        costs: dict[str, Any],
        given: dict[tuple[str, ...], int],
    ) -> None:
        choices: list[Sequence[str]] = []
        for axis in TABLE_AXES[name]:
            named = record.ids(axis[:-1], self._names[axis])
            choices.append(self._names[axis].ids if named is None else list(dict.fromkeys(named)))
        if len(given) + prod(map(len, choices)) > MOST_SHEET_CELLS:
            raise InputError(
                [Mistake(f"makes more costs than the limit of {MOST_SHEET_CELLS:,}", place=record.place(""))]
            )
        root = costs.setdefault(name, {})
        for ids in product(*choices):
            if (earlier := given.setdefault((name, *ids), record.row)) != record.row:
                record.fault(
                    "cost", f"row {earlier} already gives a cost for {listed([quoted(one) for one in ids])}"
                )
                return
            node = root
            for key in ids[:-1]:
                node = node.setdefault(key, {})
            node[ids[-1]] = cost


def _count(locale: Locale, cell: Cell) -> float | None:
    return None if isinstance(cell, str) and folded(cell) in _NO_LIMIT else locale.number(cell, whole=True)
