"""Numbers, dates and times as people type them. Each reader raises ValueError with words for the user."""

import math
import re
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta

from scheduler_core.formats.sheets.cells import Cell, ErrorCell, folded, trimmed
from scheduler_core.formats.sheets.quoting import read_text
from scheduler_core.wording import quoted

MONTHS = ("january february march april may june july august september october november december").split()  # noqa: SIM905
WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday".split()  # noqa: SIM905
TIME = (
    r"(?P<hour>\d{1,2})(?:[:.h](?P<minute>\d\d)(?::(?P<second>\d\d)(?:\.0+)?)?|h)?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?"
)
_NUMERIC_DATE = re.compile(r"(?<![\d/.-])(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d\d)(?![\d:])")
_DATE = re.compile(
    r"(?:[a-z]+\.?,?\s+(?=\d|[a-z]+\.?\s))??"
    r"(?:(?P<year_first>\d{4}[-/.]\d\d?[-/.]\d\d?)|(?P<numeric>\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{4}|\d\d))"
    r"|(?P<worded>\d\d?(?:st|nd|rd|th|\.)?[ -][a-z]{3,9}\.?,?[ -](?:\d{4}|\d\d)"
    r"|[a-z]{3,9}\.? \d\d?(?:st|nd|rd|th)?,? \d{4}))"
    r"(?:(?:t|,?\s+(?:at\s+)?)(?P<rest>.+))?"
)
_SERIAL = r"[3-7]\d{4}([.,]\d+)?"
YES = ("yes", "y", "true", "x", "1", "✓", "✔")
NO = ("no", "n", "false", "0", "-", "–", "—")


def as_flag(cell: Cell) -> bool:
    """A cell that says yes or no."""
    word = folded(text := as_text(cell))
    if word not in (*YES, *NO):
        raise ValueError(f"must be yes or no, not {quoted(text)}")
    return word in YES


def is_serial(text: str) -> bool:
    """Whether a text is a date that is shown as a number."""
    return bool(re.fullmatch(_SERIAL, text))


def looks_like_date(cell: Cell) -> bool:
    """Whether a cell was meant as a date, even if it is none or an ambiguous one."""
    if not isinstance(cell, str | int | float):
        return True
    text = folded(as_text(cell))[:80]
    return bool(_DATE.fullmatch(text) or re.search(r"\d[-/.]\d|\d{4}", text))


def as_text(cell: Cell) -> str:
    """A cell's text, or its value as a spreadsheet shows it."""
    if isinstance(cell, ErrorCell):
        raise ValueError(cell.cause)
    if isinstance(cell, str):
        return read_text(cell)
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e16 else repr(cell)
    if isinstance(cell, datetime):
        return f"{cell:%Y-%m-%d}" if cell.time() == time() else f"{cell:%Y-%m-%d %H:%M}"
    if isinstance(cell, time | timedelta):
        minutes = round(_since_midnight(cell).total_seconds() / 60)
        return f"{minutes // 60:02}:{minutes % 60:02}"
    return str(cell).upper() if isinstance(cell, bool) else str(cell)


def shown(cell: Cell) -> str:
    """The same, but empty for a cell that holds nothing or an error."""
    return "" if cell is None or isinstance(cell, ErrorCell) else as_text(cell)


