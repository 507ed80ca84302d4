"""Looks through all placements at given prices for the resources, without ever holding them all.

For any prices ≥ 0, the sum of each lecture's cheapest priced placement, less the price of all the
capacity, is a lower bound on every schedule. A schedule exceeds it by at least the *reduced cost* of each of
its placements over its lecture's cheapest. Both facts hold however the prices were found, so bounds
made here do not lean on an LP solver's tolerances.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scheduler_core.arrays import Floats, Ints
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.lp.resources import Resources
from scheduler_core.solvers.objective.costs import Costs
from scheduler_core.solvers.problem.columns import Columns

_CELLS_AT_ONCE = 500_000
_JITTER = 1e-7


@dataclass(frozen=True)
class Lagrangian:
    """Prices on the resources, and the Lagrangian bound that they prove."""

    prices: Floats
    cheapest: Floats
    """Each lecture's cheapest placement at those prices."""
    value: float
    round_off: float

    def bound(self, reduced: float = 0.0) -> float:
        """The least whole cost of a schedule whose placements' reduced cost adds up to this."""
        total = self.value + reduced
        return math.ceil(total - self.round_off) if math.isfinite(total) else math.inf

    def unrounded(self) -> float:
        """The bound as the LP has it: whole only where round-off alone keeps it from being so."""
        whole = self.bound()
        return whole if self.value >= whole - self.round_off else round(self.value, 9)


@dataclass(frozen=True)
class _Block:
    """Some lectures of one length. A *start* is a pair and a first slot; with a room it is a placement."""

    row: Ints
    pair: Ints
    slot: Ints
    lecture: Ints
    price: Floats
    """Of each start, without its room."""
    rooms: Floats
    """By row, slot and room."""


