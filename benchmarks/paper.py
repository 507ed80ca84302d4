"""The experiment of Afraimovich and Ilyin (2018) on our `square` generator, as one queued sweep."""

import argparse
from collections import defaultdict
from statistics import fmean

from benchmarks.measuring import heading, row, seconds
from producer import JobResult, LocalCluster

PUBLISHED_GAP = {8: "10 %", 9: "6 %", 10: "10 %", 13: "10 %"}
SIZES = (*PUBLISHED_GAP, 20, 30, 50, 100)


def summary(jobs: list[JobResult]) -> tuple[str, str, str]:
    assert all(job.schedule for job in jobs)
    return (
        f"{100 * fmean(job.gap_per_lecture or 0 for job in jobs):.1f} %",
        f"{sum(job.status == 'optimal' for job in jobs)} of {len(jobs)}",
        seconds(fmean(job.seconds or 0 for job in jobs)),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--redis", help="a server to use in place of the embedded one")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    found = defaultdict(list)
    with LocalCluster(arguments.workers, url=arguments.redis) as cluster:
        grid = {"size": SIZES, "seed": range(10), "method": ["cycles", "auto"]}
        for job in cluster.client().sweep("square", grid, name="the paper's table", cache=False).results():
            found[job.parameters["size"], job.parameters["method"]].append(job)
    heading("n", "the paper's gap", "`cycles`: gap", "proven", "time", "`auto`: gap", "proven", "time")
    for size in SIZES:
        row(size, PUBLISHED_GAP.get(size, ""), *summary(found[size, "cycles"]), *summary(found[size, "auto"]))


if __name__ == "__main__":
    main()
