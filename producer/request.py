"""What is asked for, however it is asked. Flags and HTTP parameters are made from the options here."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from msgspec import Meta, Struct

from producer.limits import DEFAULT_RETENTION_DAYS, LONGEST_LABEL, LONGEST_RETENTION_DAYS, MOST_RACERS
from scheduler_core.errors import InputError
from scheduler_core.formats.options import Reading
from scheduler_core.model.limits import LONGEST_TIME_LIMIT
from scheduler_core.model.options import BOUNDS, DEFAULT_TIME_LIMIT, LARGEST_SEED, METHODS, Options
from scheduler_core.model.result import Placement, Result
from scheduler_core.wording import quoted, unknown
from workers.jobs import PRIORITIES, Value

if TYPE_CHECKING:
    from scheduler_core.model.instance import Instance

Schedule = Result | Iterable[Placement | Mapping[str, str]]
Seconds = Annotated[float, Meta(gt=0, le=LONGEST_TIME_LIMIT)]

_RETENTION_VARIABLE = "SEMINARQ_RETENTION_DAYS"


def one_of(choices: Iterable[str], description: str) -> Meta:
    """The annotation of an option that takes one of these words."""
    return Meta(description=description, extra_json_schema={"enum": list(choices)})


class Solving(Options, frozen=True, kw_only=True):
    """How each instance is solved."""

    method: Annotated[str, one_of(METHODS, "auto picks by the costs.")] = "auto"
    bound: Annotated[str, one_of(BOUNDS, "lp is the paper's LP bound.")] = "auto"
    time_limit: Annotated[
        Seconds, Meta(description="For each instance, in seconds.", extra={"metavar": "SECONDS"})
    ] = DEFAULT_TIME_LIMIT
    seed: Annotated[int, Meta(ge=0, le=LARGEST_SEED, description="The same seed gives the same result.")] = 0


class Queueing(Struct, frozen=True, kw_only=True):
    """How a batch is queued and kept."""

    name: Annotated[str, Meta(max_length=LONGEST_LABEL, description="A label for the batch.")] = ""
    priority: Annotated[str, one_of(PRIORITIES, "Higher ones overtake.")] = "normal"
    race: Annotated[
        int,
        Meta(
            ge=1, le=MOST_RACERS, description="Give each job to N processes at once.", extra={"metavar": "N"}
        ),
    ] = 1
    cache: Annotated[bool, Meta(description="Reuse proven results of identical jobs.")] = True
    retention_days: Annotated[
        Annotated[float, Meta(ge=0, le=LONGEST_RETENTION_DAYS)] | None,
        Meta(
            description="Keep the batch this long after its last job; 0 for ever.",
            extra={"envvar": _RETENTION_VARIABLE, "default": DEFAULT_RETENTION_DAYS},
        ),
    ] = None

    def __post_init__(self) -> None:
        if not isinstance(self.race, Integral) or not 1 <= self.race <= MOST_RACERS:
            raise InputError(f"race must be a whole number from 1 to {MOST_RACERS}, not {quoted(self.race)}")
        if self.priority not in PRIORITIES:
            raise InputError(unknown("priority", str(self.priority), PRIORITIES))
        if self.retention_days is not None:
            self.days_kept()

    def days_kept(self) -> float:
        """The retention that was given, or else the environment's. Raises InputError if it is none."""
        given: str | float | None = self.retention_days
        if given is None:
            given = os.environ.get(_RETENTION_VARIABLE) or DEFAULT_RETENTION_DAYS
        try:
            days = float(given)
        except ValueError:
            days = -1
        if not 0 <= days <= LONGEST_RETENTION_DAYS:
            raise InputError(
                f"retention must be from 0 to {LONGEST_RETENTION_DAYS:,} days, not {quoted(given)}"
            )
        return days


@dataclass(frozen=True)
class Job:
    """An instance with labels that come back in its result, or with a baseline of its own."""

    instance: "Instance"
    parameters: Mapping[str, Value] = field(default_factory=dict, kw_only=True)
    baseline: Schedule | None = field(default=None, kw_only=True)


@dataclass(frozen=True, kw_only=True)
class Request:
    """What to solve, and how to queue it. `prepare` makes the jobs."""

    inputs: "Iterable[Instance | Job | Path]" = ()
    """A path is a file or folder to read; `-` is standard input."""
    skip: Path | None = None
    """A file or folder among the inputs that is not one."""
    generator: str | None = None
    """A family to sweep, in place of inputs."""
    vary: Mapping[str, Iterable[object]] | None = None
    """The axes, if this is a sweep."""
    baseline: Schedule | Path | None = None
    keep_published: bool = False
    """Whether a programme that has no baseline is its own."""
    reading: Reading = field(default_factory=Reading)
    solving: Solving = field(default_factory=Solving)
    queueing: Queueing = field(default_factory=Queueing)
    key: str | None = None
