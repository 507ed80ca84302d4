"""Cost and gap on the ITC-2007 instances when one job has 1 or 2 processes, and an estimate for more."""

import argparse
import random
import statistics
from collections.abc import Sequence
from pathlib import Path

from benchmarks.measuring import heading, row
from benchmarks.wishes.parts import instances_of, path_of
from producer import Client, JobResult, LocalCluster
from scheduler_core import Instance, check, read_instance
from scheduler_core.solvers.anneal.loader import compile_ahead

SIMULATED = (8, 32)
DRAWS = 2_000


def measure(
    client: Client, instance: Instance, race: int, limit: float, seeds: int
) -> list[tuple[JobResult, float]]:
    """Each run with its time from submit to result. Both cores are busy: single jobs run two at a time."""
    runs: list[tuple[JobResult, float]] = []
    together = 2 // race
    for first in range(0, seeds, together):
        batches = [
            client.submit(instance, time_limit=limit, seed=seed, race=race, cache=False)
            for seed in range(first, min(first + together, seeds))
        ]
        runs += [(next(batch.results()), batch.status().seconds) for batch in batches]
    assert all(check(instance, job).valid for job, _ in runs)
    return runs


def simulated_cost(searches: Sequence[float], spread: float, floor: float, race: int) -> float:
    """The least of `race` - 1 independent searches, each normal around the mean, and never below `floor`."""
    chance, mean = random.Random(0), statistics.mean(searches)
    least = (min(chance.gauss(mean, spread) for _ in range(race - 1)) for _ in range(DRAWS))
    return statistics.mean(max(cost, floor) for cost in least)


def gap(cost: float, bound: float) -> float:
    return 100 * (cost - bound) / max(cost, 1)


def figures(client: Client, instance: Instance, best_known: float, limit: float, seeds: int) -> list[float]:
    cells, costs, bound = [], [], 0.0
    for race in (1, 2):
        runs = measure(client, instance, race, limit, seeds)
        costs.append([job.objective for job, _ in runs])
        cost, bound = statistics.mean(costs[-1]), statistics.mean(job.bound for job, _ in runs)
        cells += [cost, bound, gap(cost, bound), statistics.mean(seconds for _, seconds in runs)]
    spread = statistics.mean(map(statistics.variance, costs)) ** 0.5
    for race in SIMULATED:
        cost = simulated_cost(costs[1], spread, best_known, race)
        cells += [cost, gap(cost, bound)]
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of reference instances")
    parser.add_argument("--time-limit", type=float, default=15)
    parser.add_argument("--seeds", type=int, default=4, help="at least 2")
    parser.add_argument("--only", nargs="+", help="instances, by name")
    flags = parser.parse_args()
    compile_ahead()
    measured = [f"{race}: {what}" for race in (1, 2) for what in ("cost", "bound", "gap, %", "seconds")]
    simulated = [f"{race}, simulated: {what}" for race in SIMULATED for what in ("cost", "gap, %")]
    heading("instance", *measured, *simulated)
    table = []
    with LocalCluster(2) as cluster:
        client = cluster.client()
        for name, known in instances_of("itc", flags.data):
            if flags.only and name not in flags.only:
                continue
            instance = read_instance(path_of("itc", name, flags.data), all_terms=True)
            if not table:
                measure(client, instance, 2, 1, 1)  # so that both processes have loaded the search
            table.append(figures(client, instance, known["best_known"], flags.time_limit, flags.seeds))
            row(name, *(f"{cell:.1f}" for cell in table[-1]))
    row("mean", *(f"{statistics.mean(column):.1f}" for column in zip(*table, strict=True)))


if __name__ == "__main__":
    main()
