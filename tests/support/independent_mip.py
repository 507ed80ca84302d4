"""A textbook MIP of every field and rule, on SciPy, for instances too large to try every schedule."""

import math
from collections import defaultdict
from itertools import combinations
from operator import attrgetter

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import coo_array

from tests.support.random_instances import medium_instance
from tests.support.semantics import (
    capacities,
    cost_of,
    is_avoided,
    is_out_of_hours,
    name_of,
    options,
    sets_of,
    too_close,
    touching,
    tracks_in,
)

__all__ = ["medium_instance", "optimum_by_mip"]

_OPTIMAL, _INFEASIBLE = 0, 2


def optimum_by_mip(document):
    """The least cost as a Fraction, or None if there is no schedule. For costs like `whole` and `cents`."""
    model = _Model(document)
    for rule in document.get("rules", []):
        for own in sets_of(rule, model.options):
            for count in _BREACHES[name_of(rule)](model, rule, own):
                model.charge(count, rule.get("weight"))
    solved = model.solve()
    if solved.status == _INFEASIBLE:
        return None
    assert solved.status == _OPTIMAL, solved.message
    cost = cost_of(document, [one.row for one, x in zip(model.options, solved.x, strict=False) if x > 0.5])
    assert math.isclose(cost, solved.fun, abs_tol=1e-4), f"the model says {solved.fun}, the schedule {cost}"
    return cost


class _Model:
    """A binary for each way to hold a lecture. A sum is a list of columns; all other columns are helpers."""

    def __init__(self, document):
        choices = [list(options(document, lecture)) for lecture in document["lectures"]]
        self.options = [option for own in choices for option in own]
        self._column = {option.row: n for n, option in enumerate(self.options)}
        self._costs = [float(option.cost) for option in self.options]
        self._uppers = [1] * len(self.options)
        self._entries, self._ranges = [], []
        self.integers = list(range(len(self.options)))
        self.optional = {lecture["id"] for lecture in document["lectures"] if "drop_cost" in lecture}
        for lecture, own in zip(document["lectures"], choices, strict=True):
            dropped = self.helper(lecture.get("drop_cost", 0), upper=int("drop_cost" in lecture))
            self.require([*self.chosen(own), dropped], [], 1, 1)
        users, capacity = defaultdict(list), capacities(document)
        for n, option in enumerate(self.options):
            for use in option.uses:
                users[use].append(n)
        for use, columns in users.items():
            self.require(columns, [], 0, capacity[use])

    def chosen(self, among):
        return [self._column[option.row] for option in among]

    def helper(self, cost=0, upper=math.inf):
        self._costs.append(cost)
        self._uppers.append(upper)
        return len(self._costs) - 1

    def require(self, plus, minus, lower, upper):
        row = len(self._ranges)
        self._entries += [(row, n, 1) for n in plus] + [(row, n, -1) for n in minus]
        self._ranges.append((lower, upper))

    def at_least(self, *floors):
        """A new column that is at least 0, and at least sum(plus) − sum(minus) − constant for each floor."""
        column = self.helper()
        for plus, minus, constant in floors:
            self.require(plus, [*minus, column], -math.inf, constant)
        return column

    def any_of(self, among):
        """A new column that is at least 1 if one of these options is chosen."""
        return self.at_least(*((self.chosen(own), [], 0) for own in _split(among, "lecture")))

    def charge(self, column, weight):
        if weight is None:
            self._uppers[column] = 0
        else:
            self._costs[column] = weight

    def solve(self):
        self.require([self.helper()], [], 0, 0)  # SciPy takes no empty model
        rows, columns, values = zip(*self._entries, strict=True)
        matrix = coo_array((values, (rows, columns)), shape=(len(self._ranges), len(self._costs)))
        return milp(
            self._costs,
            integrality=np.isin(np.arange(len(self._costs)), self.integers),
            bounds=Bounds(0, self._uppers),
            constraints=LinearConstraint(matrix.tocsr(), *zip(*self._ranges, strict=True)),
            options={"mip_rel_gap": 0, "presolve": False, "time_limit": 60},
        )


def _split(among, *fields):
    """The options in groups that agree on these fields."""
    groups = defaultdict(list)
    for option in among:
        groups[attrgetter(*fields)(option)].append(option)
    return list(groups.values())


def _both(model, ones, others, wrong, unless=()):
    """A column that is 1 if the times of two lectures are `wrong`, and no column in `unless` is set."""
    floors = []
    for at_one_time in _split(ones, "first"):
        if clashing := [other for other in others if wrong(at_one_time[0], other)]:
            floors.append((model.chosen(at_one_time + clashing), unless, 1))
    return model.at_least(*floors)


def _neighbours(model, own):
    """The options of two listed lectures, and the columns of the optional ones listed between them."""
    listed = _split(own, "lecture")
    for m, n in combinations(range(len(listed)), 2):
        between = [option for middle in listed[m + 1 : n] for option in middle]
        if all(option.lecture in model.optional for option in between):
            yield listed[m], listed[n], model.chosen(between)


def _apart(model, rule, own):
    for ones, others in combinations(_split(own, "lecture"), 2):
        yield _both(model, ones, others, lambda a, b: too_close(a, b, rule.get("minutes", 0)))


def _alone(model, _, own):
    for ones in _split(own, "lecture"):
        for others in _split(model.options, "lecture"):
            if others[0].lecture != ones[0].lecture:
                yield _both(model, ones, others, too_close)


