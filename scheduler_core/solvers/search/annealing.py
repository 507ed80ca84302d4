"""Steers the compiled search: a first schedule by ejection, then coolings at temperatures that it measures."""

import math
import os
import time
from collections.abc import Callable

import numpy as np

from scheduler_core.errors import SolverError
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.features import Feature
from scheduler_core.solvers.incumbent import Incumbent
from scheduler_core.solvers.search.encoding import encode
from scheduler_core.solvers.search.engine import Engine
from scheduler_core.solvers.search.kernel import tasks
from scheduler_core.solvers.search.kernel.state import NONE


def _knob(name: str, value: float) -> float:
    return float(os.environ.get(name, value))


_EJECTIONS_A_LECTURE = 300
_PUBLISHED_WEIGHT = 20
_REPAIR_PENALTIES = np.geomspace(2, 16, 24).tolist()
"""In units of the temperature, while only a valid schedule is sought."""
_HOT, _COLD = _knob("HOT", 0.1), _knob("COLD", 1e-3)
"""A cooling runs between these shares of the uphill moves that infinite heat would let through."""
_LEVELS = 300
_FIRST_STEPS_A_LECTURE = 1500
_GROWTH = 4
_FEWEST_STEPS_TO_STALL = 4_000_000
_LONGEST_SHARE = _knob("LONGEST", 0.08)
_VALID_SHARE = _knob("VALID", 0.5)
_PENALTY_FACTOR = 1.1
_OFFER_SECONDS = 0.25


