"""Where `--out` puts a batch's results. Each output takes the jobs one at a time."""

import logging
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from producer.batch import Batch
from producer.outputs.failures import writing
from producer.outputs.whole_batch import EXTENSIONS as _WHOLE_BATCH
from producer.outputs.whole_batch import WholeBatchFile, write_table
from scheduler_core.errors import InputError
from scheduler_core.formats.disk import FileNames, named, write_bytes
from scheduler_core.formats.instance_files import RESULT_MARK
from scheduler_core.formats.json_files import one_line
from scheduler_core.formats.registry import format_of
from scheduler_core.formats.result_files import (
    EXTENSIONS,
    can_hold,
    may_be_input,
    needs_instance,
    write_record,
    write_result,
)
from scheduler_core.wording import listed, unknown
from workers.jobs import JobResult, settings_of, shown_result

Take = Callable[[JobResult], None]
SourceOf = Callable[[int], Mapping[str, Any]]
"""From a job's index to the keywords with which `write_result` finds the programme that it came from."""

_LABELS_AT_ONCE = 500
_FOREIGN_ENDINGS = (".pdf", ".txt")
"""No format of ours, but surely not meant as the name of a folder."""

log = logging.getLogger("seminarq")


@dataclass
class Output:
    """The file or folder that `--out` names. Making one checks that it can be written."""

    path: Path
    formats: Sequence[str] = ()
    """Of the files in a folder."""
    lecturer: str | None = None
    public: bool = False
    faults: int = 0
    """Files that could not be written; each was logged."""
    source_of: SourceOf = lambda _: {}
    _whole: WholeBatchFile | None = None

    def __post_init__(self) -> None:
        for name in self.formats:
            if f".{name}" not in EXTENSIONS:
                raise InputError(unknown("format", name, [extension[1:] for extension in EXTENSIONS]))
        if self.formats and not self.is_folder:
            raise InputError("--format is for a folder; a file's format is its extension")
        meant_as_file = format_of(self.path) or self.path.suffix.lower() in _FOREIGN_ENDINGS
        if meant_as_file and self.is_folder and not self.path.is_dir():
            raise InputError(
                f"results are written to a folder, or as {listed(EXTENSIONS, 20, 'or')}", str(self.path)
            )
        folder = self.path if self.is_folder else self.path.parent
        with named(self.path):  # now, and not after an hour of solving
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()

    @property
    def is_folder(self) -> bool:
        """Whether each job gets files of its own."""
        return self.path.is_dir() or self.path.suffix.lower() not in EXTENSIONS

    def opened(self, batch: Batch, *, one_timetable: bool) -> AbstractContextManager[Take]:
        """A block that gives a function to take each job. The output is complete when the block ends."""
        extension = self.path.suffix.lower()
        if self.is_folder:
            return self._folder(batch)
        if one_timetable:
            return self._single(batch)
        if extension not in _WHOLE_BATCH:
            raise InputError(
                f"holds one timetable only; name a folder and add --format {extension[1:]}, or choose "
                "one job with "
                f"`seminarq results --job`, or write {listed(_WHOLE_BATCH, joiner='or')}",
                str(self.path),
            )
        if self.lecturer is not None or self.public:
            flag = "--public" if self.public else "--lecturer"
            raise InputError(f"{flag} is for timetables: name a folder, or choose one job")
        return self._whole_batch(batch)

    def save_so_far(self) -> None:
        """While jobs come, now and then write the file that holds them all, so that a kill loses little."""
        if self._whole:
            with suppress(InputError), writing(self.path):  # the last save says so, if it still fails
                self._whole.save_if_due()

    @contextmanager
    def _folder(self, batch: Batch) -> Iterator[Take]:
        names, stems = FileNames(), list[str]()

        def stem_of(job: JobResult) -> str:
            return names.stem(",".join([job.name or job.job, *settings_of(job)]))

        def take(job: JobResult) -> None:
            # Jobs of one name are numbered in the order submitted, in whatever order they finish.
            while earlier := range(len(stems), job.index)[:_LABELS_AT_ONCE]:
                stems.extend(map(stem_of, batch._labels(earlier)))
            if job.index == len(stems):
                stems.append(stem_of(job))
            stem = stems[job.index]
            for extension in self.formats or ["json"]:
                with self._apart(path := self.path / f"{stem}.{extension}"):
                    if may_be_input(path):
                        path = path.with_name(f"{stem}{RESULT_MARK}.{extension}")
                    self._write(batch, job, path)

        yield take

    @contextmanager
    def _single(self, batch: Batch) -> Iterator[Take]:
        def take(job: JobResult) -> None:
            with self._apart(self.path):
                self._write(batch, job, self.path)

        yield take

    def _write(self, batch: Batch, job: JobResult, path: Path) -> None:
        shown = shown_result(job) or job
        is_named_so = path == self.path and path.name.lower().endswith("schedule.json")
        source = self.source_of(job.index) if is_named_so or needs_instance(path) else {}
        is_republished = source.get("source") and shown.schedule is not None
        if not (needs_instance(path) or is_republished):
            write_record(job, path)
        elif shown.status and can_hold(path, shown):
            instance = batch.instance(job.index)
            write_result(shown, instance, path, lecturer=self.lecturer, public=self.public, **source)
        else:
            log.warning("%s is not written: the job has no schedule", path)

    @contextmanager
    def _whole_batch(self, batch: Batch) -> Iterator[Take]:
        with named(self.path), tempfile.TemporaryFile(dir=self.path.parent) as spool:
            self._whole = whole = WholeBatchFile(self.path, batch, spool)

            def take(job: JobResult) -> None:
                with self._apart(self.path):
                    whole.take(job)

            yield take
            with self._apart(self.path):
                whole.save()

    @contextmanager
    def _apart(self, path: Path) -> Iterator[None]:
        """Log and count a failure to write this file, and go on."""
        try:
            with writing(path):
                yield
        except InputError as error:
            self.faults += 1
            log.error("%s", error)


def output_for(out: Path | None, formats: Sequence[str], lecturer: str | None, public: bool) -> Output | None:
    """The output that `--out`, `--format`, `--lecturer` and `--public` ask for, if any."""
    if formats and not out:
        raise InputError("--format needs --out, the folder to write to")
    if public and not out:
        raise InputError("--public needs --out, the timetable to write")
    return Output(out, [name.lower().lstrip(".") for name in formats], lecturer, public) if out else None


def write_groups(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    """Write the rows of `--group-by` in the format that the extension names."""
    if path.suffix.lower() == ".jsonl":
        write_bytes(path, b"".join(map(one_line, rows)))
    elif path.suffix.lower() in (".csv", ".xlsx"):
        write_table(path, list(rows[0]) if rows else [], [list(row.values()) for row in rows])
    else:
        raise InputError("groups are written as .csv, .xlsx or .jsonl", str(path))
