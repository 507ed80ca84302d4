"""Rows of Slots and Breaks that are valid, and still look like slips."""

import re
from datetime import datetime

from scheduler_core.formats.sheets.cells import folded
from scheduler_core.formats.sheets.rows.slots import Slots
from scheduler_core.formats.sheets.times.words import weekday_named
from scheduler_core.formats.sheets.values import shown
from scheduler_core.wording import quoted

_BREAK = re.compile(r"lunch|dinner|recess|(lunch|coffee|tea)? ?break|coffee|mittagspause|pause")
_FAR_DAYS = 60
_MAX_CELLS = 20


def state_oddities(slots: Slots) -> None:
    """Each is taken as it is written."""
    timeline = slots.names.timeline
    for record, item in {record: item for item, record in reversed(slots.rows)}.items():
        period, name = timeline.periods[timeline.positions[item["id"]]], shown(record.cells.get("id"))
        if timeline.has_dates and period.date and weekday_named(name) not in (None, period.date.weekday()):
            said = "in other cells, {} means that row and not the weekday; rename the row"
            record.assume("row-name", said, f"{quoted(name)} on a {period.date:%A}")
        if any(_BREAK.fullmatch(folded(shown(record.at(n)))) for n in range(_MAX_CELLS)):
            record.assume(
                "break-as-slot", "is a slot for lectures like any other; move a break to the sheet Breaks"
            )
        start = record.cells.get("start")
        if "step" in record.cells and isinstance(start, datetime) and not (start.hour or start.minute):
            record.assume("midnight", "begins at midnight; add the time of day, or type the start as text")
    for pause, record in zip(slots.breaks.breaks, slots.breaks.records, strict=True):
        day = datetime.fromisoformat(pause["start"]).date()
        if timeline.days and max((timeline.days[0] - day).days, (day - timeline.days[-1]).days) > _FAR_DAYS:
            record.assume("far-break", "lies months from any slot, so it changes nothing; check its date")
