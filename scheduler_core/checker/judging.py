"""The order in which a schedule is judged."""

from collections import Counter
from collections.abc import Iterable, Mapping

from scheduler_core.checker.claims import false_claims
from scheduler_core.checker.costs import price
from scheduler_core.checker.held import look_up
from scheduler_core.checker.resources import changeovers, choices, clashes, limits
from scheduler_core.checker.rules import judge_rules
from scheduler_core.checker.timeline import Timeline
from scheduler_core.checker.timetable import Timetable
from scheduler_core.checker.verdict import Verdict, Violation
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Placement, Result, WishCost, placements_of

_CHANGEOVERS = frozenset({("settings", "changeover"), ("lectures", "changeover")})
_NEED_TIMELINE = _CHANGEOVERS | {("lectures", "length"), ("lectures", "minutes"), ("rules", "rule")}


def check(instance: Instance, schedule: Result | Iterable[Placement | Mapping[str, str]]) -> Verdict:
    """Name every rule that a schedule breaks, and price it. Of a result, judge the figures too."""
    timeline = Timeline(instance)
    if not _NEED_TIMELINE.isdisjoint(instance.fields_in_use) and (disorder := timeline.disorder()):
        return Verdict((Violation("time_order", disorder),), None)

    rows = placements_of(schedule)
    violations, dropped = _attendance(instance, rows)
    held, unreadable = look_up(instance, timeline, rows)
    violations += unreadable
    violations += choices(held)
    violations += clashes(held)
    violations += limits(instance, held)

    wishes: list[WishCost] = []
    has_changeovers = not _CHANGEOVERS.isdisjoint(instance.fields_in_use)
    # What lies between lectures can be told only when each has one place and time.
    if (has_changeovers or instance.rules) and not unreadable and _none_repeated(rows):
        timetable = Timetable(instance, timeline, held)
        if has_changeovers:
            violations += changeovers(timetable)
        broken, wishes = judge_rules(instance.rules, timetable)
        violations += broken
    if violations:
        return Verdict(tuple(violations), None, None, dropped)

    bill = price(instance, held, dropped, wishes)
    untrue = tuple(false_claims(instance, schedule, bill, dropped)) if isinstance(schedule, Result) else ()
    return Verdict(untrue, bill.total, bill.breakdown, dropped)


def _none_repeated(rows: list[Placement]) -> bool:
    return len({row.lecture for row in rows}) == len(rows)


def _attendance(instance: Instance, rows: list[Placement]) -> tuple[list[Violation], tuple[str, ...]]:
    """The lectures that are missing or repeated, and those that are left out as they may be."""
    named = [row.lecture for row in rows]
    if named == list(instance.positions["lectures"]):
        return [], ()
    times = Counter(named)
    violations, dropped = [], []
    for lecture in instance.lectures:
        name = lecture.id
        if name not in times and lecture.drop_cost is not None:
            dropped.append(name)
        elif times[name] != 1:
            how = f"is held {times[name]} times" if times[name] else "is not held"
            violations.append(Violation("held_once", f"{name} {how}", (name,)))
    return violations, tuple(dropped)
