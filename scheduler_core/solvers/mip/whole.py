"""Solves the MIP of the whole problem, with its rooms or with only a count of them."""

import math
from contextlib import suppress

import highspy
import numpy as np
from scipy import sparse

from scheduler_core.arrays import Floats
from scheduler_core.solvers.budget import Budget, OutOfTimeError
from scheduler_core.solvers.flow.assignments import with_rooms
from scheduler_core.solvers.lp.highs import Solver, affordable_entries
from scheduler_core.solvers.mip.allocation import allocation, limits_on_rooms
from scheduler_core.solvers.mip.formulation import Formulation, Rooms
from scheduler_core.solvers.mip.program import Program, TooLargeError
from scheduler_core.solvers.mip.sessions import SessionMip
from scheduler_core.solvers.objective.incumbent import Incumbent
from scheduler_core.solvers.problem.features import Feature

_HEURISTICS = ("feasibility_jump", "rins", "rens", "root_reduced_cost")
_ALLOCATION_SHARE = 0.1


def solve_whole(best: Incumbent, budget: Budget, seed: int, most_entries: float, nodes: int | None) -> bool:
    """False, with nothing done, if the MIP is too large."""
    mip = _formulate(best, Rooms.EXACT, budget, int(min(affordable_entries(budget), most_entries)))
    if mip:
        _solve(best, mip, budget, seed, nodes=nodes)
    return mip is not None


def solve_timing(best: Incumbent, budget: Budget, seed: int, size_seconds: float = 0) -> bool:
    """A bound from the MIP without rooms, and schedules where rooms can be found for its solutions.

    The MIP may be as large as `size_seconds` afford, even if the budget is shorter.
    """
    wishes = Feature.WISHES in best.objective.features
    of_rooms = _bound_on_rooms(best, budget.share(_ALLOCATION_SHARE), seed) if wishes else 0
    if best.settled:
        return True
    entries = max(affordable_entries(budget), affordable_entries(Budget(size_seconds)))
    mip = _formulate(best, Rooms.COUNTED if wishes else Rooms.GRADED, budget, entries)
    if mip:
        _solve(best, mip, budget, seed, bound_only=wishes and best.schedule is not None, besides=of_rooms)
    return mip is not None


def _bound_on_rooms(best: Incumbent, budget: Budget, seed: int) -> float:
    """Proves and returns a bound on the costs that the MIP without rooms leaves out."""
    if limits_on_rooms(best.objective):
        with suppress(TooLargeError, OutOfTimeError):
            return _bound_by(
                best, allocation(best.objective, affordable_entries(budget), budget), budget, seed
            )
    return 0


def solve_sessions(best: Incumbent, budget: Budget, seed: int) -> None:
    """A bound from the MIP that gives sessions to tracks."""
    with suppress(TooLargeError, OutOfTimeError):
        _bound_by(best, SessionMip(best.objective, affordable_entries(budget), budget).program, budget, seed)


def _bound_by(best: Incumbent, program: Program, budget: Budget, seed: int) -> float:
    """Proves and returns what can be proven of a relaxation's optimum."""
    if not program.size:
        return 0
    bounds: list[float] = [0]
    cost = np.minimum(program.cost, best.cost + 1)
    solver = Solver(cost.max(), seed)
    pass_program(solver, program, cost / solver.divisor)
    with suppress(OutOfTimeError):
        solver.run_mip(budget, lambda _: None, bounds.append)
    if bound := max(bounds):
        best.prove(bound, "mip")
    return bound


def _formulate(best: Incumbent, rooms: Rooms, budget: Budget, most_entries: int) -> Formulation | None:
    with suppress(TooLargeError, OutOfTimeError):
        return Formulation(best.objective, rooms, most_entries, budget)
    return None


def _solve(
    best: Incumbent,
    mip: Formulation,
    budget: Budget,
    seed: int,
    *,
    nodes: int | None = None,
    bound_only: bool = False,
    besides: float = 0,
) -> None:
    """Look for schedules cheaper than the best, and prove what can be proven in the time or nodes.

    Every schedule is known to pay `besides` on top of what the MIP charges.
    """
    program = mip.program
    if not program.size:  # HiGHS calls an empty model solved, whatever its rows ask
        best.prove(math.inf, "mip")
        return
    while not best.settled:
        before = best.cost
        # Cutting costs down only relaxes, and keeps HiGHS's tolerances from showing.
        cost = np.minimum(program.cost, before + 1)
        solver = Solver(cost.max(), seed)
        pass_program(solver, program, cost / solver.divisor)
        solver.set(presolve="on", objective_target=(best.bound - besides + 0.5) / solver.divisor)
        if best.schedule:
            solver.set(objective_bound=(before - besides - 0.5) / solver.divisor + solver.tolerance)
        if nodes is not None:
            solver.set(mip_max_nodes=nodes)
        if bound_only:
            solver.set(
                mip_heuristic_effort=0.0, **{f"mip_heuristic_run_{name}": False for name in _HEURISTICS}
            )
        if best.costs.full is not None:
            solver.disable_strong_branching()
        _run(best, mip, solver, budget, besides)
        if solver.divisor == 1 or best.cost >= before / 2:
            return


def _run(best: Incumbent, mip: Formulation, solver: Solver, budget: Budget, besides: float) -> None:
    cutoff = best.cost

    def offer(values: Floats) -> None:
        schedule = mip.decode(values)
        if mip.rooms is Rooms.EXACT:
            best.offer(schedule)
        elif roomed := with_rooms(best.costs, schedule):
            best.offer(roomed)

    def prove(bound: float) -> None:
        best.prove(min(bound + besides, cutoff), "mip")  # HiGHS has looked at nothing beyond the cutoff

    with suppress(OutOfTimeError):
        solver.run_mip(budget, offer, prove)


def pass_program(solver: Solver, program: Program, cost: Floats) -> None:
    """Give HiGHS a program's variables and rows, with this cost."""
    sums = [rows.sums for rows in program.rows]
    first = np.cumsum([0, *(part.size for part in sums)])
    row = np.concatenate([part.row + offset for part, offset in zip(sums, first, strict=False)])
    variable = np.concatenate([part.variable for part in sums])
    factor = np.concatenate([part.factor for part in sums])
    matrix = sparse.csc_array((factor, (row, variable)), shape=(first[-1], program.size))
    matrix.eliminate_zeros()
    upper = -np.concatenate([part.constant for part in sums])
    equal = np.repeat([rows.equal for rows in program.rows], np.diff(first))
    integer = program.integer
    if not integer.any():  # or HiGHS would solve it as an LP, and report no dual bound
        integer[:] = True
    solver.highs.passModel(
        program.size,
        len(upper),
        matrix.nnz,
        int(highspy.MatrixFormat.kColwise),
        int(highspy.ObjSense.kMinimize),
        0.0,
        cost,
        np.zeros(program.size),
        program.upper,
        np.where(equal, upper, -np.inf),
        upper,
        matrix.indptr.astype(np.int32),
        matrix.indices.astype(np.int32),
        matrix.data,
        integer.astype(np.int32),
    )
