"""From a cell of days and hours to its slots, and back."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta, tzinfo
from functools import cached_property, lru_cache
from itertools import groupby

from scheduler_core.formats.agenda import Period
from scheduler_core.formats.sheets.cells import Cell, folded
from scheduler_core.formats.sheets.names import Names
from scheduler_core.formats.sheets.quoting import write_item
from scheduler_core.formats.sheets.times.cell_reader import HOURS_ALONE, CellReader, Times
from scheduler_core.formats.sheets.times.timeline import Cover, Timeline, joined
from scheduler_core.formats.sheets.values import Locale, as_text, is_serial, shown


class SlotNames(Names):
    """The ids of slots, which also go by block, day, hours and range."""

    def __init__(
        self,
        periods: Sequence[Period],
        locale: Locale,
        rows: Mapping[str, Sequence[str]] | None = None,
        *,
        is_sound: bool = True,
        is_first_version: bool = False,
    ) -> None:
        """`rows` has the slots of each row with a step. Unless `is_sound`, the slots have a mistake.

        `is_first_version` if the file may be of format version 1, where a comma parted days from hours.
        """
        super().__init__("slot", [period.id for period in periods])
        self.periods, self.is_sound = periods, is_sound
        self.timeline = Timeline(periods, rows or {}, self.find)
        self._reader = CellReader(
            self, self.timeline, locale, is_sound=is_sound, is_first_version=is_first_version
        )
        self._times = lru_cache(maxsize=4096)(self._reader.read)

    def times(self, text: str, away: bool = False, zone: tzinfo | None = None) -> Times | None:
        """What a cell says. None if it restricts nothing. Its hours are in `zone`, unless it names one."""
        return self._times(text, away, zone)

    def read(self, cell: Cell, faults: list[str], *, away: bool = False) -> list[str] | None:
        """As for any ids. For someone `away` a part of a slot counts."""
        if (times := self.times(cell if isinstance(cell, str) else as_text(cell), away)) is None:
            return None
        faults += times.faults
        self.remarks += times.remarks
        return self.named(times.covers, away=away)

    def named(self, covers: Sequence[Cover], *, away: bool = False) -> list[str]:
        """The ids of the slots in this time: in the order written, and then those that take two covers."""
        covers = [*covers, joined(covers)] if len(covers) > 1 else covers
        found = (n for cover in covers for n in self.timeline.slots(cover, away=away))
        return [self.ids[position] for position in dict.fromkeys(found)]

    def kinds_in(self, text: str) -> set[str]:
        """The kinds of the words with which a text begins."""
        return {word.kind for word in self.timeline.words(folded(text[:300]))}

    def has_day(self, text: str) -> bool:
        """Whether a text names a day or a slot, and not only hours."""
        return not self.kinds_in(text) <= HOURS_ALONE

    def is_understood(self, cell: Cell) -> bool:
        """Whether a cell is wholly days and hours, though no slot may lie in them."""
        return bool((times := self.times(shown(cell))) and times.covers and not times.faults)

    def names_slots(self, cell: Cell) -> bool:
        """Whether it is, and some slot does."""
        times = self.times(shown(cell))
        return bool(times and not times.faults and self.named(times.covers, away=True))

    def is_time(self, cell: Cell) -> bool:
        """Whether it was meant as days and hours, even if it is in doubt."""
        is_like = self.kinds_in(shown(cell)) & {"DATE", "WEEKDAY", "CLOCK"}
        return bool(is_like) or self.is_understood(cell) or is_serial(shown(cell))

    def covered(self, first: int, length: float, minutes: float | None) -> Iterator[str]:
        """The slots that a lecture of this length, or of so many minutes, needs from a position on."""
        left = minutes or length
        for position in range(first, len(self.ids)):
            if left <= 0 or position not in self.timeline.spans:
                break
            yield self.ids[position]
            start, end = self.timeline.spans[position]
            left -= (end - start) / 60 if minutes else 1

    @cached_property
    def minutes(self) -> list[float]:
        """How long each slot lasts. Empty unless all have a start and an end."""
        lengths = [(end - start) / 60 for start, end in self.timeline.spans.values()]
        return lengths if len(lengths) == len(self.ids) and all(lengths) else []

    @property
    def day_count(self) -> int:
        """How many days rules count in these slots."""
        return len({period.day_label or (period.start and period.start.date()) for period in self.periods})

    def write(self, names: Sequence[str] | None) -> str | None:
        """The cell for these slots, with runs as ranges where they read back as such."""
        items, positions = [], self.timeline.positions
        for _, pairs in groupby(enumerate(names or ()), lambda pair: positions[pair[1]] - pair[0]):
            run = [self.periods[positions[name]] for _, name in pairs]
            short = f"{run[0].id}..{run[-1].id}"
            is_range = len(run) > 2 and write_item(short) == short
            is_range = is_range and list(self._reader.by_names(short) or ()) == [
                period.position for period in run
            ]
            items += [short] if is_range else [period.id for period in run]
        return super().write(None if names is None else items)

    def spoken(self, names: Sequence[str] | None) -> str:
        """These slots as days and hours, for a person to compare with what they wrote."""
        if names is None or len(names) == len(self.ids):
            return "always"
        runs: list[list[Period]] = []
        for period in (self.periods[n] for n in sorted(map(self.timeline.positions.__getitem__, names))):
            if runs and _runs_on(runs[-1][-1], period):
                runs[-1].append(period)
            else:
                runs.append([period])
        return "; ".join(self._spoken(run[0], run[-1]) for run in runs) or "never"

    def _spoken(self, first: Period, last: Period) -> str:
        if not (first.start and last.end):
            return first.id if first is last else f"{first.id}..{last.id}"
        day = first.short_day if self.timeline.has_dates else first.day_label
        return f"{day} {first.start:%H:%M}–{last.end:%H:%M}"


def _runs_on(period: Period, following: Period) -> bool:
    """A coffee break between them is not worth a line."""
    is_near = not (period.end and following.start) or following.start - period.end <= timedelta(minutes=30)
    return following.position == period.position + 1 and following.short_day == period.short_day and is_near
