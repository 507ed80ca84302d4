"""The Python client of the queue."""

import getpass
import math
import os
import secrets
import socket
from collections.abc import Iterable, Mapping
from copy import copy
from pathlib import Path
from typing import TYPE_CHECKING, Self, Unpack

from producer.batch import Batch
from producer.declared_options import given_in
from producer.drafts import drafts_of, label
from producer.request import Job, Queueing, Request, Schedule, Solving
from producer.submission import Submission
from scheduler_core.formats.options import Keywords, Reading
from scheduler_core.model.options import DEFAULT_TIME_LIMIT
from workers.address import find_address
from workers.connection import retry_through_outage
from workers.jobs import PRIORITIES
from workers.ledger import views
from workers.ledger.admission import AdmissionControl, memory_warning
from workers.ledger.layout import digest
from workers.ledger.notes import packed_reading
from workers.ledger.protocol import BatchSettings
from workers.ledger.store import Store
from workers.ledger.views import BatchStatus, WorkerStatus

if TYPE_CHECKING:
    from producer.preparation import Prepared
    from scheduler_core.model.instance import Instance

DEFAULT_PATIENCE = 120.0


class Client:
    """A connection to a queue, to submit instances and sweeps and to find earlier batches.

    It connects to `url`, else to SEMINARQ_REDIS_URL, else to the cluster of `seminarq up`, and raises
    UnreachableError at once if it cannot. Later outages are ridden out for `patience` seconds. `namespace` is
    the prefix of its keys in Redis. Use it in a `with` block, or call `close`.
    """

    def __init__(
        self, url: str | None = None, *, namespace: str | None = None, patience: float = DEFAULT_PATIENCE
    ) -> None:
        self._store, self._patience = Store(find_address(url, namespace)), patience
        self._admission = AdmissionControl(self._store)
        self._owner = own_name()
        try:
            self._store.verify()
        except BaseException:
            self.close()
            raise

    def acting_for(self, owner: str) -> Self:
        """A client on the same connection whose batches belong to `owner`.

        By default they belong to SEMINARQ_OWNER, or else to `user@host`.
        """
        other = copy(self)
        other._owner = label(owner, "an owner's name")
        return other

    def submit(
        self,
        instances: "Instance | Job | Path | Iterable[Instance | Job | Path]",
        *,
        method: str = "auto",
        bound: str = "auto",
        time_limit: float = DEFAULT_TIME_LIMIT,
        seed: int = 0,
        baseline: Schedule | Path | None = None,
        name: str = "",
        key: str | None = None,
        priority: str = "normal",
        cache: bool = True,
        retention_days: float | None = None,
        race: int = 1,
        **reading: Unpack[Keywords],
    ) -> Batch:
        """Queue one job for each instance. They are read one at a time, so a generator of any length will do.

        Once this returns, each job will reach one final state. The first five options are those of `solve`.
        A Path, as an instance or as the baseline, is read as the commands read it, with the `reading` options
        of `read_instance`.

        Args:
            name: A label for the batch.
            key: Makes this safe to repeat: the same key and input complete the same batch, with no job twice.
            priority: `high`, `normal` or `low`.
            cache: Whether a proven result of the same instance and options may be reused.
            retention_days: How long the batch is kept after its last job; 0 for ever.
            race: How many processes may work on each job together, if it is not over in a moment.
        """
        from producer.preparation import prepare
        from scheduler_core.model.instance import Instance

        request = Request(
            inputs=[instances] if isinstance(instances, Instance | Job | Path) else instances,
            baseline=baseline,
            reading=Reading.of(**reading),
            solving=Solving(method=method, bound=bound, time_limit=time_limit, seed=seed),
            queueing=Queueing(
                name=name, priority=priority, race=race, cache=cache, retention_days=retention_days
            ),
            key=key,
        )
        return self._queue(prepare(request))

    def sweep(
        self,
        base: "Instance | Path | str",
        vary: Mapping[str, Iterable[object]],
        *,
        method: str = "auto",
        bound: str = "auto",
        time_limit: float = DEFAULT_TIME_LIMIT,
        seed: int = 0,
        baseline: Schedule | Path | None = None,
        name: str = "",
        key: str | None = None,
        priority: str = "normal",
        cache: bool = True,
        retention_days: float | None = None,
        race: int = 1,
        **reading: Unpack[Keywords],
    ) -> Batch:
        """Queue one job for each combination of the values in `vary`, such as {"max_parallel": range(2, 9)}.

        `base` is an instance or its Path, which is stored once, or a generator's family. The rest is as in
        `submit`.
        """
        from producer.preparation import prepare

        request = Request(
            inputs=[] if isinstance(base, str) else [base],
            generator=base if isinstance(base, str) else None,
            vary=vary,
            baseline=baseline,
            reading=Reading.of(**reading),
            solving=Solving(method=method, bound=bound, time_limit=time_limit, seed=seed),
            queueing=Queueing(
                name=name, priority=priority, race=race, cache=cache, retention_days=retention_days
            ),
            key=key,
        )
        return self._queue(prepare(request))

    def batch(self, batch_id: str) -> Batch:
        """An earlier batch, by its id or as `last`. Raises InputError if there is none.

        `last` is one's own newest batch. Failing that it is anyone's, which it cannot cancel or forget.
        """
        name = label(batch_id, "a batch's id")
        found = retry_through_outage(
            lambda: views.batch_named(self._store, name, self._owner), self._patience
        )
        batch = Batch(self._store, found, self._patience)
        if name == "last" and (owner := batch.status().owner) != self._owner:
            return Batch(self._store, found, self._patience, stranger=owner)
        return batch

    def batches(self, count: int = 20) -> list[BatchStatus]:
        """The newest `count` batches, then older ones that are still at work."""
        return retry_through_outage(
            lambda: views.recent_batches(self._store, max(count, 1))[0], self._patience
        )

    def workers(self) -> list[WorkerStatus]:
        """The workers that were heard from within their lease."""
        return retry_through_outage(lambda: views.cluster_status(self._store).workers, self._patience)

    def write_refusal(self) -> str | None:
        """Why Redis takes no writes, as with a full disk or on a replica; None if it takes them."""
        return retry_through_outage(self._store.write_refusal, self._patience)

    def memory_warning(self) -> str | None:
        """A sentence, if Redis is so full that it refuses new jobs or soon will."""
        return retry_through_outage(lambda: memory_warning(self._store), self._patience)

    def close(self) -> None:
        """Close the connections. Submitted batches go on."""
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _queue(self, prepared: "Prepared", holder: str = "") -> Batch:
        """Store the jobs. `holder` is the token of a `Hold` on the request's key."""
        request, queueing = prepared.request, prepared.request.queueing
        reading = given_in(request.reading) | ({"keep_published": True} if request.keep_published else {})
        settings = BatchSettings(
            batch=batch_id_for(request.key or secrets.token_hex()),
            name=label(prepared.name, "a batch's name"),
            priority=PRIORITIES.index(queueing.priority),
            cache=queueing.cache,
            retention=math.ceil(queueing.days_kept() * 86_400_000),
            owner=self._owner,
            race=int(queueing.race),
            reading=packed_reading(reading),
            holder=holder,
        )
        drafts = prepared.sweep.drafts() if prepared.sweep else drafts_of(prepared.jobs, request.solving)
        Submission(self._store, self._admission, settings, self._patience).run(drafts, prepared.size)
        return Batch(self._store, settings.batch, self._patience)


def batch_id_for(key: str) -> str:
    """The id of the batch with this key. It starts with a letter, or a spreadsheet might see a number."""
    return "b" + digest(key.encode(errors="backslashreplace"))[:12]


def own_name() -> str:
    """The owner of what this process submits, unless it acts for another."""
    try:
        user = getpass.getuser()
    except (OSError, KeyError, ImportError):  # a container's user may have no name
        user = "unknown"
    return label(os.environ.get("SEMINARQ_OWNER") or f"{user}@{socket.gethostname()}", "SEMINARQ_OWNER")
