"""From sheets and their mapping to an instance, with all mistakes reported at once, each at its cell."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from scheduler_core.errors import InputError, Mistake, Path
from scheduler_core.formats.document import from_dict
from scheduler_core.formats.options import Reading
from scheduler_core.formats.sheets.cells import Sheet, folded, located
from scheduler_core.formats.sheets.columns import AVAILABILITY, RENAMED
from scheduler_core.formats.sheets.mapping import UNUSED, Mapping, flag
from scheduler_core.formats.sheets.names import ANYTHING, Names
from scheduler_core.formats.sheets.quoting import read_items, without_addresses
from scheduler_core.formats.sheets.rows.availability import Availability
from scheduler_core.formats.sheets.rows.costs import CostReader
from scheduler_core.formats.sheets.rows.field_cells import FieldReader
from scheduler_core.formats.sheets.rows.ids import written_id
from scheduler_core.formats.sheets.rows.lectures import LectureReader
from scheduler_core.formats.sheets.rows.marks import Line
from scheduler_core.formats.sheets.rows.odd_slots import state_oddities
from scheduler_core.formats.sheets.rows.people import full_name
from scheduler_core.formats.sheets.rows.rules import RuleReader
from scheduler_core.formats.sheets.rows.settings import read_settings
from scheduler_core.formats.sheets.rows.slots import Row, read_slots, without_stand_in_dates
from scheduler_core.formats.sheets.rows.tables import Record, Table
from scheduler_core.formats.sheets.times.timeline import Cover
from scheduler_core.formats.sheets.typos import note_typos
from scheduler_core.formats.sheets.values import as_text, shown
from scheduler_core.model.entities import ENTITIES
from scheduler_core.model.instance import Instance
from scheduler_core.model.validation import size_mistakes
from scheduler_core.wording import quoted

_INSTEAD = {("slots", "id"): "start", ("lectures", "id"): "title", ("lectures", "minutes"): "length"}
"""The column that gives a field whose own is not there."""


class InstanceReader:
    """Reads strictly: it takes each column for what the mapping says."""

    def __init__(
        self, sheets: Sequence[Sheet], mapping: Mapping, reading: Reading, mistakes: Iterable[Mistake]
    ) -> None:
        """`mistakes` are those that have been found already."""
        self._mapping, self._reading, self._mistakes = mapping, reading, list(mistakes)
        by_label = {sheet.label: sheet for sheet in sheets}
        self._all = [
            Table(by_label[one.label], one, self._mistakes) for one in mapping.sheets if one.meaning != UNUSED
        ]
        self._tables = {table.mapped.meaning: table for table in self._all}
        self._document: dict[str, Any] = {}
        self._rows: dict[str, list[Row]] = {kind: [] for kind in ENTITIES}
        self._places: dict[Path, str] = {}
        """Of the settings, and of the people whom only the lectures name."""
        self._placers: dict[str, Callable[[Path], str]] = {}
        self.names: dict[str, Names] = {}
        self._fields = FieldReader(self.names)
        self.availability: Availability | None = None

    @property
    def tables(self) -> Sequence[Table]:
        """The sheets that are read."""
        return self._all

    def instance(self, meant: Callable[[str], str | None]) -> Instance:
        """Raises InputError. `meant` gives our word for a user's name of a setting."""
        if "settings" in self._tables:
            self._document |= read_settings(self._tables["settings"], self._places, meant)
        lectures = LectureReader(self._tables["lectures"], self._mapping.shape, self._reading)
        sizes = {kind: len(self._tables[kind].records) for kind in ENTITIES if kind in self._tables}
        self._refuse_past_limits(sizes | {"lectures": len(lectures.rows)})
        self.slots = read_slots(
            self._tables["slots"],
            self._tables.get("breaks"),
            self._document.get("timezone"),
            is_first_version=self._mapping.shape.oldest == 1,
        )
        self._rows["slots"], self.names["slots"] = self.slots.rows, self.slots.names
        self.availability = Availability(
            self.slots.names, self.names, self._reading.persons, is_own=self._mapping.shape.is_own
        )
        state_oddities(self.slots)
        self._name_lists(lectures)
        self._read_lists(lectures, self.availability)
        self._read_rules(lectures)
        self._read_costs()
        for table in self._all:
            table.state_remarks(
                dict.fromkeys(r for _, r in lectures.rows) if table is self._tables["lectures"] else table
            )
        if self.slots.lacks_dates:
            self._drop_stand_in_dates()
        elif self.slots.names.is_sound:  # else they would only echo the mistake in the slots
            self._document["breaks"], self._placers["breaks"] = (
                self.slots.breaks.breaks,
                self.slots.breaks.place,
            )
        for kind, rows in self._rows.items():
            self._document[kind] = [item for item, _ in rows]
        try:
            instance = from_dict(self._document)
        except InputError as error:
            self._mistakes += [m._replace(place=m.place or self._place(m.path)) for m in error.mistakes]
        if self._mistakes:
            raise InputError(self.placed(self._without_echoes(self._mistakes)))
        note_typos(instance)
        self._note_missing_step(instance)
        return instance

    def _without_echoes(self, mistakes: list[Mistake]) -> list[Mistake]:
        """What needs clock times would only repeat a mistake in the slots."""
        label = self._tables["slots"].sheet.label
        if not any(located(mistake.place)[0] == label for mistake in mistakes):
            return mistakes
        return [one for one in mistakes if one.path[-1:] not in (("minutes",), ("changeover",), ("hours",))]

    def _refuse_past_limits(self, sizes: dict[str, int]) -> None:
        if too_many := list(size_mistakes(dict.fromkeys(ENTITIES, 0) | sizes)):
            raise InputError(self.placed([*self._mistakes, *too_many]))

    def _name_lists(self, lectures: LectureReader) -> None:
        """Only as far as their ids, by which the other cells name them."""
        rooms = [({"id": written_id(record)}, record) for record in self._tables.get("rooms") or ()]
        if "rooms" not in self._tables:
            named = [
                (name, r)
                for r in self.slots.openings
                for name, _ in read_items(shown(r.cells["room"]), ";,\n")
            ]
            firsts = {folded(name): ({"id": name}, record) for name, record in reversed(named)}
            rooms = [
                firsts[key] for key in dict.fromkeys(folded(name) for name, _ in named) if key not in ANYTHING
            ]
        self._rows["rooms"], self.names["rooms"] = rooms, Names("room", [item["id"] for item, _ in rooms])
        listed = self._listed_lecturers()
        limits = ("available", "unavailable", "available_from", "available_until")
        has_limits = all(record.cells.keys() & limits for _, record in self._rows["lecturers"])
        people = lectures.outline(listed, lists_limits=has_limits)
        for name, (record, key) in people.added.items():
            self._places["lecturers", len(self._rows["lecturers"]), "id"] = record.place(key)
            self._rows["lecturers"].append(({"id": name}, record))
        self.names["lecturers"] = people.names
        self._refuse_past_limits(
            {kind: len(rows) for kind, rows in (self._rows | {"lectures": lectures.rows}).items()}
        )

    def _listed_lecturers(self) -> Names:
        """Those of one name and two codes are two people, each called `Name (code)`."""
        records = self._tables["lecturers"].records if "lecturers" in self._tables else []
        same = {folded(name): meant for name, meant in self._reading.persons.items()}
        names = [full_name(record, "id") or written_id(record) for record in records]
        counts, aliases = Counter(names), []
        for name, record in zip(names, records, strict=True):
            code = record.read("code", as_text)
            own = f"{name} ({code})" if code and counts[name] > 1 else same.get(folded(name), name)
            aliases += [(code, own)] if code else []
            self._rows["lecturers"].append(({"id": own}, record))
        return Names("lecturer", [item["id"] for item, _ in self._rows["lecturers"]], aliases)

    def _read_lists(self, lectures: LectureReader, availability: Availability) -> None:
        for kind in ("rooms", "lecturers"):
            if table := self._tables.get(kind):
                rows = [row for row in self._rows[kind] if row[1].table is table]
                for item, record in rows:
                    item |= self._fields.item(kind, record, "available")
                availability.read(table, [((kind, item["id"]), record) for item, record in rows])
        lectures.complete(
            self._fields, self.slots.names, [item for item, _ in self._rows["rooms"]], availability
        )
        self._read_slots_sheet(availability)
        for table in self._all:
            if table.mapped.meaning == AVAILABILITY:
                availability.read_sheet(table)
        for kind in ("rooms", "lecturers", "lectures"):
            availability.add_to(
                kind, (item for item, _ in (lectures.rows if kind == "lectures" else self._rows[kind]))
            )
        lectures.repeat()
        if not self._mapping.shape.is_own and not self._mapping.shape.lists_people:
            lectures.loosen_tracks(self.slots.names)
        self._rows["lectures"] = lectures.rows
        self.names["lectures"] = Names(
            "lecture", list(dict.fromkeys(item["id"] for item, _ in lectures.rows))
        )

    def _read_slots_sheet(self, availability: Availability) -> None:
        """Its rows may name a room, and its columns people."""
        table, names = self._tables["slots"], self.slots.names
        positions: dict[Record, list[int]] = defaultdict(list)
        for item, record in self.slots.rows:
            positions[record].append(names.timeline.positions[item["id"]])
        lines = {record.row: Line(names.ids[own[0]], Cover(own), False) for record, own in positions.items()}
        availability.read_people_across(table, lines)
        if not self.slots.openings:
            return
        for record in (record for record in table if "room" not in record.cells):
            record.assume("slots-by-room", "names no room, so all are open then; write the rooms, or 'any'")
        for_all = [item["id"] for item, record in self.slots.rows if "room" not in record.cells]
        open_in: dict[str, set[str]] = {room: set(for_all) for room in self.names["rooms"].ids}
        for record, own in self.slots.openings.items():
            named = record.ids("room", self.names["rooms"])
            for room_id in open_in if named is None else named:
                open_in[room_id].update(own)
        for room, record in (row for row in self._rows["rooms"] if row[1].table is table):
            room |= self._fields.item("rooms", record)  # its seats
        for room_id, free in open_in.items():
            availability.limit(("rooms", room_id), [name for name in names.ids if name in free])
            availability.written["rooms", room_id].append(f"its rows of {table.sheet.label}")
        if (column := table.columns["room"]).basis != "given" and "rooms" in self._tables:
            said = f"each room is open only in the rows that name it under {quoted(column.text)}"
            table.assume("slots-by-room", f"{said}; {flag(column.key, UNUSED)} opens all in every slot")

    def _drop_stand_in_dates(self) -> None:
        """Without times, lectures count in slots."""
        lengths = set(self.slots.names.minutes)
        self._rows["slots"] = without_stand_in_dates(self.slots)
        for lecture, _ in self._rows["lectures"]:
            if len(lengths) == 1 and "minutes" in lecture and "length" not in lecture:
                lecture["length"] = math.ceil(lecture.pop("minutes") / min(lengths))
        timed = [record for lecture, record in self._rows["lectures"] if lecture.pop("minutes", 0)]
        for record in timed[:1]:
            record.fault("minutes", "minutes need slots with dates, or of one length; give the slots a step")
        self._tables["slots"].warn(
            "no-dates", "has no dates, so slots go by their names, and make no calendar"
        )

    def _note_missing_step(self, instance: Instance) -> None:
        """A row for a whole day holds one lecture a room, which is seldom what its author had in mind."""
        table, minutes = self._tables["slots"], [lecture.minutes or 0 for lecture in instance.lectures]
        places = len(instance.slots) * sum(room.at_once for room in instance.rooms)
        if table.is_filled("step") or len(minutes) <= places or not all(minutes):
            return
        if 2 * min(minutes) * len(instance.slots) <= sum(self.slots.names.minutes):
            table.assume(
                "no-step",
                "each row holds one lecture a room; a column 'step' with 5 or 15 minutes divides it",
            )

    def _read_rules(self, lectures: LectureReader) -> None:
        rules = RuleReader(self.names, [lecture for lecture, _ in lectures.rows], self.slots.names.day_count)
        for record in self._records("rules", "rule"):
            rules.read_row(record)
        for lecture, record in lectures.rows:
            rules.read_after(lecture["id"], record)
            if lecture["id"] in lectures.plenaries:
                rules.add_plenary(lecture["id"], record)
        self._document["rules"], self._placers["rules"] = rules.rules, rules.place

    def _read_costs(self) -> None:
        reader = CostReader(self.names, [lecture for lecture, _ in self._rows["lectures"]])
        for record in self._records("costs", "cost"):
            reader.read_row(record)
        self._document["costs"] = reader.costs

    def _records(self, kind: str, required: str) -> Iterable[Record]:
        table = self._tables.get(kind)
        return table if table and required in table.columns else ()

    def placed(self, mistakes: Iterable[Mistake]) -> list[Mistake]:
        """Each once, in the order in which their user will meet them: by sheet, row and column."""
        labels = {sheet.label: n for n, sheet in enumerate(self._mapping.sheets)}

        def order(mistake: Mistake) -> tuple[int, int, int]:
            label, row, column = located(mistake.place)
            return labels.get(label, -1), row, -1 if column is None else column

        first: dict[tuple[object, ...], Mistake] = {}
        for mistake in mistakes:
            placed = Mistake(
                without_addresses(mistake.cause), mistake.path, mistake.place or self._place(mistake.path)
            )
            # A merged cell, or a row that stands for many slots, breaks or lectures, has each mistake once.
            is_time = len(placed.path) > 2 and placed.path[0] in ("slots", "breaks")
            first.setdefault((placed.place, placed.path[2] if is_time else placed.cause), placed)
        return sorted(first.values(), key=order)

    def _place(self, path: Path) -> str:
        """The sheet or cell that a path of the JSON form came from."""
        if not path or path in self._places:
            return self._places.get(path, "")
        kind = str(path[0])
        if len(path) == 1 or kind == "costs":
            return self._tables[kind].sheet.label if kind in self._tables else ""
        if kind in self._placers:
            return self._placers[kind](path)
        record = self._rows[kind][int(path[1])][1]
        field = str(path[2]) if len(path) > 2 else "id"
        columns = (RENAMED.get((kind, field), field), field, _INSTEAD.get((kind, field), field))
        return record.place(next((column for column in columns if column in record.cells), field))
