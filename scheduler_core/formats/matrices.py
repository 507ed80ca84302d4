"""An instance from the paper's matrices."""

# ruff: noqa: N803, E741 (the arguments are the paper's letters)

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scheduler_core.arrays import Bools, Floats
from scheduler_core.errors import InputError, Mistake
from scheduler_core.model.entities import Lecture, Lecturer, Room, Slot
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import MOST_COUNT
from scheduler_core.model.tables import CostTable


def from_arrays(
    S: ArrayLike,
    L: ArrayLike,
    H: ArrayLike,
    G: ArrayLike | None = None,
    B: int | None = None,
    *,
    U: ArrayLike | None = None,
    V: ArrayLike | None = None,
    W: ArrayLike | None = None,
    O: ArrayLike | None = None,
    P: ArrayLike | None = None,
    C: ArrayLike | None = None,
    name: str | None = None,
) -> Instance:
    """Make an instance with rooms r0…, lecturers p0…, lectures k0… and slots t0….

    With rooms i, lecturers j, lectures k and slots t: S[i,t], L[j,k] and H[j,t] are 1 where the room is
    free, the lecturer can give the lecture, and the lecturer is free. G[j] (or one number for all) limits
    loads and B the lectures in one slot. A placement costs U[i,t] + V[j,t] + W[j,k] + O[i,k] + P[k,t] +
    C[i,j,k,t], of those given.
    """
    room_free, can_give, lecturer_free = _mask("S", S), _mask("L", L), _mask("H", H)
    lecturer_count, lecture_count = can_give.shape
    slot_count = room_free.shape[1]
    if lecturer_free.shape != (lecturer_count, slot_count):
        raise _wrong(
            "H", f"has shape {lecturer_free.shape}, but L and S call for {(lecturer_count, slot_count)}"
        )
    loads = [None] * lecturer_count if G is None else _counts("G", G, (lecturer_count,))
    slots = [f"t{t}" for t in range(slot_count)]
    people = [f"p{j}" for j in range(lecturer_count)]
    given = {
        "room_slot": ("U", U),
        "lecturer_slot": ("V", V),
        "lecturer_lecture": ("W", W),
        "room_lecture": ("O", O),
        "lecture_slot": ("P", P),
        "full": ("C", C),
    }
    return Instance(
        name=name,
        max_parallel=None if B is None else _counts("B", B, (1,))[0],
        slots=tuple(map(Slot, slots)),
        rooms=tuple(Room(f"r{i}", available=chosen(row, slots)) for i, row in enumerate(room_free)),
        lecturers=tuple(
            Lecturer(person, load, chosen(row, slots))
            for person, load, row in zip(people, loads, lecturer_free, strict=True)
        ),
        lectures=tuple(
            Lecture(f"k{k}", lecturers=chosen(can_give[:, k], people)) for k in range(lecture_count)
        ),
        costs={
            table: CostTable.of(_numbers(letter, array))
            for table, (letter, array) in given.items()
            if array is not None
        },
    )


def chosen(mask: Bools, ids: list[str]) -> tuple[str, ...] | None:
    """The ids where the mask is set; None, which restricts nothing, if that is all of them."""
    kept = tuple(ids[n] for n in mask.nonzero()[0].tolist())
    return None if len(kept) == len(ids) else kept


def _wrong(letter: str, cause: str) -> InputError:
    return InputError([Mistake(cause, (letter,))])


def _numbers(letter: str, values: ArrayLike) -> Floats:
    try:
        return np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise _wrong(letter, "must be a regular array of numbers") from None


def _mask(letter: str, values: ArrayLike) -> Bools:
    array = values if isinstance(values, np.ndarray) else _numbers(letter, values)
    if array.ndim != 2:
        raise _wrong(letter, f"must have 2 dimensions, not {array.ndim}")
    mask: Bools = array == 1
    if not (mask | (array == 0)).all():
        raise _wrong(letter, "must hold only 0 and 1")
    return mask


def _counts(letter: str, values: ArrayLike, shape: tuple[int]) -> list[Any]:
    array = _numbers(letter, values)
    if array.shape not in ((), shape):
        raise _wrong(letter, f"has shape {array.shape}, not {shape}")
    if not ((array >= 0) & (array <= MOST_COUNT) & (array == np.rint(array))).all():
        raise _wrong(letter, f"must hold whole numbers from 0 to {MOST_COUNT:,}")
    counts: list[Any] = np.broadcast_to(array, shape).astype(np.int64).tolist()
    return counts
