"""Picks the best of the explanations for a problem that is proven to have no schedule."""

from collections.abc import Callable

from msgspec.structs import replace

from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Explanation, Partial
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.flow.min_cost import fits_in
from scheduler_core.solvers.infeasible.conflict import explain_conflict
from scheduler_core.solvers.infeasible.cut import explain_cut
from scheduler_core.solvers.infeasible.parts import required_part
from scheduler_core.solvers.infeasible.phrases import Phrases
from scheduler_core.solvers.infeasible.remedies import fewest_changes
from scheduler_core.solvers.problem.features import Feature
from scheduler_core.solvers.problem.problem import Problem
from scheduler_core.wording import counted

_SECONDS_TO_SHRINK = 4


def explain(
    whole: Problem,
    reason: Explanation | None,
    budget: Budget,
    is_infeasible: Callable[[Instance, Budget], bool],
) -> Explanation:
    """`reason` is the one that came with the proof, if any did.

    Its `changes` are yet to be verified, and its `placeable` only bounds the lectures that must be held.
    """
    problem = Problem.of(required_part(whole.instance)) if Feature.OPTIONAL in whole.features else whole
    explanation, arcs = None, len(problem.pair_lecture) + problem.lecturer_free.size
    if not problem.demands or fits_in(budget, arcs, problem.lectures):
        explanation = explain_cut(problem)
    changes = fewest_changes(problem, budget) if explanation else ()
    found = [one for one in (explanation, reason) if one]
    if not found:
        share = budget.share(0.25, _SECONDS_TO_SHRINK)
        return explain_conflict(whole.instance, lambda part: is_infeasible(part, share))
    most = min(problem.lectures - 1 if one.placeable is None else one.placeable for one in found)
    fullest = [one for one in found if one.placeable in (most, None)]
    return replace(min(fullest, key=lambda one: len(one.lectures)), changes=changes, placeable=most)


def explain_time_out(instance: Instance, unplaced: list[int]) -> Explanation:
    """For a solve that ended with neither a schedule nor a proof."""
    names = tuple(instance.lectures[k].id for k in sorted(unplaced))
    message = "The solve stopped before it found a schedule or proved that there is none."
    if names:
        titles = Phrases(instance).lectures(names)
        message += f" It found no place for {counted(len(names), 'lecture')}: {titles}."
    return Explanation(message=message, lectures=names)


def with_shortfall(
    instance: Instance, explanation: Explanation, fullest: Partial, missing: int
) -> Explanation:
    """Adds how many lectures fit. At least `missing` of those that must be held cannot be."""
    required = {lecture.id for lecture in instance.lectures if lecture.drop_cost is None}
    lost = len(required.intersection(fullest.left_out))
    every = counted(
        len(required), "lecture" if len(required) == len(instance.lectures) else "required lecture"
    )
    held = len(required) - lost
    if lost > missing:
        most = len(required) - missing
        sentence = (
            f"The fullest timetable found holds {held:,} of the {every}; none holds more than {most:,}."
        )
    elif held:
        sentence = (
            f"At most {held:,} of the {every} {'fits' if held == 1 else 'fit'}, so {lost:,} must be left out."
        )
    else:
        sentence = f"None of the {every} fits." if lost > 1 else ""
    placeable = len(fullest.schedule) if fullest.maximal else None
    return replace(explanation, message=f"{explanation.message} {sentence}".strip(), placeable=placeable)
