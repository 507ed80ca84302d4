"""What makes well-typed parts an instance: sizes in bounds, unique ids, references that lead somewhere."""

import math
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

from scheduler_core.arrays import largest_size
from scheduler_core.errors import Mistake
from scheduler_core.model.entities import TABLE_AXES, Entity
from scheduler_core.model.fields import FIELDS, REFERENCES, Field
from scheduler_core.model.limits import LARGEST_COST, MOST_CELLS, MOST_ITEMS
from scheduler_core.model.tables import CostTable
from scheduler_core.wording import quoted, unknown

Lists = Mapping[str, Sequence[Entity]]
Positions = Mapping[str, Mapping[str, int]]
Values = Mapping[tuple[str, str], Sequence[Any]]
"""As `fields.values_in_use` gives them."""

_GRIDS = (("rooms", "slots"), ("lecturers", "slots"), ("rooms", "lectures"), ("lectures", "slots"))
_MOST_SUGGESTIONS = 100
_NUMBERS = {
    (part, name)
    for part in FIELDS
    for name, field in FIELDS[part].items()
    if field.holds in ("count", "cost")
}


def size_mistakes(sizes: Mapping[str, int]) -> Iterator[Mistake]:
    for kind, most in MOST_ITEMS.items():
        if sizes[kind] > most:
            yield Mistake(f"{sizes[kind]:,} {kind} are more than the limit of {most:,}", (kind,))
    for rows, columns in _GRIDS:
        if sizes[rows] * sizes[columns] > MOST_CELLS:
            yield Mistake(
                f"{sizes[rows]:,} {rows} × {sizes[columns]:,} {columns} are more than "
                f"the limit of {MOST_CELLS:,} combinations"
            )


def number_mistakes(used: Values) -> Iterator[Mistake]:
    """Counts and costs out of range. Readers find them first; an instance made in Python has only this."""
    for part, name in filter(_NUMBERS.__contains__, used):
        field, values = FIELDS[part][name], used[part, name]
        faults = {value: fault for value in set(values) if (fault := _number_fault(field, value))}
        for index, value in enumerate(values if faults else ()):
            if value in faults:
                yield Mistake(faults[value], (name,) if part == "settings" else (part, index, name))


def _number_fault(field: Field, value: Any) -> str | None:
    if value is None and field.default is None:
        return None
    if field.holds == "cost":
        number: bool = isinstance(value, (int, float, Real))
        return cost_fault(value) if number else f"must be a number, not {quoted(value)}"
    whole: bool = isinstance(value, (int, Integral))
    if whole and field.least <= value <= field.most:
        return None
    return f"must be a whole number from {field.least} to {field.most:,}, not {quoted(value)}"


def id_mistakes(lists: Lists, positions: Positions, used: Values) -> Iterator[Mistake]:
    for kind, items in lists.items():
        if len(positions[kind]) < len(items):
            seen: set[str] = set()
            for index, item in enumerate(items):
                if item.id in seen:
                    yield Mistake(f"the id {quoted(item.id)} is used twice", (kind, index, "id"))
                seen.add(item.id)
    causes: dict[tuple[str, str], str] = {}
    for kind, fields in REFERENCES.items():
        for field, target in fields.items():
            if (kind, field) not in used:
                continue
            known = positions[target].keys()
            if known >= set().union(*filter(None, used[kind, field])):
                continue
            for index, item in enumerate(lists[kind]):
                for name in getattr(item, field) or ():
                    if name not in known:
                        if (target, name) not in causes:
                            near = known if len(causes) < _MOST_SUGGESTIONS else ()
                            causes[target, name] = unknown(target[:-1], name, near)
                        yield Mistake(causes[target, name], (kind, index, field))


def cost_fault(value: float) -> str | None:
    """Why this number cannot be a cost, if it cannot."""
    if value != value:
        return "a cost must be a number, not NaN"
    if value in (math.inf, -math.inf):
        return "a cost must be finite, not infinity; to forbid a choice, leave it out of its list"
    if abs(value) > LARGEST_COST:
        return f"a cost must lie between -{LARGEST_COST:g} and {LARGEST_COST:g}"
    return None


def table_mistakes(costs: Mapping[str, CostTable], lists: Lists) -> Iterator[Mistake]:
    for name, table in costs.items():
        if name not in TABLE_AXES:
            yield Mistake(unknown("cost table", name, TABLE_AXES), ("costs",))
            continue
        axes = TABLE_AXES[name]
        shape = tuple([len(lists[axis]) for axis in axes])
        if table.shape != shape:
            yield Mistake(f"has shape {table.shape}, but {' × '.join(axes)} is {shape}", ("costs", name))
        elif not largest_size(table.values) <= LARGEST_COST:
            indices, values = table.entries()
            for entry in np.flatnonzero(~(np.abs(values) <= LARGEST_COST))[:20]:
                ids = [lists[axis][index[entry]].id for axis, index in zip(axes, indices, strict=True)]
                yield Mistake(cost_fault(values[entry]) or "", ("costs", name, *ids))
