"""Reads an upload and submits it, as the commands do with files."""

import json
import re
from collections import deque
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import Any

from producer.batch import Batch
from producer.cli.file_commands import solving_options
from producer.client import Client
from producer.sweeps import read_axes
from producer.web.orders import SubmitOrder
from producer.web.parameters import Submitting
from producer.web.refusals import InputMistake, RefusedError, mistakes_in
from scheduler_core.errors import InputError
from scheduler_core.formats.instance_files import read_instances
from scheduler_core.formats.result_files import first_programme, write_record
from scheduler_core.model.instance import Instance
from scheduler_core.wording import counted, listed, quoted
from workers.errors import UnknownBatchError
from workers.jobs import shown_result

_MOST_MISTAKES = 1_000
_ITEMS_READ_AHEAD = 50_000
"""Lectures, slots, rooms and lecturers that are checked before any job is queued: some 20 MB."""
_JOB_ID = re.compile(r"(\w{1,40})-([0-9]{1,9})")
_SHEETS = (".csv", ".tsv")


class Intake:
    """The reading and submitting of one upload."""

    def __init__(self, client: Client, order: SubmitOrder) -> None:
        self._client = client.acting_for(order.owner)
        self._order, self._upload, self._options = order, order.upload, order.options
        self._mistakes: list[InputMistake] = []
        self._mistake_count = 0

    def run(self) -> Batch:
        """Queue the jobs. Raises RefusedError with every mistake."""
        try:
            return self._submit(self._order.key)
        except UnknownBatchError:
            raise
        except InputError as error:
            self._note(error)
            raise self._refusal() from None

    def _submit(self, key: str) -> Batch:
        options, plain = self._options, Submitting().for_instances()
        reading = {name: value for name, value in options.for_instances().items() if value != plain[name]}
        self._client = self._client._holding(self._order.holder, json.dumps(reading))
        passed_on = ("method", "bound", "time_limit", "seed", "race", "priority", "cache", "retention_days")
        terms: dict[str, Any] = {name: getattr(options, name) for name in passed_on} | {"key": key}
        axes = read_axes(options.vary)
        if options.generator:
            return self._client.sweep(
                options.generator, axes, name=_name(options.name, options.generator, axes), **terms
            )
        instances = self._instances()
        ahead = _read_ahead(instances)
        terms |= solving_options(terms | {"baseline": self._baseline()}, ahead[0], options.for_instances())
        if not axes:
            files = [Path(path).name for path in self._upload.files]
            is_alone = len(ahead) == 1 and ahead[0].name
            name = _name(options.name, is_alone or listed(files, 3), axes)
            first = (ahead.popleft() for _ in range(len(ahead)))  # so that each is freed once it is stored
            return self._client.submit(chain(first, instances), name=name, **terms)
        if len(ahead) > 1 or next(instances, None):
            raise InputError("a sweep varies one instance, and there are more")
        return self._client.sweep(
            ahead[0], axes, name=_name(options.name, ahead[0].name or "", axes), **terms
        )

    def _instances(self) -> Iterator[Instance]:
        """The instances up to the first mistake. The rest is then read only for its own mistakes."""
        for item in read_instances(self._inputs(), **self._options.for_instances()):
            if isinstance(item, InputError):
                self._note(item)
                if self._mistake_count > _MOST_MISTAKES:
                    break
            elif not self._mistake_count:
                yield item
        if self._mistake_count:
            raise self._refusal()

    def _inputs(self) -> list[Path]:
        """Several CSV files are the sheets of one instance, so they are gathered in a folder."""
        paths = list(map(Path, self._upload.files))
        sheets = [path for path in paths if path.suffix.lower() in _SHEETS]
        if len(sheets) < 2:
            return paths
        (folder := Path(self._upload.folder, "event")).mkdir()
        for path in sheets:
            if (folder / path.name).exists():
                raise InputError("is there twice; CSV files together make one instance", path.name)
            path.rename(folder / path.name)
        return [folder, *(path for path in paths if path not in sheets)]

    def _baseline(self) -> str | Path | None:
        """The baseline's file. A job's result is written to one, so that both are read and checked alike."""
        if (job_id := self._options.baseline) is None:
            is_own = self._options.keep_published and len(self._upload.files) == 1
            return self._upload.baseline or (first_programme(*self._upload.files) if is_own else None)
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


def _read_ahead(instances: Iterator[Instance]) -> deque[Instance]:
    ahead, items = deque[Instance](), 0
    for instance in instances:
        ahead.append(instance)
        items += (
            sum(map(len, instance.lists.values())) + sum(t.values.size for t in instance.costs.values()) // 50
        )
        if items > _ITEMS_READ_AHEAD:
            break
    return ahead


def _name(given: str, subject: str, axes: dict[str, list[object]]) -> str:
    return given or (f"{subject} by {listed(list(axes))}" if axes else subject)[:200]
