"""Which server is the master, by the word of most Sentinels.

redis-py believes the first that answers, which may be stale, or watch another server under the same name.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import redis
from redis.sentinel import MasterNotFoundError

SENTINEL_TIMEOUT = 1.0
SECONDS_PASSED_OVER = 10.0
"""A Sentinel or replica that has not answered is not waited for again so soon."""

Endpoint = tuple[str, int]

# For the whole process, since the ledger and each of Celery's channels ask by themselves.
_silent_until: dict[Endpoint, float] = {}


@dataclass(frozen=True, kw_only=True)
class View:
    """What one Sentinel says of a master."""

    master: Endpoint
    run_id: str
    """The same under any address. Empty until the Sentinel has reached the master."""
    epoch: int
    """Rises with each failover."""
    is_down: bool
    replicas: frozenset[Endpoint]
    promoted: frozenset[Endpoint]
    """The replica that this Sentinel is making the master, if any."""

    def agrees_with(self, other: "View") -> bool:
        """Whether both mean the same server."""
        return self.master == other.master or (self.run_id != "" and self.run_id == other.run_id)


def largest_agreement(views: Sequence[View]) -> list[View]:
    """The views that name the same master as most others, with its commonest address first."""

    def support(view: View) -> tuple[int, int, int, bool]:
        same_server = sum(view.agrees_with(other) for other in views)
        same_address = sum(view.master == other.master for other in views)
        return same_server, same_address, view.epoch, not view.is_down

    ranked = sorted(views, key=support, reverse=True)
    return [view for view in ranked if view.agrees_with(ranked[0])]


class Sentinels:
    """The Sentinels of a URL. It takes the place of `redis.Sentinel` in a connection pool."""

    def __init__(self, clients: Sequence[redis.Redis]) -> None:
        self.clients = clients

    def discover_master(self, name: str) -> Endpoint:
        """The master's address. Raises MasterNotFoundError."""
        agreeing = largest_agreement(self.views(name))
        if all(view.is_down for view in agreeing):
            raise MasterNotFoundError("the Sentinels say that the master is down")
        return agreeing[0].master

    def views(self, name: str) -> list[View]:
        """The view of each Sentinel that has one. Raises MasterNotFoundError if none has."""
        now = time.monotonic()
        silent = [client for client in self.clients if now < _silent_until.get(_endpoint_of(client), 0)]
        answering = [client for client in self.clients if client not in silent]
        views: list[View] = []
        causes = []
        for client in [*answering, *silent]:
            if client in silent and 2 * len(largest_agreement(views)) > len(self.clients):
                break
            try:
                views.append(_view_of(client, name))
            except redis.RedisError as error:
                causes.append(str(error).rstrip("."))
                if isinstance(error, redis.TimeoutError):
                    _silent_until[_endpoint_of(client)] = time.monotonic() + SECONDS_PASSED_OVER
        if not views:
            raise MasterNotFoundError(f"no Sentinel names the master ({causes[0]})")
        return views

    def close(self) -> None:
        """Close the connections."""
        for client in self.clients:
            client.close()


def _endpoint_of(client: redis.Redis) -> Endpoint:
    settings = client.connection_pool.connection_kwargs
    return settings["host"], settings["port"]


def _view_of(client: Any, name: str) -> View:
    # Replicas first: a failover that ends between the two answers then shows in the second.
    replicas = {(replica["ip"], replica["port"]): replica for replica in client.sentinel_slaves(name)}
    master = client.sentinel_master(name)
    return View(
        master=(master["ip"], master["port"]),
        run_id=master["runid"],
        epoch=master["config-epoch"],
        is_down=master["is_sdown"] or master["is_odown"],
        replicas=frozenset(replicas),
        promoted=frozenset(place for place, replica in replicas.items() if "promoted" in replica["flags"]),
    )
