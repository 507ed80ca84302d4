"""From what people type in a cell of times to the slots that they mean, and back."""

import re
from collections.abc import Iterator, Sequence
from datetime import UTC, tzinfo
from functools import cached_property

from scheduler_core.formats.agenda import Period
from scheduler_core.formats.notes import warn
from scheduler_core.formats.sheets.cells import Cell, folded
from scheduler_core.formats.sheets.dates import MONTH, RANGE_MARK
from scheduler_core.formats.sheets.hours import (
    ENDS_IN_A_TIME,
    HOURS,
    PARTS_OF_DAY,
    clock_of,
    is_span,
    window_in,
)
from scheduler_core.formats.sheets.names import Names
from scheduler_core.formats.sheets.quoting import read_items, write_item
from scheduler_core.formats.sheets.slot_phrases import OPEN_RANGE, Phrases, Rows
from scheduler_core.formats.sheets.values import WEEKDAYS, Locale, as_text
from scheduler_core.formats.sheets.zones import split_zone
from scheduler_core.wording import quoted

_LONGEST_PHRASE = 200
_MOST_VIEWS = 64
_WHENEVER = re.compile(r"(all|any|both|either|every|each) ?((days?|dates?|times?|slots?)( of the \w+)?)?")
_EXCEPT = re.compile(
    rf"(?:(?:{_WHENEVER.pattern}|always),? (?:except|but(?: not)?)|except|not)(?: on| in)? ", re.I
)
_AND = re.compile(r",? (?:and(?! before| until| till)|or|&) |(?<=[a-z]) ?/ ?(?=[a-zA-Z]{3}(?:[a-z]*day)?\b)")


