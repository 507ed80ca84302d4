"""The commands that queue a batch: run, submit and sweep."""

import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import msgspec

from producer.cli import options
from producer.cli.delivery import Delivery, Meter, batch_meter, exit_code, meter
from producer.cli.file_commands import refuse_overwriting
from producer.cli.render import tally
from producer.cli.terminal import Exit, complain, interruption, remark, say, say_json
from producer.request import Job, Request
from scheduler_core.errors import InputError, SeminarqError
from scheduler_core.wording import counted, listed
from workers.errors import UnreachableError

if TYPE_CHECKING:
    from producer.batch import Batch
    from producer.client import Client
    from producer.preparation import Prepared

_SECONDS_TO_STOP = 2.0


class _Inputs:
    """Prepares a request. Each bad input is reported as it is met, and the rest go ahead."""

    def __init__(self) -> None:
        self._bad = 0

    def prepare(self, request: Request) -> "Prepared":
        from producer.preparation import prepare

        return prepare(request, self._report)

    def _report(self, error: InputError) -> None:
        self._bad += 1
        complain(error)

    def code(self, otherwise: Exit) -> Exit:
        if self._bad:
            remark(f"error: {counted(self._bad, 'input')} could not be read; the rest went ahead")
        return Exit.BAD_INPUT if self._bad else otherwise


@click.command(
    epilog="\b\nExamples:\n"
    "  seminarq run examples/\n"
    "  seminarq run cases/ --out results/ --format json,html\n"
    "  seminarq generate square --size 13 --count 1000 | seminarq run - --out table.csv"
)
@click.argument("paths", metavar="INPUT...", nargs=-1, required=True)
@options.workers
@options.output
@options.as_json
@options.reading
@options.solving
@options.queueing
@options.redis
def run(
    paths: tuple[str, ...],
    workers: int | None,
    out: Path | None,
    formats: tuple[str, ...],
    lecturer: str | None,
    public: bool,
    as_json: bool,
    key: str | None,
    url: str | None,
    namespace: str | None,
    **asked: Any,
) -> Exit:
    """Solve files and folders through a queue, and report.

    INPUT is a file, a folder, or - for standard input. This starts the embedded server (unless --redis
    names one) and workers, and stops them again. With --workers 0, a cluster's own workers do the solving.
    Results are written as they finish. With --key, the same command goes on where a stopped one was.
    """
    from producer.client import batch_id_for
    from producer.cluster import LocalCluster, ResumableCluster
    from producer.outputs.destinations import output_for

    if workers == 0 and not url:
        raise InputError("--workers 0 needs --redis: the embedded server has no other workers")
    if out and not out.is_dir():
        refuse_overwriting(out, paths)
    output = output_for(out, options.split(formats), lecturer, public)
    is_resumable, key = bool(key), key or secrets.token_hex()
    request = Request(inputs=list(map(Path, paths)), skip=out, key=key, **asked)
    inputs, batch_id = _Inputs(), batch_id_for(key)
    kept = ResumableCluster(workers, namespace, batch_id) if is_resumable and not url else None
    with interruption(gently=False), kept or LocalCluster(workers, url=url, namespace=namespace) as cluster:
        client = cluster.client()
        if url and workers != 0:
            remark("note: until this ends, its workers take everyone's jobs; --workers 0 starts none")
        if (prepared := inputs.prepare(request)).is_empty:
            return Exit.BAD_INPUT
        if output:
            output.source_of = lambda index: {
                "source": prepared.programme_of(index),
                **request.reading.programme,
            }
        try:
            with meter() as show:
                prepared.jobs = _metered(prepared.jobs, show)
                batch = client._queue(prepared)
            if url:
                remark(f"batch {batch.id}")
            if is_resumable and (retried := batch.retry()):
                remark(f"going on with {counted(retried, 'job')} that had stopped")
            delivery = Delivery(batch, output, as_json, lecturer)
            stopped = _follow_or_cancel(delivery, batch, client, cluster.check, prepared.count == 1)
        except BaseException as error:
            # Input that differs from the key's must not cancel the batch that the key names.
            is_own = isinstance(error, KeyboardInterrupt) or (
                isinstance(error, InputError) and not is_resumable
            )
            if url and is_own:
                _cancel_quietly(url, namespace, batch_id)
            raise
        code = inputs.code(delivery.conclude(one_job=prepared.count == 1))
        if kept and not stopped and code == Exit.DONE:
            kept.discard()
        return Exit.INTERRUPTED if stopped else code


def _metered(jobs: Iterator[Job], show: Meter) -> Iterator[Job]:
    for count, job in enumerate(jobs, 1):
        if count % 64 == 1:
            show(0, count, "jobs, submitting")
        yield job


def _follow_or_cancel(
    delivery: Delivery, batch: "Batch", client: "Client", check: Callable[[], None], one_job: bool
) -> bool:
    """Returns whether Ctrl-C came. That cancels what is left, and all that was found is still delivered."""
    with interruption(gently=True) as asked:

        def meanwhile() -> None:
            check()
            if asked.is_set() and (cancelled := batch.cancel()):
                remark(f"interrupted: {counted(cancelled, 'job')} cancelled")
                _wait_for_last_schedules(client)

        delivery.follow(one_job, meanwhile)
    return asked.is_set()


