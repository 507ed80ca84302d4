"""The terms in which every rule beyond the paper speaks to the solvers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from scheduler_core.model.entities import Lecture
from scheduler_core.model.instance import Instance


class Demands:
    """What each lecture needs beyond a lecturer, a room and a slot. It starts out needing nothing."""

    def __init__(self, instance: Instance) -> None:
        count = len(instance.lectures)
        self.length = np.ones(count, dtype=np.int64)
        self.starts = np.ones((count, len(instance.slots)), dtype=bool)
        self.rooms = np.ones((count, len(instance.rooms)), dtype=bool)
        self.companions: list[list[int]] = [[] for _ in range(count)]
        """Attendees that the lecture occupies whoever gives it."""
        self.groups: list[str] = []
        """The names of the attendees that come after the lecturers."""


@dataclass(frozen=True)
class Rule:
    field: str
    """The field of a lecture that states the rule."""
    absent: object
    """That field's value when the rule does not apply."""
    impose: Callable[[Instance, Demands], None]
    describe: Callable[[Lecture], str]
    """The rule in words, for explanations."""

    def binds(self, lecture: Lecture) -> bool:
        return bool(getattr(lecture, self.field) != self.absent)
