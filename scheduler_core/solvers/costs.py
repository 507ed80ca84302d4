"""The costs of a problem as whole, non-negative numbers.

Every schedule uses each table a fixed number of times, so taking a table's least entry out of it, into
`offset`, changes no comparison.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from scheduler_core.arrays import Bools, Floats, Ints, marks, spans
from scheduler_core.model.instance import Instance
from scheduler_core.model.tables import CostTable
from scheduler_core.solvers.grid import Grid, on_grid
from scheduler_core.solvers.problem import Columns, Problem
from scheduler_core.solvers.separation import common_row, split_full

_ROUNDING_NOISE = 256


@dataclass(frozen=True, slots=True)
class Costs:
    problem: Problem
    grid: Grid
    offset: int
    room_slot: Ints
    attendee_slot: Ints
    pair: Ints
    lecture_room: Ints | None = None
    lecture_start: Ints | None = None
    full: CostTable | None = None
    full_least: int = 0
    """Taken off each entry of `full` as it is read, since a sparse table cannot be shifted."""
    move: int = 0
    """The cost of a placement that is not the baseline's."""
    capped: bool = False
    """Whether some entries were lowered, so that these costs bound a schedule's but may not equal it."""

    @classmethod
    def zero(cls, problem: Problem) -> "Costs":
        return cls(
            problem,
            Grid(Fraction(1), exact=True),
            0,
            np.zeros((problem.rooms, problem.slots), dtype=np.int64),
            np.zeros((problem.attendees, problem.slots), dtype=np.int64),
            np.zeros(len(problem.pair_lecture), dtype=np.int64),
        )

    def of(self, columns: Columns) -> Ints:
        """The cost of each placement, in units."""
        problem = self.problem
        pair, slot, room = columns
        lecture, lecturer = problem.pair_lecture[pair], problem.pair_lecturer[pair]
        total = self.pair[pair]
        if problem.demands:
            which, covered = spans(slot, problem.length[lecture])
            np.add.at(total, which, self.room_slot[room[which], covered])
            entry, attendee = problem.crews_of(pair[which])
            np.add.at(total, which[entry], self.attendee_slot[attendee, covered[entry]])
        else:
            total += self.room_slot[room, slot] + self.attendee_slot[lecturer, slot]
        if self.lecture_room is not None:
            total += self.lecture_room[lecture, room]
        if self.lecture_start is not None:
            total += self.lecture_start[lecture, slot]
        if self.full is not None:
            total += self.full.at(room, lecturer, lecture, slot).astype(np.int64) - self.full_least
        if self.move:
            total += self.move * problem.strays(columns)
        return total

    def dearest(self) -> int:
        """No placement costs more than this."""
        per_slot = self.room_slot.max(initial=0) + self.attendee_slot.max(initial=0) * _largest_crew(
            self.problem
        )
        once = sum(
            int(t.max(initial=0)) for t in (self.pair, self.lecture_room, self.lecture_start) if t is not None
        )
        full = 0 if self.full is None else int(self.full.values.max(initial=0)) - self.full_least
        return int(per_slot) * int(self.problem.length.max(initial=1)) + once + full + self.move

    def real(self, units: float) -> float:
        """A schedule's total, or a bound on it, in the user's terms."""
        if isinstance(units, int) and self.grid.unit == 1:
            return units + self.offset
        value = (Fraction(units) + self.offset) * self.grid.unit
        return int(value) if value.denominator == 1 else float(value)


