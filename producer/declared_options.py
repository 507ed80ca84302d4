"""The options that a Struct declares, in the terms that flags and HTTP parameters share.

A field is `Annotated[type, Meta(description=...)]`. Its `extra` may give a `flag`, a `metavar`, an `envvar`
and the `default` that a command shows. A tuple of text is an option that may be repeated.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import msgspec
from msgspec import Struct, inspect

from scheduler_core.errors import InputError
from scheduler_core.wording import quoted, unknown


@dataclass(frozen=True)
class Option:
    """One field. `kind` is its type, without None."""

    name: str
    annotation: Any
    default: Any
    kind: inspect.Type
    description: str
    choices: Sequence[str]
    extra: Mapping[str, Any]

    @property
    def is_repeatable(self) -> bool:
        """Whether it takes any number of texts."""
        return isinstance(self.kind, inspect.VarTupleType)

    @property
    def is_switch(self) -> bool:
        """Whether it is on or off."""
        return isinstance(self.kind, inspect.BoolType)

    @property
    def flag(self) -> str:
        """Its name on the command line."""
        return self.extra.get("flag") or "--" + self.name.replace("_", "-")

    def checked(self, given: object) -> object:
        """One value, which may be text, as the field's type. Raises InputError."""
        if self.choices and given not in self.choices:
            raise InputError(unknown(self.name, str(given), self.choices))
        try:
            return msgspec.convert(given, self.annotation, strict=False)
        except msgspec.ValidationError:
            raise InputError(f"must be {_wanted(self.kind)}, not {quoted(given)}") from None


@cache
def options_of(group: type[Struct]) -> tuple[Option, ...]:
    """The options, in the order of their fields."""
    return tuple(map(_option, msgspec.structs.fields(group)))


def given_in(values: Struct) -> dict[str, Any]:
    """The options that do not have their defaults."""
    pairs = ((option, getattr(values, option.name)) for option in options_of(type(values)))
    return {option.name: value for option, value in pairs if value != option.default}


def _option(field: msgspec.structs.FieldInfo) -> Option:
    described = inspect.type_info(field.type)
    assert isinstance(described, inspect.Metadata), f"{field.name} needs a description"
    kind = described.type.types[0] if isinstance(described.type, inspect.UnionType) else described.type
    schema = described.extra_json_schema or {}
    choices = kind.values if isinstance(kind, inspect.LiteralType) else schema.get("enum", ())
    return Option(
        name=field.name,
        annotation=field.type,
        default=field.default,
        kind=kind,
        description=schema["description"],
        choices=tuple(map(str, choices)),
        extra=described.extra or {},
    )


def _wanted(kind: inspect.Type) -> str:
    if isinstance(kind, inspect.BoolType):
        return "true or false"
    if isinstance(kind, inspect.StrType) and kind.max_length:
        return f"at most {kind.max_length:,} characters"
    if not isinstance(kind, inspect.IntType | inspect.FloatType):
        return "in another form"
    noun = "a whole number" if isinstance(kind, inspect.IntType) else "a number"
    bounds = {"above": kind.gt, "of at least": kind.ge, "below": kind.lt, "at most": kind.le}
    limits = " and ".join(f"{words} {bound:,}" for words, bound in bounds.items() if bound is not None)
    return f"{noun} {limits}".strip()
