"""Steers the compiled search: a first schedule by ejection, then coolings at measured temperatures."""

import math
import time
from collections.abc import Iterable, Iterator

import numpy as np

from scheduler_core.arrays import Bools, Ints
from scheduler_core.errors import SolverError
from scheduler_core.solvers.anneal.adaptive_weights import AdaptiveWeights
from scheduler_core.solvers.anneal.encoding import encode
from scheduler_core.solvers.anneal.engine import Engine
from scheduler_core.solvers.anneal.kernel import tasks
from scheduler_core.solvers.anneal.kernel.state import NONE
from scheduler_core.solvers.anneal.kernel.terms import BY_ROOM, KIND, WEIGHT
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.objective.incumbent import Incumbent
from scheduler_core.solvers.problem.features import Feature

_EJECTIONS_A_LECTURE = 300
_PUBLISHED_WEIGHT = 20
_REPAIR_PENALTIES = np.geomspace(2, 16, 24).tolist()
"""In units of the temperature, while only a valid schedule is sought."""
_HOT, _COLD = 0.4, 1e-3
"""A cooling runs between these shares of the uphill moves that infinite heat would let through."""
_LEVELS = 300
_FIRST_STEPS_A_LECTURE = 1500
_GROWTH = 4
_FEWEST_STEPS_TO_STALL, _STEPS_A_LECTURE_TO_STALL = 1_300_000, 100_000
_LONGEST_SHARE = 0.08
_RESTARTS_SHARE = 0.45
_LIKE_WEIGHTS = 10
"""A gap of more than so many of the lightest wish is not taken for a single breach."""
_VALID_SHARE = 0.5
_PENALTY_FACTOR = 1.1
_OFFER_SECONDS = 0.25
_TIMES_SHARE = 0.85
"""Of a cooling, the part that ignores weak wishes on rooms."""
_TIMES_MIX = [tasks.CHANGE_TIME] * 16 + [tasks.SWAP] * 3 + [tasks.DISPLACE]
_SESSION_SHARES = {
    tasks.REGROUP: 30,
    tasks.SPLIT_SESSION: 10,
    tasks.MOVE_SESSION: 30,
    tasks.MOVE_TRACK: 15,
    tasks.EXCHANGE_RUNS: 10,
}
_ROOMS_TEMPERATURE = 0.3
"""In units of such a wish's weight."""


