"""The Python client of the queue."""

import math
import os
import secrets
from collections.abc import Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Self

from producer.batch import Batch
from producer.limits import DEFAULT_RETENTION_DAYS, LONGEST_RETENTION_DAYS
from producer.submission import (
    Draft,
    Job,
    Schedule,
    Submission,
    baseline_payload,
    draft_of,
    label,
    plain_parameters,
)
from scheduler_core.errors import InputError
from scheduler_core.model.options import DEFAULT_TIME_LIMIT, Options
from scheduler_core.wording import quoted, unknown
from workers.address import find_address
from workers.connection import patiently
from workers.jobs import PRIORITIES, Spec
from workers.ledger import views
from workers.ledger.layout import digest
from workers.ledger.memory import Room
from workers.ledger.replies import Terms
from workers.ledger.store import Store
from workers.ledger.views import BatchStatus, WorkerStatus

if TYPE_CHECKING:
    from scheduler_core.model.instance import Instance

DEFAULT_PATIENCE = 120.0


class Client:
    def __init__(
        self, url: str | None = None, *, namespace: str | None = None, patience: float = DEFAULT_PATIENCE
    ) -> None:
        """Connect to `url`, else to SEMINARQ_REDIS_URL, else to the cluster of `seminarq up`.

        Raises UnreachableError at once. Later outages are ridden out for `patience` seconds.
        """
        self._store, self._patience = Store(find_address(url, namespace)), patience
        self._room = Room(self._store)
        try:
            self._store.verify()
        except BaseException:
            self.close()
            raise

    def submit(
        self,
        instances: "Instance | Job | Iterable[Instance | Job]",
        *,
        method: str = "auto",
        bound: str = "auto",
        time_limit: float = DEFAULT_TIME_LIMIT,
        seed: int = 0,
        baseline: Schedule | None = None,
        name: str = "",
        key: str | None = None,
        priority: str = "normal",
        cache: bool = True,
        retention_days: float | None = None,
    ) -> Batch:
        """Queue one job for each instance. They are read one at a time, so a generator of any length will do.

        Once this returns, each job will reach one final state. The first five options are those of `solve`.

        Args:
            name: A label for the batch.
            key: Makes this safe to repeat: the same key and input complete the same batch, with no job twice.
            priority: `high`, `normal` or `low`.
            cache: Whether a proven result of the same instance and options may be reused.
            retention_days: How long the batch is kept after its last job; 0 for ever.
        """
        from scheduler_core.model.instance import Instance

        options = Options(method=method, bound=bound, time_limit=time_limit, seed=seed)
        shared = baseline_payload(baseline)
        source = [instances] if isinstance(instances, Instance | Job) else instances

        def drafts() -> Iterator[Draft]:
            for item in source:
                job = item if isinstance(item, Job) else Job(item)
                if not isinstance(job.instance, Instance):
                    if isinstance(job.instance, InputError):
                        raise job.instance
                    raise InputError(
                        f"submit takes instances, not {quoted(item)}; see read_instance and from_dict"
                    )
                spec = Spec(
                    name=job.instance.name, options=options, parameters=plain_parameters(job.parameters)
                )
                yield draft_of(
                    job.instance, spec, shared if job.baseline is None else baseline_payload(job.baseline)
                )

        return self._submit(drafts(), source, _terms(name, key, priority, cache, retention_days))

    def sweep(
        self,
        base: "Instance | str",
        vary: Mapping[str, Iterable[object]],
        *,
        method: str = "auto",
        bound: str = "auto",
        time_limit: float = DEFAULT_TIME_LIMIT,
        seed: int = 0,
        baseline: Schedule | None = None,
        name: str = "",
        key: str | None = None,
        priority: str = "normal",
        cache: bool = True,
        retention_days: float | None = None,
    ) -> Batch:
        """Queue one job for each combination of the values in `vary`, such as {"max_parallel": range(2, 9)}.

        `base` is an instance, which is stored once, or a generator's family. The rest is as in `submit`.
        """
        from producer.sweeps import Sweep

        options = Options(method=method, bound=bound, time_limit=time_limit, seed=seed)
        grid = Sweep(base, vary, options, baseline_payload(baseline))
        return self._submit(grid.drafts(), grid, _terms(name, key, priority, cache, retention_days))

    def batch(self, batch_id: str) -> Batch:
        """An earlier batch; `last` is the newest."""
        found = patiently(
            lambda: views.batch_named(self._store, label(batch_id, "a batch's id")), self._patience
        )
        return Batch(self._store, found, self._patience)

    def batches(self, count: int = 20) -> list[BatchStatus]:
        """The newest `count` batches, then older ones that are still at work."""
        return patiently(lambda: views.recent_batches(self._store, max(count, 1))[0], self._patience)

    def workers(self) -> list[WorkerStatus]:
        return patiently(lambda: views.overview(self._store).workers, self._patience)

    def close(self) -> None:
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _submit(self, drafts: Iterable[Draft], source: object, terms: Terms) -> Batch:
        Submission(self._store, self._room, terms, self._patience).run(drafts, source)
        return Batch(self._store, terms.batch, self._patience)


def batch_id_for(key: str) -> str:
    """It starts with a letter, so that no spreadsheet takes it for a number."""
    return "b" + digest(key.encode(errors="backslashreplace"))[:12]


def _terms(name: str, key: str | None, priority: str, cache: bool, retention_days: float | None) -> Terms:
    if priority not in PRIORITIES:
        raise InputError(unknown("priority", str(priority), PRIORITIES))
    given = (
        os.environ.get("SEMINARQ_RETENTION_DAYS") or DEFAULT_RETENTION_DAYS
        if retention_days is None
        else retention_days
    )
    try:
        days = float(given)
    except ValueError:
        days = -1
    if not 0 <= days <= LONGEST_RETENTION_DAYS:
        raise InputError(f"retention must be from 0 to {LONGEST_RETENTION_DAYS:,} days, not {quoted(given)}")
    return Terms(
        batch=batch_id_for(key or secrets.token_hex()),
        name=label(name, "a batch's name"),
        priority=PRIORITIES.index(priority),
        cache=cache,
        retention=math.ceil(days * 86_400_000),
    )
