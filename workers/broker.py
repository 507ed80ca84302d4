"""Celery's settings, and the messages that carry tickets to workers."""

import logging
from collections.abc import Sequence
from functools import cache
from queue import Empty
from typing import Any
from urllib.parse import quote

from celery import Celery
from kombu import Connection
from kombu.exceptions import KombuError
from kombu.transport.redis import Channel, SentinelChannel
from redis import RedisError

from workers.address import Address
from workers.connection import SOCKET_TIMEOUT, sentinel_settings
from workers.ledger.layout import LANES, QUEUE
from workers.ledger.protocol import Ticket
from workers.sentinels import Sentinels

TASK = "seminarq.solve"
OVERRUN_SECONDS = 15
_MESSAGES_AT_ONCE = 128
"""Few enough to cross a slow link within the timeout."""
_BY_MAJORITY = "seminarq_by_majority"
"""Marks our connections, since a program that submits may have a Celery app of its own."""

log = logging.getLogger("seminarq")


def allowance(time_limit: float) -> float:
    """The seconds after which a job's process is killed."""
    return 1.1 * time_limit + OVERRUN_SECONDS


def celery_settings(address: Address) -> dict[str, Any]:
    """Celery's configuration for the broker at this address."""
    transport: dict[str, Any] = {
        "global_keyprefix": f"{address.namespace}:",
        "priority_steps": list(range(LANES)),
        "sep": ":",
        # The ledger's leases take the place of the visibility timeout, which runs long jobs twice.
        "ack_emulation": False,
        "socket_timeout": SOCKET_TIMEOUT,
        "socket_connect_timeout": SOCKET_TIMEOUT,
        "health_check_interval": SOCKET_TIMEOUT,
    }
    if address.master:
        _patch_master_discovery()
        transport |= {"master_name": address.master, "sentinel_kwargs": sentinel_settings(address)}
        transport[_BY_MAJORITY] = True
    url = _broker_url(address)
    return {
        # Unlike broker_url, these two are not overridden by another program's CELERY_BROKER_URL.
        "broker_read_url": url,
        "broker_write_url": url,
        "broker_use_ssl": address.tls and address.tls_settings,
        "broker_transport_options": transport,
        "broker_connection_max_retries": None,
        "broker_connection_retry_on_startup": True,
        "broker_channel_error_retry": True,  # as when the master has become a replica
        "task_default_queue": QUEUE,
        "task_serializer": "msgpack",
        "result_serializer": "msgpack",
        "accept_content": ["msgpack"],
        "task_ignore_result": True,
        # Together: a worker takes a message only when it has a free process for it.
        "task_acks_late": True,
        "worker_prefetch_multiplier": 1,
        "worker_enable_remote_control": False,
        "worker_cancel_long_running_tasks_on_connection_loss": False,
        "worker_lost_wait": 0.1,
        "worker_proc_alive_timeout": 60,
    }


def _broker_url(address: Address) -> str:
    if address.socket:
        return f"redis+socket://{address.login}{quote(address.socket)}?virtual_host={address.db}"
    scheme = "sentinel" if address.master else "redis"
    return ";".join(f"{scheme}://{address.login}{endpoint}/{address.db}" for endpoint in address.endpoints)


class Publisher:
    """Sends tickets to workers as Celery messages. The reconciler sends again what does not arrive."""

    def __init__(self, address: Address) -> None:
        self._app = Celery("seminarq-publisher", set_as_current=False, fixups=[])
        settings = celery_settings(address)
        settings["broker_transport_options"] |= {"max_retries": 0}
        self._app.conf.update(settings)
        self._idle: list[Any] = []

    def send(self, tickets: Sequence[Ticket]) -> None:
        """Send a message for each ticket, many in a round trip. A failure is only logged."""
        producer = None
        try:
            producer = self._producer()
            for first in range(0, len(tickets), _MESSAGES_AT_ONCE):
                with producer.batch():
                    for ticket in tickets[first : first + _MESSAGES_AT_ONCE]:
                        self._send(ticket, producer)
            self._idle.append(producer)
        except (KombuError, RedisError, OSError) as error:
            log.debug("messages were not sent: %s", type(error).__name__)
            if producer is not None:
                producer.connection.collect()

    def _producer(self) -> Any:
        try:
            return self._idle.pop()
        except IndexError:
            return self._app.amqp.Producer(self._app.connection_for_write(), auto_declare=False)

    def _send(self, ticket: Ticket, producer: Any) -> None:
        # The reconciler reads a message's ticket from its task id.
        self._app.send_task(
            TASK,
            (ticket.number,),
            task_id=str(ticket.number),
            priority=ticket.lane,
            time_limit=allowance(ticket.time_limit),  # for workers of releases before 0.3
            producer=producer,
            ignore_result=True,
            retry=False,
            declare=[],
        )

    def close(self) -> None:
        """Close the connections to the broker."""
        while self._idle:
            self._idle.pop().connection.collect()
        self._app.close()


@cache
def _patch_master_discovery() -> None:
    """Have kombu find the master as the ledger does, and not by the first Sentinel that answers."""
    make_pool = SentinelChannel._sentinel_managed_pool

    def make_pool_by_majority(channel: Any, asynchronous: bool = False) -> Any:
        pool = make_pool(channel, asynchronous)
        if channel.connection.client.transport_options.get(_BY_MAJORITY):
            pool.proxy.sentinel_manager = Sentinels(pool.sentinel_manager.sentinels)
        return pool

    SentinelChannel._sentinel_managed_pool = make_pool_by_majority


def patch_dead_default_channel() -> None:
    """Keep a restart of Redis from crashing the worker.

    In kombu 5.7.0, `collect` keeps a dead default channel, and closing that raises.
    """
    collect = Connection.collect

    def collect_and_forget_channel(connection: Any, socket_timeout: float | None = None) -> None:
        try:
            collect(connection, socket_timeout)
        finally:
            connection._default_channel = None

    Connection.collect = collect_and_forget_channel


def patch_unreadable_messages() -> None:
    """Drop an entry of the queue that is no message at all, on which kombu would crash the worker."""
    read = Channel._brpop_read

    def read_or_drop(channel: Any, **options: object) -> Any:
        try:
            return read(channel, **options)
        except (ValueError, TypeError, LookupError) as error:
            log.warning("dropped a message that cannot be read: %s", type(error).__name__)
            raise Empty from None

    Channel._brpop_read = read_or_drop
