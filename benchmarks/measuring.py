"""Timing, memory and tables."""

import statistics
import time
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")


def timed(work: Callable[[], T], *, repeat_for: float = 0) -> tuple[float, T]:
    """The median seconds of as many runs as start within `repeat_for` seconds, and the last answer."""
    runs: list[float] = []
    while not runs or sum(runs) < repeat_for:
        start = time.perf_counter()
        answer = work()
        runs.append(time.perf_counter() - start)
    return statistics.median(runs), answer


def peak_megabytes(pid: int | str = "self") -> float:
    """Unlike getrusage's figure, this one does not start at the parent's."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.partition("VmHWM:")[2].split()[0]) / 1024


def seconds(value: float) -> str:
    return f"{1000 * value:.3g} ms" if value < 0.9995 else f"{value:.3g} s"


def times(ratio: float) -> str:
    return f"{ratio:,.0f}×" if ratio >= 10 else f"{ratio:.2f}×"


def heading(*columns: str) -> None:
    """Tables are printed as Markdown, a row at a time."""
    print()
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
