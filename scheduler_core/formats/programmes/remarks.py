"""Notes on a programme. Each is made once, with all that it is about, so that there are few to read."""

from collections.abc import Iterable

from msgspec.structs import replace

from scheduler_core.formats.notes import tell
from scheduler_core.model.notes import Argument, Note, NoteKind
from scheduler_core.wording import listed

_MOST_KEPT = 100
"""Names in a note's arguments, which are stored with every job."""

Subject = tuple[str, str]
"""What a message calls an event or a person, and their place in the file."""


class Remarks:
    """Keeps notes until `tell`. One with subjects has the place of the first, and lists them all."""

    def __init__(self) -> None:
        self._subjects: dict[Note, dict[str, str]] = {}

    def assume(self, code: str, message: str, *about: Subject, **arguments: Argument) -> None:
        """Keep a guess at what the programme means."""
        self._keep("assumption", code, message, about, arguments)

    def warn(self, code: str, message: str, *about: Subject, **arguments: Argument) -> None:
        """Keep what is certain and still worth knowing."""
        self._keep("warning", code, message, about, arguments)

    def summarise(self, code: str, message: str, *about: Subject, **arguments: Argument) -> None:
        """Keep a statement of what was read."""
        self._keep("summary", code, message, about, arguments)

    def _keep(
        self,
        kind: NoteKind,
        code: str,
        message: str,
        about: Iterable[Subject],
        arguments: dict[str, Argument],
    ) -> None:
        note = Note(kind=kind, code=code, message=message, arguments=arguments)
        subjects = self._subjects.setdefault(note, {})
        for name, place in about:
            subjects.setdefault(name, place)

    def tell(self) -> None:
        """Hand them to whoever gathers notes."""
        tell([_with(note, subjects) if subjects else note for note, subjects in self._subjects.items()])


def _with(note: Note, subjects: dict[str, str]) -> Note:
    names, places = tuple(subjects), tuple(subjects.values())
    about: dict[str, Argument] = {
        "count": len(names),
        "names": names[:_MOST_KEPT],
        "places": places[:_MOST_KEPT],
    }
    message = f"{note.message}: {listed(names)}"
    return replace(note, message=message, place=places[0], arguments=note.arguments | about)
