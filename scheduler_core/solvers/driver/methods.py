"""The methods, each a sequence of stages. Every stage is passed over once the bound meets the cost."""

from collections.abc import Callable

from scheduler_core.errors import MethodError
from scheduler_core.solvers.driver import stages
from scheduler_core.solvers.driver.context import Context
from scheduler_core.solvers.problem.demands import DEMANDS, demands
from scheduler_core.solvers.problem.features import Feature
from scheduler_core.wording import listed

_TINY_ENTRIES, _TINY_NODES = 6_000, 50
"""A MIP this small is over before the compiled search is loaded, let alone compiled."""
_FIRST_COLUMNS = 3_000
_LECTURES_FOR_SMOOTHING, _PAIRS_FOR_SMOOTHING = 300, 10
"""Smoothing beats the simplex method only where the LP is large and pricing is quick."""
_FEW_FRACTIONS = 80
_BOUND_SHARE = 0.22
_SECONDS_AFTER_STALLING = 8
_CUTOFF_SHARE = 0.05
"""A solve that is on the bound first searches this long, as a good schedule cuts the MIP's tree down."""


def auto(context: Context) -> None:
    """The flow if that is exact; else bounds and searches in turn, the cheapest first."""
    if stages.flow.is_exact(context):
        stages.flow(context)
        return
    if context.costs.move:
        stages.mending(context)
        stages.counting(context)
    stages.circulation(context)
    if _times_decide(context):
        stages.counting(context)
        stages.timing_mip(context, context.budget.share(0.3))
    stages.face_search(context)
    if context.costs.move:
        stages.fewest_moves(context)
    else:
        stages.counting(context)
    if context.best.settled:
        return
    if stages.linear_bound.is_exact(context):
        _close_by_prices(context)
    else:
        _close_by_search(context)


def _times_decide(context: Context) -> bool:
    """Whether the cost lies in the times, while most lectures have a choice of equally good rooms."""
    costs, features = context.costs, context.features
    if context.best.settled or Feature.DEMANDS not in features or not stages.linear_bound.is_exact(context):
        return False
    if features & (Feature.FULL_COSTS | Feature.BASELINE) or costs.room_slot.any():
        return False
    timed = Feature.START_COSTS in features or costs.attendee_slot.any()
    return bool(timed and (costs.lecture_room is None or (costs.lecture_room == 0).sum(axis=1).mean() >= 2))


def _close_by_prices(context: Context) -> None:
    """Where the cost is a sum over placements, the LP's prices tell which of them matter."""
    best, budget = context.best, context.budget
    stages.assignments(context)
    if best.schedule is None:
        stages.whole_mip(context, budget.share(0.3), _TINY_ENTRIES, _TINY_NODES)
    stages.ejection(context, budget.share(0.3), rounds=2)
    _find_prices(context)
    stages.branching(context)
    if stages.restricted_mips(context, budget.share(0.5), _FIRST_COLUMNS):
        return
    gaining = context.role != "bound" and stages.annealing(context, budget)
    if stages.restricted_mips(context, budget.share(0.5) if gaining else budget):
        return
    stages.ejection(context, budget)
    if gaining:
        stages.annealing(context, budget.share(0.7), to_the_end=True)
    stages.neighbourhoods(context, budget)


def _find_prices(context: Context) -> None:
    """The LP, and schedules by softassign where a MIP would be slow to find them."""
    budget, lectures = context.budget, context.problem.lectures
    few_pairs = len(context.problem.pair_lecture) <= _PAIRS_FOR_SMOOTHING * lectures
    if lectures >= _LECTURES_FOR_SMOOTHING and few_pairs and Feature.FULL_COSTS not in context.features:
        stages.smoothed_bound(context, budget.share(0.4))
        stages.softassign(context, budget.share(0.6))
        stages.linear_bound(context, 0.4)
    elif (
        stages.linear_bound(context, 0.4) and len(context.relaxation.support.pair) > lectures + _FEW_FRACTIONS
    ):
        stages.softassign(context, budget.share(0.3))


def _close_by_search(context: Context) -> None:
    """Annealing finds the schedule, and MIPs the bound."""
    best, budget = context.best, context.budget
    stages.whole_mip(context, budget.share(0.3), _TINY_ENTRIES, _TINY_NODES)
    stages.ejection(context, budget.share(0.3), rounds=4)
    if best.schedule is None:
        stages.session_mip(context, budget.share(0.1))
        stages.timing_mip(context, budget.share(0.3))
        stages.whole_mip(context, budget.share(0.3))
        stages.ejection(context, budget)
    if context.role == "bound" and best.schedule:
        stages.annealing(context, budget.share(_CUTOFF_SHARE))
        _bound(context, budget.left)
        stages.annealing(context, budget, to_the_end=True)
    elif stages.annealing(context, budget):
        _bound(context, budget.left * _BOUND_SHARE)
        stages.annealing(context, budget, to_the_end=True)
    elif best.schedule:
        _bound(context, max(_SECONDS_AFTER_STALLING, budget.left * _BOUND_SHARE / 2))
    else:
        stages.whole_mip(context, budget)


def _bound(context: Context, seconds: float) -> None:
    if context.role == "search":
        return
    budget = context.budget.share(1, seconds)
    granted = budget.left
    stages.session_mip(context, budget.share(0.8))
    # The little time that is left is often enough for the first LP, which may hold most of the bound.
    if not stages.timing_mip(context, budget, size_seconds=granted):
        stages.linear_bound(context, _BOUND_SHARE)
    stages.whole_mip(context, budget)


def exact(context: Context) -> None:
    """The whole MIP, or `auto` if that is too large for the time."""
    stages.flow(context)
    stages.counting(context)
    if not context.best.settled and not stages.whole_mip(context, context.budget):
        auto(context)


METHODS: dict[str, Callable[[Context], object]] = {
    "auto": auto,
    "flow": stages.flow,
    "cycles": stages.cycles,
    "exact": exact,
}

_IN_WORDS = {
    Feature.BASELINE: "a baseline",
    Feature.MUSTS | Feature.WISHES: "rules",
    Feature.OPTIONAL: "lectures that may be left out",
    Feature.SHARED_ROOMS: "rooms that hold several lectures at once",
    Feature.FULL_COSTS: "a 'full' table that is not a sum of smaller ones",
    Feature.START_COSTS: "costs that depend on both the lecture and the slot",
    Feature.ROOM_FIT: "costs that depend on both the lecture and the room (room fit)",
}


def refuse_unfit(method: str, context: Context) -> None:
    """Raises MethodError, naming the methods that can, if this one cannot solve the problem."""
    stage = METHODS[method]
    if not isinstance(stage, stages.Stage) or stage.is_exact(context):
        return
    beyond, lectures = context.features & ~stage.exact, context.problem.instance.lectures
    what = next((words for feature, words in _IN_WORDS.items() if feature & beyond), "rules or a changeover")
    used = [field for field in DEMANDS if any(demands(lecture, field) for lecture in lectures)]
    if Feature.DEMANDS in beyond and Feature.BASELINE not in beyond:
        what = f"the lectures' {listed(used)}" if used else "rules or a changeover"
    able = "auto, exact or cycles" if stages.cycles.is_exact(context) else "auto or exact"
    raise MethodError(f"method '{method}' cannot handle {what}; use {able}")
