"""The methods, each a sequence of stages that stops the moment the bound meets the best schedule."""

import math
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from scheduler_core.arrays import Floats
from scheduler_core.model.result import Explanation
from scheduler_core.solvers.budget import Budget, OutOfTimeError
from scheduler_core.solvers.cycles import split_cycles
from scheduler_core.solvers.flows import QUICK_SECONDS, Flow, cheapest_flow, fits_in, likely_seconds
from scheduler_core.solvers.incumbent import Incumbent
from scheduler_core.solvers.infeasibility.crowding import explain_crowding
from scheduler_core.solvers.network import Layer, Network, closed_network, open_network
from scheduler_core.solvers.problem import Columns
from scheduler_core.solvers.search.board import Board
from scheduler_core.solvers.search.ejection import EjectionSearch
from scheduler_core.solvers.search.face import Guide

if TYPE_CHECKING:
    from scheduler_core.solvers.highs.pricing import Pricer

_STEPS_A_LECTURE = 12


class Pipeline:
    """Any stage may raise OutOfTimeError; `best` then holds all that was found.

    HiGHS and SciPy are imported by the stages that use them, which most solves never reach.
    """

    def __init__(self, best: Incumbent, budget: Budget, seed: int) -> None:
        self.best, self.budget, self.seed = best, budget, seed
        self.costs, self.problem = best.costs, best.costs.problem
        self.crowding: Explanation | None = None
        self._circulation: tuple[Network, Guide] | None = None
        self._search: EjectionSearch | None = None

    @property
    def flow_is_exact(self) -> bool:
        return self.cycles_apply and self.costs.lecture_room is None

    @property
    def cycles_apply(self) -> bool:
        costs, problem = self.costs, self.problem
        return not (problem.demands or problem.baseline or costs.full or costs.lecture_start is not None)

    def flow(self) -> None:
        network = open_network(self.costs)
        if flow := self._route(network, "flow"):
            self._take_paths(network, flow)

    def cycles(self) -> None:
        network, _ = closed_network(self.costs, merge_alike=False)
        if not self._is_quick(network):
            self.flow()
        if self.best.bound < math.inf and (flow := self._route(network, "circulation")):
            self.best.offer(split_cycles(self.costs, network, flow.on_arcs))

    def exact(self) -> None:
        from scheduler_core.solvers.highs.integer import solve_whole

        self.flow()
        self._count()
        if self.best.bound < math.inf and not solve_whole(self.best, self._pricer, self.budget, self.seed):
            self.auto()

    def auto(self) -> None:
        self.search()
        self.prove()

    def replan(self) -> None:
        """`auto` for when moves are the only cost."""
        self.search()
        if not self.best.settled:
            from scheduler_core.solvers.highs.replanning import Replanner

            replanner = Replanner(self.best, self._pricer, self.budget.share(0.7), self._random)
            with suppress(OutOfTimeError):
                replanner.run(self._complete)
            if self.best.cost == replanner.unavoidable:
                self.problem.movable = replanner.troubled
        self.prove()

    def search(self) -> None:
        """The stages that need no HiGHS."""
        if self.flow_is_exact:
            self.flow()
            return
        self._circulate()
        if not self.best.settled and self._circulation:
            self._repair(self._circulation[1])
        self._count()

    def prove(self) -> None:
        """Close the gap that is left, or find the schedule that the search did not."""
        best, budget = self.best, self.budget
        if best.settled:
            return
        from scheduler_core.solvers.highs import branching, integer, linear, neighbourhoods

        if best.schedule and not (self.problem.demands or self.problem.baseline):
            from scheduler_core.solvers.search.assignments import polish

            with suppress(OutOfTimeError):
                polish(best, best.schedule, budget.share(0.2), self._random)
        if best.schedule is None:
            self._keep_searching(budget.share(0.3), rounds=4)
        if best.settled:
            return
        relaxation = linear.Relaxation(best, self._pricer, self._circulation_prices())
        relaxation.tighten(budget.share(0.4), self.seed)
        branching.branch(best, self._pricer, relaxation.valuation, budget)
        if integer.close_gap(best, self._pricer, relaxation, budget, self.seed):
            return
        if best.schedule is None:
            self._keep_searching(budget, rounds=2**62)
        if best.schedule:
            neighbourhoods.improve(best, self._pricer, relaxation.valuation, budget, self._random)

    def lp_bound(self) -> tuple[float, bool]:
        """The LP's value in units, not rounded up, and whether the LP was solved to the end."""
        from scheduler_core.solvers.highs.linear import Relaxation

        scratch = Incumbent(self.costs)
        assert self.best.schedule is not None
        scratch.offer(self.best.schedule)
        relaxation = Relaxation(scratch, self._pricer, self._circulation_prices())
        relaxation.tighten(self.budget, self.seed, to_optimum=True)
        valuation = relaxation.valuation
        whole = valuation.bound()
        return whole if valuation.value >= whole - valuation.round_off else round(
            valuation.value, 9
        ), relaxation.solved

    @cached_property
    def _random(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    @cached_property
    def _pricer(self) -> "Pricer":
        from scheduler_core.solvers.highs.pricing import Pricer

        return Pricer(self.costs, self.budget, self._random)

    def _is_quick(self, network: Network) -> bool:
        """If not, it pays to get a first schedule from the plain flow beforehand."""
        return likely_seconds(len(network.tails), self.problem.lectures) < QUICK_SECONDS

    def _route(self, network: Network, name: str) -> Flow | None:
        if not fits_in(self.budget, len(network.tails), self.problem.lectures):
            raise OutOfTimeError
        flow = cheapest_flow(network)
        self.best.prove(flow.cost if flow else math.inf, name)
        return flow

    def _take_paths(self, network: Network, flow: Flow) -> None:
        if not self.problem.demands:
            self.best.offer(network.paths(flow.on_arcs))

    def _count(self) -> None:
        """Where the rules leave it open whether there is a schedule, try to settle it by counting."""
        if self.problem.demands and self.best.schedule is None and not self.crowding:
            self.crowding = explain_crowding(self.problem, self.budget)
            if self.crowding:
                self.best.prove(math.inf, "counting")

    def _circulate(self) -> None:
        network, last_node = closed_network(self.costs, merge_alike=True)
        if not self._is_quick(network):
            self.flow()
        if self.best.settled:
            return
        with suppress(OutOfTimeError):
            if flow := self._route(network, "circulation"):
                self._take_paths(network, flow)
                self._circulation = network, Guide(self.costs, network, last_node, flow)

    def _repair(self, guide: Guide) -> None:
        best, problem = self.best, self.problem
        if best.schedule and (self.costs.full is not None or problem.most_moves < problem.lectures):
            return  # the circulation saw too little of the problem to guide a search
        board = Board(problem, guide.pair.tolist(), guide.room.tolist())
        if problem.baseline:
            board.restore(problem.baseline)
        self._search = search = EjectionSearch(problem, board, self.seed)
        steps = _STEPS_A_LECTURE * problem.lectures + 100
        try:
            if search.run(guide.face(0), steps, self.budget, best.offer):
                return
            for slack in guide.slacks():
                if search.run(guide.face(slack), steps // 4, self.budget, best.offer):
                    return
        finally:
            best.unplaced = search.fewest_unplaced

    def _complete(self, partial: Columns) -> None:
        """Seek places for the lectures whose pair is -1."""
        if self._circulation:
            guide = self._circulation[1]
            board = Board(self.problem, guide.pair.tolist(), guide.room.tolist())
            board.restore(partial)
            search = EjectionSearch(self.problem, board, self.seed)
            search.run(guide.face(math.inf), self.problem.lectures, self.budget, self.best.offer)

    def _keep_searching(self, budget: Budget, rounds: int) -> None:
        if self._search and self._circulation:
            with suppress(OutOfTimeError):
                steps = rounds * _STEPS_A_LECTURE * self.problem.lectures
                self._search.run(self._circulation[1].face(math.inf), steps, budget, self.best.offer)
            self.best.unplaced = self._search.fewest_unplaced

    def _circulation_prices(self) -> Floats | None:
        if self._circulation is None:
            return None
        network, guide = self._circulation
        resources = self._pricer.resources
        prices = np.zeros(resources.count)
        by_kind = resources.by_kind(prices)
        free, opened = network.layers[Layer.FREE], network.layers[Layer.OPEN]
        by_kind.attendee_slot[free.tails, free.heads] = np.maximum(-guide.reduced[Layer.FREE], 0)
        by_kind.room_slot[opened.heads, opened.tails] = np.maximum(-guide.reduced[Layer.OPEN], 0)
        load, parallel = (np.maximum(-guide.reduced[layer], 0) for layer in (Layer.LOAD, Layer.PARALLEL))
        # The model leaves out a limit that others make idle; its price passes to them.
        idle = self._pricer.resources.by_kind(~resources.limited * 1.0)
        lecturers = self.problem.lecturers
        by_kind.load[:lecturers] = load * (1 - idle.load[:lecturers])
        by_kind.attendee_slot[:lecturers] += (load * idle.load[:lecturers])[:, None]
        by_kind.parallel[:] = parallel * (1 - idle.parallel)
        by_kind.room_slot[:] += parallel * idle.parallel
        return prices
