"""Submit instances and sweeps, follow them and read their results. The names here are the public ones."""

from typing import TYPE_CHECKING

from scheduler_core.exports import on_demand

if TYPE_CHECKING:
    from producer.batch import Batch
    from producer.client import Client
    from producer.cluster import LocalCluster
    from producer.request import Job
    from workers.errors import QueueError, UnreachableError
    from workers.jobs import JobResult
    from workers.ledger.views import BatchStatus, WorkerStatus
else:
    __getattr__, __dir__ = on_demand(__name__)

__all__ = [
    "Batch",
    "BatchStatus",
    "Client",
    "Job",
    "JobResult",
    "LocalCluster",
    "QueueError",
    "UnreachableError",
    "WorkerStatus",
]
