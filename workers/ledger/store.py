"""The connection that the ledger's readers and writers share."""

import threading
from functools import cache
from importlib.resources import files
from typing import TYPE_CHECKING, Any

import msgspec
from redis.commands.core import Script
from redis.exceptions import NoPermissionError, ResponseError

from scheduler_core.formats.versions import refuse_newer
from workers.address import Address
from workers.connection import SOCKET_TIMEOUT, connect, translated
from workers.errors import QueueError
from workers.ledger.layout import LEDGER_VERSION
from workers.ledger.replies import Reply

if TYPE_CHECKING:
    from workers.broker import Courier

_read_reply = msgspec.json.Decoder(Reply).decode


@cache
def _source(name: str) -> str:
    # Work that was accepted must be able to finish in a full Redis; only new work is kept out.
    flags = {"append": "", "retry": "", "read": " flags=no-writes"}.get(name, " flags=allow-oom")
    folder = files("workers.ledger") / "lua"
    return "\n".join(
        [f"#!lua{flags}", *((folder / f"{part}.lua").read_text("utf-8") for part in ("common", name))]
    )


class Store:
    def __init__(self, address: Address, timeout: float = SOCKET_TIMEOUT) -> None:
        self.address = address
        self.redis = connect(address, timeout)
        self._prefix = f"{address.namespace}:"
        self._scripts: dict[str, Script] = {}
        self._courier: Courier | None = None
        self._making_courier = threading.Lock()

    def key(self, *parts: str) -> str:
        return self._prefix + ":".join(parts)

    def run(self, script: str, *arguments: str | bytes | float) -> Any:
        if script not in self._scripts:
            self._scripts[script] = self.redis.register_script(_source(script))
        with translated(self.address):
            return self._scripts[script]([self._prefix], arguments)

    def change(self, script: str, *arguments: str | bytes | float) -> Reply:
        """Run a script, and send the messages of the tickets that it issues."""
        reply = _read_reply(self.run(script, *arguments))
        if reply.issued:
            self.courier.send(reply.issued)
        return reply

    def read(self, *commands: tuple[str | int, ...]) -> list[Any]:
        """The answers to these commands, in one round trip. No transaction: a full Redis refuses those."""
        with translated(self.address), self.redis.pipeline(transaction=False) as pipeline:
            for command in commands:
                pipeline.execute_command(*command)  # type: ignore[no-untyped-call]
            return pipeline.execute()

    def info(self, section: str) -> dict[str, Any]:
        """Empty where the server or its access rules do not offer INFO."""
        with translated(self.address):
            try:
                return dict(self.redis.info(section))
            except (NoPermissionError, ResponseError):
                return {}

    def verify(self) -> None:
        """Refuse a server or a ledger that this release cannot work with."""
        with translated(self.address):
            version = self.redis.get(self.key("format"))
        refuse_newer(int(version or 0), LEDGER_VERSION, "queue")
        server = self.info("server")
        if int(str(server.get("redis_version", "7")).partition(".")[0]) < 7:
            raise QueueError(
                f"Redis at {self.address} is {server['redis_version']}; seminarq needs 7.0 or later"
            )
        if "cluster" in (server.get("redis_mode"), server.get("server_mode")):
            raise QueueError(f"Redis at {self.address} is a Redis Cluster, which Celery cannot use")

    @property
    def courier(self) -> "Courier":
        with self._making_courier:
            if self._courier is None:
                from workers.broker import Courier  # Celery is slow to import, and readers never need it

                self._courier = Courier(self.address)
            return self._courier

    def close(self) -> None:
        if self._courier is not None:
            self._courier.close()
        self.redis.close()
        self.redis.connection_pool.disconnect()
