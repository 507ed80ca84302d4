"""A worker's changes to the ledger."""

import os
from collections.abc import Collection, Sequence

import msgspec

from workers.ledger.layout import Inputs, message_lists
from workers.ledger.replies import Assignment, Claim, Reply, Report
from workers.ledger.store import Store
from workers.ledger.views import WorkerStatus
from workers.settings import Settings


class Leases:
    def __init__(self, store: Store, settings: Settings, worker_id: str) -> None:
        """`worker_id` is the worker's name, a slash, and something that no other worker has."""
        self.store, self.settings = store, settings
        self.name = worker_id.rpartition("/")[0]
        self._id = worker_id
        self._lease = round(1000 * settings.lease)

    def claim(self, ticket: int) -> Claim | None:
        """None if the ticket is closed or taken: its message was a stale one."""
        found = self.store.run("claim", ticket, self._id, self.name, os.getpid(), self._lease)
        if not found:
            return None
        batch, waited, indices, inputs, specs, cached, digests, payloads = found
        jobs = list(map(Assignment, indices, map(Inputs.read, inputs), specs, cached))
        stored = {name.decode(errors="replace"): data for name, data in zip(digests, payloads, strict=True)}
        return Claim(ticket, batch.decode(), max(waited, 0) / 1000, jobs, stored)

    def commit(self, ticket: int, report: Report, unstarted: Sequence[int] = (), part: int = 0) -> bool:
        """False if the ticket is no longer this worker's; then nothing is stored.

        The `unstarted` jobs go back in tickets of at most `part` jobs, if that is given.
        """
        header = {
            "ticket": ticket,
            "worker": self._id,
            "outcomes": report.outcomes,
            "unstarted": unstarted,
            "part": part or len(unstarted),
            "tallies": report.tallies,
        }
        return not self.store.change("commit", msgspec.json.encode(header), *report.results).refused

    def renew(self, tickets: Collection[int], stalled: Collection[int] = ()) -> set[int]:
        """Returns those of both kinds that were cancelled, finished or given to another worker."""
        if not tickets and not stalled:
            return set()
        return set(map(int, self.store.run("renew", self._id, self._lease, len(tickets), *tickets, *stalled)))

    def hand_back(self, ticket: int) -> None:
        self.abandon(ticket, "", "")

    def abandon(self, ticket: int, kind: str, reason: str) -> Reply:
        return self.store.change("abandon", ticket, self._id, kind, reason, self.settings.max_attempts)

    def reconcile(self, status: WorkerStatus) -> Reply:
        beat = {
            "id": self._id,
            "worker": status,
            "lease": self._lease,
            "grace": self._lease // 3,
            "interval": round(1000 * self.settings.beat),
            "max_attempts": self.settings.max_attempts,
            "lists": message_lists(self.store.address.namespace),
        }
        return self.store.change("reconcile", msgspec.json.encode(beat))

    def sign_off(self) -> None:
        self.store.read(
            ("HDEL", self.store.key("workers"), self._id), ("ZREM", self.store.key("heartbeats"), self._id)
        )
