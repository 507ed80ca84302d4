"""The form of "How your file was read", as options for reading."""

from collections.abc import Iterable, Sequence
from typing import Any

from msgspec.structs import asdict

from scheduler_core.formats.options import Reading
from scheduler_core.formats.sheets.cells import folded

_MINUTES = "minutes:"
"""Begins the name of a field, which ends in a type of lecture, or in nothing for all."""


def corrected(reading: Reading, fields: Sequence[tuple[str, str]]) -> Reading:
    """The form holds the earlier corrections that are to stay, and the new ones. Raises InputError."""

    def texts(name: str) -> list[str]:
        return [_one_line(text) for field, text in fields if field == name]

    pairs = zip(texts("name"), texts("person"), strict=False)
    chosen = [f"{name}={person}" for name, person in pairs if name and person]
    minutes = ((field.removeprefix(_MINUTES), text) for field, text in fields if field.startswith(_MINUTES))
    changes: dict[str, Any] = {
        "column": _last_of_each(filter(None, [*texts("earlier_column"), *texts("column")])),
        "same_person": _joined(filter(None, [*texts("earlier_person"), *texts("same_person"), *chosen])),
        "minutes": tuple(_one_line(f"{kind}={text}") if kind else text for kind, text in minutes if text),
        "wishes": "".join(texts("wishes")) or None,
    }
    return Reading(**asdict(reading) | changes)


def _one_line(text: str) -> str:
    """The upload form has one option a line."""
    return " ".join(text.split())


def _last_of_each(pairs: Iterable[str]) -> tuple[str, ...]:
    return tuple({folded(pair.rpartition("=")[0]): pair for pair in pairs}.values())


def _joined(pairs: Iterable[str]) -> tuple[str, ...]:
    """A reader follows one pair only, so each name must lead straight to its person."""
    persons: dict[str, tuple[str, str]] = {}
    for pair in pairs:
        name, _, person = map(str.strip, pair.partition("="))
        persons.pop(folded(name), None)
        person = persons.get(folded(person), ("", person or name))[1]
        for key, (other, meant) in persons.items():
            persons[key] = other, person if folded(meant) == folded(name) else meant
        persons[folded(name)] = name, person
    return tuple(name if name == person else f"{name}={person}" for name, person in persons.values())
