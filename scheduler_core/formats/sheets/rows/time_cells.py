"""The dates and times in rows of Slots and Breaks, which come in many spellings."""

import re
from contextlib import suppress
from datetime import date, datetime, timedelta

from scheduler_core.formats.sheets.cells import folded, trimmed
from scheduler_core.formats.sheets.quoting import in_quotes
from scheduler_core.formats.sheets.rows.tables import Record
from scheduler_core.formats.sheets.times.grammar import parse, window
from scheduler_core.formats.sheets.times.words import words_in
from scheduler_core.formats.sheets.values import as_text

_LONGEST_NIGHT_SLOT = timedelta(hours=6)
_AFTERNOON = "hours without am or pm are taken as in the afternoon in {}; write 24-hour times to be sure"
_NO_DATE = "has a time but no date; write both, as in 2027-03-01 09:00, or add a column 'date'"


def split_hours(record: Record) -> None:
    """Make a start and an end of a cell such as `9:00-10:30` or `1-3pm`."""
    cell = record.cells.get("start")
    if not isinstance(cell, str) or "end" in record.cells or len(cell) > 40 or is_exact(trimmed(cell)):
        return
    with suppress(ValueError):  # reading the cell then says what is wrong
        term = parse(list(words_in(folded(cell))), cell, record.table.locale)
        if term and term.opens and term.closes and not term.first:
            *edges, is_guess = window(term, earliest=7 * 60)
            record.cells["start"], record.cells["end"] = (timedelta(minutes=edge) for edge in edges)
            if is_guess:
                record.assume("half-of-day", _AFTERNOON, repr(cell))


class Times:
    """Reads the rows' times in order: an empty date, as under a merged cell, is that of the row above."""

    def __init__(self, day: date | None = None) -> None:
        self.day = day
        self._failed = False
        self._latest: datetime | None = None
        self.complete = True
        """Whether every start that was given could be read."""

    def read(self, record: Record) -> tuple[str | None, str | None]:
        """The start and end of the next row."""
        if "date" in record.cells:
            given = record.read("date", record.table.locale.moment)
            self.day, self._failed = given[0] if given else None, given is None
            if given and "start" not in record.cells:
                record.fault(
                    "date", "has a date but no start; to group slots without times, use the column 'block'"
                )
        return self.hours(record)

    def hours(self, record: Record) -> tuple[str | None, str | None]:
        """The start and end of a row, whatever is under `date`."""
        start = self._time(record, "start", None)
        self.complete &= start is not None or not record.cells.keys() & {"date", "start"}
        return start, self._time(record, "end", start)

    def _time(self, record: Record, column: str, start: str | None) -> str | None:
        cell = record.cells.get(column)
        if isinstance(cell, str) and is_exact(trimmed(cell)):
            text = as_text(trimmed(cell)).strip('"')
            self.day = self.day if "date" in record.table.columns or start else _date_of(text)
            return text
        if (given := record.read(column, record.table.locale.moment)) is None:
            self._failed |= column in record.cells
            if column == "start" and column in record.cells and "date" not in record.table.columns:
                self.day = None  # the rows below would fall on the day before, and overlap it
            return None
        day, clock = given
        if clock is None:
            record.fault(column, "has a date but no time of day")
            return None
        if day and column == "start":
            self.day, self._failed = day, False
        if not (known := day or (start and _date_of(start)) or self.day):
            if not self._failed:
                record.fault(column, _NO_DATE)
            self._failed = True
            return None
        time = datetime.combine(known, datetime.min.time()) + clock
        is_bare = isinstance(cell, str) and re.fullmatch(r"[1-6](:\d\d)?", cell.strip())
        if is_bare and self._latest and time < self._latest <= time + timedelta(hours=12):
            time += timedelta(hours=12)
            record.assume("half-of-day", _AFTERNOON, repr(cell))
        self._latest = time
        if start and not day and _date_of(start):
            began = datetime.fromisoformat(start)
            time = time.replace(tzinfo=began.tzinfo)
            if time <= began and time + timedelta(days=1) - began <= _LONGEST_NIGHT_SLOT:
                time += timedelta(days=1)
        return time.isoformat(timespec="seconds" if time.second else "minutes")


def is_exact(text: str) -> bool:
    """As in JSON, or with a UTC offset: kept as written."""
    return (
        bool(re.match(r'"\d{4}|\d{4}-\d\d-\d\d(T\d\d|.*\d(Z|[-+]\d\d:?\d\d)$)', text))
        and _date_of(text.strip('"')) is not None
    )


def _date_of(text: str) -> date | None:
    with suppress(ValueError):
        return datetime.fromisoformat(text).date()
    return None


def time_cell(text: str | None) -> str | datetime | None:
    """A real date cell where that reads back as the same text."""
    if text is None:
        return None
    time = datetime.fromisoformat(text)
    if time.tzinfo is None and time.year > 1904 and text == time.isoformat(timespec="minutes"):
        return time
    return text if is_exact(text) else in_quotes(text)
