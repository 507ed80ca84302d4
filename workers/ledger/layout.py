"""Names and formats that are stored in Redis, and so must stay readable."""

import hashlib
from typing import NamedTuple, Self

from workers.jobs import PRIORITIES

LEDGER_VERSION = 1
QUEUE = "queue"
LANES = 2 * len(PRIORITIES)
ABSENT = "-"


def message_lists(namespace: str) -> list[str]:
    """Where Celery keeps each lane's messages."""
    return [f"{namespace}:{QUEUE}:{lane}" if lane else f"{namespace}:{QUEUE}" for lane in range(LANES)]


def digest(data: bytes) -> str:
    """The name under which content is stored: 128 bits of its SHA-256."""
    return hashlib.sha256(data).hexdigest()[:32]


class Digests(NamedTuple):
    """The digests under which a job's payloads, and a proven result of the same question, are found."""

    instance: str = ABSENT
    baseline: str = ABSENT
    cache_key: str = ABSENT

    def __str__(self) -> str:
        return " ".join(self)

    @classmethod
    def read(cls, stored: bytes | None) -> Self:
        """The digests of a stored job. Those that are missing are ABSENT."""
        return cls(*(stored or b"").decode(errors="replace").split()[:3])
