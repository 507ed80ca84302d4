"""The commands that keep running: up, worker and monitor."""

import logging
import os
import time
from contextlib import closing
from dataclasses import asdict
from typing import Any

import click

from producer.cli import options
from producer.cli.terminal import interruption, remark
from workers.address import find_address, local_home
from workers.logs import LOG_FORMATS, LOG_LEVELS, log_to_standard_error, silence_standard_output
from workers.posix import require_posix
from workers.settings import WorkerSettings

_logging: options.Decorator = options.together(
    options.option(
        "--log-format", type=click.Choice(LOG_FORMATS), default="text", envvar="SEMINARQ_LOG_FORMAT"
    ),
    options.option(
        "--log-level",
        type=click.Choice(LOG_LEVELS, case_sensitive=False),
        default="info",
        envvar="SEMINARQ_LOG_LEVEL",
    ),
)


def _setting(name: str, metavar: str, meaning: str) -> options.Decorator:
    flag, variable = f"--{name.replace('_', '-')}", f"SEMINARQ_{name.upper()}"
    return options.option(
        flag,
        type=float,
        default=getattr(WorkerSettings, name),
        envvar=variable,
        metavar=metavar,
        help=meaning,
    )


@click.command()
@options.workers
@options.port
@options.host
@options.redis
def up(workers: int | None, port: int, host: str, url: str | None, namespace: str | None) -> None:
    """Run a local cluster until Ctrl-C: server, worker and monitor.

    The other commands find it by themselves. Its jobs and results are kept in SEMINARQ_HOME, by default
    ~/.local/state/seminarq.
    """
    from producer.cluster import LocalCluster
    from workers.monitor.server import monitor_server

    with (
        interruption(gently=True) as asked,
        LocalCluster(workers, url=url, namespace=namespace, home=local_home()) as cluster,
        monitor_server(address := find_address(cluster.url), host, port) as server,
    ):
        server.start()
        remark(f"Redis:        {address if url else f'unix://{address}'}")
        remark(f"status page:  {server.url}  (metrics at /metrics)")
        remark("Queue work with `seminarq submit`. Ctrl-C stops the cluster; its jobs are kept.")
        while not asked.is_set():
            cluster.check()
            time.sleep(0.1)
        remark("stopping; running jobs may finish first, or press Ctrl-C again")
        server.shutdown()


@click.command()
@options.option(
    "--concurrency",
    type=click.IntRange(1, 1024),
    envvar="SEMINARQ_CONCURRENCY",
    metavar="N",
    help="Solving processes; by default one a core.",
)
@options.option("--name", envvar="SEMINARQ_WORKER_NAME", help="Shown in results; by default host:pid.")
@_setting("lease", "SECONDS", "Silence after which this worker's jobs go to another.")
@_setting("drain", "SECONDS", "What running jobs get after SIGTERM, before they are handed back.")
@_setting("memory_limit", "MB", "For each solving process; 0 for none.")
@_setting("max_attempts", "N", "Deaths after which a job fails.")
@options.option(
    "--health-port",
    type=click.IntRange(1, 65535),
    envvar="SEMINARQ_HEALTH_PORT",
    metavar="N",
    help="Serve /healthz and /readyz.",
)
@options.host
@_logging
@options.redis
def worker(
    concurrency: int | None,
    name: str | None,
    health_port: int | None,
    host: str,
    log_format: str,
    log_level: str,
    url: str | None,
    namespace: str | None,
    **settings: Any,
) -> int:
    """Solve queued jobs until stopped. It needs nothing but the Redis URL."""
    require_posix("a worker", "`seminarq solve` needs none")
    from producer.cluster import usable_cores
    from workers.ledger.store import Store

    address = find_address(url, namespace)
    # The Celery app reads the environment, so that `celery -A workers worker` behaves the same.
    for setting, value in asdict(WorkerSettings(**settings)).items():
        os.environ[f"SEMINARQ_{setting.upper()}"] = str(value)
    os.environ |= {
        "SEMINARQ_REDIS_URL": address.url,
        "SEMINARQ_NAMESPACE": address.namespace,
        "SEMINARQ_WORKER_NAME": name or "",
    }
    with closing(Store(address)) as store:
        store.verify()
    log_to_standard_error(log_format, log_level, address.secrets)
    if (concurrency or 0) > usable_cores():
        logging.getLogger("seminarq").warning("%d processes share %d cores", concurrency, usable_cores())
    if log_format == "json":
        silence_standard_output()
    from workers.service import run_worker

    return run_worker(concurrency or usable_cores(), (host, health_port) if health_port else None)


@click.command()
@options.port
@options.host
@_logging
@options.redis
def monitor(
    port: int, host: str, log_format: str, log_level: str, url: str | None, namespace: str | None
) -> None:
    """Serve the status page, and Prometheus metrics at /metrics. It only reads."""
    from workers.monitor.server import monitor_server

    address = find_address(url, namespace)
    log_to_standard_error(log_format, log_level, address.secrets)
    with interruption(gently=True) as asked, monitor_server(address, host, port) as server:
        server.start()
        logging.getLogger("seminarq").info("serving %s for Redis at %s", server.url, address)
        while not asked.is_set():
            time.sleep(0.1)
        server.shutdown()


COMMANDS = (up, worker, monitor)
