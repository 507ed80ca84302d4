"""An instance as arrays: what is allowed, apart from what it costs."""

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from itertools import chain
from typing import NamedTuple

import numpy as np

from scheduler_core.arrays import Bools, Ints, marks, spans, windows
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Placement
from scheduler_core.solvers.rules import demands_of


class Columns(NamedTuple):
    """Placements, as parallel arrays. A schedule has one for each lecture, in order."""

    pair: Ints
    """Index into Problem.pair_lecture and Problem.pair_lecturer."""
    slot: Ints
    room: Ints

    def take(self, which: Ints | Bools) -> "Columns":
        return Columns(self.pair[which], self.slot[which], self.room[which])

    @staticmethod
    def join(parts: Iterable["Columns"]) -> "Columns":
        return Columns(*map(np.concatenate, zip(NO_COLUMNS, *parts, strict=True)))


NO_COLUMNS = Columns(*np.zeros((3, 0), dtype=np.int64))


class Problem:
    """The paper's S, H, G, B and (as a list of pairs) L, and what the further rules demand.

    An *attendee* is whatever can be in only one lecture at a time: the lecturers, then the groups.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        slots = instance.positions["slots"]
        self.rooms, self.lecturers = len(instance.rooms), len(instance.lecturers)
        self.lectures, self.slots = len(instance.lectures), len(slots)
        self.room_open = marks([room.available for room in instance.rooms], slots)
        self.lecturer_free = marks([person.available for person in instance.lecturers], slots)
        everything = self.lectures
        self.load: Ints = np.array(
            [everything if j.max_lectures is None else j.max_lectures for j in instance.lecturers],
            dtype=np.int64,
        )
        self.parallel = everything if instance.max_parallel is None else instance.max_parallel
        self.pair_lecture, self.pair_lecturer, self.first_pair = _pairs(instance)
        self.demands = demands_of(instance)
        """None for the paper's own problem."""
        self.attendees = self.lecturers + (len(self.demands.groups) if self.demands else 0)
        self.baseline: Columns | None = None
        """When re-planning: each lecture's published placement, with pair -1 where that is not possible."""
        self.most_moves = everything
        self.movable: Bools | None = None
        """Where it is known that `most_moves` leaves no move for the others: the lectures that may move."""

    @cached_property
    def length(self) -> Ints:
        return self.demands.length if self.demands else np.ones(self.lectures, dtype=np.int64)

    @cached_property
    def attendee_free(self) -> Bools:
        return np.vstack(
            [self.lecturer_free, np.ones((self.attendees - self.lecturers, self.slots), dtype=bool)]
        )

    @cached_property
    def attendee_load(self) -> Ints:
        return np.concatenate([self.load, np.full(self.attendees - self.lecturers, self.lectures)])

    @cached_property
    def crews(self) -> list[tuple[int, ...]]:
        """For each pair, the attendees that it occupies, its lecturer first."""
        lecturers: list[int] = self.pair_lecturer.tolist()
        if not self.demands:
            return [(j,) for j in lecturers]
        companions = self.demands.companions
        return [
            tuple(dict.fromkeys((j, *companions[k])))
            for k, j in zip(self.pair_lecture.tolist(), lecturers, strict=True)
        ]

    def crews_of(self, pairs: Ints) -> tuple[Ints, Ints]:
        """Every attendee of these pairs, as (position in `pairs`, attendee)."""
        if not self.demands:
            return np.arange(len(pairs)), self.pair_lecturer[pairs]
        first, sizes, members = self._crew_arrays
        which, entry = spans(first[pairs], sizes[pairs])
        return which, members[entry]

    @cached_property
    def _crew_arrays(self) -> tuple[Ints, Ints, Ints]:
        sizes = np.fromiter(map(len, self.crews), np.int64, len(self.crews))
        return np.cumsum(sizes) - sizes, sizes, np.fromiter(chain.from_iterable(self.crews), np.int64)

    def pairs_of(self, lectures: Ints) -> tuple[Ints, Ints]:
        """Every pair of these lectures, as (position in `lectures`, pair)."""
        return spans(self.first_pair[lectures], self.first_pair[lectures + 1] - self.first_pair[lectures])

    def pair_index(self, lectures: Ints, lecturers: Ints) -> Ints:
        """The pair of each lecture and lecturer, or -1 where the lecturer cannot give the lecture."""
        wanted = lectures * self.lecturers + lecturers
        found = np.searchsorted(self._pair_keys, wanted)
        return np.where(self._pair_keys[found] == wanted, found, -1)

    @cached_property
    def _pair_keys(self) -> Ints:
        return np.append(self.pair_lecture * self.lecturers + self.pair_lecturer, np.iinfo(np.int64).max)

    def strays(self, columns: Columns) -> Bools:
        """Which of these placements are not the baseline's."""
        assert self.baseline is not None
        published = self.baseline.take(self.pair_lecture[columns.pair])
        strays: Bools = (np.array(columns) != np.array(published)).any(axis=0)
        return strays

    def start_options(self, lecture: int) -> tuple[Bools, Bools]:
        """When the lecture could start if it were alone: with each of its pairs, and in each room."""
        length = int(self.length[lecture])
        crews = self.crews[self.first_pair[lecture] : self.first_pair[lecture + 1]]
        together = np.zeros((len(crews), self.slots), dtype=bool)
        for row, crew in enumerate(crews):
            if self.attendee_load[list(crew)].all():
                together[row] = self.attendee_free[list(crew)].all(axis=0)
        with_pair, in_room = windows(together, length), windows(self.room_open, length)
        if self.demands:
            with_pair &= self.demands.starts[lecture]
            in_room &= self.demands.starts[lecture] & self.demands.rooms[lecture][:, None]
        return with_pair, in_room

    def placements(self, schedule: Columns) -> tuple[Placement, ...]:
        positions = self.instance.positions
        chosen = {
            "lecturers": self.pair_lecturer[schedule.pair],
            "rooms": schedule.room,
            "slots": schedule.slot,
        }
        ids = [map(list(positions[kind]).__getitem__, which.tolist()) for kind, which in chosen.items()]
        return tuple(map(Placement._make, zip(positions["lectures"], *ids, strict=True)))


def _pairs(instance: Instance) -> tuple[Ints, Ints, Ints]:
    positions: Mapping[str, int] = instance.positions["lecturers"]
    lists: list[Collection[str]] = [
        positions if k.lecturers is None else k.lecturers for k in instance.lectures
    ]
    keys = np.fromiter(map(positions.__getitem__, chain.from_iterable(lists)), np.int64)
    width = max(len(positions), 1)
    rows = np.arange(0, (len(lists) + 1) * width, width)
    keys += rows[:-1].repeat(list(map(len, lists)))
    keys.sort(kind="stable")
    if (repeated := keys[1:] == keys[:-1]).any():
        keys = np.delete(keys, repeated.nonzero())
    lectures, lecturers = np.divmod(keys, width)
    return lectures, lecturers, keys.searchsorted(rows)
