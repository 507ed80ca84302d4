"""A scheduling problem."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from types import MappingProxyType
from typing import Any

from scheduler_core import validation
from scheduler_core.clock import time_mistakes
from scheduler_core.entities import TABLE_AXES, Lecture, Lecturer, Room, Slot
from scheduler_core.errors import InputError, Mistake
from scheduler_core.limits import MOST_PAIRS
from scheduler_core.tables import CostTable


@dataclass(frozen=True, kw_only=True, slots=True, repr=False)
class Instance:
    """Slots, rooms, lecturers, lectures and costs: immutable, and valid once made.

    Get one from `read_instance`, `from_dict`, `from_arrays` or `generate`.
    """

    slots: tuple[Slot, ...]
    rooms: tuple[Room, ...]
    lecturers: tuple[Lecturer, ...]
    lectures: tuple[Lecture, ...]
    name: str | None = None
    timezone: str | None = None
    max_parallel: int | None = None
    mismatch_cost: float = 1
    costs: Mapping[str, CostTable] = field(default_factory=dict, hash=False)
    positions: Mapping[str, Mapping[str, int]] = field(init=False, compare=False)
    """For each of the four lists, where each id stands in it."""

    def __post_init__(self) -> None:
        lists = self.lists
        if mistakes := list(validation.size_mistakes({kind: len(items) for kind, items in lists.items()})):
            raise InputError(mistakes)
        positions = {
            kind: MappingProxyType({item.id: index for index, item in enumerate(items)})
            for kind, items in lists.items()
        }
        mistakes += validation.id_mistakes(lists, positions)
        mistakes += time_mistakes(self.slots, self.timezone)
        mistakes += validation.table_mistakes(self.costs, lists)
        if fault := validation.cost_fault(self.mismatch_cost):
            mistakes.append(Mistake(fault, ("mismatch_cost",)))
        if len(self.lectures) * len(self.lecturers) > MOST_PAIRS and self._pair_count() > MOST_PAIRS:
            cause = (
                f"{self._pair_count():,} pairs of a lecture and a possible lecturer are more than "
                f"the limit of {MOST_PAIRS:,}; list each lecture's lecturers"
            )
            mistakes.append(Mistake(cause, ("lectures",)))
        if mistakes:
            raise InputError(mistakes)
        costs = {name: self.costs[name] for name in TABLE_AXES if name in self.costs}
        object.__setattr__(self, "costs", MappingProxyType(costs))
        object.__setattr__(self, "positions", MappingProxyType(positions))

    @property
    def lists(self) -> validation.Lists:
        """The four lists by name."""
        return {
            "slots": self.slots,
            "rooms": self.rooms,
            "lecturers": self.lecturers,
            "lectures": self.lectures,
        }

    def _pair_count(self) -> int:
        return sum(len(self.lecturers if k.lecturers is None else k.lecturers) for k in self.lectures)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{len(items)} {kind}" for kind, items in self.lists.items())
        return f"<Instance {self.name!r}: {sizes}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Mapping proxies cannot be copied or sent to another process.
        parts = {part.name: getattr(self, part.name) for part in fields(self) if part.init}
        return _rebuild, ({**parts, "costs": dict(self.costs)},)


def _rebuild(parts: dict[str, Any]) -> Instance:
    return Instance(**parts)
