"""The errors that seminarq raises on purpose."""

from collections.abc import Iterable
from typing import NamedTuple

Path = tuple[str | int, ...]

MOST_MISTAKES_SHOWN = 100


class SeminarqError(Exception):
    """The base of every error in this project. Its message is written for the user."""


class Mistake(NamedTuple):
    """One thing wrong with an input."""

    cause: str
    path: Path = ()
    """Where it is in the JSON form, such as ("rooms", 2, "capacity")."""
    place: str = ""
    """Where it is in the file, if the path does not say: a line, or a sheet and cell."""

    @property
    def dotted(self) -> str:
        """The path as text, such as `rooms[2].capacity`."""
        steps = "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in self.path)
        return steps.removeprefix(".")

    def __str__(self) -> str:
        place = self.place or self.dotted
        return f"{place}: {self.cause}" if place else self.cause


class InputError(SeminarqError, ValueError):
    """An instance, result, option or file is wrong. Holds every mistake that was found."""

    def __init__(self, mistakes: str | Iterable[Mistake], source: str = "") -> None:
        self.mistakes = (Mistake(mistakes),) if isinstance(mistakes, str) else tuple(mistakes)
        self.source = source
        super().__init__(self.mistakes, source)

    def within(self, source: str) -> "InputError":
        """The same mistakes, said to be in `source` unless they already name a file."""
        return InputError(self.mistakes, self.source or source)

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def lines(self) -> list[str]:
        """The message, a line for each mistake. Past the first hundred they are only counted."""
        prefix = f"{self.source}: " if self.source else ""
        lines = [f"{prefix}{mistake}" for mistake in self.mistakes[:MOST_MISTAKES_SHOWN]]
        if len(self.mistakes) > MOST_MISTAKES_SHOWN:
            lines.append(f"{prefix}and {len(self.mistakes) - MOST_MISTAKES_SHOWN} more mistakes")
        return lines


class MethodError(InputError):
    """The chosen method cannot handle this instance. The message says which can."""


class SolverError(SeminarqError):
    """A solver's answer did not survive the checker. This is a bug in seminarq."""
