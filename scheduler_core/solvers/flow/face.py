"""The choices that a schedule may make if it is to cost (almost) no more than the circulation.

A schedule is itself a circulation. It meets the bound exactly when it uses no arc of positive reduced
cost and fills every arc of negative reduced cost. So the search need not weigh costs at all: it looks
for any schedule on that face. Sets of slots are integers, one bit a slot.
"""

from dataclasses import dataclass

import numpy as np

from scheduler_core.arrays import Bools, Ints, bit_rows, grouped
from scheduler_core.solvers.flow.min_cost import Flow
from scheduler_core.solvers.flow.network import Layer, Network
from scheduler_core.solvers.objective.costs import Costs


@dataclass(frozen=True)
class Face:
    """The choices that are left to a schedule, and the limits that it must reach.

    Attributes:
        pairs, rooms, starts: What each lecture may choose.
        attendee_open, room_open: The slots that each may use.
        attendee_needed, room_needed: The slots that must not stay empty.
        loads_needed: The lecturers who must give their full load.
        slots_needed: The slots that must run the most lectures allowed.
    """

    pairs: list[list[int]]
    rooms: list[list[int]]
    starts: list[int]
    attendee_open: list[int]
    room_open: list[int]
    attendee_needed: list[int]
    room_needed: list[int]
    loads_needed: list[int]
    slots_needed: int


class Circulation:
    """A cheapest circulation, read as advice for the search."""

    def __init__(self, costs: Costs, network: Network, last_node: Ints, flow: Flow) -> None:
        self._costs, self.network, self._last_node = costs, network, last_node
        reduced = flow.reduced_costs()
        self.reduced = [reduced[network.span(layer)] for layer in Layer]
        fits, arriving = network.layers[Layer.FIT], flow.on_arcs[network.span(Layer.FIT)]
        used = arriving.nonzero()[0]
        used = used[fits.heads[used].argsort(kind="stable")]
        self.room = np.empty_like(last_node)
        self.room[last_node.argsort(kind="stable")] = fits.tails[used].repeat(arriving[used])
        self.pair = flow.on_arcs[network.span(Layer.CAN_GIVE)].nonzero()[0]

    def slacks(self) -> list[float]:
        """Ever wider faces to try after the exact one; the last allows everything."""
        starts = self._costs.lecture_start
        dearer = np.concatenate([*self.reduced, starts.ravel() if self._timed and starts is not None else []])
        dearer = dearer[dearer > 0]
        steps = np.quantile(dearer, [0.003, 0.02, 0.1, 0.4], method="lower").tolist() if len(dearer) else []
        return [*sorted(set(steps)), np.inf]

    @property
    def _timed(self) -> bool:
        return self._costs.lecture_start is not None

    def face(self, slack: float) -> Face:
        """The choices whose reduced cost is at most `slack`. Only the exact face needs anything filled."""
        costs, problem, layers = self._costs, self._costs.problem, self.network.layers
        can_give, load, free, parallel, opened, fit = self.reduced
        fill = slack == 0 and not (problem.length > 1).any()

        def cells(layer: Layer, kept: Bools) -> list[int]:
            arcs = layers[layer]
            owners, slots = (arcs.tails, arcs.heads) if layer is Layer.FREE else (arcs.heads, arcs.tails)
            matrix = np.zeros(
                (problem.attendees if layer is Layer.FREE else problem.rooms, problem.slots), dtype=bool
            )
            matrix[owners[kept], slots[kept]] = True
            return bit_rows(matrix) if kept.any() else [0] * len(matrix)

        pairs = (np.maximum(can_give, load[problem.pair_lecturer]) <= slack).nonzero()[0]
        attendee_open = cells(Layer.FREE, free <= slack)
        if problem.demands:
            # The circulation knows nothing of companions, so its verdict on their hours is worth little.
            priced = bool(costs.attendee_slot.any())
            everyone = bit_rows(problem.attendee_free)
            attendee_open = (
                attendee_open[: problem.lecturers] + everyone[problem.lecturers :] if priced else everyone
            )
        tight = fit <= slack
        fits = layers[Layer.FIT]
        rooms = grouped(fits.heads[tight], fits.tails[tight], int(self._last_node.max()) + 1)
        return Face(
            pairs=grouped(problem.pair_lecture[pairs], pairs, problem.lectures),
            rooms=[rooms[node] for node in self._last_node.tolist()],
            starts=self._starts(slack),
            attendee_open=attendee_open,
            room_open=cells(Layer.OPEN, np.maximum(opened, parallel[layers[Layer.OPEN].tails]) <= slack),
            attendee_needed=cells(Layer.FREE, (free < 0) & fill),
            room_needed=cells(Layer.OPEN, (opened < 0) & fill),
            loads_needed=((load < 0) & fill & (problem.load > 0)).nonzero()[0].tolist(),
            slots_needed=bit_rows(((parallel < 0) & fill)[None])[0],
        )

    def _starts(self, slack: float) -> list[int]:
        problem, by_start = self._costs.problem, self._costs.lecture_start
        if by_start is None:
            everywhere = [(1 << problem.slots) - 1] * problem.lectures
            return bit_rows(problem.demands.starts) if problem.demands else everywhere
        allowed = problem.demands.starts if problem.demands else np.ones(by_start.shape, dtype=bool)
        least = np.where(allowed, by_start, by_start.max()).min(axis=1, keepdims=True)
        return bit_rows(allowed & (by_start - least <= slack))
