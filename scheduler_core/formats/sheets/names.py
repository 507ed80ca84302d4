"""From what people type in a cell to the ids that they mean."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import UTC, date, datetime, timedelta
from functools import cached_property

from scheduler_core.formats.agenda import Period
from scheduler_core.formats.sheets.cells import Cell, folded
from scheduler_core.formats.sheets.quoting import read_items, write_item
from scheduler_core.formats.sheets.values import WEEKDAYS, Locale, as_text, time_of_day
from scheduler_core.wording import quoted, unknown

NOTHING = ("none", "nobody", "never", "-", "–", "—")
ANYTHING = ("all", "any", "anyone", "always", "*")

_RANGE_MARK = re.compile(r"\.\.\.?|…|\s+to\s+|[-–—]")
_ENDS_IN_A_TIME = re.compile(r"(\d[:.h]\d\d|\dh|\d ?[ap]\.?m\.?)$")
_PARTS_OF_DAY = {
    "morning": (0, 12),
    "am": (0, 12),
    "afternoon": (12, 18),
    "pm": (12, 24),
    "evening": (18, 24),
}
_MOST_SUGGESTIONS = 100
_LONGEST_PHRASE = 200

Rows = Mapping[str, Sequence[str]]
"""By the id of a row with a `step`, the slots that it stands for."""


def _likeness(name: str) -> str:
    """Also alike for 7, 007 and 7.0, which a spreadsheet does not keep apart."""
    found = re.fullmatch(r"0*([0-9]+?)(?:[.,]0+)?", text := folded(name))
    return found[1] if found else text


class Names:
    """The ids of one list, found by what people type for them."""

    def __init__(self, kind: str, ids: Sequence[str], titles: Mapping[str, str] | None = None) -> None:
        """`kind` is the word for one of them. `titles`, by id, may be typed in place of the ids."""
        self.kind, self.ids = kind, ids
        self._titles = titles or {}
        self._known = dict.fromkeys(ids)
        self._misses = 0

    @cached_property
    def _alike(self) -> dict[str, list[str]]:
        alike = defaultdict(list)
        for name in self._known:
            alike[_likeness(name)].append(name)
        titled = defaultdict(list)
        for name, title in self._titles.items():
            titled[_likeness(title)].append(name)
        return titled | alike

    def find(self, text: str) -> str | None:
        """The one id that a text names, whatever its case."""
        if text in self._known:
            return text
        alike = self._alike.get(_likeness(text), [])
        return alike[0] if len(alike) == 1 else None

    def meaning(self, text: str) -> list[str] | None:
        """The ids that one item of a list stands for. None if it is unknown."""
        return None if (name := self.find(text)) is None else [name]

    def read(self, cell: Cell, faults: list[str]) -> list[str] | None:
        """The ids in a cell, or None if it restricts nothing. What is unknown is added to `faults`."""
        text = cell if isinstance(cell, str) else as_text(cell)
        items = [(text, True)] if text in self._known and text[0] != '"' else list(read_items(text))
        if len(items) == 1 and not items[0][1] and self.find(items[0][0]) is None:
            word = folded(items[0][0])
            if word in NOTHING or word in ANYTHING:
                return [] if word in NOTHING else None
        return [name for item, literal in items for name in self._item(item, literal, faults)]

    def _item(self, item: str, literal: bool, faults: list[str]) -> list[str]:
        if literal and item in self._known:
            return [item]
        try:
            if (found := self.meaning(item)) is not None:
                return found
            # Commas separate too, but only after the whole has failed: "Lovelace, Ada" may be one name.
            parts = [(part, self.meaning(part)) for part, _ in read_items(item, ",")]
        except ValueError as error:
            faults.append(str(error))
            return []
        if all(found is None for _, found in parts):
            parts = [(item, None)]
        for part, found in parts:
            if found is None:
                self._misses += 1
                faults.append(
                    unknown(self.kind, part, self._known if self._misses < _MOST_SUGGESTIONS else ())
                )
        return [name for _, found in parts for name in found or ()]

    def write(self, names: Sequence[str] | None) -> str | None:
        """The cell that `read` takes for these ids."""
        if names is None:
            return None
        text = "; ".join(map(write_item, names))
        if names:
            spells_one_id = len(names) > 1 and text in self._known
            return f"{text};" if spells_one_id else text
        return next((word for word in NOTHING if self.find(word) is None), ";")


class SlotNames(Names):
    """The ids of slots, which also go by block, day, time of day and range."""

    def __init__(
        self, periods: Sequence[Period], locale: Locale, rows: Rows | None = None, *, dated: bool = True
    ) -> None:
        """Not `dated` if some slot's time is a mistake, which is then the one to report."""
        super().__init__("slot", [period.id for period in periods])
        self.periods, self.locale, self.dated = periods, locale, dated
        self._rows = rows or {}
        self._stepped = {name for names in self._rows.values() for name in names}
        self._meanings: dict[str, list[str] | None] = {}

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {period.id: period.position for period in self.periods}

    @cached_property
    def _labels(self) -> dict[str, list[Period]]:
        """Rows with a step; else block labels, day labels, weekdays, or ids' stems, as `mon` in `mon-1`."""
        blocks, days, weekdays, stems = (defaultdict[str, list[Period]](list) for _ in range(4))
        for period in self.periods:
            if period.block:
                blocks[folded(period.block)].append(period)
            if period.day_label:
                days[folded(period.day_label)].append(period)
            if period.date:
                weekday = WEEKDAYS[period.date.weekday()]
                for length in range(3, len(weekday) + 1):
                    weekdays[weekday[:length]].append(period)
            if stem := re.match(r"(.*?\D)[-_ ]\d", folded(period.id)):
                stems[stem[1]].append(period)
        rows = {
            folded(row): [self.periods[t] for t in sorted(self._positions[name] for name in names)]
            for row, names in self._rows.items()
        }
        return {**stems, **weekdays, **days, **blocks, **rows}

    def meaning(self, text: str) -> list[str] | None:
        """The slots that an id, a label, a date, hours or a range stand for."""
        if text in self._known:
            return [text]
        if not self.dated and self._by_the_clock(text):
            return []
        if text not in self._meanings:
            found = self._simple(text) if len(text) <= _LONGEST_PHRASE else None
            if found is None and len(text) <= _LONGEST_PHRASE:
                found = self._hours(folded(text)) or self._range(text)
            self._meanings[text] = None if found is None else [period.id for period in found]
        return self._meanings[text]

    def starts_in(self, cell: Cell) -> list[Period]:
        """The slots of rows with a step that a cell names by a bare time, such as `Thu 9:00`."""
        starts = []
        for item, _ in read_items(as_text(cell), ";,\n") if self._stepped else ():
            if self.find(item) is None and _ENDS_IN_A_TIME.search(folded(item)) and not _is_span(item):
                starts += [name for name in self.meaning(item) or () if name in self._stepped]
        return [self.periods[self._positions[name]] for name in starts]

    def covered(self, first: Period, length: float, minutes: float | None) -> list[str]:
        """The slots that a lecture of this length, or of so many minutes, needs from `first` on."""
        names, left = [], minutes or length
        for period in self.periods[first.position :]:
            if left <= 0 or not (period.start and period.end):
                break
            names.append(period.id)
            start, end = (
                time.replace(tzinfo=time.tzinfo or UTC).timestamp() for time in (period.start, period.end)
            )
            left -= (end - start) / 60 if minutes else 1
        return names

    @property
    def day_count(self) -> int:
        """How many days rules count in these slots."""
        return len({period.day_label or (period.start and period.start.date()) for period in self.periods})

    def _by_the_clock(self, text: str) -> bool:
        if len(text) > _LONGEST_PHRASE:
            return False
        words = folded(_RANGE_MARK.sub(" ", text)).replace(".", "").split()
        days = [word for word in words if len(word) > 2 and any(day.startswith(word) for day in WEEKDAYS)]
        return bool(
            days == words
            or _PARTS_OF_DAY.keys() & set(words)
            or (days and " " in text and folded(text).split()[0] in days)
            or re.search(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d|\b\d{4}\b", text)
        )

    def _simple(self, text: str) -> list[Period] | None:
        if (name := self.find(text)) is not None:
            return [self.periods[self._positions[name]]]
        if (label := folded(text).rstrip(".")) in self._labels:
            return self._labels[label]
        try:
            day, clock = self.locale.moment(text)
        except ValueError as error:
            if "ambiguous" in str(error):
                raise
            return None
        if day is None:
            return None
        if clock is None:
            return [period for period in self.periods if period.date == day] or None
        time = _at(day, clock)
        return [p for p in self.periods if p.start and p.start.replace(tzinfo=None) == time] or None

    def _hours(self, text: str) -> list[Period] | None:
        """`Mon 9:00-12:00`, `Mon morning`, `Mon 9:00`; or any of these without the day, for every day."""
        words = text.split(" ")
        for cut in range(len(words)):
            if (window := _window(" ".join(words[cut:]), bool(cut))) is None:
                continue
            day = " ".join(words[:cut])
            if re.search(r"\d:\d\d", day):
                continue  # a range from one date and time to another
            if (periods := (self._simple(day) or self._range(day)) if day else self.periods) is None:
                continue
            return self._within([period for period in periods if period.start], *window, text)
        return None

    @staticmethod
    def _within(
        periods: list[Period], opens: timedelta, closes: timedelta | None, text: str
    ) -> list[Period] | None:
        """A window given by the clock may cut no slot in two: either half could be what was meant."""
        chosen = []
        for period in periods:
            assert period.start is not None
            assert period.date is not None
            start, end = (
                t.replace(tzinfo=None) - _at(period.date, timedelta())
                for t in (period.start, period.end or period.start)
            )
            if start == opens or (closes is not None and opens < start < closes):
                chosen.append(period)
            cut = closes is not None and (start < opens < end or start < closes < end)
            if cut and text.rpartition(" ")[2] not in _PARTS_OF_DAY:
                raise ValueError(
                    f"{quoted(text)} covers only a part of slot {quoted(period.id)}; begin and end "
                    "with a slot"
                )
        if periods and not chosen:
            raise ValueError(f"no slot lies in {quoted(text)}")
        return chosen or None

    def _range(self, text: str) -> list[Period] | None:
        for mark in _RANGE_MARK.finditer(text):
            left, right = text[: mark.start()].strip(), text[mark.end() :].strip()
            if left and right and (first := self._simple(left)) and (last := self._last(right)):
                if last[-1].position < first[0].position:
                    raise ValueError(f"the range {quoted(text)} runs backwards")
                if left.isalpha() and len({period.date for period in first + last}) > 2:
                    return self._weekdays(first[0], last[0]) if first[0].date and last[0].date else None
                return list(self.periods[first[0].position : last[-1].position + 1])
        return None

    def _last(self, text: str) -> list[Period] | None:
        """The end of a range. In a row with a step, a time there is when the range is over."""
        if self._stepped and self.find(text) is None and _ENDS_IN_A_TIME.search(folded(text)):
            with suppress(ValueError):
                day, clock = self.locale.moment(text)
                time = _at(day, clock) if day and clock is not None else None
                for period in self.periods:
                    if period.id in self._stepped and period.end and period.end.replace(tzinfo=None) == time:
                        return [period]
        return self._simple(text)

    def _weekdays(self, first: Period, last: Period) -> list[Period]:
        """`Mon-Wed` over several weeks is those days of each."""
        assert first.date is not None
        assert last.date is not None
        opening, days = first.date.weekday(), (last.date - first.date).days % 7
        return [p for p in self.periods if p.date and (p.date.weekday() - opening) % 7 <= days]

    def write(self, names: Sequence[str] | None) -> str | None:
        """The cell for these slots, with runs as ranges where they read back as such."""
        runs: list[list[str]] = []
        for name in names or ():
            if runs and self._positions[name] == self._positions[runs[-1][-1]] + 1:
                runs[-1].append(name)
            else:
                runs.append([name])
        items = []
        for run in runs:
            short = f"{run[0]}..{run[-1]}"
            is_range = len(run) > 2 and write_item(short) == short and self._reads_as(short, run)
            items += [short] if is_range else run
        return super().write(None if names is None else items)

    def _reads_as(self, text: str, run: list[str]) -> bool:
        try:
            return self.meaning(text) == run
        except ValueError:
            return False


def _is_span(text: str) -> bool:
    """Whether a text has two times, as `Thu 9:00-9:15` has."""
    sides = (folded(text[: mark.start()]) for mark in _RANGE_MARK.finditer(text[:_LONGEST_PHRASE]))
    return any(_ENDS_IN_A_TIME.search(side) or re.search(r"(^| )\d\d?$", side) for side in sides)


def _at(day: date, clock: timedelta) -> datetime:
    return datetime.combine(day, datetime.min.time()) + clock


def _window(text: str, has_day: bool) -> tuple[timedelta, timedelta | None] | None:
    if text in _PARTS_OF_DAY:
        opens, closes = _PARTS_OF_DAY[text]
        return timedelta(hours=opens), timedelta(hours=closes)
    sides = [side.strip() for side in _RANGE_MARK.split(text)]
    times = [time_of_day(side) for side in sides]
    # Bare numbers are slots' ids, unless they are a range after a day.
    if (
        len(sides) > 2
        or None in times
        or (all(map(str.isdecimal, sides)) and not (has_day and len(sides) == 2))
    ):
        return None
    first, last = times[0] or timedelta(), times[-1] or timedelta()
    if len(sides) == 2 and last <= first and last > timedelta(hours=6):
        raise ValueError(f"the range {quoted(text)} runs backwards")
    return first, None if len(sides) == 1 else last + timedelta(days=last <= first)
