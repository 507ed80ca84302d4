"""The one place that runs HiGHS."""

import math
import threading
from collections.abc import Callable

import highspy
import numpy as np

from scheduler_core.arrays import Floats
from scheduler_core.solvers.budget import Budget, OutOfTimeError
from scheduler_core.solvers.lp.threads import THREAD_NAME

Status = highspy.HighsModelStatus

# HiGHS's tolerances are absolute, and suit costs up to about this size.
_LARGEST_COEFFICIENT = 2.0**23
# Its presolve and first LP ignore the clock for long stretches; a model must be small enough for them.
_ENTRIES_A_SECOND = 15_000
_FEWEST_ENTRIES, _MAX_ENTRIES = 20_000, 4_000_000
_POLL_SECONDS = 0.05
_SECONDS_TO_STOP = 0.3
_WITH_A_BOUND = (Status.kOptimal, Status.kSolutionLimit, Status.kTimeLimit, Status.kInterrupt)


def affordable_entries(budget: Budget) -> int:
    """How many entries a MIP's matrix may have if it is to keep to the budget."""
    return int(min(max(_ENTRIES_A_SECOND * budget.left, _FEWEST_ENTRIES), _MAX_ENTRIES))


class Solver:
    """A silent HiGHS on one thread, for costs up to `dearest`."""

    def __init__(self, dearest: float, seed: int) -> None:
        self.divisor = 2.0 ** max(math.ceil(math.log2(max(dearest, 1) / _LARGEST_COEFFICIENT)), 0)
        """Units of cost to one unit of HiGHS's objective."""
        self.highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self.set(output_flag=False, threads=1, random_seed=seed)

    def set(self, **options: bool | int | float | str) -> None:
        for name, value in options.items():
            if self.highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS refuses {name}={value!r}")

    @property
    def tolerance(self) -> float:
        """How far its bound may be too high: HiGHS prunes, and prices each column, with some slack."""
        return 1e-5 + 1e-7 * self.highs.getNumCol()

    def disable_strong_branching(self) -> None:
        """Where the LP is far from whole, cuts and strong branching cost several times what they save."""
        self.set(mip_allow_restart=False, mip_pscost_minreliable=0, mip_allow_cut_separation_at_nodes=False)

    def run(self, budget: Budget, meanwhile: Callable[[], None] = lambda: None) -> Status:
        """Solve in a thread of its own, so that this one can keep time, report and take signals.

        HiGHS looks at its clock and its interrupts only now and then. If it does not stop when asked,
        it is left to end by itself, and this solver must not be touched again.
        """
        budget.check()
        self.set(time_limit=self.highs.getRunTime() + budget.left)
        self.highs.HandleUserInterrupt = True
        thread = threading.Thread(target=self.highs.run, name=THREAD_NAME)
        thread.start()
        try:
            while thread.is_alive() and budget.left:
                thread.join(min(_POLL_SECONDS, budget.left))
                meanwhile()
        finally:
            if thread.is_alive():
                self.highs.cancelSolve()  # type: ignore[no-untyped-call]
                thread.join(_SECONDS_TO_STOP)
        if thread.is_alive():
            raise OutOfTimeError
        return self.highs.getModelStatus()

    def run_mip(
        self, budget: Budget, on_solution: Callable[[Floats], None], on_bound: Callable[[float], None]
    ) -> None:
        """Pass on solutions and bounds while HiGHS runs, in this thread.

        A bound is in whole units, and infinite if there is no solution. It is only ever HiGHS's dual bound,
        so a limit on time or nodes cannot pass for a proof.
        """
        solutions: list[Floats] = []
        bounds, tolerance = [-math.inf], self.tolerance

        def keep_solution(event: highspy.HighsCallbackEvent) -> None:
            solutions.append(np.array(event.data_out.mip_solution))

        def keep_bound(event: highspy.HighsCallbackEvent) -> None:
            bounds[0] = event.data_out.mip_dual_bound

        def pass_on() -> None:
            bound = bounds[0]  # read first: it may rest on a solution, which is then in the list
            while solutions:
                on_solution(solutions.pop(0))
            if math.isfinite(bound):
                on_bound(math.ceil((bound - tolerance - 1e-12 * abs(bound)) * self.divisor))

        self.set(mip_rel_gap=0.0, mip_abs_gap=max(0.99 / self.divisor, 1e-7))
        self.highs.cbMipImprovingSolution.subscribe(keep_solution)
        self.highs.cbMipInterrupt.subscribe(keep_bound)
        try:
            status, info = self.run(budget, pass_on), self.highs.getInfo()
            if info.primal_solution_status == highspy.kSolutionStatusFeasible:
                solutions.append(np.array(self.highs.getSolution().col_value))
            if status in _WITH_A_BOUND:
                bounds[0] = info.mip_dual_bound
        finally:
            pass_on()
        if status == Status.kInfeasible:
            on_bound(math.inf)
