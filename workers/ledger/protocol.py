"""What goes into the ledger's scripts and what comes back."""

from typing import NamedTuple

from msgspec import Struct

from workers.best import Best
from workers.jobs import State
from workers.ledger.layout import Digests


class Ticket(NamedTuple):
    """One or more jobs, as a Celery message names them."""

    number: int
    lane: int
    time_limit: float


class Death(Struct):
    """An attempt that ended without a result."""

    batch: str
    jobs: list[int]
    reason: str
    failed: bool = False
    racer: int = 0


class Reply(Struct):
    """What a script that changes the ledger answers. Each fills in only the fields that concern it."""

    issued: list[Ticket] = []
    refused: str | None = None
    job: int = 0
    setting: str = ""
    count: int = 0
    more: bool = False
    deaths: list[Death] = []
    expired: list[str] = []
    cursor: str = "0"
    best: Best | None = None
    kept: bool = False
    """Whether the result that was shared is now the job's best."""
    racing: list[int] = []


class JobRecord(Struct, gc=False):
    """How a job stands, as the scripts keep it."""

    state: State
    attempts: int
    time_limit: float
    worker: str | None = None
    release: str | None = None
    error: str | None = None
    cached: bool = False
    race: int = 1
    ends_at: float | None = None
    """If it was given more time: the seconds of solving, in all, at which that is used up."""
    best: Best | None = None
    history: str = ""
    """Each improvement as `[seconds,objective,bound]`, with spaces between them."""


class NewJob(Struct, gc=False):
    """A job on its way in."""

    inputs: Digests
    spec: bytes
    time_limit: float
    reserve: int
    """Bytes that its result may take."""
    alone: bool = False
    """Whether it never shares a ticket."""
    ends_chunk: bool = False


class BatchSettings(Struct, frozen=True, kw_only=True):
    """What holds for a whole batch."""

    batch: str
    name: str
    priority: int
    cache: bool
    retention: int
    """Milliseconds; 0 for ever."""
    owner: str
    race: int
    reading: str
    """How its files were read, from `packed_reading`."""
    holder: str = ""
    """The token of a `Hold`. With one, a batch that is already there must have these same settings."""


class ClaimedJob(Struct, gc=False):
    """A claimed job."""

    index: int
    inputs: Digests
    spec: bytes | None
    cached: bytes | None
    record: bytes


class Claim(Struct):
    """A ticket whose lease a process has taken, with all that is needed to solve its jobs."""

    ticket: int
    batch: str
    waited: float
    jobs: list[ClaimedJob]
    payloads: dict[str, bytes | None]
    racer: int = 0
    """From 1 on, it only helps with a job whose own ticket another process has."""


class JobOutcome(Struct, omit_defaults=True, gc=False):
    """How a job ended: with the status of its result, or with an error."""

    index: int
    status: str | None = None
    error: str | None = None
    cache_key: str | None = None
    """Given if the result is proven."""
    cached: bool = False


class Completions(Struct):
    """Finished jobs, with what they add to the cluster's counters."""

    outcomes: list[JobOutcome] = []
    results: list[bytes] = []
    counters: dict[str, float] = {}
