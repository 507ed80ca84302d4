"""What a reader says of a file besides its mistakes."""

from pathlib import PurePath
from typing import Literal

from msgspec import Struct
from msgspec.structs import replace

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

    def without_folders(self) -> "Note":
        """The same for others to read: it names the file, and not the path to it."""
        return replace(self, source=PurePath(self.source).name or self.source)

    def __hash__(self) -> int:
        return hash((self.code, self.message, self.source, self.place))

    def __str__(self) -> str:
        return ": ".join(filter(None, (self.source, self.place, self.message)))
