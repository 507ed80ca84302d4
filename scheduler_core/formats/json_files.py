"""JSON text, read strictly: a key given twice is an error, not a silent choice."""

import json
from collections import Counter
from collections.abc import Iterator
from typing import Any

import msgspec

from scheduler_core.errors import InputError, Mistake, Path
from scheduler_core.formats.document import from_dict, to_dict
from scheduler_core.formats.text import decode
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import DEEPEST_NESTING, MOST_VALUES
from scheduler_core.wording import quoted


class _RepeatedKeyError(Exception):
    pass


class _Pairs(list[tuple[str, Any]]):
    pass


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        raise _RepeatedKeyError
    return found


_decoder = json.JSONDecoder(object_pairs_hook=_unique)


def parse(text: str) -> Any:
    """The value in a JSON text. Raises InputError with the place of a mistake."""
    if not text.strip():
        raise InputError("is empty")
    # Counting is quick, and a parsed value takes some 30 times the memory of its text.
    if len(text) > MOST_VALUES and text.count(",") + 2 * (text.count("[") + text.count("{")) > MOST_VALUES:
        raise InputError(f"holds more values than the limit of {MOST_VALUES:,}")
    try:
        try:
            return _decoder.decode(text)
        except _RepeatedKeyError:
            raise InputError(_repeats(json.loads(text, object_pairs_hook=_Pairs), ())) from None
    except json.JSONDecodeError as raised:
        error = _at_closing_bracket(raised)
        place = f"line {error.lineno}, column {error.colno}" if "\n" in text else f"column {error.colno}"
        raise InputError([Mistake(f"not valid JSON: {_cause(error)}", place=place)]) from None
    except RecursionError:
        raise InputError(f"is nested deeper than the limit of {DEEPEST_NESTING} levels") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("holds a number with thousands of digits") from None


def _at_closing_bracket(error: json.JSONDecodeError) -> json.JSONDecodeError:
    """Python 3.13 points at a trailing comma, and older versions at the bracket after it."""
    if not error.msg.startswith("Illegal trailing comma"):
        return error
    rest = error.doc[error.pos + 1 :].lstrip()
    return json.JSONDecodeError(error.msg, error.doc, len(error.doc) - len(rest))


def _cause(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :].lstrip()
    if after[:1] in ("]", "}") and before.endswith(","):
        return f"a comma before the closing {after[0]}"
    if after.startswith(("//", "/*", "#")):
        return "JSON has no comments; YAML does"
    if after.startswith("```"):
        return "a Markdown fence; delete the lines with ```"
    if not after:
        return "the text ends too early"
    if error.msg == "Extra data":
        return "more follows the first value; a file with one instance a line must end in .jsonl"
    return error.msg[:1].lower() + error.msg[1:].removesuffix(" at").removesuffix(" starting")


def _repeats(node: Any, path: Path) -> Iterator[Mistake]:
    if isinstance(node, _Pairs):
        for key, times in Counter(key for key, _ in node).items():
            if times > 1:
                yield Mistake(f"the key {quoted(key)} is given twice", path)
    if isinstance(node, list) and len(path) < DEEPEST_NESTING:
        for step, child in node if isinstance(node, _Pairs) else enumerate(node):
            yield from _repeats(child, (*path, step))


def from_json(text: str | bytes) -> Instance:
    """The instance in a JSON text. Raises InputError with every mistake in it."""
    return from_dict(parse(text if isinstance(text, str) else decode(text)))


def to_json(instance: Instance) -> str:
    """An instance as JSON text, with a line for each item."""
    return pretty(to_dict(instance))


def one_line(document: dict[str, Any]) -> bytes:
    """A document as one line of JSON Lines."""
    return msgspec.json.encode(document) + b"\n"


def pretty(document: dict[str, Any]) -> str:
    """A document as JSON with a line for each room, lecture or placement: easy to read, edit and diff."""

    def spread(value: Any, levels: int, indent: str) -> str:
        children = (
            list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else []
        )
        if not levels or not any(isinstance(child, dict | list | tuple) for child in children):
            return json.dumps(value, ensure_ascii=False)
        inner = indent + "  "
        if isinstance(value, list):
            return "[\n" + ",\n".join(inner + spread(child, 0, inner) for child in value) + f"\n{indent}]"
        lines = (
            f"{inner}{spread(key, 0, '')}: {spread(child, levels - 1, inner)}" for key, child in value.items()
        )
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"

    return spread(document, 3, "") + "\n"
