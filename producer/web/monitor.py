"""What all of a monitor's requests share."""

import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import anyio
from starlette.requests import Request

from producer.batch import Batch
from producer.client import Client
from producer.web.access import Access, require_owner
from producer.web.history import History
from producer.web.kept import KeptUploads
from producer.web.readers import Readers
from producer.web.refusals import RefusedError
from producer.web.renderer import Renderer
from producer.web.sign_ins import SignIns
from workers.address import Address
from workers.ledger.store import Store

_REDIS_TIMEOUT = 1.5
"""Short, so that a scrape gets its answer even while Redis gives none."""
_MOST_FOLLOWERS = 50
"""Each holds a thread and one of the client's 100 connections for as long as it waits for results."""


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Where a monitor listens, and whom it serves. `tokens` has the name for each token."""

    host: str
    port: int
    allowed_hosts: tuple[str, ...]
    tokens: dict[str, str] = field(repr=False)
    private: bool
    most_upload_bytes: int
    max_reading_seconds: float


class Monitor:
    """A monitor's connections and settings."""

    def __init__(self, address: Address, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(address, _REDIS_TIMEOUT)
        self.access = Access(
            settings.tokens,
            SignIns(self.store),
            private=settings.private,
            port=settings.port,
            hosts=settings.allowed_hosts,
        )
        self.renderer = Renderer()
        self.history = History(self.store)
        self.readers = Readers(settings.max_reading_seconds)
        self.kept = KeptUploads()
        self.stopping = threading.Event()
        self.followers = anyio.CapacityLimiter(_MOST_FOLLOWERS)
        self._client: Client | None = None

    @staticmethod
    def of(request: Request) -> "Monitor":
        """The monitor that serves a request."""
        monitor: Monitor = request.app.state.monitor
        return monitor

    def batch(self, name: str, user: str | None) -> Batch:
        """A batch by its id, or as `last`, which prefers this user's own."""
        if self._client is None:  # only now, as a monitor must start while Redis is away
            self._client = Client(self.store.address.url, patience=0)
        # No owner has an empty name, so a stranger's `last` is the newest of all.
        return self._client.acting_for(user or "").batch(name)


def batch_to_read(request: Request) -> Batch:
    """The batch in a request's path, if its sender may read."""
    monitor, name = Monitor.of(request), request.path_params["batch"]
    return monitor.batch(name, monitor.access.reader(request, for_last=name == "last"))


def batch_to_change(request: Request) -> Batch:
    """The batch in a request's path, if its sender owns it."""
    monitor = Monitor.of(request)
    user = monitor.access.writer(request)
    batch = monitor.batch(request.path_params["batch"], user)
    require_owner(user, batch.status())
    return batch


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A private folder for one request. A full or read-only disk refuses the request."""
    try:
        with tempfile.TemporaryDirectory(prefix="seminarq-") as folder:
            yield Path(folder)
    except OSError as error:
        cause = (error.strerror or "").partition(" found in")[0].lower()
        raise RefusedError(503, f"the monitor cannot write to its temporary folder: {cause}") from None
