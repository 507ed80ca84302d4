"""The Celery app. `seminarq worker` starts it, and so does `celery -A workers worker`."""

import gc
import logging
import os
import secrets
import signal
import socket
import sys
import warnings
from contextlib import suppress
from functools import cache
from typing import Any

from celery import Celery, signals
from celery.exceptions import CPendingDeprecationWarning, WorkerLostError
from celery.worker.request import Request

from scheduler_core.errors import SeminarqError
from workers.address import Address, find_address
from workers.broker import TASK, celery_settings, survive_junk, survive_restarts
from workers.execution import load_solvers
from workers.ledger.leases import Leases
from workers.ledger.store import Store
from workers.settings import Settings
from workers.shift import Hand
from workers.steward import Steward

__all__ = ["app"]

# In the environment, because solving processes may be spawned and not forked.
_WORKER_ID = "SEMINARQ_INTERNAL_WORKER_ID"

log = logging.getLogger("seminarq")


@cache
def _address() -> Address:
    return find_address(os.environ.get("SEMINARQ_REDIS_URL") or os.environ.get("CELERY_BROKER_URL"))


def _configuration() -> dict[str, Any]:
    try:
        address, settings = _address(), Settings.from_environment()
    except SeminarqError as error:
        sys.exit(f"seminarq: {error}")
    # A process that once grew large is replaced, so that it is not killed for a later, innocent job.
    return {
        **celery_settings(address),
        "worker_max_memory_per_child": settings.memory_limit * 1024 // 2 or None,
    }


app = Celery("seminarq", fixups=[])
app.add_defaults(_configuration)
survive_restarts()
survive_junk()
# It announces a change of the very default that celery_settings pins.
warnings.filterwarnings("ignore", category=CPendingDeprecationWarning)


def _leases() -> Leases:
    return Leases(Store(_address()), Settings.from_environment(), os.environ[_WORKER_ID])


@cache
def _hand(_pid: int) -> Hand:
    return Hand(_leases())


@cache
def steward() -> Steward:
    name = os.environ.get("SEMINARQ_WORKER_NAME") or f"{socket.gethostname()}:{os.getpid()}"
    os.environ[_WORKER_ID] = f"{name[:100]}/{secrets.token_hex(6)}"
    return Steward(_leases())


class _WatchedRequest(Request):  # type: ignore[misc]
    """Tells the ledger at once when a solving process dies, where it would otherwise wait for the lease."""

    def on_timeout(self, soft: bool, timeout: float) -> None:
        super().on_timeout(soft, timeout)
        if not soft:
            # Before Celery's SIGTERM, on which the process would hand the job back as blameless.
            with suppress(ProcessLookupError):
                os.kill(self.worker_pid, signal.SIGKILL)
            self._ended("overrun", f"it overran its time limit, and was killed after {timeout:.0f} s")

    def on_failure(self, exc_info: Any, *arguments: Any, **options: Any) -> None:
        super().on_failure(exc_info, *arguments, **options)
        error = getattr(exc_info.exception, "exc", exc_info.exception)
        if isinstance(error, WorkerLostError):
            how = str(error).removeprefix("Worker exited prematurely: ").partition(" Job:")[0].rstrip(".")
            self._ended("process_died", f"its process died: {how}")

    def _ended(self, kind: str, reason: str) -> None:
        if self.id.isdecimal():
            steward().process_ended(int(self.id), kind, reason)


@app.task(name=TASK, Request=_WatchedRequest, typing=False)  # type: ignore[untyped-decorator]
def solve_ticket(ticket: int, *_later_arguments: object, **_later_options: object) -> None:
    _hand(os.getpid()).take(ticket)


@signals.worker_init.connect  # type: ignore[untyped-decorator]
def _prepare(sender: Any, **_: object) -> None:
    if sender.app is app:
        # Workers have nothing to tell each other, and these would open channels outside the namespace.
        sender.options.update(without_gossip=True, without_mingle=True, without_heartbeat=True)
        steward()
        load_solvers()
        # Otherwise each full collection pauses a job for 0.1 s, and copies the memory that forking shares.
        gc.freeze()


@signals.worker_process_init.connect  # type: ignore[untyped-decorator]
def _leave_interrupts_to_the_parent(**_: object) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


@signals.worker_ready.connect  # type: ignore[untyped-decorator]
def _start(sender: Any, **_: object) -> None:
    if sender.app is app:
        steward().start(lambda: int(sender.pool.num_processes))


@signals.worker_shutting_down.connect  # type: ignore[untyped-decorator]
def _drain(how: str, **_: object) -> None:
    steward().drain(now=how != "Warm")


@signals.worker_shutdown.connect  # type: ignore[untyped-decorator]
def _stop(**_: object) -> None:
    steward().stop()
