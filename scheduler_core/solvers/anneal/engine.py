"""Runs the kernel on a State, in slices short enough to keep time and take signals."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from scheduler_core.arrays import Ints
from scheduler_core.solvers.anneal import loader
from scheduler_core.solvers.anneal.encoding import Fields
from scheduler_core.solvers.anneal.kernel.state import NONE, Row, State, Table
from scheduler_core.solvers.anneal.kernel.tasks import ADOPT
from scheduler_core.solvers.anneal.kernel.terms import WEIGHT
from scheduler_core.solvers.anneal.layout import FIELDS, POSITIONS, SIZE
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.problem.columns import Columns

Performer = Callable[[int, int], None]
"""Takes a task and a number of steps."""

_SLICE_SECONDS = 0.02
_EMPTY = {int: 0, float: 0.0, Row: np.zeros(0), Table: np.zeros((0, 0))}


def compiled(state: State, budget: Budget) -> Performer:
    """Machine code shares the state's arrays. Its numbers are copied in and out at each call."""
    kernel = loader.load(budget)
    words = np.zeros(SIZE, dtype=np.int64)
    numbers: list[tuple[str, int, Any]] = []
    for name, kind in FIELDS.items():
        position = POSITIONS[name]
        if kind in (int, float):
            numbers.append((name, position, (words if kind is int else words.view(np.float64)).data))
        else:
            array = getattr(state, name)
            words[position : position + 1 + array.ndim] = array.ctypes.data, *array.shape

    def perform(task: int, steps: int) -> None:
        for name, position, view in numbers:
            view[position] = getattr(state, name)
        kernel(words.ctypes.data, task, steps)
        for name, position, view in numbers:
            setattr(state, name, view[position])

    return perform


class Engine:
    """One state of the compiled search. How work is sliced has no bearing on its outcome."""

    def __init__(self, fields: Fields, budget: Budget) -> None:
        self.state = State()
        for name, kind in FIELDS.items():
            value = fields.get(name, _EMPTY[kind])
            setattr(
                self.state,
                name,
                kind(value) if kind in (int, float) else np.array(value, np.int64, order="C"),
            )
        self._perform = compiled(self.state, budget)
        self._slices: dict[int, int] = {}

    def run(self, task: int, steps: int, budget: Budget, until: Callable[[], bool]) -> None:
        """So many steps, or fewer if `until` comes true. Raises OutOfTimeError."""
        while steps > 0 and not until():
            budget.check()
            most, started = self._slices.get(task, 16), time.perf_counter()
            self._perform(task, min(steps, most))
            seconds = time.perf_counter() - started
            if seconds > 2 * _SLICE_SECONDS:
                self._slices[task] = max(most // 2, 1)
            elif seconds < _SLICE_SECONDS / 2 and steps >= most:
                self._slices[task] = 2 * most
            steps -= most

    def adopt(self, schedule: Columns) -> None:
        """Start again from as much of this schedule as has no clash."""
        held = np.flatnonzero(schedule.pair >= 0)
        held = held[schedule.slot[held].argsort(kind="stable")]  # so that lanes can be given out in turn
        np.asarray(self.state.given)[: len(held)] = np.array([held, *schedule.take(held)]).T
        self._perform(ADOPT, len(held))

    def best(self) -> Columns:
        """The fullest schedule so far that breaks no must, and of the complete ones the cheapest."""
        return _columns(self.state.best_pair, self.state.best_start, self.state.best_room)

    def reweigh(self, weights: Ints, *, relaxed: bool) -> None:
        """Go on from the present schedule with other weights on the terms."""
        state = self.state
        present = _columns(state.pair, state.start, state.room)
        self._perform(ADOPT, 0)  # an empty schedule costs the same under any weights
        np.asarray(state.term)[:, WEIGHT] = weights
        state.relaxed = int(relaxed)
        self.adopt(present)


def _columns(*rows: Row) -> Columns:
    pair, start, room = map(np.asarray, rows)
    return Columns(np.where(start == NONE, -1, pair), np.maximum(start, 0), np.maximum(room, 0))
