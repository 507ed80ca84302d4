"""What a job costs Redis, and how busy 48 processes stay on jobs that wait instead of computing."""

import time

import psutil

from benchmarks.measuring import heading, row, seconds, timed
from benchmarks.plain_celery import labelled
from benchmarks.worker import start_worker
from producer import Client
from scheduler_core import generate
from tests.support.servers import Server
from tests.support.stage import Stage
from tests.support.waiting import until

WORKERS, PROCESSES_EACH = 6, 8
PROCESSES = WORKERS * PROCESSES_EACH
JOBS = {0.01: 30_000, 1: 20 * PROCESSES, 60: PROCESSES}


def usage(server: Server) -> tuple[float, int, int]:
    """CPU seconds, bytes through the network and bytes held."""
    info = server.admin.info()
    traffic = info["total_net_input_bytes"] + info["total_net_output_bytes"]
    return info["used_cpu_user"] + info["used_cpu_sys"], traffic, info["used_memory"]


def measure(server: Server, client: Client, length: float, count: int) -> None:
    instances = [labelled(generate("flow", 13, seed), f"wait-{length}") for seed in range(count)]
    before = usage(server)
    psutil.cpu_percent()
    taken, jobs = timed(lambda: list(client.submit(instances, cache=False, time_limit=100).results()))
    machine = psutil.cpu_percent()
    cpu, traffic, held = (after - earlier for after, earlier in zip(usage(server), before, strict=True))
    assert [job.state for job in jobs] == ["done"] * count
    row(
        seconds(length),
        f"{count:,}",
        f"{count * length / taken / PROCESSES:.0%}",
        f"{machine:.0f}%",
        seconds(cpu / count),
        f"{traffic / count / 1000:.1f} kB",
        f"{held / count / 1000:.1f} kB",
        f"{0.5 * length / (cpu / count):,.0f}",
    )


def main() -> None:
    with Stage() as stage:
        server = stage.server("appendfsync everysec")
        client = stage.client(server.url)
        for _ in range(WORKERS):
            start_worker(stage, server.url, PROCESSES_EACH)
        until(lambda: sum(worker.processes for worker in client.workers()) == PROCESSES, 120)
        client.submit([labelled(generate("flow", 13), "wait-1")] * PROCESSES, cache=False).wait()
        idle = usage(server)[0]
        time.sleep(10)
        print(f"Idle: Redis uses {(usage(server)[0] - idle) / 10:.2%} of a core.")
        print(f"{server.admin.info()['connected_clients']} connections for {PROCESSES} processes.")
        columns = ("Redis CPU a job", "traffic a job", "memory a job", "processes at half a core")
        heading("job", "jobs", "processes busy", "machine busy", *columns)
        for length, count in JOBS.items():
            measure(server, client, length, count)


if __name__ == "__main__":
    main()
