"""Placements as arrays."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from scheduler_core.arrays import Bools, Ints, smallest


class Columns(NamedTuple):
    """Placements, as parallel arrays.

    A *schedule* has one for each lecture, in order, with pair -1 for a lecture that is left out.
    """

    pair: Ints
    """Index into Problem.pair_lecture and Problem.pair_lecturer."""
    slot: Ints
    room: Ints

    def take(self, which: Ints | Bools) -> "Columns":
        return Columns(self.pair[which], self.slot[which], self.room[which])

    def held(self) -> "Columns":
        """Of a schedule, the placements that are made."""
        return self if smallest(self.pair) >= 0 else self.take(self.pair >= 0)

    @staticmethod
    def join(parts: Iterable["Columns"]) -> "Columns":
        return Columns(*map(np.concatenate, zip(NO_COLUMNS, *parts, strict=True)))


NO_COLUMNS = Columns(*np.zeros((3, 0), dtype=np.int64))


def nothing_held(lectures: int) -> Columns:
    """A schedule that leaves every lecture out."""
    return Columns(np.full(lectures, -1), *np.zeros((2, lectures), dtype=np.int64))
