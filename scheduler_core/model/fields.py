"""Every field of an instance, read off the types in `entities`.

Validation, sheets, sweeps and the solvers' features all go by this list, so none can overlook a new field.
"""

from operator import attrgetter
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from msgspec import Struct, inspect
from msgspec.structs import astuple

from scheduler_core.model.entities import ENTITIES, Break, Rule, Settings

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from scheduler_core.model.instance import Instance

Holds = Literal["text", "time", "count", "cost", "flag", "labels", "ids"]


class Field(NamedTuple):
    """One field of an entity, a break, a rule or the settings."""

    name: str
    holds: Holds
    default: object
    """msgspec.NODEFAULT if it is required."""
    refers_to: str | None = None
    """For ids: the list that they are from."""
    least: int = 0
    most: int = 0
    """For a count: its range."""


def _describe(field: inspect.Field) -> Field:
    kind, marks = field.type, dict[str, Any]()
    while isinstance(kind, inspect.UnionType | inspect.Metadata):
        if isinstance(kind, inspect.Metadata):
            marks |= kind.extra or {}
            kind = kind.type
        else:
            kind = [one for one in kind.types if not isinstance(one, inspect.NoneType)][-1]
    match kind:
        case inspect.StrType():
            return Field(field.name, marks.get("holds", "text"), field.default)
        case inspect.IntType():
            return Field(field.name, "count", field.default, least=kind.ge or 0, most=kind.le or 0)
        case inspect.FloatType():
            return Field(field.name, "cost", field.default)
        case inspect.BoolType():
            return Field(field.name, "flag", field.default)
        case inspect.VarTupleType():
            target = marks.get("refers_to")
            return Field(field.name, "ids" if target else "labels", field.default, target)
    raise TypeError(f"the field {field.name} has a type that no format can hold: {kind}")


def _fields_of(struct: type[Struct]) -> dict[str, Field]:
    described = inspect.type_info(struct)
    assert isinstance(described, inspect.StructType)
    return {field.name: _describe(field) for field in described.fields}


_STRUCTS: dict[str, type[Struct]] = {**ENTITIES, "breaks": Break, "rules": Rule, "settings": Settings}
FIELDS = {part: _fields_of(struct) for part, struct in _STRUCTS.items()}
"""By part of an instance (its four lists, `breaks`, `rules` and `settings`), then by name."""

REFERENCES = {
    part: references
    for part in ENTITIES
    if (references := {field.name: field.refers_to for field in FIELDS[part].values() if field.refers_to})
}
"""For each list, the fields that hold ids and the list that those ids are from."""

_DEFAULTS = {
    part: [((part, name), field.default) for name, field in fields.items()] for part, fields in FIELDS.items()
}
_settings_of: "Callable[[Any], tuple[Any, ...]]" = attrgetter(*FIELDS["settings"])


def items_of(instance: "Instance", part: str) -> "Sequence[Any]":
    """The objects that have the fields of this part. The settings are the instance's own."""
    return (instance,) if part == "settings" else getattr(instance, part)


def values_in_use(instance: "Instance") -> dict[tuple[str, str], tuple[Any, ...]]:
    """For each (part, field) that some item does not leave at its default, the value of every item."""
    used = {}
    for part, defaults in _DEFAULTS.items():
        if not (items := items_of(instance, part)):
            continue
        rows = map(_settings_of if part == "settings" else astuple, items)
        for (key, default), values in zip(defaults, zip(*rows, strict=True), strict=False):
            if values[0] != default or values.count(default) < len(values):
                used[key] = values
    return used
