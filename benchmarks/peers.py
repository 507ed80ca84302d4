"""What every peer returns, and how CP-SAT is run."""

import time
from collections.abc import Mapping
from typing import NamedTuple

from ortools.sat.python import cp_model

from scheduler_core import Placement

Settings = Mapping[str, bool | int | float | str]
"""Options of a solver, by its own names."""


class Answer(NamedTuple):
    """What a solver had when it stopped."""

    objective: float | None
    bound: float | None
    proven: bool
    trace: tuple[tuple[float, float], ...] = ()
    """The seconds and cost of each better schedule."""
    schedule: tuple[Placement, ...] | None = None


class _Tracer(cp_model.CpSolverSolutionCallback):
    def __init__(self, began: float) -> None:
        super().__init__()
        self._began = began
        self.trace: list[tuple[float, float]] = []

    def on_solution_callback(self) -> None:
        self.trace.append((time.perf_counter() - self._began, self.objective_value))


def run_cp_sat(
    model: cp_model.CpModel, began: float, seconds: float, settings: Settings, seed: int
) -> tuple[Answer, cp_model.CpSolver]:
    """Solve on one thread until `seconds` after `began`, which is when building the model began."""
    solver, tracer = cp_model.CpSolver(), _Tracer(began)
    left = max(0.0, seconds - (time.perf_counter() - began))
    for name, value in {
        "num_workers": 1,
        "random_seed": seed,
        "max_time_in_seconds": left,
        **settings,
    }.items():
        setattr(solver.parameters, name, value)
    status = solver.solve(model, tracer)
    if status == cp_model.MODEL_INVALID:
        raise ValueError(solver.solution_info())
    found = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    objective = solver.objective_value if found else None
    bound = solver.best_objective_bound if found else None
    return Answer(objective, bound, status == cp_model.OPTIMAL, tuple(tracer.trace)), solver
