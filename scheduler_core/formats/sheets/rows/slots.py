"""The sheet Slots: a row for each slot, for each day with a step, or for each time that a room is open."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

from msgspec.structs import replace

from scheduler_core.formats.agenda import periods_of
from scheduler_core.formats.sheets.rows.breaks import BreakReader
from scheduler_core.formats.sheets.rows.field_cells import FieldReader
from scheduler_core.formats.sheets.rows.ids import written_id
from scheduler_core.formats.sheets.rows.steps import Divider
from scheduler_core.formats.sheets.rows.tables import Record, Table
from scheduler_core.formats.sheets.rows.time_cells import Times, split_hours
from scheduler_core.formats.sheets.times.slot_names import SlotNames
from scheduler_core.formats.sheets.times.timeline import STAND_IN_MONDAY
from scheduler_core.formats.sheets.times.words import weekday_named
from scheduler_core.formats.sheets.values import WEEKDAYS, Locale, as_text, shown
from scheduler_core.model.clock import time_mistakes, time_order
from scheduler_core.model.entities import Slot
from scheduler_core.model.fields import Field
from scheduler_core.model.limits import MOST_ITEMS

_DATED = re.compile(r"\d{4}|\d([-/.])\d\d?\1\d")
_STEP = Field("step", "count", None)
Row = tuple[dict[str, Any], Record]
"""An item in the JSON form, and the row that it came from."""


class Slots(NamedTuple):
    """What the sheets Slots and Breaks say."""

    rows: list[Row]
    names: SlotNames
    breaks: BreakReader
    openings: dict[Record, list[str]]
    """For each row that names a room, its slots."""
    lacks_dates: bool
    """Whether their times lie in a stand-in week."""


def read_slots(
    table: Table | None, breaks: Table | None, zone: str | None, *, is_first_version: bool
) -> Slots:
    """With each row that has a step replaced by its slots."""
    records = table.records[: MOST_ITEMS["slots"] + 1] if table else []
    locale, fields = table.locale if table else Locale((), None), FieldReader({})
    rows: list[Row] = [(fields.item("slots", record) | {"id": ""}, record) for record in records]
    lacks_dates, is_sound = _add_times(table, rows) if table else (False, False)
    by_room = [(dict(item), record) for item, record in rows if "room" in record.cells]
    if by_room and is_sound and all(item["start"] and item["end"] for item, _ in rows):
        rows = _without_overlaps(rows)
    for item, record in rows:
        item["id"] = _id(item, record, lacks_dates, is_shared=len(rows) != len(records))
    names = _names(rows, zone, locale, {}, is_sound=is_sound, is_first_version=is_first_version)
    pauses = BreakReader(names)
    pauses.read(breaks if breaks and "title" in breaks.columns else ())
    if table and table.is_filled("step"):
        divider, stepped, whole = Divider(pauses.breaks, zone), defaultdict[str, list[str]](list), rows
        rows = []
        for item, record in whole:
            step = fields.value(_STEP, record, "step")
            slots = divider.slots(item, step, record) if isinstance(step, int) else [item]
            if isinstance(step, float):
                record.fault("step", f"must be a whole number, not {step}")
            if slots != [item]:
                stepped[item["id"]] += [slot["id"] for slot in slots]
            is_sound &= slots != [item] or (step is None and not record.faults)
            rows += [(slot, record) for slot in slots]
        names = _names(rows, zone, locale, stepped, is_sound=is_sound, is_first_version=is_first_version)
    openings = {record: [slot["id"] for slot, _ in rows if _lies_in(slot, item)] for item, record in by_room}
    return Slots(rows, names, pauses, openings, lacks_dates)


def _add_times(table: Table, rows: list[Row]) -> tuple[bool, bool]:
    """Whether the days have names but no dates, and whether every time could be read."""
    key = next((key for key, column in table.columns.items() if column.meaning == "weekday"), "")
    starts = [record.cells["start"] for _, record in rows if "start" in record.cells]
    lacks_dates = bool(key and starts) and not any(_DATED.search(shown(cell)) for cell in starts)
    times, label, days, timed = Times(), None, dict[str | None, date](), list[Row]()
    for item, record in rows:
        label = record.read(key, as_text) or label
        split_hours(record)
        for name in _weekdays_in(label) if lacks_dates and "id" not in record.cells else [label]:
            if lacks_dates:
                weekday = weekday_named(name or "")
                times.day = days.setdefault(
                    name, STAND_IN_MONDAY + timedelta(7 + len(days) if weekday is None else weekday)
                )
            start, end = times.read(record)
            day = {"day": name} if name and (key == "day_label" or "day" not in item) else {}
            timed.append((item | day | {"start": start, "end": end}, record))
    rows[:] = timed
    return lacks_dates, times.complete and not any(record.faults for _, record in rows)


def _weekdays_in(label: str | None) -> list[str | None]:
    """`Mon-Wed` and `Mon, Wed` stand for a row on each of those days."""
    ends = [
        [weekday_named(end.strip()) for end in re.split("[-–]", part)]
        for part in re.split("[,/&]", label or "")
    ]
    if sum(map(len, ends)) < 2 or any(None in pair for pair in ends):
        return [label]
    return [WEEKDAYS[n].title() for pair in ends for n in range(pair[0] or 0, (pair[-1] or 0) + 1)] or [label]


def _without_overlaps(rows: Sequence[Row]) -> list[Row]:
    """Rooms' hours overlap. With a step they are joined, and else cut wherever one begins or ends."""
    edges = sorted({item[edge] for item, _ in rows for edge in ("start", "end")})
    ordered, pieces = sorted(rows, key=lambda row: row[0]["start"], reverse=True), list[Row]()
    under_way: list[Row] = []
    for start, end in pairwise(edges):
        while ordered and ordered[-1][0]["start"] <= start:
            under_way.append(ordered.pop())
        if not (under_way := [row for row in under_way if row[0]["end"] >= end]):
            continue
        item, record = under_way[0]
        if "step" in record.cells and pieces and pieces[-1][0]["end"] == start:
            pieces[-1][0]["end"] = end
        else:
            pieces.append((item | {"start": start, "end": end}, record))
            if "step" not in record.cells and (start, end) != (item["start"], item["end"]):
                said = "the rooms' hours differ, so a slot ends wherever one of them begins or ends"
                record.assume("slots-by-room", f"{said}; a column 'step' makes even slots")
    return pieces + [row for row in rows if row[0]["end"] <= row[0]["start"]]


