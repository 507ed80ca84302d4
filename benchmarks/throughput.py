"""Jobs a second from submit to the last result read, against plain Celery and a bare process pool."""

import argparse
import json
import multiprocessing
import statistics
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from benchmarks import plain_celery
from benchmarks.measuring import heading, peak_megabytes, row, seconds, timed, times
from producer import Client
from scheduler_core import Instance, Result, generate
from scheduler_core.formats import to_dict, to_msgpack
from scheduler_core.formats.versions import unpack
from tests.support.commands import SEMINARQ, environment, seminarq
from tests.support.servers import Server
from tests.support.stage import Stage
from tests.support.waiting import until
from workers.execution import load_solvers

Side = Callable[[Sequence[Instance]], list[Result]]

ROWS = {"small": ("flow", 13, 10_000), "long": ("graded", 2000, 120), "uneven": ("axial", 24, 120)}
"""A generator's family, the lectures of an instance, and the number of jobs."""
PARTS = (*ROWS, "latency", "bulk")
PEERS = ("pool", "one-process", "celery", "chunked")
CHUNKS = (100, 250, 1000)


@contextmanager
def cluster(processes: int) -> Iterator[tuple[Server, Client]]:
    with Stage() as stage:
        server = stage.server("appendfsync everysec")
        flags = ("--concurrency", processes, "--redis", server.url)
        stage.seminarq("worker", *flags, SEMINARQ_LOG_LEVEL="warning")
        client = stage.client(server.url)
        until(client.workers)
        yield server, client


@contextmanager
def ours(processes: int) -> Iterator[Side]:
    with cluster(processes) as (_, client):
        yield lambda instances: list(client.submit(instances, cache=False).results())


