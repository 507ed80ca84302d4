"""The public names can be found, and are documented."""

import ast
import subprocess
import sys

import pytest

from docs import make_api
from tests.support.commands import environment

each_package = pytest.mark.parametrize("package", make_api.PACKAGES, ids=lambda package: package.__name__)


@each_package
def test_dir_shows_the_public_names_before_any_is_imported(package):
    script = f"import sys, {package.__name__} as p; print(*dir(p)); assert 'numpy' not in sys.modules"
    shown = subprocess.check_output([sys.executable, "-c", script], env=environment(), text=True).split()
    assert [name for name in shown if not name.startswith("__")] == sorted(package.__all__)


@each_package
def test_a_name_that_is_not_public_is_an_attribute_error(package):
    with pytest.raises(AttributeError, match="has no attribute 'Nothing'"):
        _ = package.Nothing


def test_every_public_name_method_and_property_has_a_docstring():
    exported = [make_api.definition_of(thing) for thing in make_api.public_things()]
    methods = [method for node in exported for method in make_api.methods_of(node)]
    records = [make_api.definition_of(kind) for kind in make_api.reachable_classes()]
    assert [node.name for node in (*exported, *methods, *records) if not ast.get_docstring(node)] == []


def test_the_api_reference_is_current():
    assert make_api.PAGE.read_text("utf-8") == make_api.page(), "run `uv run python -m docs.make_api`"
