"""Makes sure that a write through Sentinel went to a master that is to stay one.

After a planned failover the old master takes writes for some ten seconds more, and then drops them.
"""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import redis
from redis.exceptions import ResponseError

from workers.address import Address
from workers.errors import UnreachableError
from workers.sentinels import SECONDS_PASSED_OVER, Endpoint, View, largest_agreement

_REPLICA_SECONDS = 2.0

log = logging.getLogger("seminarq")


class FailoverGuard:
    """Confirms the writes of one client, whose connections Sentinel manages."""

    def __init__(self, client: redis.Redis, address: Address) -> None:
        self._client, self._address = client, address
        self._pool: Any = client.connection_pool
        self._wait_from = 0.0

    @contextmanager
    def guarding(self, on_move: Callable[[], None]) -> Iterator[None]:
        """Raise UnreachableError if the block's writes may be dropped. They must be safe to repeat."""
        master = self._pool.master_address or self._pool.get_master_address()
        yield
        # In this order: a failover that begins after the look finds the writes on its replica.
        reached = self._wait_for_replicas()
        if doubt := self._doubt(master, reached):
            self._pool.disconnect(inuse_connections=False)
            on_move()
            raise UnreachableError(f"Redis at {self._address} {doubt}")

    def close(self) -> None:
        """Close the connections to the Sentinels."""
        self._pool.sentinel_manager.close()

    def _wait_for_replicas(self) -> set[Endpoint]:
        """Returns the replicas that are known to have all that was written."""
        if time.monotonic() < self._wait_from:
            return set()
        with suppress(ResponseError):  # the user may not be allowed these, or the server is full
            info = self._client.info("replication")
            if not (replicas := [info[f"slave{n}"] for n in range(info["connected_slaves"])]):
                return set()
            # WAIT covers what its own connection has written, and so all that came before.
            with self._client.pipeline(transaction=False) as pipeline:
                pipeline.incr(f"{self._address.namespace}:confirmed")
                pipeline.wait(len(replicas), round(1000 * _REPLICA_SECONDS))
                _, confirmed = pipeline.execute()
            if confirmed >= len(replicas):
                return {(replica["ip"], replica["port"]) for replica in replicas}
            self._wait_from = time.monotonic() + SECONDS_PASSED_OVER
            log.warning("a replica of Redis at %s lags; a failover to it would lose work", self._address)
        return set()

    def _doubt(self, master: Endpoint, reached: set[Endpoint]) -> str | None:
        """Why writes that went to `master`, and on to the replicas `reached`, may not last."""
        views = self._pool.sentinel_manager.views(self._pool.service_name)
        agreeing = largest_agreement(views)
        if self._pool.master_address != master or all(view.master != master for view in agreeing):
            return "is failing over"
        left_behind = {replica for view in agreeing for replica in view.replicas} - reached
        # At first only its leader knows of a failover, so one Sentinel's word counts here.
        if left_behind & _successors(views, agreeing):
            return "is failing over"
        # A master that has been replaced has lost a replica.
        has_every_replica = bool(reached) and not left_behind
        listed = len(self._pool.sentinel_manager.clients)
        if 2 * len(agreeing) < listed and not has_every_replica:
            return f"may have been replaced: only {len(agreeing)} of {listed} Sentinels vouch for its master"
        return None


def _successors(views: list[View], agreeing: list[View]) -> set[Endpoint]:
    """The servers that any Sentinel is promoting, or has promoted since the master that most agree on."""
    epoch = max(view.epoch for view in agreeing)
    promoting = {replica for view in views for replica in view.promoted}
    return promoting | {view.master for view in views if view.epoch > epoch}
