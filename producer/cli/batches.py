"""The commands that follow and manage batches."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click
import msgspec

from producer.cli import options
from producer.cli.delivery import Delivery, batch_meter, exit_code
from producer.cli.render import best_so_far, show_batches, show_workers, tally
from producer.cli.terminal import Exit, complain, remark, say, say_json, say_table
from scheduler_core.errors import InputError
from scheduler_core.wording import counted, figure

if TYPE_CHECKING:
    from producer.batch import Batch
    from workers.jobs import JobResult

_BRIEF_PATIENCE = 5.0
_MOST_RUNNING = 20


@contextmanager
def _batch(
    batch_id: str, url: str | None, namespace: str | None, *, patient: bool = False
) -> Iterator["Batch"]:
    from producer.client import DEFAULT_PATIENCE, Client

    patience = DEFAULT_PATIENCE if patient else _BRIEF_PATIENCE
    with Client(url, namespace=namespace, patience=patience) as client:
        yield client.batch(batch_id)


@click.command()
@click.argument("batch_id", metavar="[BATCH]", required=False)
@options.option(
    "--count", type=click.IntRange(1, 10_000), default=10, metavar="N", help="How many batches to list."
)
@options.as_json
@options.redis
def status(batch_id: str | None, count: int, as_json: bool, url: str | None, namespace: str | None) -> None:
    """Show the newest batches and the workers, or one batch. `last` names your newest."""
    from producer.client import Client

    with Client(url, namespace=namespace, patience=0) as client:
        batch = None if batch_id is None else client.batch(batch_id)
        batches = [batch.status()] if batch else client.batches(count)
        workers, refusal = client.workers(), client.write_refusal()
        shortage = client.memory_warning()
        at_work = [batch] if batch else [client.batch(one.id) for one in batches if one.running]
        running = [job for one in at_work for job in one.running(_MOST_RUNNING)][:_MOST_RUNNING]
        if as_json:
            document = msgspec.to_builtins(batches[0] if batch else {"batches": batches, "workers": workers})
            warnings = {"write_refusal": refusal, "memory_warning": shortage}
            say_json({**document, "best": list(map(_figures, running)), **warnings})
            return
        show_batches(batches)
        if batch:
            say(tally(batches[0]))
            _show_failures(batch)
        for job in running:
            say(_running_line(job, job.index if batch else job.job, bool(workers)))
        say()
        if refusal:
            say(f"{refusal}. No job can start or finish, and no worker can report, until it does.")
        else:
            show_workers(workers)
        if shortage:
            say(f"{shortage}.")


def _running_line(job: "JobResult", label: int | str, has_worker: bool) -> str:
    doing = "is running" if has_worker else "waits for a worker"
    return f"  job {label} ({job.name}) {doing}: {best_so_far(job)}"


def _figures(job: "JobResult") -> dict[str, object]:
    return {"job": job.job, **{name: getattr(job.best, name) for name in ("objective", "bound", "gap")}}


def _show_failures(batch: "Batch") -> None:
    for job in batch.failures(5):
        say(f"  job {job.index} ({job.name}) failed: {job.error}")


@click.command()
@options.batch
@options.option(
    "--timeout",
    type=click.FloatRange(0),
    metavar="SECONDS",
    help="Give up after this long, with exit code 1.",
)
@options.as_json
@options.redis
def wait(batch_id: str, timeout: float | None, as_json: bool, url: str | None, namespace: str | None) -> Exit:
    """Wait until every job of a batch is done, failed or cancelled."""
    with _batch(batch_id, url, namespace, patient=True) as batch:
        try:
            with batch_meter(batch) as measure:
                for now in batch.progress(timeout):
                    measure(now)
        except TimeoutError as error:
            complain(error)
            for job in batch.running(_MOST_RUNNING):
                remark(_running_line(job, job.index, batch.status().state != "queued"))
            return Exit.FAULTS
        if as_json:
            say_json(now)
        else:
            say(tally(now))
            _show_failures(batch)
        return exit_code(now)


_RESULTS_EXAMPLES = """\b
Examples:
  seminarq results last --json            one result a line
  seminarq results last --out table.csv   one row a job (also .xlsx, .jsonl)
  seminarq results last --out report.html cost over the swept values
  seminarq results last --out results/ --format json,ics
  seminarq results last --job 3 --out timetable.html
  seminarq results last --group-by size,method
