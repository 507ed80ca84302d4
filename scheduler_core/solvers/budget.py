"""The time that a solve may take."""

import math
import time
from typing import Protocol


class Cancel(Protocol):
    """Anything that can ask a solve to stop, such as a threading.Event."""

    def is_set(self) -> bool: ...


class OutOfTimeError(Exception):
    """Unwinds a stage whose budget ran out. What it found is already in the Incumbent."""


class Budget:
    """Seconds from now, cut short by `cancel`."""

    def __init__(self, seconds: float, cancel: Cancel | None = None, whole: "Budget | None" = None) -> None:
        self.started = time.perf_counter()
        self._deadline = self.started + seconds
        self._cancel, self._whole = cancel, whole

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def cancelled(self) -> bool:
        return self._cancel is not None and self._cancel.is_set()

    @property
    def left(self) -> float:
        if self.cancelled:
            return 0.0
        return max(self._deadline - time.perf_counter(), 0.0)

    def check(self) -> None:
        if not self.left:
            raise OutOfTimeError

    def share(self, fraction: float, most_seconds: float = math.inf) -> "Budget":
        """A part of what is left, for a stage that must not starve those after it."""
        return Budget(min(self.left * fraction, most_seconds), self._cancel, self)

    def refund(self, seconds: float) -> None:
        """Take time that was not spent on solving off the clock."""
        self.started += seconds
        self._deadline += seconds
        if self._whole:
            self._whole.refund(seconds)
