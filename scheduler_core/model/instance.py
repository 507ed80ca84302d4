"""A scheduling problem."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from types import MappingProxyType
from typing import Any

import numpy as np

from scheduler_core.errors import InputError, Mistake
from scheduler_core.model import validation
from scheduler_core.model.breaks import break_mistakes, in_time_order
from scheduler_core.model.clock import time_mistakes, time_order
from scheduler_core.model.entities import TABLE_AXES, Break, Lecture, Lecturer, Room, Rule, Slot
from scheduler_core.model.fields import values_in_use
from scheduler_core.model.limits import MOST_PAIRS
from scheduler_core.model.notes import Note
from scheduler_core.model.rule_validation import field_conflicts, rule_mistakes, session_mistakes
from scheduler_core.model.tables import CostTable


@dataclass(frozen=True, kw_only=True, slots=True, repr=False)
class Instance:
    """A scheduling problem: slots, rooms, lecturers, lectures, breaks, rules and costs.

    It is immutable and valid once made, and its slots and breaks are in time order however they were listed.
    Get one from `read_instance`, `from_dict`, `from_arrays` or `generate`.
    """

    slots: tuple[Slot, ...]
    rooms: tuple[Room, ...]
    lecturers: tuple[Lecturer, ...]
    lectures: tuple[Lecture, ...]
    breaks: tuple[Break, ...] = ()
    rules: tuple[Rule, ...] = ()
    name: str | None = None
    timezone: str | None = None
    max_parallel: int | None = None
    mismatch_cost: float = 1
    short_seat_cost: float = 0
    changeover: int = 0
    costs: Mapping[str, CostTable] = field(default_factory=dict, hash=False)
    positions: Mapping[str, Mapping[str, int]] = field(init=False, compare=False)
    """For each of the four lists, where each id stands in it."""
    fields_in_use: frozenset[tuple[str, str]] = field(init=False, compare=False)
    """Each (list, field) that some item does not leave at its default. The others are under `settings`."""
    notes: tuple[Note, ...] = field(default=(), compare=False)
    """What its reader understood and assumed. They are no part of the problem, nor of its files."""

    def __post_init__(self) -> None:
        sizes = {kind: len(items) for kind, items in self.lists.items()}
        if mistakes := list(validation.size_mistakes(sizes)):
            raise InputError(mistakes)
        used = values_in_use(self)
        self._index()
        if mistakes := list(self._mistakes(used)):
            raise InputError(mistakes)
        if ("slots", "start") in used:
            self._sort_slots()
        if self.rules and (mistakes := list(session_mistakes(self))):
            raise InputError(mistakes)
        if self.breaks:
            object.__setattr__(self, "breaks", in_time_order(self))
        costs = {name: self.costs[name] for name in TABLE_AXES if name in self.costs}
        object.__setattr__(self, "costs", MappingProxyType(costs))
        object.__setattr__(self, "fields_in_use", frozenset(used))

    def _index(self) -> None:
        positions = {
            kind: MappingProxyType({item.id: index for index, item in enumerate(items)})
            for kind, items in self.lists.items()
        }
        object.__setattr__(self, "positions", MappingProxyType(positions))

    def _mistakes(self, used: validation.Values) -> Iterator[Mistake]:
        lists = self.lists
        yield from validation.id_mistakes(lists, self.positions, used)
        wrong_times = list(time_mistakes(self.slots, self.timezone))
        yield from wrong_times
        yield from validation.table_mistakes(self.costs, lists)
        if wrong_numbers := list(validation.number_mistakes(used)):
            yield from wrong_numbers
            return  # the checks below reckon with these numbers
        yield from field_conflicts(self, used)
        if self.breaks and not wrong_times:
            yield from break_mistakes(self)
        if self.rules:
            yield from rule_mistakes(self, self.positions)
        if len(self.lectures) * len(self.lecturers) > MOST_PAIRS and self._pair_count() > MOST_PAIRS:
            cause = (
                f"{self._pair_count():,} pairs of a lecture and a possible lecturer are more than "
                f"the limit of {MOST_PAIRS:,}; list each lecture's lecturers"
            )
            yield Mistake(cause, ("lectures",))

    def _sort_slots(self) -> None:
        order = time_order(self.slots, self.timezone)
        if order == sorted(order):
            return
        costs = dict(self.costs)
        for name, table in self.costs.items():
            if "slots" in TABLE_AXES[name]:
                costs[name] = table.rearranged(TABLE_AXES[name].index("slots"), np.array(order))
        object.__setattr__(self, "slots", tuple(self.slots[t] for t in order))
        object.__setattr__(self, "costs", costs)
        self._index()

    @property
    def lists(self) -> validation.Lists:
        """The four lists by name."""
        return {
            "slots": self.slots,
            "rooms": self.rooms,
            "lecturers": self.lecturers,
            "lectures": self.lectures,
        }

    def with_notes(self, notes: Iterable[Note]) -> "Instance":
        """The same problem with these notes. It is not checked again."""
        twin = object.__new__(Instance)
        for part in fields(self):
            object.__setattr__(twin, part.name, getattr(self, part.name))
        object.__setattr__(twin, "notes", tuple(notes))
        return twin

    def _pair_count(self) -> int:
        given = (lecture.lecturers for lecture in self.lectures if not lecture.no_lecturer)
        return sum(len(self.lecturers if names is None else names) for names in given)

    def __repr__(self) -> str:
        sizes = ", ".join(f"{len(items)} {kind}" for kind, items in self.lists.items())
        return f"<Instance {self.name!r}: {sizes}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Mapping proxies cannot be copied or sent to another process.
        parts = {part.name: getattr(self, part.name) for part in fields(self) if part.init}
        return _rebuild, ({**parts, "costs": dict(self.costs)},)


def _rebuild(parts: dict[str, Any]) -> Instance:
    return Instance(**parts)
