"""Cost tables in the JSON form: nested objects by id, nested lists in declared order, or a mix."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

import msgspec
import numpy as np

from scheduler_core.errors import Mistake, Path
from scheduler_core.formats.diagnosis import describe
from scheduler_core.formats.text import composed
from scheduler_core.model.entities import TABLE_AXES
from scheduler_core.model.tables import CostTable
from scheduler_core.model.validation import Lists, cost_fault
from scheduler_core.wording import quoted, unknown

_NESTED_LISTS: dict[int, Any] = {2: list[list[float]], 4: list[list[list[list[float]]]]}
_MOST_MISTAKES = 200


def read_tables(tables: Mapping[str, Any], lists: Lists, mistakes: list[Mistake]) -> dict[str, CostTable]:
    """The cost tables in a document's `costs`. What is wrong with them is added to `mistakes`."""
    found = {}
    for name, table in tables.items():
        if name not in TABLE_AXES:
            mistakes.append(Mistake(unknown("cost table", str(name), TABLE_AXES), ("costs",)))
        elif table is not None:
            shape = tuple(len(lists[axis]) for axis in TABLE_AXES[name])
            found[name] = _regular(table, shape) or _Walk(name, lists, mistakes).read(table, shape)
    return found


def write_table(name: str, table: CostTable, lists: Lists) -> list[Any] | dict[str, Any]:
    """A table's JSON form: lists if it is mostly filled, objects if it is mostly zero."""
    if 2 * np.count_nonzero(table.values) > math.prod(table.shape):
        dense = table.dense()
        rows: list[Any] = (
            dense.astype(np.int64) if np.array_equal(dense, np.rint(dense)) else dense
        ).tolist()
        return rows
    root: dict[str, Any] = {}
    for ids, value in table_entries(name, table, lists):
        node = root
        for key in ids[:-1]:
            node = node.setdefault(key, {})
        node[ids[-1]] = value
    return root


def table_entries(name: str, table: CostTable, lists: Lists) -> list[tuple[tuple[str, ...], float]]:
    """The entries that are not zero, by id."""
    indices, values = table.entries()
    ids = [
        [lists[axis][n].id for n in index.tolist()]
        for axis, index in zip(TABLE_AXES[name], indices, strict=True)
    ]
    numbers = [int(value) if value.is_integer() else value for value in values.tolist()]
    return list(zip(zip(*ids, strict=True), numbers, strict=True))


def _regular(table: Any, shape: tuple[int, ...]) -> CostTable | None:
    """The fast path: complete nested lists of numbers."""
    try:
        array = np.array(msgspec.convert(table, _NESTED_LISTS[len(shape)]), dtype=np.float64)
    except (msgspec.ValidationError, ValueError, OverflowError):
        return None
    return CostTable.of(array) if array.shape == shape else None


class _Walk:
    def __init__(self, name: str, lists: Lists, mistakes: list[Mistake]) -> None:
        self.name = name
        self.axes = TABLE_AXES[name]
        self.sizes = [len(lists[axis]) for axis in self.axes]
        self.positions = [{item.id: n for n, item in enumerate(lists[axis])} for axis in self.axes]
        self.mistakes = mistakes
        self.cells: list[int] = []
        self.values: list[float] = []

    def read(self, table: Any, shape: tuple[int, ...]) -> CostTable:
        self._visit(table, 0, 0, ("costs", self.name))
        return CostTable(shape, np.array(self.values, dtype=np.float64), np.array(self.cells, dtype=np.int64))

    def _visit(self, node: Any, depth: int, cell: int, path: Path) -> None:
        if node is None or len(self.mistakes) > _MOST_MISTAKES:
            return
        if depth == len(self.axes):
            self._leaf(node, cell, path)
            return
        axis, size, positions = self.axes[depth], self.sizes[depth], self.positions[depth]
        if isinstance(node, np.ndarray):
            node = node.tolist()
        if isinstance(node, Mapping):
            for written, child in node.items():
                key = written
                if written not in positions and isinstance(written, str):
                    key = composed(written)
                    if key != written and key in node:
                        self.mistakes.append(Mistake(f"the key {quoted(key)} is given twice", path))
                        continue
                if key in positions:
                    self._visit(child, depth + 1, cell * size + positions[key], (*path, key))
                elif len(self.mistakes) <= _MOST_MISTAKES:
                    self.mistakes.append(Mistake(unknown(axis[:-1], str(key), positions), (*path, str(key))))
        elif not isinstance(node, list | tuple):
            cause = f"must be an object by {axis[:-1]} id or a list, not {describe(node)}"
            self.mistakes.append(Mistake(cause, path))
        elif len(node) != size:
            self.mistakes.append(Mistake(f"has {len(node)} entries, but there are {size} {axis}", path))
        else:
            for index, child in enumerate(node):
                self._visit(child, depth + 1, cell * size + index, (*path, index))

    def _leaf(self, value: Any, cell: int, path: Path) -> None:
        if type(value) not in (int, float) and (isinstance(value, bool) or not isinstance(value, Real)):
            self.mistakes.append(Mistake(f"a cost must be a number, not {describe(value)}", path))
        elif fault := cost_fault(value):
            self.mistakes.append(Mistake(fault, path))
        else:
            self.cells.append(cell)
            self.values.append(float(value))
