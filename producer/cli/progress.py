"""The cost, bound and time of a running solve, on standard error."""

import sys

from scheduler_core.model.result import Progress
from scheduler_core.wording import duration, figure

_TERMINAL_INTERVAL, _LOG_INTERVAL = 0.1, 5.0


class ProgressLine:
    """On a terminal, one line that is rewritten; elsewhere, a plain line every few seconds."""

    def __init__(self, *, terminal_only: bool = False) -> None:
        self._in_place = sys.stderr.isatty()
        self._silent = terminal_only and not self._in_place
        self._interval = _TERMINAL_INTERVAL if self._in_place else _LOG_INTERVAL
        self._due = self._interval
        self._width = 0

    def show(self, now: Progress) -> None:
        """Show these figures, unless the last ones were shown too recently."""
        if self._silent or now.seconds < self._due:
            return
        self._due = now.seconds + self._interval
        cost = "no timetable yet" if now.objective is None else f"cost {figure(now.objective)}"
        line = f"{duration(now.seconds)}: {cost}, bound {figure(now.bound)}"
        if self._in_place:
            self._rewrite(line)
        else:
            print(line, file=sys.stderr, flush=True)

    def clear(self) -> None:
        """Leave the terminal's line empty."""
        if self._width:
            self._rewrite("")

    def _rewrite(self, line: str) -> None:
        # Old Windows consoles know no escape codes. The cursor goes back, so that a note covers the line.
        print(line.ljust(self._width), end="\r", file=sys.stderr, flush=True)
        self._width = len(line)
