"""Solve an instance, and let nothing out that the checker has not passed."""

import math
from collections.abc import Callable, Iterable, Mapping

from msgspec.structs import replace

from scheduler_core.checker import Verdict, check
from scheduler_core.errors import InputError, SolverError
from scheduler_core.model.instance import Instance
from scheduler_core.model.options import DEFAULT_TIME_LIMIT, Options
from scheduler_core.model.result import Explanation, Placement, Progress, Result, first_name, placements_of
from scheduler_core.model.whole import has_whole_costs
from scheduler_core.solvers.baseline import by_lecture, moves
from scheduler_core.solvers.budget import Budget, Cancel
from scheduler_core.solvers.driver import Driver
from scheduler_core.solvers.infeasibility.remedies import changed
from scheduler_core.solvers.outcome import Outcome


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
    """Find the best schedule, or prove that there is none.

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
    budget = Budget(time_limit, cancel)
    if isinstance(baseline, Result) and baseline.schedule is None:
        raise InputError("the baseline has no schedule")
    published = None if baseline is None else by_lecture(placements_of(baseline))

    def report(objective: float | None, proven: float | None) -> None:
        if on_progress:
            on_progress(Progress(seconds=budget.elapsed, objective=objective, bound=proven))

    driver = Driver(
        instance, options, budget, lambda rows: _checked_cost(instance, rows), on_progress and report
    )
    outcome = driver.run(published)
    if outcome.schedule is None:
        explanation = outcome.explanation and _with_verified_changes(
            instance, outcome.explanation, options, budget
        )
        return Result(
            name=instance.name,
            status="infeasible" if outcome.infeasible else "unknown",
            bound=outcome.bound,
            method=outcome.method,
            bound_method=outcome.bound_method,
            explanation=explanation,
            seconds=round(budget.elapsed, 6),
        )
    result = _scheduled(instance, outcome, published, budget)
    return result if published is None else replace(result, published_as=first_name(baseline))


def preload() -> None:
    """Import the solvers that `solve` would import on first use, but not the compiled search.

    A worker calls this before it forks, so that no job's time limit pays for an import.
    """
    import scheduler_core.solvers.highs.neighbourhoods
    import scheduler_core.solvers.highs.replanning
    import scheduler_core.solvers.highs.whole
    import scheduler_core.solvers.lagrangian.branching
    import scheduler_core.solvers.lagrangian.softassign
    import scheduler_core.solvers.search.annealing  # noqa: F401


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
    prices += [abs(table.values).max(initial=0) for table in instance.costs.values()]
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


def _with_verified_changes(
    instance: Instance, explanation: Explanation, options: Options, budget: Budget
) -> Explanation:
    """Changes are offered only if solving with them gives a schedule that the checker passes."""
    if not explanation.changes:
        return explanation
    mended = changed(instance, explanation.changes)
    driver = Driver(mended, Options(seed=options.seed), budget.share(0.25), lambda _: 0)
    schedule = driver.run(explain=False).schedule
    return (
        explanation
        if schedule is not None and check(mended, schedule).valid
        else replace(explanation, changes=())
    )
