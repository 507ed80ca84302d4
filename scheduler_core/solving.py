"""Solve an instance, and let nothing out that the checker has not passed."""

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import chain

from msgspec.structs import replace

from scheduler_core.arrays import largest_size
from scheduler_core.checker import Verdict, check
from scheduler_core.checker.judging import check_partial
from scheduler_core.errors import InputError, SolverError
from scheduler_core.model.instance import Instance
from scheduler_core.model.options import DEFAULT_TIME_LIMIT, Options
from scheduler_core.model.result import (
    Change,
    Explanation,
    Partial,
    Placement,
    Progress,
    Result,
    first_name,
    placements_of,
)
from scheduler_core.model.whole import has_whole_costs
from scheduler_core.solvers.budget import Budget, Cancel
from scheduler_core.solvers.driver.driver import Driver
from scheduler_core.solvers.driver.exchange import Exchange
from scheduler_core.solvers.driver.fullest import fullest_of, fullest_so_far
from scheduler_core.solvers.driver.outcome import Outcome
from scheduler_core.solvers.infeasible.explanation import explain_time_out, with_shortfall
from scheduler_core.solvers.infeasible.fixes import leaving_out, likely_fixes
from scheduler_core.solvers.infeasible.remedies import changed
from scheduler_core.solvers.problem.baseline import by_lecture, moves

_GRACE_SECONDS = 0.25
"""For a first fit, where the time ran out before any search began."""
_SECONDS_A_GUESS = 3


def solve(
    instance: Instance,
    *,
    method: str = "auto",
    bound: str = "auto",
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    baseline: Result | Iterable[Placement | Mapping[str, str]] | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    cancel: Cancel | None = None,
) -> Result:
    """Find the best schedule, or prove that there is none and find the fullest timetable there is.

    Args:
        method: `auto`; `flow` for costs by room-slot, lecturer-slot and lecturer-lecture; `cycles`, the
            paper's heuristic for room fit; or `exact`, the whole MIP.
        bound: `auto` for the best bound that the method proves, `lp` for the paper's LP bound.
        time_limit: Seconds after which the best schedule and bound so far are returned.
        seed: The same seed gives the same result, unless the time limit cuts in.
        baseline: A published schedule to keep to: fewest lectures moved first, cost second.
        on_progress: Called, in this thread, whenever the objective or the bound improves.
        cancel: Such as a threading.Event. Setting it acts as if the time were up.

    Raises:
        InputError: An option is wrong, or (MethodError) the method cannot handle this instance.
    """
    if not isinstance(instance, Instance):
        raise InputError(
            f"solve takes an Instance, not {type(instance).__name__}; see read_instance and from_dict"
        )
    options = Options(method=method, bound=bound, time_limit=time_limit, seed=seed)
    result = solve_shared(
        instance, options=options, baseline=baseline, on_progress=on_progress, cancel=cancel
    )
    return replace(result, notes=tuple(note for note in instance.notes if note.kind != "summary"))


def solve_shared(
    instance: Instance,
    *,
    options: Options,
    baseline: Result | Iterable[Placement | Mapping[str, str]] | None = None,
    on_progress: Callable[[Progress], object] | None = None,
    cancel: Cancel | None = None,
    exchange: Exchange | None = None,
) -> Result:
    """As `solve`, while it gives and takes schedules through `exchange`."""
    budget = Budget(options.time_limit, cancel)
    if isinstance(baseline, Result) and baseline.schedule is None:
        raise InputError("the baseline has no schedule")
    published = None if baseline is None else by_lecture(placements_of(baseline))

    def report(objective: float | None, proven: float | None) -> None:
        if on_progress:
            on_progress(Progress(seconds=budget.elapsed, objective=objective, bound=proven))

    driver = Driver(
        instance,
        options,
        budget,
        lambda rows: _checked_cost(instance, rows),
        on_progress and report,
        exchange,
    )
    if exchange:
        exchange.so_far = lambda: _so_far(instance, driver, baseline, published, budget)
    outcome = driver.run(published)
    if outcome.schedule is None:
        with driver.trace.step("what_fits", outcome.figures):
            if outcome.infeasible:
                partial = _what_fits(instance, driver, outcome, published, budget, options.seed)
            else:
                grace = Budget(min(options.time_limit, _GRACE_SECONDS), cancel)
                partial = _what_fits_so_far(instance, driver, outcome, published, grace)
        if outcome.schedule is None:
            return replace(_unscheduled(instance, outcome, partial, budget), trace=tuple(driver.trace.steps))
    result = _scheduled(instance, outcome, published, budget)
    return replace(result, published_as=first_name(baseline), trace=tuple(driver.trace.steps))


def _so_far(
    instance: Instance,
    driver: Driver,
    baseline: object,
    published: Mapping[str, Placement] | None,
    budget: Budget,
) -> Result | None:
    if (outcome := driver.so_far()) is None:
        return None
    if outcome.schedule is None:
        return Result(
            name=instance.name,
            status="unknown",
            bound=outcome.bound,
            method=outcome.method,
            bound_method=outcome.bound_method,
        )
    return replace(_scheduled(instance, outcome, published, budget), published_as=first_name(baseline))


def preload() -> None:
    """Import the solvers that `solve` would import on first use, but not the compiled search.

    A worker calls this before it forks, so that no job's time limit pays for an import.
    """


