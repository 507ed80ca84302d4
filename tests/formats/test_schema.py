import json

import jsonschema
import pytest

from scheduler_core import InputError, from_dict
from scheduler_core.formats import json_schema, to_dict
from tests.formats.samples import EVERY_FIELD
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
        {"rules": [{"rule": "same_rooms", "each": "room"}]},
        {"rules": [{"rule": "same_room", "each": "day"}]},
        {"rules": [{"rule": "same_room", "each": "room", "weight": 0}]},
        {"lectures": [{"id": "a", "drop_cost": 1e16}]},
        {"short_seat_cost": -1e16},
    ],
    ids=str,
)
def test_the_schema_refuses_what_the_reader_refuses(change):
    assert faults(EMPTY) == []
    assert faults(EMPTY | change)
    with pytest.raises(InputError):
        from_dict(EMPTY | change)


def test_an_instance_with_every_field_fits_the_schema():
    assert faults(to_dict(EVERY_FIELD)) == []
