"""A published schedule that re-planning is to change as little as possible."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from scheduler_core.errors import InputError
from scheduler_core.model.result import Move, Placement
from scheduler_core.solvers.problem import Columns, Problem
from scheduler_core.wording import quoted


def by_lecture(rows: Iterable[Placement]) -> dict[str, Placement]:
    published: dict[str, Placement] = {}
    for row in rows:
        if published.setdefault(row.lecture, row) is not row:
            raise InputError(f"the baseline holds lecture {quoted(row.lecture)} twice")
    return published


def as_columns(problem: Problem, published: Mapping[str, Placement]) -> Columns:
    """The pair is -1 for a lecture that is new or cannot stay; a slot or room that is gone is -1 too."""
    positions, nowhere = problem.instance.positions, Placement("", "", "", "")
    rows = [published.get(lecture.id, nowhere) for lecture in problem.instance.lectures]
    lecturer, slot, room = (
        np.array([positions[f"{field}s"].get(getattr(row, field), -1) for row in rows], dtype=np.int64)
        for field in ("lecturer", "slot", "room")
    )
    pair = problem.pair_index(np.arange(problem.lectures), lecturer)
    pair[(lecturer < 0) | (slot < 0) | (room < 0)] = -1
    for k in np.flatnonzero(pair >= 0).tolist():
        i, t, crew = room[k], slot[k], list(problem.crews[pair[k]])
        span, demands = slice(t, t + problem.length[k]), problem.demands
        allowed = not demands or (demands.starts[k, t] and demands.rooms[k, i])
        there = problem.attendee_free[crew, span].all() and problem.attendee_load[crew].all()
        if not (allowed and there and problem.room_open[i, span].all()):
            pair[k] = -1
    return Columns(pair, slot, room)


def moves(published: Mapping[str, Placement], schedule: Sequence[Placement]) -> tuple[Move, ...]:
    held = {row.lecture for row in schedule}
    changed = [
        Move(lecture=row.lecture, before=published.get(row.lecture), after=row)
        for row in schedule
        if published.get(row.lecture) != row
    ]
    gone = [Move(lecture=name, before=row, after=None) for name, row in published.items() if name not in held]
    return (*changed, *gone)
