"""What a valid schedule costs. Whole costs are summed exactly, and others with a single rounding."""

import math
from collections.abc import Sequence
from itertools import chain
from operator import itemgetter

import numpy as np
from msgspec import Struct

from scheduler_core.arrays import Ints
from scheduler_core.checker.held import Held
from scheduler_core.model.entities import TABLE_AXES, Lecture, Room
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Breakdown, TableCost, WishCost
from scheduler_core.wording import listed

_EXACT_IN_A_FLOAT = 2**53
_AXES = {name: itemgetter(*map(TABLE_AXES["full"].index, axes)) for name, axes in TABLE_AXES.items()}
"""Picks the parts of `Held.positions` that index each table."""
_UNEVEN = frozenset(("lectures", field) for field in ("length", "minutes", "co_lecturers", "no_lecturer"))
"""Without these fields, each lecture pays one entry of each table."""
_Cells = tuple[Ints, ...]


class Bill(Struct, frozen=True):
    """The cost of a schedule."""

    total: float
    breakdown: Breakdown
    terms: list[Sequence[float]]
    """Every amount that went into the total."""


def misfit(lecture: Lecture, room: Room) -> str | None:
    """Why the room does not suit the lecture, if it does not."""
    if lecture.audience and room.capacity is not None and lecture.audience > room.capacity:
        return f"seats {room.capacity} of {lecture.audience}"
    if lecture.needs and (lacking := [need for need in lecture.needs if need not in room.features]):
        return f"has no {listed(lacking, joiner='or')}"
    return None


def price(instance: Instance, held: list[Held], dropped: Sequence[str], wishes: list[WishCost]) -> Bill:
    """Add up the tables, the rooms that do not suit, the lectures left out and the wishes not met."""
    paid = _table_terms(instance, held) | _field_terms(instance, held, dropped)
    subtotals = {name: _sum(terms) for name, terms in paid.items()}
    wished = [wish.cost for wish in wishes]
    terms: list[Sequence[float]] = [*paid.values(), wished]
    parts = [*subtotals.values(), *wished]
    if float in map(type, parts):
        total = math.fsum(chain.from_iterable(terms))
    else:
        whole = sum(parts)
        total = float(whole) if float(whole) == whole else whole
    tables = [
        TableCost(table=name, cost=int(cost) if cost % 1 == 0 else cost) for name, cost in subtotals.items()
    ]
    return Bill(total, Breakdown(tables=tuple(tables), rules=tuple(wishes)), terms)


def _sum(terms: list[float]) -> int | float:
    """An int, and exact, if every term is whole."""
    total = math.fsum(terms)
    if not all(map(float.is_integer, terms)):
        return total
    return int(total) if abs(total) < _EXACT_IN_A_FLOAT else sum(map(int, terms))


def _field_terms(instance: Instance, held: list[Held], dropped: Sequence[str]) -> dict[str, list[float]]:
    """What is paid by the cost fields, of those that the instance uses."""
    paid = {}
    choosy = [row for row in held if row.lecture.audience or row.lecture.needs]
    unsuited = [row for row in choosy if misfit(row.lecture, row.room)]
    if choosy and instance.mismatch_cost:
        paid["mismatch_cost"] = [float(instance.mismatch_cost)] * len(unsuited)
    if instance.short_seat_cost:
        paid["short_seat_cost"] = [float(instance.short_seat_cost) * _seats_short(row) for row in unsuited]
    if ("lectures", "drop_cost") in instance.fields_in_use:
        position = instance.positions["lectures"]
        paid["drop_cost"] = [float(instance.lectures[position[name]].drop_cost or 0) for name in dropped]
    return paid


def _seats_short(row: Held) -> int:
    if row.room.capacity is None:
        return 0
    return max(0, (row.lecture.audience or 0) - row.room.capacity)


def _table_terms(instance: Instance, held: list[Held]) -> dict[str, list[float]]:
    """The entries of each cost table that are paid."""
    if not instance.costs:
        return {}
    cells = dict.fromkeys(instance.costs, _columns([row.positions for row in held]))
    if not _UNEVEN.isdisjoint(instance.fields_in_use):
        given = _columns([row.positions for row in held if row.lecturer is not None])
        cells |= {"lecturer_lecture": given, "full": given, **_slot_cells(instance, held)}
    return {name: table.at(*_AXES[name](cells[name])).tolist() for name, table in instance.costs.items()}


def _slot_cells(instance: Instance, held: list[Held]) -> dict[str, _Cells]:
    """Slot costs are paid for every slot that a lecture covers, and `lecturer_slot` for everyone in it."""
    lecturers = instance.positions["lecturers"]
    per_slot, per_person = [], []
    for row in held:
        i, j, k, first = row.positions
        for t in range(first, first + len(row.slots)):
            per_slot.append((i, j, k, t))
            for person in row.people:
                per_person.append((i, lecturers[person.id], k, t))
    covered = _columns(per_slot)
    return {"room_slot": covered, "lecture_slot": covered, "lecturer_slot": _columns(per_person)}


def _columns(cells: list[tuple[int, int, int, int]]) -> _Cells:
    """The rooms, lecturers, lectures and slots of these cells, as four arrays."""
    flat = np.fromiter(chain.from_iterable(cells), np.int64, 4 * len(cells))
    return flat[0::4], flat[1::4], flat[2::4], flat[3::4]
