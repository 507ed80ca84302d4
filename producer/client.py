"""The Python client of the queue."""

import getpass
import math
import os
import secrets
import socket
from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from numbers import Integral
from typing import TYPE_CHECKING, Self

import msgspec

from producer.batch import Batch
from producer.limits import DEFAULT_RETENTION_DAYS, LONGEST_RETENTION_DAYS, MOST_RACERS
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
from workers.connection import retry_through_outage
from workers.jobs import PRIORITIES, Spec
from workers.ledger import views
from workers.ledger.admission import AdmissionControl
from workers.ledger.layout import digest
from workers.ledger.protocol import BatchSettings
from workers.ledger.store import Store
from workers.ledger.views import BatchStatus, WorkerStatus

if TYPE_CHECKING:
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
        self._held: dict[str, str] = {}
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

    def _holding(self, holder: str, reading: str) -> Self:
        other = copy(self)
        other._held = {"holder": holder, "reading": reading}
        return other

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
        race: int = 1,
    ) -> Batch:
        """Queue one job for each instance. They are read one at a time, so a generator of any length will do.

        Once this returns, each job will reach one final state. The first five options are those of `solve`.

        Args:
            name: A label for the batch.
            key: Makes this safe to repeat: the same key and input complete the same batch, with no job twice.
            priority: `high`, `normal` or `low`.
            cache: Whether a proven result of the same instance and options may be reused.
            retention_days: How long the batch is kept after its last job; 0 for ever.
            race: How many processes may work on each job together, if it is not over in a moment.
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
                published = shared if job.baseline is None else baseline_payload(job.baseline)
                yield draft_of(job.instance, spec, published)

        settings = _batch_settings(name, key, priority, cache, retention_days, self._owner, race)
        return self._submit(drafts(), source, settings)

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
        race: int = 1,
    ) -> Batch:
        """Queue one job for each combination of the values in `vary`, such as {"max_parallel": range(2, 9)}.

        `base` is an instance, which is stored once, or a generator's family. The rest is as in `submit`.
        """
        from producer.sweeps import Sweep

        options = Options(method=method, bound=bound, time_limit=time_limit, seed=seed)
        grid = Sweep(base, vary, options, baseline_payload(baseline))
        settings = _batch_settings(name, key, priority, cache, retention_days, self._owner, race)
        return self._submit(grid.drafts(), grid, settings)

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

    def close(self) -> None:
        """Close the connections. Submitted batches go on."""
        self._store.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _submit(self, drafts: Iterable[Draft], source: object, settings: BatchSettings) -> Batch:
        settings = msgspec.structs.replace(settings, **self._held)
        Submission(self._store, self._admission, settings, self._patience).run(drafts, source)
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


def _batch_settings(
    name: str,
    key: str | None,
    priority: str,
    cache: bool,
    retention_days: float | None,
    owner: str,
    race: int,
) -> BatchSettings:
    if not isinstance(race, Integral) or not 1 <= race <= MOST_RACERS:
        raise InputError(f"race must be a whole number from 1 to {MOST_RACERS}, not {quoted(race)}")
    if priority not in PRIORITIES:
        raise InputError(unknown("priority", str(priority), PRIORITIES))
    given: str | float | None = retention_days
    if given is None:
        given = os.environ.get("SEMINARQ_RETENTION_DAYS") or DEFAULT_RETENTION_DAYS
    try:
        days = float(given)
    except ValueError:
        days = -1
    if not 0 <= days <= LONGEST_RETENTION_DAYS:
        raise InputError(f"retention must be from 0 to {LONGEST_RETENTION_DAYS:,} days, not {quoted(given)}")
    return BatchSettings(
        batch=batch_id_for(key or secrets.token_hex()),
        name=label(name, "a batch's name"),
        priority=PRIORITIES.index(priority),
        cache=cache,
        retention=math.ceil(days * 86_400_000),
        owner=owner,
        race=int(race),
    )
