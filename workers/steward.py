"""What a worker's main process does besides Celery: heartbeat, leases, reconciling and draining.

It has threads of its own because Celery's timers stand still while it reconnects or shuts down.
"""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from scheduler_core.version import VERSION
from workers.errors import QueueError
from workers.guard import Guard, can_work, tickets_in_hand
from workers.jobs import job_id
from workers.ledger.batches import forget_some
from workers.ledger.leases import Leases
from workers.ledger.memory import warn_of_eviction
from workers.ledger.replies import Reply
from workers.ledger.views import WorkerStatus

_PATROL_SECONDS = 0.1
_PAGES_FORGOTTEN_A_BEAT = 5
_SECONDS_TO_HAND_BACK = 2.0

log = logging.getLogger("seminarq")


class Steward:
    def __init__(self, leases: Leases) -> None:
        self._leases = leases
        self._deaths: deque[tuple[int, str, str]] = deque()
        self._guard = Guard(leases.settings, lambda *death: self._deaths.append(death))
        self._hand_back_at = math.inf
        self._stopping = threading.Event()
        self._threads = [
            threading.Thread(target=self._repeat, args=duty, name="seminarq-steward", daemon=True)
            for duty in ((self._beat, leases.settings.beat), (self._patrol, _PATROL_SECONDS))
        ]
        self._connected: bool | None = None

    @property
    def healthy(self) -> bool:
        """Whatever Redis does: restarting the worker would not bring Redis back."""
        return all(thread.is_alive() or thread.ident is None for thread in self._threads)

    @property
    def ready(self) -> bool:
        return bool(self._connected) and self._hand_back_at == math.inf

    def start(self, processes: Callable[[], int]) -> None:
        self._processes = processes
        for thread in self._threads:
            thread.start()

    def drain(self, *, now: bool) -> None:
        """Safe in a signal handler."""
        seconds = 0 if now else self._leases.settings.drain
        self._hand_back_at = min(self._hand_back_at, time.monotonic() + seconds)

    def stop(self) -> None:
        self._stopping.set()
        if self._connected:
            self._threads[0].join(_SECONDS_TO_HAND_BACK)
            with suppress(QueueError):
                self._report_deaths()
                self._leases.sign_off()

    def process_ended(self, ticket: int, kind: str, reason: str) -> None:
        if ticket in self._guard.killed:
            self._guard.killed.discard(ticket)
        else:
            self._deaths.append((ticket, kind, reason))

    def _repeat(self, duty: Callable[[], None], seconds: float) -> None:
        while not self._stopping.is_set():
            try:
                duty()
            except Exception:
                log.exception("a duty of the worker's main process failed")
            self._stopping.wait(seconds)

    def _patrol(self) -> None:
        if time.monotonic() > self._hand_back_at + _SECONDS_TO_HAND_BACK:
            for ticket in tickets_in_hand():  # Redis is away, so their leases will have to run out
                self._guard.doom(ticket)
        self._guard.patrol()

    def _beat(self) -> None:
        try:
            if not self._connected:
                warn_of_eviction(self._leases.store)
            in_hand = tickets_in_hand()
            self._report_deaths()
            if time.monotonic() >= self._hand_back_at:
                for ticket in in_hand:
                    self._leases.hand_back(ticket)
            # A process renews its own lease too, but not while compiled code holds the GIL.
            working = {ticket for ticket, pid in in_hand.items() if can_work(pid)}
            for ticket in self._leases.renew(working, stalled=in_hand.keys() - working):
                self._guard.doom(ticket)
            self._reconcile(len(in_hand))
        except QueueError as error:
            if self._connected is not False:
                log.warning("%s; trying again", error)
            self._connected = False
        else:
            if not self._connected:
                log.info(
                    "worker %s is connected to Redis at %s", self._leases.name, self._leases.store.address
                )
            self._connected = True

    def _report_deaths(self) -> None:
        while self._deaths:
            _log_deaths(self._leases.abandon(*self._deaths[0]))
            self._deaths.popleft()

    def _reconcile(self, busy: int) -> None:
        status = WorkerStatus(
            name=self._leases.name,
            processes=self._processes(),
            busy=busy,
            draining=self._hand_back_at < math.inf,
            version=VERSION,
        )
        reply = self._leases.reconcile(status)
        _log_deaths(reply)
        for batch in reply.expired:
            for _ in range(_PAGES_FORGOTTEN_A_BEAT):
                if not forget_some(self._leases.store, batch, only_if_expired=True):
                    break


def _log_deaths(reply: Reply) -> None:
    for death in reply.deaths:
        ids = {"batch": death.batch}
        if len(death.jobs) == 1:
            ids["job"] = job_id(death.batch, death.jobs[0])
        log.warning("%s: %s", "failed" if death.failed else "queued again", death.reason, extra=ids)
