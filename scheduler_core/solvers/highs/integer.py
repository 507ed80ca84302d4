"""Integer programs: on the placements of least excess, on all of them, or on a part of the schedule."""

import math
from collections.abc import Callable
from contextlib import suppress

import highspy
import numpy as np

from scheduler_core.arrays import Floats, Ints
from scheduler_core.solvers.budget import Budget, OutOfTimeError
from scheduler_core.solvers.highs.linear import Relaxation
from scheduler_core.solvers.highs.model import Model
from scheduler_core.solvers.highs.pricing import Pricer, Valuation
from scheduler_core.solvers.incumbent import Incumbent
from scheduler_core.solvers.problem import Columns

Status = highspy.HighsModelStatus

# HiGHS's presolve and first LP ignore the clock for long stretches; a model must be small enough for them.
_ENTRIES_A_SECOND = 15_000
_FEWEST_ENTRIES, _MOST_ENTRIES = 20_000, 4_000_000
_FIRST_COLUMNS_A_LECTURE = 6
_GROWTH = 3
_PROBE_NODES = 200


def affordable_columns(pricer: Pricer, budget: Budget) -> int:
    """How many columns a MIP may have if it is to keep to the budget."""
    problem = pricer.problem
    crew = len(problem.crews_of(np.arange(len(problem.pair_lecture)))[0]) / len(problem.pair_lecture)
    entries_each = 1 + crew + float(problem.length.mean()) * (crew + 2)
    return int(min(max(_ENTRIES_A_SECOND * budget.left, _FEWEST_ENTRIES), _MOST_ENTRIES) / entries_each)


def close_gap(best: Incumbent, pricer: Pricer, relaxation: Relaxation, budget: Budget, seed: int) -> bool:
    """Solve ever larger MIPs. False if the next one needed is too large for the time.

    A schedule that uses a placement left out costs at least the LP bound plus that placement's excess.
    So a MIP on few columns proves as much as the full one once that sum reaches the best schedule's cost.
    """
    most = _FIRST_COLUMNS_A_LECTURE * pricer.problem.lectures
    while not best.settled:
        if most > affordable_columns(pricer, budget):
            return False
        valuation = relaxation.valuation
        useful = best.cost - 1 - valuation.value + 2 * valuation.round_off
        columns, floor = pricer.select(valuation, most, useful)
        outside = valuation.bound(floor)
        complete = outside >= best.cost
        cost_before = best.cost
        columns = Columns.join([columns] if complete else [columns, relaxation.support])
        solve_over(best, pricer, columns, outside, budget, seed, None if complete else _PROBE_NODES)
        if complete and best.cost > cost_before / 2:
            return True  # with costs so uneven that HiGHS's tolerances show, another round gains nothing
        if best.cost == cost_before or not complete:
            most *= _GROWTH
    return True


def solve_whole(best: Incumbent, pricer: Pricer, budget: Budget, seed: int) -> bool:
    """The MIP on every placement. False, with nothing done, if it is too large for the time."""
    valuation, _ = pricer.value(np.zeros(pricer.resources.count))
    columns, floor = pricer.select(valuation, affordable_columns(pricer, budget), math.inf)
    if floor < math.inf:
        return False
    solve_over(best, pricer, columns, math.inf, budget, seed)
    return True


def solve_over(
    best: Incumbent,
    pricer: Pricer,
    columns: Columns,
    outside: float,
    budget: Budget,
    seed: int,
    nodes: int | None = None,
) -> None:
    """Solve the MIP on these columns, given that a schedule with any other costs at least `outside`."""
    lectures = np.arange(pricer.problem.lectures)
    if best.schedule is None and len(np.unique(pricer.problem.pair_lecture[columns.pair])) < len(lectures):
        best.prove(outside, "mip")
        return
    program = _Program(best, pricer, lectures, pricer.resources.capacity, columns, seed)
    if best.costs.full:
        program.branch_briskly()
    program.solve(budget, nodes, lambda bound: best.prove(min(bound, outside, best.cost), "mip"))


