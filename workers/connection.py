"""Connections to Redis that never hang, and its failures in the user's terms."""

import logging
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import redis
from redis import exceptions
from redis.backoff import NoBackoff
from redis.retry import Retry
from redis.sentinel import SentinelConnectionPool

from workers.address import Address
from workers.errors import QueueError, UnreachableError
from workers.sentinels import SENTINEL_TIMEOUT, Sentinels

SOCKET_TIMEOUT = 5.0
SLOWEST_BYTES_A_SECOND = 32_000
_TRANSIENT_REFUSALS = ("BUSY", "NOREPLICAS", "MASTERDOWN", "UNBLOCKED", "READONLY")

T = TypeVar("T")

log = logging.getLogger("seminarq")


def connect(address: Address, timeout: float = SOCKET_TIMEOUT) -> redis.Redis:
    """A Redis client on which every call times out. It connects on first use."""
    own = _settings(address, timeout)
    if address.socket:
        return redis.Redis(unix_socket_path=address.socket, **own)
    if address.master:
        sentinels = Sentinels([redis.Redis(*host, **sentinel_settings(address)) for host in address.hosts])
        pool = SentinelConnectionPool(address.master, sentinels, **own)  # type: ignore[no-untyped-call]
        return redis.Redis.from_pool(pool)
    return redis.Redis(*address.hosts[0], **own)


def sentinel_settings(address: Address) -> dict[str, Any]:
    """The options of a client of one Sentinel."""
    return {**_timeouts(SENTINEL_TIMEOUT), **address.sentinel_settings}


def _timeouts(timeout: float) -> dict[str, Any]:
    return {
        "socket_timeout": timeout,
        "socket_connect_timeout": timeout,
        "protocol": 2,
        # Once, for a connection that died while it lay in the pool.
        "retry": Retry(NoBackoff(), 1, supported_errors=(exceptions.ConnectionError,)),
    }


def _settings(address: Address, timeout: float) -> dict[str, Any]:
    own = {**_timeouts(timeout), "db": address.db, "username": address.username, "password": address.password}
    return own | {"ssl": True, **address.tls_settings} if address.tls else own


@contextmanager
def client_for(client: redis.Redis, size: int) -> Iterator[redis.Redis]:
    """The client, with the time that a command of so many bytes takes on a slow link added to its timeout."""
    if size < SLOWEST_BYTES_A_SECOND:
        yield client
        return
    with redis.Redis(connection_pool=client.connection_pool, single_connection_client=True) as single:
        connection: Any = single.connection
        usual = connection.socket_timeout
        _set_timeout(connection, usual + size / SLOWEST_BYTES_A_SECOND)
        try:
            yield single
        finally:
            _set_timeout(connection, usual)


def _set_timeout(connection: Any, seconds: float) -> None:
    connection.socket_timeout = seconds  # for when it connects again
    connection.update_current_socket_timeout(seconds)


def refusal_in_words(address: Address, error: exceptions.ResponseError) -> str:
    """Why a server that answers takes no writes."""
    cause = str(error).rstrip(".")
    if isinstance(error, exceptions.ReadOnlyError) or "readonly replica" in cause:
        cause = "it is a read-only replica; name its master"
    elif "MISCONF" in cause:
        cause = f"it cannot write to its disk, which may be full ({cause.partition('. ')[0]})"
    return f"Redis at {address} takes no writes: {cause}"


@contextmanager
def translated_errors(address: Address) -> Iterator[None]:
    """Turn redis-py's errors into QueueError, or into UnreachableError if waiting may help."""
    try:
        yield
    except exceptions.AuthenticationError:
        raise UnreachableError(f"Redis at {address} does not accept the user name and password") from None
    except exceptions.NoPermissionError as error:
        raise UnreachableError(f"Redis at {address} refuses this user: {error}") from None
    except exceptions.OutOfMemoryError:
        raise QueueError(f"Redis at {address} is full; forget old batches or raise its maxmemory") from None
    except (exceptions.RedisError, OSError) as error:
        cause = str(error).rstrip(".")
        if isinstance(error, exceptions.ResponseError) and (
            isinstance(error, exceptions.ReadOnlyError) or "MISCONF" in cause
        ):
            raise UnreachableError(refusal_in_words(address, error)) from None
        transient = any(word in cause for word in _TRANSIENT_REFUSALS)
        if type(error) is exceptions.ResponseError and not transient:
            raise QueueError(f"Redis at {address} answers: {cause}") from None
        raise UnreachableError(f"cannot reach Redis at {address}: {cause}") from None


def retry_through_outage(action: Callable[[], T], seconds: float) -> T:
    """Repeat an action through an outage of up to `seconds`, saying when that begins and ends."""
    deadline, pause = None, 0.05
    while True:
        try:
            answer = action()
        except UnreachableError as error:
            if deadline is None and seconds > 0:
                log.warning("%s; trying again", error)
            deadline = deadline or time.monotonic() + seconds
            if time.monotonic() >= deadline:
                raise
            time.sleep(pause)
            pause = min(2 * pause, 1.0)
        else:
            if deadline is not None:
                log.warning("Redis is back")
            return answer
