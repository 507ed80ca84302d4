"""What makes well-typed parts an instance: sizes in bounds, unique ids, references that lead somewhere."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from scheduler_core.entities import REFERENCES, TABLE_AXES, Entity
from scheduler_core.errors import Mistake
from scheduler_core.limits import LARGEST_COST, MOST_CELLS, MOST_ITEMS
from scheduler_core.tables import CostTable
from scheduler_core.wording import quoted, unknown

Lists = Mapping[str, Sequence[Entity]]
Positions = Mapping[str, Mapping[str, int]]

_GRIDS = (("rooms", "slots"), ("lecturers", "slots"), ("rooms", "lectures"), ("lectures", "slots"))
_MOST_SUGGESTIONS = 100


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


def id_mistakes(lists: Lists, positions: Positions) -> Iterator[Mistake]:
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
            known = positions[target].keys()
            if known >= {name for item in lists[kind] for name in getattr(item, field) or ()}:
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
        shape = tuple(len(lists[axis]) for axis in axes)
        if table.shape != shape:
            yield Mistake(f"has shape {table.shape}, but {' × '.join(axes)} is {shape}", ("costs", name))
        elif not np.abs(table.values).max(initial=0) <= LARGEST_COST:
            indices, values = table.entries()
            for entry in np.flatnonzero(~(np.abs(values) <= LARGEST_COST))[:20]:
                ids = [lists[axis][index[entry]].id for axis, index in zip(axes, indices, strict=True)]
                yield Mistake(cost_fault(values[entry]) or "", ("costs", name, *ids))
