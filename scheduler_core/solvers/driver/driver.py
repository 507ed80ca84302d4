"""Runs a method: for the fewest moves if there is a baseline, then for the least cost; and breaks ties."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import replace

from scheduler_core.model.instance import Instance
from scheduler_core.model.options import Options
from scheduler_core.model.result import Explanation, Placement
from scheduler_core.solvers.budget import Budget, OutOfTimeError
from scheduler_core.solvers.driver import methods, stages
from scheduler_core.solvers.driver.context import Context
from scheduler_core.solvers.driver.exchange import Exchange
from scheduler_core.solvers.driver.outcome import Figures, Outcome, Pricing, Recorder
from scheduler_core.solvers.driver.trace import Trace
from scheduler_core.solvers.flow.seats import seat_more
from scheduler_core.solvers.infeasible.explanation import explain, explain_time_out
from scheduler_core.solvers.objective.costs import Costs
from scheduler_core.solvers.objective.incumbent import Incumbent
from scheduler_core.solvers.objective.objective import Objective
from scheduler_core.solvers.objective.scaled_costs import costs_of
from scheduler_core.solvers.problem.baseline import Baseline
from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.problem.problem import Problem
from scheduler_core.solvers.replan.search import minimise_disruption

_MAX_REFINEMENTS = 8
_GENTLE_SHARE, _GENTLE_SECONDS = 0.05, 2
"""The time that the search for the least cost leaves for making moves gentle: the smaller of the two."""


class Driver:
    """One solve."""

    def __init__(
        self,
        instance: Instance,
        options: Options,
        budget: Budget,
        true_cost: Pricing,
        on_change: Callable[[float | None, float | None], None] | None = None,
        exchange: Exchange | None = None,
    ) -> None:
        """`true_cost` prices a schedule where the solvers' own figures are rounded."""
        self._instance, self._options, self._budget = instance, options, budget
        self._true_cost = true_cost
        self._outcome = Outcome(options.method)
        self._recorder = Recorder(instance, self._outcome, true_cost, on_change)
        self.trace = Trace(budget, self._recorder)
        self.context: Context | None = None
        """The latest search for the least cost."""
        self._exchange = exchange
        self._fewest: Incumbent | None = None
        self._shown: tuple[object, float] = (None, -1)

    def so_far(self) -> Outcome | None:
        """The best of a run that another thread is in. None if that has not changed, or is about to end."""
        if self.context is None:
            return None
        best = copy(self.context.best)
        schedule = best.schedule or (self._fewest.schedule if self._fewest else None)
        if best.settled or (schedule is self._shown[0] and best.bound == self._shown[1]):
            return None
        self._shown = schedule, best.bound
        outcome = Outcome(self._outcome.method, fewest_moves=self._outcome.fewest_moves)
        Recorder(self._instance, outcome, self._true_cost, None).record(best)
        if outcome.optimal:
            return None
        if schedule and not best.schedule:
            outcome.schedule = best.costs.problem.placements(schedule)
            outcome.objective = self._true_cost(outcome.schedule)
        return outcome

    def run(self, published: Mapping[str, Placement] | None = None, *, explain: bool = True) -> Outcome:
        """Without `explain`, it only says whether there is a schedule."""
        self._explain = explain
        outcome, problem = self._outcome, Problem.of(self._instance)
        if not (problem.rooms and problem.slots and len(problem.pair_lecture)):
            return (
                self._nothing_held(problem, published)
                if problem.optional.all()
                else self._infeasible(problem)
            )
        baseline = None if published is None else Baseline.of(problem, published)
        context = self._context(costs_of(problem), baseline)
        methods.refuse_unfit(outcome.method, context)
        if outcome.method == "auto" and stages.flow.is_exact(context):
            outcome.method = "flow"
        if baseline:
            fewest = self._fewest_moves(baseline)
            if fewest.best.bound == math.inf:
                return self._infeasible(problem, fewest.reason)
            if fewest.best.schedule:
                baseline = replace(baseline, most_moves=int(fewest.best.cost), movable=fewest.movable)
                context = self._context(context.costs, baseline, fewest.best.schedule)
        context = self._optimise(context)
        best = context.best
        if best.bound == math.inf:
            return self._infeasible(problem, context.reason)
        if best.schedule is None:
            outcome.explanation = explain_time_out(self._instance, best.unplaced)
            return outcome
        if baseline:
            with self.trace.step("least_disruption", outcome.figures):
                self._move_gently(best)
        else:
            self._break_ties(best)
        if self._options.bound == "lp" or self._options.method == "cycles":
            with self.trace.step("lp_bound", outcome.figures):
                self._use_lp_bound(context)
        if baseline and outcome.fewest_moves is not None:
            outcome.optimal &= outcome.fewest_moves == baseline.moves_in(best.schedule)
            outcome.fewest_moves += int((~baseline.counted & (best.schedule.pair >= 0)).sum())
        return outcome

    def _context(self, costs: Costs, baseline: Baseline | None, start: Columns | None = None) -> Context:
        objective = Objective(replace(costs, baseline=baseline) if baseline else costs)
        best = Incumbent(objective, self._recorder.record if self._recorder.on_change else None)
        if start:
            best.offer(start)
        budget = self._budget
        if baseline and start and not baseline.kept_in(start).all():
            budget = budget.share(1, budget.left - min(_GENTLE_SHARE * budget.left, _GENTLE_SECONDS))
        self.context = Context(best, budget, self._options.seed, self._exchange, self.trace)
        return self.context

    def _nothing_held(self, problem: Problem, published: Mapping[str, Placement] | None) -> Outcome:
        method, cost = self._outcome.method, self._true_cost(())
        moves = None if published is None else len(published.keys() & problem.instance.positions["lectures"])
        return Outcome(
            "flow" if method == "auto" else method, (), cost, cost, "flow", True, fewest_moves=moves
        )

    def _fewest_moves(self, baseline: Baseline) -> Context:
        best = Incumbent(Objective(replace(Costs.zero(baseline.problem), baseline=baseline, move=1)))
        best.prove(baseline.displaced, "counting")
        context = Context(best, self._budget.share(0.8), self._options.seed, self._exchange, self.trace)
        self._fewest = best
        with suppress(OutOfTimeError):
            methods.METHODS[self._options.method](context)
        if best.cost == baseline.displaced:
            context.movable = baseline.placed.pair < 0
        self._outcome.fewest_moves = int(min(best.bound, baseline.problem.lectures))
        return context

    def _optimise(self, context: Context) -> Context:
        """Where rounding the costs hid a gap, go again on a scale that the best schedule makes finer."""
        for _ in range(_MAX_REFINEMENTS):
            with suppress(OutOfTimeError):
                methods.METHODS[self._options.method](context)
            best, outcome = context.best, self._outcome
            self._recorder.record(best)
            if outcome.optimal or best.costs.scale.exact or best.schedule is None or not context.budget.left:
                break
            with self.trace.step("finer_scale", self._latest_figures):
                costs = costs_of(context.problem, outcome.objective)
                if not costs.scale.exact and costs.scale.unit >= best.costs.scale.unit:
                    break
                context = self._context(costs, best.costs.baseline, best.schedule)
        return context

    def _latest_figures(self) -> Figures:
        assert self.context is not None
        return self._recorder.figures(self.context.best)

    def _move_gently(self, best: Incumbent) -> None:
        costs, outcome = best.costs, self._outcome

        def truly_no_dearer(schedule: Columns) -> bool:
            assert outcome.objective is not None
            exact = costs.scale.exact and not costs.capped
            return exact or self._true_cost(costs.problem.placements(schedule)) <= outcome.objective

        assert best.schedule is not None
        gentle = copy(best)
        gentle.schedule = minimise_disruption(
            best.objective, best.schedule, self._budget, self._options.seed, truly_no_dearer
        )
        if gentle.schedule is not best.schedule:
            gentle.cost = best.objective.price(gentle.schedule) or 0
            self._recorder.record(gentle)

    def _break_ties(self, best: Incumbent) -> None:
        """Not for the paper's methods, nor where equal units may hide unequal costs."""
        costs = best.costs
        if self._options.method in ("flow", "cycles") or costs.capped or not costs.scale.exact:
            return
        assert best.schedule is not None
        if ("lectures", "audience") in self._instance.fields_in_use:
            with self.trace.step("seating", self._outcome.figures):
                roomier = seat_more(best.objective, best.schedule, self._budget)
            if roomier is not best.schedule:
                self._outcome.schedule = costs.problem.placements(roomier)

    def _use_lp_bound(self, context: Context) -> None:
        """If the LP is out of reach, the bound already proven stays, under its own name."""
        best = context.best
        if not stages.linear_bound.is_exact(context):
            return
        if best.settled and best.bound_method in ("flow", "circulation") and not context.problem.demands:
            self._outcome.bound_method = "lp"  # the LP lies between these bounds and the optimum
            return
        assert best.schedule is not None
        scratch = Incumbent(best.objective)
        scratch.offer(best.schedule)
        with suppress(OutOfTimeError):
            relaxation = context.new_relaxation(scratch)
            relaxation.tighten(self._budget, context.seed, to_optimum=True)
            value = relaxation.lagrangian.unrounded()
            if relaxation.solved or value > best.bound:
                self._recorder.set_bound(best.costs, value, "lp", whole=False)

    def _infeasible(self, problem: Problem, reason: Explanation | None = None) -> Outcome:
        outcome = Outcome(self._outcome.method, infeasible=True)
        if self._explain:
            with self.trace.step("explanation", outcome.figures):
                outcome.explanation = explain(problem, reason, self._budget, self._is_infeasible)
        return outcome

    def _is_infeasible(self, part: Instance, budget: Budget) -> bool:
        budget.check()
        return (
            Driver(part, Options(seed=self._options.seed), budget, lambda _: 0).run(explain=False).infeasible
        )
