"""A report's sentences. They speak only of values that were tried, and assume no trend between them."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

from producer.outputs.origin import MAX_NAMES, Origin
from producer.outputs.points import Point, Ranking
from scheduler_core.model.options import Options
from scheduler_core.wording import figure, listed
from workers.jobs import Value, spelt

_MAX_VALUES_WITH_NAMES = 3


def findings(name: str, along: Mapping[Value, Point], origin: Origin, *, is_alone: bool) -> Iterator[str]:
    """What the jobs show about one parameter. `is_alone` if each value has a single job."""
    yield from _feasibility(name, along, origin, is_alone)
    is_about_one_cost = origin.kind == "edits" and name not in Options.__struct_fields__
    if is_alone and is_about_one_cost and not _sets_a_price(name):
        yield from _lowest_cost(name, along, origin)


def _feasibility(name: str, along: Mapping[Value, Point], origin: Origin, is_alone: bool) -> Iterator[str]:
    some, every = ("", "") if is_alone else (" in at least one combination", " in any combination tried")
    sentences = {
        "infeasible": f"it is proven that there is no timetable{every}",
        "mixed": "some jobs prove that there is no timetable, and the others have no answer",
        "open": "no timetable was found, but it is not proven that there is none",
        "unanswered": "there is no result",
        "part": "each timetable found leaves lectures out",
        "whole": f"a timetable with every lecture was found{some}",
    }
    verdicts = {value: _verdict(point) for value, point in along.items()}
    if set(verdicts.values()) == {"whole"}:
        return
    for verdict, sentence in sentences.items():
        if values := [value for value in along if verdicts[value] == verdict]:
            yield f"With {_setting(name, values, origin)}, {sentence}."
    gaps = [
        f"between {spelt(low)} and {spelt(high)}"
        for low, high in pairwise(along)
        if verdicts[low] != verdicts[high] and _has_gap(low, high)
    ]
    if gaps and name != "seed":
        yield f"No value of {name} {listed(gaps, joiner='or')} was tried."


def _verdict(point: Point) -> str:
    if point.scheduled:
        return "part" if all(sample.dropped for sample in point.scheduled) else "whole"
    if point.outcomes["infeasible"]:
        return "infeasible" if point.is_infeasible else "mixed"
    return "open" if point.outcomes["unknown"] else "unanswered"


def _has_gap(low: Value, high: Value) -> bool:
    if isinstance(low, int) and isinstance(high, int):
        return high - low > 1
    return isinstance(low, int | float) and isinstance(high, int | float)


def _lowest_cost(name: str, along: Mapping[Value, Point], origin: Origin) -> Iterator[str]:
    points = {value: point for value, point in along.items() if point.scheduled}
    if len(points) < 2 or any(point.scheduled[0].is_replanned for point in points.values()):
        return
    ranking, costs = Ranking(points.values()), {point.cost for point in points.values()}
    scope = f"values of {name} that gave a timetable"
    if lowest := [value for value, point in points.items() if ranking.is_lowest(point)]:
        cost = figure(points[lowest[0]].cost)
        yield f"Of the {scope}, none costs less than {_setting(name, lowest, origin)}, at {cost}."
    elif len(costs) == 1 and all(point.is_proven for point in points.values()):
        yield f"All {scope} have the same least cost, {figure(costs.pop())}."
    else:
        yield f"The bounds do not single out a cheapest among the {scope}."


def _setting(name: str, values: Sequence[Value], origin: Origin) -> str:
    """Such as `rooms = 2 (hall and lab)` or `max_parallel = 1..4 or none`."""
    if len(values) <= _MAX_VALUES_WITH_NAMES and all(origin.kept(name, value) for value in values):
        words = [f"{spelt(value)} ({origin.kept(name, value)})" for value in values]
    else:
        words = _runs(values)
    return f"{name} = {listed(words, MAX_NAMES, 'or')}"


def _runs(values: Sequence[Value]) -> list[str]:
    runs: list[list[Value]] = []
    for value in values:
        last = runs[-1][-1] if runs else None
        if isinstance(last, int) and isinstance(value, int) and value == last + 1:
            runs[-1].append(value)
        else:
            runs.append([value])
    words = []
    for run in runs:
        # As a sweep is typed. "1 to 4" would claim 1.5 too.
        words += [f"{run[0]}..{run[-1]}"] if len(run) > 3 else list(map(spelt, run))
    return words


def _sets_a_price(name: str) -> bool:
    return name.startswith("weight.") or name.endswith((".weight", "_cost"))


def meanings(axes: Mapping[str, Sequence[Value]], origin: Origin) -> Iterator[str]:
    """What a reader must know about the parameters and their values."""
    if fixed := [f"{name} = {spelt(values[0])}" for name, values in axes.items() if len(values) == 1]:
        yield f"Every job here has {listed(fixed, len(fixed))}."
    yield from origin.what_is_kept(axes)
    varied = [name for name, values in axes.items() if len(values) > 1]
    if origin.kind == "edits" and (prices := list(filter(_sets_a_price, varied))):
        yield f"Costs under different values of {listed(prices)} are counted at different prices."
    shaping = [name for name in varied if name == "seed" or name not in Options.__struct_fields__]
    if origin.kind == "generator" and shaping:
        yield f"The instance is generated anew for each value of {listed(shaping)}."
