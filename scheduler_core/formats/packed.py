"""The msgpack forms kept in Redis: `[format version, body]`, so that the version can be read first."""

import math
from typing import Literal, TypeVar

import msgspec
import numpy as np
from msgspec import Raw, Struct

from scheduler_core.entities import TABLE_AXES
from scheduler_core.errors import InputError
from scheduler_core.formats.document import Outline, assemble, outline, refuse_newer
from scheduler_core.instance import Instance
from scheduler_core.result import Result
from scheduler_core.tables import CostTable

PACKED_VERSION = 1

BodyT = TypeVar("BodyT")

_envelope = msgspec.msgpack.Decoder(tuple[int, Raw])


class _Table(Struct, array_like=True):
    dtype: Literal["<i1", "<i2", "<i4", "<f8"]
    values: bytes
    cells: bytes | None


class _Packed(Outline, kw_only=True):
    costs: dict[str, _Table]


def seal(body: object) -> bytes:
    return msgspec.msgpack.encode((PACKED_VERSION, body))


def unseal(data: bytes, kind: type[BodyT], what: str) -> BodyT:
    """Raises InputError, which calls the data `what`, if it is damaged or from a later release."""
    try:
        version, body = _envelope.decode(data)
        refuse_newer(version, PACKED_VERSION, what)
        return msgspec.msgpack.decode(body, type=kind)
    except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
        raise InputError(f"this {what} cannot be decoded: {error}") from None


def to_msgpack(value: Instance | Result) -> bytes:
    """The compact, versioned form of an instance or result. Equal instances give equal bytes."""
    if isinstance(value, Result):
        return seal(value)
    return seal(outline(value, _Packed, costs={name: _pack(table) for name, table in value.costs.items()}))


def from_msgpack(data: bytes) -> Instance:
    packed = unseal(data, _Packed, "instance")
    try:
        costs = {
            name: _unpack(table, tuple(len(getattr(packed, axis)) for axis in TABLE_AXES[name]))
            for name, table in packed.costs.items()
        }
    except (KeyError, ValueError, IndexError) as error:
        raise InputError(f"this instance cannot be decoded: a cost table is damaged ({error})") from None
    return assemble(packed, costs)


def result_from_msgpack(data: bytes) -> Result:
    return unseal(data, Result, "result")


def _pack(table: CostTable) -> _Table:
    cells = None if table.cells is None else table.cells.astype("<i8").tobytes()
    largest = np.abs(table.values).max(initial=0)
    if largest < 2**31:
        dtype: Literal["<i1", "<i2", "<i4"] = "<i1" if largest < 2**7 else "<i2" if largest < 2**15 else "<i4"
        narrow = table.values.astype(dtype)
        if (narrow == table.values).all():
            return _Table(dtype, narrow.tobytes(), cells)
    return _Table("<f8", table.values.astype("<f8").tobytes(), cells)


def _unpack(table: _Table, shape: tuple[int, ...]) -> CostTable:
    values = np.frombuffer(table.values, table.dtype).astype(np.float64)
    cells = None if table.cells is None else np.frombuffer(table.cells, "<i8").astype(np.int64)
    if len(values) != (math.prod(shape) if cells is None else len(cells)):
        raise ValueError("wrong number of entries")
    return CostTable(shape, values, cells)
