"""Lets a package name its public surface without importing it, so that `--help` loads no solver."""

import sys
from collections.abc import Callable
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any


def on_demand(package_name: str) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`, for names that are imported on first use.

    They carry out the package's own `from ... import ...` statements under `if TYPE_CHECKING:`. So what
    runs is exactly what mypy and the import linter have seen.
    """
    package = sys.modules[package_name]

    def find(name: str) -> Any:
        if name not in package.__all__:
            raise AttributeError(f"module {package_name!r} has no attribute {name!r}")
        value = getattr(import_module(_homes(package)[name]), name)
        setattr(package, name, value)
        return value

    def names() -> list[str]:
        return [*package.__all__, *(name for name in vars(package) if name.startswith("__"))]

    return find, names


@cache
def _homes(package: ModuleType) -> dict[str, str]:
    """For each name that a package's source imports, the module that it comes from."""
    import ast

    source = package.__loader__.get_source(package.__name__)  # type: ignore[union-attr]
    imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.ImportFrom)]
    return {alias.name: node.module for node in imports if node.module for alias in node.names}
