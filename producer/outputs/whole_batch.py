"""Files that hold a whole batch, in the order submitted, while its jobs finish in any order."""

import time
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO

import msgspec

from producer.batch import Batch
from producer.outputs import tidy
from scheduler_core.formats.disk import named, replacing, write_bytes
from scheduler_core.formats.json_files import one_line
from scheduler_core.formats.sheets.cells import OutputSheet
from scheduler_core.formats.sheets.containers.csv_files import csv_bytes, csv_line
from scheduler_core.formats.sheets.containers.xlsx import xlsx_bytes
from workers.jobs import JobResult, Value

_SECONDS_APART = 0.5
_WRITING_SHARE = 0.05


class WholeBatchFile:
    """The jobs wait in `spool`, a line each. `save` writes the file from those that have come."""

    def __init__(self, path: Path, batch: Batch, spool: IO[bytes]) -> None:
        self._path, self._batch, self._spool = path, batch, spool
        self._extension = path.suffix.lower()
        self._starts = array("q")
        """Where each job's line is in the spool; -1 if it has not come."""
        self._size = self._size_saved = 0
        self._save_at = time.monotonic() + _SECONDS_APART

    def take(self, job: JobResult) -> None:
        """Take in one job."""
        line, index = _LINES[self._extension](job), job.index
        self._starts.extend([-1] * (index + 1 - len(self._starts)))
        with named(self._path):
            self._spool.seek(self._size)  # a save that failed has left it anywhere
            self._spool.write(line)
        self._starts[index] = self._size
        self._size += len(line)

    def save_if_due(self) -> None:
        """Save if jobs have come, but so seldom that it takes a twentieth of the time at most."""
        if self._size > self._size_saved and (started := time.monotonic()) > self._save_at:
            try:
                self.save()
            finally:
                self._save_at = started + max((time.monotonic() - started) / _WRITING_SHARE, _SECONDS_APART)

    def save(self) -> None:
        """Replace the file, atomically."""
        with named(self._path):
            if self._extension == ".jsonl":
                with replacing(self._path) as file:
                    file.writelines(self._lines())
            elif self._extension == ".html":
                self._save_report()
            else:
                self._save_table()
            self._size_saved = self._size

    def _lines(self) -> Iterator[bytes]:
        for start in self._starts:
            if start >= 0:
                self._spool.seek(start)
                yield self._spool.readline()

    def _save_table(self) -> None:
        decode = msgspec.json.decode
        names = dict.fromkeys(name for line in self._lines() for name in decode(line)[1])
        rows = (
            tidy.row_with(fields, [given.get(name) for name in names])
            for fields, given in map(decode, self._lines())
        )
        write_table(self._path, tidy.header_with(names), rows)

    def _save_report(self) -> None:
        from producer.outputs.report import Report

        report = Report(self._batch)
        for line in self._lines():
            report.add(msgspec.json.decode(line, type=JobResult))
        write_bytes(self._path, report.page(self._batch.status()).encode())


def _row_line(job: JobResult) -> bytes:
    return msgspec.json.encode((tidy.fields_of(job), job.parameters)) + b"\n"


def _report_line(job: JobResult) -> bytes:
    best = job.best and msgspec.structs.replace(job.best, schedule=None)
    return msgspec.json.encode(msgspec.structs.replace(job, schedule=None, best=best)) + b"\n"


_LINES: dict[str, Callable[[JobResult], bytes]] = {
    ".jsonl": lambda job: one_line(job.to_dict()),
    ".csv": _row_line,
    ".xlsx": _row_line,
    ".html": _report_line,
}
EXTENSIONS = tuple(_LINES)


def write_table(path: Path, header: Sequence[str], rows: Iterable[Sequence[Value]]) -> None:
    """Write rows as an Excel workbook or as CSV, by the extension."""
    with replacing(path) as file:
        if path.suffix.lower() == ".xlsx":
            file.write(xlsx_bytes([OutputSheet("Results", header, list(rows))]))
        else:
            file.write(csv_bytes([header]))
            file.writelines(map(csv_line, rows))
