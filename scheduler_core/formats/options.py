"""How a file is to be read. Flags, HTTP parameters and Python's keywords all come from `Reading`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, Unpack, cast

from msgspec import Meta, Struct

from scheduler_core.errors import InputError
from scheduler_core.formats.programmes.options import ProgrammeOptions
from scheduler_core.wording import quoted

Texts = tuple[str, ...]
"""Of an option that may be repeated."""


def _option(description: str, flag: str, metavar: str = "", choices: Texts = ()) -> Meta:
    schema = {"enum": list(choices)} if choices else None
    return Meta(description=description, extra={"flag": flag, "metavar": metavar}, extra_json_schema=schema)


class Keywords(ProgrammeOptions, total=False):
    """The types of `Reading` as Python's callers give it: pairs as mappings, and lists in the plural."""

    columns: Mapping[str, str] | None
    all_terms: bool
    strict: bool


class Reading(Struct, frozen=True, kw_only=True):
    """What a file leaves open, and only its user can say. Values are in the form in which they are typed."""

    column: Annotated[
        Texts, _option("What a header or sheet name means, as in 'Titre=title'.", "--column", "YOURS=OURS")
    ] = ()
    strict: Annotated[bool, _option("Refuse what can be read only on an assumption.", "--strict")] = False
    shared: Annotated[
        Texts,
        _option("A programme's room or speaker that may have several events at once.", "--shared", "NAME"),
    ] = ()
    umbrella: Annotated[
        Texts,
        _option("The id or title of a programme's event that may overlap others.", "--umbrella", "EVENT"),
    ] = ()
    same_person: Annotated[
        Texts, _option("Speakers of this name, or of these two, are one.", "--same-person", "NAME[=NAME]")
    ] = ()
    timezone: Annotated[
        str | None, _option("A programme's time zone, such as Europe/Berlin.", "--timezone", "ZONE")
    ] = None
    prefer: Annotated[
        str,
        _option("Which counts where an event's date and start disagree.", "--prefer", "", ("date", "start")),
    ] = "date"
    all_terms: Annotated[
        bool, _option("Read ITC-2007 files with the competition's whole objective.", "--all-terms")
    ] = False

    def __post_init__(self) -> None:
        _meanings(self.column, "--column")

    @classmethod
    def of(cls, **keywords: Unpack[Keywords]) -> Self:
        """From the keywords of `read_instance`. Raises TypeError for a misspelt one, as Python would."""
        fields: dict[str, Any] = {}
        for name, value in keywords.items():
            if name not in Keywords.__annotations__:
                raise TypeError(f"unexpected keyword argument {name!r}")
            if isinstance(value, Mapping):
                value = [f"{given}={meant}" for given, meant in value.items()]
            if value is not None:
                fields[_SINGULARS.get(name, name)] = value if isinstance(value, str | int) else _texts(value)
        return cls(**fields)

    @property
    def columns(self) -> dict[str, str]:
        """The meaning of each header or sheet name."""
        return _meanings(self.column, "--column")

    @property
    def persons(self) -> dict[str, str]:
        """For a name, the one person whom it means."""
        pairs = (map(str.strip, text.partition("=")) for text in self.same_person)
        return {name: meant or name for name, _, meant in pairs}

    @property
    def programme(self) -> ProgrammeOptions:
        """What concerns published programmes, as keywords for `read_result` and `write_result`."""
        return {
            "timezone": self.timezone,
            "prefer": cast(Literal["date", "start"], self.prefer),
            "shared": self.shared,
            "umbrellas": self.umbrella,
            "same_person": self.persons,
        }


_SINGULARS = {"columns": "column", "umbrellas": "umbrella"}


def _texts(values: Any) -> Texts:
    return tuple(map(str, values))


def _meanings(texts: Texts, flag: str) -> dict[str, str]:
    meanings = {}
    for text in texts:
        theirs, _, ours = map(str.strip, text.rpartition("="))
        if not theirs or not ours:
            raise InputError(f"{flag} {quoted(text)}: write the name in the file, then = and its meaning")
        meanings[theirs] = ours
    return meanings