class SlotNames(Names):
    """The ids of slots, which also go by block, day, time of day and range."""

    def __init__(
        self, periods: Sequence[Period], locale: Locale, rows: Rows | None = None, *, dated: bool = True
    ) -> None:
        """Not `dated` if some slot's time is a mistake, which is then the one to report."""
        super().__init__("slot", [period.id for period in periods])
        self.periods, self.locale, self.dated = periods, locale, dated
        self.assumes_utc = False
        """Whether hours were given in some zone, though the slots have none."""
        self._rows = rows or {}
        self._stepped = {name for names in self._rows.values() for name in names}
        self._positions = {period.id: period.position for period in periods}
        self._meanings: dict[str, list[str] | None] = {}
        self._is_joining_noted = False
        self._home, self._views = self, dict[tuple[object, ...], SlotNames]()
        self._zone: tzinfo | None = None
        self._away = self._whole_days = False

    def seen(self, zone: tzinfo | None, *, away: bool, whole_days: bool = False) -> "SlotNames":
        """These slots for someone who gives hours, or with `whole_days` also days, in their own zone.

        A slot that their hours cut in two counts among them if they say when they are `away`.
        """
        home, key = self._home, (zone, away, whole_days)
        if key not in home._views:
            if len(home._views) > _MOST_VIEWS:
                home._views.clear()
            home.assumes_utc |= bool(zone) and any(p.start and not p.start.tzinfo for p in home.periods)
            view = home._views[key] = SlotNames(home.periods, home.locale, home._rows, dated=home.dated)
            view._home, view.vacant = home, home.vacant
            view._zone, view._away, view._whole_days = key
        return home._views[key]

    @cached_property
    def _phrases(self) -> Phrases:
        return Phrases(self.periods, self.locale, self._rows, self._home.find, self._zone, away=self._away)

    def read(self, cell: Cell, faults: list[str]) -> list[str] | None:
        """As for any ids; but a zone at the end of the cell, or `not` at its start, is for all of it."""
        text = cell if isinstance(cell, str) else as_text(cell)
        first, literal = next(read_items(text), ("", True))
        if literal or self.find(text) or self._is_named(first):
            return super().read(cell, faults)
        rest, zone = split_zone(text)
        if zone:
            return self.seen(zone, away=self._away, whole_days=True).read(rest, faults)
        if _WHENEVER.fullmatch(folded(text)):
            return None
        if (word := _EXCEPT.match(text)) and not OPEN_RANGE.fullmatch(folded(text)):
            view = self.seen(self._zone, away=not self._away, whole_days=self._whole_days)
            barred = Names.read(view, text[word.end() :], faults)
            gone = set(self.ids if barred is None else barred)
            return [name for name in self.ids if name not in gone]
        return super().read(cell, faults)

    def has_hours(self, text: str) -> bool:
        """Whether a cell speaks of times of day, and not only of days and slots."""
        parts = (part for item, _ in read_items(text) for part in self._pieces(item))
        return any(HOURS.search(folded(part)) and not self._is_named(part) for part in parts)

    def _is_named(self, item: str) -> bool:
        """An id or a label is taken as it stands, whatever words are in it."""
        return self.find(item.partition("..")[0]) is not None or folded(item) in self._home._phrases.labels

    def meaning(self, text: str) -> list[str] | None:
        """The slots that an id, a label, dates, hours or a range stand for."""
        if text in self._known:
            return [text]
        if not self.dated and self._by_the_clock(text):
            return []
        if text not in self._meanings:
            found = self._phrase(text) if len(text) <= _LONGEST_PHRASE else None
            self._meanings[text] = None if found is None else [period.id for period in found]
        return self._meanings[text]

    def _phrase(self, text: str) -> list[Period] | None:
        rest, zone = (text, None) if self._is_named(text) else split_zone(text)
        if zone:
            return self.seen(zone, away=self._away, whole_days=True)._phrases.read(rest)
        is_at_home = self._zone and not self._whole_days and not self.has_hours(text)
        return (self._home if is_at_home else self)._phrases.read(text)

    def _parts(self, item: str) -> Iterator[str]:
        """Hours without a day are on the days before them: `Wed, morning`, `Wed morning and evening`."""
        days: list[str] = []
        waiting = False  # whether those days have no hours yet
        for piece in self._pieces(item):
            day, hours = self._day_and_hours(piece)
            if hours and not day and days:
                joined, waiting = [f"{one} {piece}" for one in days], False
                self._note_joining(joined[-1])
                yield from joined
                continue
            if waiting and (hours or not day):
                yield from days
            days = [*(days if waiting and day and not hours else ()), *filter(None, [day])]
            if not (waiting := bool(day and not hours)):
                yield piece
        yield from days if waiting else ()

    def _day_and_hours(self, piece: str) -> tuple[str, str]:
        """Either may be empty. Both are for a slot's id or a range of slots."""
        if self.find(piece) is not None:
            return "", ""
        words = piece.split(" ") if len(piece) <= _LONGEST_PHRASE and not self._is_named(piece) else []
        for cut in range(len(words)):
            hours = re.sub(r"(?<=[a-z])s$", "", folded(" ".join(words[cut:])))
            if window_in(hours, bool(cut)):
                return " ".join(words[:cut]), hours
        is_days = (self._is_named(piece) or not HOURS.search(folded(piece))) and ".." not in piece
        return piece if is_days else "", ""

    def _note_joining(self, joined: str) -> None:
        if not self._home._is_joining_noted and self.meaning(joined):
            self._home._is_joining_noted = True
            warn(
                "sheet",
                f"hours after a day and a comma or 'and' are on that day, as in {quoted(joined)}; "
                "after a semicolon they are on every day",
            )

    def _pieces(self, item: str) -> Iterator[str]:
        """`Wednesday, 13 Oct, 2027` is one day, also in a list, and not every Wednesday."""
        parts, calendar = [part for part, _ in read_items(_AND.sub(",", item), ",")], self._phrases.calendar
        while parts:
            count = next((n for n in (3, 2) if calendar.is_one_day(folded(", ".join(parts[:n])))), 1)
            yield ", ".join(parts[:count])
            del parts[:count]

    def _by_the_clock(self, text: str) -> bool:
        if len(text) > _LONGEST_PHRASE:
            return False
        words = folded(RANGE_MARK.sub(" ", text)).replace(".", "").split()
        days = [word for word in words if len(word) > 2 and any(day.startswith(word) for day in WEEKDAYS)]
        return bool(
            days == words
            or PARTS_OF_DAY.keys() & set(words)
            or (days and " " in text and folded(text).split()[0] in days)
            or re.search(rf"\b{MONTH}", folded(text))
            or OPEN_RANGE.fullmatch(folded(text))
            or re.search(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d|\b\d{4}\b", text)
        )

    def starts_in(self, cell: Cell) -> list[Period]:
        """The slots of rows with a step that a cell names by a bare time, such as `Thu 9:00`."""
        starts, text = [], as_text(cell)
        for item, _ in read_items(text, ";,\n") if self._stepped and not _EXCEPT.match(text) else ():
            plain = folded(split_zone(item[:_LONGEST_PHRASE])[0])
            is_time = ENDS_IN_A_TIME.search(plain) and not is_span(plain) and not OPEN_RANGE.fullmatch(plain)
            if is_time and self.find(item) is None:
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

    @cached_property
    def minutes(self) -> float:
        """How long the slots last in all; 0 unless each has a start and an end."""
        if not all(period.start and period.end for period in self.periods):
            return 0
        return (
            sum((end - start).total_seconds() for start, end in (clock_of(p, p.date) for p in self.periods))
            / 60
        )

    @property
    def day_count(self) -> int:
        """How many days rules count in these slots."""
        return len({period.day_label or (period.start and period.start.date()) for period in self.periods})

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
