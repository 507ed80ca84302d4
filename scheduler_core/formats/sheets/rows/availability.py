"""When each room, person and lecture can be had: by cells of days and hours, and by grids of marks."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from datetime import tzinfo
from functools import reduce
from typing import Any

from scheduler_core.formats.namesakes import contained_names
from scheduler_core.formats.sheets.cells import folded
from scheduler_core.formats.sheets.columns import PERSON
from scheduler_core.formats.sheets.durations import BLANKS
from scheduler_core.formats.sheets.mapping import UNUSED, flag
from scheduler_core.formats.sheets.names import Names
from scheduler_core.formats.sheets.rows.marks import Line, Owner, lines_of, read_marks
from scheduler_core.formats.sheets.rows.people import full_name
from scheduler_core.formats.sheets.rows.slots import Row
from scheduler_core.formats.sheets.rows.tables import Record, Table
from scheduler_core.formats.sheets.times.slot_names import SlotNames
from scheduler_core.formats.sheets.times.timeline import Cover, joined
from scheduler_core.formats.sheets.times.zones import as_zone
from scheduler_core.formats.sheets.typos import nearest
from scheduler_core.formats.sheets.values import NO, as_text, shown
from scheduler_core.wording import listed, quoted

_NO_ANSWER = re.compile(r"n/?a|flexible|no (preference|restriction|constraint|conflict)s?")
_DENIAL = re.compile(r"(not|no) ")
_NOES = (*NO, "nein", "non", "busy", "away", "absent", "closed", "unavailable", "not available")
_FIELD = {"rooms": "available", "lecturers": "available", "lectures": "slots"}


class Availability:
    """Collects what all the sheets say, since several may speak of one person."""

    def __init__(
        self, slots: SlotNames, names: Mapping[str, Names], same: Mapping[str, str], *, is_own: bool
    ) -> None:
        """`names` has the ids of each list by the time that it is needed, and `same` people's other names."""
        self._slots, self._names, self._is_own = slots, names, is_own
        self._same = {folded(name): meant for name, meant in same.items()}
        self._free: dict[Owner, list[str]] = {}
        self._barred: dict[Owner, set[str]] = defaultdict(set)
        self.written: dict[Owner, list[str]] = defaultdict(list)
        """What the file says of each, for a person to compare with what came of it."""

    def of(self, owner: Owner) -> list[str] | None:
        """Its slots. None stands for all."""
        free, barred = self._free.get(owner), self._barred.get(owner)
        return [n for n in (self._slots.ids if free is None else free) if n not in barred] if barred else free

    def add_to(self, kind: str, items: Iterable[dict[str, Any]]) -> None:
        """Give each item of a list its slots."""
        for item in items:
            if (free := self.of((kind, item["id"]))) is not None:
                item[_FIELD[kind]] = free

    def limit(self, owner: Owner, free: list[str]) -> None:
        """Allow it these slots at most."""
        if self._free.setdefault(owner, free) is not free:
            self._barred[owner].update(set(self._slots.ids).difference(free))

    def read(self, table: Table, rows: Sequence[tuple[Owner, Record]], lectures: Sequence[Row] = ()) -> None:
        """Read rows that each belong to someone. Several rows of one add up."""
        frees: dict[Owner, list[Cover]] = {}
        for owner, record in rows:
            is_busy = folded(shown(record.cells.get("answer"))) in _NOES
            for covers in self._said(owner, record, "slots" if lectures else "available", "available"):
                if is_busy:
                    self._barred[owner].update(self._slots.named(covers, away=True))
                else:
                    frees.setdefault(owner, []).extend(covers)
            for covers in self._said(owner, record, "unavailable", "unavailable"):
                self._barred[owner].update(self._slots.named(covers, away=True))
        by_id = {lecture["id"]: lecture for lecture, _ in lectures}
        for owner, covers in frees.items():
            self.limit(owner, self._lengthened(covers, by_id.get(owner[1])))
        lines = lines_of(table, self._slots).items()
        self._add_marks(table, ((owner, line, record, n) for owner, record in rows for n, line in lines))

    def _said(self, owner: Owner, record: Record, key: str, sense: str) -> list[list[Cover]]:
        """What a row says of one side. Its cells narrow each other, unless each names days of absence."""
        cells = {own: text for own in record.table.keys(key) if (text := self._text(record, own, sense))}
        cells |= self._range(record, sense)
        if day := shown(record.cells.get("date")):
            cells = {own: f"{day} {text}" for own, text in cells.items()}
            sides = {own.partition("_")[0] for own in record.table.columns if "available" in own} or {
                "available"
            }
            if sides == {sense} and not any("available" in own for own in record.cells):
                cells = {"date": day}  # without hours, it is all of that day
        said = [self._covers(owner, record, own, text, sense) for own, text in cells.items()]
        if len(said) > 1 and (sense == "available" or not all(map(self._slots.has_day, cells.values()))):
            return [[reduce(self._slots.timeline.common, map(joined, said))]]
        return said

    def _range(self, record: Record, sense: str) -> dict[str, str]:
        """The two ends as one phrase, under the first of their columns."""
        keys = (f"{sense}_from", f"{sense}_until")
        ends = {key: text for key in keys if (text := self._text(record, key, sense))}
        parts = [
            f"{record.table.columns[key].meaning.partition('_')[2]} {text}" for key, text in ends.items()
        ]
        if [self._slots.has_day(text) for text in ends.values()] == [True, False]:
            parts[0] = ends[keys[0]]  # it ends on the day on which it begins
        return {key: " ".join(parts) for key in list(ends)[:1]}

    def _covers(self, owner: Owner, record: Record, column: str, text: str, sense: str) -> list[Cover]:
        self.written[owner].append(f"{sense}: {text}")
        slots, is_away = self._slots, sense == "unavailable"
        is_denial = is_away and bool(_DENIAL.match(folded(text))) and not slots.find(text)
        # A speaker's `not Friday` says when they are away, whatever the question was.
        is_turned = is_denial and not self._is_own
        times = slots.times(text, is_away and not is_turned, self._zone(record, text))
        if is_denial or not times:
            way = "as when they can come" if is_turned else "word for word, as when they are away"
            said = f"under a header of absence, {{}} is read {way}"
            record.assume("denial", f"{said}; name the times of absence", quoted(text))
        if not is_away and text.strip() in BLANKS and not slots.find(text):
            record.assume(
                "dash", "a dash under a header of availability is read as never; empty the cell for always"
            )
        if not times:
            return [Cover(range(len(slots.ids)))]
        record.report(column, times.faults, times.remarks)
        if not is_turned:
            return times.covers
        free = set(slots.timeline.slots(joined(times.covers), away=False))
        return [Cover([position for position in range(len(slots.ids)) if position not in free])]

    def _text(self, record: Record, key: str, sense: str) -> str | None:
        """None for a cell that sets no limit."""
        text = record.read(key, lambda cell: cell if isinstance(cell, str) else as_text(cell))
        if text is None or (sense == "available" and not self._slots.times(text)):
            return None
        is_void = _NO_ANSWER.fullmatch(folded(text)) or folded(text) == (
            "yes" if sense == "available" else "no"
        )
        return None if is_void and not self._slots.is_understood(text) else text

    def _zone(self, record: Record, text: str) -> tzinfo | None:
        """The row's own, if it has one and the cell has hours."""
        kinds = self._slots.kinds_in(text) if "timezone" in record.cells else set()
        if not kinds & {"CLOCK", "PART"} and ("NUMBER" not in kinds or "MONTH" in kinds):
            return None
        column = record.table.columns["timezone"]
        if column.basis != "given":
            said = f"hours are taken in the zone under {quoted(column.text)}: {{}}"
            record.assume("zone", f"{said}; if they are the event's, add {flag(column.key, UNUSED)}")
        return record.read("timezone", lambda cell: as_zone(as_text(cell)))

    def _lengthened(self, covers: list[Cover], lecture: dict[str, Any] | None) -> list[str]:
        """`Thu 9:00` is when a lecture starts, and not the one step that it would have to fit into."""
        slots, free = self._slots, self._slots.named(covers)
        covered = set(free)
        for first in slots.timeline.slots(Cover(moments=joined(covers).moments), away=False):
            if lecture and first in slots.timeline.stepped:
                covered.update(slots.covered(first, lecture.get("length", 1), lecture.get("minutes")))
        return [name for name in slots.ids if name in covered] if len(covered) > len(free) else free

    def _add_marks(self, table: Table, entries: Iterable[tuple[Owner, Line, Record, int]]) -> None:
        for owner, barred, written in read_marks(table, entries, self._slots):
            self._barred[owner] |= barred
            self.written[owner].append(written)

    def read_people_across(self, table: Table, lines: Mapping[int, Line]) -> None:
        """Read the columns that are headed by a lecturer or a room. `lines` are the times, by row."""
        columns, row = [table.columns[key] for key in table.keys(PERSON)], max(table.mapped.header_rows)
        owners = self._owners(table, {column.text: (row, column.position) for column in columns})
        known = [(owners[column.text], column.position) for column in columns if column.text in owners]
        self._add_marks(
            table, ((who, lines[r.row], r, n) for r in table if r.row in lines for who, n in known)
        )

    def read_sheet(self, table: Table) -> None:
        """A sheet that only says who is free when: a grid either way round, or columns of days and hours."""
        if PERSON in table.columns:
            self.read_people_across(table, lines_of(table, self._slots))
            return
        position = table.columns["id" if "id" in table.columns else "first_name"].position
        names, above = dict[Record, str](), ""
        for record in table:
            if not (own := full_name(record, "id")):
                record.assume(
                    "no-name", "has no name, so it is taken as that of the row above; write the name"
                )
            names[record] = above = own or above
        owners = self._owners(table, {name: (r.row, position) for r, name in names.items() if name})
        rows = [(owners[name], record) for record, name in names.items() if name in owners]
        counts = Counter(owner for owner, _ in rows)
        for owner, record in rows:
            if counts[owner] > 1 and not table.columns.keys() & {
                "date",
                "available_from",
                "unavailable_from",
            }:
                record.assume(
                    "several-rows", "the answers of {} add up; delete one that is void", quoted(owner[1])
                )
        self.read(table, rows)

    def _owners(self, table: Table, places: Mapping[str, tuple[int, int]]) -> dict[str, Owner]:
        """The lecturer, or else the room, of each name. A poll may also have people who give no lecture."""
        owners, strangers, people = {}, [], self._names["lecturers"]
        for name, place in places.items():
            meant = self._same.get(folded(name), name)
            kinds = ((kind, self._names[kind].find(meant)) for kind in ("lecturers", "rooms"))
            if owner := next(((kind, found) for kind, found in kinds if found), None):
                owners[name] = owner
            elif len(places) < 200 and (near := nearest(name, people.ids[:5_000])) and near not in places:
                table.fault(f"{people.unknown(name)} {flag(name, near, '--same-person')} says so", *place)
            else:
                strangers.append(name)
        if strangers:
            pairs = (one for pair in contained_names([*people.ids, *strangers]) for one in (pair, pair[::-1]))
            likely = [pair for pair in pairs if pair[0] in places and people.find(pair[1])]
            advice = flag(*(*likely, (strangers[0], "NAME"))[0], "--same-person")
            names = listed(list(map(quoted, strangers)), joiner="or")
            said = f"no lecturer or room is called {names}, so their times are not used"
            table.assume("strangers", f"{said}; {advice} says who one is")
        return owners
