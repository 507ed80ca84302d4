"""Grids of marks, as polls export them: people down and times across, or the other way round."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise, takewhile
from math import inf

from msgspec.structs import replace

from scheduler_core.formats.sheets.cells import folded
from scheduler_core.formats.sheets.columns import MARKS, PERSON, TIME
from scheduler_core.formats.sheets.infer.draft import Draft
from scheduler_core.formats.sheets.infer.headings import header_rows, headings_of, time_in
from scheduler_core.formats.sheets.infer.marks import PLAIN_MARKS, decide_marks, kind_of
from scheduler_core.formats.sheets.infer.other_columns import Known
from scheduler_core.formats.sheets.infer.questions import UNCLEAR
from scheduler_core.formats.sheets.mapping import UNUSED, GridTime
from scheduler_core.formats.sheets.quoting import TOTAL
from scheduler_core.formats.sheets.times.timeline import Cover, joined
from scheduler_core.formats.sheets.values import is_serial, shown
from scheduler_core.wording import quoted

_COUNT = re.compile(rf"count|anzahl|nombre|comments?|{TOTAL.pattern}", re.IGNORECASE)
_COMMENTS = re.compile(r"comments?|kommentare|commentaires", re.IGNORECASE)
_ENDS_IN_A_TIME = re.compile(r"(\S+ )?\d\d?:\d\d\S*( ?[ap]m)?", re.IGNORECASE)
_SLASHED = re.compile(r"(?<![\d/])(\d\d?)/(\d\d?)/(\d{4}|\d\d)(?!\d)")
_CELLS_SAMPLED = 200
_LONGEST_STEP = 2 * 3600
"""In seconds."""


class Grid:
    """Finds the grid of one sheet, if it has one."""

    def __init__(self, draft: Draft, known: Known, *, is_poll: bool = False, is_away: bool = False) -> None:
        """`is_poll` if the sheet is only about availability, and `is_away` if its name speaks of absence."""
        self._draft, self._known, self._slots = draft, known, known.slots
        self._is_poll, self._is_away = is_poll, is_away

    def _are_marks(self, positions: Sequence[int]) -> bool:
        cells = [shown(cell) for n in positions[:500] for cell in self._draft.cells(n, 20)][:_CELLS_SAMPLED]
        return 2 * sum(
            kind_of(cell, self._draft, self._slots, is_poll=self._is_poll) is None for cell in cells
        ) < len(cells)

    def times_across(self) -> None:
        """Decide the columns that are headed by a time."""
        draft, plain = self._draft, self._draft.header
        draft.header = header_rows(draft, self._slots)
        headings = headings_of(draft)
        dated = self._date_settler([text for texts in headings.values() for text in texts])
        found = {
            n: time_in(list(map(dated, texts)), self._slots, is_poll=self._is_poll)
            for n, texts in headings.items()
        }
        times = {position: time for position, time in found.items() if time}
        if len(draft.header) > 1 and any(self._slots.has_day(when) for when, _ in times.values()):
            # Days that are centred over their hours would go to the wrong ones.
            times = {position: time for position, time in times.items() if self._slots.has_day(time[0])}
        self._pass_over_counts(draft.at("id") or 0)
        is_grid = self._are_marks(list(times))
        for position in (n for n in headings if n not in times):
            self._refuse_unread(position, headings[position], is_grid=is_grid)
        if not is_grid:
            draft.header = plain
            return
        lines = []
        for position, (when, sense) in times.items():
            if sense == UNCLEAR:
                text = quoted(" ".join(headings[position]))
                draft.refuse(
                    position, f"{text} may ask when they can or cannot come; head it 'Available {when}'"
                )
            else:
                lines.append(
                    GridTime(position, when, sense == "unavailable" or (not sense and self._is_away))
                )
        self._take([line.index for line in lines], MARKS, lines)

    def _refuse_unread(self, position: int, texts: list[str], *, is_grid: bool) -> None:
        """Marks under a time that cannot be read must not pass for notes."""
        text, faults = " ".join(texts), list[str]()
        telling = {"DATE", "WEEKDAY", "CLOCK", "NAME"} if is_grid or len(texts) > 1 else {"DATE"}
        if (self._slots.kinds_in(text) & telling or is_serial(text)) and self._are_marks([position]):
            self._slots.read(text, faults)
            self._draft.refuse(position, (*faults, f"{quoted(text)} has no day; write one above it")[0])
        elif is_grid and self._is_poll and self._are_marks([position]):
            self._draft.guess(position, UNUSED, "{} is no time, so its marks are not used", UNUSED)

    def people_across(self, *, has_times: bool) -> None:
        """Decide the columns headed by a person or a room. Unless it `has_times`, those come first."""
        draft, names = self._draft, {*self._known.people, *self._known.rooms}
        named = [n for n in draft.others() if folded(draft.texts[n]) in names]
        self._pass_over_counts(0)
        if not self._are_marks(named):
            return
        if has_times:
            self._take(named, PERSON, [])
            return
        leading = [
            n for n in range(named[0]) if not any(folded(shown(c)) in PLAIN_MARKS for c in draft.cells(n, 20))
        ]
        for position in leading:
            draft.take(position, TIME, field=TIME)
        people = [n for n in draft.others() if not _COUNT.fullmatch(draft.texts[n]) and self._are_marks([n])]
        times = self._times_down(
            [n for n in leading if any(not shown(c).isdecimal() for c in draft.cells(n, 20))]
        )
        self._take(sorted({*named, *people}), PERSON, list(times))

    def _times_down(self, positions: list[int]) -> Iterator[GridTime]:
        """An empty first cell repeats the day above."""
        day, dated = "", self._date_settler([shown(cell) for n in positions for cell in self._draft.cells(n)])
        for number, cells in self._draft.body:
            texts = [dated(shown(cells[n])) if n < len(cells) else "" for n in positions]
            if any(texts) and number not in self._draft.passed_rows:
                texts[0] = day = texts[0] or day
                if len(texts) > 1 and all(map(_ENDS_IN_A_TIME.fullmatch, texts[-2:])):
                    texts.insert(-1, "until")
                yield GridTime(number, " ".join(texts).strip(), self._is_away)

    def _date_settler(self, texts: list[str]) -> Callable[[str], str]:
        """Puts the year first in dates such as 4/3/27, if more of them fit the event one way round."""
        written = [found.groups() for text in texts for found in _SLASHED.finditer(text)]
        days = set(map(str, self._slots.timeline.days))
        fits = {first: sum(_iso(numbers, first) in days for numbers in written) for first in ("day", "month")}
        if len(written) < 2 or fits["day"] == fits["month"]:
            return lambda text: text
        first = max(fits, key=fits.__getitem__)
        if all(int(number) <= 12 for numbers in written for number in numbers[:2]):
            said = f"its dates are read with the {first} first, which fits the event"
            self._draft.assume("day-or-month", f"{said}; write the year first to be sure")
        return partial(_SLASHED.sub, lambda found: _iso(found.groups(), first))

    def _pass_over_counts(self, position: int) -> None:
        """Doodle ends with a row that counts the marks, and then the comments."""
        body = self._draft.body if self._is_poll else []
        for index, (_, cells) in enumerate(body):
            label = shown(cells[position]) if position < len(cells) else ""
            if _COUNT.fullmatch(label) and folded(label) not in self._known.people:
                rest = takewhile(lambda row: not _COMMENTS.fullmatch(shown(row[1][0])), body[index:])
                kept = {
                    n
                    for n, row in rest
                    if folded(shown(row[min(position, len(row) - 1)])) in self._known.people
                }
                self._draft.passed_rows.update(number for number, _ in body[index:] if number not in kept)
                return

    def _take(self, positions: list[int], meaning: str, times: list[GridTime]) -> None:
        draft = self._draft
        for position in positions:
            draft.take(position, meaning, field=meaning)
        rows = [cells for number, cells in draft.body if number not in draft.passed_rows]
        counts = Counter(shown(cells[n]) if n < len(cells) else "" for cells in rows for n in positions)
        asks_away = self._is_away or any(time.is_away for time in times)
        marks = decide_marks(draft, counts, self._slots, asks_away=asks_away, is_poll=self._is_poll)
        draft.details |= {"marks": marks, "times": tuple(self._with_lengths(times))}

    def _with_lengths(self, times: list[GridTime]) -> list[GridTime]:
        """A poll gives only starts. Each lasts a step of the poll; or if that is long, for its session."""
        starts = [
            joined(own.covers).moments if (own := self._slots.times(time.text)) else () for time in times
        ]
        moments, timeline = sorted({moment for own in starts for moment in own}), self._slots.timeline
        step = min((later - moment for moment, later in pairwise(moments)), default=inf)
        ends = {
            moment: moment + step if step <= _LONGEST_STEP else min(later, timeline.end_of_steps(moment))
            for moment, later in pairwise([*moments, inf])
        }
        started = timeline.slots(Cover(moments=moments), away=False)
        touched = timeline.slots(Cover(spans=list(ends.items())), away=True)
        if not touched or len(started) == len(touched) == len(moments):  # they just name the slots
            return times
        length = (
            f"the {step / 60:.0f} minutes from it"
            if step <= _LONGEST_STEP
            else "all until the next, or a break"
        )
        said = f"each time in the grid stands for {length}"
        self._draft.assume("grid-step", f"{said}; a range such as 9:00-9:30 says otherwise")
        lengths = [round((ends[own[0]] - own[0]) / 60) if own else 0 for own in starts]
        return [replace(time, minutes=minutes) for time, minutes in zip(times, lengths, strict=True)]


def _iso(numbers: Sequence[str], first: str) -> str:
    day, month = numbers[:2] if first == "day" else numbers[1::-1]
    return f"{int(numbers[2]) % 2000 + 2000}-{month:0>2}-{day:0>2}"
