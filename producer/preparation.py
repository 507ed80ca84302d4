"""The one way from a request to its jobs, which the commands, the client and HTTP all take."""

from collections.abc import Callable, Iterable, Iterator, Sequence, Sized
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING

from producer.request import Job, Request, Schedule
from scheduler_core.errors import InputError
from scheduler_core.formats.instance_files import STANDARD_INPUT, instances_in
from scheduler_core.formats.notes import about
from scheduler_core.formats.options import Reading
from scheduler_core.formats.registry import JSON, format_of
from scheduler_core.formats.result_files import first_programme, result_in, with_starts_of
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Result, placements_of
from scheduler_core.wording import listed, quoted

if TYPE_CHECKING:
    from producer.sweeps import Sweep

MAX_DEFAULT_NAME = 200


@dataclass
class Prepared:
    """A request's jobs, which are read as they are taken, or its sweep."""

    request: Request
    name: str = ""
    jobs: Iterator[Job] = field(default_factory=lambda: iter(()))
    sweep: "Sweep | None" = None
    is_empty: bool = False
    """Whether it names files, and not one of them could be read."""
    count: int = 0
    """How many jobs have been read so far."""
    files: dict[int, Path] = field(default_factory=dict)
    """By the index of its job, each file that may be a published programme."""

    @property
    def size(self) -> int | None:
        """How many jobs there are, if that is known without reading anything."""
        inputs = self.request.inputs
        if self.sweep:
            return len(self.sweep)
        return len(inputs) if isinstance(inputs, Sized) and not _paths_in(inputs) else None

    def only_job(self, hint: str) -> Job:
        """The job, if there is one alone. The error for several ends in the `hint`."""
        job, *others = islice(self.jobs, 2)
        if others:
            paths = _paths_in(self.request.inputs)
            if len(paths) == 1:
                raise InputError(f"holds more than one instance; {hint}", str(paths[0]))
            raise InputError(f"there is more than one instance; {hint}")
        return job

    def programme_of(self, index: int) -> Path | None:
        """The published programme that a job's instance, or else its baseline, came from."""
        baseline = self.request.baseline
        return first_programme(self.files.get(index), baseline if isinstance(baseline, Path) else None)


def _refuse(error: InputError) -> None:
    raise error


def prepare(request: Request, on_bad_input: Callable[[InputError], None] = _refuse) -> Prepared:
    """A request's jobs and its batch's name. An input that is bad is given to `on_bad_input`, and skipped."""
    prepared, paths = Prepared(request), _paths_in(request.inputs)
    prepared.jobs = _jobs(prepared, on_bad_input)
    subject = ""
    if paths:
        # Jobs from a pipe must not wait for the next.
        may_stall = any(map(_is_pipe, paths))
        ahead = list(islice(prepared.jobs, 1 if may_stall or len(paths) > 1 else 2))
        prepared.jobs, prepared.is_empty = chain(iter(ahead), prepared.jobs), not ahead
        is_alone = len(ahead) == len(paths) == 1 and not may_stall
        own_name = ahead[0].instance.name if is_alone else None
        subject = own_name or listed([path.name or str(path) for path in paths], 3)
    if request.vary is not None and not prepared.is_empty:
        prepared.sweep = _sweep(prepared)
        subject = f"{prepared.sweep.subject} by {listed(list(prepared.sweep.axes))}".strip()
    prepared.name = request.queueing.name or subject[:MAX_DEFAULT_NAME]
    return prepared


def with_result(
    instance: Instance, file: Path | None, result: Path, reading: Reading
) -> tuple[Instance, Result]:
    """Read a result of the instance from `file`. The instance gets its starts, and its reader's notes."""
    with about(result) as notes:
        found = result_in(result, instance, reading)
    instance = _with_starts(instance, file, found, reading)
    return instance.with_notes(dict.fromkeys((*instance.notes, *notes))), found


def _with_starts(instance: Instance, file: Path | None, result: Result, reading: Reading) -> Instance:
    return with_starts_of(result, instance, file, **reading.programme) if file else instance


def _paths_in(inputs: Iterable[object]) -> Sequence[Path]:
    """Only of a list: any other collection may make its items as they are taken."""
    return [item for item in inputs if isinstance(item, Path)] if isinstance(inputs, list | tuple) else ()


def _is_pipe(path: Path) -> bool:
    with suppress(OSError):  # its reader will say what is wrong
        return str(path) == STANDARD_INPUT or path.is_fifo()
    return False


def _jobs(prepared: Prepared, on_bad_input: Callable[[InputError], None]) -> Iterator[Job]:
    request = prepared.request
    shared = _reusable(request.baseline)
    for item, file in _inputs(request):
        if isinstance(item, InputError):
            on_bad_input(item)
            continue
        try:
            job = _with_baseline(item, file, shared, request)
        except InputError as error:
            if not prepared.count:  # most likely the baseline is at fault, and would fail them all
                raise
            on_bad_input(error)
            continue
        if file:
            prepared.files[prepared.count] = file
        prepared.count += 1
        yield job


def _reusable(baseline: Schedule | Path | None) -> Result | Path | None:
    if baseline is None or isinstance(baseline, Result | Path):
        return baseline
    return Result(status="feasible", schedule=tuple(placements_of(baseline)))


def _inputs(request: Request) -> Iterator[tuple[Job | InputError, Path | None]]:
    """Each with its file, if that may be a published programme."""
    for given in request.inputs:
        if not isinstance(given, Path):
            yield _job_of(given), None
            continue
        files: list[Path] = []
        for item in instances_in([given], request.reading, request.skip, files.append):
            file = files.pop() if files else None
            kind = format_of(file) if file else None
            yield _job_of(item), file if kind and (kind.is_programme or kind is JSON) else None


def _job_of(given: Instance | Job | InputError) -> Job | InputError:
    instance = given.instance if isinstance(given, Job) else given
    if isinstance(instance, InputError):
        return instance
    if not isinstance(instance, Instance):
        raise InputError(
            f"submit takes instances, not {quoted(given)}; see read_instance and from_dict, or give a Path"
        )
    return given if isinstance(given, Job) else Job(instance)


def _with_baseline(job: Job, file: Path | None, baseline: Result | Path | None, request: Request) -> Job:
    """A file is read for each instance, as most formats name slots by the instance's times."""
    if baseline is None and request.keep_published:
        baseline = first_programme(file)
    if baseline is None or job.baseline is not None:
        return job
    if isinstance(baseline, Result):
        instance = _with_starts(job.instance, file, baseline, request.reading)
        return Job(instance, parameters=job.parameters, baseline=baseline)
    instance, result = with_result(job.instance, file, baseline, request.reading)
    if result.schedule is None:
        raise InputError("has no schedule, so it cannot be a baseline", str(baseline))
    published = {row.lecture for row in result.schedule}
    if published and published.isdisjoint(instance.positions["lectures"]):
        raise InputError(f"shares no lecture with {instance.name}; is it another event's?", str(baseline))
    return Job(instance, parameters=job.parameters, baseline=result)


def _sweep(prepared: Prepared) -> "Sweep":
    from producer.drafts import baseline_payload
    from producer.sweeps import Sweep

    request = prepared.request
    axes = request.vary or {}
    if request.generator is None:
        job = prepared.only_job("a sweep varies one")
        return Sweep(job.instance, axes, request.solving, baseline_payload(job.baseline))
    if isinstance(request.baseline, Path):
        raise InputError("--baseline needs an instance, not a generator")
    return Sweep(request.generator, axes, request.solving, baseline_payload(request.baseline))
