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
ROUNDS = 5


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
def celery(processes: int) -> Iterator[Side]:
    with Stage() as stage:
        url = stage.server("appendfsync everysec").url
        plain_celery.start_worker(stage, url, processes)
        app = plain_celery.app_for(url)

        def run(instances: Sequence[Instance]) -> list[Result]:
            with app.producer_or_acquire() as producer:
                sent = [app.send_task("solve", (to_msgpack(one),), producer=producer) for one in instances]
            return [unpack(task.get(), Result, "result") for task in sent]

        yield run


def rate(side: Side, instances: Sequence[Instance]) -> float:
    taken, results = timed(partial(side, instances))
    assert [result.status for result in results] == ["optimal"] * len(instances)
    return len(instances) / taken


def compare(label: str, instances: Sequence[Instance], with_celery: bool) -> None:
    """The sides take turns, and each one's best round counts, since a shared machine only ever slows one."""
    with Stage() as stage:
        wanted = {"pool, 2": pool(2), "pool, 1": pool(1), "seminarq, 2": ours(2), "seminarq, 1": ours(1)}
        wanted |= {"plain Celery, 2": celery(2)} if with_celery else {}
        sides = {name: stage.enter_context(side) for name, side in wanted.items()}
        for side in sides.values():
            side(instances[:8])
        rounds = [{name: rate(side, instances) for name, side in sides.items()} for _ in range(ROUNDS)]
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
                seconds(timed(partial(seminarq, command, SEMINARQ_REDIS_URL=server.url), repeat_for=2)[0])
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


PARTS = {
    "small": lambda: compare("13-lecture flows", [generate("flow", 13, n) for n in range(10_000)], True),
    "long": lambda: compare(
        "graded, 2,000 lectures", [generate("graded", 2000, n) for n in range(120)], False
    ),
    "uneven": lambda: compare("axial, 24 lectures", [generate("axial", 24, n) for n in range(120)], False),
    "latency": latency,
    "bulk": bulk,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    for part in parser.parse_args().only:
        PARTS[part]()
