"""Where `--out` puts a batch's results. Each output takes the jobs one at a time."""

import io
import logging
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from producer.batch import Batch
from producer.outputs import tidy
from scheduler_core.errors import InputError
from scheduler_core.formats.disk import FileNames, named, replacing, write_bytes
from scheduler_core.formats.instance_files import RESULT_MARK
from scheduler_core.formats.json_files import one_line
from scheduler_core.formats.result_files import (
    EXTENSIONS,
    can_hold,
    may_be_input,
    needs_instance,
    write_record,
    write_result,
)
from scheduler_core.formats.sheets.cells import OutputSheet
from scheduler_core.formats.sheets.csv_files import csv_bytes, csv_line
from scheduler_core.formats.sheets.xlsx import xlsx_bytes
from scheduler_core.wording import listed, unknown
from workers.jobs import JobResult, Value, settings_of

Take = Callable[[JobResult], None]

_WHOLE_BATCH = (".jsonl", ".csv", ".xlsx", ".html")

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

    def __post_init__(self) -> None:
        for name in self.formats:
            if f".{name}" not in EXTENSIONS:
                raise InputError(unknown("format", name, [extension[1:] for extension in EXTENSIONS]))
        if self.formats and not self.is_folder:
            raise InputError("--format is for a folder; a file's format is its extension")
        meant_as_file = self.path.suffix.lower() in (".ods", ".xls", ".pdf", ".txt", ".yaml", ".tsv")
        if meant_as_file and not self.path.is_dir():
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
        if extension == ".html":
            return self._report(batch)
        return self._lines() if extension == ".jsonl" else self._table()

    @contextmanager
    def _folder(self, batch: Batch) -> Iterator[Take]:
        names = FileNames()

        def take(job: JobResult) -> None:
            stem = names.stem(",".join([job.name or job.job, *settings_of(job)]))
            for extension in self.formats or ["json"]:
                path = self.path / f"{stem}.{extension}"
                if may_be_input(path):
                    path = path.with_name(f"{stem}{RESULT_MARK}.{extension}")
                self._write(batch, job, path)

        yield take

    @contextmanager
    def _single(self, batch: Batch) -> Iterator[Take]:
        yield lambda job: self._write(batch, job, self.path)

    def _write(self, batch: Batch, job: JobResult, path: Path) -> None:
        try:
            if not needs_instance(path):
                write_record(job, path)
            elif job.state == "done" and can_hold(path, job):
                instance = batch.instance(job.index)
                write_result(job, instance, path, lecturer=self.lecturer, public=self.public)
            else:
                log.warning("%s is not written: the job has no schedule", path)
        except InputError as error:
            self.faults += 1
            log.error("%s", error)

    @contextmanager
    def _lines(self) -> Iterator[Take]:
        with replacing(self.path) as file:

            def take(job: JobResult) -> None:
                file.write(one_line(job.to_dict()))

            yield take

    @contextmanager
    def _table(self) -> Iterator[Take]:
        """The rows wait on disk, because the header is known only after the last job."""
        parameters: dict[str, None] = {}
        with named(self.path), tempfile.TemporaryFile(dir=self.path.parent) as spool:

            def take(job: JobResult) -> None:
                parameters.update(dict.fromkeys(job.parameters))
                spool.write(msgspec.json.encode((tidy.fields_of(job), job.parameters)) + b"\n")

            yield take
            spool.seek(0, io.SEEK_SET)
            rows = (
                tidy.row_with(fields, [given.get(name) for name in parameters])
                for fields, given in map(msgspec.json.decode, spool)
            )
            write_table(self.path, tidy.header_with(parameters), rows)

    @contextmanager
    def _report(self, batch: Batch) -> Iterator[Take]:
        from producer.outputs.report import Report

        report = Report()
        yield report.add
        write_bytes(self.path, report.page(batch.status()).encode())


def output_for(out: Path | None, formats: Sequence[str], lecturer: str | None, public: bool) -> Output | None:
    """The output that `--out`, `--format`, `--lecturer` and `--public` ask for, if any."""
    if formats and not out:
        raise InputError("--format needs --out, the folder to write to")
    if public and not out:
        raise InputError("--public needs --out, the timetable to write")
    return Output(out, [name.lower().lstrip(".") for name in formats], lecturer, public) if out else None


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[Value]]) -> None:
    """Write rows as an Excel workbook or as CSV, by the extension."""
    with replacing(path) as file:
        if path.suffix.lower() == ".xlsx":
            file.write(xlsx_bytes([OutputSheet("Results", header, list(rows))]))
        else:
            file.write(csv_bytes([header]))
            file.writelines(map(csv_line, rows))


def write_groups(path: Path, rows: Sequence[dict[str, Any]]) -> None:
    """Write the rows of `--group-by` in the format that the extension names."""
    if path.suffix.lower() == ".jsonl":
        write_bytes(path, b"".join(map(one_line, rows)))
    elif path.suffix.lower() in (".csv", ".xlsx"):
        write_table(path, list(rows[0]) if rows else [], [list(row.values()) for row in rows])
    else:
        raise InputError("groups are written as .csv, .xlsx or .jsonl", str(path))
