"""From sheets to an instance, with all mistakes reported at once, each at its cell."""

import difflib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from scheduler_core.errors import InputError, Mistake, Path
from scheduler_core.formats.document import from_dict
from scheduler_core.formats.notes import note
from scheduler_core.formats.sheets.break_rows import BreakReader
from scheduler_core.formats.sheets.cells import Sheet, heading
from scheduler_core.formats.sheets.columns import COLUMNS, RENAMED, SETTINGS, sheet_kind
from scheduler_core.formats.sheets.cost_rows import CostReader
from scheduler_core.formats.sheets.field_cells import FieldReader
from scheduler_core.formats.sheets.names import Names, SlotNames
from scheduler_core.formats.sheets.rule_rows import RuleReader
from scheduler_core.formats.sheets.slots import read_times, slot_names
from scheduler_core.formats.sheets.steps import Divider
from scheduler_core.formats.sheets.tables import Record, Table, find_header, headings
from scheduler_core.formats.sheets.typos import note_typos
from scheduler_core.formats.sheets.values import as_flag, as_text
from scheduler_core.model.entities import ENTITIES
from scheduler_core.model.fields import FIELDS, Field
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import MOST_SHEET_CELLS
from scheduler_core.model.validation import size_mistakes
from scheduler_core.wording import listed, unknown

_SETTING_FIELDS = {**FIELDS["settings"], "version": Field("version", "count", 1)}
_STEP = Field("step", "count", None)
_MAY_BE_NOTES = {"rules": "'rule' and 'each'", "breaks": "'title' and 'start'"}
"""Sheets whose names meant nothing in format version 1, and columns by which they are known."""
_SETTING_NAMES = {word: setting.name for setting in SETTINGS for word in headings([setting])}


def instance_from(sheets: Sequence[Sheet], what: str) -> Instance:
    """The instance in these sheets. `what` is the word for one of them: sheet or file."""
    return _InstanceReader(sheets, what).instance()


