"""How batches, workers and the cluster stand. No view reads more as more jobs are stored."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any, Literal

import msgspec
from msgspec import Struct

from scheduler_core.model.result import STATUSES
from scheduler_core.wording import quoted, suggestion
from workers.errors import UnknownBatchError
from workers.jobs import PRIORITIES, STATES
from workers.ledger.store import Store

PRODUCER_SILENCE = 20
"""Seconds without a sign of its producer after which an unsealed batch counts as incomplete."""
_MOST_ACTIVE_SHOWN = 50

BatchState = Literal["submitting", "queued", "running", "finished", "incomplete"]


class BatchStatus(Struct, frozen=True, kw_only=True):
    """A batch's counts at one moment."""

    id: str
    name: str
    state: BatchState
    """`incomplete`: its producer stopped before it had submitted every job. With no live worker, unfinished
    jobs make it `queued`."""
    priority: str
    total: int
    queued: int
    running: int
    done: int
    failed: int
    cancelled: int
    statuses: dict[str, int]
    """The done jobs, by the status of their results."""
    created: float
    """Unix time, by the Redis clock."""
    seconds: float
    """From its creation to its last result, or to now."""
    rate: float | None
    """Jobs finished a second, lately. None while no worker is alive, as is `seconds_left`."""
    seconds_left: float | None
    owner: str | None = None
    """Who submitted it. Batches from before release 0.3 have none."""

    @property
    def finished(self) -> int:
        """How many jobs are in a final state."""
        return self.done + self.failed + self.cancelled

    @property
    def at_rest(self) -> bool:
        """Whether nothing more will happen to it unasked."""
        return self.state != "submitting" and self.finished == self.total


def outcomes_of(batch: BatchStatus) -> dict[str, int]:
    """A batch's finished jobs, by the status of their results or else by their state."""
    return {**batch.statuses, "failed": batch.failed, "cancelled": batch.cancelled}


def standing(batch: BatchStatus) -> str:
    """A batch's state for a person, to whom `finished` would say that every job has a result."""
    if batch.state != "finished" or batch.done == batch.total:
        return batch.state
    word, count = ("failed", batch.failed) if batch.failed else ("cancelled", batch.cancelled)
    return word if count == batch.total else f"partly {word}"


class WorkerStatus(Struct, frozen=True, kw_only=True):
    """A live worker, as of its last heartbeat."""

    name: str
    processes: int
    busy: int
    draining: bool
    version: str

    @property
    def state(self) -> str:
        """What it is doing: `working`, `idle` or `draining`."""
        if self.draining:
            return "draining"
        return "working" if self.busy else "idle"


class ClusterStatus(Struct, frozen=True, kw_only=True):
    """A namespace's counters, live workers and backlog at one moment."""

    totals: dict[str, float]
    workers: list[WorkerStatus]
    busy_processes: int
    oldest_wait: float

    def count(self, counter: str) -> int:
        """The value of a counter; 0 if it never moved."""
        return int(self.totals.get(counter, 0))

    @property
    def processes(self) -> int:
        """How many solving processes the live workers have."""
        return sum(worker.processes for worker in self.workers)

    def ended(self, how: str) -> int:
        """Jobs that ended in a state, such as `done`, or a state and status, such as `done:optimal`."""
        return int(sum(n for counter, n in self.totals.items() if counter.startswith(f"finished:{how}:")))

    @property
    def processed(self) -> int:
        """How many jobs are done or failed."""
        return self.ended("done") + self.ended("failed")


def cluster_status(store: Store) -> ClusterStatus:
    """Read how the cluster stands, in one round trip."""
    clock, totals, workers, heartbeats, oldest, waiting, tickets = store.read(
        ("TIME",),
        ("HGETALL", store.key("totals")),
        ("HGETALL", store.key("workers")),
        ("ZRANGE", store.key("heartbeats"), 0, -1, "WITHSCORES"),
        ("ZRANGE", store.key("waiting"), 0, 0, "WITHSCORES"),
        ("ZCARD", store.key("waiting")),
        ("HLEN", store.key("tickets")),
    )
    now = _milliseconds(clock)
    alive_until = dict(zip(heartbeats[::2], heartbeats[1::2], strict=True))
    alive = [name for name in sorted(workers) if float(alive_until.get(name, 0)) > now]
    return ClusterStatus(
        totals={counter.decode(): float(count) for counter, count in totals.items()},
        workers=[msgspec.json.decode(workers[name], type=WorkerStatus) for name in alive],
        busy_processes=max(tickets - waiting, 0),
        oldest_wait=max(now - float(oldest[1]), 0) / 1000 if oldest else 0,
    )


