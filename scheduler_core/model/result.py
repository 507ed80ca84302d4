"""What solving returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any, Literal, NamedTuple

import msgspec
from msgspec import Struct

from scheduler_core.errors import InputError
from scheduler_core.model.notes import Note

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
STATUSES: tuple[Status, ...] = ("optimal", "feasible", "infeasible", "unknown")

Goal = Literal["cost", "moves"]
RESULT_VERSION = 2

_CHANGES_OF_VERSION_2 = ("allow_any_slot", "allow_any_room", "make_wish")
_LECTURER = attrgetter("lecturer")


class Placement(NamedTuple):
    """Who gives a lecture, where, and in which slot it starts."""

    lecture: str
    lecturer: str | None
    """None for a lecture with `no_lecturer`."""
    room: str
    slot: str


class Limit(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One limit that stops a set of lectures."""

    kind: str
    message: str
    capacity: int | None = None
    """How many of those lectures it lets through."""
    lecturer: str | None = None
    room: str | None = None
    group: str | None = None
    lecture: str | None = None
    slots: tuple[str, ...] = ()
    rule: int | None = None
    """If it is one of the instance's `rules`: its position, from 0."""


class Change(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One edit of an instance that helps to make it solvable."""

    kind: Literal[
        "open_room",
        "free_lecturer",
        "raise_max_lectures",
        "raise_max_parallel",
        "add_room",
        "allow_lecturer",
        "drop_lecture",
        "allow_any_slot",
        "allow_any_room",
        "make_wish",
    ]
    message: str
    """Changes that differ only in their slot share one."""
    lecturer: str | None = None
    room: str | None = None
    lecture: str | None = None
    slot: str | None = None
    value: int | None = None
    """The new limit; for `make_wish`, the position of the rule in `rules`, from 0."""


class Explanation(Struct, frozen=True, kw_only=True):
    """Why there is no schedule."""

    message: str
    lectures: tuple[str, ...] = ()
    """If infeasible, lectures that cannot all be held; if unknown, those that found no place."""
    limits: tuple[Limit, ...] = ()
    changes: tuple[Change, ...] = ()
    """Edits that together make the instance solvable, verified by solving with them."""
    placeable: int | None = None
    """The most lectures that can be held as things stand, where that is proven."""

    @property
    def advice(self) -> list[str]:
        """The changes in words, each message once."""
        return list(dict.fromkeys(change.message for change in self.changes))


class Partial(Struct, frozen=True, kw_only=True):
    """The fullest timetable found where there is none for all. It keeps every rule but that all be held."""

    schedule: tuple[Placement, ...]
    left_out: tuple[str, ...]
    """Every lecture that is not in it, with or without a `drop_cost`."""
    maximal: bool
    """Whether it is proven that no more fit. Lectures that must be held count before those that may go."""


class Move(Struct, frozen=True, kw_only=True):
    """A lecture that is not where the baseline had it. None stands for new, or for gone."""

    lecture: str
    before: Placement | None
    after: Placement | None


class TableCost(Struct, frozen=True, kw_only=True):
    """What a schedule pays by one cost table, or by `mismatch_cost`, `short_seat_cost` or `drop_cost`."""

    table: str
    cost: int | float


class UnmetWish(Struct, frozen=True, kw_only=True):
    """One set of lectures that does not get what a wish asks."""

    message: str
    lectures: tuple[str, ...]
    breaches: int
    cost: int | float


class WishCost(Struct, frozen=True, kw_only=True):
    """What a schedule pays for one wish."""

    index: int
    """Its position in the instance's `rules`, from 0."""
    rule: str
    wish: str
    """The wish in words."""
    breaches: int
    cost: int | float
    unmet: tuple[UnmetWish, ...] = ()


class Breakdown(Struct, frozen=True, kw_only=True):
    """The objective by table and by wish. The costs add up to it."""

    tables: tuple[TableCost, ...] = ()
    rules: tuple[WishCost, ...] = ()


class Progress(Struct, frozen=True, kw_only=True):
    """The best figures so far of a running solve."""

    seconds: float
    objective: float | None
    bound: float | None


@dataclass(frozen=True, kw_only=True, slots=True)
class TraceStep:
    """One stage of a solve, with the best figures after it."""

    stage: str
    goal: Goal
    """What the figures count: `cost`, or `moves` while a re-plan seeks the fewest."""
    seconds: float = field(compare=False)
    """How long it took. Steps that differ only in this are equal, so that one seed gives one trace."""
    objective: int | float | None
    bound: int | float | None


class Result(Struct, frozen=True, kw_only=True):
    """A checked schedule with a bound on every other, or the reason that there is none."""

    name: str | None = None
    status: Status
    objective: int | float | None = None
    bound: int | float | None = None
    gap: int | float | None = None
    """(objective − bound) / max(|objective|, 1)."""
    gap_per_lecture: int | float | None = None
    """(objective − bound) / number of lectures: the paper's measure."""
    method: str | None = None
    bound_method: str | None = None
    seconds: float | None = None
    schedule: tuple[Placement, ...] | None = None
    explanation: Explanation | None = None
    moves: tuple[Move, ...] | None = None
    """How the schedule differs from the baseline, if one was given."""
    moves_bound: int | None = None
    """No schedule has fewer moves."""
    published_as: str | None = None
    """The name under which the baseline first appeared. Calendar ids stay tied to it."""
    dropped: tuple[str, ...] = ()
    """The lectures with a `drop_cost` that are not in the schedule."""
    breakdown: Breakdown | None = None
    partial: Partial | None = None
    """What fits, if there is no schedule."""
    notes: tuple[Note, ...] = ()
    """What the reader of the instance assumed or warned of. Every proof here rests on those assumptions."""
    trace: tuple[TraceStep, ...] = ()
    """The stages that ran, in the order in which they ended."""

    @property
    def version(self) -> int:
        """The earliest format version whose readers take this result for what it is."""
        if self.explanation and any(one.kind in _CHANGES_OF_VERSION_2 for one in self.explanation.changes):
            return RESULT_VERSION
        rows = [*(self.schedule or ()), *(move.before for move in self.moves or () if move.before)]
        return RESULT_VERSION if self.dropped or None in map(_LECTURER, rows) else 1

    def to_dict(self) -> dict[str, Any]:
        """The JSON form."""
        document = {"version": self.version, **msgspec.structs.asdict(self)}
        document["dropped"] = list(self.dropped)
        document["trace"] = list(map(msgspec.to_builtins, self.trace))
        if self.schedule is not None:
            document["schedule"] = [row._asdict() for row in self.schedule]
        for name in ("explanation", "breakdown", "notes"):
            document[name] = msgspec.json.decode(msgspec.json.encode(document[name]))
        if self.partial:
            document["partial"] = {
                "schedule": [row._asdict() for row in self.partial.schedule],
                "left_out": list(self.partial.left_out),
                "maximal": self.partial.maximal,
            }
        if self.moves is not None:
            document["moves"] = [
                {
                    "lecture": move.lecture,
                    "before": move.before and move.before._asdict(),
                    "after": move.after and move.after._asdict(),
                }
                for move in self.moves
            ]
        return document


def first_name(baseline: object) -> str | None:
    return baseline.published_as or baseline.name if isinstance(baseline, Result) else None


def placements_of(schedule: Result | Iterable[Placement | Mapping[str, str]]) -> list[Placement]:
    """The rows of a result, or of a schedule given as placements or in the JSON form."""
    rows = (schedule.schedule or ()) if isinstance(schedule, Result) else schedule
    try:
        return [row if type(row) is Placement else _placement(row) for row in rows]
    except (KeyError, TypeError):
        raise InputError("each row of a schedule needs a lecture, a lecturer, a room and a slot") from None


def _placement(row: Placement | Mapping[str, str]) -> Placement:
    return (
        Placement(*(row[part] for part in Placement._fields)) if isinstance(row, Mapping) else Placement(*row)
    )
