"""The producer's changes to the ledger."""

from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Literal

import msgspec

from scheduler_core.errors import InputError
from workers.best import Best
from workers.errors import QueueError, UnknownBatchError
from workers.jobs import JobResult
from workers.ledger.layout import LEDGER_VERSION
from workers.ledger.protocol import BatchSettings, NewJob, Reply
from workers.ledger.store import Store

Ending = Literal["", "sealed", "stopped"]
"""More jobs follow; these are the last; or the producer gives up before the last."""

RETRY_PAGE = 250


def append(
    store: Store,
    settings: BatchSettings,
    first: int,
    jobs: Sequence[NewJob],
    payloads: Mapping[str, bytes],
    ending: Ending,
    notes: Mapping[str, bytes] | None = None,
) -> None:
    """Store jobs as those from `first` on, and send them. Notes that are there already stay."""
    notes = notes or {}
    page = {
        **msgspec.structs.asdict(settings),
        "format": LEDGER_VERSION,
        "first": first,
        "ending": ending,
        "notes": len(notes),
        "jobs": [(job.time_limit, job.reserve, job.ends_chunk, job.alone) for job in jobs],
    }
    reply = store.change_for_good(
        "append",
        msgspec.json.encode(page),
        *[str(job.inputs) for job in jobs],
        *[job.spec for job in jobs],
        *chain.from_iterable((name.encode(), data) for name, data in (*notes.items(), *payloads.items())),
    )
    if reply.refused == "different":
        raise InputError(
            f"this key already names batch {settings.batch}, whose job {reply.job} is not the one given now; "
            "submit the same input with the same options, or use another key"
        )
    if reply.refused == "other setting":
        raise InputError(
            f"this key already names batch {settings.batch}, which has another {reply.setting}; "
            "submit the same input with the same options, or use another key"
        )
    if reply.refused == "lapsed":
        raise QueueError("the request lost its hold on its batch, as Redis or the monitor was away too long")
    if reply.refused == "cancelled":
        raise QueueError(f"batch {settings.batch} was cancelled while it was being submitted")
    if reply.refused:
        raise QueueError(
            f"batch {settings.batch} was forgotten, or lost by Redis, while it was being submitted"
        )


def cancel_some(store: Store, batch: str, only: int | None = None, cursor: str = "0") -> Reply:
    """Cancel a page of a batch's unfinished jobs, or look for `only` one in the page at `cursor`.

    The reply has their `count`, whether there are `more`, and the next `cursor`.
    """
    return _found(store.change_for_good("cancel", batch, "" if only is None else only, cursor), batch)


def retry_some(
    store: Store, batch: str, page: range, time_limit: float | None = None, unproven: Sequence[JobResult] = ()
) -> int:
    """Queue again a page's failed and cancelled jobs, and the `unproven` done ones. Returns how many."""
    request = {
        "batch": batch,
        "first": page[0],
        "last": page[-1],
        "time_limit": time_limit or False,
        "unproven": {
            job.index: {
                "attempts": job.attempts,
                "status": job.status,
                "best": msgspec.structs.replace(Best.of(job), revision=1, seconds=job.seconds or 0),
            }
            for job in unproven
        },
    }
    return _found(store.change_for_good("retry", msgspec.json.encode(request)), batch).count


def forget_some(store: Store, batch: str, *, only_if_expired: bool = False) -> bool:
    """Free a page of a batch's jobs, and return whether there is more to free."""
    reply = store.change_for_good("forget", batch, "if expired" if only_if_expired else "now")
    if reply.refused:
        store.change("cancel", batch, "", "0", "if forgetting")
    return reply.more


def _found(reply: Reply, batch: str) -> Reply:
    if reply.refused:
        raise UnknownBatchError(f"there is no batch {batch} any more")
    return reply
