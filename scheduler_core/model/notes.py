"""What a reader says of a file besides its mistakes."""

from typing import Literal

from msgspec import Struct

NoteKind = Literal["summary", "warning", "assumption"]
Argument = str | int | float | tuple[str, ...]


class Note(Struct, frozen=True, kw_only=True, omit_defaults=True):
    """One thing that a reader understood, left unused or had to assume."""

    kind: NoteKind
    """An `assumption` is a guess at what the file means: if it is wrong, so is the timetable."""
    code: str
    """For programs, which must not go by the message."""
    message: str
    source: str = ""
    """The file or folder."""
    place: str = ""
    """The sheet, cell or line, unless it is about the whole."""
    arguments: dict[str, Argument] = {}

    def __hash__(self) -> int:
        return hash((self.code, self.message, self.source, self.place))

    def __str__(self) -> str:
        return ": ".join(filter(None, (self.source, self.place, self.message)))