def _order(model, _, own):
    for ones, others, between in _neighbours(model, own):
        yield _both(model, ones, others, lambda a, b: b.first < a.stop, between)


def _in_a_row(model, _, own):
    places = _split(model.options, "room", "first")
    started = {(here[0].room, here[0].first): model.any_of(here) for here in places}
    for ones, others, between in _neighbours(model, own):
        floors = []
        for here in _split(ones, "room", "first"):
            a = here[0]
            later = [b for b in others if (b.room, b.block) == (a.room, a.block) and b.first >= a.stop]
            floors.append((model.chosen(here + others), model.chosen(later) + between, 1))
            for (room, t), someone in started.items():
                if room == a.room and t >= a.stop and (beyond := [b for b in later if b.first > t]):
                    floors.append(([*model.chosen(here + beyond), someone], between, 2))
        yield model.at_least(*floors)


def _beyond(model, own, field, limit):
    """A column for how many more than `limit` values of a field are in use."""
    return [model.at_least(([model.any_of(alike) for alike in _split(own, field)], [], limit))]


def _min_days(model, rule, own):
    in_use = []
    for today in _split(own, "day"):
        in_use.append(model.helper(upper=1))
        model.require(in_use[-1:], model.chosen(today), -math.inf, 0)
    yield model.at_least(([model.any_of(own)] * rule["limit"], in_use, 0))


def _max_per_day(model, rule, own):
    for today in _split(own, "day"):
        yield model.at_least((model.chosen(today), [], rule["limit"]))


def _no_gaps(model, _, own):
    for today in _split(own, "day"):
        for t in range(min(a.first for a in today) + 1, max(a.first for a in today)):
            before = model.any_of(a for a in today if a.first < t)
            after = model.any_of(a for a in today if a.first > t)
            taken = model.chosen(a for a in today if a.first <= t < a.cleared)
            yield model.at_least(([before, after], taken, 1))


def _no_isolated(model, _, own):
    for here in _split(own, "lecture", "first"):
        company = [b for b in own if b.lecture != here[0].lecture and touching(here[0], b)]
        yield model.at_least((model.chosen(here), model.chosen(company), 0))


def _shared_slots(model, _, own):
    for ones, others in combinations(_split(own, "lecture"), 2):
        for t in range(max(a.stop for a in ones)):
            yield model.at_least((model.chosen(a for a in ones + others if a.first <= t < a.stop), [], 1))


def _of_track(among, track):
    return [a for a in among if track in a.sets["track"]]


def _one_track(model, _, own):
    for part in _split(own, "block"):
        yield model.at_least(([model.any_of(_of_track(part, track)) for track in tracks_in(part)], [], 1))


def _avoid(model, rule, own):
    return [model.any_of(here) for here in _split(own, "block", "room") if is_avoided(rule, here[0])]


def _consecutive(model, _, own):
    floors = []
    for block in range(max(a.block for a in own)):
        sides = [
            model.any_of(a for a in own if a.block < block),
            model.any_of(a for a in own if a.block > block),
        ]
        floors.append((sides, model.chosen(a for a in own if a.block == block), 1))
    yield model.at_least(*floors)


def _tracks_apart(model, _, own):
    for part in _split(own, "block"):
        used = [list(map(model.any_of, _split(_of_track(part, track), "room"))) for track in tracks_in(part)]
        for ones, others in combinations(used, 2):
            yield from (model.at_least(([one, other], [], 1)) for one in ones for other in others)


def _position(model, rule, own):
    track, listed_before = _of_track(model.options, *own[0].sets["track"]), []
    at, big = rule.get("at", 1), 2 * len(_split(track, "lecture")) + rule.get("at", 1)
    for ones in _split(own, "lecture"):
        model.integers.append(misplaced := model.helper(upper=1))
        for here in _split(ones, "place"):
            before = model.chosen(a for a in track if a.place < here[0].place)
            chosen, excused = model.chosen(here) * big, [misplaced] * big
            model.require(before + chosen, listed_before + excused, -math.inf, big + at - 1)
            model.require(listed_before + chosen, before + excused, -math.inf, big - at + 1)
        listed_before += model.chosen(ones)
        yield misplaced


_BREACHES = {
    "apart": _apart,
    "alone": _alone,
    "order": _order,
    "in_a_row": _in_a_row,
    "same_start": lambda model, _, own: _beyond(model, own, "first", 1),
    "same_room": lambda model, _, own: _beyond(model, own, "room", 1),
    "max_days": lambda model, rule, own: _beyond(model, own, "day", rule["limit"]),
    "min_days": _min_days,
    "max_per_day": _max_per_day,
    "no_gaps": _no_gaps,
    "no_isolated": _no_isolated,
    "apart per slot": _shared_slots,
    "same_room per block": lambda model, _, own: [
        column for part in _split(own, "block") for column in _beyond(model, part, "room", 1)
    ],
    "one_track": _one_track,
    "avoid": _avoid,
    "consecutive": _consecutive,
    "tracks_apart": _tracks_apart,
    "position": _position,
    "decent_hours": lambda model, rule, own: [
        model.any_of(a for a in ones if is_out_of_hours(rule, a)) for ones in _split(own, "lecture")
    ],
}
"""For one set of a rule, columns whose sum is at least its breaches, and can be just that."""
