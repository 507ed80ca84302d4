"""A Markdown table for each part, made from its records. A figure of ours is over all seeds."""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import groupby
from statistics import fmean, geometric_mean, median
from typing import NamedTuple

from benchmarks.measuring import heading, row, seconds, times
from benchmarks.wishes.parts import COPIES
from benchmarks.wishes.records import OURS, Record


class Case(NamedTuple):
    """The records of one instance."""

    name: str
    ours: list[Record]
    peer: list[Record]
    known: dict[str, float | None]


def cases_of(part: str, records: Iterable[Record]) -> list[Case]:
    """The records of a part, which are sorted, by instance."""
    cases = []
    for name, group in groupby((one for one in records if one.run.part == part), lambda one: one.run.name):
        own = list(group)
        ours = [one for one in own if one.run.solver == OURS]
        cases.append(Case(name, ours, [one for one in own if one.run.solver != OURS], own[0].run.known))
    return cases


def _mean(values: Iterable[float | None]) -> float | None:
    """None unless there are values and none is missing: a mean over only the successes would flatter."""
    given = list(values)
    present = [value for value in given if value is not None]
    return fmean(present) if given and len(present) == len(given) else None


def _number(value: float | None) -> str:
    return "-" if value is None else f"{value:,.1f}".removesuffix(".0")


def _time_to(
    records: Sequence[Record], when: Callable[[Record], float | None], pick: Callable = median
) -> str:
    """The median or the longest time, where a run that never got there counts as endless."""
    if not records:
        return "-"
    taken = pick([math.inf if (time := when(one)) is None else time for one in records])
    return seconds(taken) if taken < math.inf else f"none in {seconds(records[0].run.limit)}"


def _proof(record: Record) -> float | None:
    return record.seconds if record.proven else None


def _tiny(cases: list[Case]) -> None:
    records = [one for case in cases for one in case.ours]
    heading("`tiny`", "proven", "median", "slowest")
    proven = f"{sum(one.proven for one in records)} of {len(records)}"
    row(f"{len(cases)} instances", proven, _time_to(records, _proof), _time_to(records, _proof, max))


def _planted(cases: list[Case]) -> None:
    heading("instance", "lectures", "mean cost", "to cost 0: median", "slowest")
    for case in cases:
        taken = (_time_to(case.ours, lambda one: one.reached(0), pick) for pick in (median, max))
        cost = _mean(one.objective for one in case.ours)
        row(case.name, _number(case.known["lectures"]), _number(cost), *taken)


def _itc(cases: list[Case]) -> None:
    heading("instance", "cost", "best seed", "bound", "CP-SAT", "the winner", "best known")
    table = []
    for case in cases:
        costs = [one.objective for one in case.ours]
        table.append(
            [
                _mean(costs),
                min((cost for cost in costs if cost is not None), default=None),
                _mean(one.bound for one in case.ours),
                _mean(one.objective for one in case.peer),
                case.known.get("winner_mean"),
                case.known.get("best_known"),
            ]
        )
        cells = list(map(_number, table[-1]))
        for column, records in ((0, case.ours), (3, case.peer)):
            if records and all(one.proven for one in records):
                cells[column] += ", proven"
        row(case.name, *cells)
    row("mean", *(_number(_mean(column)) for column in zip(*table, strict=True)))


def _cosplib(cases: list[Case]) -> None:
    heading("conference", "talks", "cost", "best seed", "bound", "published best")
    for case in cases:
        costs = [one.objective for one in case.ours]
        proven = ", proven" if all(one.proven for one in case.ours) else ""
        least = min((cost for cost in costs if cost is not None), default=None)
        published = _number(case.known["published_best"])
        row(
            case.name,
            _number(case.known["talks"]),
            _number(_mean(costs)) + proven,
            _number(least),
            _number(_mean(one.bound for one in case.ours)),
            published if case.known["comparable"] else f"({published})",
        )


def _enrolment(cases: list[Case]) -> None:
    heading("instance", "to a schedule: median", "slowest", "CP-SAT")
    for case in cases:
        ours = (_time_to(case.ours, Record.reached, pick) for pick in (median, max))
        row(case.name, *ours, _time_to(case.peer, Record.reached))


def _preferences(cases: list[Case]) -> None:
    heading("instance", "to a proof: median", "slowest", "HiGHS: median", "ratio")
    ratios = []
    for case in cases:
        ratio = "-"
        if case.ours and case.peer and all(one.proven for one in case.ours + case.peer):
            assert len({one.objective for one in case.ours + case.peer}) == 1, f"{case.name}: optima differ"
            ratios.append(median(one.seconds for one in case.peer) / median(one.seconds for one in case.ours))
            ratio = times(ratios[-1])
        ours = (_time_to(case.ours, _proof, pick) for pick in (median, max))
        row(case.name, *ours, _time_to(case.peer, _proof), ratio)
    if len(ratios) == len(cases):
        row("geometric mean", "", "", "", times(geometric_mean(ratios)))


def _cost_bound_and_gap(records: Sequence[Record]) -> list[str]:
    cost, bound = _mean(one.objective for one in records), _mean(one.bound for one in records)
    if cost is None or bound is None:
        gap = "-"
    else:
        gap = "proven" if all(one.proven for one in records) else f"{100 * (cost - bound) / cost:.2f} %"
    return [_number(cost), _number(bound), gap]


def _rooms_and_hours(cases: list[Case]) -> None:
    heading("instance", "cost", "bound", "gap", "HiGHS: cost", "bound", "gap")
    for case in cases:
        row(case.name, *_cost_bound_and_gap(case.ours), *_cost_bound_and_gap(case.peer))


def _copies(cases: list[Case]) -> None:
    heading("instance", "to a schedule: median", "slowest", "mean cost at the limit", "peak memory")
    for case in cases:
        taken = (_time_to(case.ours, Record.reached, pick) for pick in (median, max))
        cost = _number(_mean(one.objective for one in case.ours))
        row(f"{COPIES} × {case.name}", *taken, cost, f"{max(one.megabytes for one in case.ours):,.0f} MB")


_TABLES = {
    "tiny": _tiny,
    "planted": _planted,
    "itc": _itc,
    "cosplib": _cosplib,
    "enrolment": _enrolment,
    "preferences": _preferences,
    "rooms-and-hours": _rooms_and_hours,
    "copies": _copies,
}


def print_table(part: str, records: Sequence[Record]) -> None:
    """A part's table under the limits and seeds that went into it; nothing if it has no records."""
    if cases := cases_of(part, records):
        runs = [one.run for one in records if one.run.part == part]
        print(f"\n{part}:", end="")
        for solver, limit in sorted({(run.solver, run.limit) for run in runs}, reverse=True):
            seeds = {run.seed for run in runs if (run.solver, run.limit) == (solver, limit)}
            print(f" {solver} at {limit:g} s with seeds {sorted(seeds)}.", end="")
        print()
        _TABLES[part](cases)
