"""The producer's changes to the ledger."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Literal

import msgspec

from scheduler_core.errors import InputError
from workers.errors import QueueError, UnknownBatchError
from workers.ledger.layout import LEDGER_VERSION
from workers.ledger.replies import Entry, Reply, Terms
from workers.ledger.store import Store

Ending = Literal["", "sealed", "stopped"]
"""More jobs follow; these are the last; or the producer gives up before the last."""

RETRY_PAGE = 1_000


def append(
    store: Store,
    terms: Terms,
    first: int,
    entries: Sequence[Entry],
    payloads: Mapping[str, bytes],
    ending: Ending,
) -> None:
    """Store jobs as those from `first` on, and send them."""
    page = {
        **msgspec.structs.asdict(terms),
        "format": LEDGER_VERSION,
        "first": first,
        "ending": ending,
        "jobs": [(entry.time_limit, entry.reserve, entry.ends_chunk) for entry in entries],
    }
    reply = store.change(
        "append",
        msgspec.json.encode(page),
        *[str(entry.inputs) for entry in entries],
        *[entry.spec for entry in entries],
        *chain.from_iterable((name.encode(), data) for name, data in payloads.items()),
    )
    if reply.refused == "different":
        raise InputError(
            f"this key already names batch {terms.batch}, whose job {reply.job} is not the one given now; "
            "submit the same input with the same options, or use another key"
        )
    if reply.refused == "cancelled":
        raise QueueError(f"batch {terms.batch} was cancelled while it was being submitted")
    if reply.refused:
        raise QueueError(f"batch {terms.batch} was forgotten, or lost by Redis, while it was being submitted")


def cancel_some(store: Store, batch: str) -> Reply:
    return _found(store.change("cancel", batch), batch)


def retry_some(store: Store, batch: str, first: int) -> int:
    """Returns how many of the page of jobs from `first` on were queued again."""
    return _found(store.change("retry", batch, first, first + RETRY_PAGE - 1), batch).count


def forget_some(store: Store, batch: str, *, only_if_expired: bool = False) -> bool:
    """Returns whether there is more to free."""
    reply = store.change("forget", batch, "if expired" if only_if_expired else "now")
    if reply.refused:
        store.change("cancel", batch)
    return reply.more


def _found(reply: Reply, batch: str) -> Reply:
    if reply.refused:
        raise UnknownBatchError(f"there is no batch {batch} any more")
    return reply
