"""The commands that keep running: up, worker and monitor."""

import logging
import os
import re
import secrets
import time
from contextlib import closing
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import click

from producer.cli import options
from producer.cli.terminal import interruption, remark
from scheduler_core.errors import InputError
from workers.address import find_address, local_home
from workers.logs import LOG_FORMATS, LOG_LEVELS, log_to_standard_error, silence_standard_output
from workers.posix import require_posix
from workers.settings import WorkerSettings

if TYPE_CHECKING:
    from producer.web.monitor import Settings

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
_serving: options.Decorator = options.together(
    options.port,
    options.host,
    options.option(
        "--allowed-hosts",
        envvar="SEMINARQ_ALLOWED_HOSTS",
        metavar="NAMES",
        help="The names that it answers to besides localhost, with commas between.",
    ),
    options.option(
        "--private", is_flag=True, envvar="SEMINARQ_PRIVATE", help="Pages and results need a token too."
    ),
    options.option(
        "--max-upload",
        type=click.IntRange(1),
        default=256,
        envvar="SEMINARQ_MAX_UPLOAD",
        metavar="MB",
        help="The largest request.",
    ),
    options.option(
        "--max-reading",
        type=click.IntRange(1, 86_400),
        default=120,
        envvar="SEMINARQ_MAX_READING",
        metavar="SECONDS",
        help="The longest that an upload may take to read and queue.",
    ),
)


def _monitor_settings(
    own_tokens: dict[str, str],
    port: int,
    host: str,
    allowed_hosts: str | None,
    private: bool,
    max_upload: int,
    max_reading: int,
) -> "Settings":
    from producer.web.access import read_tokens
    from producer.web.monitor import Settings

    # No flag takes tokens: other users could read it in the process list.
    tokens = read_tokens(os.environ.get("SEMINARQ_TOKENS", "")) | own_tokens
    if private and not tokens:
        raise InputError("--private needs tokens; set SEMINARQ_TOKENS to name:token pairs")
    names = tuple((allowed_hosts or "").lower().replace(",", " ").split())
    for name in names:
        if not re.fullmatch(r"[\w.-]+", name):
            raise InputError(f"--allowed-hosts takes bare names, such as plan.example.org, not {name!r}")
    return Settings(
        host=host,
        port=port,
        allowed_hosts=names,
        tokens=tokens,
        private=private,
        most_upload_bytes=max_upload * 2**20,
        max_reading_seconds=max_reading,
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
@_serving
@options.redis
def up(workers: int | None, url: str | None, namespace: str | None, **given: Any) -> None:
    """Run a local cluster until Ctrl-C: server, worker and monitor.

    The other commands find it by themselves. Its jobs and results are kept in SEMINARQ_HOME, by default
    ~/.local/state/seminarq. It prints a link that signs a browser in, with a token that is new each time.
    """
    from producer.client import own_name
    from producer.cluster import LocalCluster
    from producer.web.server import serving

    token = secrets.token_urlsafe(24)
    # Under the name that the other commands use, so that the page and they own the same batches.
    settings = _monitor_settings({token: own_name()}, **given)
    with (
        interruption(gently=True) as asked,
        LocalCluster(workers, url=url, namespace=namespace, home=local_home()) as cluster,
        serving(address := find_address(cluster.url), settings) as site,
    ):
        remark(f"Redis:        {address if url else f'unix://{address}'}")
        remark(f"status page:  {site}  (metrics at /metrics)")
        remark(f"to plan:      {site}/sign-in?token={token}")
        remark("Queue work with `seminarq submit`. Ctrl-C stops the cluster; its jobs are kept.")
        while not asked.is_set():
            cluster.check()
            time.sleep(0.1)
        remark("stopping; running jobs may finish first, or press Ctrl-C again")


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
@_serving
@_logging
@options.redis
def monitor(log_format: str, log_level: str, url: str | None, namespace: str | None, **given: Any) -> None:
    """Serve the status page, the HTTP API at /api/v1/, and Prometheus metrics at /metrics.

    It only reads, unless SEMINARQ_TOKENS holds name:token pairs, with commas between. Their holders can then
    submit batches, and change their own.
    """
    from producer.web.server import serving

    address, settings = find_address(url, namespace), _monitor_settings({}, **given)
    log_to_standard_error(log_format, log_level, [*address.secrets, *settings.tokens])
    with interruption(gently=True) as asked, serving(address, settings) as site:
        logging.getLogger("seminarq").info("serving %s for Redis at %s", site, address)
        while not asked.is_set():
            time.sleep(0.1)


COMMANDS = (up, worker, monitor)
