"""Results, batches and workers as text."""

from bisect import insort
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from producer.cli.terminal import say, say_table
from producer.outputs.origin import KeptCounts
from producer.outputs.tidy import dropped_count, outcome_of, unmet_count
from scheduler_core.model.notes import Note
from scheduler_core.model.result import Placement, Result, TraceStep
from scheduler_core.wording import counted, duration, figure, percent, rate
from workers.jobs import JobResult, settings_of

if TYPE_CHECKING:
    from scheduler_core.formats.agenda import Day
    from scheduler_core.formats.compromises import Compromises
    from scheduler_core.model.instance import Instance
    from workers.ledger.views import BatchStatus, WorkerStatus

_MOST_JOBS = 100
_MOST_REASONS = 10
_MOST_CHANGES = 12
_MOST_COMPROMISES = 12
_MOST_WORKERS = 8
MAX_ASSUMPTIONS_SHOWN = 20


def show_result(
    result: Result, instance: "Instance", lecturer: str | None = None, *, timetable: bool = True
) -> None:
    """Print a result's timetable, what it proves and what it gives up; or why not all fits, and what does."""
    from scheduler_core.formats.agenda import Agenda
    from scheduler_core.formats.proof import incomplete, proof

    agenda = Agenda(result, instance, lecturer)
    if agenda.is_partial and timetable:
        say(incomplete(agenda))
        say()
    for day in agenda.all_days() if timetable else ():
        if day.entries or (day.breaks and agenda.entries and agenda.lecturer is None):
            _show_day(day)
    say(f"{result.name or 'result'}: {result.status} ({result.method}, {duration(result.seconds)})")
    say(proof(agenda))
    for move in result.moves or ():
        say(f"  {move.lecture}: {_where(move.before) or 'new'} → {_where(move.after) or 'dropped'}")
    show_compromises(agenda.compromises)
    if agenda.left_out:
        say("Left out:")
        titles = [agenda.compromises.names.lecture(lecture, quoted=False) for lecture in agenda.left_out]
        _say_some(titles, len(titles), _MOST_COMPROMISES, "; --json gives them all")
    if advice := result.explanation and result.explanation.advice:
        say("A whole timetable is possible if you:")
        _say_some(advice, len(advice), _MOST_CHANGES)
    show_assumptions(result.notes)


def show_trace(trace: Iterable[TraceStep]) -> None:
    """Print the stages of a solve, each with its time and the figures after it."""
    rows = []
    for step in trace:
        figures = ["" if value is None else figure(value) for value in (step.objective, step.bound)]
        by_goal = [*figures, "", ""] if step.goal == "moves" else ["", "", *figures]
        rows.append([step.stage, f"{step.seconds:.3f}", *by_goal])
    if rows:
        say()
        say_table(["stage", ">seconds", ">moves", ">at least", ">cost", ">bound"], rows)


def show_assumptions(notes: Iterable[Note]) -> None:
    """Repeat what the readers had to guess, where it is seen together with what rests on it."""
    if lines := [str(note) for note in notes if note.kind == "assumption"]:
        say("Please check:")
        _say_some(lines, len(lines), MAX_ASSUMPTIONS_SHOWN, "; --json gives them all")


def _show_day(day: "Day") -> None:
    """A break comes before the lectures of the slot that follows it."""
    rows = [((b.period.position, 0), [b.hours, "", f"— {b.title} —", "", ""]) for b in day.breaks]
    for e in day.entries:
        rows.append(((e.first.position, 1), [e.hours, e.room, e.title, ", ".join(e.speakers), e.remark]))
    rows.sort(key=lambda row: row[0])
    if day.heading:
        say(day.heading)
    say_table(["when", "room", "lecture", "who", "note"], [row for _, row in rows], "  " * bool(day.heading))
    say()


def show_compromises(compromises: "Compromises") -> None:
    """List the lectures that are left out, and the dearest wishes that are not met."""
    lists = {"Left out:": compromises.dropped_lines(), "Wishes not met:": compromises.unmet_lines()}
    for title, lines in lists.items():
        if lines:
            say(title)
            _say_some(lines, len(lines), _MOST_COMPROMISES, "; --json gives them all")


def _where(row: Placement | None) -> str | None:
    return row and ", ".join(filter(None, (row.room, row.slot, row.lecturer)))


def _say_some(lines: Sequence[str], count: int, most: int, hint: str = "") -> None:
    for line in lines[:most]:
        say(f"  {line}")
    if count > most:
        say(f"  and {count - most:,} more{hint}")