def batch_named(store: Store, name: str, owner: str | None = None) -> str:
    """The id of a batch given by its id, or as `last`: the newest of this `owner`, or else of all."""
    if name == "last" and owner and (own := _newest_of(store, owner)):
        return own
    known, newest = store.read(
        ("ZSCORE", store.key("batches"), name), ("ZRANGE", store.key("batches"), -100, -1)
    )
    if name == "last" and newest:
        return str(newest[-1].decode())
    if name == "last":
        raise UnknownBatchError("there are no batches yet")
    if known is None:
        hint = suggestion(name, [batch.decode() for batch in newest]) or "; `seminarq status` lists them"
        raise UnknownBatchError(f"there is no batch {quoted(name)}{hint}")
    return name


def _newest_of(store: Store, owner: str) -> str | None:
    key = store.key("owner", hashlib.sha1(owner.encode(), usedforsecurity=False).hexdigest())
    (owned,) = store.read(("ZRANGE", key, 0, 99, "REV"))
    # An older release forgets a batch without taking it off this list.
    kept = store.read(("ZMSCORE", store.key("batches"), *owned))[0] if owned else []
    return next((batch.decode() for batch, order in zip(owned, kept, strict=True) if order), None)


def batch_status(store: Store, batch: str) -> BatchStatus:
    """Read how a batch stands. Raises UnknownBatchError."""
    if found := _statuses(store, [batch]):
        return found[0]
    raise UnknownBatchError(f"there is no batch {batch} any more: it was forgotten, or Redis lost its data")


def recent_batches(store: Store, count: int, skip: int = 0) -> tuple[list[BatchStatus], int]:
    """The newest batches, older ones that are still at work, and how many there are in all."""
    newest, active, total = store.read(
        ("ZRANGE", store.key("batches"), skip, skip + count - 1, "REV"),
        ("ZRANGE", store.key("active"), 0, _MOST_ACTIVE_SHOWN - 1),
        ("ZCARD", store.key("batches")),
    )
    shown = dict.fromkeys(newest if skip else newest + active[::-1])
    return _statuses(store, [batch.decode() for batch in shown]), total


def _statuses(store: Store, batches: Sequence[str]) -> list[BatchStatus]:
    clock, heartbeat, *records = store.read(
        ("TIME",),
        ("ZRANGE", store.key("heartbeats"), -1, -1, "WITHSCORES"),
        *[("HGETALL", store.key("batch", batch)) for batch in batches],
    )
    now = _milliseconds(clock)
    has_worker = bool(heartbeat) and float(heartbeat[1]) > now
    return [
        _status(batch, {field.decode(): value for field, value in record.items()}, now, has_worker)
        for batch, record in zip(batches, records, strict=True)
        if record and b"forgetting" not in record
    ]


def _status(batch: str, record: Mapping[str, bytes], now: float, has_worker: bool) -> BatchStatus:
    def number(field: str) -> int:
        return int(record.get(field, 0))

    counts: dict[str, Any] = {state: number(state) for state in STATES}
    left = counts["queued"] + counts["running"]
    state: BatchState
    if "sealed" not in record:
        silent = "stopped" in record or now - number("heard") > 1000 * PRODUCER_SILENCE
        state = "incomplete" if silent else "submitting"
    elif not left:
        state = "finished"
    else:
        state = "running" if has_worker and counts["queued"] < number("total") else "queued"
    lately = number("pace_count") - number("pace_base")
    rate = None
    if has_worker and left and lately and "pace_from" in record:
        rate = 1000 * lately / max(now - number("pace_from"), 1)
    return BatchStatus(
        id=batch,
        name=record["name"].decode(),
        state=state,
        priority=PRIORITIES[number("priority")],
        total=number("total"),
        statuses={status: number(status) for status in STATUSES},
        created=number("created") / 1000,
        seconds=((number("ended") or now) - number("created")) / 1000,
        rate=rate,
        seconds_left=left / rate if rate else None,
        owner=record["owner"].decode() if "owner" in record else None,
        **counts,
    )


def _milliseconds(clock: tuple[int, int]) -> float:
    return clock[0] * 1000 + clock[1] // 1000
