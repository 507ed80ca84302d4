"""The JSON form of an instance, as Python dicts and lists."""

from collections.abc import Mapping
from typing import Annotated, Any, TypeVar

import msgspec
from msgspec import Meta

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.cost_tables import read_tables, write_table
from scheduler_core.formats.diagnosis import read_leniently
from scheduler_core.formats.text import composed
from scheduler_core.formats.versions import refuse_newer
from scheduler_core.model.entities import ENTITIES, Break, Lecture, Lecturer, Room, Rule, Settings, Slot, Text
from scheduler_core.model.instance import Instance
from scheduler_core.model.tables import CostTable
from scheduler_core.model.validation import size_mistakes

_NEW_IN_VERSION = {
    1: {
        "settings": "name timezone max_parallel mismatch_cost",
        "slots": "id start end block",
        "rooms": "id capacity features available",
        "lecturers": "id max_lectures available",
        "lectures": "id title lecturers audience needs slots rooms co_lecturers groups length",
    },
    2: {
        "settings": "short_seat_cost changeover",
        "slots": "day",
        "rooms": "at_once",
        "lectures": "track drop_cost no_lecturer minutes changeover",
        "breaks": "title start end",
        "rules": "rule lectures track group lecturer room each limit minutes weight "
        "tracks per at slots rooms hours timezone",
    },
}
_FIRST_VERSION = {
    (part, name): version
    for version, parts in _NEW_IN_VERSION.items()
    for part, names in parts.items()
    for name in names.split()
}
INSTANCE_VERSION = max(_NEW_IN_VERSION)


class Outline(Settings, kw_only=True):
    """An instance without its cost tables: the part that every format spells alike."""

    slots: tuple[Slot, ...]
    rooms: tuple[Room, ...]
    lecturers: tuple[Lecturer, ...]
    lectures: tuple[Lecture, ...]
    breaks: tuple[Break, ...] = ()
    rules: tuple[Rule, ...] = ()


class Document(Outline, kw_only=True):
    """A seminar-scheduling problem."""

    schema: Text | None = msgspec.field(default=None, name="$schema")
    version: Annotated[int, Meta(ge=1)] = INSTANCE_VERSION
    costs: dict[str, Any] = msgspec.field(default_factory=dict)


OutlineT = TypeVar("OutlineT", bound=Outline)


def version_of(instance: Instance) -> int:
    """The earliest format version that holds this instance."""
    return max(map(_FIRST_VERSION.__getitem__, instance.fields_in_use), default=1)


def outline(instance: Instance, kind: type[OutlineT], **more: Any) -> OutlineT:
    """An instance's lists and settings as a `kind` of outline, whose further fields are `more`."""
    return kind(**{field: getattr(instance, field) for field in Outline.__struct_fields__}, **more)


def assemble(parts: Outline, costs: Mapping[str, CostTable]) -> Instance:
    """The instance with these lists, settings and cost tables."""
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
    parts = _quickly(document) or read_leniently(document, Document, mistakes)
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
    of_breaks = set[tuple[object, ...]]()
    kept = []
    for mistake in mistakes:
        # The stand-in for a break's missing time is no time either.
        if not mistake.cause.startswith(lost) and not of_breaks & {mistake.path, mistake.path[:2]}:
            kept.append(mistake)
        if mistake.path[:1] == ("breaks",):
            of_breaks.add(mistake.path)
    return kept


def to_dict(instance: Instance) -> dict[str, Any]:
    """The JSON form of an instance."""
    document = {
        "version": version_of(instance),
        **msgspec.json.decode(msgspec.json.encode(outline(instance, Outline))),
    }
    if instance.costs:
        document["costs"] = {
            name: write_table(name, table, instance.lists) for name, table in instance.costs.items()
        }
    return document
