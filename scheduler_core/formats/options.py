"""How a file is to be read. Flags, HTTP parameters and Python's keywords all come from `Reading`."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self, Unpack, cast

from msgspec import Meta, Struct

from scheduler_core.errors import InputError
from scheduler_core.formats.programmes.options import ProgrammeOptions
from scheduler_core.model.limits import MOST_MINUTES
from scheduler_core.wording import listed, quoted

Texts = tuple[str, ...]
"""Of an option that may be repeated."""
_WISHES = ("auto", "conference", "school", "series")


def _option(description: str, flag: str, metavar: str = "", choices: Texts = ()) -> Meta:
    schema = {"enum": list(choices)} if choices else None
    return Meta(description=description, extra={"flag": flag, "metavar": metavar}, extra_json_schema=schema)


class Keywords(ProgrammeOptions, total=False):
    """The types of `Reading` as Python's callers give it: pairs as mappings, and lists in the plural."""

    columns: Mapping[str, str] | None
    minutes: int | Mapping[str, int] | None
    wishes: Literal["auto", "conference", "school", "series"] | None
    all_terms: bool
    strict: bool


class Reading(Struct, frozen=True, kw_only=True):
    """What a file leaves open, and only its user can say. Values are in the form in which they are typed."""

    column: Annotated[
        Texts,
        _option("What a header, sheet, status or mark means, as in 'Titre=title'.", "--column", "YOURS=OURS"),
    ] = ()
    minutes: Annotated[
        Texts,
        _option("How long lectures last whose rows do not say: 30, or by type.", "--minutes", "[TYPE=]N"),
    ] = ()
    wishes: Annotated[
        str | None,
        _option(
            "Give sheets without rules a template's wishes; auto is a conference's, for exports alone.",
            "--wishes",
            choices=_WISHES,
        ),
    ] = None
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
        str | None,
        _option(
            "Which counts where an event's date and start disagree; else the date.",
            "--prefer",
            "",
            ("date", "start"),
        ),
    ] = None
    all_terms: Annotated[
        bool, _option("Read ITC-2007 files with the competition's whole objective.", "--all-terms")
    ] = False

    def __post_init__(self) -> None:
        _meanings(self.column, "--column")
        _minutes(self.minutes)
        if self.wishes not in (None, *_WISHES):
            raise InputError(f"--wishes {quoted(self.wishes)}: must be {listed(_WISHES, joiner='or')}")

    @classmethod
    def of(cls, **keywords: Unpack[Keywords]) -> Self:
        """From the keywords of `read_instance`. Raises TypeError for a misspelt one, as Python would."""
        fields: dict[str, Any] = {}
        for name, value in keywords.items():
            if name not in Keywords.__annotations__:
                raise TypeError(f"unexpected keyword argument {name!r}")
            if isinstance(value, Mapping):
                value = [f"{given}={meant}" for given, meant in value.items()]
            elif name == "minutes" and value is not None:
                value = [value]
            if value is not None:
                fields[_SINGULARS.get(name, name)] = value if isinstance(value, str | int) else _texts(value)
        return cls(**fields)

    @property
    def columns(self) -> dict[str, str]:
        """The meaning of each header or sheet name."""
        return _meanings(self.column, "--column")

    @property
    def usual_minutes(self) -> dict[str, int]:
        """By type; and under the empty name, for all other lectures."""
        return _minutes(self.minutes)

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
            "prefer": cast(Literal["date", "start"] | None, self.prefer),
            "shared": self.shared,
            "umbrellas": self.umbrella,
            "same_person": self.persons,
        }


_SINGULARS = {"columns": "column", "umbrellas": "umbrella"}


def _texts(values: Any) -> Texts:
    return tuple(map(str, values))


def _minutes(texts: Texts) -> dict[str, int]:
    minutes = {}
    for text in texts:
        kind, _, number = map(str.strip, text.rpartition("="))
        if not (
            number.isascii() and number.isdecimal() and len(number) < 9 and 0 < int(number) <= MOST_MINUTES
        ):
            raise InputError(f"--minutes {quoted(text)}: write whole minutes, as in 30 or Workshop=90")
        minutes[kind] = int(number)
    return minutes


def _meanings(texts: Texts, flag: str) -> dict[str, str]:
    meanings = {}
    for text in texts:
        theirs, _, ours = map(str.strip, text.rpartition("="))
        if not theirs or not ours:
            raise InputError(f"{flag} {quoted(text)}: write the name in the file, then = and its meaning")
        meanings[theirs] = ours
    return meanings
