"""What a programme leaves open, and only its organisers can say."""

from collections.abc import Collection, Mapping
from typing import Literal, TypedDict


class ProgrammeOptions(TypedDict, total=False):
    """Keywords for reading a programme. docs/formats.md describes their flags."""

    timezone: str | None
    prefer: Literal["date", "start"] | None
    """Which counts where an event's `date` and `start` disagree."""
    shared: Collection[str]
    """Rooms and speakers that may have several events at once."""
    umbrellas: Collection[str]
    """The ids or titles of events that may overlap any other."""
    same_person: Mapping[str, str]
    """For a name, the one person whom it means."""
