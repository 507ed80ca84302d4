import json

import jsonschema
import pytest

from scheduler_core.formats import json_schema
from tests.support.commands import EXAMPLES, ROOT, seminarq

PUBLISHED = json.loads((ROOT / "docs/instance.schema.json").read_text())
EMPTY = {"slots": [], "rooms": [], "lecturers": [], "lectures": []}


def faults(document):
    return [error.message for error in jsonschema.Draft202012Validator(PUBLISHED).iter_errors(document)]


def test_the_published_schema_is_what_the_command_prints():
    assert json.loads(seminarq("schema").stdout) == PUBLISHED, (
        "run: seminarq schema > docs/instance.schema.json"
    )
    jsonschema.Draft202012Validator.check_schema(json_schema())


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.json")), ids=lambda path: path.stem)
def test_every_example_fits_the_schema(path):
    assert faults(json.loads(path.read_text())) == []


@pytest.mark.parametrize(
    "change",
    [
        {"room": []},
        {"version": 3},
        {"rooms": [{"capacity": 3}]},
        {"rooms": [{"id": "a", "capacity": -1}]},
        {"lectures": [{"id": "a", "length": 0}]},
        {"costs": {"room_slot": {"a": 1}}},
        {"costs": {"rooms_slots": {}}},
    ],
    ids=str,
)
def test_the_schema_refuses_what_the_reader_refuses(change):
    assert faults(EMPTY) == []
    assert faults(EMPTY | change)