class Summary:
    """The first jobs of a batch, and the first reasons why some have no schedule."""

    def __init__(self) -> None:
        self.first: JobResult | None = None
        self._rows: dict[int, list[str]] = {}
        self._reasons: list[tuple[bool, int, str]] = []
        self._notes: dict[Note, None] = {}
        self._jobs = self._unscheduled = 0
        self._has_failed_best = False
        self.kept = KeptCounts()

    def add(self, job: JobResult) -> None:
        """Take in one job. They may come in any order."""
        self.first, self._jobs = self.first or job, self._jobs + 1
        self._notes |= dict.fromkeys(note for note in job.notes if note.kind == "assumption")
        self.kept.add(job)
        shown = job.best or job
        has_best = shown is not job and shown.objective is not None
        if job.index < _MOST_JOBS:
            figures = [
                figure(shown.objective),
                figure(shown.bound),
                percent(shown.gap),
                *(f"{count:,}" if count else "" for count in (dropped_count(shown), unmet_count(shown))),
                "cached" if job.cached else duration(shown.seconds),
            ]
            self._rows[job.index] = [
                str(job.index),
                job.name or "",
                " ".join(settings_of(job)),
                outcome_of(job) + (", best so far" if has_best else ""),
                *figures,
            ]
        if job.reason:
            self._unscheduled += 1
            self._has_failed_best |= has_best
            line = f"{' '.join([job.name or job.job, *settings_of(job)])}: {job.reason}"
            insort(self._reasons, (job.state != "failed", job.index, line))
            del self._reasons[_MOST_REASONS:]

    def show(self, status: "BatchStatus") -> None:
        """Print the table of jobs, the reasons and the batch's totals."""
        if self._rows:
            say_table(
                [
                    ">job",
                    "name",
                    "parameters",
                    "result",
                    ">cost",
                    ">bound",
                    ">gap",
                    ">left out",
                    ">unmet",
                    ">time",
                ],
                [row for _, row in sorted(self._rows.items())],
            )
            if self._jobs > len(self._rows):
                say(f"and {self._jobs - len(self._rows):,} more; --json and --out give them all")
            say()
        if self._unscheduled:
            say("Without a final timetable:" if self._has_failed_best else "Without a timetable:")
            _say_some([line for *_, line in self._reasons], self._unscheduled, _MOST_REASONS)
            say()
        show_assumptions(self._notes)
        say(tally(status))


def best_so_far(job: JobResult) -> str:
    """A job's best figures, such as "cost 12, bound 9"."""
    best = job.best
    cost = f"cost {figure(best.objective)}" if best and best.objective is not None else "no timetable yet"
    return f"{cost}, bound {figure(best.bound)}" if best and best.bound is not None else cost


def outcomes(status: "BatchStatus") -> str:
    """A batch's finished jobs by result, such as "5 optimal, 1 failed"."""
    from workers.ledger.views import outcomes_of

    return ", ".join(f"{count:,} {name}" for name, count in outcomes_of(status).items() if count)


def tally(status: "BatchStatus") -> str:
    """One line on a batch: its size, its time and its outcomes."""
    left = status.total - status.finished
    parts = [outcomes(status), f"{left:,} unfinished" if left else ""]
    line = (
        f"{counted(status.total, 'job')} in {duration(status.seconds)}: "
        f"{', '.join(filter(None, parts)) or 'none'}"
    )
    if status.state == "incomplete":
        line += (
            ". The batch is incomplete: its producer stopped early. If it has a key, submit again under that."
        )
    return line


def show_batches(batches: Sequence["BatchStatus"]) -> None:
    """Print a table with a row for each batch."""
    from workers.ledger.views import standing

    rows = [
        [
            b.id,
            b.name[:24],
            (b.owner or "")[:24],
            standing(b) if b.priority == "normal" else f"{standing(b)} ({b.priority})",
            f"{b.finished:,}/{b.total:,}",
            rate(b.rate) if b.rate else "",
            duration(b.seconds_left) if b.seconds_left else "",
            outcomes(b),
        ]
        for b in batches
    ]
    if rows:
        say_table(["batch", "name", "owner", "state", ">progress", ">rate", ">time left", "results"], rows)
    else:
        say("No batches.")


def show_workers(workers: Sequence["WorkerStatus"]) -> None:
    """Print how many workers are alive, and how busy they are."""
    if not workers:
        say("No worker is alive; start one with `seminarq worker`.")
        return
    busy, processes = sum(worker.busy for worker in workers), sum(worker.processes for worker in workers)
    say(f"{counted(len(workers), 'worker')}, {busy:,} of {counted(processes, 'process', 'processes')} busy")
    _say_some(
        [f"{w.name}: {w.state}, {w.busy} of {w.processes}" for w in workers], len(workers), _MOST_WORKERS
    )
