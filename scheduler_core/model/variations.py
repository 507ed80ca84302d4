"""Named edits of an instance, such as `rooms.hall.capacity=80`: what a sweep varies."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager
from functools import partial
from numbers import Real
from typing import Any

import msgspec

from scheduler_core.errors import InputError
from scheduler_core.model.entities import ENTITIES, TABLE_AXES, Entity, Rule
from scheduler_core.model.fields import FIELDS, Field
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import LARGEST_COST, LONGEST_TEXT, MOST_COUNT
from scheduler_core.wording import listed, quoted, suggestion, unknown

Value = str | int | float | None
Parts = dict[str, Any]
Edit = Callable[[Parts, Value], None]

LIST_SEPARATOR = "+"
_NUMBERS = ("count", "cost")
_FIELDS = {kind: {name: field for name, field in FIELDS[kind].items() if name != "id"} for kind in ENTITIES}
_SETTINGS = {name: field for name, field in FIELDS["settings"].items() if name != "name"}
_RULE_FIELDS = {name: field for name, field in FIELDS["rules"].items() if field.holds in _NUMBERS}
_FLAGS = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}
_REMOVABLE = ("rooms", "lecturers", "slots")


def vary(instance: Instance, changes: Mapping[str, Value]) -> Instance:
    """The instance with these edits, made in order."""
    parts: Parts = {**instance.lists, "rules": instance.rules, "costs": dict(instance.costs)}
    for name, value in changes.items():
        edit = edit_named(instance, name)
        with _blaming({name: value}):
            edit(parts, value)
    # Only now, so that every edit finds the rules at their numbers.
    parts["rules"] = tuple(rule for rule in parts["rules"] if rule.weight != 0)
    with _blaming(changes):
        return dataclasses.replace(instance, **parts)


@contextmanager
def _blaming(changes: Mapping[str, Value]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        settings = ", ".join(
            f"{name}={'none' if value is None else value}" for name, value in changes.items()
        )
        raise InputError(f"{settings}: {error.lines()[0]}") from None


def edit_named(instance: Instance, name: str, others: Iterable[str] = ()) -> Edit:
    """The edit of this name. Raises InputError if there is none; `others` are further names to suggest."""
    if name in _GENERAL:
        if name.startswith("weight.") and (table := name.partition(".")[2]) not in instance.costs:
            raise InputError(f"cannot vary {name}: the instance has no {table} costs")
        return _GENERAL[name]
    kind, _, rest = name.partition(".")
    item, _, field = rest.rpartition(".")
    try:
        if kind == "rules":
            return _rule_edit(instance.rules, item, field)
        if kind in _FIELDS and item:
            if item not in instance.positions[kind]:
                raise InputError(unknown(kind[:-1], item, instance.positions[kind].keys()))
            if field not in _FIELDS[kind]:
                raise InputError(unknown("field", field, _FIELDS[kind]))
            return partial(_set_field, kind, {instance.positions[kind][item]}, _FIELDS[kind][field])
    except InputError as error:
        raise InputError(f"cannot vary {name}: {error}") from None
    known = [*_GENERAL, *others]
    hint = next((f"; did you mean {k!r}?" for k in known if k.endswith(f".{name}")), suggestion(name, known))
    raise InputError(f"cannot vary {quoted(name)}{hint or '; `seminarq sweep --help` lists what can be'}")


def _rule_edit(rules: Sequence[Rule], which: str, field: str) -> Edit:
    """`which` is a rule's number, from 1, or the name of all the rules meant."""
    if not rules:
        raise InputError("the instance has no rules")
    if not which:
        raise InputError(f"name a rule and a field, as in rules.1.weight or rules.{rules[0].rule}.weight")
    if re.fullmatch("[0-9]{1,9}", which):
        if not 1 <= int(which) <= len(rules):
            raise InputError(f"the rules are numbered from 1 to {len(rules):,}")
        chosen = {int(which) - 1}
    elif not (chosen := {index for index, rule in enumerate(rules) if rule.rule == which}):
        present = list(dict.fromkeys(rule.rule for rule in rules))
        raise InputError(f"the instance has no rule {quoted(which)}, only {listed(present, 12)}")
    if field not in _RULE_FIELDS:
        raise InputError(unknown("field", field, _RULE_FIELDS))
    return partial(_set_field, "rules", chosen, _RULE_FIELDS[field])


def takes_ids(name: str) -> bool:
    """Whether the values of this name are ids or labels, which stay text even if they look like numbers."""
    kind, _, rest = name.partition(".")
    field = _FIELDS.get(kind, {}).get(rest.rpartition(".")[2])
    return kind == "without" or (field is not None and field.holds not in _NUMBERS)


def _set_setting(field: Field, parts: Parts, value: Value) -> None:
    parts[field.name] = _field_value(field, value, parts)


def _weigh(name: str, parts: Parts, value: Value) -> None:
    table = parts["costs"][name]
    parts["costs"][name] = table.with_values(table.values * _number(value))


def _set_field(part: str, chosen: Set[int] | None, field: Field, parts: Parts, value: Value) -> None:
    """Set a field of the items at the `chosen` positions, or of all."""
    change = {field.name: _field_value(field, value, parts)}
    parts[part] = tuple(
        msgspec.structs.replace(item, **change) if chosen is None or index in chosen else item
        for index, item in enumerate(parts[part])
    )


def _field_value(field: Field, value: Value, parts: Parts) -> object:
    if value is None or (field.name, value) == ("weight", "must"):
        # For a cost or a room's places, a default of 1 is not what "none" says.
        if field.default and field.name != "length":
            raise InputError("must be a number")
        return field.default
    match field.holds:
        case "count":
            return _count(value, field.least, field.most)
        case "cost":
            return _number(value)
        case "ids" | "labels":
            return _ids(value, field.refers_to, parts)
        case "flag":
            if (word := str(value).lower()) not in _FLAGS:
                raise InputError("must be yes or no")
            return _FLAGS[word]
        case "text" | "time":
            if not 0 < len(str(value)) <= LONGEST_TEXT:
                raise InputError(f"must have from 1 to {LONGEST_TEXT:,} characters")
            return str(value)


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
    rooms = []
    for room in parts["rooms"]:
        open_slots = every if room.available is None else room.available
        rooms.append(replace(room, available=tuple(slot for slot in open_slots if slot not in gone)))
    parts["rooms"] = tuple(rooms)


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


def _count(value: Value, least: int = 0, most: int = MOST_COUNT) -> int:
    if not isinstance(value, int | float) or not least <= value <= most or value % 1:
        raise InputError(f"must be a whole number from {least} to {most:,}")
    return int(value)


_GENERAL: dict[str, Edit] = {
    **{name: partial(_set_setting, field) for name, field in _SETTINGS.items()},
    **{kind: partial(_keep_first, kind) for kind in _REMOVABLE},
    **{f"without.{kind}": partial(_without, kind) for kind in _REMOVABLE},
    **{f"weight.{table}": partial(_weigh, table) for table in TABLE_AXES},
    **{
        f"{kind}.{name}": partial(_set_field, kind, None, field)
        for kind in _FIELDS
        for name, field in _FIELDS[kind].items()
    },
}
