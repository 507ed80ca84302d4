"""The slow, thorough reading of a document that the fast one refused: all its mistakes, in plain words."""

from collections.abc import Mapping
from numbers import Integral, Real
from typing import Any, TypeVar

from msgspec import Struct, inspect

from scheduler_core.errors import Mistake, Path
from scheduler_core.formats.text import composed
from scheduler_core.model.entities import ENTITIES
from scheduler_core.wording import quoted, unknown

StructT = TypeVar("StructT", bound=Struct)

_MOST_MISTAKES = 1_000
_BAD = object()
_EXAMPLES = {
    "Rule": '{"rule": "same_room", "each": "track"}',
    "Break": '{"title": "Lunch", "start": "2027-03-01T12:30", "end": "2027-03-01T14:00"}',
}


def read_leniently(document: Mapping[str, Any], kind: type[StructT], mistakes: list[Mistake]) -> StructT:
    """Read what can be read, so that later checks can find their mistakes in the same pass."""
    readable: StructT = _read(document, inspect.type_info(kind), (), mistakes)
    return readable


def describe(value: object) -> str:
    """A value of the wrong kind, as a message names it."""
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "null"}[value]
    if isinstance(value, Mapping):
        return "an object"
    if isinstance(value, list | tuple):
        return "a list"
    if isinstance(value, int) and abs(value) > 10**30:
        return "a number that long"
    return f"the text {quoted(value)}" if isinstance(value, str) else quoted(value)


def _read(value: Any, kind: inspect.Type, path: Path, mistakes: list[Mistake]) -> Any:
    if isinstance(kind, inspect.Metadata):
        return _read(value, kind.type, path, mistakes)
    if isinstance(kind, inspect.UnionType):
        return _read(
            value, [t for t in kind.types if not isinstance(t, inspect.NoneType)][-1], path, mistakes
        )
    if isinstance(kind, inspect.StructType):
        return _read_struct(value, kind, path, mistakes)
    if isinstance(kind, inspect.VarTupleType) and isinstance(value, list | tuple):
        items = (_read(item, kind.item_type, (*path, n), mistakes) for n, item in enumerate(value))
        return tuple(item for item in items if item is not _BAD)
    value = composed(value) if isinstance(value, str) else value
    if cause := _fault(value, kind):
        _note(mistakes, cause, path)
        return _BAD
    if isinstance(kind, inspect.IntType):
        return int(value)
    return float(value) if isinstance(kind, inspect.FloatType) and type(value) is not int else value


def _read_struct(value: Any, kind: inspect.StructType, path: Path, mistakes: list[Mistake]) -> Any:
    fields = {field.encode_name: field for field in kind.fields}
    misshapen = not isinstance(value, Mapping)
    if misshapen:
        example = _EXAMPLES.get(kind.cls.__name__, '{"id": "a"}')
        _note(mistakes, f"must be an object such as {example}, not {describe(value)}", path)
        value = {}
    for name in value:
        if name not in fields and len(mistakes) < _MOST_MISTAKES:
            _note(
                mistakes, unknown("field", str(name), [known for known in fields if known != "$schema"]), path
            )
    parts = {}
    for name, field in fields.items():
        part = _BAD
        if value.get(name) is not None:
            part = _read(value[name], field.type, (*path, name), mistakes)
        elif field.required and not misshapen:
            _note(mistakes, "is missing", (*path, name))
        if part is not _BAD:
            parts[field.name] = part
        elif field.required:
            # A stand-in keeps the positions of the items after it, which their mistakes name.
            parts[field.name] = f"(no id {path[-1]})" if name == "id" else () if name in ENTITIES else ""
    return kind.cls(**parts)


def _fault(value: Any, kind: inspect.Type) -> str | None:
    number = isinstance(value, Real) and not isinstance(value, bool)
    if isinstance(kind, inspect.StrType):
        return _text_fault(value, kind)
    if isinstance(kind, inspect.IntType):
        if not number or not (isinstance(value, Integral) or float(value).is_integer()):
            return f"must be a whole number, not {describe(value)}"
        if kind.ge is not None and value < kind.ge:
            return f"must be at least {kind.ge}, not {describe(value)}"
        if value > (kind.le or 2**31):
            return f"must be at most {kind.le or 2**31:,}, not {describe(value)}"
        return None
    if isinstance(kind, inspect.FloatType):
        fits = number and not (isinstance(value, int) and abs(value) > 10**30)
        return None if fits else f"must be a number, not {describe(value)}"
    if isinstance(kind, inspect.BoolType):
        return None if isinstance(value, bool) else f"must be true or false, not {describe(value)}"
    if isinstance(kind, inspect.DictType):
        return None if isinstance(value, Mapping) else f"must be an object, not {describe(value)}"
    return f"must be a list, not {describe(value)}"


def _text_fault(value: Any, kind: inspect.StrType) -> str | None:
    if not isinstance(value, str):
        hint = "; put it in quotes" if isinstance(value, int | float) else ""
        return f"must be text, not {describe(value)}{hint}"
    if kind.min_length and not value:
        return "must not be empty"
    if kind.max_length and len(value) > kind.max_length:
        return f"has {len(value):,} characters, more than the limit of {kind.max_length:,}"
    try:
        value.encode()
    except UnicodeError:
        return f"{quoted(value)} holds half of a Unicode character"
    return None


def _note(mistakes: list[Mistake], cause: str, path: Path) -> None:
    if len(mistakes) < _MOST_MISTAKES:
        mistakes.append(Mistake(cause, path))
