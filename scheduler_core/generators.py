"""Seeded instances. Each hides a valid schedule in random data, so it is always solvable."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np

from scheduler_core.arrays import Bools, Ints
from scheduler_core.errors import InputError
from scheduler_core.formats.matrices import chosen
from scheduler_core.model.entities import Lecture, Lecturer, Room, Slot
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import MOST_CELLS, MOST_ITEMS, MOST_PAIRS
from scheduler_core.model.options import check_seed
from scheduler_core.model.tables import CostTable
from scheduler_core.model.validation import size_mistakes
from scheduler_core.wording import quoted, unknown

FAMILIES = ("square", "scarce", "mixed", "axial", "flow", "match", "fit", "graded")
"""docs/model.md describes them. A family's place here is part of its seed."""
PARAMETERS = ("rooms", "lecturers", "slots", "density", "suitability")
_SQUARES = ("square", "scarce", "mixed")
_FEATURES = ["projector", "recording", "step-free"]


@dataclass(frozen=True)
class Shape:
    lectures: int
    rooms: int
    lecturers: int
    slots: int
    density: float
    suitability: float


def generate(family: str, size: int, seed: int = 0, **parameters: float) -> Instance:
    """An instance of `size` lectures. The same arguments give the same instance.

    The parameters, all optional, are `rooms`, `lecturers`, `slots`, `density` and `suitability`.
    """
    shape = shape_of(family, size, parameters)
    check_seed(seed)
    random = np.random.default_rng([seed, size, FAMILIES.index(family)])
    name = f"{family}-{size}-{seed}"
    if family == "axial":
        return _axial(name, size, random)
    slots = [f"t{t}" for t in range(shape.slots)]
    people = [f"p{j}" for j in range(shape.lecturers)]
    square = family in _SQUARES
    parallel = min(shape.rooms, shape.lecturers)
    if square:
        fewest = math.ceil(size / shape.slots)
        parallel = min(parallel, max(fewest, int(random.integers(2, max(size // 2, 2) + 1))))
    room, lecturer, slot = _hidden_schedule(shape, parallel, random)
    room_open = _mask(random, (shape.rooms, shape.slots), shape.density if square else 0.3, room, slot)
    free = _mask(random, (shape.lecturers, shape.slots), shape.density, lecturer, slot)
    given = np.bincount(lecturer, minlength=shape.lecturers)
    if square:
        loads = np.maximum(given, random.integers(1, 4, shape.lecturers))
        can_give = _mask(random, (size, shape.lecturers), shape.density, np.arange(size), lecturer)
        able = [chosen(row, people) for row in can_give]
    else:
        loads = given + random.integers(0, 2, shape.lecturers)
        second = np.where(random.random(size) < 0.5, random.integers(0, shape.lecturers, size), lecturer)
        able = [
            tuple(people[j] for j in sorted(pair))
            for pair in map(set, zip(lecturer.tolist(), second.tolist(), strict=True))
        ]
    rooms = [Room(f"r{i}", available=chosen(row, slots)) for i, row in enumerate(room_open)]
    lectures = [Lecture(f"k{k}", lecturers=names) for k, names in enumerate(able)]
    if family == "fit":
        rooms, lectures = _furnished(rooms, lectures, random)
    return Instance(
        name=name,
        max_parallel=parallel,
        slots=tuple(map(Slot, slots)),
        rooms=tuple(rooms),
        lecturers=tuple(map(Lecturer, people, loads.tolist(), (chosen(row, slots) for row in free))),
        lectures=tuple(lectures),
        costs=_costs(family, shape, able, random),
    )


def shape_of(family: str, size: int, parameters: Mapping[str, float]) -> Shape:
    """Fill in the defaults, and refuse what cannot be generated."""
    if family not in FAMILIES:
        raise InputError(unknown("family", str(family), FAMILIES))
    for name, value in {"size": size, **parameters}.items():
        if name != "size" and (name not in PARAMETERS or family == "axial"):
            raise InputError(
                "axial takes no parameters" if name in PARAMETERS else unknown("parameter", name, PARAMETERS)
            )
        chance = name in ("density", "suitability")
        most = 1 if chance else MOST_ITEMS.get(name, MOST_ITEMS["lectures"])
        if (
            not isinstance(value, Real)
            or not (0 if chance else 1) <= value <= most
            or (not chance and value % 1)
        ):
            kind = "a number from 0" if chance else "a whole number from 1"
            raise InputError(f"{name} must be {kind} to {most:,}, not {quoted(value)}")
    square = family in (*_SQUARES, "axial")
    size = int(size)
    rooms = int(parameters.get("rooms", size if square else max(round(0.75 * math.sqrt(size)), 1)))
    lecturers = int(parameters.get("lecturers", size if square else max(round(0.4 * size), rooms)))
    slots = int(parameters.get("slots", size if square else math.ceil(1.25 * size / min(rooms, lecturers))))
    density = min(2 / size, 1) if family == "scarce" else 0.5 if square else 0.25
    suitability = parameters.get("suitability", min(2.5 / rooms, 0.3) if family == "match" else 0.3)
    shape = Shape(size, rooms, lecturers, slots, parameters.get("density", density), suitability)
    if min(rooms, lecturers) * slots < size:
        raise InputError(
            f"{size} lectures do not fit in {rooms} rooms with {lecturers} lecturers and {slots} slots"
        )
    if mistakes := list(size_mistakes(vars(shape))):
        raise InputError(mistakes)
    if (family == "axial" and size**3 > MOST_CELLS) or (square and size * lecturers > MOST_PAIRS):
        raise InputError(f"size {size:,} is too large for the family {family}")
    return shape


def _hidden_schedule(shape: Shape, parallel: int, random: np.random.Generator) -> tuple[Ints, Ints, Ints]:
    slot = random.choice(shape.slots * parallel, shape.lectures, replace=False) // parallel
    room, lecturer = np.empty((2, shape.lectures), dtype=np.int64)
    for t in np.unique(slot):
        held = np.flatnonzero(slot == t)
        room[held] = random.choice(shape.rooms, len(held), replace=False)
        lecturer[held] = random.choice(shape.lecturers, len(held), replace=False)
    return room, lecturer, slot


def _mask(
    random: np.random.Generator, shape: tuple[int, int], chance: float, rows: Ints, columns: Ints
) -> Bools:
    mask = random.random(shape) < chance
    mask[rows, columns] = True
    return mask


def _furnished(
    rooms: list[Room], lectures: list[Lecture], random: np.random.Generator
) -> tuple[list[Room], list[Lecture]]:
    def features(chance: float) -> tuple[str, ...]:
        return tuple(feature for feature in _FEATURES if random.random() < chance)

    def heads(typical: int) -> int:
        return round(random.lognormal(math.log(typical), 0.6))

    return (
        [Room(room.id, heads(100), features(0.6), room.available) for room in rooms],
        [Lecture(k.id, lecturers=k.lecturers, audience=heads(60), needs=features(0.2)) for k in lectures],
    )


def _costs(
    family: str, shape: Shape, able: list[tuple[str, ...] | None], random: np.random.Generator
) -> dict[str, CostTable]:
    i, j, k, t = shape.rooms, shape.lecturers, shape.lectures, shape.slots

    def tables(
        draw: Callable[[tuple[int, int]], np.ndarray], **shapes: tuple[int, int]
    ) -> dict[str, CostTable]:
        return {name: CostTable.of(draw(size).astype(np.float64)) for name, size in shapes.items()}

    def percent(size: tuple[int, int]) -> Ints:
        return random.integers(0, 100, size)

    if family == "flow":
        cells = np.array(
            [int(name[1:]) * k + lecture for lecture, names in enumerate(able) for name in names or ()]
        )
        fees = CostTable((j, k), random.integers(0, 100, len(cells)).astype(np.float64), cells)
        return {**tables(percent, room_slot=(i, t), lecturer_slot=(j, t)), "lecturer_lecture": fees}
    if family == "mixed":
        shapes = {
            "room_slot": (i, t),
            "lecturer_slot": (j, t),
            "lecturer_lecture": (j, k),
            "lecture_slot": (k, t),
        }
        return tables(lambda size: random.integers(-1000, 1001, size) / 100, room_lecture=(i, k), **shapes)
    if family == "graded":
        return tables(percent, room_lecture=(i, k))
    return (
        {}
        if family == "fit"
        else tables(lambda size: random.random(size) >= shape.suitability, room_lecture=(i, k))
    )


def _axial(name: str, size: int, random: np.random.Generator) -> Instance:
    return Instance(
        name=name,
        slots=(Slot("t0"),),
        rooms=tuple(Room(f"r{n}") for n in range(size)),
        lecturers=tuple(Lecturer(f"p{n}", max_lectures=1) for n in range(size)),
        lectures=tuple(Lecture(f"k{n}") for n in range(size)),
        costs={"full": CostTable.of(random.integers(0, 101, (size, size, size, 1)).astype(np.float64))},
    )
