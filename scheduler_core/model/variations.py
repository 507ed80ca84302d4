"""Named edits of an instance, such as `rooms.hall.capacity=80`: what a sweep varies."""

import dataclasses
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from numbers import Real
from typing import Any

import msgspec

from scheduler_core.errors import InputError
from scheduler_core.model.entities import ENTITIES, TABLE_AXES, Entity
from scheduler_core.model.fields import REFERENCES
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import LARGEST_COST, MOST_COUNT
from scheduler_core.wording import quoted, suggestion, unknown

Value = str | int | float | None
Parts = dict[str, Any]
Edit = Callable[[Parts, Value], None]

LIST_SEPARATOR = "+"
_FIELDS = {
    "rooms": ("capacity", "features", "available"),
    "lecturers": ("max_lectures", "available"),
    "lectures": ("audience", "length", "lecturers", "needs", "slots", "rooms", "co_lecturers", "groups"),
}
_NUMBER_FIELDS = ("capacity", "max_lectures", "audience", "length")
_REMOVABLE = ("rooms", "lecturers", "slots")


def vary(instance: Instance, changes: Mapping[str, Value]) -> Instance:
    """The instance with these edits, made in order."""
    parts: Parts = {**instance.lists, "costs": dict(instance.costs)}
    for name, value in changes.items():
        edit = edit_named(instance, name)
        try:
            edit(parts, value)
        except InputError as error:
            raise InputError(f"{name}={'none' if value is None else value}: {error}") from None
    return dataclasses.replace(instance, **parts)


def edit_named(instance: Instance, name: str, others: Iterable[str] = ()) -> Edit:
    """Raises InputError for a name that is none; `others` are further names to suggest."""
    if name in _GENERAL:
        if name.startswith("weight.") and (table := name.partition(".")[2]) not in instance.costs:
            raise InputError(f"cannot vary {name}: the instance has no {table} costs")
        return _GENERAL[name]
    kind, _, rest = name.partition(".")
    item, _, field = rest.rpartition(".")
    if kind in _FIELDS and item:
        if item not in instance.positions[kind]:
            raise InputError(
                f"cannot vary {name}: {unknown(kind[:-1], item, instance.positions[kind].keys())}"
            )
        if field not in _FIELDS[kind]:
            raise InputError(f"cannot vary {name}: {unknown('field', field, _FIELDS[kind])}")
        return partial(_set_field, kind, item, field)
    known = [*_GENERAL, *others]
    hint = next((f"; did you mean {k!r}?" for k in known if k.endswith(f".{name}")), suggestion(name, known))
    raise InputError(f"cannot vary {quoted(name)}{hint or '; `seminarq sweep --help` lists what can be'}")


def takes_ids(name: str) -> bool:
    """Whether the values of this name are ids, which stay text even if they look like numbers."""
    kind, _, rest = name.partition(".")
    field = rest.rpartition(".")[2]
    return kind == "without" or (field in _FIELDS.get(kind, ()) and field not in _NUMBER_FIELDS)


def _set_parallel(parts: Parts, value: Value) -> None:
    parts["max_parallel"] = None if value is None else _count(value)


def _set_mismatch(parts: Parts, value: Value) -> None:
    parts["mismatch_cost"] = _number(value)


def _weigh(name: str, parts: Parts, value: Value) -> None:
    table = parts["costs"][name]
    parts["costs"][name] = table.with_values(table.values * _number(value))


def _set_field(kind: str, item: str | None, field: str, parts: Parts, value: Value) -> None:
    setting: object
    if value is None:
        setting = getattr(ENTITIES[kind]("any"), field)
    elif field in _NUMBER_FIELDS:
        setting = _count(value, least=int(field == "length"))
    else:
        target = REFERENCES[kind].get(field)
        setting = _ids(value, target, parts)
    parts[kind] = tuple(
        msgspec.structs.replace(entity, **{field: setting}) if item in (None, entity.id) else entity
        for entity in parts[kind]
    )


def _keep_first(kind: str, parts: Parts, value: Value) -> None:
    if _count(value) > len(parts[kind]):
        raise InputError(f"the instance has only {len(parts[kind])} {kind}; list all that could be used")
    _take_away(kind, {entity.id for entity in parts[kind][_count(value) :]}, parts)


def _without(kind: str, parts: Parts, value: Value) -> None:
    _take_away(kind, set() if value is None else set(_ids(value, kind, parts)), parts)


def _take_away(kind: str, gone: set[str], parts: Parts) -> None:
    """They stay listed but are never available, so that costs and baselines keep their meaning."""
    replace: Callable[..., Entity] = msgspec.structs.replace
    if kind != "slots":
        parts[kind] = tuple(replace(one, available=()) if one.id in gone else one for one in parts[kind])
        return
    every = [slot.id for slot in parts["slots"]]
    parts["rooms"] = tuple(
        replace(
            room,
            available=tuple(
                t for t in (every if room.available is None else room.available) if t not in gone
            ),
        )
        for room in parts["rooms"]
    )


def _ids(value: Value, kind: str | None, parts: Parts) -> tuple[str, ...]:
    known = {entity.id for entity in parts[kind]} if kind else set()
    text = str(value)
    ids = (text,) if text in known else tuple(filter(None, map(str.strip, text.split(LIST_SEPARATOR))))
    for name in ids:
        if kind and name not in known:
            raise InputError(unknown(kind[:-1], name, sorted(known)))
    return ids


def _number(value: Value) -> float:
    if not isinstance(value, Real) or not abs(float(value)) <= LARGEST_COST:
        raise InputError(f"must be a number between -{LARGEST_COST:g} and {LARGEST_COST:g}")
    return value


def _count(value: Value, least: int = 0) -> int:
    if not isinstance(value, int | float) or not least <= value <= MOST_COUNT or value % 1:
        raise InputError(f"must be a whole number from {least} to {MOST_COUNT:,}")
    return int(value)


_GENERAL: dict[str, Edit] = {
    "max_parallel": _set_parallel,
    "mismatch_cost": _set_mismatch,
    **{kind: partial(_keep_first, kind) for kind in _REMOVABLE},
    **{f"without.{kind}": partial(_without, kind) for kind in _REMOVABLE},
    **{f"weight.{table}": partial(_weigh, table) for table in TABLE_AXES},
    **{
        f"{kind}.{field}": partial(_set_field, kind, None, field)
        for kind in _FIELDS
        for field in _FIELDS[kind]
    },
}
