"""The solvers' searches and MIPs, set to hold more lectures, or the same ones better."""

import dataclasses
import math
from collections.abc import Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from msgspec.structs import replace

from scheduler_core.arrays import Bools, Ints
from scheduler_core.model.result import Placement
from scheduler_core.solvers.budget import Budget, OutOfTimeError
from scheduler_core.solvers.driver import methods
from scheduler_core.solvers.driver.context import Context
from scheduler_core.solvers.driver.stages import annealing, timing_mip, whole_mip
from scheduler_core.solvers.infeasible.parts import without_costs
from scheduler_core.solvers.objective.costs import Costs
from scheduler_core.solvers.objective.incumbent import Incumbent
from scheduler_core.solvers.objective.objective import Objective
from scheduler_core.solvers.objective.scaled_costs import costs_of
from scheduler_core.solvers.problem.baseline import Baseline, by_lecture
from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.problem.problem import Problem

if TYPE_CHECKING:
    from scheduler_core.solvers.anneal.engine import Engine

_TINY_ENTRIES, _TINY_NODES = 6_000, 50
_ATTEMPTS_FOR_PINNED = 8
_ROUND_SHARE_A_LECTURE, _LONGEST_ROUND_SHARE, _SHORTEST_SECONDS = 1 / 6000, 0.15, 0.2
"""With a minute left, a round on 60 lectures takes 0.6 s."""


def prices(problem: Problem) -> Ints:
    """Of leaving out each lecture. One that must be held outweighs all those that may go."""
    return np.where(problem.optional, 1, int(problem.optional.sum()) + 1)


def with_more(problem: Problem, start: Columns, bound: int, budget: Budget, seed: int) -> tuple[Columns, int]:
    """A fuller timetable, and a bound on the `prices` of what any leaves out that is at least the one given.

    It stops at the first round that gains nothing: whoever has too many lectures wants to hear of it soon.
    """
    instance = problem.instance
    free = without_costs(instance, [replace(k, drop_cost=0) for k in instance.lectures], instance.rules)
    costs = dataclasses.replace(Costs.zero(Problem.of(free)), drop=prices(problem))
    context = _context(costs, start, budget, seed)
    best, before = context.best, math.inf
    best.prove(bound, "counting")
    with suppress(OutOfTimeError):
        whole_mip(context, budget.share(0.2), _TINY_ENTRIES, _TINY_NODES)
        if not best.settled:
            missing = best.bound // prices(problem).max()
            best.offer(_ejected(problem, missing, _round(problem, budget, 0.5), seed) or start)
        while best.cost < before and not best.settled:
            before = best.cost
            annealing(context, _round(problem, budget, 0.5), to_the_end=True)
        timing_mip(context, _round(problem, budget, 0.5))
    return best.schedule or start, int(best.bound)


def with_pinned(problem: Problem, start: Columns, budget: Budget, seed: int) -> Columns:
    """As many lectures, with the longest others making way for those that have their own slots, if they can.

    Leaving out a keynote makes the most room, and is the last thing that an organiser would do.
    """
    pinned = np.array([bool(lecture.slots) for lecture in problem.instance.lectures]) & ~problem.optional
    held = start.pair >= 0
    wanted, others = pinned & ~held, np.flatnonzero(held & ~pinned & ~problem.optional)
    if not 0 < wanted.sum() <= len(others):
        return start
    row, crew = problem.crews_of(start.pair[held])
    busy = np.bincount(crew, problem.length[held][row], problem.attendees)
    strain = [busy[list(problem.crews[pair])].max() for pair in start.pair[others].tolist()]
    held[others[np.lexsort((strain, problem.length[others]))[-wanted.sum() :]]] = False
    held |= wanted
    chosen = _only(problem, held)
    for attempt in range(_ATTEMPTS_FOR_PINNED):
        found = _ejected(chosen, 0, _round(problem, budget, 0.5), seed + attempt)
        if found and (found.pair[held] >= 0).all():
            return found
    return start


def cheaper(problem: Problem, start: Columns, budget: Budget, seed: int) -> Columns:
    """The same lectures, with the instance's own costs and wishes."""
    budget = _round(problem, budget, 0.5)
    context = _context(costs_of(_only(problem, start.pair >= 0)), start, budget, seed)
    with suppress(OutOfTimeError):
        whole_mip(context, budget, _TINY_ENTRIES, _TINY_NODES)
        annealing(context, budget, to_the_end=True)
    return context.best.schedule or start


def with_fewest_moves(
    problem: Problem, start: Columns, published: Mapping[str, Placement], budget: Budget, seed: int
) -> Columns:
    """The same lectures, as near to the published timetable as can be found."""
    instance, kept = problem.instance, np.flatnonzero(start.pair >= 0)
    lectures = [replace(instance.lectures[k], drop_cost=None) for k in kept.tolist()]
    held = Problem.of(without_costs(instance, lectures, instance.rules))
    baseline, given = Baseline.of(held, published), _translated(start, problem, held)
    costs = dataclasses.replace(Costs.zero(held), baseline=baseline, move=1)
    context = _context(costs, given, _round(problem, budget, 2), seed)
    context.best.prove(baseline.displaced, "counting")
    with suppress(OutOfTimeError):
        methods.auto(context)
    return _translated(context.best.schedule or given, held, problem)


def reached_by(context: Context) -> Columns | None:
    """The fullest timetable that a solve's compiled search has seen, if that was started."""
    annealer = context.annealer if context.has_annealer else None
    return annealer.engine.best() if annealer else None


class _Reached(NamedTuple):
    """Stops a search that is as near to a whole schedule as it can get, or whose time is up."""

    engine: "Engine"
    missing: float
    budget: Budget

    def is_set(self) -> bool:
        return self.engine.state.best_missing <= self.missing or not self.budget.left


def _ejected(problem: Problem, missing: float, budget: Budget, seed: int) -> Columns | None:
    """The search for a whole schedule, which packs more tightly than annealing, until so few are missing."""
    context = Context(Incumbent(Objective(Costs.zero(problem))), budget, seed)
    with suppress(OutOfTimeError):
        if annealer := context.annealer:
            annealer.find_schedule(Budget(math.inf, _Reached(annealer.engine, missing, budget)))
    return reached_by(context)


def _round(problem: Problem, budget: Budget, rounds: float = 1) -> Budget:
    share = min(problem.lectures * _ROUND_SHARE_A_LECTURE, _LONGEST_ROUND_SHARE) * rounds
    return budget.share(0.5, max(budget.left * share, _SHORTEST_SECONDS))


def _context(costs: Costs, start: Columns, budget: Budget, seed: int) -> Context:
    best = Incumbent(Objective(costs))
    best.offer(start)
    return Context(best, budget, seed)


def _only(problem: Problem, held: Bools) -> Problem:
    """These lectures must be held, and the others cannot. They stay listed, so that positions hold."""
    lectures = tuple(
        replace(lecture, drop_cost=None) if stays else replace(lecture, drop_cost=0, slots=())
        for lecture, stays in zip(problem.instance.lectures, held.tolist(), strict=True)
    )
    return Problem.of(dataclasses.replace(problem.instance, lectures=lectures))


def _translated(schedule: Columns, source: Problem, target: Problem) -> Columns:
    return Baseline.of(target, by_lecture(source.placements(schedule))).placed