@contextmanager
def pool(processes: int) -> Iterator[Side]:
    load_solvers()
    with multiprocessing.Pool(processes) as workers:

        def run(instances: Sequence[Instance]) -> list[Result]:
            chunk = max(min(len(instances) // 100, 256), 1)
            packed = workers.imap_unordered(plain_celery.solve_packed, map(to_msgpack, instances), chunk)
            return [unpack(data, Result, "result") for data in packed]

        yield run


@contextmanager
def celery_app(processes: int) -> Iterator[Any]:
    """With Celery's defaults, which are its fast ones: early acknowledgement, and prefetching."""
    with Stage() as stage:
        url = stage.server("appendfsync everysec").url
        plain_celery.start_worker(stage, url, processes, OPENBLAS_NUM_THREADS=1)
        yield plain_celery.app_for(url)


@contextmanager
def celery(processes: int) -> Iterator[Side]:
    with celery_app(processes) as app:

        def run(instances: Sequence[Instance]) -> list[Result]:
            with app.producer_or_acquire() as producer:
                sent = [app.send_task("solve", (to_msgpack(one),), producer=producer) for one in instances]
            return [unpack(task.get(), Result, "result") for task in sent]

        yield run


@contextmanager
def chunked_celery(processes: int, size: int) -> Iterator[Side]:
    with celery_app(processes) as app:

        def run(instances: Sequence[Instance]) -> list[Result]:
            sent = []
            with app.producer_or_acquire() as producer:
                for first in range(0, len(instances), size):
                    chunk = [to_msgpack(one) for one in instances[first : first + size]]
                    sent.append(app.send_task("solve_chunk", (chunk,), producer=producer))
            return [unpack(data, Result, "result") for task in sent for data in task.get()]

        yield run


def rate(side: Side, instances: Sequence[Instance]) -> float:
    taken, results = timed(partial(side, instances))
    assert [result.status for result in results] == ["optimal"] * len(instances)
    return len(instances) / taken


def compare(label: str, instances: Sequence[Instance], flags: argparse.Namespace, with_celery: bool) -> None:
    """The sides take turns, and each one's best round counts, since a shared machine only ever slows one."""
    wanted = {"seminarq, 2": ours(2)}
    if "pool" in flags.peers:
        wanted["pool, 2"] = pool(2)
    if "one-process" in flags.peers:
        wanted |= {"seminarq, 1": ours(1), "pool, 1": pool(1)}
    if with_celery and "celery" in flags.peers:
        wanted["Celery, a task a job, 2"] = celery(2)
    if with_celery and "chunked" in flags.peers:
        wanted |= {f"Celery, chunks of {size}, 2": chunked_celery(2, size) for size in flags.chunks}
    with Stage() as stage:
        # The pools first: they fork, and must not inherit the other sides' connections.
        names = sorted(wanted, key=lambda name: not name.startswith("pool"))
        sides = {name: stage.enter_context(wanted[name]) for name in names}
        for side in sides.values():
            side(instances[:8])
        rounds = [{name: rate(side, instances) for name, side in sides.items()} for _ in range(flags.rounds)]
    rates = {name: max(one[name] for one in rounds) for name in sides}
    heading(f"{label}: side, processes", "jobs a second", "seminarq with 2, against it")
    for name, value in rates.items():
        row(name, f"{value:,.1f}", times(rates["seminarq, 2"] / value))


def latency() -> None:
    heading("one job on an idle cluster", "median", "95th percentile")
    for name, side in {"seminarq": ours(2), "plain Celery": celery(2)}.items():
        with side as run:
            taken = []
            for seed in range(220):
                time.sleep(0.03)  # so that the cluster is idle again
                taken.append(timed(partial(run, [generate("flow", 13, seed)]))[0])
        row(name, seconds(statistics.median(taken[20:])), seconds(statistics.quantiles(taken[20:], n=20)[-1]))


def bulk() -> None:
    heading("jobs, from JSON Lines to CSV", "time a job", "producer's peak memory", "`status`", "`--help`")
    for count in (10_000, 100_000):
        with cluster(2) as (server, client):
            source = server.folder / "jobs.jsonl"
            with source.open("w") as file:
                file.writelines(json.dumps(to_dict(generate("flow", 13, n))) + "\n" for n in range(count))
            taken, memory = timed(partial(_run_file, source, server.url))
            assert client.batch("last").status().statuses["optimal"] == count
            quick = [
                seconds(
                    timed(
                        partial(seminarq, command, program=SEMINARQ, SEMINARQ_REDIS_URL=server.url),
                        repeat_for=2,
                    )[0]
                )
                for command in ("status", "--help")
            ]
        row(f"{count:,}", seconds(taken / count), f"{memory:.0f} MB", *quick)


def _run_file(source: Path, url: str) -> float:
    flags = ("--redis", url, "--workers", "0", "--no-cache", "--out", source.with_suffix(".csv"))
    silent = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    memory = 0.0
    with subprocess.Popen([*SEMINARQ, "run", source, *flags], env=environment(), **silent) as run:
        while run.poll() is None:
            try:
                memory = peak_megabytes(run.pid)
                run.wait(0.05)
            except (subprocess.TimeoutExpired, IndexError):  # an ended process has no figure
                continue
    assert run.returncode == 0
    return memory


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS, help="the rows to measure")
    parser.add_argument("--peers", nargs="*", choices=PEERS, default=PEERS, help="the sides beside ours")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--jobs", type=int, help="in place of each row's own number")
    parser.add_argument("--chunks", nargs="+", type=int, default=CHUNKS, help="jobs in a chunked Celery task")
    flags = parser.parse_args()
    for part in flags.only:
        if part == "latency":
            latency()
        elif part == "bulk":
            bulk()
        else:
            family, size, jobs = ROWS[part]
            instances = [generate(family, size, seed) for seed in range(flags.jobs or jobs)]
            label = f"{len(instances):,} × {family}, {size:,} lectures"
            compare(label, instances, flags, with_celery=part == "small")


if __name__ == "__main__":
    main()