class Annealer:
    """Simulated annealing in rounds, each a whole cooling, and each longer than the one before.

    Rounds are counted in steps, so a seed decides their outcome. Only `finish` goes by the clock.
    """

    def __init__(self, best: Incumbent, engine: Engine) -> None:
        self._best, self.engine, self._state = best, engine, engine.state
        self._lectures = len(engine.state.mobile)
        weights = [weight for _, weight in best.objective.terms]
        self._dearest = float(max(best.costs.dearest(), *weights, int(best.costs.of_leaving_out().max()), 1))
        self._one_breach = min(max(weights, default=0), _LIKE_WEIGHTS * min(filter(None, weights), default=0))
        self._hot = self._cold = 0.0
        self._steps = _FIRST_STEPS_A_LECTURE * self._lectures
        self._steps_made, self._rate = 0, math.inf
        self._offered, self._next_offer = math.inf, 0.0
        self._rounds: list[tuple[float, float]] = []
        """For each: the lowest cost seen in it, and the best so far."""
        terms = np.asarray(self._state.term)
        self._weights, self._mix = terms[:, WEIGHT].copy(), np.array(self._state.mix)
        self._on_rooms = (terms[:, KIND] == BY_ROOM) & (self._weights > 0)
        self._rooms_set_at = _rooms_set_at(best, self._weights, self._on_rooms)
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
        needed = max(_FEWEST_STEPS_TO_STALL, _STEPS_A_LECTURE_TO_STALL * self._lectures)
        if len(self._rounds) < 3 or self._steps_made < needed:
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
                self.engine.run(tasks.EJECT, _EJECTIONS_A_LECTURE * effort, budget, lambda: not state.missing)
                state.temperature = 1e6 * self._dearest
                for penalty in _REPAIR_PENALTIES:
                    state.missing_penalty = state.broken_penalty = penalty * state.temperature
                    self.engine.run(tasks.ANNEAL, 100 * effort, budget, lambda: not state.best_missing)
                self._offer()
                done += 1
        finally:
            self._offer()

    def improve(self, budget: Budget) -> None:
        """Rounds of growing length, until they gain nothing or would take much of the time that is left.

        One breach above the bound, the last round is repeated for a while, since any round may end the solve.
        """
        best, restarts = self._best, budget.share(_RESTARTS_SHARE)
        try:
            self._resume(budget)
            while not (best.settled or self.stalled):
                if self._steps / self._rate > _LONGEST_SHARE * budget.left:
                    if not (self._rounds and restarts.left and best.cost - best.bound <= self._one_breach):
                        return
                    self._steps //= _GROWTH
                started = time.perf_counter()
                self._cool(self._steps // _LEVELS, budget, np.linspace(0, 1, _LEVELS).tolist())
                self._rate = self._steps / (time.perf_counter() - started)
                self._steps_made += self._steps
                self._steps *= _GROWTH
        finally:
            self._offer()

    def finish(self, budget: Budget) -> None:
        """One cooling over all of the budget."""
        try:
            self._resume(budget)
            steps = int(min(self._rate * budget.left / (10 * _LEVELS), 200 * self._lectures))
            self._cool(steps, budget, _shares_spent(budget))
        finally:
            self._offer()

    def _resume(self, budget: Budget) -> None:
        """Take up what other stages have found meanwhile."""
        assert self._best.schedule is not None
        budget.check()
        self._state.target = int(self._best.bound)
        self.engine.adopt(self._best.schedule)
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

    def _cool(self, steps: int, budget: Budget, progress: Iterable[float]) -> None:
        """So many steps at each point of `progress`, which runs from 0 to 1."""
        state, lowest, weights = self._state, math.inf, AdaptiveWeights(self._state)
        if state.missing or state.broken:
            self.engine.adopt(self.engine.best())
        state.missing_penalty = state.broken_penalty = 10 * self._hot
        points, temperatures = [0.0, 1.0], [self._hot, self._cold]
        if self._cold < self._rooms_set_at < self._hot:
            points.insert(1, _TIMES_SHARE)
            temperatures.insert(1, self._rooms_set_at)
        try:
            for share in progress:
                if self._reached_bound():
                    break
                temperature = math.exp(np.interp(share, points, np.log(temperatures)))
                self._relax(len(points) == 3 and share < _TIMES_SHARE)
                weights.update(temperature, share)
                self._level(temperature, max(steps, 100), budget)
                if not (state.missing or state.broken or state.relaxed):
                    lowest = min(lowest, state.cost)
        finally:
            self._relax(False)
        self._offer()
        self._rounds.append((lowest, self._best.cost))

    def _relax(self, relaxed: bool) -> None:
        """Switch the wishes on rooms off or on, with the moves that serve them."""
        if self._state.relaxed != relaxed:
            self.engine.reweigh(self._weights * ~(self._on_rooms & relaxed), relaxed=relaxed)
            np.asarray(self._state.mix)[:] = np.resize(_TIMES_MIX, len(self._mix)) if relaxed else self._mix

    def _level(self, temperature: float, steps: int, budget: Budget) -> int:
        """Returns the uphill moves made. Penalties settle where the schedule is valid half the time."""
        state = self._state
        state.temperature = temperature
        state.uphill = state.steps_complete = state.steps_unbroken = 0
        self.engine.run(tasks.ANNEAL, steps, budget, self._reached_bound)

        def adapted(penalty: float, valid_steps: int) -> float:
            factor = _PENALTY_FACTOR if valid_steps < _VALID_SHARE * steps else 1 / _PENALTY_FACTOR
            return min(max(penalty * factor, temperature), 1e3 * self._dearest)

        state.missing_penalty = adapted(state.missing_penalty, state.steps_complete)
        state.broken_penalty = adapted(state.broken_penalty, state.steps_unbroken)
        if time.perf_counter() > self._next_offer:
            self._offer()
        return state.uphill

    def _reached_bound(self) -> bool:
        return not self._state.best_missing and self._state.best_cost <= self._state.target

    def _offer(self) -> None:
        state, best, started = self._state, self._best, time.perf_counter()
        if state.best_missing:
            unplaced = (self.engine.best().pair < 0) & ~best.costs.problem.optional
            if not best.unplaced or unplaced.sum() < len(best.unplaced):
                best.unplaced = np.flatnonzero(unplaced).tolist()
        elif state.best_cost < best.cost:
            best.offer(self.engine.best())
            if best.cost != state.best_cost:
                raise SolverError(f"the search priced its schedule at {state.best_cost} units, wrongly")
        self._next_offer = started + max(_OFFER_SECONDS, 50 * (time.perf_counter() - started))


def _shares_spent(budget: Budget) -> Iterator[float]:
    seconds = budget.left
    while left := budget.left:
        yield 1 - left / seconds


def _has_long_lectures(best: Incumbent) -> bool:
    return bool(best.costs.problem.longest.mean() > 1.2) or Feature.CHANGEOVER in best.objective.features


def _rooms_set_at(best: Incumbent, weights: Ints, on_rooms: Bools) -> float:
    """The temperature below which the wishes on rooms count; 0 if they always do.

    Where they are the weakest wishes, they can be met after the times are set. Until then they only slow
    the search for times down. Long lectures and sessions cannot change rooms so freely.
    """
    others = weights[~on_rooms & (weights > 0)]
    if _has_long_lectures(best) or best.objective.has_sessions or not (on_rooms.any() and len(others)):
        return 0.0
    dearest = int(weights[on_rooms].max())
    return _ROOMS_TEMPERATURE * dearest if dearest <= others.min() else 0.0


def _mix(best: Incumbent, fields: dict[str, np.ndarray]) -> list[int]:
    """Each kind of move, as often as it is to be tried."""
    problem, long = best.costs.problem, _has_long_lectures(best)
    has_terms = bool(len(fields["terms"]))
    shares = {
        tasks.CHANGE_TIME: 50,
        tasks.SWAP: 30,
        tasks.CHANGE_SET_ROOM: 6 * (fields["room_term"] != NONE).any(),
        tasks.CHANGE_SET_TIME: 2 * has_terms,
        tasks.DISPLACE: 10,
        tasks.INSERT: 30 * long,
        tasks.EXCHANGE_DAYS: 15 * long,
        tasks.LEAVE_OUT: 3 * problem.optional.any(),
    }
    if fields.get("tracks"):
        if len(fields["one_track"]):  # few moves of single lectures keep sessions to their tracks
            shares = {kind: math.ceil(share / 8) for kind, share in shares.items()}
            del shares[tasks.EXCHANGE_DAYS]
        shares |= _SESSION_SHARES
    return [kind for kind, share in shares.items() for _ in range(int(share))]
