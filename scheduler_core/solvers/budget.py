"""The time that a solve may take."""

import time
from typing import Protocol


class Cancel(Protocol):
    """Anything that can ask a solve to stop, such as a threading.Event."""

    def is_set(self) -> bool: ...


class OutOfTimeError(Exception):
    """Unwinds a stage whose budget ran out. What it found is already in the Incumbent."""


class Budget:
    def __init__(self, seconds: float, cancel: Cancel | None = None) -> None:
        self.started = time.perf_counter()
        self._deadline = self.started + seconds
        self._cancel = cancel

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self.started

    @property
    def left(self) -> float:
        if self._cancel is not None and self._cancel.is_set():
            return 0.0
        return max(self._deadline - time.perf_counter(), 0.0)

    def check(self) -> None:
        if not self.left:
            raise OutOfTimeError

    def share(self, fraction: float) -> "Budget":
        """A part of what is left, for a stage that must not starve those after it."""
        return Budget(self.left * fraction, self._cancel)