def _what_fits(
    instance: Instance,
    driver: Driver,
    outcome: Outcome,
    published: Mapping[str, Placement] | None,
    budget: Budget,
    seed: int,
) -> Partial:
    """The fullest timetable of an infeasible instance. The outcome's explanation is completed from it."""
    explanation = outcome.explanation
    assert explanation is not None
    required = sum(lecture.drop_cost is None for lecture in instance.lectures)
    missing = 1 if explanation.placeable is None else required - explanation.placeable
    if driver.context:
        partial, missing = fullest_of(driver.context.costs, missing, published, budget, seed)
    else:  # there is no room, slot or lecturer at all
        partial, missing = (
            Partial(schedule=(), left_out=tuple(instance.positions["lectures"]), maximal=True),
            required,
        )
    changes = _verified_changes(instance, explanation, budget, seed)
    if not changes and partial.schedule:
        changes = leaving_out(instance, partial.left_out)  # which the partial timetable verifies
    outcome.explanation = with_shortfall(instance, replace(explanation, changes=changes), partial, missing)
    return partial


def _what_fits_so_far(
    instance: Instance,
    driver: Driver,
    outcome: Outcome,
    published: Mapping[str, Placement] | None,
    grace: Budget,
) -> Partial:
    """After the time ran out. If it holds all that must be held, it becomes the outcome's schedule."""
    assert driver.context is not None
    partial = fullest_so_far(driver.context, published, grace)
    positions = instance.positions["lectures"]
    unplaced = [
        k for k in map(positions.__getitem__, partial.left_out) if instance.lectures[k].drop_cost is None
    ]
    if unplaced:
        outcome.explanation = explain_time_out(instance, unplaced if partial.schedule else [])
    else:
        outcome.schedule, outcome.objective = partial.schedule, _checked_cost(instance, partial.schedule)
    return partial


def _unscheduled(instance: Instance, outcome: Outcome, partial: Partial, budget: Budget) -> Result:
    if faults := check_partial(instance, partial).violations:
        raise SolverError(f"the solver's partial timetable breaks a rule: {faults[0].message}")
    return Result(
        name=instance.name,
        status="infeasible" if outcome.infeasible else "unknown",
        bound=outcome.bound,
        method=outcome.method,
        bound_method=outcome.bound_method,
        explanation=outcome.explanation,
        partial=partial if partial.schedule else None,
        seconds=round(budget.elapsed, 6),
    )


def _scheduled(
    instance: Instance, outcome: Outcome, published: Mapping[str, Placement] | None, budget: Budget
) -> Result:
    schedule, objective, bound = outcome.schedule, outcome.objective, outcome.bound
    assert schedule is not None
    assert objective is not None
    assert bound is not None
    verdict = _passed(instance, schedule)
    if verdict.cost != objective and not _is_round_off(instance, verdict.cost or 0, objective):
        raise SolverError(f"the solver priced its schedule at {objective}, the checker at {verdict.cost}")
    changes = moves_bound = None
    if published is not None:
        changes = moves(published, schedule)
        moves_bound = (outcome.fewest_moves or 0) + len(
            published.keys() - instance.positions["lectures"].keys()
        )
    return Result(
        name=instance.name,
        status="optimal" if outcome.optimal else "feasible",
        objective=objective,
        bound=bound,
        gap=(objective - bound) / max(abs(objective), 1) or 0,
        gap_per_lecture=(objective - bound) / max(len(instance.lectures), 1) or 0,
        method=outcome.method,
        bound_method=outcome.bound_method,
        schedule=schedule,
        moves=changes,
        moves_bound=moves_bound,
        dropped=verdict.dropped,
        breakdown=verdict.breakdown,
        seconds=round(budget.elapsed, 6),
    )


def _is_round_off(instance: Instance, cost: float, objective: float) -> bool:
    """Whole costs have none. Large costs of both signs have more than their sum's size would suggest."""
    if has_whole_costs(instance):
        return False
    prices = [instance.mismatch_cost, *(lecture.drop_cost or 0 for lecture in instance.lectures)]
    prices += [largest_size(table.values) for table in instance.costs.values()]
    slack = 1e-14 * max(map(abs, prices)) * len(instance.lectures)
    return math.isclose(cost, objective, rel_tol=1e-9, abs_tol=slack)


def _passed(instance: Instance, schedule: tuple[Placement, ...]) -> Verdict:
    verdict = check(instance, schedule)
    if verdict.cost is None:
        raise SolverError(f"the solver's schedule breaks a rule: {verdict.violations[0].message}")
    return verdict


def _checked_cost(instance: Instance, schedule: tuple[Placement, ...]) -> float:
    cost = _passed(instance, schedule).cost or 0
    return cost if cost % 1 else int(cost)


def _verified_changes(
    instance: Instance, explanation: Explanation, budget: Budget, seed: int
) -> tuple[Change, ...]:
    """The first changes with which solving gives a schedule that the checker passes; or none."""
    guesses = budget.share(0.5)
    for changes in chain(filter(None, [explanation.changes]), likely_fixes(instance, explanation)):
        is_guess = changes is not explanation.changes
        if is_guess and not guesses.left:
            break
        mended = changed(instance, changes)
        share = guesses.share(0.5, _SECONDS_A_GUESS) if is_guess else budget.share(0.25)
        schedule = Driver(mended, Options(seed=seed), share, lambda _: 0).run(explain=False).schedule
        if schedule is not None and check(mended, schedule).valid:
            return changes
    return ()
