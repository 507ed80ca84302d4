"""A read-only cost table that stays sparse when most of it is zero."""

import math
from typing import Self

import numpy as np

from scheduler_core.arrays import Floats, Ints

_ALWAYS_DENSE = 4096


class CostTable:
    """Costs by position. Equal contents are stored alike, however they were given."""

    __slots__ = ("cells", "shape", "values")

    def __init__(self, shape: tuple[int, ...], values: Floats, cells: Ints | None = None) -> None:
        """`values` is the whole table, flat, or only the entries at the flat positions `cells`."""
        size = math.prod(shape)
        values = values + 0.0  # a private copy, without negative zeros
        if size <= _ALWAYS_DENSE or 4 * np.count_nonzero(values) >= size:
            if cells is not None:
                whole = np.zeros(size)
                whole[cells] = values
                values, cells = whole, None
        else:
            kept = np.flatnonzero(values)
            if cells is not None:
                kept = kept[np.argsort(cells[kept])]
            values, cells = values[kept], kept if cells is None else cells[kept]
            cells.flags.writeable = False
        values.flags.writeable = False
        self.shape = shape
        self.values: Floats = values
        self.cells: Ints | None = cells

    @classmethod
    def of(cls, array: Floats) -> Self:
        return cls(array.shape, array.ravel())

    def at(self, *positions: Ints) -> Floats:
        """The entries at these positions: one index array for each axis, broadcast together."""
        if self.cells is None:
            return self.values.reshape(self.shape)[positions]
        flat = np.ravel_multi_index(positions, self.shape)
        if not len(self.cells):
            return np.zeros(np.shape(flat))
        found = np.searchsorted(self.cells, flat).clip(max=len(self.cells) - 1)
        return np.where(self.cells[found] == flat, self.values[found], 0.0)

    def dense(self) -> Floats:
        if self.cells is None:
            return self.values.reshape(self.shape)
        whole = np.zeros(math.prod(self.shape))
        whole[self.cells] = self.values
        return whole.reshape(self.shape)

    def entries(self) -> tuple[tuple[Ints, ...], Floats]:
        """The positions and values of the entries that are not zero."""
        kept = np.flatnonzero(self.values)
        cells = kept if self.cells is None else self.cells[kept]
        if not len(cells):
            return (cells,) * len(self.shape), self.values[kept]
        return np.unravel_index(cells, self.shape), self.values[kept]

    def with_values(self, values: Floats) -> "CostTable":
        """The table whose stored entries are replaced, one for one, by `values`."""
        return CostTable(self.shape, values, self.cells)

    def rearranged(self, axis: int, order: Ints) -> "CostTable":
        """The table in which position n of this axis holds what position `order[n]` held."""
        positions, values = self.entries()
        moved = list(positions)
        moved[axis] = order.argsort()[positions[axis]]
        return CostTable(self.shape, values, np.asarray(np.ravel_multi_index(moved, self.shape)))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, CostTable)
            and self.shape == other.shape
            and np.array_equal(self.values, other.values)
            and (self.cells is None) == (other.cells is None)
            and (self.cells is None or other.cells is None or np.array_equal(self.cells, other.cells))
        )

    def __hash__(self) -> int:
        return hash((self.shape, self.values.tobytes()))

    def __repr__(self) -> str:
        return f"CostTable(shape={self.shape})"
