"""What each process of a worker's pool does with the tickets that Celery hands it."""

import logging
import math
import signal
import threading
import time
from contextlib import suppress

from scheduler_core.solvers.anneal.loader import is_loading
from scheduler_core.solvers.lp.threads import abandoned_threads
from workers.attempt import Attempt
from workers.connection import retry_through_outage
from workers.errors import QueueError
from workers.ledger.leases import Leases
from workers.pauses import Pauses
from workers.watchdog import CHECK_LEASE_SIGNAL

_POLL_SECONDS = 0.05

log = logging.getLogger("seminarq")


class SolvingProcess:
    """A process of the pool. It solves in its main thread, while a second thread keeps the lease."""

    def __init__(self, leases: Leases, pauses: Pauses) -> None:
        self._leases, self._pauses = leases, pauses
        self._attempt: Attempt | None = None
        self._working = threading.Event()
        threading.Thread(target=self._keep_leases, name="seminarq-lease", daemon=True).start()
        if threading.current_thread() is threading.main_thread():
            signal.signal(CHECK_LEASE_SIGNAL, self._doubt_lease)

    def solve(self, ticket: int) -> None:
        """Claim a ticket and solve its jobs. One that is closed or taken is passed over."""
        try:
            if claim := retry_through_outage(lambda: self._leases.claim(ticket), math.inf):
                self._attempt = Attempt(self._leases, claim, self._pauses)
                self._working.set()
                self._attempt.run()
        except QueueError as error:
            log.error("%s", error)  # the lease runs out, and the jobs go round again
        except (SystemExit, KeyboardInterrupt):
            # This process was asked to end, which is not the job's fault.
            with suppress(QueueError):
                self._leases.hand_back(ticket)
            raise
        finally:
            self._working.clear()
            self._attempt = None
        for thread in abandoned_threads():
            thread.join()  # if that takes long, the watchdog kills this process, whose ticket is closed

    def _doubt_lease(self, *_: object) -> None:
        if attempt := self._attempt:
            attempt.lease_in_doubt = True

    def _keep_leases(self) -> None:
        paused_ticket = None
        while self._working.wait():
            time.sleep(_POLL_SECONDS)
            attempt = self._attempt
            if attempt and is_loading():
                paused_ticket = attempt.ticket
                self._pauses.begin(paused_ticket)
            elif paused_ticket is not None:
                self._pauses.end(paused_ticket)
                paused_ticket = None
            if attempt:
                try:
                    attempt.keep_lease()
                except QueueError:
                    pass
                except Exception:  # a fault in the best so far must not end the renewals
                    log.exception("the best so far could not be shared")