"""


@click.command(epilog=_RESULTS_EXAMPLES)
@options.batch
@options.output
@options.option("--job", "index", type=int, metavar="N", help="Only this job, with its timetable.")
@options.option("--group-by", multiple=True, metavar="NAME", help="Summarise by parameters or fields.")
@options.option("--wait", is_flag=True, help="Deliver the jobs as they finish, and not as they stand.")
@options.as_json
@options.redis
def results(
    batch_id: str,
    out: Path | None,
    formats: tuple[str, ...],
    lecturer: str | None,
    public: bool,
    index: int | None,
    group_by: tuple[str, ...],
    wait: bool,
    as_json: bool,
    url: str | None,
    namespace: str | None,
) -> Exit:
    """Print a batch's results, or write them to files."""
    with _batch(batch_id, url, namespace, patient=True) as batch:
        if group_by:
            if index is not None or formats or lecturer or public:
                raise InputError("--group-by does not go with --job, --format, --lecturer or --public")
            jobs = batch.results(ordered=True) if wait else batch.jobs()
            _summarise(batch, jobs, options.split(group_by), out, as_json)
            return exit_code(batch.status())
        output = None
        if out or formats or public:
            from producer.outputs.destinations import output_for

            output = output_for(out, options.split(formats), lecturer, public)
        delivery = Delivery(batch, output, as_json, lecturer, tells_notes=True)
        one_job = index is not None or batch.status().total == 1
        # A table keeps its shape whatever the size of the batch, for the scripts that read it.
        as_table = out is not None and out.suffix.lower() == ".csv"
        one_timetable = index is not None or (one_job and not as_table)
        if index is not None:
            job = batch.job(index)
            if wait:
                job = next(finished for finished in batch.results() if finished.index == index)
            delivery.take([job], one_timetable)
        elif wait:
            delivery.follow(one_timetable)
        else:
            delivery.take(batch.jobs(), one_timetable)
        return delivery.conclude(one_job=one_job)


def _summarise(
    batch: "Batch", jobs: Iterable["JobResult"], names: list[str], out: Path | None, as_json: bool
) -> None:
    from producer.outputs.tidy import Grouping
    from scheduler_core.formats.text import composed
    from workers.jobs import spelt

    grouping = Grouping([composed(name) for name in names])
    for job in jobs:
        if job.is_unreadable:
            raise InputError(f"job {job.index} is done, but {job.error}")
        grouping.add(job)
    rows = list(grouping.rows())
    if out:
        from producer.outputs.destinations import write_groups

        write_groups(out, rows)
        remark(f"wrote {out}")
    if as_json:
        for row in rows:
            say_json(row)
    elif rows and not out:
        shown = [
            name
            for n, name in enumerate(rows[0])
            if n < len(names) or "mean" in name or any(r[name] for r in rows)
        ]
        # The values that name a group are not rounded, or two groups could look like one.
        words = [spelt if n < len(names) else _rounded for n in range(len(shown))]
        cells = [[word(row[name]) for word, name in zip(words, shown, strict=True)] for row in rows]
        say_table([f">{name}" for name in shown], cells)
    for note in grouping.notes(batch):
        remark(f"note: {note}")


def _rounded(value: object) -> str:
    if isinstance(value, float):
        return figure(round(value, 2) if abs(value) >= 10 else float(f"{value:.4g}"))
    return "-" if value is None else str(value)


def _report(as_json: bool, batch: "Batch", verb: str, count: int) -> None:
    if as_json:
        say_json({"id": batch.id, verb: count})
    else:
        say(f"{verb} {counted(count, 'job')} of batch {batch.id}")


@click.command()
@options.batch
@options.option("--job", "index", type=int, metavar="N", help="Only this job.")
@options.as_json
@options.redis
def cancel(batch_id: str, index: int | None, as_json: bool, url: str | None, namespace: str | None) -> None:
    """Cancel a batch's queued jobs and stop its running ones. Each keeps its best so far."""
    with _batch(batch_id, url, namespace) as batch:
        _report(as_json, batch, "cancelled", batch.cancel(index))


@click.command()
@options.batch
@options.option(
    "--time-limit",
    type=float,
    metavar="SECONDS",
    help="Give them so much more time, and with them the done jobs that are not proven.",
)
@options.as_json
@options.redis
def retry(
    batch_id: str, time_limit: float | None, as_json: bool, url: str | None, namespace: str | None
) -> None:
    """Queue a batch's failed and cancelled jobs again. Each goes on from its best so far."""
    with _batch(batch_id, url, namespace) as batch:
        _report(as_json, batch, "retried", batch.retry(time_limit))


@click.command()
@options.batch
@options.as_json
@options.redis
def forget(batch_id: str, as_json: bool, url: str | None, namespace: str | None) -> None:
    """Delete a batch and its results from Redis. What is unfinished is cancelled."""
    with _batch(batch_id, url, namespace) as batch:
        total = batch.status().total
        batch.forget()
        _report(as_json, batch, "forgot", total)


COMMANDS = (status, wait, results, cancel, retry, forget)
