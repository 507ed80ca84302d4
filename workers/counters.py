"""The counters that a finished job moves. They live in the ledger, so they outlive every worker."""

from bisect import bisect_left
from typing import NamedTuple

from scheduler_core.model.result import Result


class Histogram(NamedTuple):
    """A Prometheus histogram that is kept as one counter a bucket, and a sum."""

    name: str
    bounds: tuple[float, ...]

    def counter(self, bucket: int) -> str:
        """A bucket's counter. It is named by its bound, so that stored counts survive new bounds."""
        bound = self.bounds[bucket] if bucket < len(self.bounds) else "inf"
        return f"{self.name}:{bound}"

    def observe(self, counters: dict[str, float], value: float) -> None:
        """Count one value."""
        add(counters, self.counter(bisect_left(self.bounds, value)))
        add(counters, f"{self.name}:sum", value)


WAIT = Histogram("wait", (0.005, 0.025, 0.1, 0.5, 1, 5, 15, 60, 300, 900, 3600, 14400, 86400))
SOLVE = Histogram("solve", (0.0005, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 60, 300, 1800))
GAP = Histogram("gap", (0, 0.001, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1))

RETRY_REASONS = ("process_died", "memory_limit", "overrun", "lease_expired", "message_lost", "requested")


def add(counters: dict[str, float], counter: str, amount: float = 1) -> None:
    """Raise a counter, which starts at zero."""
    counters[counter] = counters.get(counter, 0) + amount


def count_job(counters: dict[str, float], result: Result | None, waited: float, cached: bool) -> None:
    """Add a finished job to the counters. One without a result has failed."""
    WAIT.observe(counters, waited)
    if result is None:
        add(counters, "finished:failed:none:none")
        return
    add(counters, f"finished:done:{result.status}:{result.method}")
    if cached:
        add(counters, "cache_hits")
    else:
        SOLVE.observe(counters, result.seconds or 0)
    if result.gap is not None:
        GAP.observe(counters, 0 if result.status == "optimal" else result.gap)
