"""From sheets to an instance, with all mistakes reported at once, each at its cell."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

from scheduler_core.errors import InputError, Mistake, Path
from scheduler_core.formats.document import from_dict
from scheduler_core.formats.notes import gathered, summarise, tell, warn
from scheduler_core.formats.sheets import availability, exports
from scheduler_core.formats.sheets.break_rows import BreakReader
from scheduler_core.formats.sheets.cells import Sheet, heading
from scheduler_core.formats.sheets.choosing import choose
from scheduler_core.formats.sheets.columns import AVAILABILITY, COLUMNS, RENAMED, columns_of
from scheduler_core.formats.sheets.cost_rows import CostReader
from scheduler_core.formats.sheets.field_cells import FieldReader
from scheduler_core.formats.sheets.former_notes import FormerNotes, former_notes, is_first_shape
from scheduler_core.formats.sheets.ids import name_slots, written_id
from scheduler_core.formats.sheets.lecture_rows import LectureReader
from scheduler_core.formats.sheets.marks import Barred, Grid, Time
from scheduler_core.formats.sheets.meanings import UNUSED, Meanings, flag
from scheduler_core.formats.sheets.names import Names
from scheduler_core.formats.sheets.other_columns import settle_others
from scheduler_core.formats.sheets.quoting import without_addresses
from scheduler_core.formats.sheets.rule_rows import RuleReader
from scheduler_core.formats.sheets.setting_rows import read_settings, settings_table
from scheduler_core.formats.sheets.slot_names import SlotNames
from scheduler_core.formats.sheets.slots import read_times, settle_hours, slot_names
from scheduler_core.formats.sheets.steps import Divider
from scheduler_core.formats.sheets.tables import Record, Table
from scheduler_core.formats.sheets.typos import nearest, note_typos
from scheduler_core.formats.understanding import tell_understood
from scheduler_core.model.entities import ENTITIES
from scheduler_core.model.fields import Field
from scheduler_core.model.instance import Instance
from scheduler_core.model.notes import Note
from scheduler_core.model.validation import size_mistakes
from scheduler_core.wording import listed

_STEP = Field("step", "count", None)
_INSTEAD_OF_ID = {"slots": "start", "lectures": "title"}


def instance_from(sheets: Sequence[Sheet], what: str, meanings: Meanings) -> Instance:
    """The instance in these sheets. `what` is the word for one of them: sheet or file."""
    said: list[Note] = []
    try:
        with gathered() as said:
            reader, instance = _read(sheets, what, meanings, said)
    finally:
        tell(said)
    reader.tell(instance)
    return instance


def _read(
    sheets: Sequence[Sheet], what: str, meanings: Meanings, said: list[Note]
) -> tuple["_InstanceReader", Instance]:
    """Once more without what was notes to format version 1, if that is at fault. `said` gathers the notes."""
    reader = _InstanceReader(sheets, what, meanings)
    try:
        return reader, reader.instance()
    except InputError as error:
        if not (passed_over := reader.former_notes(error.mistakes)):
            raise
    said[:] = [
        Note(kind="warning", code="sheet", message=without_addresses(one.warning)) for one in passed_over
    ]
    for one in passed_over:
        meanings.add(one.name, UNUSED)
    reader = _InstanceReader(sheets, what, meanings)
    return reader, reader.instance()


class _InstanceReader:
    def __init__(self, sheets: Sequence[Sheet], what: str, meanings: Meanings) -> None:
        self._mistakes: list[Mistake] = []
        self._headless = False
        self._places: dict[Path, str] = {}
        """Of the settings, and of the people whom only the lectures name."""
        self._document: dict[str, Any] = {}
        self._names: dict[str, Names] = {}
        self._fields = FieldReader(self._names)
        self._rules: RuleReader | None = None
        self._breaks: BreakReader | None = None
        self._slots: SlotNames
        self._all_sheets, self._meanings = sheets, meanings
        self._sheets = choose(sheets, meanings, what, self._mistakes)
        self._tables = {
            kind: settings_table(sheet, meanings, self._mistakes)
            if kind == "settings"
            else Table(sheet, columns_of(kind), self._mistakes, meanings)
            for kind in COLUMNS
            if (sheet := self._sheets.get(kind))
        }
        if "settings" in self._tables:
            self._document |= read_settings(self._tables["settings"], self._places)
        self._records = {kind: self._records_of(kind) for kind in ("slots", "rooms", "lecturers")}
        for kind in ("rooms", "lecturers"):
            self._document[kind] = [{"id": written_id(record)} for record in self._records[kind]]
            self._names[kind] = Names(kind[:-1], [item["id"] for item in self._document[kind]])
        people = self._names["lecturers"] if "lecturers" in self._tables else None
        self._lectures = LectureReader(self._tables["lectures"], people, self._document.get("version"))
        self._is_first_version = self._document.get("version", 1) == 1 and is_first_shape(self._tables)
        if self._is_first_version:
            exports.keep_refused(self._tables["lectures"])
        self._records["lectures"] = self._records_of("lectures")
        if self._lectures.lacks_people and self._records["lectures"]:
            cause = f"has no column of speakers, and there is no {what} 'Lecturers'"
            self._lacks(self._tables["lectures"], cause, "speakers")

    def _records_of(self, kind: str) -> list[Record]:
        if (table := self._tables.get(kind)) is None:
            return []
        if kind == "lecturers":
            exports.prefer_names(table, self._tables["lectures"])
            exports.join_names(table, "id")
        elif kind == "slots":
            settle_hours(table)
        instead = _INSTEAD_OF_ID.get(kind, "id")
        if (
            instead != "id"
            and "id" in table.columns
            and not table.is_filled("id")
            and table.is_filled(instead)
        ):
            table.settled.add(table.release("id"))
        if not table.sheet.rows:
            self._lacks(table, "is empty")
        elif not table.columns.keys() & {"id", instead}:
            cause = (
                f"has no column headed {listed(list(map(repr, dict.fromkeys(['id', instead]))), joiner='or')}"
            )
            self._lacks(table, cause, instead)
        elif "id" in table.columns and table.records and not any("id" in record.cells for record in table):
            self._lacks(table, "the column 'id' is empty")
        else:
            return list(exports.accepted(table))
        return []

    def _lacks(self, table: Table, cause: str, meaning: str = "") -> None:
        """Record that a sheet cannot be read at all, and how to say which column has this `meaning`."""
        if meaning:
            texts = [cell for _, cells in table.sheet.rows[:1] for cell in cells if isinstance(cell, str)]
            example = next((text for text in texts if nearest(heading(text), [meaning])), "HEADER")
            cause += f"; if one has another header, add {flag(example, meaning)}"
        place = table.sheet.place(table.header_row) if table.header_row else table.sheet.label
        self._mistakes.append(Mistake(cause, place=place))
        self._headless = True

    def instance(self) -> Instance:
        too_many = list(size_mistakes({kind: len(self._records[kind]) for kind in ENTITIES}))
        self._mistakes += too_many
        if self._headless or too_many:  # every reference to that sheet would be wrong too
            self._judge_columns()
            raise InputError(self._placed(self._mistakes))
        self._read_time()
        self._read_people_and_lectures()
        self._read_lists()
        self._read_rules()
        self._read_costs()
        self._judge_columns()
        if self._slots.assumes_utc:
            warn(
                "sheet",
                "hours are given in a time zone, but the event has none, so its slots are taken as UTC; "
                "add a row 'timezone' on Settings",
            )
        for kind, table in self._tables.items():
            table.note_rows(dict.fromkeys(self._records.get(kind, table.records if table.columns else ())))
        try:
            instance = from_dict(self._document)
        except InputError as error:
            self._mistakes += error.mistakes
        if self._mistakes:
            raise InputError(self._placed(self._mistakes))
        note_typos(instance)
        self._note_missing_step(instance)
        return instance

    def former_notes(self, mistakes: Iterable[Mistake]) -> list[FormerNotes]:
        return list(former_notes(self._tables, mistakes)) if self._is_first_version else []

    def _judge_columns(self) -> None:
        # Format version 1 had neither exports nor workbooks without a sheet of lecturers.
        is_later = self._lectures.is_export or "lecturers" not in self._tables
        version = self._document.get("version", 2 if is_later else 1)
        for kind, table in self._tables.items():
            is_export = kind == "lectures" and self._lectures.is_export
            table.judge_columns(version, is_export=is_export)
        self._meanings.note_unmet()

    def _read_people_and_lectures(self) -> None:
        """Only as far as their ids, by which the other cells name them."""
        self._names["lecturers"], added = self._lectures.gather_people(self._records["lectures"])
        for name, place in added.items():
            self._places["lecturers", len(self._document["lecturers"]), "id"] = place
            self._document["lecturers"].append({"id": name})
        self._document["lectures"] = self._lectures.outlines(self._records["lectures"])
        self._names["lectures"] = Names("lecture", [item["id"] for item in self._document["lectures"]])
        if too_many := list(size_mistakes({kind: len(self._document[kind]) for kind in ENTITIES})):
            raise InputError(self._placed([*self._mistakes, *too_many]))

    def _read_lists(self) -> None:
        grids = [self._grid_on_slots()]
        for kind in ("rooms", "lecturers", "lectures"):
            if (table := self._tables.get(kind)) is None:
                continue
            rows = list(zip(self._document[kind], self._records[kind], strict=False))
            grids.append(
                Grid(table, self._slots).times_across([((kind, item["id"]), row) for item, row in rows])
            )
            settle_others(table, kind, self._names, from_form=kind == "lectures" and self._lectures.is_export)
            availability.settle_zones(table, self._slots)
            if kind == "lectures":
                self._lectures.complete(rows, self._fields, self._slots, self._document["rooms"])
                continue
            for item, record in rows:
                free = availability.without(
                    *availability.times_of(record, "available", self._slots), self._slots
                )
                item |= self._fields.item(kind, record) | ({} if free is None else {"available": free})
        for sheet in self._all_sheets:
            if self._meanings.kind_of(sheet.name) == AVAILABILITY and sheet.rows:
                table, barred = availability.read_sheet(
                    sheet, self._names, self._slots, self._meanings, self._mistakes
                )
                grids.append(barred)
                if table:
                    self._tables[sheet.label] = table
        self._bar(grids)

    def _grid_on_slots(self) -> Barred:
        slots: dict[Record, list[str]] = defaultdict(list)
        for record, item in zip(self._records["slots"], self._document["slots"], strict=True):
            slots[record].append(item["id"])
        times = [(Time(ids, is_away=False), record) for record, ids in slots.items()]
        return Grid(self._tables["slots"], self._slots).people_across(times, self._names)

    def _bar(self, grids: Sequence[Barred]) -> None:
        for kind, field in (("rooms", "available"), ("lecturers", "available"), ("lectures", "slots")):
            for item in self._document[kind]:
                if gone := set().union(*(grid.get((kind, item["id"]), ()) for grid in grids)):
                    item[field] = availability.without(item.get(field), gone, self._slots)

    def _note_missing_step(self, instance: Instance) -> None:
        """A row for a whole day holds one lecture a room, which is seldom what its author had in mind."""
        table, minutes = self._tables["slots"], [lecture.minutes or 0 for lecture in instance.lectures]
        places = len(instance.slots) * sum(room.at_once for room in instance.rooms)
        if table.is_filled("step") or len(minutes) <= places or not all(minutes):
            return
        if 2 * min(minutes) * len(instance.slots) <= self._slots.minutes:
            table.note("each row holds one lecture a room; a column 'step' with 5 or 15 minutes divides it")

    def tell(self, instance: Instance) -> None:
        tell_understood(instance)
        parts = [
            f"{table.sheet.label}: {', '.join(used)}"
            for kind, table in self._tables.items()
            if kind != "settings" and (used := table.used())
        ]
        read = {table.sheet.label for table in self._tables.values()}
        if unread := [sheet.label for sheet in self._all_sheets if sheet.label not in read]:
            parts.append(f"not read: {listed(unread)}")
        summarise("columns", without_addresses("; ".join(parts)))

    def _read_time(self) -> None:
        """Read the rows' times and the breaks, and put in place of each row with a step its slots."""
        table, zone = self._tables["slots"], self._document.get("timezone")
        records, has_ids = self._records["slots"], "id" in table.columns
        items = [
            self._fields.item("slots", row) | {"id": written_id(row) if has_ids else ""} for row in records
        ]
        self._document["slots"], dated = items, read_times(table, records, items)
        if not has_ids:
            name_slots(items, records)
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

        placed = (
            Mistake(without_addresses(m.cause), m.path, m.place or self._place(m.path)) for m in mistakes
        )
        # A merged cell, or a row that stands for many slots or breaks, has each mistake once.
        first: dict[tuple[object, ...], Mistake] = {}
        for mistake in placed:
            is_time = len(mistake.path) > 2 and mistake.path[0] in ("slots", "breaks")
            first.setdefault((mistake.place, mistake.path[2] if is_time else mistake.cause), mistake)
        return sorted(first.values(), key=order)

    def _place(self, path: Path) -> str:
        """The sheet or cell that a path of the JSON form came from."""
        if not path or path in self._places:
            return self._places.get(path, "")
        kind = str(path[0])
        if len(path) == 1 or kind == "costs":
            return self._sheets[kind].label if kind in self._sheets else ""
        if kind == "rules" and self._rules:
            return self._rules.place(path)
        if kind == "breaks" and self._breaks:
            return self._breaks.place(path)
        if int(path[1]) >= len(self._records[kind]):
            return self._places[kind, path[1], "id"]
        record = self._records[kind][int(path[1])]
        field = str(path[2]) if len(path) > 2 else "id"
        column = RENAMED.get((kind, field), field)
        if field == "id" and field not in record.table.columns:
            column = _INSTEAD_OF_ID[kind]
        return record.place(column if column in record.cells else field)

    def _read_rules(self) -> None:
        lectures, plenaries = self._document["lectures"], self._lectures.plenaries
        self._rules = RuleReader(self._names, lectures, self._slots.day_count)
        for record in self._rows_of("rules", "rule"):
            self._rules.read_row(record)
        for lecture, record in zip(lectures, self._records["lectures"], strict=True):
            self._rules.read_after(lecture["id"], record)
            if lecture["id"] in plenaries:
                self._rules.add_plenary(lecture["id"], record)
        self._document["rules"] = self._rules.rules

    def _read_costs(self) -> None:
        reader = CostReader(self._names, self._document["lectures"])
        for record in self._rows_of("costs", "cost"):
            reader.read_row(record)
        self._document["costs"] = reader.costs

    def _rows_of(self, kind: str, required: str) -> Iterable[Record]:
        """The records of an optional sheet, which must have the column `required` unless it is empty."""
        table = self._tables.get(kind)
        if table is None or not table.sheet.rows:
            return ()
        if required not in table.columns:
            self._lacks(table, f"has no column headed {required!r}", required)
            return ()
        return table
