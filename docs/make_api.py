"""Writes docs/api.md from the docstrings of the public names: `uv run python -m docs.make_api`.

It reads the source, and not `inspect.signature`, so that every Python version writes the same page.
"""

import ast
import inspect
import re
import sys
import textwrap
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import producer
import scheduler_core
import scheduler_core.formats

PACKAGES = (scheduler_core, scheduler_core.formats, producer)
PAGE = Path(__file__).with_name("api.md")

_HEAD = """# Python API

Every public name, from its docstring. Whatever is not listed here may change in any release.
`uv run python -m docs.make_api` writes this page."""
_OURS = ("scheduler_core.", "workers.", "producer.")
_WIDTH = 100

Definition = ast.ClassDef | ast.FunctionDef


def definition_of(thing: Any) -> Definition:
    """The statement that defines a class or function."""
    tree = ast.parse(inspect.getsource(sys.modules[thing.__module__]))
    return next(node for node in tree.body if isinstance(node, Definition) and node.name == thing.__name__)


def methods_of(node: Definition) -> list[ast.FunctionDef]:
    """A class's public methods and properties. A function has none."""
    members = node.body if isinstance(node, ast.ClassDef) else []
    return [one for one in members if isinstance(one, ast.FunctionDef) and not one.name.startswith("_")]


def public_things() -> list[Any]:
    """The classes and functions that the packages export."""
    return [getattr(package, name) for package in PACKAGES for name in package.__all__]


def reachable_classes() -> list[type]:
    """Our classes that are not exported, but that exported names hold, take or return."""
    found = public_things()
    exported = len(found)
    for thing in found:  # it grows meanwhile
        node = definition_of(thing)
        annotations = [field.annotation for field, _ in _fields(node)]
        annotations += [one.returns for one in (node, *methods_of(node)) if isinstance(one, ast.FunctionDef)]
        if isinstance(node, ast.FunctionDef):
            annotations += [parameter.annotation for parameter in node.args.kwonlyargs]
        for name in re.findall(r"\w+", " ".join(ast.unparse(one) for one in annotations if one)):
            other = getattr(sys.modules[thing.__module__], name, None)
            if inspect.isclass(other) and other.__module__.startswith(_OURS) and other not in found:
                found.append(other)
    return sorted(found[exported:], key=lambda kind: kind.__name__)


def page() -> str:
    """The whole page, as Markdown."""
    parts = [_HEAD]
    for package in PACKAGES:
        parts.append(f"## `{package.__name__}`")
        for name in package.__all__:
            parts += _section(getattr(package, name), with_methods=True)
    parts += [
        "## Records",
        "The names above hold, take or return these. Their fields are public; their modules are not.",
    ]
    for kind in reachable_classes():
        parts += _section(kind, with_methods=False)
    return "\n\n".join(filter(None, parts)) + "\n"


def _section(thing: Any, *, with_methods: bool) -> Iterator[str]:
    node = definition_of(thing)
    yield f"### `{node.name}`"
    if isinstance(node, ast.FunctionDef):
        yield _signature(node.name, node)
    elif with_methods:
        initialisers = [
            one for one in node.body if isinstance(one, ast.FunctionDef) and one.name == "__init__"
        ]
        yield from (_signature(node.name, one) for one in initialisers if thing is not producer.Batch)
    yield _prose(node)
    for base in getattr(thing, "__bases__", ()):
        if base in public_things():
            yield f"It extends [`{base.__name__}`](#{base.__name__.lower()})."
    yield _field_table(thing)
    for method in methods_of(node) if with_methods else []:
        yield f"#### `{node.name}.{method.name}`"
        if "property" not in map(ast.unparse, method.decorator_list):
            yield _signature(method.name, method)
        yield _prose(method)


def _signature(name: str, node: ast.FunctionDef) -> str:
    parameters = _unquoted(node.args).removeprefix("self").removeprefix(", ").replace("=", " = ")
    returns = f" -> {_unquoted(node.returns)}" if node.returns and node.name != "__init__" else ""
    line = f"{name}({parameters}){returns}"
    if len(line) > _WIDTH:
        each = re.split(r", (?=\*|\w+: )", parameters)
        line = "\n".join([f"{name}(", *(f"    {parameter}," for parameter in each), f"){returns}"])
    return f"```python\n{line}\n```"


def _unquoted(node: ast.AST) -> str:
    """Source text in which forward references, which begin with a capital, have lost their quotes."""
    return re.sub(r"(?:(?<=: )|^)'([A-Z][^']*)'", r"\1", ast.unparse(node))


def _prose(node: Definition) -> str:
    """A docstring, with sections such as `Args:` as lists."""
    paragraphs = (ast.get_docstring(node) or "").split("\n\n")
    for position, paragraph in enumerate(paragraphs):
        title, _, items = paragraph.partition("\n")
        if re.fullmatch(r"\w+:", title):
            bullets = re.sub(r"^(\w+): ", r"- `\1`: ", textwrap.dedent(items), flags=re.MULTILINE)
            paragraphs[position] = f"{title}\n\n{bullets}"
    return "\n\n".join(paragraphs)


def _fields(node: Definition) -> Iterator[tuple[ast.AnnAssign, str]]:
    """A class's fields, each with the string that follows it, if any."""
    members = node.body if isinstance(node, ast.ClassDef) else []
    for member, following in pairwise([*members, None]):
        if isinstance(member, ast.AnnAssign):
            note = ast.literal_eval(following.value) if isinstance(following, ast.Expr) else ""
            yield member, " ".join(note.split())


def _field_table(thing: Any) -> str:
    """With the fields of those bases that have no section of their own."""
    bases = getattr(thing, "__mro__", ())[1:]
    hidden = [base for base in bases if base.__module__.startswith(_OURS) and base not in public_things()]
    rows = [
        (f"`{ast.unparse(field.target)}`", f"`{_unquoted(field.annotation)}`", note)
        for kind in (*hidden, thing)
        for field, note in _fields(definition_of(kind))
    ]
    if not rows:
        return ""
    table = [("field", "type", "note"), ("---",) * 3, *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in table)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
