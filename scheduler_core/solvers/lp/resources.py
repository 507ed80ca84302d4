"""Everything that placements compete for, numbered in one sequence."""

from itertools import accumulate
from typing import NamedTuple

import numpy as np

from scheduler_core.arrays import Floats, Ints, spans
from scheduler_core.solvers.flow.face import Circulation
from scheduler_core.solvers.flow.network import Layer
from scheduler_core.solvers.problem.baseline import Baseline
from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.problem.problem import Problem


class ByKind(NamedTuple):
    """Views of an array that has one entry for each resource."""

    room_slot: Floats
    attendee_slot: Floats
    load: Floats
    parallel: Floats
    moves: Floats


class Resources:
    """Room-slots, attendee-slots, loads, the places in each slot, and the moves that are allowed."""

    def __init__(self, problem: Problem, baseline: Baseline | None) -> None:
        self.problem = p = problem
        self._baseline = baseline
        self._first = [0, *accumulate([p.rooms * p.slots, p.attendees * p.slots, p.attendees, p.slots, 1])]
        self.count = self._first[-1]
        self.capacity = np.empty(self.count)
        """Infinite where other limits make this one idle."""
        kinds = self.by_kind(self.capacity)
        kinds.room_slot[:], kinds.attendee_slot[:] = p.room_places, p.attendee_free
        offers = np.bincount(p.crews_of(np.arange(len(p.pair_lecture)))[1], minlength=p.attendees)
        kinds.load[:] = np.where(
            p.attendee_load < np.minimum(p.attendee_free.sum(1), offers), p.attendee_load, np.inf
        )
        kinds.parallel[:] = np.where(p.parallel < p.room_places.sum(axis=0), p.parallel, np.inf)
        kinds.moves[:] = baseline.most_moves if baseline and baseline.limits_moves else np.inf
        self.limited = np.isfinite(self.capacity)

    def by_kind(self, values: Floats) -> ByKind:
        room_slot, attendee_slot, load, parallel, moves = np.split(values, self._first[1:-1])
        p = self.problem
        return ByKind(
            room_slot.reshape(p.rooms, p.slots),
            attendee_slot.reshape(p.attendees, p.slots),
            load,
            parallel,
            moves,
        )

    def used_by(self, columns: Columns) -> tuple[Ints, Ints]:
        """Each use of a limited resource, as (column, resource)."""
        p, first = self.problem, self._first
        column, slot = spans(columns.slot, p.ends(p.pair_lecture[columns.pair], columns.slot) - columns.slot)
        entry, attendee = p.crews_of(columns.pair[column])
        loading, loaded = p.crews_of(columns.pair)
        strays = np.flatnonzero(self._baseline.strays(columns) if self._baseline else [])
        users = np.concatenate([column, column[entry], loading, column, strays])
        used = np.concatenate(
            [
                columns.room[column] * p.slots + slot,
                first[1] + attendee * p.slots + slot[entry],
                first[2] + loaded,
                first[3] + slot,
                np.full(len(strays), first[4]),
            ]
        )
        limited = self.limited[used]
        return users[limited], used[limited]

    def left_by(self, columns: Columns) -> Floats:
        """The capacity that remains once these placements are made."""
        return self.capacity - np.bincount(self.used_by(columns)[1], minlength=self.count)

    def keys(self, columns: Columns) -> Ints:
        """One number that identifies each placement."""
        return (columns.pair * self.problem.slots + columns.slot) * self.problem.rooms + columns.room


def circulation_prices(resources: Resources, circulation: Circulation) -> Floats:
    """The prices that a cheapest circulation puts on the resources."""
    prices, lecturers = np.zeros(resources.count), resources.problem.lecturers
    by_kind, layers = resources.by_kind(prices), circulation.network.layers
    worth = [np.maximum(-reduced, 0) for reduced in circulation.reduced]
    by_kind.attendee_slot[layers[Layer.FREE].tails, layers[Layer.FREE].heads] = worth[Layer.FREE]
    by_kind.room_slot[layers[Layer.OPEN].heads, layers[Layer.OPEN].tails] = worth[Layer.OPEN]
    # The model leaves out a limit that others make idle; its price passes to them.
    idle = resources.by_kind(~resources.limited * 1.0)
    by_kind.load[:lecturers] = worth[Layer.LOAD] * (1 - idle.load[:lecturers])
    by_kind.attendee_slot[:lecturers] += (worth[Layer.LOAD] * idle.load[:lecturers])[:, None]
    by_kind.parallel[:] = worth[Layer.PARALLEL] * (1 - idle.parallel)
    by_kind.room_slot[:] += worth[Layer.PARALLEL] * idle.parallel
    return prices
