"""The places that are open to a few loose lectures while all others stay."""

import numpy as np

from scheduler_core.arrays import Bools, Ints, run_ends, spans
from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.replan.disruption import Disruption, DisruptionMeter

_MAX_PLACES = 20_000


class Occupancy:
    """What the placements that stay take of the rooms, the attendees and the slots. It knows no rules."""

    def __init__(self, meter: DisruptionMeter, staying: Columns) -> None:
        self._meter = meter
        self._problem = problem = meter.baseline.problem
        self._in_room = np.zeros((problem.rooms, problem.slots), dtype=np.int32)
        self._attending = np.zeros((problem.attendees, problem.slots), dtype=np.int8)
        self._running = np.zeros(problem.slots, dtype=np.int64)
        self._load = np.zeros(problem.attendees, dtype=np.int64)
        self._track_rooms = np.zeros(meter.tracks * problem.rooms, dtype=np.int64)
        self.book(staying)

    def book(self, columns: Columns, times: int = 1) -> None:
        """With `times` -1, it takes the placements out again."""
        problem, timing = self._problem, self._problem.timing
        pair, slot, room = columns
        shape = timing.shape[problem.pair_lecture[pair]]
        end = timing.end[shape, slot]
        which, covered = spans(
            slot, np.where(problem.at_once[room] > 1, end, timing.cleared[shape, slot]) - slot
        )
        np.add.at(self._in_room, (room[which], covered), times)
        which, covered = spans(slot, end - slot)
        np.add.at(self._running, covered, times)
        entry, attendee = problem.crews_of(pair[which])
        np.add.at(self._attending, (attendee, covered[entry]), times)
        np.add.at(self._load, problem.crews_of(pair)[1], times)
        np.add.at(self._track_rooms, self._meter.track_rooms(columns)[1], times)

    def places(self, lecture: int) -> Columns:
        """Where the lecture fits. Of very many places, those nearest to its published time."""
        with_pair, in_room = self._start_options(lecture)
        pair, slot = (with_pair & in_room.any(axis=0)).nonzero()
        pair += self._problem.first_pair[lecture]
        other_day, shift = self._meter.of_starts(np.full(len(slot), lecture), slot)
        order = np.lexsort((pair != self._meter.baseline.placed.pair[lecture], shift, other_day))
        rooms = in_room.sum(axis=0)[slot[order]]
        kept = order[rooms.cumsum() - rooms < _MAX_PLACES]
        start, room = in_room.T[slot[kept]].nonzero()
        return Columns(pair[kept][start], slot[kept][start], room)

    def admits(self, lecture: int, places: Columns) -> Bools:
        """Which of these places of the lecture are open."""
        with_pair, in_room = self._start_options(lecture)
        pair = places.pair - self._problem.first_pair[lecture]
        admitted: Bools = with_pair[pair, places.slot] & in_room[places.room, places.slot]
        return admitted

    def disruptions(self, columns: Columns) -> Ints:
        """What each placement would add to each kind of disruption."""
        amounts = self._meter.of_placements(columns)
        column, track_room = self._meter.track_rooms(columns)
        np.add.at(amounts[Disruption.TRACK_ROOMS], column, self._track_rooms[track_room] == 0)
        return amounts

    def _start_options(self, lecture: int) -> tuple[Bools, Bools]:
        problem, timing = self._problem, self._problem.timing
        end, cleared = timing.end[timing.shape[lecture]], timing.cleared[timing.shape[lecture]]
        with_pair, in_room = problem.start_options(lecture)
        at_once = problem.at_once[:, None]
        in_room &= np.where(at_once > 1, end, cleared) <= run_ends(self._in_room < at_once)
        in_room &= end <= run_ends(self._running[None] < problem.parallel)
        which, attendee = problem.crews_of(problem.first_pair[lecture] + np.arange(len(with_pair)))
        free = end <= run_ends(self._attending[attendee] == 0)
        free &= (self._load < problem.attendee_load)[attendee, None]
        with_pair &= np.logical_and.reduceat(free, which.searchsorted(np.arange(len(with_pair))))
        return with_pair, in_room
