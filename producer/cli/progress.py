"""The cost, bound and time of a running solve, on standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from scheduler_core.model.result import Progress
from scheduler_core.wording import duration, figure

_TICK_SECONDS, _LOG_SECONDS = 0.2, 5.0


class ProgressLine:
    """On a terminal, one line that is rewritten; elsewhere, a plain line every few seconds."""

    def __init__(self, *, terminal_only: bool = False) -> None:
        self._in_place = sys.stderr.isatty()
        self._silent = terminal_only and not self._in_place
        self._latest = Progress(seconds=0, objective=None, bound=None)
        self._solving = self._compiling = 0.0
        self._due = _LOG_SECONDS
        self._width = 0

    def note(self, now: Progress) -> None:
        """Keep these figures for the next tick."""
        self._latest = now

    def tick(self, seconds: float, *, compiling: bool = False) -> None:
        """Show the latest figures, so many seconds on. As in the time limit, compiling does not count."""
        if compiling:
            self._compiling += seconds
        else:
            self._solving += seconds
        if compiling and self._compiling >= 1 and self._in_place:
            self._rewrite(f"compiling the search: {duration(self._compiling)}")
        elif self._in_place:
            self._rewrite(self._figures())
        elif self._solving >= self._due and not self._silent:
            self._due = self._solving + _LOG_SECONDS
            sys.stderr.write(self._figures() + "\n")

    def clear(self) -> None:
        """Leave the terminal's line empty."""
        if self._width:
            self._rewrite("")

    def _figures(self) -> str:
        now = self._latest
        cost = "no timetable yet" if now.objective is None else f"cost {figure(now.objective)}"
        bound = "" if now.bound is None else f", bound {figure(now.bound)}"
        return f"{duration(self._solving)}: {cost}{bound}"

    def _rewrite(self, line: str) -> None:
        # Old Windows consoles know no escape codes. The cursor goes back, so that a note covers the line.
        sys.stderr.write(line.ljust(self._width) + "\r")
        sys.stderr.flush()
        self._width = len(line)


@contextmanager
def showing_progress(*, terminal_only: bool = False) -> Iterator[Callable[[Progress], None]]:
    """Gives `solve` its `on_progress`. A thread keeps the time, as the search may be silent for long."""
    from scheduler_core.solvers.anneal.loader import is_loading

    line, over = ProgressLine(terminal_only=terminal_only), threading.Event()

    def keep_ticking() -> None:
        before = time.perf_counter()
        with suppress(OSError):  # a terminal that has hung up must not cost the result
            while not over.wait(_TICK_SECONDS):
                now = time.perf_counter()
                line.tick(now - before, compiling=is_loading())
                before = now
            line.clear()

    ticker = threading.Thread(target=keep_ticking, name="progress", daemon=True)
    ticker.start()
    try:
        yield line.note
    finally:
        over.set()
        ticker.join()
