"""Admission control: keeps new work out of a Redis that might not have room for its results."""

import logging
import time

from workers.errors import QueueError
from workers.ledger.store import Store

FULLEST = 0.8
"""The share of `maxmemory` that stored data and expected results may take; the rest is for buffers."""
_SECONDS_TRUSTED = 0.25

log = logging.getLogger("seminarq")


def warn_of_eviction(store: Store) -> None:
    """Log a warning if the server's policy lets it delete keys when it is full."""
    policy = store.info("memory").get("maxmemory_policy", "noeviction")
    if policy != "noeviction":
        log.warning(
            "Redis at %s has maxmemory-policy %s, which lets it drop jobs and results; set it to noeviction",
            store.address,
            policy,
        )


class AdmissionControl:
    """Refuses jobs that, with their expected results, would bring Redis near its `maxmemory`."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._unlimited_until = 0.0
        self._warned = False

    def check(self, needed: int, batch: str, jobs: int) -> None:
        """Raise QueueError if the `needed` bytes that bring a batch up to `jobs` do not fit."""
        store = self._store
        if time.monotonic() < self._unlimited_until:
            return
        if not self._warned:
            warn_of_eviction(store)
            self._warned = True
        memory = store.info("memory")
        if not (most := memory.get("maxmemory")):
            self._unlimited_until = time.monotonic() + _SECONDS_TRUSTED
            return
        reserved, total = store.read(
            ("HGET", store.key("totals"), "reserved_bytes"), ("HGET", store.key("batch", batch), "total")
        )
        promised = int(reserved or 0)
        used = memory["used_memory"] - memory.get("mem_not_counted_for_evict", 0)
        already_stored = int(total or 0) >= jobs  # as when a submission is repeated under its key
        if not already_stored and used + promised + needed > FULLEST * most:
            raise QueueError(
                f"Redis at {store.address} is nearly full: of its maxmemory of {_megabytes(most)}, "
                f"{_megabytes(used)} are used and {_megabytes(promised)} are kept for results to come, and "
                f"the next jobs need {_megabytes(needed)}; forget old batches or raise maxmemory"
            )


def _megabytes(size: int) -> str:
    return f"{size / 2**20:,.1f} MB"
