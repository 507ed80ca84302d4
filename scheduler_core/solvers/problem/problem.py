"""An instance as arrays: what is allowed, apart from what it costs."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import chain
from operator import and_

import numpy as np

from scheduler_core.arrays import Bools, Ints, marks, run_ends, spans
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Placement
from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.problem.demands import Demands
from scheduler_core.solvers.problem.features import Feature, field_features
from scheduler_core.solvers.problem.sets import RuleSet, groups_apart, rule_sets_of
from scheduler_core.solvers.problem.timing import Timing

_PLACEMENT_LISTS = [f"{field}s" for field in Placement._fields]


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem:
    """The paper's S, H, G, B and (as a list of pairs) L, and all that an instance adds to them.

    A *pair* is a lecture and a lecturer who can give it. A lecture with no lecturer gets a stand-in who is
    always free; stand-ins are numbered after the people. An *attendee* is whatever can be in only one
    lecture at a time: the lecturers, then the groups. A pair's *crew* is the attendees that it occupies.
    """

    instance: Instance
    features: Feature
    rooms: int
    lecturers: int
    lectures: int
    slots: int
    attendees: int
    room_open: Bools
    lecturer_free: Bools
    load: Ints
    parallel: int
    pair_lecture: Ints
    pair_lecturer: Ints
    first_pair: Ints
    demands: Demands | None
    """None if no lecture makes any, so that the paper's problem pays nothing for them."""
    rule_sets: tuple[RuleSet, ...]
    """Of the musts and the wishes. Each becomes a term of the objective."""
    known_timing: Timing | None

    @classmethod
    def of(cls, instance: Instance) -> "Problem":
        features, slots = field_features(instance), instance.positions["slots"]
        lectures = len(instance.lectures)
        stand_ins = sum(k.no_lecturer for k in instance.lectures) if Feature.NO_LECTURER in features else 0
        lecturers = len(instance.lecturers) + stand_ins
        loads = [lectures if j.max_lectures is None else j.max_lectures for j in instance.lecturers]
        pair_lecture, pair_lecturer, first_pair = _pairs(instance, lecturers)
        timing, demands, rule_sets = None, None, tuple[RuleSet, ...]()
        apart = groups_apart(instance) if instance.rules else []
        if apart:
            features |= Feature.DEMANDS
        if Feature.DEMANDS in features:
            timing = Timing(instance)
            demands = Demands(instance, timing, lecturers, apart)
            if (demands.length == demands.longest).all():
                features &= ~Feature.VARYING_LENGTH
            if (timing.cleared == timing.end).all():
                features &= ~Feature.CHANGEOVER
        if instance.rules:
            rule_sets = rule_sets_of(instance)
            if any(one.hard for one in rule_sets):
                features |= Feature.MUSTS
        return cls(
            instance=instance,
            features=features,
            rooms=len(instance.rooms),
            lecturers=lecturers,
            lectures=lectures,
            slots=len(slots),
            attendees=lecturers + (len(demands.groups) if demands else 0),
            room_open=marks([room.available for room in instance.rooms], slots),
            lecturer_free=marks([*(j.available for j in instance.lecturers), *[None] * stand_ins], slots),
            load=np.array([*loads, *[lectures + 1] * stand_ins], dtype=np.int64),
            parallel=lectures if instance.max_parallel is None else instance.max_parallel,
            pair_lecture=pair_lecture,
            pair_lecturer=pair_lecturer,
            first_pair=first_pair,
            demands=demands,
            rule_sets=rule_sets,
            known_timing=timing,
        )

    @property
    def people(self) -> int:
        """How many of the lecturers are no stand-ins."""
        return len(self.instance.lecturers)

    @cached_property
    def timing(self) -> Timing:
        return self.known_timing or Timing(self.instance)

    @cached_property
    def length(self) -> Ints:
        """The slots that each lecture covers; with VARYING_LENGTH, the fewest."""
        return self.demands.length if self.demands else np.ones(self.lectures, dtype=np.int64)

    @property
    def longest(self) -> Ints:
        return self.demands.longest if self.demands else self.length

    def ends(self, lectures: Ints, starts: Ints) -> Ints:
        """The first slot after each of these lectures."""
        if Feature.VARYING_LENGTH in self.features:
            return self.timing.end[self.timing.shape[lectures], starts]
        return starts + self.length[lectures]

    @cached_property
    def optional(self) -> Bools:
        return np.array([lecture.drop_cost is not None for lecture in self.instance.lectures], dtype=bool)

    @cached_property
    def track(self) -> Ints:
        """Of each lecture, numbered in the order met; -1 for none."""
        numbers: dict[str | None, int] = {None: -1}
        tracks = [numbers.setdefault(k.track, len(numbers) - 1) for k in self.instance.lectures]
        return np.array(tracks, dtype=np.int64)

    @cached_property
    def tracks(self) -> int:
        return int(self.track.max(initial=-1)) + 1

    @cached_property
    def at_once(self) -> Ints:
        return np.array([room.at_once for room in self.instance.rooms], dtype=np.int64)

    @cached_property
    def room_places(self) -> Ints:
        """How many lectures each room takes in each slot."""
        return self.room_open * self.at_once[:, None]

    @cached_property
    def open_until(self) -> Ints:
        """For each room and slot, the first slot from there on in which it is closed."""
        return run_ends(self.room_open)

    @cached_property
    def attendee_free(self) -> Bools:
        groups = np.ones((self.attendees - self.lecturers, self.slots), dtype=bool)
        return np.vstack([self.lecturer_free, groups])

    @cached_property
    def attendee_load(self) -> Ints:
        return np.concatenate([self.load, np.full(self.attendees - self.lecturers, self.lectures)])

    @cached_property
    def free_until(self) -> Ints:
        """For each lecturer and slot, the first slot from there on in which they can take no lecture."""
        return run_ends(self.lecturer_free & (self.load > 0)[:, None])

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

    @property
    def largest_crew(self) -> int:
        """The most people in one lecture."""
        return 1 + max(len(k.co_lecturers) for k in self.instance.lectures) if self.demands else 1

    @cached_property
    def possible_lectures(self) -> Ints:
        """For each lecturer, how many lectures they might be in."""
        pair, attendee = self.crews_of(np.arange(len(self.pair_lecture)))
        bookings = np.unique(attendee * self.lectures + self.pair_lecture[pair])
        return np.bincount(bookings // self.lectures, minlength=self.attendees)[: self.lecturers]

    @cached_property
    def binding_attendees(self) -> Bools:
        """False for those who cannot clash: they have one lecture, or only some of another group's."""
        binding = np.zeros(self.attendees, dtype=bool)
        binding[: self.lecturers] = self.possible_lectures > 1
        groups = self.demands.groups if self.demands else []
        kept_in = [0] * self.lectures  # one bit for each binding group
        for number in sorted(range(len(groups)), key=lambda n: -len(groups[n].lectures)):
            own = groups[number].lectures
            if len(own) > 1 and not reduce(and_, (kept_in[k] for k in own)):
                binding[self.lecturers + number] = True
                for k in own:
                    kept_in[k] |= 1 << number
        return binding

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

    def start_options(self, lecture: int) -> tuple[Bools, Bools]:
        """When the lecture could start if it were alone: with each of its pairs, and in each room."""
        end = self.timing.end[self.timing.shape[lecture]]
        lecturers = self.pair_lecturer[self.first_pair[lecture] : self.first_pair[lecture + 1]]
        with_pair, in_room = end <= self.free_until[lecturers], end <= self.open_until
        if demands := self.demands:
            with_pair &= demands.starts[lecture]
            in_room &= demands.starts[lecture] & demands.rooms[lecture][:, None]
            for attendee in demands.companions[lecture]:
                if attendee >= self.lecturers:
                    break
                with_pair &= end <= self.free_until[attendee]
        return with_pair, in_room

    def placements(self, schedule: Columns) -> tuple[Placement, ...]:
        """The schedule in the instance's ids."""
        positions, held = self.instance.positions, schedule.held()
        ids: list[list[str | None]] = [list(positions[kind]) for kind in _PLACEMENT_LISTS]
        ids[1] += [None] * (self.lecturers - self.people)
        chosen = (self.pair_lecture[held.pair], self.pair_lecturer[held.pair], held.room, held.slot)
        named = [map(names.__getitem__, which.tolist()) for names, which in zip(ids, chosen, strict=True)]
        return tuple(map(Placement._make, zip(*named, strict=True)))


def _pairs(instance: Instance, lecturers: int) -> tuple[Ints, Ints, Ints]:
    people = instance.positions["lecturers"]
    positions: Mapping[str, int] = people
    lists: list[Collection[str]] = [people if k.lecturers is None else k.lecturers for k in instance.lectures]
    if lecturers > len(people):
        positions = {**people, "": -1}  # no id is empty
        lists = [("",) if k.no_lecturer else own for k, own in zip(instance.lectures, lists, strict=True)]
    keys = np.fromiter(map(positions.__getitem__, chain.from_iterable(lists)), np.int64)
    if lecturers > len(people):
        keys[keys < 0] = np.arange(len(people), lecturers)
    width = max(lecturers, 1)
    rows = np.arange(0, (len(lists) + 1) * width, width)
    keys += rows[:-1].repeat(list(map(len, lists)))
    keys.sort(kind="stable")
    if np.count_nonzero(repeated := keys[1:] == keys[:-1]):
        keys = np.delete(keys, repeated.nonzero())
    pair_lecture, pair_lecturer = np.divmod(keys, width)
    return pair_lecture, pair_lecturer, keys.searchsorted(rows)
