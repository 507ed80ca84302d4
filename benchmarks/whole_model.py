"""Two peers: the whole four-index model on HiGHS and on CP-SAT.

It is built the way a careful modeller would: no column for an impossible placement, no row that cannot
bind, one row for interchangeable lectures (those of an ITC course), and arrays in place of loops. It takes
the cost tables, room fit and the five further fields of a lecture, and refuses anything else.
"""

import math
import time
from collections.abc import Iterator, Mapping
from itertools import accumulate
from typing import NamedTuple

import highspy
import numpy as np
from msgspec.structs import replace
from ortools.sat.python import cp_model

from benchmarks.peers import Answer, Settings, run_cp_sat
from scheduler_core import Instance
from scheduler_core.arrays import Bools, Floats, Ints, grouped, marks, spans
from scheduler_core.model.clock import blocks
from scheduler_core.model.entities import TABLE_AXES

_NOT_MODELLED = {
    ("rules", "rule"),
    ("rooms", "at_once"),
    *(("settings", name) for name in ("changeover", "short_seat_cost")),
    *(("lectures", name) for name in ("drop_cost", "no_lecturer", "minutes", "changeover")),
}


class WholeModel(NamedTuple):
    """Binary columns, and rows that sum some of them to at most `upper`."""

    objective: Floats
    offset: float
    column: Ints
    row: Ints
    """The matrix's entries, all 1."""
    upper: Floats
    kinds: int
    """This many first rows are the lectures', which must reach `upper` too."""


def whole_model(instance: Instance) -> WholeModel:
    """A column for each possible placement of each kind of lecture."""
    if refused := _NOT_MODELLED & instance.fields_in_use:
        raise ValueError(f"the whole model has no place for {sorted(refused)}")
    copies = _interchangeable(instance)
    columns = _Columns(instance, list(copies))
    column, resource, capacity = columns.uses()
    binding = np.bincount(resource, minlength=len(capacity)) > capacity
    kept = binding[resource]
    # Each lecture pays its cheapest cost in any case, so that goes into the offset.
    costs, cheapest = columns.costs(), np.full(len(copies), math.inf)
    np.minimum.at(cheapest, columns.kind, costs)
    return WholeModel(
        costs - cheapest[columns.kind],
        float(cheapest @ list(copies.values())),
        np.concatenate([np.arange(len(columns.kind)), column[kept]]),
        np.concatenate([columns.kind, len(copies) + binding.cumsum()[resource[kept]] - 1]),
        np.concatenate([list(copies.values()), capacity[binding]]).astype(float),
        len(copies),
    )


def _interchangeable(instance: Instance) -> dict[int, int]:
    """The first lecture of each kind, and how many there are of it."""
    by_lecture = [
        np.moveaxis(table.dense(), TABLE_AXES[name].index("lectures"), 0)
        for name, table in instance.costs.items()
        if "lectures" in TABLE_AXES[name]
    ]
    firsts: dict[object, int] = {}
    copies: dict[int, int] = {}
    for k, lecture in enumerate(instance.lectures):
        kind = replace(lecture, id="", title=None), *(table[k].tobytes() for table in by_lecture)
        first = firsts.setdefault(kind, k)
        copies[first] = copies.get(first, 0) + 1
    return copies


def _throughout(by_slot: Bools, length: int) -> Bools:
    """Set where a row is set for `length` slots from there on."""
    padded = np.pad(by_slot, ((0, 0), (0, length - 1)))
    slots = by_slot.shape[1]
    return np.logical_and.reduce([padded[:, shift : shift + slots] for shift in range(length)])


