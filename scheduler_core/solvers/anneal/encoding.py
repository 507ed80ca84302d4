"""Lays an objective out as the arrays of a State, with no lecture placed yet."""

from typing import Any

import numpy as np

from scheduler_core.model.limits import MOST_CELLS
from scheduler_core.solvers.anneal.kernel.state import CLOSED, MAX_MOVED, NOISE_SAMPLES, NONE
from scheduler_core.solvers.anneal.kernel.tasks import NOISE_UNIT
from scheduler_core.solvers.anneal.term_encoding import encode_terms, firsts
from scheduler_core.solvers.objective.costs import Costs
from scheduler_core.solvers.objective.objective import Objective
from scheduler_core.solvers.objective.symmetry import classes_of
from scheduler_core.solvers.problem.problem import Problem

Fields = dict[str, Any]
"""By the names of a State's attributes. Those left out are 0 or empty."""


def encode(objective: Objective, seed: int) -> Fields | None:
    """None if a required lecture has nowhere to go, or no lecture has anywhere."""
    problem, costs = objective.problem, objective.costs
    fields = _time(problem) | _choices(costs) | _prices(costs) | _baseline(costs) | encode_terms(objective)
    placeable = (np.diff(fields["first_start"]) > 0) & (np.diff(fields["first_lane"]) > 0)
    mobile = placeable
    if costs.baseline and costs.baseline.movable is not None:
        mobile = placeable & costs.baseline.movable
    if not (placeable | problem.optional).all() or not mobile.any():
        return None
    lectures, lanes = problem.lectures, len(fields["lane_room"])
    required = np.flatnonzero(~problem.optional)
    absent_cost = np.where(problem.optional, costs.of_leaving_out(), costs.move)
    quantiles = (np.arange(NOISE_SAMPLES) + 0.5) / NOISE_SAMPLES
    moves = int(fields["counted"].sum()) if costs.baseline else 0
    kin = np.zeros(lectures)
    for number, members in enumerate(classes_of(objective)):
        kin[members] = number
    nowhere = ("start", "lane", "room", "best_start", "best_room")
    return {
        **fields,
        **{name: np.full(lectures, NONE) for name in nowhere},
        **{name: np.zeros(lectures) for name in ("moving", "scratch", "best_pair")},
        **{name: np.zeros(lanes + 1) for name in ("lane_seen", "lane_from", "lane_mover", "lane_queue")},
        "mobile": np.flatnonzero(mobile),
        "kin": kin,
        "absent_cost": absent_cost,
        "pair": problem.first_pair[:-1],
        "paid": absent_cost,
        "cost": int(absent_cost.sum()),
        "attending": np.where(problem.attendee_free & (problem.attendee_load > 0)[:, None], NONE, CLOSED),
        "occupant": np.full((lanes, problem.slots), NONE),
        "spare_load": np.where(problem.attendee_load >= lectures, 2 * lectures, problem.attendee_load),
        "running": np.zeros(problem.slots),
        "waiting": np.resize(required, lectures),
        "missing": len(required),
        "moves": moves,
        "broken": max(moves - fields["most_moves"], 0),
        "move": np.zeros((MAX_MOVED, 8)),
        "given": np.zeros((lectures, 4)),
        "best_missing": lectures + 1,
        "weight": np.ones(lectures),
        "barred": np.zeros((lectures, problem.slots)),
        "seed": int(np.random.default_rng(seed).integers(2**62)),
        "noise": -np.log(quantiles) * NOISE_UNIT,
    }


def _time(problem: Problem) -> Fields:
    timing, slots = problem.timing, np.arange(problem.slots)
    day_first, day_last = np.full(timing.days, problem.slots), np.zeros(timing.days, dtype=np.int64)
    np.minimum.at(day_first, timing.day, slots)
    np.maximum.at(day_last, timing.day, slots)
    return {
        **{name: getattr(timing, name) for name in ("shape", "end", "cleared", "day", "block")},
        "slots": problem.slots,
        "day_bit": 1 << np.minimum(slots - day_first[timing.day], 62),
        "day_first": day_first,
        "day_last": day_last,
        "block_first": firsts(np.bincount(timing.block)),
    }


def _choices(costs: Costs) -> Fields:
    problem = costs.problem
    may_start = np.zeros((problem.lectures, problem.slots), dtype=bool)
    may_use = np.zeros((problem.lectures, problem.rooms), dtype=bool)
    for k in range(problem.lectures):
        with_pair, in_room = problem.start_options(k)
        in_room &= with_pair.any(axis=0)
        may_start[k], may_use[k] = in_room.any(axis=0), in_room.any(axis=1)
    fit = np.where(may_use, 0 if costs.lecture_room is None else costs.lecture_room, NONE)
    most_lanes = max(MOST_CELLS // max(problem.lectures, problem.slots) // problem.rooms, 1)
    lane_room = np.arange(problem.rooms).repeat(
        np.minimum(problem.at_once, min(problem.lectures, most_lanes))
    )
    lecture, lane = may_use[:, lane_room].nonzero()
    order = np.lexsort((fit[lecture, lane_room[lane]], lecture))
    cheapest = fit.min(axis=1, where=may_use, initial=np.iinfo(np.int64).max, keepdims=True)
    pair, attendee = problem.crews_of(np.arange(len(problem.pair_lecture)))
    matters = (attendee < problem.lecturers) | problem.binding_attendees[attendee]
    return {
        "optional": problem.optional,
        "may_start": may_start,
        "first_start": firsts(may_start.sum(axis=1)),
        "starts": may_start.nonzero()[1],
        "first_pair": problem.first_pair,
        "first_crew": firsts(np.bincount(pair[matters])),
        "crew": attendee[matters],
        "fit": fit,
        "first_lane": firsts(np.bincount(lecture, minlength=problem.lectures)),
        "lanes": lane[order],
        "cheap_lanes": (fit == cheapest)[:, lane_room].sum(axis=1),
        "lane_room": lane_room,
        "shared": problem.at_once[lane_room] > 1,
        "open_until": problem.open_until,
        "parallel": problem.parallel,
        "lecturers": problem.lecturers,
        "rooms": problem.rooms,
    }


def _prices(costs: Costs) -> Fields:
    fields: Fields = {"pair_cost": costs.pair, "move_cost": costs.move}
    if costs.lecture_start is not None:
        fields["start_cost"] = costs.lecture_start
    for name, table in (("room_cost_until", costs.room_slot), ("attendee_cost_until", costs.attendee_slot)):
        if table.any():
            fields[name] = np.pad(table.cumsum(axis=1), ((0, 0), (1, 0)))
    if costs.full is not None:
        fields |= {"full_values": costs.full.values, "full_least": costs.full_least}
        if costs.full.cells is not None:
            fields["full_cells"] = costs.full.cells
    return fields


def _baseline(costs: Costs) -> Fields:
    if (baseline := costs.baseline) is None:
        return {"most_moves": 0}
    home = dict(zip(("home_pair", "home_start", "home_room"), baseline.placed, strict=True))
    return {**home, "counted": baseline.counted, "most_moves": baseline.most_moves}
