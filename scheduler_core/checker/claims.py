"""Whether what a result says about its valid schedule is true."""

import math
import sys
from collections.abc import Iterator
from itertools import chain

from scheduler_core.checker.costs import Bill
from scheduler_core.checker.verdict import Violation
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Result
from scheduler_core.model.whole import has_whole_costs
from scheduler_core.wording import figure, listed

_RELATIVE_SLACK = 1e-9
_ROUND_OFF = 4 * sys.float_info.epsilon
"""Of the amounts paid, whatever their signs. It matters only where large costs cancel."""


def false_claims(
    instance: Instance, result: Result, bill: Bill, dropped: tuple[str, ...]
) -> Iterator[Violation]:
    """An objective, bound, status or list of dropped lectures that the schedule belies."""
    cost, objective, bound = bill.total, result.objective, result.bound

    def meets_cost(claim: float) -> bool:
        if claim == cost:
            return True
        return not has_whole_costs(instance) and abs(claim - cost) <= _slack(bill)

    if objective is not None and not meets_cost(objective):
        claimed, true = _told_apart(objective, cost)
        yield Violation("objective", f"the objective is given as {claimed}, but the schedule costs {true}")
    if bound is not None and not (bound <= cost or meets_cost(bound)):
        claimed, true = _told_apart(bound, cost)
        yield Violation("bound", f"the bound {claimed} is above the cost {true}")
    if result.status == "optimal" and (bound is None or (bound < cost and not meets_cost(bound))):
        claimed, true = _told_apart(bound, cost)
        yield Violation("status", f"called optimal, but the bound {claimed} does not meet the cost {true}")
    # An empty list claims nothing: a timetable read from a sheet or an older file has none.
    if result.dropped and sorted(result.dropped) != sorted(dropped):
        message = (
            f"the dropped lectures are given as {listed(result.dropped)}, "
            f"but the schedule leaves out {listed(dropped) or 'none'}"
        )
        yield Violation("dropped", message, tuple(sorted(set(result.dropped) ^ set(dropped))))


def false_partial_claims(result: Result) -> Iterator[Violation]:
    """A status or an objective that only a whole schedule could have."""
    if result.status in ("optimal", "feasible"):
        yield Violation("status", f"called {result.status}, but there is only a partial timetable")
    if result.objective is not None:
        yield Violation("objective", "an objective is given, but there is only a partial timetable")


def _slack(bill: Bill) -> float:
    """How far from a fractional cost a figure may be, and still count as the same."""
    turnover = math.fsum(map(abs, chain.from_iterable(bill.terms)))
    return _RELATIVE_SLACK * abs(bill.total) + _ROUND_OFF * turnover


def _told_apart(claim: float | None, cost: float) -> tuple[str, str]:
    """Two figures that differ, with all their digits if the usual ten would hide that."""
    if figure(claim) == figure(cost):
        return repr(claim), figure(cost)
    return figure(claim), figure(cost)
