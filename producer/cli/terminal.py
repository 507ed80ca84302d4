"""Results go to standard output, all else to standard error. Users' text never acts on the terminal."""

import io
import logging
import signal
import sys
import threading
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum

import msgspec

from scheduler_core.errors import InputError
from scheduler_core.formats.notes import told_to
from scheduler_core.model.notes import Note
from scheduler_core.wording import printable

_WIDEST_CELL = 60


class Exit(IntEnum):
    """The command's exit codes."""

    DONE = 0
    FAULTS = 1
    BAD_INPUT = 2
    NO_SCHEDULE = 3
    UNREACHABLE = 4
    INTERRUPTED = 130


def say(line: str = "") -> None:
    """Print a line of the result."""
    print(printable(line))


def say_json(document: object) -> None:
    """Print a document as one line of JSON, in UTF-8 whatever the console's encoding."""
    sys.stdout.buffer.write(msgspec.json.encode(document) + b"\n")


def remark(line: str) -> None:
    """Print a line that is not part of the result, on standard error."""
    print(printable(line), file=sys.stderr, flush=True)


def complain(trouble: object) -> None:
    """Print an error, with a line for each mistake in it."""
    for line in trouble.lines() if isinstance(trouble, InputError) else [str(trouble)]:
        remark(f"error: {line}")


class _LogHandler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        remark(f"{'note' if record.levelno == logging.WARNING else 'error'}: {record.getMessage()}")


def escape_what_the_console_lacks() -> None:
    """Have a character that the console's encoding lacks printed as an escape, and not raise."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


@contextmanager
def notes_shown() -> Iterator[None]:
    """Print the library's warnings, and each note of its readers and writers once."""
    logging.basicConfig(handlers=[_LogHandler(logging.WARNING)], level=logging.WARNING, force=True)
    said: set[Note] = set()  # a file may be read twice, as instance and as baseline

    def show(notes: Iterable[Note]) -> None:
        for note in notes:
            if note not in said:
                said.add(note)
                remark(f"{'read' if note.kind == 'summary' else 'note'}: {note}")

    with told_to(show):
        yield


def say_table(header: Sequence[str], rows: Sequence[Sequence[str]], indent: str = "") -> None:
    """Print a table without its empty columns. A heading that begins with `>` aligns to the right."""
    used = [n for n in range(len(header)) if any(row[n] for row in rows)]
    headings = [heading.lstrip(">") for heading in header]
    lines = [[_clipped(printable(row[n]), last=n == used[-1]) for n in used] for row in [headings, *rows]]
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = []
        for n, width, cell in zip(used, widths, line, strict=True):
            padding = " " * (width - _width(cell))
            cells.append(padding + cell if header[n].startswith(">") else cell + padding)
        print(f"{indent}{'  '.join(cells)}".rstrip())


def _clipped(text: str, last: bool) -> str:
    return text if last or len(text) <= _WIDEST_CELL else text[: _WIDEST_CELL - 1] + "…"


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    spacing = [character for character in text if not unicodedata.combining(character)]
    return sum(2 if unicodedata.east_asian_width(character) in "WF" else 1 for character in spacing)


@contextmanager
def interruption(*, gently: bool) -> Iterator[threading.Event]:
    """An event that Ctrl-C, SIGTERM and a hang-up set.

    They also raise KeyboardInterrupt: if `gently`, only from the second on.
    """
    asked = threading.Event()

    def handle(*_: object) -> None:
        again = asked.is_set()
        asked.set()
        if again or not gently:
            raise KeyboardInterrupt

    numbers = [signal.SIGINT, signal.SIGTERM]
    # Windows has no hang-up, and under nohup it must stay ignored.
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield asked
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
