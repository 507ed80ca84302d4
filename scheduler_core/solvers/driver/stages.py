"""The stages of a solve. Each says which features it solves exactly, and which it only relaxes.

HiGHS, SciPy and the compiled search are imported by the stages that use them, which most solves never reach.
"""

import math
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from typing import Any, Concatenate, Generic, ParamSpec

from scheduler_core.solvers.budget import Budget, OutOfTimeError
from scheduler_core.solvers.driver.context import Context
from scheduler_core.solvers.flow.chains import ChainSearch
from scheduler_core.solvers.flow.cycles import split_cycles
from scheduler_core.solvers.flow.face import Circulation
from scheduler_core.solvers.flow.min_cost import QUICK_SECONDS, Flow, cheapest_flow, fits_in, likely_seconds
from scheduler_core.solvers.flow.network import Network, closed_network, open_network
from scheduler_core.solvers.flow.partial_schedule import PartialSchedule
from scheduler_core.solvers.infeasible.crowding import explain_crowding
from scheduler_core.solvers.infeasible.orders import explain_cycle
from scheduler_core.solvers.infeasible.parts import required_part
from scheduler_core.solvers.objective.costs import Costs
from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.problem.features import Feature
from scheduler_core.solvers.problem.problem import Problem
from scheduler_core.solvers.replan.repair import repair

P = ParamSpec("P")

_PAPER = Feature.NO_LECTURER | Feature.SHARED_ROOMS
_TABLES = Feature.ROOM_FIT | Feature.START_COSTS | Feature.FULL_COSTS
_PLACEMENTS = _PAPER | _TABLES | Feature.DEMANDS | Feature.BASELINE
"""With only these, a schedule is any set of placements within the capacities, at the sum of their costs."""
_RULES = Feature.MUSTS | Feature.WISHES
_GENERAL = _PLACEMENTS | _RULES | Feature.VARYING_LENGTH | Feature.CHANGEOVER | Feature.OPTIONAL

_STEPS_A_LECTURE = 12
_FIRST_SOFTASSIGN_STEPS = 1000


@dataclass(frozen=True)
class Stage(Generic[P]):
    """A step of a solve. It does nothing once the solve is settled, or if a feature is new to it.

    It may raise OutOfTimeError; the incumbent then holds all that it found.
    """

    work: Callable[Concatenate[Context, P], object]
    exact: Feature
    """What it takes fully into account."""
    relaxes: Feature
    """What it may ignore, since its bounds stay true."""

    def applies(self, context: Context) -> bool:
        return self.is_exact(context) or context.features in self.exact | self.relaxes

    def is_exact(self, context: Context) -> bool:
        return context.features in self.exact

    def __call__(self, context: Context, *arguments: P.args, **options: P.kwargs) -> bool:
        """Whether it ran and did not turn the problem down by returning False."""
        context.take_offer()
        if context.best.settled or not self.applies(context):
            return False
        with context.trace.stage(self.work.__name__, context.best) if context.trace else nullcontext():
            return self.work(context, *arguments, **options) is not False


def stage(
    *, exact: Feature = Feature.NONE, relaxes: Feature = Feature.NONE
) -> Callable[[Callable[Concatenate[Context, P], Any]], Stage[P]]:
    return lambda work: Stage(work, exact, relaxes)


@stage(exact=_PAPER, relaxes=_PLACEMENTS | _RULES | Feature.CHANGEOVER)
def flow(context: Context) -> None:
    """The cheapest flow through the paper's network."""
    network = open_network(context.costs)
    if found := _route(context, network, "flow"):
        _offer_paths(context, network, found)


@stage(exact=_PAPER, relaxes=_PLACEMENTS | _RULES | Feature.CHANGEOVER)
def circulation(context: Context) -> None:
    """The network closed from rooms back to lectures, which bounds room fit too."""
    network, last_node = closed_network(context.costs, merge_alike=True)
    if _is_slow(network):
        flow(context)
    with suppress(OutOfTimeError):
        if not context.best.settled and (found := _route(context, network, "circulation")):
            _offer_paths(context, network, found)
            context.circulation = Circulation(context.costs, network, last_node, found)