class Pricer:
    """The pricing step of column generation."""

    def __init__(self, costs: Costs, budget: Budget, random: np.random.Generator) -> None:
        self.costs, self.problem = costs, costs.problem
        self.resources = Resources(costs.problem, costs.baseline)
        self.budget, self._random = budget, random

    def value(self, prices: Floats, each: int = 0, under: Floats | None = None) -> tuple[Lagrangian, Columns]:
        """What the prices prove; and each lecture's `each` cheapest placements `under` its figure."""
        cheapest, found = np.full(self.problem.lectures, np.inf), []
        for block in self._blocks(prices, np.arange(self.problem.lectures)):
            price, room = self._best_rooms(block)
            np.minimum.at(cheapest, block.lecture, price)
            if each:
                kept = np.flatnonzero(price < (np.inf if under is None else under[block.lecture]))
                kept = kept[np.lexsort((self._jittered(price[kept]), block.row[kept]))]
                rows = block.row[kept]
                kept = kept[np.arange(len(kept)) - np.searchsorted(rows, rows) < each]
                found.append(Columns(block.pair[kept], block.slot[kept], room[kept]))
        published, price = self._published(prices)
        np.minimum.at(cheapest, self.problem.pair_lecture[published.pair], price)
        limited = self.resources.limited
        paid, refund = (
            float(cheapest.sum()),
            float((prices[limited] * self.resources.capacity[limited]).sum()),
        )
        lagrangian = Lagrangian(prices, cheapest, paid - refund, 1e-6 + 1e-13 * (paid + refund))
        return lagrangian, Columns.join([*found, published])

    def select(
        self, lagrangian: Lagrangian, most: int, dearest: float, lectures: Ints | None = None
    ) -> tuple[Columns, float]:
        """Up to `most` placements of least reduced cost, and a floor under that of all the others."""
        lectures = np.arange(self.problem.lectures) if lectures is None else lectures
        limit, floor = min(dearest, np.finfo(float).max), math.inf
        pool: list[Columns] = []
        ranks: list[Floats] = []
        for block in self._blocks(lagrangian.prices, lectures):
            reduced = block.price - lagrangian.cheapest[block.lecture]
            least = reduced + block.rooms.min(axis=2)[block.row, block.slot]
            floor = min(floor, least[least > limit].min(initial=np.inf))
            for starts in self._pieces(np.flatnonzero(least <= limit)):
                totals = reduced[starts, None] + self._room_prices(block, starts)
                floor = min(floor, totals[totals > limit].min(initial=np.inf))
                start, room = (totals <= limit).nonzero()
                pool.append(Columns(block.pair[starts[start]], block.slot[starts[start]], room))
                ranks.append(self._jittered(totals[start, room]))
                if sum(map(len, ranks)) > most:
                    rank = np.concatenate(ranks)
                    order = np.argpartition(rank, most)
                    limit = min(limit, float(rank[order[most]]))
                    floor = min(floor, float(rank[order[most]]) - _JITTER)
                    pool, ranks = [Columns.join(pool).take(order[:most])], [rank[order[:most]]]
        published, price = self._published(lagrangian.prices)
        wanted = np.isfinite(price) & np.isin(self.problem.pair_lecture[published.pair], lectures)
        return Columns.join([*pool, published.take(wanted)]), max(floor, 0.0)

    def reduced_costs(self, lagrangian: Lagrangian, columns: Columns) -> Floats:
        """How much dearer, at these prices, each placement is than its lecture's cheapest."""
        cheapest = lagrangian.cheapest[self.problem.pair_lecture[columns.pair]]
        return np.maximum(self._priced(lagrangian.prices, columns) - cheapest, 0)

    def _priced(self, prices: Floats, columns: Columns) -> Floats:
        column, resource = self.resources.used_by(columns)
        paid = np.bincount(column, prices[resource], len(columns.pair))
        return np.add(self.costs.of(columns), paid, dtype=np.float64)

    def _blocks(self, prices: Floats, lectures: Ints) -> Iterator[_Block]:
        """An infinite price, or no capacity, rules a resource out."""
        problem, costs, demands = self.problem, self.costs, self.problem.demands
        spare = self.resources.capacity
        if costs.baseline and (movable := costs.baseline.movable) is not None:
            spare = self.resources.left_by(costs.baseline.placed.take(~movable))
            lectures = lectures[movable[lectures]]
        priced = self.resources.by_kind(np.where(spare > 0, prices, np.inf))
        per_slot = (
            costs.room_slot + priced.room_slot + priced.parallel,
            costs.attendee_slot + priced.attendee_slot,
        )
        for length in np.unique(problem.length[lectures]).tolist():
            room_window, attendee_window = (_window_sums(table, length) for table in per_slot)
            attendee_window += priced.load[:, None]
            alike = lectures[problem.length[lectures] == length]
            widths = (problem.rooms + np.diff(problem.first_pair)[alike]) * problem.slots
            for some in np.split(alike, np.flatnonzero(np.diff(widths.cumsum() // _CELLS_AT_ONCE)) + 1):
                self.budget.check()
                row, pair = problem.pairs_of(some)
                which, attendee = problem.crews_of(pair)
                starts = attendee_window[attendee]
                if demands and len(pair):
                    starts = np.add.reduceat(starts, np.searchsorted(which, np.arange(len(pair))))
                    starts[~demands.starts[some[row]]] = np.inf
                starts += (costs.pair[pair] + (costs.move + priced.moves[0]))[:, None]
                if costs.lecture_start is not None:
                    starts += costs.lecture_start[some[row]]
                fit = np.zeros((len(some), problem.rooms))
                if costs.lecture_room is not None:
                    fit += costs.lecture_room[some]
                if demands:
                    fit[~demands.rooms[some]] = np.inf
                entry, slot = np.isfinite(starts).nonzero()
                rooms = fit[:, None, :] + np.ascontiguousarray(room_window.T)
                yield _Block(row[entry], pair[entry], slot, some[row[entry]], starts[entry, slot], rooms)

    def _best_rooms(self, block: _Block) -> tuple[Floats, Ints]:
        """For each start, its price in its cheapest room, and that room. Ties fall at random."""
        if self.costs.full is None:
            # Given the slot, the best room does not depend on the lecturer.
            shaken = block.rooms + _JITTER * self._random.random((len(block.rooms), 1, self.problem.rooms))
            where = block.row, block.slot
            return block.price + block.rooms.min(axis=2)[where], shaken.argmin(axis=2)[where]
        price, room = block.price.copy(), np.empty_like(block.pair)
        for starts in self._pieces(np.arange(len(price))):
            rooms = self._room_prices(block, starts)
            price[starts] += rooms.min(axis=1)
            room[starts] = rooms.argmin(axis=1)
        return price, room

    def _room_prices(self, block: _Block, starts: Ints) -> Floats:
        rooms: Floats = block.rooms[block.row[starts], block.slot[starts]]
        if self.costs.full is not None:
            lecturer = self.problem.pair_lecturer[block.pair[starts, None]]
            where = (
                np.arange(self.problem.rooms),
                lecturer,
                block.lecture[starts, None],
                block.slot[starts, None],
            )
            rooms += self.costs.full.at(*where) - self.costs.full_least
        return rooms

    def _published(self, prices: Floats) -> tuple[Columns, Floats]:
        """The baseline's placements and their prices: the blocks charge every placement for a move."""
        baseline = self.costs.baseline
        if baseline is None:
            return Columns.join([]), np.zeros(0)
        columns = baseline.placed.held()
        return columns, self._priced(prices, columns)

    def _pieces(self, starts: Ints) -> Iterator[Ints]:
        size = max(_CELLS_AT_ONCE // self.problem.rooms, 1)
        for first in range(0, len(starts), size):
            self.budget.check()
            yield starts[first : first + size]

    def _jittered(self, values: Floats) -> Floats:
        return values + _JITTER * self._random.random(len(values))


def _window_sums(table: Floats, length: int) -> Floats:
    """Each row summed over `length` slots from each slot on; infinite where that runs off the end."""
    total, run, covered, width = np.zeros_like(table), table, 0, 1
    while length:  # by doubling: differences of running sums would lose small prices beside large ones
        if length & 1:
            total += _from_later(run, covered)
            covered += width
        length >>= 1
        if length:
            run, width = run + _from_later(run, width), 2 * width
    return total


def _from_later(table: Floats, slots: int) -> Floats:
    if not slots:
        return table
    shifted = np.full_like(table, np.inf)
    shifted[:, :-slots] = table[:, slots:]
    return shifted
