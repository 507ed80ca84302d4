"""Runs a method on an instance and turns what it found into the user's terms."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

import msgspec

from scheduler_core.errors import MethodError
from scheduler_core.model.instance import Instance
from scheduler_core.model.options import Options
from scheduler_core.model.result import Explanation, Placement
from scheduler_core.solvers.baseline import as_columns
from scheduler_core.solvers.budget import Budget, OutOfTimeError
from scheduler_core.solvers.costs import Costs, costs_of
from scheduler_core.solvers.flows import fits_in
from scheduler_core.solvers.incumbent import Incumbent
from scheduler_core.solvers.infeasibility.conflict import explain_conflict
from scheduler_core.solvers.infeasibility.cut import explain_cut
from scheduler_core.solvers.infeasibility.remedies import fewest_changes
from scheduler_core.solvers.pipeline import Pipeline
from scheduler_core.solvers.problem import Columns, Problem
from scheduler_core.solvers.rules import RULES
from scheduler_core.solvers.search.seating import seat_more
from scheduler_core.wording import counted, listed

RELATIVE_TOLERANCE = 1e-9
_MOST_REFINEMENTS = 8

Pricing = Callable[[tuple[Placement, ...]], float]


@dataclass
class Outcome:
    method: str
    schedule: tuple[Placement, ...] | None = None
    objective: float | None = None
    bound: float | None = None
    bound_method: str | None = None
    optimal: bool = False
    infeasible: bool = False
    explanation: Explanation | None = None
    fewest_moves: int | None = None
    """When re-planning: no schedule moves or adds fewer lectures."""


class Driver:
    def __init__(
        self,
        instance: Instance,
        options: Options,
        budget: Budget,
        true_cost: Pricing,
        on_change: Callable[[float | None, float | None], None] | None = None,
    ) -> None:
        """`true_cost` prices a schedule where the solvers' own figures are rounded."""
        self._instance, self._options, self._budget = instance, options, budget
        self._true_cost, self._on_change = true_cost, on_change
        self._outcome = Outcome(options.method)
        self._recorded: Columns | None = None

    def run(self, published: Mapping[str, Placement] | None = None, *, explain: bool = True) -> Outcome:
        self._explain = explain
        outcome, problem = self._outcome, Problem(self._instance)
        if not problem.lectures:
            method = "flow" if outcome.method == "auto" else outcome.method
            return Outcome(
                method, (), 0, 0, "flow", optimal=True, fewest_moves=None if published is None else 0
            )
        if not (problem.rooms and problem.slots and len(problem.pair_lecture)):
            return self._explained(problem, None)
        if published is not None:
            problem.baseline = as_columns(problem, published)
        pipeline = self._pipeline(costs_of(problem))
        self._refuse_unfit_method(pipeline)
        if problem.baseline:
            fewest = self._fewest_moves(problem)
            if fewest.best.bound == math.inf:
                return self._explained(problem, fewest.crowding)
            if fewest.best.schedule:
                problem.most_moves = int(fewest.best.cost)
                pipeline.best.offer(fewest.best.schedule)
        pipeline = self._optimise(pipeline)
        if pipeline.best.bound == math.inf:
            return self._explained(problem, pipeline.crowding)
        if pipeline.best.schedule is None:
            outcome.explanation = self._unplaced(pipeline.best.unplaced)
            return outcome
        self._break_ties(pipeline.best)
        if self._options.bound == "lp" or self._options.method == "cycles":
            self._use_lp_bound(pipeline)
        if problem.baseline:
            outcome.optimal &= outcome.fewest_moves == int(problem.strays(pipeline.best.schedule).sum())
        return outcome

    def _pipeline(self, costs: Costs) -> Pipeline:
        return Pipeline(
            Incumbent(costs, self._record if self._on_change else None), self._budget, self._options.seed
        )

    def _refuse_unfit_method(self, pipeline: Pipeline) -> None:
        method, problem, costs = self._options.method, pipeline.problem, pipeline.costs
        if method == "auto" and pipeline.flow_is_exact:
            self._outcome.method = "flow"
        if {"flow": pipeline.flow_is_exact, "cycles": pipeline.cycles_apply}.get(method, True):
            return
        if problem.baseline:
            what = "a baseline"
        elif problem.demands:
            used = [rule.field for rule in RULES if any(map(rule.binds, self._instance.lectures))]
            what = f"the lectures' {listed(used)}"
        elif costs.full is not None:
            what = "a 'full' table that is not a sum of smaller ones"
        elif costs.lecture_start is not None:
            what = "costs that depend on both the lecture and the slot"
        else:
            what = "costs that depend on both the lecture and the room (room fit)"
        able = "auto, exact or cycles" if pipeline.cycles_apply else "auto or exact"
        raise MethodError(f"method '{method}' cannot handle {what}; use {able}")

    def _fewest_moves(self, problem: Problem) -> Pipeline:
        assert problem.baseline is not None
        best = Incumbent(replace(Costs.zero(problem), move=1))
        best.prove(int((problem.baseline.pair < 0).sum()), "counting")
        pipeline = Pipeline(best, self._budget.share(0.8), self._options.seed)
        with suppress(OutOfTimeError):
            pipeline.exact() if self._options.method == "exact" else pipeline.replan()
        if best.cost == (problem.baseline.pair < 0).sum():
            problem.movable = problem.baseline.pair < 0
        self._outcome.fewest_moves = int(min(best.bound, problem.lectures))
        return pipeline

    def _optimise(self, pipeline: Pipeline) -> Pipeline:
        """Where rounding the costs hid a gap, go again on a grid that the best schedule makes finer."""
        for _ in range(_MOST_REFINEMENTS):
            with suppress(OutOfTimeError):
                getattr(pipeline, self._options.method)()
            best, outcome = pipeline.best, self._outcome
            self._record(best)
            if outcome.optimal or best.costs.grid.exact or best.schedule is None or not self._budget.left:
                break
            costs = costs_of(pipeline.problem, outcome.objective)
            if not costs.grid.exact and costs.grid.unit >= best.costs.grid.unit:
                break
            pipeline = self._pipeline(costs)
            pipeline.best.offer(best.schedule)
        return pipeline

    def _break_ties(self, best: Incumbent) -> None:
        """Not for the paper's methods, nor when re-planning, nor where equal units may hide unequal costs."""
        costs, problem = best.costs, best.costs.problem
        if (
            self._options.method in ("flow", "cycles")
            or problem.baseline
            or not costs.grid.exact
            or costs.capped
        ):
            return
        if not any(lecture.audience for lecture in self._instance.lectures):
            return
        assert best.schedule is not None
        if (roomier := seat_more(costs, best.schedule)) is not best.schedule:
            self._outcome.schedule = problem.placements(roomier)

    def _record(self, best: Incumbent) -> None:
        outcome, costs = self._outcome, best.costs
        before = outcome.objective, outcome.bound
        if best.schedule is not None and best.schedule is not self._recorded:
            self._recorded, schedule = best.schedule, costs.problem.placements(best.schedule)
            objective = (
                costs.real(best.cost) if costs.grid.exact and not costs.capped else self._true_cost(schedule)
            )
            if outcome.objective is None or objective <= outcome.objective:
                outcome.schedule, outcome.objective = schedule, objective
        if best.bound < math.inf and (outcome.bound is None or costs.real(best.bound) >= outcome.bound):
            self._set_bound(costs, best.bound, best.bound_method)
        if self._on_change and before != (outcome.objective, outcome.bound):
            self._on_change(outcome.objective, outcome.bound)

    def _set_bound(self, costs: Costs, units: float, method: str) -> None:
        outcome = self._outcome
        outcome.bound, outcome.bound_method = costs.real(units), method
        if outcome.objective is not None:
            outcome.bound = min(outcome.bound, outcome.objective)
            # Where large costs cancel, the objective's own size says nothing of their round-off.
            size = max(abs(outcome.objective), min(abs(costs.real(0)), 1))
            outcome.optimal = outcome.objective - outcome.bound <= RELATIVE_TOLERANCE * size

    def _use_lp_bound(self, pipeline: Pipeline) -> None:
        """If the time does not reach for the LP, the bound already proven stays, under its own name."""
        best = pipeline.best
        if best.settled and best.bound_method in ("flow", "circulation") and not pipeline.problem.demands:
            self._outcome.bound_method = "lp"  # the LP lies between these bounds and the optimum
            return
        with suppress(OutOfTimeError):
            value, solved = pipeline.lp_bound()
            if solved or value > best.bound:
                self._set_bound(best.costs, value, "lp")

    def _unplaced(self, lectures: list[int]) -> Explanation:
        names = tuple(self._instance.lectures[k].id for k in sorted(lectures))
        message = "The solve stopped before it found a schedule or proved that there is none."
        if names:
            message += f" It found no place for {counted(len(names), 'lecture')}: {listed(names)}."
        return Explanation(message=message, lectures=names)

    def _explained(self, problem: Problem, crowding: Explanation | None) -> Outcome:
        if not self._explain:
            return Outcome(self._outcome.method, infeasible=True)
        explanation, arcs = None, len(problem.pair_lecture) + problem.lecturer_free.size
        if not problem.demands or fits_in(self._budget, arcs, problem.lectures):
            explanation = explain_cut(problem)
        changes = fewest_changes(problem, self._budget) if explanation else ()
        if crowding and (explanation is None or len(crowding.lectures) < len(explanation.lectures)):
            explanation = crowding
        if explanation is None:
            budget = self._budget.share(0.25)
            explanation = explain_conflict(self._instance, lambda part: self._proven_infeasible(part, budget))
        # The network knows nothing of the further rules, so with them its count is too hopeful.
        placeable = None if problem.demands else explanation.placeable
        explanation = msgspec.structs.replace(explanation, changes=changes, placeable=placeable)
        return Outcome(self._outcome.method, infeasible=True, explanation=explanation)

    def _proven_infeasible(self, instance: Instance, budget: Budget) -> bool:
        budget.check()
        best = Incumbent(Costs.zero(Problem(instance)))
        Pipeline(best, budget, self._options.seed).auto()
        return best.bound == math.inf
