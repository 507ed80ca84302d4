"""Reads an upload and submits it, as the commands do with files."""

import re
from collections import deque
from collections.abc import Iterator, Sequence
from pathlib import Path

from producer.batch import Batch
from producer.client import Client
from producer.preparation import MAX_DEFAULT_NAME, prepare
from producer.request import Job, Request
from producer.sweeps import read_axes
from producer.web.kept import is_workbook
from producer.web.orders import SubmitOrder, Upload
from producer.web.refusals import InputMistake, RefusedError, mistakes_in
from scheduler_core.errors import InputError
from scheduler_core.formats.instance_files import folder_instance
from scheduler_core.formats.options import Reading
from scheduler_core.formats.registry import format_of
from scheduler_core.formats.result_files import write_record
from scheduler_core.formats.sheets.columns import AVAILABILITY, file_kind
from scheduler_core.model.instance import Instance
from scheduler_core.wording import counted, quoted
from workers.errors import UnknownBatchError
from workers.jobs import shown_result

_MOST_MISTAKES = 1_000
_ITEMS_READ_AHEAD = 50_000
"""Lectures, slots, rooms and lecturers that are checked before any job is queued: some 20 MB."""
_JOB_ID = re.compile(r"(\w{1,40})-([0-9]{1,9})")


class Intake:
    """The reading and submitting of one upload."""

    def __init__(self, client: Client, order: SubmitOrder) -> None:
        self._client = client.acting_for(order.owner)
        self._order, self._upload, self._options = order, order.upload, order.options
        self._mistakes: list[InputMistake] = []
        self._mistake_count = 0

    def run(self) -> Batch:
        """Queue the jobs. Raises RefusedError with every mistake; the request's hold undoes a half batch."""
        try:
            request = self._request()
            prepared = prepare(request, self._on_bad_input)
            if not prepared.name and isinstance(first := next(iter(request.inputs), None), Instance):
                prepared.name = (first.name or "")[:MAX_DEFAULT_NAME]
            prepared.jobs = self._until_a_mistake(prepared.jobs)
            if prepared.sweep and self._mistake_count:
                raise self._refusal()
            return self._client._queue(prepared, self._order.holder)
        except UnknownBatchError:
            raise
        except InputError as error:
            self._note(error)
            raise self._refusal() from None

    def _request(self) -> Request:
        options = self._options
        return Request(
            inputs=self._inputs(),
            generator=options.generator,
            vary=read_axes(options.vary) or None,
            baseline=self._baseline(),
            keep_published=options.keep_published and len(self._upload.files) == 1,
            reading=options.reading,
            solving=options.solving,
            queueing=options.queueing,
            key=self._order.key,
        )

    def _on_bad_input(self, error: InputError) -> None:
        self._note(error)
        if self._mistake_count > _MOST_MISTAKES:
            raise self._refusal()

    def _until_a_mistake(self, jobs: Iterator[Job]) -> Iterator[Job]:
        """The first are held back until they are many. After a mistake, the rest is read only for its own."""
        ahead, items = deque[Job](), 0
        for job in jobs:
            if self._mistake_count:
                continue
            ahead.append(job)
            items += _size(job.instance)
            while ahead and items > _ITEMS_READ_AHEAD:
                yield ahead.popleft()
        if self._mistake_count:
            raise self._refusal()
        while ahead:
            yield ahead.popleft()

    def _inputs(self) -> Sequence[Path | Instance]:
        folder, others = gather_sheets(self._upload, self._options.reading)
        if folder and not others:  # a walk would pass over CSV files whose names say nothing
            return [folder_instance(folder, self._options.reading)]
        return [folder, *others] if folder else others

    def _baseline(self) -> Path | None:
        """The baseline's file. A job's result is written to one, so that both are read and checked alike."""
        if (job_id := self._options.baseline) is None:
            return Path(self._upload.baseline) if self._upload.baseline else None
        if not (found := _JOB_ID.fullmatch(job_id)):
            cause = f"must be an uploaded file, or a job's id such as b7c1e09a4f2d3-0, not {quoted(job_id)}"
            raise InputError(cause, "baseline")
        try:
            job = self._client.batch(found[1]).job(int(found[2]))
        except InputError as error:
            raise InputError(error.mistakes, "baseline") from None
        write_record(shown_result(job) or job, path := Path(self._upload.folder, f"{job.job}.json"))
        return path

    def _note(self, error: InputError) -> None:
        self._mistake_count += len(error.mistakes)
        self._mistakes += mistakes_in(error)[: _MOST_MISTAKES - len(self._mistakes)]

    def _refusal(self) -> RefusedError:
        count = counted(len(self._mistakes), "mistake")
        more = "more than " if self._mistake_count > _MOST_MISTAKES else ""
        return RefusedError(422, f"the input has {more}{count}, and was not queued", self._mistakes)


def gather_sheets(upload: Upload, reading: Reading) -> tuple[Path | None, list[Path]]:
    """Move the CSV files into a folder, as the sheets of one instance. Gives that and the other files.

    A workbook goes with them if it is called like a poll, or like a sheet that they lack.
    """
    paths = list(map(Path, upload.files))
    sheets = [path for path in paths if (found := format_of(path)) and found.is_sheet]
    if not sheets:
        return None, paths
    taken = {None, *(file_kind(path.name, reading.columns) for path in sheets)} - {AVAILABILITY}
    for path in filter(is_workbook, paths):
        if file_kind(f"{path.stem}.csv", reading.columns) not in taken:
            sheets.append(path)
    (folder := Path(upload.folder, "event")).mkdir()
    for path in sheets:
        if (folder / path.name).exists():
            raise InputError("is there twice; CSV files together make one instance", path.name)
        path.rename(folder / path.name)
    return folder, [path for path in paths if path not in sheets]


def _size(instance: Instance) -> int:
    cells = sum(table.values.size for table in instance.costs.values())
    return sum(map(len, instance.lists.values())) + cells // 50
