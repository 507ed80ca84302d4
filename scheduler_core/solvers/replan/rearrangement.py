"""The least disruptive arrangement of a few lectures: the whole MIP on a shortlist of places."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import compress

import numpy as np

from scheduler_core.arrays import Bools, Floats
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.lp.highs import Solver, affordable_entries
from scheduler_core.solvers.mip.formulation import Formulation, Rooms
from scheduler_core.solvers.mip.program import Sums, TooLargeError
from scheduler_core.solvers.mip.whole import pass_program
from scheduler_core.solvers.objective.objective import Objective
from scheduler_core.solvers.objective.terms import terms_of
from scheduler_core.solvers.objective.terms.overlaps import Alone
from scheduler_core.solvers.objective.terms.sequences import InARow
from scheduler_core.solvers.objective.terms.term import Term
from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.problem.problem import Problem
from scheduler_core.solvers.problem.sets import RuleSet
from scheduler_core.solvers.replan.disruption import Disruption, DisruptionMeter

_MAX_ENTRIES, _MAX_NODES = 300_000, 30
_EASE = 4
"""Most entries belong to lectures that are fixed, so the MIP may be so many times the usual size."""
_LARGEST_FACTOR = 2.0**20
_PROBING_RULES = 1 << 15 | 1 << 16


def rearrange(
    objective: Objective,
    meter: DisruptionMeter,
    schedule: Columns,
    places: Columns,
    budget: Budget,
    seed: int,
    offer: Callable[[Columns], bool],
) -> None:
    """Offer gentler schedules, in which each lecture is where it is now or in one of `places`."""
    with suppress(TooLargeError):
        narrowed = _narrowed(objective, schedule, places)
        most = min(_MAX_ENTRIES, _EASE * affordable_entries(budget))
        mip = Formulation(narrowed, Rooms.EXACT, most, budget)
        _keep_moves_and_cost(mip, schedule)
        for kind, amount in zip(Disruption, _disruptions(mip, meter), strict=True):
            present = meter.of(schedule)[kind]
            if present > _floor(mip, amount):
                found = map(mip.decode, reversed(_solutions(mip, amount, present, budget, seed)))
                schedule = next(filter(offer, found), schedule)
            mip.program.at_most(amount - meter.of(schedule)[kind])


class _Shortlisted(Problem):
    """A problem with fewer terms, whose lectures can start only as in `places`."""

    places: Columns

    def __init__(self, problem: Problem, places: Columns, rule_sets: tuple[RuleSet, ...]) -> None:
        vars(self).update(vars(problem), places=places, rule_sets=rule_sets)  # with all that it has cached

    def start_options(self, lecture: int) -> tuple[Bools, Bools]:
        first, stop = self.first_pair[lecture : lecture + 2]
        pair, slot, room = self.places.take(self.pair_lecture[self.places.pair] == lecture)
        with_pair = np.zeros((stop - first, self.slots), dtype=bool)
        in_room = np.zeros((self.rooms, self.slots), dtype=bool)
        with_pair[pair - first, slot] = in_room[room, slot] = True
        return with_pair, in_room


def _narrowed(objective: Objective, schedule: Columns, places: Columns) -> Objective:
    problem, baseline = objective.problem, objective.baseline
    assert baseline is not None
    loose = np.zeros(problem.lectures, dtype=bool)
    loose[problem.pair_lecture[places.pair]] = True

    def is_affected(term: Term) -> bool:
        own = np.array(term.members.lectures, dtype=np.int64)
        if loose[own].any() or isinstance(term, Alone):
            return True
        if not isinstance(term, InARow):
            return False
        between = (places.slot >= schedule.slot[own].min()) & (places.slot <= schedule.slot[own].max())
        return bool(np.isin(places.room[between], schedule.room[own]).any())

    affected = tuple(compress(problem.rule_sets, map(is_affected, terms_of(problem))))
    shortlisted = _Shortlisted(problem, Columns.join([schedule.held(), places]), affected)
    movable = loose | ~baseline.kept_in(schedule)
    return Objective(
        replace(objective.costs, problem=shortlisted, baseline=replace(baseline, movable=movable))
    )


def _keep_moves_and_cost(mip: Formulation, schedule: Columns) -> None:
    program, baseline = mip.program, mip.objective.baseline
    assert baseline is not None
    columns = Columns(mip.pair, mip.slot, mip.room)
    staying = np.flatnonzero(baseline.counted[mip.lecture] & ~baseline.strays(columns))
    program.equal(mip.taken(staying) - int(baseline.kept_in(schedule).sum()))
    # To leave out a new lecture is no move, but it would shorten the list of moves.
    new = ~baseline.counted
    program.equal(mip.taken(np.flatnonzero(new[mip.lecture])) - int((schedule.pair[new] >= 0).sum()))
    price = mip.objective.price(schedule) or 0
    # Scaling may hide a few units from HiGHS, but what it finds is priced again.
    cost = np.minimum(program.cost, 2.0 * price + 1)
    program.at_most((_weighted(cost) - price) * min(1, _LARGEST_FACTOR / (price + 1)))


def _disruptions(mip: Formulation, meter: DisruptionMeter) -> list[Sums]:
    columns, counted = Columns(mip.pair, mip.slot, mip.room), meter.baseline.counted
    amounts = [_weighted(row * 1.0) for row in meter.of_placements(columns)]
    amounts[Disruption.LEFT_OUT] = mip.taken(np.flatnonzero(counted[mip.lecture])) * -1 + int(counted.sum())
    column, track_room = meter.track_rooms(columns)
    if len(column):
        amounts[Disruption.TRACK_ROOMS] = mip.any_of(
            column, track_room, meter.tracks * mip.problem.rooms
        ).total()
    return amounts


def _weighted(factors: Floats) -> Sums:
    """One sum, with a factor for each variable from the first on."""
    used = np.flatnonzero(factors)
    return Sums(np.zeros_like(used), used, factors[used], np.zeros(1))


def _factors(mip: Formulation, amount: Sums) -> Floats:
    """The factor of each variable in one sum."""
    return np.bincount(amount.variable, amount.factor, mip.program.size).astype(np.float64)


def _floor(mip: Formulation, amount: Sums) -> float:
    """The amount if every lecture had its best place, or was left out if it may be."""
    factors = _factors(mip, amount)[: len(mip.lecture)]
    least = np.where(mip.problem.optional, 0, np.inf)
    np.minimum.at(least, mip.lecture, factors)
    return float(least.sum() + amount.constant[0])


def _solutions(mip: Formulation, amount: Sums, present: int, budget: Budget, seed: int) -> list[Floats]:
    """Solutions with less than the present amount, the best last."""
    solver, found = Solver(1, seed), list[Floats]()
    pass_program(solver, mip.program, _factors(mip, amount))
    solver.set(presolve="on", mip_max_nodes=_MAX_NODES, objective_bound=present - amount.constant[0] - 0.5)
    # With nearly every lecture fixed, these take longer than all the rest.
    solver.set(mip_detect_symmetry=False, mip_heuristic_run_feasibility_jump=False)
    solver.set(presolve_rule_off=_PROBING_RULES)
    solver.disable_strong_branching()
    solver.run_mip(budget, found.append, lambda _: None)
    return found
