"""Records which stages of a solve ran, for how long, and where each left the cost and the bound."""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

from scheduler_core.model.result import Goal, TraceStep
from scheduler_core.solvers.budget import Budget, OutOfTimeError
from scheduler_core.solvers.driver.outcome import Figures, Recorder
from scheduler_core.solvers.objective.incumbent import Incumbent


class Trace:
    """Its clock is the budget's, which stands still while the search is compiled."""

    def __init__(self, budget: Budget, recorder: Recorder) -> None:
        self.steps: list[TraceStep] = []
        self._budget, self._recorder = budget, recorder
        self._recorded_seconds = 0.0

    @contextmanager
    def step(self, stage: str, figures: Callable[[], Figures], goal: Goal = "cost") -> Iterator[None]:
        """Records this block, with the figures as they are after it, even if its time runs out."""
        started = self._unrecorded_seconds()
        try:
            yield
        except OutOfTimeError:
            self._add(stage, goal, started, figures())
            raise
        self._add(stage, goal, started, figures())

    def stage(self, name: str, best: Incumbent) -> AbstractContextManager[None]:
        """A step that works on an incumbent."""
        if best.costs.move:
            return self.step(name, lambda: (_count(best.cost), _count(best.bound)), "moves")
        return self.step(name, lambda: self._recorder.figures(best))

    def _unrecorded_seconds(self) -> float:
        """On this clock, a stage that runs another is not charged for it."""
        return self._budget.elapsed - self._recorded_seconds

    def _add(self, stage: str, goal: Goal, started: float, figures: Figures) -> None:
        seconds = max(self._unrecorded_seconds() - started, 0.0)
        self._recorded_seconds += seconds
        objective, bound = figures
        self.steps.append(
            TraceStep(stage=stage, goal=goal, seconds=round(seconds, 6), objective=objective, bound=bound)
        )


def _count(moves: float) -> int | None:
    return None if moves == math.inf else int(moves)
