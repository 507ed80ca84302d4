"""Lectures from their sheet."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.options import Reading
from scheduler_core.formats.sheets.cells import folded
from scheduler_core.formats.sheets.columns import LEFT_OUT
from scheduler_core.formats.sheets.mapping import Shape, flag
from scheduler_core.formats.sheets.name_lists import unescaped
from scheduler_core.formats.sheets.names import ANYTHING, Names
from scheduler_core.formats.sheets.rows.availability import Availability
from scheduler_core.formats.sheets.rows.field_cells import FieldReader
from scheduler_core.formats.sheets.rows.ids import name_lectures, unused_id
from scheduler_core.formats.sheets.rows.lengths import add_lengths
from scheduler_core.formats.sheets.rows.namesakes import state_namesakes
from scheduler_core.formats.sheets.rows.people import People
from scheduler_core.formats.sheets.rows.slots import Row
from scheduler_core.formats.sheets.rows.tables import Record, Table, rows_named
from scheduler_core.formats.sheets.times.slot_names import SlotNames
from scheduler_core.formats.sheets.values import NO, as_flag, shown
from scheduler_core.model.fields import Field
from scheduler_core.model.limits import MOST_ITEMS, MOST_SHEET_CELLS
from scheduler_core.wording import quoted

_REPEATS = Field("repeats", "count", None)
_JOINED = re.compile(r"[/+&]| and ")
_READ_APART = ("lecturers", "co_lecturers", "slots", "length", "minutes")


class LectureReader:
    """Reads in two steps, since other sheets name what the first gives: the people and ids, and the rest."""

    def __init__(self, table: Table, shape: Shape, reading: Reading) -> None:
        self._table, self._shape, self._reading = table, shape, reading
        gone = {folded(status.text) for status in table.mapped.statuses if status.meaning == LEFT_OUT}
        self.rows: list[Row] = [({}, r) for r in table if folded(shown(r.cells.get("status"))) not in gone]
        self.plenaries: set[str] = set()

    def outline(self, listed: Names, *, lists_limits: bool) -> People:
        """Give each lecture its id and its people. `lists_limits` if each listed lecturer has hours."""
        table, shape, same = self._table, self._shape, self._reading.persons
        people = People(table, listed, same, shape)
        people.gather([record for _, record in self.rows], lists_limits=lists_limits)
        for lecture, record in self.rows:
            lecture |= people.fields(record)
        self._settle_nobody(can_choose=bool(listed.ids) and (not people.is_open or not people.column))
        state_namesakes(table, self.rows, people.names.ids, people.added, {*same, *same.values()})
        if not shape.is_own:
            self._join_speakers()
        name_lectures(table, self.rows)
        return people

    def _settle_nobody(self, *, can_choose: bool) -> None:
        """An empty cell is anyone where there is a list to choose from, and else nobody."""
        is_fixed = 2 * sum(len(lecture["lecturers"] or ()) == 1 for lecture, _ in self.rows) >= len(self.rows)
        for lecture, record in self.rows:
            is_anyone = folded(shown(record.cells.get("lecturers"))) in ANYTHING
            is_ticked = "no_lecturer" in record.cells and folded(shown(record.cells["no_lecturer"])) not in NO
            if lecture["lecturers"] or (can_choose and lecture["lecturers"] == [] and not is_ticked):
                continue
            del lecture["lecturers"]
            if is_anyone or is_ticked or record.faults:
                continue
            if not can_choose and "no_lecturer" not in record.cells:
                lecture["no_lecturer"] = True
                advice = "yes under 'no_lecturer' ends this message"
                if not self._table.columns.keys() & {"lecturers", "first_name", "speaker_ids"}:
                    advice = f"if a column has them, add {flag('HEADER', 'speakers')}"
                record.assume("no-speaker", f"no speaker is named, so it is held without one; {advice}")
            elif is_fixed or not self._shape.is_own:
                said = "no lecturer is named, so any one of them is chosen"
                record.assume("any-speaker", f"{said}; write 'anyone', or yes under 'no_lecturer'")

    def _join_speakers(self) -> None:
        """Make one lecture of the rows that a form has for each of its speakers, under one id and title."""
        firsts: dict[tuple[object, ...], dict[str, Any]] = {}
        joined, titles = set(), dict[object, object]()
        is_by_speaker = "speaker_ids" in self._table.columns and "id" not in self._table.columns
        for lecture, record in self.rows:
            own = record.cells.get("id", None if is_by_speaker else record)
            title = titles[own] = record.cells.get("title") or titles.get(
                own, record
            )  # it may stand only once
            first = firsts.setdefault((own, title), lecture)
            if (
                first is not lecture
                and len(first.get("lecturers", ())) == len(lecture.get("lecturers", ())) == 1
            ):
                people = dict.fromkeys(
                    [*first["co_lecturers"], *lecture["lecturers"], *lecture["co_lecturers"]]
                )
                first["co_lecturers"] = [name for name in people if name not in first["lecturers"]]
                joined.add(record.row)
        if joined:
            said = f"taken as further speakers of the lecture with that title: {rows_named(joined)}"
            self._table.assume(
                "further-speakers", f"{said}; give each row an id of its own to part them", joined
            )
            self.rows = [row for row in self.rows if row[1].row not in joined]

    def complete(
        self,
        fields: FieldReader,
        slots: SlotNames,
        rooms: Sequence[dict[str, Any]],
        availability: Availability,
    ) -> None:
        """Add all the other fields, and a lecture for each repeat."""
        table, is_own = self._table, self._shape.is_own
        for lecture, record in self.rows:
            lecture |= fields.item("lectures", record, *_READ_APART)
            if "title" in lecture and not is_own:
                lecture["title"] = unescaped(lecture["title"])
            self._add_tracks(lecture, record, fields)
        self._part_groups()
        add_lengths(table, self.rows, slots, self._reading.usual_minutes, is_own=is_own)
        availability.read(
            table, [(("lectures", lecture["id"]), record) for lecture, record in self.rows], self.rows
        )
        if self._shape.oldest == 1 and table.is_filled("track") and table.is_filled("groups"):
            said = "lectures of one 'track' never overlap, like those of a group"
            table.assume("track", f"{said}; if they may, head that column 'track_label'")
        if "needs" in table.columns and table.columns["needs"].meaning == "requirements":
            self._keep_known_needs(rooms)
        self._add_plenaries()

    def _add_tracks(self, lecture: dict[str, Any], record: Record, fields: FieldReader) -> None:
        """Each name under `track` is a group. The first is also the label, unless `track_label` gives one."""
        column = self._table.columns.get("track")
        by_commas = bool(column and column.meaning == "tracks")
        if tracks := record.read("track", partial(fields.labels, "track", by_commas=by_commas)):
            groups = lecture.get("groups", [])
            lecture["groups"] = groups + [track for track in tracks if track not in groups]
            if len(tracks) > 1 and "track" not in lecture and column and column.basis != "given":
                said = "several tracks are given in {}; each is a group, and rules take the first"
                record.assume("several-tracks", f"{said}, unless 'track_label' names another")
            lecture.setdefault("track", tracks[0])

    def _part_groups(self) -> None:
        """`7A/7B` is both classes, if one of them is known; and `all` is every one."""
        names = dict.fromkeys(group for lecture, _ in self.rows for group in lecture.get("groups", ()))
        for lecture, record in self.rows:
            if self._shape.is_own or "track" in lecture or len(groups := lecture.get("groups", ())) != 1:
                continue
            parts = [part for part in map(str.strip, _JOINED.split(groups[0])) if part]
            if folded(groups[0]) in ANYTHING:
                parts = [name for name in names if folded(name) not in ANYTHING and not _JOINED.search(name)]
            if parts != groups and not names.keys().isdisjoint(parts):
                lecture["groups"] = parts
                record.assume(
                    "groups",
                    "{} is read as several groups; semicolons part them for certain",
                    quoted(groups[0]),
                )

    def _keep_known_needs(self, rooms: Sequence[dict[str, Any]]) -> None:
        """What speakers ask for in their own words may be private, and each poor fit would print it."""
        features = {feature for room in rooms for feature in room.get("features", ())}
        unmet = [lecture for lecture, _ in self.rows if not features.issuperset(lecture.get("needs", ()))]
        for lecture in unmet:
            lecture["needs"] = [need for need in lecture["needs"] if need in features]
        if unmet:
            column = self._table.columns["needs"]
            said = f"under {quoted(column.text)}, only what some room has among its features is used"
            self._table.assume("needs", f"{said}; {flag(column.key, 'needs')} uses all")

    def repeat(self) -> None:
        """Add the further runs of each lecture: `Maths #2` and so on."""
        taken, rows = Counter(lecture["id"] for lecture, _ in self.rows), list[Row]()
        for lecture, record in self.rows:
            count = FieldReader({}).value(_REPEATS, record, "repeats")
            if count is not None and not (
                isinstance(count, int) and 0 <= count <= MOST_ITEMS["lectures"] - len(rows)
            ):
                record.fault(
                    "repeats", f"must be a whole number, and make at most {MOST_ITEMS['lectures']:,} lectures"
                )
            if count == 0:
                record.assume("no-repeats", "is held 0 times, so it is left out; write 1 to hold it")
                continue
            rows.append((lecture, record))
            for _ in range(count - 1 if isinstance(count, int) and not record.faults else 0):
                run = {"title": lecture["id"]} | lecture | {"id": unused_id(lecture["id"], taken)}
                self.plenaries |= {run["id"]} if lecture["id"] in self.plenaries else set()
                rows.append((run, record))
        self.rows = rows

    def loosen_tracks(self, slots: SlotNames) -> None:
        """A form's track that is longer than the event can only be a label."""
        shares: dict[str, float] = defaultdict(float)
        minutes = sum(slots.minutes)
        for lecture, _ in self.rows:
            if lecture.get("track") in lecture.get("groups", ()):
                timed = lecture["minutes"] / minutes if "minutes" in lecture and minutes else 0
                shares[lecture["track"]] += max(timed, 1 / max(len(slots.ids), 1))
        for track in (track for track, share in shares.items() if round(share, 6) > 1):
            said = f"the track {quoted(track)} is longer than the event, so its lectures may overlap"
            self._table.assume(
                "long-track", f"{said}; {flag(self._table.columns['track'].key, 'groups')} forbids that"
            )
            for lecture, _ in self.rows:
                lecture["groups"] = [group for group in lecture.get("groups", ()) if group != track]

    def _add_plenaries(self) -> None:
        """Put the plenary lectures into every group: each audience is there, so none is idle meanwhile."""
        groups = list(dict.fromkeys(group for lecture, _ in self.rows for group in lecture.get("groups", ())))
        for lecture, record in self.rows:
            if record.read("plenary", as_flag):
                self.plenaries.add(lecture["id"])
                if len(self.plenaries) * len(groups) > MOST_SHEET_CELLS:
                    cause = f"makes the groups list more lectures than the limit of {MOST_SHEET_CELLS:,}"
                    raise InputError([Mistake(cause, place=record.place("plenary"))])
                lecture["groups"] = groups
