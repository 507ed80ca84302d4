"""YAML, read by what each field holds: `no`, `007` and `9:30` are ids or times, not what YAML would guess."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.disk import read_bytes
from scheduler_core.formats.document import from_dict, to_dict
from scheduler_core.formats.text import decode
from scheduler_core.model.fields import FIELDS, Holds
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import DEEPEST_NESTING, MOST_SHEET_CELLS, MOST_TEXT_FILE_BYTES
from scheduler_core.wording import quoted

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_HOLDS: dict[str, Holds] = {
    field.name: field.holds
    for fields in FIELDS.values()
    for field in fields.values()
    if field.holds in ("count", "cost", "flag")
}
"""The fields that are not text."""
_HOLDS["version"] = "count"
_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_TOO_DEEP = f"is nested deeper than the limit of {DEEPEST_NESTING} levels"
_NULLS = ("", "~", "null", "Null", "NULL")
_SPECIAL_NUMBERS = {".nan": "nan", ".inf": "inf", "+.inf": "inf", "-.inf": "-inf"}


@dataclass(slots=True)
class _Node:
    value: Any
    """Text, a list of nodes, or a dict of them."""
    line: int
    plain: bool = False
    size: int = 1
    height: int = 0


@dataclass
class _Composer:
    events: Any
    anchors: dict[str, _Node] = field(default_factory=dict)
    values: int = 0

    def node(self, event: Any, depth: int) -> _Node:
        line = event.start_mark.line + 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise _at(line, f"the alias *{event.anchor} has no anchor before it")
            node = self.anchors[str(event.anchor)]
            self._count(node.size, depth + node.height, line)
            return node
        before = self.values
        self._count(1, depth, line)
        if isinstance(event, yaml.ScalarEvent):
            node = _Node(event.value, line, plain=not event.style and not (event.tag or "").endswith(":str"))
        else:
            children = []
            while not isinstance(inner := next(self.events), yaml.CollectionEndEvent):
                children.append(self.node(inner, depth + 1))
            value = children if isinstance(event, yaml.SequenceStartEvent) else _mapping(children)
            node = _Node(
                value, line, False, self.values - before, 1 + max((c.height for c in children), default=0)
            )
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def _count(self, values: int, depth: int, line: int) -> None:
        self.values += values
        if depth > DEEPEST_NESTING:
            raise _at(line, _TOO_DEEP)
        if self.values > MOST_SHEET_CELLS:
            raise _at(line, f"holds more values, with its aliases, than the limit of {MOST_SHEET_CELLS:,}")


def _mapping(children: list[_Node]) -> dict[str, _Node]:
    own: dict[str, _Node] = {}
    merged: dict[str, _Node] = {}
    for key, value in zip(children[::2], children[1::2], strict=True):
        if not isinstance(key.value, str):
            raise _at(key.line, "a key must be a name, not a list or mapping")
        if key.value in own:
            raise _at(key.line, f"the key {quoted(key.value)} is given twice")
        if key.plain and key.value == "<<":
            for source in value.value if isinstance(value.value, list) else [value]:
                if not isinstance(source.value, dict):
                    raise _at(key.line, "<< merges mappings only")
                merged = source.value | merged
        else:
            own[key.value] = value
    return merged | own


def _at(line: int, cause: str) -> InputError:
    return InputError([Mistake(cause, place=f"line {line}")])


def _compose(text: str) -> _Node:
    events = yaml.parse(text, _LOADER)
    composer = _Composer(events)
    try:
        documents = [composer.node(event, 0) for event in events if isinstance(event, yaml.NodeEvent)]
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        if mark and "nesting depth" in str(error.problem):  # the scanner reads ahead, and has its own limit
            raise _at(mark.line + 1, _TOO_DEEP) from None
        place = f"line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        hint = _hint(text.split("\n")[max(mark.line - 1, 0) : mark.line + 1]) if mark else ""
        raise InputError([Mistake(f"not valid YAML: {error.problem}{hint}", place=place)]) from None
    except yaml.reader.ReaderError as error:
        raise _at(text.count("\n", 0, error.position) + 1, f"not valid YAML: {error.reason}") from None
    documents = [node for node in documents if node.value != ""]
    if len(documents) > 1:
        raise _at(documents[1].line, "a second document begins; a YAML file holds one instance")
    if not documents:
        raise InputError("is empty")
    return documents[0]


def _hint(lines: list[str]) -> str:
    """For what comes with text that was pasted from a web page."""
    if any(line.startswith("```") for line in lines):
        return "; delete the lines with ```"
    return "; replace the no-break spaces with plain ones" if "\xa0" in "".join(lines) else ""


def _plain(node: _Node, holds: Holds | None, top: bool = False) -> Any:
    """A node in the JSON form. `holds` is that of the field in which it stands."""
    if isinstance(node.value, dict):
        return {
            key: _plain(child, "cost" if top and key == "costs" else holds or _HOLDS.get(key))
            for key, child in node.value.items()
        }
    if isinstance(node.value, list):
        return [_plain(child, holds) for child in node.value]
    if node.plain and node.value in _NULLS:
        return None
    if node.plain and holds == "flag":
        return _FLAGS.get(node.value.lower(), node.value)
    if node.plain and holds in ("count", "cost"):
        text = _SPECIAL_NUMBERS.get(node.value.lower(), node.value.replace("_", ""))
        if re.fullmatch(r"[-+]?[0-9]{1,30}", text):
            return int(text)
        if re.fullmatch(r"[-+]?(([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|inf|nan)", text):
            return float(text)
    return node.value


def read(path: Path) -> Instance:
    """The instance in a YAML file. Mistakes name their lines."""
    root = _compose(decode(read_bytes(path, MOST_TEXT_FILE_BYTES)))
    try:
        return from_dict(_plain(root, None, top=True))
    except InputError as error:
        raise InputError(_placed(mistake, root) for mistake in error.mistakes) from None


def _placed(mistake: Mistake, node: _Node) -> Mistake:
    if not mistake.path:
        return mistake
    for step in mistake.path:
        if isinstance(node.value, dict):
            node = node.value.get(step, node)
        elif isinstance(node.value, list) and isinstance(step, int) and step < len(node.value):
            node = node.value[step]
    return mistake._replace(place=f"line {node.line}, {mistake.dotted}")


class _Dumper(yaml.SafeDumper):
    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar("tag:yaml.org,2002:str", data, style=None if data.isprintable() else '"')


_Dumper.add_representer(str, _Dumper.represent_str)


def write(instance: Instance) -> bytes:
    """An instance as YAML."""
    document = to_dict(instance)
    return yaml.dump(
        document, None, _Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=110
    ).encode()
