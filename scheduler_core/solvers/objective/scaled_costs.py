"""From an instance's tables and weights to Costs: scaled to whole numbers, simplified and shifted."""

import math
from dataclasses import replace

import numpy as np

from scheduler_core.arrays import Bools, Floats, Ints, marks, smallest
from scheduler_core.model.instance import Instance
from scheduler_core.model.tables import CostTable
from scheduler_core.solvers.objective.costs import Costs
from scheduler_core.solvers.objective.decomposition import common_row, split_full
from scheduler_core.solvers.objective.scale import Scale, scaled
from scheduler_core.solvers.objective.terms import terms_of
from scheduler_core.solvers.problem.features import Feature
from scheduler_core.solvers.problem.problem import Problem

_ROUNDING_NOISE = 256


def costs_of(problem: Problem, ceiling: float | None = None) -> Costs:
    """With `ceiling`, the cost of a known schedule, entries too dear to matter are lowered.

    That leaves the scale's precision to the entries that do matter.
    """
    tables = _real_tables(problem)
    if not tables:
        return Costs.zero(problem)
    if ceiling is not None:
        tables = _capped(problem, tables, ceiling)
    flat, scale = scaled(np.concatenate([table.ravel() for table in tables.values()]), _most_units(problem))
    units, start = {}, 0
    for name, table in tables.items():
        units[name] = flat[start : start + table.size].reshape(table.shape)
        start += table.size
    costs = _shifted(_combined(problem, scale, units))
    return costs if ceiling is None else replace(costs, capped=True)


