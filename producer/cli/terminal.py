"""Results go to standard output, all else to standard error. Users' text never acts on the terminal."""

import io
import logging
import signal
import sys
import threading
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from enum import IntEnum

import msgspec

from scheduler_core.errors import InputError
from scheduler_core.wording import printable

_WIDEST_CELL = 60


class Exit(IntEnum):
    DONE = 0
    FAULTS = 1
    BAD_INPUT = 2
    NO_SCHEDULE = 3
    UNREACHABLE = 4
    INTERRUPTED = 130


def say(line: str = "") -> None:
    print(printable(line))


def say_json(document: object) -> None:
    sys.stdout.buffer.write(msgspec.json.encode(document) + b"\n")


def remark(line: str) -> None:
    print(printable(line), file=sys.stderr, flush=True)


def complain(trouble: object) -> None:
    for line in trouble.lines() if isinstance(trouble, InputError) else [str(trouble)]:
        remark(f"error: {line}")


class _Notes(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if record.module == "notes":  # a file that is read twice, as instance and as baseline
            if message in self._said:
                return
            self._said.add(message)
        remark(f"{'error' if record.levelno >= logging.ERROR else 'note'}: {message}")


def show_notes() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.basicConfig(handlers=[_Notes()], level=logging.WARNING, force=True)


def say_table(header: Sequence[str], rows: Sequence[Sequence[str]], indent: str = "") -> None:
    """A heading that begins with `>` aligns its column to the right. Empty columns are left out."""
    used = [n for n in range(len(header)) if any(row[n] for row in rows)]
    lines = [
        [_clipped(printable(row[n]), n == used[-1]) for n in used]
        for row in [[h.lstrip(">") for h in header], *rows]
    ]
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
    return sum(0 if unicodedata.combining(c) else 1 + (unicodedata.east_asian_width(c) in "WF") for c in text)


@contextmanager
def interruption(*, gently: bool) -> Iterator[threading.Event]:
    """Ctrl-C, SIGTERM and a hang-up set the event. They also raise KeyboardInterrupt: if `gently`, only
    from the second on."""
    asked = threading.Event()

    def handle(*_: object) -> None:
        again = asked.is_set()
        asked.set()
        if again or not gently:
            raise KeyboardInterrupt

    numbers = [signal.SIGINT, signal.SIGTERM] + [signal.SIGHUP] * (
        signal.getsignal(signal.SIGHUP) != signal.SIG_IGN
    )
    before = {number: signal.signal(number, handle) for number in numbers}
    try:
        yield asked
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
