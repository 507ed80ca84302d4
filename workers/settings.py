"""How a worker behaves. Each setting is also the variable SEMINARQ_<NAME>."""

import os
from dataclasses import dataclass, fields
from typing import Self

from scheduler_core.errors import InputError
from scheduler_core.wording import quoted

_RANGES = {"lease": (1, 3600), "drain": (0, 10**6), "memory_limit": (0, 10**8), "max_attempts": (1, 100)}


@dataclass(frozen=True, kw_only=True)
class WorkerSettings:
    """A worker's limits and timings. Raises InputError if one is out of range."""

    lease: float = 15
    """Seconds of silence after which a worker's jobs go to another."""
    drain: float = 20
    """Seconds that running jobs get to finish after SIGTERM."""
    memory_limit: float = 4096
    """Megabytes for each solving process; 0 for no limit."""
    max_attempts: float = 3

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            if not least <= getattr(self, name) <= most:
                raise InputError(f"{name.replace('_', ' ')} must be from {least} to {most:,}")

    @property
    def heartbeat_interval(self) -> float:
        """Seconds between heartbeats, renewals and looks for a cancellation."""
        return min(0.5, self.lease / 6)

    @classmethod
    def from_environment(cls) -> Self:
        """The settings that the SEMINARQ_ variables give, with defaults for the rest."""
        given = {}
        for setting in fields(cls):
            variable = f"SEMINARQ_{setting.name.upper()}"
            if text := os.environ.get(variable):
                try:
                    given[setting.name] = float(text)
                except ValueError:
                    raise InputError(f"{variable} must be a number, not {quoted(text)}") from None
        return cls(**given)