def improve_part(
    best: Incumbent, pricer: Pricer, guide: Valuation, lectures: Ints, most: int, budget: Budget, seed: int
) -> None:
    """Place `lectures` anew, by a MIP of up to `most` columns, while the others stay."""
    assert best.schedule is not None
    others = np.setdiff1d(np.arange(pricer.problem.lectures), lectures)
    capacity = pricer.resources.left_by(best.schedule.take(others))
    blocked = Valuation(
        np.where(capacity > 0, guide.prices, np.inf), guide.cheapest, guide.value, guide.round_off
    )
    columns, _ = pricer.select(blocked, most, math.inf, lectures)
    with suppress(OutOfTimeError):
        _Program(best, pricer, lectures, capacity, columns, seed).solve(budget, _PROBE_NODES, lambda _: None)


class _Program:
    """One MIP, started from the best schedule. What it finds is passed on while it runs."""

    def __init__(
        self, best: Incumbent, pricer: Pricer, lectures: Ints, capacity: Floats, columns: Columns, seed: int
    ) -> None:
        self._best, self._base, self._resources = best, best.schedule, pricer.resources
        start = None if best.schedule is None else best.schedule.take(lectures)
        dearest = min(best.costs.dearest(), best.cost + 1)
        self._model = model = Model(best.costs, pricer.resources, lectures, capacity, dearest, seed)
        count = model.add(Columns.join([columns, start] if start else [columns]), final=True)
        model.make_integer()
        model.set(mip_rel_gap=0.0, mip_abs_gap=max(0.99 / model.scale, 1e-7))
        if len(lectures) == pricer.problem.lectures:
            model.set(objective_target=(best.bound + 0.5) / model.scale)
        if start:
            chosen = np.isin(pricer.resources.keys(model.columns), pricer.resources.keys(start))
            model.highs.setSolution(count, np.arange(count, dtype=np.int32), chosen.astype(np.float64))
        self._solution: Floats | None = None
        self._dual_bound = -math.inf
        model.highs.cbMipImprovingSolution.subscribe(self._on_solution)
        model.highs.cbMipInterrupt.subscribe(self._on_tick)

    def branch_briskly(self) -> None:
        """Where the LP is far from whole, cuts and strong branching cost several times what they save."""
        self._model.set(
            mip_allow_restart=False, mip_pscost_minreliable=0, mip_allow_cut_separation_at_nodes=False
        )

    def solve(self, budget: Budget, nodes: int | None, on_bound: Callable[[float], None]) -> None:
        model = self._model
        if nodes is not None:
            model.set(mip_max_nodes=nodes)
        try:
            status = model.run(budget, lambda: self._pass_on(on_bound))
            info = model.highs.getInfo()
            if info.primal_solution_status == highspy.kSolutionStatusFeasible:
                self._solution = model.values()
            if status == Status.kInfeasible and self._base is None:
                on_bound(math.inf)
            elif status in (Status.kOptimal, Status.kSolutionLimit, Status.kTimeLimit, Status.kInterrupt):
                self._dual_bound = info.mip_dual_bound
        finally:
            self._pass_on(on_bound)

    def _on_solution(self, event: highspy.HighsCallbackEvent) -> None:
        self._solution = np.array(event.data_out.mip_solution)

    def _on_tick(self, event: highspy.HighsCallbackEvent) -> None:
        self._dual_bound = event.data_out.mip_dual_bound

    def _pass_on(self, on_bound: Callable[[float], None]) -> None:
        solution, self._solution = self._solution, None
        model = self._model
        if solution is not None and len((found := model.columns.take(solution > 0.5)).pair) == len(
            model.lectures
        ):
            found = found.take(found.pair.argsort())
            if self._base is not None:
                whole = np.array(self._base)
                whole[:, model.lectures] = found
                found = Columns(*whole)
            if (self._resources.left_by(found) >= 0).all():
                self._best.offer(found)
        if math.isfinite(bound := self._dual_bound):
            on_bound(math.ceil((bound - 1e-6 - 1e-12 * abs(bound)) * model.scale))