class Annealer:
    """Simulated annealing in rounds, each a whole cooling, and each longer than the one before.

    Rounds are counted in steps, so a seed decides their outcome. Only `finish` goes by the clock.
    """

    def __init__(self, best: Incumbent, engine: Engine) -> None:
        self._best, self._engine, self._state = best, engine, engine.state
        self._lectures = len(engine.state.mobile)
        weights = [weight for _, weight in best.objective.terms]
        self._dearest = float(max(best.costs.dearest(), *weights, int(best.costs.of_leaving_out().max()), 1))
        self._hot = self._cold = 0.0
        self._steps = _FIRST_STEPS_A_LECTURE * self._lectures
        self._rate = math.inf
        self._offered, self._next_offer = math.inf, 0.0
        self._rounds: list[tuple[float, float]] = []
        """For each: the lowest cost seen in it, and the best so far."""
        if baseline := best.costs.baseline:
            engine.adopt(baseline.placed)
            np.asarray(self._state.weight)[np.asarray(self._state.start) != NONE] = _PUBLISHED_WEIGHT

    @classmethod
    def of(cls, best: Incumbent, seed: int, budget: Budget) -> "Annealer | None":
        """None where a search has nothing to work with."""
        if (fields := encode(best.objective, seed)) is None:
            return None
        fields["mix"] = _mix(best, fields)
        budget.check()
        return cls(best, Engine(fields, budget))

    @property
    def stalled(self) -> bool:
        """Whether three rounds in a row have ended at the best cost, or four have not beaten it."""
        if len(self._rounds) < 3 or self._steps < _FEWEST_STEPS_TO_STALL:
            return False
        matched = all(lowest <= self._best.cost for lowest, _ in self._rounds[-3:])
        return matched or (len(self._rounds) > 4 and self._rounds[-5][1] <= self._best.cost)

    def find_schedule(self, budget: Budget, rounds: float = math.inf) -> None:
        """Ejection; then, for the musts that it does not know, annealing that ignores all costs."""
        state, done = self._state, 0
        state.target = 2**62
        try:
            while self._best.schedule is None and done < rounds:
                effort = self._lectures * 2 ** min(done, 6)
                self._engine.run(
                    tasks.EJECT, _EJECTIONS_A_LECTURE * effort, budget, lambda: not state.missing
                )
                state.temperature = 1e6 * self._dearest
                for penalty in _REPAIR_PENALTIES:
                    state.missing_penalty = state.broken_penalty = penalty * state.temperature
                    self._engine.run(tasks.ANNEAL, 100 * effort, budget, lambda: not state.best_missing)
                self._offer()
                done += 1
        finally:
            self._offer()

    def improve(self, budget: Budget) -> None:
        """Rounds of growing length, until they gain nothing or would take much of the time that is left."""
        try:
            self._resume(budget)
            while not (self._best.settled or self.stalled):
                if self._steps / self._rate > _LONGEST_SHARE * budget.left:
                    return
                started, levels = time.perf_counter(), iter(np.linspace(0, 1, _LEVELS).tolist())
                self._cool(self._steps // _LEVELS, budget, lambda: next(levels, None))  # noqa: B023
                self._rate = self._steps / (time.perf_counter() - started)
                self._steps *= _GROWTH
        finally:
            self._offer()

    def finish(self, budget: Budget) -> None:
        """One cooling over all of the budget."""
        try:
            self._resume(budget)
            seconds = budget.left
            steps = int(min(self._rate * seconds / (10 * _LEVELS), 200 * self._lectures))
            self._cool(steps, budget, lambda: 1 - budget.left / seconds if budget.left else None)
        finally:
            self._offer()

    def _resume(self, budget: Budget) -> None:
        """Take up what other stages have found meanwhile."""
        assert self._best.schedule is not None
        budget.check()
        self._state.target = int(self._best.bound)
        self._engine.adopt(self._best.schedule)
        if not self._hot:
            self._measure(budget)

    def _measure(self, budget: Budget) -> None:
        """Cool quickly from where any move goes through to where none does, and count the uphill ones."""
        state, steps = self._state, 20 * self._lectures + 2000
        started, temperature, counts = time.perf_counter(), 4 * self._dearest, dict[float, int]()
        state.missing_penalty = state.broken_penalty = 10 * temperature
        while temperature > 0.1 and not self._reached_bound():
            counts[temperature] = self._level(temperature, steps, budget)
            temperature *= 0.8
            if max(list(counts.values())[-8:]) < _COLD * max(counts.values()):
                break
        self._rate = steps * max(len(counts), 1) / (time.perf_counter() - started)
        most = max(counts.values(), default=0)
        self._cold = 0.7 * min((t for t, count in counts.items() if count > _COLD * most), default=0.2)
        self._hot = min((t for t, count in counts.items() if count > _HOT * most), default=1.0)
        self._hot = max(self._hot, 4 * self._cold)
        self._hot = _knob("T0", self._hot)
        self._cold = _knob("T1", self._cold)
        if os.environ.get("TRACE"):
            print("temps", self._hot, self._cold, {round(t, 2): c for t, c in counts.items()})

    def _cool(self, steps: int, budget: Budget, progress: Callable[[], float | None]) -> None:
        """`progress` runs from 0 to 1, and then gives None."""
        state = self._state
        if state.missing or state.broken:
            self._engine.adopt(self._engine.best())
        state.missing_penalty = state.broken_penalty = 10 * self._hot
        lowest = math.inf
        while not self._reached_bound() and (share := progress()) is not None:
            self._level(self._hot * (self._cold / self._hot) ** share, max(steps, 100), budget)
            if not (state.missing or state.broken):
                lowest = min(lowest, state.cost)
        self._offer()
        self._rounds.append((lowest, self._best.cost))
        if os.environ.get("TRACE"):
            print(
                "round",
                steps,
                round(budget.elapsed, 2),
                lowest,
                state.best_cost,
                state.missing,
                state.broken,
                round(self._rate),
            )

    def _level(self, temperature: float, steps: int, budget: Budget) -> int:
        """Returns the uphill moves made. Penalties settle where the schedule is valid half the time."""
        state = self._state
        state.temperature = temperature
        state.uphill = state.steps_complete = state.steps_unbroken = 0
        self._engine.run(tasks.ANNEAL, steps, budget, self._reached_bound)

        def adapted(penalty: float, valid_steps: int) -> float:
            factor = _PENALTY_FACTOR if valid_steps < _VALID_SHARE * steps else 1 / _PENALTY_FACTOR
            return min(max(penalty * factor, temperature), 1e3 * self._dearest)

        state.missing_penalty = adapted(state.missing_penalty, state.steps_complete)
        state.broken_penalty = adapted(state.broken_penalty, state.steps_unbroken)
        if os.environ.get("TRACE") == "2":
            print(
                f"{temperature:.3f} cost {state.cost} best {state.best_cost} miss {state.missing} {state.missing_penalty:.1f} broken {state.broken} {state.broken_penalty:.1f} up {state.uphill / steps:.4f}"
            )
        if time.perf_counter() > self._next_offer:
            self._offer()
        return state.uphill

    def _reached_bound(self) -> bool:
        return not self._state.best_missing and self._state.best_cost <= self._state.target

    def _offer(self) -> None:
        state, best, started = self._state, self._best, time.perf_counter()
        if state.best_missing:
            unplaced = (self._engine.best().pair < 0) & ~best.costs.problem.optional
            if not best.unplaced or unplaced.sum() < len(best.unplaced):
                best.unplaced = np.flatnonzero(unplaced).tolist()
        elif state.best_cost < best.cost:
            best.offer(self._engine.best())
            if best.cost != state.best_cost:
                raise SolverError(f"the search priced its schedule at {state.best_cost} units, wrongly")
        self._next_offer = started + max(_OFFER_SECONDS, 50 * (time.perf_counter() - started))


def _mix(best: Incumbent, fields: dict[str, np.ndarray]) -> list[int]:
    """Each kind of move, as often as it is to be tried."""
    problem, features = best.costs.problem, best.objective.features
    long = problem.longest.mean() > 1.2 or Feature.CHANGEOVER in features
    has_terms = bool(len(fields["terms"]))
    shares = {
        tasks.CHANGE_TIME: _knob("M_TIME", 50),
        tasks.SWAP: _knob("M_SWAP", 30),
        tasks.CHANGE_SET_ROOM: _knob("M_SETROOM", 6) * (fields["room_term"] != NONE).any(),
        tasks.CHANGE_SET_TIME: _knob("M_SETTIME", 2) * has_terms,
        tasks.DISPLACE: _knob("M_DISP", 10),
        tasks.INSERT: _knob("M_INS", 30) * long,
        tasks.EXCHANGE_DAYS: _knob("M_DAYS", 15) * long,
        tasks.LEAVE_OUT: 3 * problem.optional.any(),
    }
    return [kind for kind, share in shares.items() for _ in range(int(share))]
