"""The compact msgpack forms of instances and results."""

import math
from typing import Literal

import numpy as np
from msgspec import Struct

from scheduler_core.arrays import largest_size
from scheduler_core.errors import InputError
from scheduler_core.formats.document import Outline, assemble, outline, version_of
from scheduler_core.formats.versions import pack, unpack
from scheduler_core.model.entities import TABLE_AXES
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Result
from scheduler_core.model.tables import CostTable


class _PackedTable(Struct, array_like=True):
    dtype: Literal["<i1", "<i2", "<i4", "<f8"]
    values: bytes
    cells: bytes | None


class _Packed(Outline, kw_only=True):
    costs: dict[str, _PackedTable]


def to_msgpack(value: Instance | Result) -> bytes:
    """The compact, versioned form of an instance or result. Equal instances give equal bytes."""
    if isinstance(value, Result):
        return pack(value, value.version)
    return pack_as(value, value.name)


def pack_as(instance: Instance, name: str | None) -> bytes:
    """An instance as msgpack, under another name or none."""
    packed = outline(instance, _Packed, costs={kind: _pack(table) for kind, table in instance.costs.items()})
    packed.name = name
    return pack(packed, version_of(instance))


def from_msgpack(data: bytes) -> Instance:
    """The instance that `to_msgpack` packed. Raises InputError if it is damaged or from a later release."""
    packed = unpack(data, _Packed, "instance")
    try:
        costs = {
            name: _unpack(table, tuple(len(getattr(packed, axis)) for axis in TABLE_AXES[name]))
            for name, table in packed.costs.items()
        }
    except (KeyError, ValueError, IndexError) as error:
        raise InputError(f"this instance cannot be decoded: a cost table is damaged ({error})") from None
    return assemble(packed, costs)


def result_from_msgpack(data: bytes) -> Result:
    """The result that `to_msgpack` packed."""
    return unpack(data, Result, "result")


def _pack(table: CostTable) -> _PackedTable:
    cells = None if table.cells is None else table.cells.astype("<i8").tobytes()
    largest = largest_size(table.values)
    if largest < 2**31:
        dtype: Literal["<i1", "<i2", "<i4"] = "<i1" if largest < 2**7 else "<i2" if largest < 2**15 else "<i4"
        narrow = table.values.astype(dtype)
        if (narrow == table.values).all():
            return _PackedTable(dtype, narrow.tobytes(), cells)
    return _PackedTable("<f8", table.values.astype("<f8").tobytes(), cells)


def _unpack(table: _PackedTable, shape: tuple[int, ...]) -> CostTable:
    values = np.frombuffer(table.values, table.dtype)  # the table makes its own copy, in floats
    cells = None if table.cells is None else np.frombuffer(table.cells, "<i8").astype(np.int64)
    if len(values) != (math.prod(shape) if cells is None else len(cells)):
        raise ValueError("wrong number of entries")
    return CostTable(shape, values, cells)
