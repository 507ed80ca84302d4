"""Rules, wishes and hard kinds of instance. With --data it measures; it always prints the tables."""

import argparse
import multiprocessing
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor, as_completed
from fnmatch import fnmatch
from pathlib import Path

from benchmarks.wishes import records
from benchmarks.wishes.parts import PARTS, instances_of
from benchmarks.wishes.records import OURS, Run
from benchmarks.wishes.running import measure, warm_up
from benchmarks.wishes.tables import print_table


def parse_arguments() -> argparse.Namespace:
    """The command line."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks.wishes", description=__doc__)
    add = parser.add_argument
    add("--data", type=Path, help="the folder of instances; without it, nothing is solved")
    add("--only", nargs="+", choices=PARTS, default=list(PARTS), help="parts")
    add("--names", nargs="+", default=["*"], metavar="PATTERN", help="instances, such as comp0[13]")
    add("--side", choices=["ours", "peers", "both"], default="both")
    add("--seeds", type=int, default=3, help="how many for seminarq")
    add("--peer-seeds", type=int, default=1, help="how many for a peer")
    add("--limit", type=float, help="seconds a run, in place of each part's own")
    add("--peer-limit", type=float, help="the same for the peers alone")
    add("--jobs", type=int, default=1, help="single-threaded processes side by side; at most one a core")
    add("--results", type=Path, default=Path("results/wishes.jsonl"), help="appended to as runs end")
    add("--plot", type=Path, metavar="PNG", help="draw cost against time for the part itc")
    return parser.parse_args()


def planned(arguments: argparse.Namespace) -> Iterator[Run]:
    """Every run that the command line asks for. The two sides of an instance are next to each other."""
    for name in arguments.only:
        part, sides = PARTS[name], []
        limit = arguments.limit or part.limit
        if arguments.side != "peers":
            sides.append((OURS, arguments.seeds if part.seeded else 1, limit))
        if arguments.side != "ours" and part.peer:
            sides.append((part.peer, arguments.peer_seeds, arguments.peer_limit or limit))
        for instance, known in instances_of(name, arguments.data):
            if any(fnmatch(instance, pattern) for pattern in arguments.names):
                for solver, seeds, seconds in sides:
                    for seed in range(seeds):
                        yield Run(
                            part=name, name=instance, solver=solver, seed=seed, limit=seconds, known=known
                        )


def run_all(runs: list[Run], arguments: argparse.Namespace, *, fresh_processes: bool) -> int:
    """Measure and store these runs, and return how many failed. A failure does not stop the others."""
    pool = ProcessPoolExecutor(
        arguments.jobs,
        multiprocessing.get_context("spawn"),
        initializer=None if arguments.side == "peers" else warm_up,
        initargs=(arguments.data,),
        max_tasks_per_child=1 if fresh_processes else None,
    )
    failures = 0
    try:
        pending = {pool.submit(measure, run, arguments.data): run for run in runs}
        for done in as_completed(pending):
            run = pending[done]
            if error := done.exception():
                failures += 1
                outcome = f"FAILED: {error!r}"
            else:
                record = done.result()
                records.append(arguments.results, record)
                outcome = f"cost {record.objective}, bound {record.bound}, {record.seconds:.2f} s"
            print(f"{run.part} {run.name}, {run.solver}, seed {run.seed}: {outcome}", file=sys.stderr)
    finally:
        pool.shutdown(cancel_futures=True)
    return failures


def main() -> None:
    """Exits with a message if a run failed or was untrue."""
    arguments, failures = parse_arguments(), 0
    if arguments.data:
        if not (runs := list(planned(arguments))):
            sys.exit(f"nothing in {arguments.data} matches")
        if arguments.side != "peers":
            warm_up(arguments.data)  # whatever must be compiled is compiled once, before the processes start
        shared = [run for run in runs if run.part != "copies"]
        failures += run_all(shared, arguments, fresh_processes=False)
        # Peak memory needs a process that has done nothing else.
        failures += run_all([run for run in runs if run.part == "copies"], arguments, fresh_processes=True)
    if not arguments.results.exists():
        sys.exit(f"there are no results in {arguments.results}; measure some with --data")
    stored = records.read(arguments.results)
    for part in arguments.only:
        print_table(part, stored)
    if arguments.plot:
        from benchmarks.wishes.plot import (
            draw,
        )  # every process imports this module, and none needs matplotlib

        draw(stored, arguments.plot)
    if failures:
        sys.exit(f"{failures} runs failed, and the tables lack them or show earlier ones")


if __name__ == "__main__":
    main()
