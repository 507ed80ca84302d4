"""The experiment of Afraimovich and Ilyin (2018) on our `square` generator."""

import argparse
from collections import defaultdict
from statistics import fmean

from benchmarks.measuring import heading, row, seconds
from producer import JobResult, LocalCluster
from scheduler_core import generate, solve

PUBLISHED_GAP = {8: "10 %", 9: "6 %", 10: "10 %", 13: "10 %"}
SIZES = (*PUBLISHED_GAP, 20, 30, 50, 100)
DENSITIES = (0.3, 0.5, 0.8, 0.95)
SUITABILITIES = (0.1, 0.3, 0.5, 0.8)
GRID_SEEDS = 40


def summary(jobs: list[JobResult]) -> tuple[str, str, str]:
    """The mean gap, how many are proven, and the mean time."""
    assert all(job.schedule for job in jobs)
    return (
        f"{100 * fmean(job.gap_per_lecture or 0 for job in jobs):.1f} %",
        f"{sum(job.status == 'optimal' for job in jobs)} of {len(jobs)}",
        seconds(fmean(job.seconds or 0 for job in jobs)),
    )


def print_table(redis: str | None, workers: int | None) -> None:
    """The paper's sizes and larger ones, with the generator's defaults, as one queued sweep."""
    found = defaultdict(list)
    with LocalCluster(workers, url=redis) as cluster:
        grid = {"size": SIZES, "seed": range(10), "method": ["cycles", "auto"]}
        for job in cluster.client().sweep("square", grid, name="the paper's table", cache=False).results():
            found[job.parameters["size"], job.parameters["method"]].append(job)
    heading("n", "the paper's gap", "`cycles`: gap", "proven", "time", "`auto`: gap", "proven", "time")
    for size in SIZES:
        row(size, PUBLISHED_GAP.get(size, ""), *summary(found[size, "cycles"]), *summary(found[size, "auto"]))


def mean_gap(size: int, density: float, suitability: float) -> float:
    """The mean gap a lecture of `cycles`, in per cent."""
    shape = {"density": density, "suitability": suitability}
    results = [solve(generate("square", size, seed, **shape), method="cycles") for seed in range(GRID_SEEDS)]
    assert all(result.schedule for result in results)
    return 100 * fmean(result.gap_per_lecture or 0 for result in results)


def print_grid() -> None:
    """How the gap of `cycles` at the paper's four sizes depends on the generator's two chances."""
    heading("`density`", *(f"`suitability` {chance}" for chance in SUITABILITIES))
    for density in DENSITIES:
        gaps = ([mean_gap(size, density, chance) for size in PUBLISHED_GAP] for chance in SUITABILITIES)
        row(density, *(" / ".join(f"{gap:.0f}" for gap in by_size) + " %" for by_size in gaps))


def main() -> None:
    """Print the table and the grid."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--redis", help="a server to use in place of the embedded one")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--only", choices=["table", "grid"])
    arguments = parser.parse_args()
    if arguments.only != "grid":
        print_table(arguments.redis, arguments.workers)
    if arguments.only != "table":
        print_grid()


if __name__ == "__main__":
    main()
