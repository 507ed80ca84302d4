"""Admission control: keeps new work out of a Redis that might not have room for its results."""

import logging
import time
from collections.abc import Mapping

from workers.errors import QueueError
from workers.ledger.store import Store

FULLEST = 0.8
"""The share of `maxmemory` that stored data and expected results may take; the rest is for buffers."""
_NEARLY_FULL = 0.7
"""As in the alert SeminarqRedisNearlyFull. Jobs are refused before the share reaches FULLEST."""
_SECONDS_TRUSTED = 0.25

log = logging.getLogger("seminarq")


def warn_of_eviction(store: Store) -> None:
    """Log a warning if the server's policy lets it delete our keys when it is full."""
    policy = store.info("memory").get("maxmemory_policy", "noeviction")
    if policy.startswith("allkeys-"):  # volatile-* drops only keys that expire, and none of ours does
        log.warning(
            "Redis at %s has maxmemory-policy %s, which lets it drop jobs and results; set it to noeviction",
            store.address,
            policy,
        )


def memory_warning(store: Store) -> str | None:
    """A sentence, if Redis is so full that it refuses new jobs or soon will."""
    memory = store.info("memory")
    if not (most := memory.get("maxmemory")):
        return None
    (reserved,) = store.read(("HGET", store.key("totals"), "reserved_bytes"))
    taken = _used(memory) + int(reserved or 0)
    if taken <= _NEARLY_FULL * most:
        return None
    return (
        f"{_megabytes(taken)} of Redis's maxmemory of {_megabytes(most)} are used or kept for results to "
        f"come, and jobs that would bring that above {_megabytes(FULLEST * most)} are refused; "
        "forget old batches or raise maxmemory"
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
        used = _used(memory)
        already_stored = int(total or 0) >= jobs  # as when a submission is repeated under its key
        if not already_stored and used + promised + needed > FULLEST * most:
            raise QueueError(
                f"Redis at {store.address} is nearly full: of its maxmemory of {_megabytes(most)}, "
                f"{_megabytes(used)} are used and {_megabytes(promised)} are kept for results to come, and "
                f"the next jobs need {_megabytes(needed)}; forget old batches or raise maxmemory"
            )


def _used(memory: Mapping[str, int]) -> int:
    return memory["used_memory"] - memory.get("mem_not_counted_for_evict", 0)


def _megabytes(size: float) -> str:
    return f"{size / 2**20:,.1f} MB"
