"""The producer's changes to the ledger."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Literal

import msgspec

from scheduler_core.errors import InputError
from workers.errors import QueueError, UnknownBatchError
from workers.ledger.layout import LEDGER_VERSION
from workers.ledger.protocol import BatchSettings, NewJob, Reply
from workers.ledger.store import Store

Ending = Literal["", "sealed", "stopped"]
"""More jobs follow; these are the last; or the producer gives up before the last."""

RETRY_PAGE = 1_000


def append(
    store: Store,
    settings: BatchSettings,
    first: int,
    jobs: Sequence[NewJob],
    payloads: Mapping[str, bytes],
    ending: Ending,
) -> None:
    """Store jobs as those from `first` on, and send them."""
    page = {
        **msgspec.structs.asdict(settings),
        "format": LEDGER_VERSION,
        "first": first,
        "ending": ending,
        "jobs": [(job.time_limit, job.reserve, job.ends_chunk, job.alone) for job in jobs],
    }
    reply = store.change(
        "append",
        msgspec.json.encode(page),
        *[str(job.inputs) for job in jobs],
        *[job.spec for job in jobs],
        *chain.from_iterable((name.encode(), data) for name, data in payloads.items()),
    )
    if reply.refused == "different":
        raise InputError(
            f"this key already names batch {settings.batch}, whose job {reply.job} is not the one given now; "
            "submit the same input with the same options, or use another key"
        )
    if reply.refused == "cancelled":
        raise QueueError(f"batch {settings.batch} was cancelled while it was being submitted")
    if reply.refused:
        raise QueueError(
            f"batch {settings.batch} was forgotten, or lost by Redis, while it was being submitted"
        )


def cancel_some(store: Store, batch: str) -> Reply:
    """Cancel a page of a batch's unfinished jobs. The reply has their `count`, and if there are `more`."""
    return _found(store.change("cancel", batch), batch)


def retry_some(store: Store, batch: str, first: int) -> int:
    """Queue again the failed and cancelled jobs of the page from `first` on, and return how many."""
    reply = store.change("retry", batch, first, first + RETRY_PAGE - 1)
    return _found(reply, batch).count


def forget_some(store: Store, batch: str, *, only_if_expired: bool = False) -> bool:
    """Free a page of a batch's jobs, and return whether there is more to free."""
    reply = store.change("forget", batch, "if expired" if only_if_expired else "now")
    if reply.refused:
        store.change("cancel", batch)
    return reply.more


def _found(reply: Reply, batch: str) -> Reply:
    if reply.refused:
        raise UnknownBatchError(f"there is no batch {batch} any more")
    return reply
