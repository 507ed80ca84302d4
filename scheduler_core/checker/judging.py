"""The order in which a schedule is judged."""

from collections import Counter
from collections.abc import Iterable, Mapping, Set

from msgspec.structs import replace

from scheduler_core.checker.claims import false_claims, false_partial_claims
from scheduler_core.checker.costs import price
from scheduler_core.checker.held import look_up
from scheduler_core.checker.resources import changeovers, choices, clashes, limits
from scheduler_core.checker.rules import judge_rules
from scheduler_core.checker.timeline import Timeline
from scheduler_core.checker.timetable import Timetable
from scheduler_core.checker.verdict import Verdict, Violation
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Partial, Placement, Result, WishCost, placements_of
from scheduler_core.wording import listed

_CHANGEOVERS = frozenset({("settings", "changeover"), ("lectures", "changeover")})
_NEED_TIMELINE = _CHANGEOVERS | {("lectures", "length"), ("lectures", "minutes"), ("rules", "rule")}


def check(instance: Instance, schedule: Result | Iterable[Placement | Mapping[str, str]]) -> Verdict:
    """Name every rule that a schedule breaks, and price it. Of a result, judge the figures too.

    Of a result with only a `partial`, judge that: it may lack what it says it leaves out, and has no cost.
    """
    if not isinstance(schedule, Result):
        return _judge(instance, placements_of(schedule))
    if schedule.schedule is None and schedule.partial:
        faults = check_partial(instance, schedule.partial).violations
        return Verdict((*faults, *false_partial_claims(schedule)), None)
    return _judge(instance, placements_of(schedule), schedule)


def check_partial(instance: Instance, partial: Partial) -> Verdict:
    """Judge and price the lectures that are held, and see that `left_out` names exactly the others."""
    verdict = _judge(instance, placements_of(partial.schedule), excused=frozenset(partial.left_out))
    held = {row.lecture for row in partial.schedule}
    absent = [lecture.id for lecture in instance.lectures if lecture.id not in held]
    if sorted(absent) == sorted(partial.left_out):
        return verdict
    message = (
        f"the lectures left out are given as {listed(partial.left_out) or 'none'}, "
        f"but the timetable leaves out {listed(absent) or 'none'}"
    )
    untrue = Violation("left_out", message, tuple(sorted(set(absent) ^ set(partial.left_out))))
    return replace(verdict, violations=(*verdict.violations, untrue))


def _judge(
    instance: Instance, rows: list[Placement], result: Result | None = None, excused: Set[str] = frozenset()
) -> Verdict:
    timeline = Timeline(instance)
    if not _NEED_TIMELINE.isdisjoint(instance.fields_in_use) and (disorder := timeline.disorder()):
        return Verdict((Violation("time_order", disorder),), None)

    violations, dropped = _attendance(instance, rows, excused)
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
    untrue = tuple(false_claims(instance, result, bill, dropped)) if result else ()
    return Verdict(untrue, bill.total, bill.breakdown, dropped)


def _none_repeated(rows: list[Placement]) -> bool:
    return len({row.lecture for row in rows}) == len(rows)


def _attendance(
    instance: Instance, rows: list[Placement], excused: Set[str]
) -> tuple[list[Violation], tuple[str, ...]]:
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
        elif times[name] > 1 or not (times[name] or name in excused):
            how = f"is held {times[name]} times" if times[name] else "is not held"
            violations.append(Violation("held_once", f"{name} {how}", (name,)))
    return violations, tuple(dropped)
