"""What the checker returns."""

from msgspec import Struct

from scheduler_core.model.result import Breakdown


class Violation(Struct, frozen=True):
    """One broken rule, or one untrue figure of a result."""

    rule: str
    message: str
    lectures: tuple[str, ...] = ()


class Verdict(Struct, frozen=True):
    """What the checker found."""

    violations: tuple[Violation, ...]
    cost: float | None
    """None when a rule of the timetable is broken. An int only if it is whole and no float can hold it."""
    breakdown: Breakdown | None = None
    """The cost by table and by wish; None with the cost."""
    dropped: tuple[str, ...] = ()
    """The lectures with a `drop_cost` that the schedule leaves out."""

    @property
    def valid(self) -> bool:
        """Whether nothing is broken or untrue. Wishes that are not met only cost."""
        return not self.violations