class _Columns:
    """Every placement that these lectures could have by themselves, as parallel arrays."""

    def __init__(self, instance: Instance, chosen: list[int]) -> None:
        self.instance = instance
        self.lectures = lectures = [instance.lectures[k] for k in chosen]
        at = instance.positions
        self.co_lecturers = marks([lecture.co_lecturers for lecture in lectures], at["lecturers"])
        room_open = marks([room.available for room in instance.rooms], at["slots"])
        free = marks([person.available for person in instance.lecturers], at["slots"])
        free &= np.array([person.max_lectures != 0 for person in instance.lecturers])[:, None]
        times = marks([lecture.slots for lecture in lectures], at["slots"])
        for n, j in zip(*self.co_lecturers.nonzero(), strict=True):
            times[n] &= free[j]
        rooms = marks([lecture.rooms for lecture in lectures], at["rooms"])
        kind, lecturer = marks([lecture.lecturers for lecture in lectures], at["lecturers"]).nonzero()
        lengths = np.array([lecture.length for lecture in lectures])

        parts = []
        for length in np.unique(lengths).tolist():
            own = np.flatnonzero(lengths[kind] == length)
            starts = _throughout(times[kind[own]] & free[lecturer[own]], length) & self._starts_in_block(
                length
            )
            pair, slot = starts.nonzero()
            entry, room = (rooms[kind[own[pair]]] & _throughout(room_open, length).T[slot]).nonzero()
            parts.append((own[pair[entry]], slot[entry], room))
        pair, slot, room = map(np.concatenate, zip(*parts, strict=True))
        order = np.lexsort((slot, room, pair))  # HiGHS is faster with the slot last than with the room last
        pair, self.slot, self.room = pair[order], slot[order], room[order]
        self.kind, self.lecturer = kind[pair], lecturer[pair]
        self.lecture = np.array(chosen)[self.kind]
        self.length = lengths[self.kind]
        self.attending = self._attending()

    def _starts_in_block(self, length: int) -> Bools:
        starts = np.zeros(len(self.instance.slots), dtype=bool)
        for block in blocks(self.instance.slots, self.instance.timezone):
            starts[block.start : max(block.start, block.stop - length + 1)] = True
        return starts

    def _attending(self) -> tuple[Ints, Ints]:
        """Each (column, person) of a lecturer or co-lecturer."""
        column, person = self._members(self.co_lecturers)
        other = person != self.lecturer[column]
        return np.append(np.arange(len(self.kind)), column[other]), np.append(self.lecturer, person[other])

    def _members(self, of_kind: Bools) -> tuple[Ints, Ints]:
        """Each (column, member), for a matrix of kinds by members."""
        sizes = of_kind.sum(axis=1)
        column, entry = spans((sizes.cumsum() - sizes)[self.kind], sizes[self.kind])
        return column, of_kind.nonzero()[1][entry]

    def _in_each_slot(self, column: Ints, owner: Ints) -> tuple[Ints, Ints, Ints]:
        """These (column, owner) pairs, once for every slot that the column covers."""
        entry, slot = spans(self.slot[column], self.length[column])
        return column[entry], owner[entry], slot

    def uses(self) -> tuple[Ints, Ints, Floats]:
        """Each (column, resource), and the capacity of every resource."""
        columns, resources, capacities = zip(*self._resources(), strict=True)
        offsets = accumulate(map(len, capacities), initial=0)
        numbered = [resource + offset for resource, offset in zip(resources, offsets, strict=False)]
        return np.concatenate(columns), np.concatenate(numbered), np.concatenate(capacities)

    def _resources(self) -> Iterator[tuple[Ints, Ints, Floats]]:
        instance, every = self.instance, np.arange(len(self.kind))
        slots = len(instance.slots)
        names = sorted({group for lecture in self.lectures for group in lecture.groups})
        groups = marks([k.groups for k in self.lectures], {name: n for n, name in enumerate(names)})
        for users, owners in (
            ((every, self.room), len(instance.rooms)),
            (self.attending, len(instance.lecturers)),
            (self._members(groups), len(names)),
        ):
            column, owner, slot = self._in_each_slot(*users)
            yield column, owner * slots + slot, np.ones(owners * slots)

        able = marks([k.lecturers for k in instance.lectures], instance.positions["lecturers"])
        able |= marks([k.co_lecturers for k in instance.lectures], instance.positions["lecturers"])
        free = marks([person.available for person in instance.lecturers], instance.positions["slots"])
        loads = np.array([math.inf if j.max_lectures is None else j.max_lectures for j in instance.lecturers])
        yield *self.attending, np.where(loads < np.minimum(able.sum(0), free.sum(1)), loads, math.inf)
        if instance.max_parallel is not None:
            open_rooms = marks([room.available for room in instance.rooms], instance.positions["slots"]).sum(
                0
            )
            column, _, slot = self._in_each_slot(every, every)
            yield column, slot, np.where(instance.max_parallel < open_rooms, instance.max_parallel, math.inf)

    def costs(self) -> Floats:
        """What each column costs."""
        every = np.arange(len(self.kind))
        own = {"rooms": self.room, "lecturers": self.lecturer, "lectures": self.lecture, "slots": self.slot}
        by_slot = {
            "room_slot": (every, self.room),
            "lecture_slot": (every, self.lecture),
            "lecturer_slot": self.attending,
        }
        total = self.instance.mismatch_cost * self._unsuited()[self.kind, self.room].astype(float)
        for name, table in self.instance.costs.items():
            if name in by_slot:
                column, owner, slot = self._in_each_slot(*by_slot[name])
                total += np.bincount(column, table.at(owner, slot), len(total))
            else:
                total += table.at(*(own[axis] for axis in TABLE_AXES[name]))
        return total

    def _unsuited(self) -> Bools:
        rooms = self.instance.rooms
        audiences = np.array([lecture.audience or 0 for lecture in self.lectures])
        seats = np.array([math.inf if room.capacity is None else room.capacity for room in rooms])
        unsuited: Bools = audiences[:, None] > seats
        for need in {need for lecture in self.lectures for need in lecture.needs}:
            lacking = [need not in room.features for room in rooms]
            unsuited |= np.outer([need in lecture.needs for lecture in self.lectures], lacking)
        return unsuited


