"""The peer: a Celery task for each job or chunk of jobs, with Celery's result backend and the same solver."""

import dataclasses
import gc
import os
import sys
from typing import Any

from celery import Celery
from msgspec.structs import replace

from scheduler_core import Instance, solve
from scheduler_core.formats import from_msgpack
from scheduler_core.formats.versions import pack
from tests.support.stage import Stage

_PATIENT = {"socket_timeout": 5, "socket_connect_timeout": 5, "health_check_interval": 5}
SAFEST = {
    "task_acks_late": True,
    "task_reject_on_worker_lost": True,
    "worker_prefetch_multiplier": 1,
    "worker_cancel_long_running_tasks_on_connection_loss": True,
    "broker_connection_max_retries": None,
    "broker_channel_error_retry": True,
    "broker_transport_options": {**_PATIENT, "visibility_timeout": 15},  # as long as our lease
    "result_backend_always_retry": True,
    "redis_socket_timeout": 5,
    "redis_socket_connect_timeout": 5,
    "redis_retry_on_timeout": True,
}


def solve_packed(data: bytes) -> bytes:
    """What every side does for a job: decode, solve, check, encode."""
    instance = from_msgpack(data)
    note_start(instance)
    return pack(solve(instance))


def solve_chunk(chunk: list[bytes]) -> list[bytes]:
    """Many jobs in one task. Unlike Celery's own `chunks`, it does not trace a task for each."""
    return [solve_packed(data) for data in chunk]


def labelled(instance: Instance, label: str) -> Instance:
    """In the first lecture's title, since our workers see an instance without its name."""
    first, *rest = instance.lectures
    return dataclasses.replace(instance, lectures=(replace(first, title=label), *rest))


def note_start(instance: Instance) -> None:
    if path := os.environ.get("BENCHMARK_STARTS"):
        with open(path, "a") as log:  # noqa: PTH123
            log.write(f"{instance.lectures[0].title}\n")


def app_for(url: str, safest: bool = False) -> Any:
    app = Celery("plain", broker=url, backend=url, fixups=[], set_as_current=False)
    app.conf.update(
        task_serializer="msgpack",
        result_serializer="msgpack",
        accept_content=["msgpack"],
        broker_connection_retry_on_startup=True,
        **(SAFEST if safest else {}),
    )
    app.task(name="solve", shared=False)(solve_packed)
    app.task(name="solve_chunk", shared=False)(solve_chunk)
    return app


def start_worker(stage: Stage, url: str, processes: int, safest: bool = False, **variables: object) -> Any:
    command = (
        sys.executable,
        "-m",
        "benchmarks.plain_celery",
        url,
        processes,
        "safest" if safest else "default",
    )
    return stage.process(*command, **variables)


if __name__ == "__main__":
    from workers.execution import load_solvers

    _, redis_url, concurrency, settings = sys.argv
    load_solvers()
    gc.freeze()  # as our workers do
    quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat", "--loglevel", "warning"]
    app_for(redis_url, settings == "safest").worker_main(
        ["worker", "--concurrency", concurrency, "--hostname", f"plain-{os.getpid()}", *quiet]
    )
