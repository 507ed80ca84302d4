"""A mixed-integer program, built from whole vectors of linear sums at a time."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scheduler_core.arrays import Bools, Floats, Ints, spans

Numbers = float | Floats | Ints | Bools


class TooLargeError(Exception):
    """The program would have more entries than it may."""


@dataclass(frozen=True)
class Sums:
    """A vector of linear sums: entry n adds `factor[n]` times `variable[n]` to the sum `row[n]`."""

    row: Ints
    variable: Ints
    factor: Floats
    constant: Floats

    @classmethod
    def of(cls, row: Ints, variable: Ints, size: int) -> "Sums":
        """Sums in which every factor is 1."""
        return cls(row, variable, np.ones(len(row)), np.zeros(size))

    @property
    def size(self) -> int:
        return len(self.constant)

    def __add__(self, other: "Sums | Numbers") -> "Sums":
        if not isinstance(other, Sums):
            return Sums(self.row, self.variable, self.factor, self.constant + other)
        return Sums(
            np.concatenate([self.row, other.row]),
            np.concatenate([self.variable, other.variable]),
            np.concatenate([self.factor, other.factor]),
            self.constant + other.constant,
        )

    def __sub__(self, other: "Sums | Numbers") -> "Sums":
        return self + (other * -1.0 if isinstance(other, Sums) else -np.asarray(other, dtype=np.float64))

    def __mul__(self, by: Numbers) -> "Sums":
        factor = self.factor * (by[self.row] if isinstance(by, np.ndarray) else by)
        return Sums(self.row, self.variable, factor, self.constant * by)

    def take(self, rows: Ints) -> "Sums":
        """These of the sums, in this order."""
        sizes = np.bincount(self.row, minlength=self.size)
        row, entry = spans((sizes.cumsum() - sizes)[rows], sizes[rows])
        entry = self.row.argsort(kind="stable")[entry]
        return Sums(row, self.variable[entry], self.factor[entry], self.constant[rows])

    def regrouped(self, group: Ints, groups: int) -> "Sums":
        """For each group, the total of the sums in it."""
        constant = np.bincount(group, self.constant, groups).astype(np.float64)
        return Sums(group[self.row], self.variable, self.factor, constant)

    def total(self) -> "Sums":
        return self.regrouped(np.zeros(self.size, dtype=np.int64), 1)

    def repeated(self, times: int) -> "Sums":
        """A single sum, so many times."""
        return self.take(np.zeros(times, dtype=np.int64))


class Rows(NamedTuple):
    """Sums that must be at most 0, or exactly 0."""

    sums: Sums
    equal: bool


class Program:
    """Minimises a cost over variables that lie between 0 and their upper bounds."""

    def __init__(self, most_entries: int) -> None:
        self._most_entries = most_entries
        self._variables = np.zeros((3, 1024))
        self.size = self.entries = 0
        self.rows: list[Rows] = []

    @property
    def cost(self) -> Floats:
        return self._variables[0, : self.size]

    @property
    def upper(self) -> Floats:
        return self._variables[1, : self.size]

    @property
    def integer(self) -> Bools:
        return self._variables[2, : self.size] > 0

    def variables(self, count: int, upper: Numbers = 1, *, integer: bool = False) -> Sums:
        """New variables that cost nothing yet, each as a sum of its own."""
        first, self.size = self.size, self.size + count
        if self.size > self._variables.shape[1]:
            self._variables = np.pad(self._variables, ((0, 0), (0, self.size)))
        for row, value in zip(self._variables, (0, upper, integer), strict=True):
            row[first : self.size] = value
        return Sums.of(np.arange(count), np.arange(first, self.size), count)

    def charge(self, sums: Sums, price: Numbers) -> None:
        """Add sums that have no constants to the cost."""
        np.add.at(self.cost, sums.variable, (sums * price).factor)

    def at_most(self, sums: Sums) -> None:
        """Require each sum to be at most 0. Those that cannot be more are left out."""
        self._add(Rows(sums.take(np.flatnonzero(self._highest(sums) > 0)), equal=False))

    def equal(self, sums: Sums) -> None:
        """Require each sum to be 0."""
        self._add(Rows(sums, equal=True))

    def define(self, sums: Sums) -> Sums:
        """Variables for sums that are never negative, to keep the rows that use them short."""
        named = self.variables(sums.size, self._highest(sums))
        self.equal(sums - named)
        return named

    def running_total(self, shares: Sums, most: int = 1) -> Sums:
        """For shares that add up to at most `most`: each one plus all before it."""
        totals, rows = self.variables(shares.size, most), np.arange(shares.size)
        self.equal(totals - totals.take(rows - 1) * (rows > 0) - shares)
        return totals

    def between(self, flags: Sums) -> Sums:
        """For each of a row of flags, a sum that is at least 1 from the first that is set to the last."""
        begun, to_come = self.variables(flags.size), self.variables(flags.size)
        earlier = np.arange(flags.size - 1)
        self.at_most(flags - begun)
        self.at_most(flags - to_come)
        self.at_most(begun.take(earlier) - begun.take(earlier + 1))
        self.at_most(to_come.take(earlier + 1) - to_come.take(earlier))
        return begun + to_come - 1

    def positive_part(self, sums: Sums) -> Sums:
        """Sums that are at least these and at least 0, and can be made exactly the larger of the two."""
        if not sums.constant.any() and (sums.factor >= 0).all():
            return sums
        highest = self._highest(sums)
        live = np.flatnonzero(highest > 0)
        parts = self.variables(len(live), highest[live]).regrouped(live, sums.size)
        self.at_most(sums - parts)
        return parts

    def largest(self, sums: Sums) -> Sums:
        """For sums of at most 1: one variable that is at least each of them."""
        largest = self.variables(1)
        self.at_most(sums - largest.repeated(sums.size))
        return largest

    def has_room(self, entries: int) -> bool:
        return self.entries + entries <= self._most_entries

    def _highest(self, sums: Sums) -> Floats:
        gains = np.maximum(sums.factor, 0) * self.upper[sums.variable]
        return np.add(sums.constant, np.bincount(sums.row, gains, sums.size))

    def _add(self, rows: Rows) -> None:
        if not self.has_room(len(rows.sums.row)):
            raise TooLargeError
        self.entries += len(rows.sums.row)
        self.rows.append(rows)

    def mark(self) -> tuple[int, int, int]:
        """The present state, to `go_back` to."""
        return self.size, len(self.rows), self.entries

    def go_back(self, mark: tuple[int, int, int]) -> None:
        """Forget the variables and rows added since. Nothing may have been charged meanwhile."""
        self.size, rows, self.entries = mark
        del self.rows[rows:]
