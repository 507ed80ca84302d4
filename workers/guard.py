"""Watches a worker's solving processes from outside, and kills those that must not go on."""

import logging
import signal
import time
from collections.abc import Callable
from contextlib import suppress

import psutil
from celery.worker import state

from workers.settings import Settings

NUDGE = signal.SIGURG
"""Makes a solving process ask whether its ticket is still its own. Where nothing listens, it is ignored."""
_SECONDS_TO_STOP = 1.0

log = logging.getLogger("seminarq")


def tickets_in_hand() -> dict[int, int]:
    """For each ticket that a solving process is at work on, its process id."""
    while True:
        with suppress(RuntimeError):  # Celery's own thread changed the set meanwhile
            requests = sorted(state.active_requests, key=lambda request: request.time_start or 0)
            break
    latest = {request.worker_pid: request.id for request in requests if request.worker_pid}
    return {int(ticket): pid for pid, ticket in latest.items() if ticket.isdecimal()}


def can_work(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() not in (psutil.STATUS_ZOMBIE, psutil.STATUS_STOPPED)
    except psutil.Error:
        return False


class Guard:
    def __init__(self, settings: Settings, on_death: Callable[[int, str, str], None]) -> None:
        self._memory_limit, self._on_death = settings.memory_limit, on_death
        self._doomed: dict[int, float] = {}
        self.killed: set[int] = set()
        """Tickets whose processes died on purpose, until Celery has noticed."""

    def doom(self, ticket: int) -> None:
        """Its process should stop by itself; compiled code that does not listen is killed."""
        self._doomed.setdefault(ticket, time.monotonic() + _SECONDS_TO_STOP)

    def patrol(self) -> None:
        in_hand = tickets_in_hand()
        for ticket in list(self._doomed):
            if ticket not in in_hand:
                del self._doomed[ticket]
        for ticket, pid in in_hand.items():
            if ticket in self.killed:
                continue
            with suppress(psutil.Error):
                process = psutil.Process(pid)
                if self._memory_limit and process.memory_info().rss > self._memory_limit * 2**20:
                    reason = f"it used more than the worker's memory limit of {self._memory_limit:,.0f} MB"
                    self._on_death(ticket, "memory_limit", reason)
                elif time.monotonic() < self._doomed.get(ticket, float("inf")):
                    if ticket in self._doomed:
                        process.send_signal(NUDGE)
                    continue
                else:
                    log.warning(
                        "killing process %d, whose jobs are cancelled or given to another worker", pid
                    )
                self.killed.add(ticket)
                process.kill()