def with_highs(instance: Instance, seconds: float, settings: Settings, seed: int = 0) -> Answer:
    """Build the model and solve it with HiGHS on one thread, all within about this many seconds."""
    began = time.perf_counter()
    model = whole_model(instance)
    count, rows = len(model.objective), len(model.upper)
    order = model.column.argsort(kind="stable")
    highs = highspy.Highs()
    options: Mapping[str, object] = {
        "output_flag": False,
        "threads": 1,
        "mip_rel_gap": 0.0,
        "random_seed": seed,
        "time_limit": max(0.0, seconds - (time.perf_counter() - began)),
        **settings,
    }
    for name, value in options.items():
        if highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses {name}={value}")
    lower = np.where(np.arange(rows) < model.kinds, model.upper, -math.inf)
    starts = np.searchsorted(model.column[order], np.arange(count)).astype(np.int32)
    highs.passModel(
        *(count, rows, len(order), int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize)),
        *(model.offset, model.objective, np.zeros(count), np.ones(count), lower, model.upper),
        *(starts, model.row[order].astype(np.int32), np.ones(len(order)), np.ones(count, dtype=np.int32)),
    )
    highs.run()
    info = highs.getInfo()
    objective, bound = (
        round(value, 6) if math.isfinite(value) else None
        for value in (info.objective_function_value, info.mip_dual_bound)
    )
    return Answer(objective, bound, proven=highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)


def with_cp_sat(instance: Instance, seconds: float, settings: Settings, seed: int = 0) -> Answer:
    """The same with CP-SAT."""
    began = time.perf_counter()
    whole, model = whole_model(instance), cp_model.CpModel()
    chosen = [model.new_bool_var("") for _ in whole.objective]
    for row, members in enumerate(grouped(whole.row, whole.column, len(whole.upper))):
        variables = [chosen[column] for column in members]
        limit = int(whole.upper[row])
        if row < whole.kinds and limit == 1:
            model.add_exactly_one(variables)
        elif row < whole.kinds:
            model.add(cp_model.LinearExpr.sum(variables) == limit)
        elif limit == 1:
            model.add_at_most_one(variables)
        else:
            model.add(cp_model.LinearExpr.sum(variables) <= limit)
    paid = whole.objective.nonzero()[0]
    weights = [int(cost) if cost.is_integer() else cost for cost in whole.objective[paid].tolist()]
    model.minimize(cp_model.LinearExpr.weighted_sum([chosen[n] for n in paid], weights) + whole.offset)
    return run_cp_sat(model, began, seconds, settings, seed)[0]