def _lies_in(slot: dict[str, Any], row: dict[str, Any]) -> bool:
    if not (slot["start"] and slot["end"] and row["start"] and row["end"]):
        return bool(slot["start"] == row["start"])
    return bool(row["start"] <= slot["start"] and slot["end"] <= row["end"])


def _id(item: dict[str, Any], record: Record, lacks_dates: bool, *, is_shared: bool) -> str:
    """Else after its start, as `2027-06-10-0900` or `Monday-0900`. A row with a step is its day alone."""
    if not is_shared and record.table.is_filled("id"):
        return written_id(record)
    if not (start := item["start"]):
        if not record.faults:
            record.fault("start", "a slot without an id needs a start")
        return f"(row {record.row})"
    day = item.get("day", "") if lacks_dates else start[:10]
    return str(day if "step" in record.cells else f"{day}-{start[11:13]}{start[14:16]}")


def _names(
    rows: Sequence[Row],
    zone: str | None,
    locale: Locale,
    stepped: dict[str, list[str]],
    *,
    is_sound: bool,
    is_first_version: bool,
) -> SlotNames:
    slots = [Slot(**item) for item, _ in rows]
    if any(time_mistakes(slots, zone)):
        # They are reported with the rest. Meanwhile the wall clock will do to tell the days.
        length, zone = len("2027-03-01T09:00"), None
        slots = [replace(s, start=s.start and s.start[:length], end=s.end and s.end[:length]) for s in slots]
        is_sound &= not any(m.path[-1] == "end" for m in time_mistakes(slots, None))
    try:
        periods = periods_of([slots[t] for t in time_order(slots, zone)], zone)
    except (ValueError, TypeError):
        periods, is_sound = periods_of([Slot(slot.id) for slot in slots], None), False
    return SlotNames(periods, locale, stepped, is_sound=is_sound, is_first_version=is_first_version)


def without_stand_in_dates(slots: Slots) -> list[Row]:
    """The slots in time order, with blocks in place of their times, which no output may show as dates."""
    rows = sorted(slots.rows, key=lambda row: slots.names.timeline.positions[row[0]["id"]])
    blocks, previous = list[str](), None
    for item, _ in rows:
        is_new = previous is None or previous["end"] != item["start"]
        blocks.append(item["id"] if is_new else blocks[-1])
        previous = item
    return [
        ({"block": block} | item | {"start": None, "end": None}, record)
        for block, (item, record) in zip(blocks, rows, strict=True)
    ]