class _InstanceReader:
    def __init__(self, sheets: Sequence[Sheet], what: str) -> None:
        self._mistakes: list[Mistake] = []
        self._headless = False
        self._setting_places: dict[Path, str] = {}
        self._document: dict[str, Any] = {}
        self._names: dict[str, Names] = {}
        self._fields = FieldReader(self._names)
        self._rules: RuleReader | None = None
        self._breaks: BreakReader | None = None
        self._slots: SlotNames
        self._in_several_tracks: list[str] = []
        self._sheets = self._chosen(sheets, what)
        if "settings" in self._sheets:
            self._read_settings(self._sheets["settings"])
        self._version = self._document.get("version", 1)
        self._tables = {
            kind: Table(sheet, COLUMNS[kind], self._mistakes, self._version)
            for kind, sheet in self._sheets.items()
            if kind != "settings"
        }
        self._records = {kind: self._records_of(kind) for kind in ENTITIES}

    def _chosen(self, sheets: Sequence[Sheet], what: str) -> dict[str, Sheet]:
        chosen: dict[str, Sheet] = {}
        for sheet in sheets:
            kind = sheet_kind(sheet.name)
            if kind in _MAY_BE_NOTES and sheet.rows and len(find_header(sheet, COLUMNS[kind])[1]) < 2:
                note(f"{sheet.label}: has no header such as {_MAY_BE_NOTES[kind]}, so it is taken as notes")
            elif kind and chosen.setdefault(kind, sheet) is not sheet:
                cause = f"holds the {kind}, and so does {chosen[kind].label}"
                self._mistakes.append(Mistake(cause, place=sheet.label))
        others = {heading(sheet.name): sheet for sheet in sheets if not sheet_kind(sheet.name)}
        for kind in COLUMNS:
            if kind in chosen:
                if kind not in ENTITIES and not chosen[kind].rows:
                    note(f"{chosen[kind].label}: is empty")
            elif near := difflib.get_close_matches(kind, others, 1, 0.8):
                label, question = others[near[0]].label, f"did you mean {kind.title()!r}?"
                if kind in _MAY_BE_NOTES:  # a sheet Roles is no mistake
                    note(f"{label}: is not used; {question}")
                else:
                    self._mistakes.append(Mistake(f"unknown {what}; {question}", place=label))
            elif kind in ENTITIES:
                cause = f"there is no {what} {kind.title()!r}; `seminarq template` shows what is needed"
                self._mistakes.append(Mistake(cause))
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
        for kind, records in self._records.items():
            self._document[kind] = [{"id": self._id(record)} for record in records]
            self._names[kind] = Names(kind[:-1], [item["id"] for item in self._document[kind]])
        for kind, records in list(self._records.items()):
            for item, record in zip(self._document[kind], records, strict=True):
                item |= self._item(kind, record)
            if kind == "slots":
                self._read_time()
        self._note_tracks()
        self._read_rules()
        self._read_costs()
        try:
            instance = from_dict(self._document)
        except InputError as error:
            self._mistakes += error.mistakes
        if self._mistakes:
            raise InputError(self._placed(self._mistakes))
        note_typos(instance)
        return instance

    def _read_time(self) -> None:
        """Read the rows' times and the breaks, and put in place of each row with a step its slots."""
        table, zone = self._tables["slots"], self._document.get("timezone")
        records, items = self._records["slots"], self._document["slots"]
        dated = read_times(table, records, items)
        self._breaks = BreakReader(names := slot_names(items, zone, table.locale, {}, dated=dated))
        self._breaks.read(self._rows_of("breaks", "title"))
        if table.is_filled("step"):
            divider, rows = Divider(self._breaks.breaks, zone), dict[str, list[str]]()
            self._records["slots"], self._document["slots"] = [], []
            for record, item in zip(records, items, strict=True):
                step = self._fields.value(_STEP, record, "step")
                slots = divider.slots(item, step, record) if isinstance(step, int) else [item]
                if isinstance(step, float):
                    record.fault("step", f"must be a whole number, not {step}")
                if slots != [item]:
                    rows.setdefault(item["id"], []).extend(slot["id"] for slot in slots)
                elif step is not None or record.faults:
                    dated = False
                self._records["slots"] += [record] * len(slots)
                self._document["slots"] += slots
            names = slot_names(self._document["slots"], zone, table.locale, rows, dated=dated)
        self._names["slots"] = self._slots = names
        if dated:  # else they would only echo the mistake in the slots
            self._document["breaks"] = self._breaks.breaks

    def _placed(self, mistakes: Iterable[Mistake]) -> list[Mistake]:
        """In the order in which their user will meet them: by sheet, row and column."""
        labels = {self._sheets[kind].label: n for n, kind in enumerate(COLUMNS) if kind in self._sheets}

        def order(mistake: Mistake) -> tuple[int, int, str]:
            label, _, cell = mistake.place.partition(", row ")
            row, _, column = cell.partition(", column ")
            return labels.get(label, -1), int(row) if row.isdecimal() else 0, column.rjust(3)

        placed = (mistake._replace(place=mistake.place or self._place(mistake.path)) for mistake in mistakes)
        # A row that stands for many slots or breaks has one mistake, however many of them show it.
        first: dict[tuple[object, ...], Mistake] = {}
        for number, mistake in enumerate(placed):
            is_time = len(mistake.path) > 2 and mistake.path[0] in ("slots", "breaks")
            first.setdefault((mistake.place, mistake.path[2]) if is_time else (number,), mistake)
        return sorted(first.values(), key=order)

    def _place(self, path: Path) -> str:
        """The sheet or cell that a path of the JSON form came from."""
        if not path or path in self._setting_places:
            return self._setting_places.get(path, "")
        kind = str(path[0])
        if len(path) == 1 or kind == "costs":
            return self._sheets[kind].label if kind in self._sheets else ""
        if kind == "rules" and self._rules:
            return self._rules.place(path)
        if kind == "breaks" and self._breaks:
            return self._breaks.place(path)
        record = self._records[kind][int(path[1])]
        field = str(path[2]) if len(path) > 2 else "id"
        column = RENAMED.get((kind, field), field)
        return record.place(column if column in record.cells else field)

    @staticmethod
    def _id(record: Record) -> str:
        if "id" not in record.cells:
            record.fault("id", "the id is missing")
        return record.read("id", as_text) or f"(row {record.row})"

    def _read_settings(self, sheet: Sheet) -> None:
        table = Table(sheet, COLUMNS["settings"], self._mistakes)
        if len(table.columns) < 2:  # two bare columns, under a title at most
            rows = [
                (number, cells) for number, cells in sheet.rows if len(cells) > 1 and cells[1] is not None
            ]
            headed = Sheet("", sheet.label, [(0, ["setting", "value"]), *rows])
            table = Table(headed, COLUMNS["settings"], self._mistakes)
        known = [setting.name for setting in SETTINGS]
        for record in table:
            word = heading(record.read("setting", as_text) or "")
            if "setting" not in record.cells:
                record.fault("setting", f"the value has no setting; expected {listed(known, 12, 'or')}")
            elif (name := _SETTING_NAMES.get(word)) is None:
                record.fault("setting", unknown("setting", word, known))
            elif (name,) in self._setting_places:
                record.fault("setting", f"{name} is given twice")
            else:
                self._setting_places[name,] = record.place("value")
                if (value := self._fields.value(_SETTING_FIELDS[name], record, "value")) is not None:
                    self._document[name] = value

    def _item(self, kind: str, record: Record) -> dict[str, Any]:
        item = self._fields.item(kind, record)
        if "co_lecturers" in record.cells:
            item.setdefault("co_lecturers", self._names["lecturers"].ids)  # the cell says "all"
        if item.get("no_lecturer") and item.get("lecturers") == []:
            del item["lecturers"]  # the cell says "nobody", which is no contradiction
        if "track" in record.cells:
            self._add_tracks(item, record)
        if item.get("slots") and (item.get("minutes") or item.get("length")):
            self._lengthen_pins(item, record)
        if "unavailable" in record.cells:
            slots = self._names["slots"]
            barred = record.ids("unavailable", slots)
            if barred != []:
                field = "slots" if kind == "lectures" else "available"
                gone = set(slots.ids if barred is None else barred)
                item[field] = [slot for slot in item.get(field, slots.ids) if slot not in gone]
        return item

    def _lengthen_pins(self, lecture: dict[str, Any], record: Record) -> None:
        """`Thu 9:00` is when a lecture starts, and not the one step that it would have to fit into."""
        covered = set(lecture["slots"])
        with suppress(ValueError):  # reported when the cell was read
            for first in self._slots.starts_in(record.cells["slots"]):
                covered |= set(self._slots.covered(first, lecture.get("length", 1), lecture.get("minutes")))
        if len(covered) > len(set(lecture["slots"])):
            lecture["slots"] = [name for name in self._slots.ids if name in covered]

    def _add_tracks(self, lecture: dict[str, Any], record: Record) -> None:
        """Each name under `track` is a group. The first is also the label, unless `track_label` gives one."""
        if tracks := record.read("track", partial(self._fields.labels, "track")):
            groups = lecture.get("groups", [])
            lecture["groups"] = groups + [track for track in tracks if track not in groups]
            if len(tracks) > 1 and "track" not in lecture:
                self._in_several_tracks.append(str(record.row))
            lecture.setdefault("track", tracks[0])

    def _note_tracks(self) -> None:
        table = self._tables["lectures"]
        if rows := self._in_several_tracks:
            table.note(
                f"several tracks are given in row {listed(rows)}; each is a group, and rules take the "
                "first as the lecture's track, unless 'track_label' names another"
            )
        if self._version < 2 and table.is_filled("track") and table.is_filled("groups"):
            table.note(
                "lectures of one 'track' never overlap, like those of a group; if they may, head that column "
                "'track_label'"
            )

    def _plenaries(self) -> set[str]:
        """Put the plenary lectures into every group: each audience is there, so none is idle meanwhile."""
        lectures, plenaries = self._document["lectures"], set()
        groups = list(dict.fromkeys(group for lecture in lectures for group in lecture.get("groups", ())))
        for lecture, record in zip(lectures, self._records["lectures"], strict=True):
            if record.read("plenary", as_flag):
                plenaries.add(lecture["id"])
                if len(plenaries) * len(groups) > MOST_SHEET_CELLS:
                    cause = f"makes the groups list more lectures than the limit of {MOST_SHEET_CELLS:,}"
                    raise InputError([Mistake(cause, place=record.place("plenary"))])
                lecture["groups"] = groups
        return plenaries

    def _read_rules(self) -> None:
        lectures, plenaries = self._document["lectures"], self._plenaries()
        self._rules = RuleReader(self._names, lectures, self._slots.day_count)
        for record in self._rows_of("rules", "rule"):
            self._rules.read_row(record)
        for lecture, record in zip(lectures, self._records["lectures"], strict=True):
            self._rules.read_after(lecture["id"], record)
            if lecture["id"] in plenaries:
                self._rules.add_plenary(lecture["id"], record)
        self._document["rules"] = self._rules.rules

    def _read_costs(self) -> None:
        reader = CostReader(self._names)
        for record in self._rows_of("costs", "cost"):
            reader.read_row(record)
        self._document["costs"] = reader.costs

    def _rows_of(self, kind: str, required: str) -> Iterable[Record]:
        """The records of an optional sheet, which must have the column `required` unless it is empty."""
        table = self._tables.get(kind)
        if table is None or not table.sheet.rows:
            return ()
        if required not in table.columns:
            self._mistakes.append(Mistake(f"has no column headed {required!r}", place=table.sheet.label))
            return ()
        return table
