"""Breaks from the sheet Breaks, where one row may stand for a break on each of several days."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from typing import Any

from scheduler_core.errors import InputError, Mistake, Path
from scheduler_core.formats.sheets.cells import folded
from scheduler_core.formats.sheets.names import ANYTHING, NOTHING
from scheduler_core.formats.sheets.rows.tables import Record
from scheduler_core.formats.sheets.rows.time_cells import Times, is_exact
from scheduler_core.formats.sheets.times.slot_names import SlotNames
from scheduler_core.formats.sheets.values import as_text, looks_like_date
from scheduler_core.model.limits import MOST_BREAKS
from scheduler_core.wording import quoted

_DAILY = (*ANYTHING, "every day", "each day", "daily")


class BreakReader:
    """Collects breaks in the JSON form, and remembers the row that each came from."""

    def __init__(self, rows: SlotNames) -> None:
        """`rows` are those of the sheet Slots."""
        self.breaks: list[dict[str, Any]] = []
        self.records: list[Record] = []
        self._rows = rows
        self._hours: dict[date, tuple[datetime, datetime]] = {}
        """Each day's first start and last end, by the clock on the wall."""
        for row in rows.periods:
            if row.date and row.start and row.end:
                opens = self._hours.get(row.date, (row.start.replace(tzinfo=None),))[0]
                self._hours[row.date] = opens, row.end.replace(tzinfo=None)

    def place(self, path: Path) -> str:
        """The cell of a path such as ("breaks", 2, "end")."""
        return self.records[int(path[1])].place(str(path[2]) if len(path) > 2 else "")

    def read(self, records: Iterable[Record]) -> None:
        """Add the breaks of these rows."""
        below_a_date = False
        for record in records:
            for column in (missing := [c for c in ("title", "start", "end") if c not in record.cells]):
                record.fault(column, f"the {column} is missing")
            if missing:
                continue
            title, days = record.read("title", as_text), self._days(record)
            if days is None and below_a_date and "date" not in record.cells:
                # On the sheet Slots it would take the date above.
                said = f"row {record.row} has no date, so {quoted(title)} is on every day"
                record.table.assume("every-day", f"{said}; 'every day' under 'date' ends this message")
            below_a_date |= days is not None
            for start, end in self._daily(record) if days is None else self._on(days, record):
                self._add({"title": title, "start": start, "end": end}, record)

    def _days(self, record: Record) -> list[date | None] | None:
        """None for every day. A day is None if the row's own cells give it."""
        cell = record.cells.get("date")
        if cell is None or (isinstance(cell, str) and folded(cell) in _DAILY):
            start = record.cells["start"]
            if isinstance(start, str) and is_exact(start):
                return [None]
            given = record.read("start", record.table.locale.moment)
            return [] if given is None else [None] if given[0] else None
        if looks_like_date(cell) and not (isinstance(cell, str) and (";" in cell or ".." in cell)):
            given = record.read("date", record.table.locale.moment)
            return [given[0]] if given else []
        named = set(record.ids("date", self._rows) or ())
        if not named and not record.faults and self._rows.is_sound and folded(str(cell)) not in NOTHING:
            record.fault("date", f"no slot lies in {quoted(cell)}; give the break's date")
        return list(dict.fromkeys(row.date for row in self._rows.periods if row.id in named and row.date))

    def _daily(self, record: Record) -> list[tuple[str, str]]:
        """On each day whose hours it touches, so that a free afternoon has no tea."""
        spans = []
        for day, (opens, closes) in self._hours.items():
            for start, end in self._on(sorted({day, closes.date()}), record):  # it may run past midnight
                begins, ends = (datetime.fromisoformat(text).replace(tzinfo=None) for text in (start, end))
                if begins <= closes and opens <= max(begins, ends):
                    spans.append((start, end))
        if not self._hours and self._rows.is_sound:
            record.fault("start", "breaks need a start and an end on the slots")
        if not spans and not record.faults and self._rows.is_sound:
            record.fault(
                "start", "lies outside the hours of every day; give its date, or days such as Mon-Fri"
            )
        return list(dict.fromkeys(spans))

    @staticmethod
    def _on(days: Iterable[date | None], record: Record) -> Iterator[tuple[str, str]]:
        for day in days:
            if not record.faults:
                start, end = Times(day).hours(record)
                if start and end:
                    yield start, end

    def _add(self, item: dict[str, Any], record: Record) -> None:
        if len(self.breaks) == MOST_BREAKS:
            cause = f"makes more breaks than the limit of {MOST_BREAKS:,}"
            raise InputError([Mistake(cause, place=record.place(""))])
        self.breaks.append(item)
        self.records.append(record)
