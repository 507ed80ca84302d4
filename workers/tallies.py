"""The counters that a finished job moves. They live in the ledger, so they outlive every worker."""

from bisect import bisect_left
from typing import NamedTuple

from scheduler_core.model.result import Result


class Histogram(NamedTuple):
    name: str
    bounds: tuple[float, ...]

    def counter(self, bucket: int) -> str:
        """Named by its upper bound, so that stored counts keep their meaning if bounds are added."""
        return f"{self.name}:{self.bounds[bucket] if bucket < len(self.bounds) else 'inf'}"

    def observe(self, tallies: dict[str, float], value: float) -> None:
        add(tallies, self.counter(bisect_left(self.bounds, value)))
        add(tallies, f"{self.name}:sum", value)


WAIT = Histogram("wait", (0.005, 0.025, 0.1, 0.5, 1, 5, 15, 60, 300, 900, 3600, 14400, 86400))
SOLVE = Histogram("solve", (0.0005, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10, 30, 60, 300, 1800))
GAP = Histogram("gap", (0, 0.001, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1))

RETRY_REASONS = ("process_died", "memory_limit", "overrun", "lease_expired", "message_lost", "requested")


def add(tallies: dict[str, float], counter: str, amount: float = 1) -> None:
    tallies[counter] = tallies.get(counter, 0) + amount


def count_job(tallies: dict[str, float], result: Result | None, waited: float, cached: bool) -> None:
    """A job without a result has failed."""
    WAIT.observe(tallies, waited)
    if result is None:
        add(tallies, "finished:failed:none:none")
        return
    add(tallies, f"finished:done:{result.status}:{result.method}")
    if cached:
        add(tallies, "cache_hits")
    else:
        SOLVE.observe(tallies, result.seconds or 0)
    if result.gap is not None:
        GAP.observe(tallies, 0 if result.status == "optimal" else result.gap)