def costs_of(problem: Problem, ceiling: float | None = None) -> Costs:
    """With `ceiling`, the cost of a known schedule, entries too dear to matter are lowered.

    That leaves the grid's precision to the entries that do matter.
    """
    tables = _real_tables(problem)
    if not tables:
        return Costs.zero(problem)
    if ceiling is not None:
        tables = _capped(problem, tables, ceiling)
    # LEMON's potentials and a schedule's total must fit in 62 bits; a placement's cost, in a float.
    weight = int(problem.length.max(initial=1)) * _largest_crew(problem) if problem.demands else 1
    nodes = 2 * (problem.lectures + problem.lecturers + problem.slots) + problem.rooms + 1
    largest = min(2**50, 2**56 // nodes) // weight
    flat, grid = on_grid(np.concatenate([table.ravel() for table in tables.values()]), largest)
    units, start = {}, 0
    for name, table in tables.items():
        units[name] = flat[start : start + table.size].reshape(table.shape)
        start += table.size
    costs = _shifted(_combined(problem, grid, units))
    return costs if ceiling is None else replace(costs, capped=True)


def _real_tables(problem: Problem) -> dict[str, Floats]:
    """The user's tables, less the entries that no placement can use."""
    instance, tables = problem.instance, {}
    for name, table in instance.costs.items():
        if name == "room_slot":
            tables[name] = table.dense() * problem.room_open
        elif name == "lecturer_slot":
            tables[name] = table.dense() * problem.lecturer_free
        elif name == "lecturer_lecture":
            tables[name] = table.at(problem.pair_lecturer, problem.pair_lecture)
        else:
            tables[name] = table.values if name == "full" else table.dense()
    if instance.mismatch_cost and (unsuited := _mismatches(instance)) is not None:
        tables["mismatch"] = np.where(unsuited, float(instance.mismatch_cost), 0.0)
    return tables


def _mismatches(instance: Instance) -> Bools | None:
    """Where a room (row) is too small or ill-equipped for a lecture (column)."""
    if not any(lecture.audience or lecture.needs for lecture in instance.lectures):
        return None
    seats = np.array([math.inf if room.capacity is None else room.capacity for room in instance.rooms])
    too_small = seats[:, None] < np.array([lecture.audience or 0 for lecture in instance.lectures])
    kinds: dict[tuple[str, ...], int] = {}
    kind_of = [kinds.setdefault(lecture.needs, len(kinds)) for lecture in instance.lectures]
    wanted = {need: n for n, need in enumerate({need for needs in kinds for need in needs})}
    has = marks([[f for f in room.features if f in wanted] for room in instance.rooms], wanted)
    lacking = np.array([~has[:, [wanted[need] for need in needs]].all(axis=1) for needs in kinds])
    unsuited: Bools = too_small | lacking[kind_of].T
    return unsuited


def _capped(problem: Problem, tables: dict[str, Floats], ceiling: float) -> dict[str, Floats]:
    uses = int(problem.length.sum()) * _largest_crew(problem)
    refund = -sum(float(table.min(initial=0)) for table in tables.values()) * uses
    # A schedule that pays the cap even once costs more than the known one, whatever else it is refunded.
    cap = 2 * max(ceiling + refund, 0) or min(
        (float(table[table > 0].min()) for table in tables.values() if table.max(initial=0) > 0), default=0
    )
    return {name: np.minimum(table, cap) for name, table in tables.items()}


def _combined(problem: Problem, grid: Grid, units: dict[str, Ints]) -> Costs:
    def table(name: str, *shape: int) -> Ints:
        return units[name] if name in units else np.zeros(shape, dtype=np.int64)

    room_slot = table("room_slot", problem.rooms, problem.slots)
    attendee_slot = table("lecturer_slot", problem.lecturers, problem.slots)
    pair = table("lecturer_lecture", len(problem.pair_lecture))
    lecture_room = _sum(units.get("room_lecture"), units.get("mismatch"))
    lecture_start = units.get("lecture_slot")
    if problem.demands and lecture_start is not None:
        running = np.pad(lecture_start.cumsum(axis=1), ((0, 0), (1, 0)))
        ends = np.minimum(np.arange(problem.slots) + problem.length[:, None], problem.slots)
        lecture_start = np.take_along_axis(running, ends, axis=1) - running[:, :-1]
    full = None
    if "full" in units and units["full"].any():
        full = problem.instance.costs["full"].with_values(units["full"].astype(np.float64))
        # `full` counts once, the slot tables once for each slot and person: with rules they differ.
        if not problem.demands and math.prod(full.shape) <= 64 * len(full.values) + 10**6:
            parts = split_full(full.dense().astype(np.int64), _noise(grid))
            if parts is not None:
                full = None
                room_slot = room_slot + parts.room_slot
                attendee_slot = attendee_slot + parts.lecturer_slot
                pair = pair + parts.lecturer_lecture[problem.pair_lecturer, problem.pair_lecture]
                lecture_room = _sum(lecture_room, parts.room_lecture)
                lecture_start = _sum(lecture_start, parts.lecture_slot)
    if problem.attendees > problem.lecturers:
        attendee_slot = np.pad(attendee_slot, ((0, problem.attendees - problem.lecturers), (0, 0)))
    by_lecture = None if lecture_room is None else np.ascontiguousarray(lecture_room.T)
    return Costs(problem, grid, 0, room_slot, attendee_slot, pair, by_lecture, lecture_start, full)


def _shifted(costs: Costs) -> Costs:
    problem, offset = costs.problem, 0
    room_slot, attendee_slot, pair = costs.room_slot, costs.attendee_slot, costs.pair
    by_lecture: list[Ints | None] = []
    for table, shape in ((costs.lecture_room, (-1, 1)), (costs.lecture_start, (1, -1))):
        if table is not None and table.size:
            least = table.min(axis=1, keepdims=True)
            table, offset = table - least, offset + int(least.sum())
            # A room or slot that costs every lecture the same is a matter for the flow.
            row = common_row(table, _noise(costs.grid))
            if row is not None and not (problem.demands and row.any()):
                table, room_slot = None, room_slot + row.reshape(shape)
        by_lecture.append(table if table is not None and table.size else None)
    if least_room := _least(room_slot, problem.room_open):
        room_slot = (room_slot - least_room) * problem.room_open
        offset += least_room * int(problem.length.sum())
    if attendee_slot.min(initial=0) < 0:
        least = np.minimum(attendee_slot.min(axis=1), 0)
        attendee_slot, pair = attendee_slot - least[:, None], pair.copy()
        which, attendee = problem.crews_of(np.arange(len(pair)))
        np.add.at(pair, which, least[attendee] * problem.length[problem.pair_lecture[which]])
    if pair.any():
        staffed = problem.first_pair[:-1] < problem.first_pair[1:]
        least = np.zeros(problem.lectures, dtype=np.int64)
        least[staffed] = np.minimum.reduceat(pair, problem.first_pair[:-1][staffed])
        pair, offset = pair - least[problem.pair_lecture], offset + int(least.sum())
    shifted = Costs(problem, costs.grid, offset, room_slot, attendee_slot, pair, by_lecture[0], by_lecture[1])
    if costs.full is None:
        return shifted
    least_full = int(
        costs.full.values.min() if costs.full.cells is None else costs.full.values.min(initial=0)
    )
    return replace(
        shifted, full=costs.full, full_least=least_full, offset=offset + least_full * problem.lectures
    )


def _least(table: Ints, usable: Bools) -> int:
    entries = table[usable]
    return int(entries.min()) if len(entries) else 0


def _sum(first: Ints | None, second: Ints | None) -> Ints | None:
    return second if first is None else first if second is None else first + second


def _noise(grid: Grid) -> int:
    return 0 if grid.exact else _ROUNDING_NOISE


def _largest_crew(problem: Problem) -> int:
    return max(map(len, problem.crews), default=1) if problem.demands else 1
