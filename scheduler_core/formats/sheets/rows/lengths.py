"""How long each lecture is: by its row, or else by what its user gives for its type or for all."""

import re
from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from functools import partial
from typing import Any

from scheduler_core.formats.sheets.cells import Cell, folded
from scheduler_core.formats.sheets.durations import BLANKS, duration_in, unit_of, whole
from scheduler_core.formats.sheets.mapping import flag
from scheduler_core.formats.sheets.rows.field_cells import FieldReader
from scheduler_core.formats.sheets.rows.tables import Record, Table, rows_named
from scheduler_core.formats.sheets.times.slot_names import SlotNames
from scheduler_core.formats.sheets.values import as_text, shown, time_of_day
from scheduler_core.model.fields import FIELDS
from scheduler_core.wording import figure, listed, quoted

_FEWEST_MINUTES = 5
_SHORTEST_LECTURE = 20
"""A slot that is shorter is a step, and no lecture's length."""


def add_lengths(
    table: Table,
    rows: Sequence[tuple[dict[str, Any], Record]],
    slots: SlotNames,
    usual: Mapping[str, int],
    *,
    is_own: bool,
) -> None:
    """Add `length` or `minutes`. `usual` has minutes by type, and under the empty name for all others."""
    by_type, unsaid = {folded(name): minutes for name, minutes in usual.items()}, []
    kind = "type" if table.is_filled("type") else "track"
    for lecture, record in rows:
        lecture |= _own_length(record)
        if not lecture.keys() & {"length", "minutes"} and not record.faults:
            if minutes := by_type.get(folded(shown(record.cells.get(kind)))) or by_type.get(""):
                lecture["minutes"] = minutes
            else:
                unsaid.append(record)
    types = {folded(shown(record.cells.get(kind))) for _, record in rows}
    if unmet := [quoted(name) for name in usual if name and folded(name) not in types]:
        table.warn("minutes-unused", f"no lecture is of the type {listed(unmet, joiner='or')}")
    shortest = min(slots.minutes, default=0)
    is_asked = any("minutes" in lecture for lecture, _ in rows)
    if (
        unsaid
        and shortest
        and (is_asked or shortest < _SHORTEST_LECTURE or (slots.timeline.stepped and not is_own))
    ):
        length = f" of {figure(shortest)} minutes" * (shortest == max(slots.minutes))
        advice = "--minutes 30 gives one to all that have none"
        if names := list(dict.fromkeys(shown(r.cells["type"]) for r in unsaid if "type" in r.cells)):
            option, kinds = flag(names[0], "45", "--minutes"), listed(list(map(quoted, names)))
            advice += f", and {option} to one of the types {kinds}"
        said = f"no duration is given, so one slot{length} is taken: {rows_named(r.row for r in unsaid)}"
        table.assume("no-duration", f"{said}; {advice}", [record.row for record in unsaid])


def _own_length(record: Record) -> dict[str, Any]:
    table, fields = record.table, dict[str, Any]()
    is_count = "length" in record.cells and not _has_unit(record.cells["length"])
    if (
        is_count
        and (length := FieldReader({}).value(FIELDS["lectures"]["length"], record, "length")) is not None
    ):
        fields["length"] = length
    types = [key for key in table.keys("type") if table.columns[key].meaning == "format"]
    for key in (*["length"] * (not fields and not record.faults), *table.keys("minutes"), *types):
        if key in record.cells and fields and folded(table.columns[key].text) != "minutes":
            if key not in types:
                record.assume(
                    "length-first", "'length' counts, and not the duration beside it; empty one of the two"
                )
        elif (minutes := record.read(key, partial(_minutes, record, key))) is not None:
            return fields | {"minutes": minutes}
    return fields or _from_start_to_end(record)


def _has_unit(cell: Cell) -> bool:
    try:
        return duration_in(cell) is not None
    except ValueError:
        return True


def _minutes(record: Record, key: str, cell: Cell) -> float | None:
    meaning, text = record.table.columns[key].meaning, as_text(cell)
    is_sum = meaning == "minutes" and re.fullmatch(r"\d+ ?([-–/+]|or|to) ?\d+", text)
    if found := duration_in(f"{text} min" if is_sum else cell):
        if found.doubt:
            record.assume("duration", found.doubt, quoted(text))
        return found.minutes
    if folded(text) in (*BLANKS, "any") or key == "length" or (meaning == "format" and not text.isdecimal()):
        return None
    number = record.table.locale.number(cell, whole=meaning != "hours")
    if meaning == "minutes" and 0 < number < _FEWEST_MINUTES and not unit_of(record.table.columns[key].text):
        record.assume("duration", "{} is taken as minutes; write the unit", quoted(text))
    return whole(60 * number) if meaning == "hours" else number


def _from_start_to_end(record: Record) -> dict[str, Any]:
    def moment(cell: Cell) -> tuple[date | None, timedelta | None]:
        try:
            return record.table.locale.moment(cell)
        except ValueError:  # only the hours count, so a date in doubt does no harm
            hours = re.search(r"\d\d?:\d\d(:\d\d)?( ?[ap]m)?", folded(shown(cell)))
            return None, hours and time_of_day(hours[0])

    (first, start), (last, end) = (moment(record.cells.get(key, "")) for key in ("start", "end"))
    if start is None or end is None:
        return {}
    length = (
        end - start + (last - first)
        if first and last
        else (end - start) % timedelta(hours=12 if end < start < timedelta(hours=13) else 24)
    )
    return {"minutes": round(length.total_seconds() / 60)} if length > timedelta() else {}