def _wait_for_last_schedules(client: "Client") -> None:
    """A cancelled solve stores its best as it stops. Workers report only at each heartbeat."""
    started = time.monotonic()
    while (waited := time.monotonic() - started) < _SECONDS_TO_STOP:
        if waited > _SECONDS_TO_STOP / 3 and not any(worker.busy for worker in client.workers()):
            return
        time.sleep(0.05)


def _cancel_quietly(url: str, namespace: str | None, batch_id: str) -> None:
    from producer.client import Client

    with suppress(SeminarqError), Client(url, namespace=namespace, patience=0) as client:
        client.batch(batch_id).cancel()


_wait: options.Decorator = options.option("--wait", is_flag=True, help="Follow the batch to its end.")


@click.command(
    epilog="\b\nExamples:\n"
    "  seminarq submit cases/ --key spring\n"
    "  seminarq submit urgent.xlsx --priority high --wait"
)
@click.argument("paths", metavar="INPUT...", nargs=-1, required=True)
@_wait
@options.as_json
@options.reading
@options.solving
@options.queueing
@options.redis
def submit(
    paths: tuple[str, ...],
    wait: bool,
    as_json: bool,
    url: str | None,
    namespace: str | None,
    **asked: Any,
) -> Exit:
    """Queue files and folders as a batch, and print its id."""
    from producer.client import Client

    inputs, request = _Inputs(), Request(inputs=list(map(Path, paths)), **asked)
    with interruption(gently=False), Client(url, namespace=namespace) as client:
        if (prepared := inputs.prepare(request)).is_empty:
            return Exit.BAD_INPUT
        return inputs.code(_announce(client._queue(prepared), wait, as_json))


_VARIABLES = """\b
NAME is one of:
  max_parallel, mismatch_cost          a setting; also short_seat_cost, changeover
  rooms, lecturers, slots              keep only the first so many
  without.rooms (.lecturers, .slots)   take these away: hall, hall+lab, none
  lecturers.max_lectures               a field of all slots, rooms, lecturers or lectures
  rooms.hall.capacity                  a field of one of them; lists as mon-1+mon-2
  rules.2.weight (.limit, .minutes)    of the second rule; none makes a must, 0 drops it
  rules.same_room.weight               of all the rules of that name
  weight.room_slot                     multiply a cost table
  method, bound, seed, time_limit      how to solve
and for a generator: size, family, rooms, lecturers, slots, density, suitability.
VALUES are like 1,2,3 or 2..8 or 0..1:0.25; none lifts a limit.

\b
Examples:
  seminarq sweep event.json --vary max_parallel=2..8 --vary lecturers.max_lectures=1,2,3
  seminarq sweep event.xlsx --vary rules.same_room.weight=0,1,10,none --wait
  seminarq sweep square --vary size=8,13 --vary seed=0..9 --vary method=cycles,auto --wait
"""


@click.command(epilog=_VARIABLES)
@click.argument("source", metavar="FILE")
@options.option("--vary", multiple=True, required=True, metavar="NAME=VALUES", help="One axis of the grid.")
@options.option("--dry-run", is_flag=True, help="Show the size of the grid, and queue nothing.")
@_wait
@options.as_json
@options.reading
@options.solving
@options.queueing
@options.redis
def sweep(
    source: str,
    vary: tuple[str, ...],
    dry_run: bool,
    wait: bool,
    as_json: bool,
    url: str | None,
    namespace: str | None,
    **asked: Any,
) -> Exit:
    """Queue a job for each point of a grid, and print the id.

    FILE is an instance, or the name of a family of `seminarq generate`.
    """
    from producer.client import Client
    from producer.preparation import prepare
    from producer.sweeps import read_axes
    from scheduler_core.generators import FAMILIES
    from workers.jobs import spelt

    if source in FAMILIES and not Path(source).is_file():
        prepared = prepare(Request(generator=source, vary=read_axes(vary), **asked))
    else:
        prepared = prepare(Request(inputs=[Path(source)], vary=read_axes(vary), **asked))
    assert prepared.sweep
    grid = prepared.sweep.axes
    if dry_run and as_json:
        say_json({"jobs": len(prepared.sweep), "vary": grid})
    elif dry_run:
        say(counted(len(prepared.sweep), "job"))
        for name, values in grid.items():
            say(f"  {name}: {counted(len(values), 'value')} ({listed(list(map(spelt, values)), 8)})")
    else:
        with interruption(gently=False), Client(url, namespace=namespace) as client:
            return _announce(client._queue(prepared), wait, as_json)
    return Exit.DONE


def _announce(batch: "Batch", wait: bool, as_json: bool) -> Exit:
    if not as_json:
        print(batch.id, flush=True)
    try:
        status = batch.status()
        if wait:
            with batch_meter(batch) as measure:
                for status in batch.progress():
                    measure(status)
    except (UnreachableError, KeyboardInterrupt):
        remark(f"the batch is queued; `seminarq wait {batch.id}` follows it")
        raise
    remark(tally(status) if wait else f"queued {counted(status.total, 'job')}")
    if as_json:
        say_json(msgspec.to_builtins(status))
    return exit_code(status) if wait else Exit.DONE


COMMANDS = (run, submit, sweep)