def _most_units(problem: Problem) -> int:
    """LEMON's potentials and a schedule's total must fit in 62 bits; a placement's cost, in a float."""
    uses = int(problem.longest.max(initial=1)) * problem.largest_crew if problem.demands else 1
    nodes = 2 * (problem.lectures + problem.lecturers + problem.slots) + problem.rooms + 1
    breaches = sum(term.most_breaches(problem) for term in terms_of(problem) if not term.hard)
    return max(min(min(2**50, 2**56 // nodes) // uses, 2**60 // (breaches + 1)), 1)


def _real_tables(problem: Problem) -> dict[str, Floats]:
    """The user's tables, less the entries that no placement can use."""
    instance, tables = problem.instance, {}
    for name, table in instance.costs.items():
        if name == "room_slot":
            tables[name] = table.dense() * problem.room_open
        elif name == "lecturer_slot":
            tables[name] = table.dense() * problem.lecturer_free[: problem.people]
        elif name == "lecturer_lecture":
            tables[name] = _with_stand_ins(problem, table, 0).at(problem.pair_lecturer, problem.pair_lecture)
        else:
            tables[name] = table.values if name == "full" else table.dense()
    used = instance.fields_in_use
    if ("lectures", "audience") in used or ("lectures", "needs") in used:
        seats = np.array([math.inf if room.capacity is None else room.capacity for room in instance.rooms])
        short = np.maximum(np.array([k.audience or 0 for k in instance.lectures]) - seats[:, None], 0)
        if instance.mismatch_cost:
            tables["mismatch"] = np.where(
                (short > 0) | _lacking(instance), float(instance.mismatch_cost), 0.0
            )
        if instance.short_seat_cost:
            tables["short_seats"] = short * float(instance.short_seat_cost)
    if Feature.OPTIONAL in problem.features:
        tables["drop"] = np.array([lecture.drop_cost or 0 for lecture in instance.lectures], dtype=np.float64)
    if ("rules", "weight") in used:
        tables["weights"] = np.array([rule.weight or 0 for rule in instance.rules], dtype=np.float64)
    return tables


def _with_stand_ins(problem: Problem, table: CostTable, axis: int) -> CostTable:
    """The table with its axis of lecturers widened, since stand-ins pay nothing."""
    if problem.people == problem.lecturers:
        return table
    shape = (*table.shape[:axis], problem.lecturers, *table.shape[axis + 1 :])
    positions, values = table.entries()
    return CostTable(shape, values, np.asarray(np.ravel_multi_index(positions, shape)))


def _lacking(instance: Instance) -> Bools:
    """Where a room (row) lacks a need of a lecture (column)."""
    kinds: dict[tuple[str, ...], int] = {}
    kind_of = [kinds.setdefault(lecture.needs, len(kinds)) for lecture in instance.lectures]
    wanted = {need: n for n, need in enumerate({need for needs in kinds for need in needs})}
    has = marks([[f for f in room.features if f in wanted] for room in instance.rooms], wanted)
    lacking: Bools = np.array([~has[:, [wanted[need] for need in needs]].all(axis=1) for needs in kinds])
    return lacking[kind_of].T


def _capped(problem: Problem, tables: dict[str, Floats], ceiling: float) -> dict[str, Floats]:
    uses = int(problem.longest.sum()) * problem.largest_crew
    refund = -sum(float(table.min(initial=0)) for table in tables.values()) * uses
    # A schedule that pays the cap even once costs more than the known one, whatever else it is refunded.
    cap = 2 * max(ceiling + refund, 0)
    if not cap:
        positive = (table[table > 0] for table in tables.values())
        cap = min((float(entries.min()) for entries in positive if entries.size), default=0)
    return {name: np.minimum(table, cap) for name, table in tables.items()}


def _combined(problem: Problem, scale: Scale, units: dict[str, Ints]) -> Costs:
    def table(name: str, *shape: int) -> Ints:
        return units[name] if name in units else np.zeros(shape, dtype=np.int64)

    room_slot = table("room_slot", problem.rooms, problem.slots)
    attendee_slot = table("lecturer_slot", problem.people, problem.slots)
    if problem.attendees > problem.people:
        attendee_slot = np.pad(attendee_slot, ((0, problem.attendees - problem.people), (0, 0)))
    pair = table("lecturer_lecture", len(problem.pair_lecture))
    room_lecture = _sum(units.get("room_lecture"), _sum(units.get("mismatch"), units.get("short_seats")))
    lecture_start = units.get("lecture_slot")
    if problem.demands and lecture_start is not None:
        running = np.pad(lecture_start.cumsum(axis=1), ((0, 0), (1, 0)))
        ends = problem.timing.end[problem.timing.shape]
        lecture_start = np.take_along_axis(running, ends, axis=1) - running[:, :-1]
    full = None
    if "full" in units and units["full"].any():
        full = problem.instance.costs["full"].with_values(units["full"].astype(np.float64))
        full = _with_stand_ins(problem, full, 1)
        # `full` counts once, the slot tables once for each slot and person: with demands they differ.
        small = math.prod(full.shape) <= 64 * len(full.values) + 10**6
        if (
            small
            and not problem.demands
            and (parts := split_full(full.dense().astype(np.int64), _noise(scale)))
        ):
            full = None
            room_slot = room_slot + parts.room_slot
            attendee_slot = attendee_slot + parts.lecturer_slot
            pair = pair + parts.lecturer_lecture[problem.pair_lecturer, problem.pair_lecture]
            room_lecture = _sum(room_lecture, parts.room_lecture)
            lecture_start = _sum(lecture_start, parts.lecture_slot)
    lecture_room = None if room_lecture is None else np.ascontiguousarray(room_lecture.T)
    weights = dict(enumerate(units["weights"].tolist())) if "weights" in units else {}
    tables = (room_slot, attendee_slot, pair, lecture_room, lecture_start, full)
    return Costs(problem, scale, 0, *tables, drop=units.get("drop"), weights=weights)


def _shifted(costs: Costs) -> Costs:
    """Take out of each lecture's costs what it pays wherever it goes, which changes no comparison."""
    problem = costs.problem
    paid = np.zeros(problem.lectures, dtype=np.int64)
    room_slot, attendee_slot, pair = costs.room_slot, costs.attendee_slot, costs.pair
    by_lecture: list[Ints | None] = []
    for table, shape in ((costs.lecture_room, (-1, 1)), (costs.lecture_start, (1, -1))):
        if table is not None and table.size:
            least = table.min(axis=1)
            table = table - least[:, None]
            paid += least
            # A room or slot that costs every lecture the same is a matter for the flow.
            row = common_row(table, _noise(costs.scale))
            if row is not None and not (problem.demands and row.any()):
                table, room_slot = None, room_slot + row.reshape(shape)
        by_lecture.append(table if table is not None and table.size else None)
    surcharge = None
    if Feature.VARYING_LENGTH in problem.features:
        # No sum can be taken out of the slot tables, so each lecture pays ahead the most that it gets back.
        refund = room_slot.min(initial=0) + attendee_slot.min(initial=0) * problem.largest_crew
        surcharge = -refund * problem.longest
    else:
        if least_room := smallest(room_slot[problem.room_open]):
            room_slot = (room_slot - least_room) * problem.room_open
            paid += least_room * problem.length
        if smallest(attendee_slot) < 0:
            least = np.minimum(attendee_slot.min(axis=1), 0)
            attendee_slot, pair = attendee_slot - least[:, None], pair.copy()
            which, attendee = problem.crews_of(np.arange(len(pair)))
            np.add.at(pair, which, least[attendee] * problem.length[problem.pair_lecture[which]])
    if np.count_nonzero(pair):
        least = _least_by_lecture(problem, pair)
        pair = pair - least[problem.pair_lecture]
        paid += least
    full_least = 0
    if (full := costs.full) is not None:
        full_least = int(full.values.min() if full.cells is None else full.values.min(initial=0))
        paid += full_least
    if costs.drop is not None:  # leaving out may be cheaper than anything that was taken out
        cheaper = np.where(problem.optional, paid - costs.drop, 0)
        surcharge = np.maximum(cheaper, 0 if surcharge is None else surcharge)
    if surcharge is not None:
        pair = pair + surcharge[problem.pair_lecture]
        paid -= surcharge
    drop = None if costs.drop is None else (costs.drop - paid) * problem.optional
    tables = (room_slot, attendee_slot, pair, by_lecture[0], by_lecture[1], full, full_least, drop)
    return Costs(problem, costs.scale, int(paid.sum()), *tables, costs.weights)


def _least_by_lecture(problem: Problem, pair: Ints) -> Ints:
    """The cheapest of each lecture's pairs; 0 if it has none."""
    first = problem.first_pair[:-1]
    staffed = first < problem.first_pair[1:]
    if np.count_nonzero(staffed) == problem.lectures:
        return np.minimum.reduceat(pair, first)
    least = np.zeros(problem.lectures, dtype=np.int64)
    least[staffed] = np.minimum.reduceat(pair, first[staffed])
    return least


def _sum(first: Ints | None, second: Ints | None) -> Ints | None:
    if first is None or second is None:
        return second if first is None else first
    return first + second


def _noise(scale: Scale) -> int:
    return 0 if scale.exact else _ROUNDING_NOISE
