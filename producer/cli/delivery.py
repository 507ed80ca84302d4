"""Follows a batch with a progress bar, and delivers its results to the screen and to files."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from producer.cli.render import Summary, best_so_far, show_result, tally
from producer.cli.terminal import Exit, complain, remark, say, say_json
from scheduler_core.formats.notes import tell
from scheduler_core.wording import counted, duration, rate

if TYPE_CHECKING:
    from producer.batch import Batch
    from producer.outputs.destinations import Output
    from workers.jobs import JobResult
    from workers.ledger.views import BatchStatus

Meter = Callable[[int, int, str], None]
"""Takes how many are done, of how many, and a remark."""

_SECONDS_BETWEEN_LINES, _SECONDS_BETWEEN_LOOKS = 5, 1


@contextmanager
def meter(*, bar: bool = True) -> Iterator[Meter]:
    """Show progress: as a bar on a terminal, and elsewhere as a line now and then."""
    if not (bar and sys.stderr.isatty()):
        due = time.monotonic() + _SECONDS_BETWEEN_LINES

        def write_line(done: int, total: int, note: str) -> None:
            nonlocal due
            if time.monotonic() > due:
                due = time.monotonic() + _SECONDS_BETWEEN_LINES
                remark(f"{done:,}/{total:,} {note}")

        yield write_line
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    columns = BarColumn(), TextColumn("{task.completed:,}/{task.total:,} {task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as progress:
        task = progress.add_task("", total=0)
        yield lambda done, total, note: progress.update(task, completed=done, total=total, description=note)


@contextmanager
def batch_meter(batch: "Batch", *, bar: bool = True) -> Iterator[Callable[["BatchStatus"], None]]:
    """Show a batch's progress, rate and time left, and the best so far of its first long job."""
    best, look_at = "", time.monotonic() + _SECONDS_BETWEEN_LOOKS

    def measure(status: "BatchStatus") -> None:
        nonlocal best, look_at
        if time.monotonic() > look_at:
            look_at = time.monotonic() + _SECONDS_BETWEEN_LOOKS
            best = "".join(f"; job {job.index}: {best_so_far(job)}" for job in batch.running(1))
        notes = ["jobs"]
        if status.rate:
            notes += [rate(status.rate), f"{duration(status.seconds_left)} left"]
        if status.failed:
            notes.append(f"{status.failed:,} failed")
        show(status.finished, status.total, ", ".join(notes) + best)

    with meter(bar=bar) as show:
        yield measure


def exit_code(status: "BatchStatus") -> Exit:
    """How a command that followed this batch exits."""
    return Exit.FAULTS if status.failed or status.cancelled or status.state == "incomplete" else Exit.DONE


class Delivery:
    """Sends a batch's results to the screen, as text or JSON, and to the files of `output`."""

    def __init__(
        self,
        batch: "Batch",
        output: "Output | None",
        as_json: bool,
        lecturer: str | None = None,
        *,
        tells_notes: bool = False,
    ) -> None:
        """`tells_notes` is for a command that has not read the inputs, and so has not shown their notes."""
        self._tells_notes = tells_notes and not as_json
        self._batch, self._output, self._as_json, self._lecturer = batch, output, as_json, lecturer
        self._summary = Summary()
        self._unreadable = 0

    def follow(self, one_timetable: bool, meanwhile: Callable[[], None] = lambda: None) -> None:
        """Deliver the jobs as they finish, with a progress bar. `meanwhile` is called now and then."""
        with batch_meter(self._batch, bar=not (self._as_json and sys.stdout.isatty())) as measure:

            def on_progress(status: "BatchStatus") -> None:
                sys.stdout.flush()
                if self._output:
                    self._output.save_so_far()
                measure(status)
                meanwhile()

            self.take(self._batch.results(on_progress=on_progress), one_timetable)

    def take(self, jobs: Iterable["JobResult"], one_timetable: bool) -> None:
        """Deliver these jobs. With `one_timetable`, a file gets the timetable, and not a row a job."""
        with ExitStack() as stack:
            write = None
            if self._output:
                write = stack.enter_context(self._output.opened(self._batch, one_timetable=one_timetable))
            for job in jobs:
                if job.is_unreadable:
                    if not self._unreadable:
                        complain(f"job {job.index} is done, but {job.error}")
                    self._unreadable += 1
                if self._tells_notes:
                    tell(job.notes)
                if write:
                    write(job)
                if self._as_json:
                    say_json(job.to_dict())
                else:
                    self._summary.add(job)

    def conclude(self, *, one_job: bool) -> Exit:
        """Print the summary, or the one job's result, and return the exit code."""
        status, job = self._batch.status(), self._summary.first
        if self._as_json:
            if not status.at_rest or exit_code(status):
                remark(tally(status))
        elif one_job and job and job.status:
            show_result(job, self._batch.instance(job.index), self._lecturer, timetable=not self._output)
        elif one_job and job:
            self._show_unfinished(job)
        else:
            self._summary.show(status)
        for note in self._summary.kept.notes(self._batch):
            remark(f"note: {note}")
        if self._unreadable:
            complain(f"{counted(self._unreadable, 'result')} could not be read")
        if self._unreadable or (self._output and self._output.faults):
            return Exit.BAD_INPUT
        if self._output and self._output.path.exists():
            remark(f"wrote {self._output.path}")
        if one_job and job:
            return Exit.FAULTS if job.state in ("failed", "cancelled") else Exit.DONE
        return exit_code(status)

    def _show_unfinished(self, job: "JobResult") -> None:
        say(f"{job.name or job.job}: {job.state}" + (f": {job.error}" if job.error else ""))
        if job.best:
            say(f"The best so far: {best_so_far(job)}")
        if job.best and job.best.schedule is not None:
            show_result(job.best, self._batch.instance(job.index), self._lecturer, timetable=not self._output)
