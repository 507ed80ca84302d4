"""What a running solve shares with other solves of the same instance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from scheduler_core.model.result import Placement, Result

Role = Literal["both", "search", "bound"]


@dataclass(slots=True)
class Exchange:
    """Another thread may read and write it at any time, so a solve that nobody looks at pays nothing."""

    role: Role = "both"
    """What to spend the time on, where that is a choice."""
    offered: tuple[Placement, ...] | None = None
    """A schedule that the checker has passed. The solve takes it up before its next stage."""
    so_far: Callable[[], Result | None] | None = None
    """Set by the solve: gives its checked best, or None if that is as it was at the last call."""
