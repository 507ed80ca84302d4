"""What goes into the ledger's scripts and what comes back."""

from typing import NamedTuple

from msgspec import Struct

from workers.ledger.layout import Inputs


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
    failed: bool


class Reply(Struct):
    issued: list[Ticket] = []
    refused: str | None = None
    job: int = 0
    count: int = 0
    more: bool = False
    deaths: list[Death] = []
    expired: list[str] = []


class Entry(Struct, gc=False):
    """A job on its way in."""

    inputs: Inputs
    spec: bytes
    time_limit: float
    reserve: int
    """Bytes that its result may take."""
    ends_chunk: bool = False


class Terms(Struct, frozen=True, kw_only=True):
    """What holds for a whole batch."""

    batch: str
    name: str
    priority: int
    cache: bool
    retention: int
    """Milliseconds; 0 for ever."""


class Assignment(Struct, gc=False):
    """A claimed job."""

    index: int
    inputs: Inputs
    spec: bytes | None
    cached: bytes | None


class Claim(Struct):
    ticket: int
    batch: str
    waited: float
    jobs: list[Assignment]
    payloads: dict[str, bytes | None]


class Outcome(Struct, omit_defaults=True, gc=False):
    index: int
    status: str | None = None
    error: str | None = None
    cache_key: str | None = None
    """Given if the result is proven."""
    cached: bool = False


class Report(Struct):
    """Finished jobs, with what they add to the cluster's counters."""

    outcomes: list[Outcome] = []
    results: list[bytes] = []
    tallies: dict[str, float] = {}
