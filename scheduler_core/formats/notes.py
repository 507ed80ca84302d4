"""How a reader makes notes, and how its caller gets them."""

import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from msgspec.structs import replace

from scheduler_core.errors import InputError, Mistake
from scheduler_core.model.notes import Argument, Note, NoteKind

_listener: ContextVar[Callable[[Iterable[Note]], object] | None] = ContextVar("listener", default=None)


def assume(code: str, message: str, *, place: str = "", **arguments: Argument) -> None:
    """State a guess at what the file means."""
    _make("assumption", code, message, place, arguments)


def warn(code: str, message: str, *, place: str = "", **arguments: Argument) -> None:
    """State what is certain and still worth knowing, such as that a part of the file is not used."""
    _make("warning", code, message, place, arguments)


def summarise(code: str, message: str, *, place: str = "", **arguments: Argument) -> None:
    """State what was read."""
    _make("summary", code, message, place, arguments)


def _make(kind: NoteKind, code: str, message: str, place: str, arguments: dict[str, Argument]) -> None:
    tell([Note(kind=kind, code=code, message=message, place=place, arguments=arguments)])


def tell(notes: Iterable[Note]) -> None:
    """Hand notes to whoever gathers them. If nobody does, they go to the log `seminarq`."""
    if listener := _listener.get():
        listener(notes)
        return
    for note in notes:
        level = logging.INFO if note.kind == "summary" else logging.WARNING
        logging.getLogger("seminarq").log(level, "%s", note)


@contextmanager
def told_to(listener: Callable[[Iterable[Note]], object]) -> Iterator[None]:
    """Hand the notes of this block to `listener` as they come. They go no further."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def gathered() -> Iterator[list[Note]]:
    """The notes that are made within this block. They go no further."""
    notes: list[Note] = []
    with told_to(notes.extend):
        yield notes


@contextmanager
def about(source: object, *, strict: bool = False) -> Iterator[list[Note]]:
    """The notes of this block, which name `source` once it has ended, and are told also if it fails.

    If `strict`, its assumptions are raised as an InputError.
    """
    notes: list[Note] = []
    try:
        with gathered() as made:
            yield notes
    finally:
        notes += dict.fromkeys(replace(note, source=note.source or str(source)) for note in made)
        tell(note for note in notes if not (strict and note.kind == "assumption"))
    if strict and (guesses := [note for note in notes if note.kind == "assumption"]):
        raise InputError([Mistake(note.message, place=note.place) for note in guesses], str(source))