class Locale:
    """How one sheet writes numbers and dates, as far as its unambiguous cells show."""

    def __init__(self, cells: Iterable[Cell], delimiter: str | None) -> None:
        self._usual_mark = "," if delimiter == ";" else "."
        self._marks: set[str] = set()
        self._day_first: set[bool] = set()
        for cell in cells:
            if isinstance(cell, str) and len(cell) < 40 and not cell.isdecimal():
                if len(readings := _readings(cell)) == 1:
                    self._marks |= readings.keys()
                elif (found := _NUMERIC_DATE.search(cell)) and (int(found[1]) > 12) != (int(found[3]) > 12):
                    self._day_first.add(int(found[1]) > 12)

    def number(self, cell: Cell, *, whole: bool = False) -> float:
        """The number in a cell. Where marks leave it in doubt, `whole` prefers the reading that is."""
        if isinstance(cell, int | float) and not isinstance(cell, bool):
            return int(cell) if math.isfinite(cell) and not cell % 1 else cell
        text = as_text(cell)
        readings = _readings(text) if isinstance(cell, str) else {}
        if not readings:
            raise ValueError(f"must be {'a whole number' if whole else 'a number'}, not {quoted(text)}")
        fitting = {mark: value for mark, value in readings.items() if not (whole and value % 1)} or readings
        if len(set(fitting.values())) > 1:
            shown = len(self._marks) == 1
            mark = next(iter(self._marks)) if shown else self._usual_mark
            # Unless other cells show it, a mark that is foreign to the file may mean either.
            if not shown and (mark in text) == whole:
                raise ValueError(
                    f"{quoted(text)} could be {min(fitting.values()):g} or {max(fitting.values()):g}; "
                    "write it so"
                )
            fitting = {mark: fitting[mark]}
        value = next(iter(fitting.values()))
        return int(value) if math.isfinite(value) and not value % 1 else value

    def moment(self, cell: Cell) -> tuple[date | None, timedelta | None]:
        """The date and the time of day, as far as the cell gives them."""
        if isinstance(cell, datetime):
            half = timedelta(microseconds=500_000)  # workbooks keep times as fractions of a day
            exact = cell + half if cell.date() < date.max else cell
            return exact.date() if exact.year > 1904 else None, _since_midnight(exact.time())
        if isinstance(cell, time | timedelta):
            return None, _since_midnight(cell)
        if isinstance(cell, date):
            return cell, None
        if isinstance(cell, float) and 0 < cell < 1:
            return None, timedelta(minutes=round(cell * 1440))
        text = as_text(cell)
        if (clock := time_of_day(folded(text))) is not None:
            return None, clock
        if is_serial(text):
            # Spreadsheets count days from 1900 or from 1904, and the number does not say which.
            raise ValueError(f"{text} is a date shown as a number; format the cell as a date")
        found = _DATE.fullmatch(folded(text)) if len(text) < 80 else None
        if not found or (found["rest"] and time_of_day(found["rest"]) is None):
            raise ValueError(f"{quoted(text)} is not a date or time like 2027-03-01 09:00")
        day, clock = self._date(found, text), time_of_day(found["rest"] or "")
        if day == date.max and clock is not None:  # nothing can end after it
            raise ValueError(f"there is no such date as {quoted(text)}")
        return day, clock

    def _date(self, found: re.Match[str], text: str) -> date:
        written = found["year_first"] or found["numeric"] or found["worded"]
        numbers = [int(part) for part in re.findall(r"\d+", written)]
        if found["year_first"]:
            year, month, day = numbers
        elif found["worded"]:
            (day, year), word = numbers, re.findall(r"[a-z]{3,}", written)[0]
            month = next((n for n, name in enumerate(MONTHS, 1) if name.startswith(word)), 0)
        else:
            day, month, year = numbers
            if not self.is_day_first(day, month, written):
                day, month = month, day
        try:
            return date(year + 2000 if year < 100 else year, month, day)
        except ValueError:
            raise ValueError(f"there is no such date as {quoted(text)}") from None

    def is_day_first(self, first: int, second: int, written: str) -> bool:
        """Whether the first of a date's two numbers is its day."""
        if "." in written or first == second or max(first, second) > 12 or not first * second:
            return "." in written or second <= 12
        if len(self._day_first) == 1:
            return True in self._day_first
        either = f"{first} {MONTHS[second - 1].title()} or {second} {MONTHS[first - 1].title()}"
        raise ValueError(
            f"{quoted(written)} is ambiguous: it could be {either}; write the year first, as in 2027-03-01"
        )


def time_of_day(text: str) -> timedelta | None:
    """The time since midnight that a text such as 9:30 or 2pm gives."""
    if not (found := re.fullmatch(TIME, text)):
        return None
    hour, minute, second = (int(found[part] or 0) for part in ("hour", "minute", "second"))
    latest = (12, 59) if found["half"] else (24, 0)
    if minute > 59 or second > 59 or (hour, minute) > latest:
        return None
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"] == "p")
    return timedelta(hours=hour, minutes=minute, seconds=second)


def _since_midnight(clock: time | timedelta) -> timedelta:
    if isinstance(clock, timedelta):
        return timedelta(seconds=round(clock.total_seconds()))
    return timedelta(hours=clock.hour, minutes=clock.minute, seconds=clock.second)


_NUMBERS = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def _readings(text: str) -> dict[str, float]:
    """The number that a text is, under each decimal mark that makes it one."""
    plain = folded(trimmed(text)[:60]).replace("−", "-")
    return {
        mark: float(re.sub(rf"[^-+\de{mark}]", "", plain).replace(",", "."))
        for mark, pattern in _NUMBERS.items()
        if pattern.fullmatch(plain)
    }
