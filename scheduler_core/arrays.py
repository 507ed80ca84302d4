"""Names for the array types in use, and array steps that several modules need."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]


def smallest(values: Ints) -> int:
    """The least entry, or 0 if there is none. On small arrays `argmin` takes a fraction of `min`'s time."""
    return int(values.item(values.argmin())) if values.size else 0


def largest_size(values: Floats) -> float:
    """The largest absolute value, 0 if there is none, and NaN if any is."""
    if not values.size:
        return 0.0
    return float(max(values.item(values.argmax()), -values.item(values.argmin())))


def spans(starts: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """All the ranges start..start+length end to end, as (which range, value)."""
    owner = np.repeat(np.arange(len(starts)), lengths)
    return owner, np.arange(len(owner)) + (starts - np.cumsum(lengths) + lengths)[owner]


def bit_rows(matrix: Bools) -> list[int]:
    """Each row as one integer whose bit c is column c."""
    packed = np.packbits(matrix, axis=1, bitorder="little")
    width = packed.shape[1]
    raw = packed.tobytes()
    return [int.from_bytes(raw[row * width : (row + 1) * width], "little") for row in range(len(matrix))]


def grouped(keys: Ints, values: Ints, count: int) -> list[list[int]]:
    """The values of each key 0..count-1, in their order."""
    flat: list[int] = values[np.argsort(keys, kind="stable")].tolist()
    ends: list[int] = np.cumsum(np.bincount(keys, minlength=count)).tolist()
    return [flat[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def marks(lists: Sequence[Sequence[str] | None], positions: Mapping[str, int]) -> Bools:
    """A row for each list, set at the positions of its ids; None sets the whole row."""
    rows = bytearray()
    for names in lists:
        row = bytearray([names is None]) * len(positions)
        for name in names or ():
            row[positions[name]] = True
        rows += row
    return np.ndarray((len(lists), len(positions)), bool, rows)


def run_ends(matrix: Bools) -> Ints:
    """For each row and column, the first column from there on that is not set, or else the width."""
    width = matrix.shape[1]
    gaps = np.where(matrix, width, np.arange(width))
    return np.ascontiguousarray(np.minimum.accumulate(gaps[:, ::-1], axis=1)[:, ::-1])