@stage(exact=Feature.NO_LECTURER | Feature.ROOM_FIT)
def cycles(context: Context) -> None:
    """The paper's heuristic."""
    network, _ = closed_network(context.costs, merge_alike=False)
    if _is_slow(network):
        flow(context)
    if context.best.bound < math.inf and (found := _route(context, network, "circulation")):
        context.best.offer(split_cycles(context.costs, network, found.on_arcs))


def _is_slow(network: Network) -> bool:
    """If so, it pays to get a first schedule from the plain flow beforehand."""
    return likely_seconds(len(network.tails), network.problem.lectures) >= QUICK_SECONDS


def _route(context: Context, network: Network, name: str) -> Flow | None:
    if not fits_in(context.budget, len(network.tails), context.problem.lectures):
        raise OutOfTimeError
    found = cheapest_flow(network)
    context.best.prove(found.cost if found else math.inf, name)
    return found


def _offer_paths(context: Context, network: Network, found: Flow) -> None:
    if not context.problem.demands:
        context.best.offer(network.paths(found.on_arcs))


@stage(exact=_PLACEMENTS & ~Feature.SHARED_ROOMS)
def face_search(context: Context) -> None:
    """Ejection chains among the choices that the circulation leaves, and then among ever more."""
    best, found, baseline = context.best, context.circulation, context.costs.baseline
    # With a full table or a limit on moves, the circulation has seen too little to guide a search.
    if not found or (
        best.schedule and (Feature.FULL_COSTS in context.features or (baseline and baseline.limits_moves))
    ):
        return
    search = _chains(context, found, baseline.placed if baseline else None)
    steps = _STEPS_A_LECTURE * context.problem.lectures + 100
    try:
        if search.run(found.face(0), steps, context.budget, best.offer):
            return
        for slack in found.slacks():
            if search.run(found.face(slack), steps // 4, context.budget, best.offer):
                return
    finally:
        best.unplaced = search.fewest_unplaced


def _chains(context: Context, found: Circulation, start: Columns | None) -> ChainSearch:
    partial, baseline = (
        PartialSchedule(context.problem, found.pair.tolist(), found.room.tolist()),
        context.costs.baseline,
    )
    if start:
        partial.restore(start)
    return ChainSearch(context.problem, partial, baseline.placed if baseline else None, context.seed)


@stage(relaxes=_GENERAL)
def counting(context: Context) -> None:
    """Where it is open whether there is a schedule, simple proofs that there is none."""
    problem = context.problem
    if context.best.schedule:
        return
    context.reason = explain_cycle(problem.instance)
    if Feature.OPTIONAL in problem.features:
        problem = Problem.of(required_part(problem.instance))
    if not context.reason and problem.demands:
        context.reason = explain_crowding(problem, context.budget)
    if context.reason:
        context.best.prove(math.inf, "counting")
    elif problem.lectures and not flow.applies(context):
        network = open_network(Costs.zero(problem))
        if fits_in(context.budget, len(network.tails), problem.lectures) and not cheapest_flow(network):
            context.best.prove(math.inf, "flow")


@stage(exact=_GENERAL & ~Feature.CHANGEOVER)
def mending(context: Context) -> None:
    """For when moves are the only cost: only those move that cannot stay, or that end a clash."""
    with suppress(OutOfTimeError):
        context.movable = repair(context.best, context.budget.share(0.3), context.seed)


@stage(exact=Feature.NO_LECTURER | Feature.DEMANDS | Feature.BASELINE)
def fewest_moves(context: Context) -> None:
    """For when moves are the only cost: MIPs in which only a few lectures choose a place."""
    from scheduler_core.solvers.replan.fewest_moves import Replanner

    def complete(partial: Columns) -> None:
        if found := context.circulation:
            search = _chains(context, found, partial)
            search.run(found.face(math.inf), context.problem.lectures, context.budget, context.best.offer)

    replanner = Replanner(context.best, context.pricer, context.budget.share(0.7), context.random)
    with suppress(OutOfTimeError):
        replanner.run(complete)
    if context.best.cost == replanner.unavoidable:
        context.movable = replanner.troubled


@stage(exact=Feature.NO_LECTURER | _TABLES)
def assignments(context: Context) -> None:
    """Polishes the schedule by linear assignments."""
    from scheduler_core.solvers.flow.assignments import polish

    if context.best.schedule:
        with suppress(OutOfTimeError):
            polish(context.best, context.best.schedule, context.budget.share(0.2), context.random)


@stage(exact=_PLACEMENTS, relaxes=_RULES)
def linear_bound(context: Context, share: float) -> None:
    """The paper's LP, by column generation."""
    context.relaxation.tighten(context.budget.share(share), context.seed)


@stage(exact=_PLACEMENTS)
def smoothed_bound(context: Context, budget: Budget) -> None:
    """Nearly the LP's bound, by softassign."""
    context.relaxation.approach(budget)


@stage(exact=_PLACEMENTS)
def softassign(context: Context, budget: Budget) -> None:
    """Schedules from the LP's prices, in runs of growing length until two in a row gain nothing."""
    from scheduler_core.solvers.lp.softassign import harden

    best, steps, failures = context.best, _FIRST_SOFTASSIGN_STEPS, 0
    with suppress(OutOfTimeError):
        while failures < 2 and not best.settled:
            before = best.cost
            harden(best, context.pricer, context.relaxation.lagrangian, steps, budget, context.random)
            failures = 0 if best.cost < before else failures + 1
            steps = steps * 3 // 2


@stage(exact=_PLACEMENTS)
def branching(context: Context) -> None:
    """Exhaustive search over the few placements that can matter in a small problem."""
    from scheduler_core.solvers.lp.tree_search import branch

    branch(context.best, context.pricer, context.relaxation.lagrangian, context.budget)


@stage(exact=_PLACEMENTS)
def restricted_mips(context: Context, budget: Budget, most_columns: float = math.inf) -> bool:
    """MIPs on the placements of least reduced cost. False unless they have done all that can be done."""
    with suppress(OutOfTimeError):
        context.restricted_mips.run(budget, most_columns)
    return context.restricted_mips.exhausted


@stage(exact=_PLACEMENTS)
def neighbourhoods(context: Context, budget: Budget) -> None:
    """Small MIPs that place a few related lectures anew."""
    from scheduler_core.solvers.mip.neighbourhoods import improve

    if context.best.schedule:
        with suppress(OutOfTimeError):
            improve(context.best, context.pricer, context.relaxation.lagrangian, budget, context.random)


@stage(exact=_GENERAL)
def whole_mip(
    context: Context, budget: Budget, most_entries: float = math.inf, nodes: int | None = None
) -> bool:
    """Every placement and every rule in one MIP. False if that is too large."""
    from scheduler_core.solvers.mip.whole import solve_whole

    return solve_whole(context.best, budget, context.seed, most_entries, nodes)


@stage(relaxes=_GENERAL)
def timing_mip(context: Context, budget: Budget, size_seconds: float = 0) -> bool:
    """The MIP that only counts rooms. False if even that is too large."""
    from scheduler_core.solvers.mip.whole import solve_timing

    return solve_timing(context.best, budget, context.seed, size_seconds)


@stage(relaxes=_GENERAL)
def session_mip(context: Context, budget: Budget) -> None:
    """For rules on sessions: the MIP that gives them to tracks."""
    from scheduler_core.solvers.mip.whole import solve_sessions

    if context.problem.tracks and context.best.objective.has_sessions:
        solve_sessions(context.best, budget, context.seed)


@stage(exact=_GENERAL)
def ejection(context: Context, budget: Budget, rounds: float = math.inf) -> None:
    """The compiled search for a first schedule."""
    with suppress(OutOfTimeError):
        if context.best.schedule is None and context.annealer:
            context.annealer.find_schedule(budget, rounds)


@stage(exact=_GENERAL)
def annealing(context: Context, budget: Budget, *, to_the_end: bool = False) -> bool:
    """The compiled search for better schedules. False if more of it would plainly gain nothing."""
    if context.best.schedule is None or not (annealer := context.annealer):
        return False
    with suppress(OutOfTimeError):
        annealer.finish(budget) if to_the_end else annealer.improve(budget)
    return not annealer.stalled
