"""Many small instances in one HTTP request, against `seminarq submit` of the same file."""

import argparse
import json
import statistics
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from pathlib import Path

from benchmarks.measuring import heading, peak_megabytes, row, seconds, timed, times
from benchmarks.throughput import cluster
from scheduler_core import generate
from scheduler_core.formats import to_dict
from tests.support.commands import SEMINARQ, seminarq
from tests.support.stage import Stage
from tests.support.web import Api, fetch, readers_of, send, serve


@cache
def line(seed: int) -> str:
    return json.dumps(to_dict(generate("flow", 13, seed))) + "\n"


def write_jobs(path: Path, count: int) -> None:
    with path.open("w") as file:
        file.writelines(line(n % 10_000) for n in range(count))


def post(site: str, source: Path) -> str:
    headers = {"Content-Type": "application/jsonl", "Content-Length": source.stat().st_size}
    with source.open("rb") as body:
        reply = send(f"{site}/api/v1/batches?cache=false", "POST", body, Api(site, "ada").headers | headers)
    return reply.json["id"]


def rates(jobs: int, rounds: int) -> None:
    """The sides take turns, and each one's best round counts, since a shared machine only ever slows one."""
    with cluster(2) as (server, client), Stage() as stage:
        write_jobs(source := server.folder / "jobs.jsonl", jobs)
        site = serve(stage, server.url).url
        command = partial(seminarq, program=SEMINARQ, SEMINARQ_REDIS_URL=server.url)

        def measure(submit: Callable[[], str], read: Callable[[str], str]) -> tuple[float, float]:
            queueing, batch = timed(submit)
            reading, lines = timed(partial(read, batch))
            assert lines.count('"status":"optimal"') == jobs
            client.batch(batch).forget()
            return jobs / queueing, jobs / (queueing + reading)

        sides = {
            "command": (
                lambda: command("submit", source, "--no-cache").stdout.strip(),
                lambda batch: command("results", batch, "--wait", "--json").stdout,
            ),
            "HTTP": (
                partial(post, site, source),
                lambda batch: fetch(f"{site}/api/v1/batches/{batch}/results?wait=true").text,
            ),
        }
        measured = [{name: measure(*side) for name, side in sides.items()} for _ in range(rounds)]
    heading(f"{jobs:,} jobs, a second", "command", "HTTP", "HTTP against the command")
    for part, label in enumerate(("until all are queued", "until all results are read")):
        theirs, ours = (max(one[name][part] for one in measured) for name in sides)
        row(label, f"{theirs:,.0f}", f"{ours:,.0f}", times(ours / theirs))


def memory(counts: list[int]) -> None:
    """With no worker, and with /metrics scraped all the while."""
    heading("jobs", "body", "server's peak", "reader's peak", "/metrics, median", "/metrics, slowest")
    for count in counts:
        with Stage() as stage, ThreadPoolExecutor() as threads:
            server = stage.server()
            write_jobs(source := server.folder / "jobs.jsonl", count)
            monitor, scrapes = serve(stage, server.url), []
            fetch(f"{monitor.url}/metrics")
            upload, done = threads.submit(post, monitor.url, source), threading.Event()
            upload.add_done_callback(lambda _, done=done: done.set())
            while not done.wait(0.05):
                scrapes.append(timed(partial(fetch, f"{monitor.url}/metrics"))[0])
            assert stage.client(server.url).batch(upload.result()).status().total == count
            (reader,) = readers_of(monitor)
            sizes = (source.stat().st_size / 2**20, peak_megabytes(monitor.pid), peak_megabytes(reader.pid))
        waits = (statistics.median(scrapes), max(scrapes))
        row(f"{count:,}", *(f"{size:.0f} MB" for size in sizes), *map(seconds, waits))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--jobs", type=int, default=10_000)
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--memory", type=int, nargs="*", default=[10_000, 30_000], help="jobs in a request")
    flags = parser.parse_args()
    if flags.rounds:
        rates(flags.jobs, flags.rounds)
    if flags.memory:
        memory(flags.memory)


if __name__ == "__main__":
    main()
