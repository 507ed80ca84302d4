"""What keeps a cluster from taking or finishing jobs, though Redis answers."""

from typing import NamedTuple

from workers.ledger.admission import memory_warning
from workers.ledger.store import Store
from workers.ledger.views import cluster_status


class Health(NamedTuple):
    """The same for every page that warns of it."""

    has_worker: bool
    write_refusal: str | None
    memory_warning: str | None


def health_of(store: Store) -> Health:
    """Read the cluster's health. Raises QueueError."""
    return Health(bool(cluster_status(store).workers), store.write_refusal(), memory_warning(store))
