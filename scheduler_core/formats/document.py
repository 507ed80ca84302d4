"""The JSON form of an instance, as Python dicts and lists."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import Meta, Struct

from scheduler_core.entities import ENTITIES, Count, Lecture, Lecturer, Room, Slot, Text
from scheduler_core.envelope import refuse_newer
from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.cost_tables import read_tables, write_table
from scheduler_core.formats.diagnosis import salvage
from scheduler_core.formats.text import composed
from scheduler_core.instance import Instance
from scheduler_core.tables import CostTable
from scheduler_core.validation import size_mistakes

INSTANCE_VERSION = 1


class Outline(Struct, kw_only=True, forbid_unknown_fields=True, omit_defaults=True):
    """An instance without its cost tables: the part that every format spells alike."""

    name: Text | None = None
    timezone: Text | None = None
    max_parallel: Count | None = None
    mismatch_cost: int | float = 1
    slots: tuple[Slot, ...]
    rooms: tuple[Room, ...]
    lecturers: tuple[Lecturer, ...]
    lectures: tuple[Lecture, ...]


class Document(Outline, kw_only=True):
    """A seminar-scheduling problem."""

    schema: Text | None = msgspec.field(default=None, name="$schema")
    version: Annotated[int, Meta(ge=1)] = INSTANCE_VERSION
    costs: dict[str, Any] = {}


OutlineT = TypeVar("OutlineT", bound=Outline)


def outline(instance: Instance, kind: type[OutlineT], **more: Any) -> OutlineT:
    return kind(**{field: getattr(instance, field) for field in Outline.__struct_fields__}, **more)


def assemble(parts: Outline, costs: Mapping[str, CostTable]) -> Instance:
    return Instance(**{field: getattr(parts, field) for field in Outline.__struct_fields__}, costs=costs)


def from_dict(document: Mapping[str, Any]) -> Instance:
    """Make an instance from its JSON form. Raises InputError with every mistake in it."""
    if not isinstance(document, Mapping):
        raise InputError("an instance must be an object with slots, rooms, lecturers and lectures")
    refuse_newer(document.get("version"), INSTANCE_VERSION, "instance")
    if "status" in document and "schedule" in document:
        raise InputError("this is a result, not an instance")
    sizes = {kind: len(items) if isinstance(items := document.get(kind), list) else 0 for kind in ENTITIES}
    if mistakes := list(size_mistakes(sizes)):
        raise InputError(mistakes)
    parts = _quickly(document) or salvage(document, Document, mistakes)
    costs = read_tables(parts.costs, {kind: getattr(parts, kind) for kind in ENTITIES}, mistakes)
    try:
        instance = assemble(parts, costs)
    except InputError as error:
        mistakes += error.mistakes
    if mistakes:
        raise InputError(_without_echoes(mistakes))
    return instance


def _quickly(document: Mapping[str, Any]) -> Document | None:
    """None if it has a mistake, broken Unicode, or accents to compose."""
    try:
        parts = msgspec.convert(document, Document)
        text = msgspec.json.encode(msgspec.structs.replace(parts, costs={})).decode()
    except (msgspec.ValidationError, UnicodeError, OverflowError):
        return None
    return parts if text == composed(text) and abs(parts.mismatch_cost) < 2**63 else None


def _without_echoes(mistakes: list[Mistake]) -> list[Mistake]:
    """If a whole list is missing or misshapen, every reference to it is unknown; say only the first."""
    lost = tuple(
        f"unknown {str(m.path[0])[:-1]} " for m in mistakes if len(m.path) == 1 and m.path[0] in ENTITIES
    )
    return [mistake for mistake in mistakes if not mistake.cause.startswith(lost)]


def to_dict(instance: Instance) -> dict[str, Any]:
    """The JSON form of an instance."""
    document = {
        "version": INSTANCE_VERSION,
        **msgspec.json.decode(msgspec.json.encode(outline(instance, Outline))),
    }
    if instance.costs:
        document["costs"] = {
            name: write_table(name, table, instance.lists) for name, table in instance.costs.items()
        }
    return document
