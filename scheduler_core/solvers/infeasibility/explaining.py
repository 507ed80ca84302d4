"""Picks the best of the explanations for a problem that is proven to have no schedule."""

from collections.abc import Callable

from msgspec.structs import replace

from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Explanation
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.features import Feature
from scheduler_core.solvers.flows import fits_in
from scheduler_core.solvers.infeasibility.conflict import explain_conflict
from scheduler_core.solvers.infeasibility.cut import explain_cut
from scheduler_core.solvers.infeasibility.parts import required_part
from scheduler_core.solvers.infeasibility.remedies import fewest_changes
from scheduler_core.solvers.problem import Problem
from scheduler_core.wording import counted, listed


def explain(
    whole: Problem,
    reason: Explanation | None,
    budget: Budget,
    is_infeasible: Callable[[Instance, Budget], bool],
) -> Explanation:
    """`reason` is the one that came with the proof, if any did."""
    problem = Problem.of(required_part(whole.instance)) if Feature.OPTIONAL in whole.features else whole
    explanation, arcs = None, len(problem.pair_lecture) + problem.lecturer_free.size
    if not problem.demands or fits_in(budget, arcs, problem.lectures):
        explanation = explain_cut(problem)
    changes = fewest_changes(problem, budget) if explanation else ()
    if reason and (explanation is None or len(reason.lectures) < len(explanation.lectures)):
        explanation = reason
    if explanation is None:
        share = budget.share(0.25)
        explanation = explain_conflict(whole.instance, lambda part: is_infeasible(part, share))
    # The network knows only the paper's rules, so beyond them its count cannot be trusted.
    plain = whole.features in Feature.NO_LECTURER | Feature.SHARED_ROOMS
    return replace(explanation, changes=changes, placeable=explanation.placeable if plain else None)


def explain_time_out(instance: Instance, unplaced: list[int]) -> Explanation:
    """For a solve that ended with neither a schedule nor a proof."""
    names = tuple(instance.lectures[k].id for k in sorted(unplaced))
    message = "The solve stopped before it found a schedule or proved that there is none."
    if names:
        message += f" It found no place for {counted(len(names), 'lecture')}: {listed(names)}."
    return Explanation(message=message, lectures=names)
