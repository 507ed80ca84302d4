"""Files of each format version. They are never made again: later releases must open them whole."""

import json

import pytest

from scheduler_core import Placement, Result, from_dict, read_instance
from scheduler_core.formats import read_result, to_dict, write_result
from scheduler_core.model.result import Change, Explanation, Limit, Move
from tests.formats.samples import EVERY_FIELD_PLAN
from tests.support.commands import ROOT

STORED = ROOT / "tests/fixtures/files"
INSTANCE = from_dict(
    {
        "name": "École",
        "timezone": "Europe/Berlin",
        "max_parallel": 2,
        "mismatch_cost": 2.5,
        "slots": [
            {"id": f"s{n}", "start": f"2027-03-01T1{n}:00", "end": f"2027-03-01T1{n}:45", "block": "day"}
            for n in (1, 2, 3)
        ],
        "rooms": [{"id": "Hörsaal", "capacity": 90, "features": ["sink"]}, {"id": "007", "available": []}],
        "lecturers": [{"id": "Zoé", "max_lectures": 2, "available": ["s1", "s2", "s3"]}, {"id": "Ng, Al"}],
        "lectures": [
            {"id": "a", "title": "=1+1", "lecturers": ["Zoé"], "co_lecturers": ["Ng, Al"], "length": 2},
            {
                "id": "b",
                "audience": 99,
                "needs": ["sink"],
                "slots": ["s3"],
                "rooms": ["Hörsaal"],
                "groups": ["g"],
            },
        ],
        "costs": {
            "room_slot": [[1, 2, 3], [4, 5, 6]],
            "lecturer_slot": {"Zoé": {"s2": -0.25}},
            "lecturer_lecture": {"Zoé": {"b": 300}},
            "room_lecture": {"007": {"a": 70_000}},
            "lecture_slot": {},
            "full": {"007": {"Zoé": {"a": {"s1": 7}}}},
        },
    }
)
SCHEDULE = (Placement("a", "Zoé", "Hörsaal", "s1"), Placement("b", "Ng, Al", "Hörsaal", "s3"))
RESULTS = {
    "result": Result(
        name="École",
        status="feasible",
        objective=8.25,
        bound=6.1875,
        gap=0.25,
        gap_per_lecture=1.03125,
        method="auto",
        bound_method="flow",
        seconds=0.5,
        schedule=SCHEDULE,
        moves=(Move(lecture="b", before=SCHEDULE[1]._replace(room="007"), after=SCHEDULE[1]),),
        moves_bound=1,
        published_as="School",
    ),
    "infeasible": Result(
        status="infeasible",
        explanation=Explanation(
            message="Lecture b cannot be held",
            lectures=("b",),
            limits=(Limit(kind="room", message="007 is closed", capacity=0, room="007", slots=("s3",)),),
            changes=(Change(kind="open_room", message="Open 007 in s3", room="007", slot="s3"),),
            placeable=1,
        ),
    ),
}


@pytest.mark.parametrize("extension", ["json", "yaml", "msgpack", "xlsx", "ods"])
def test_a_stored_instance_opens_whole(extension):
    assert read_instance(STORED / f"instance-1.{extension}") == INSTANCE


@pytest.mark.parametrize("extension", ["json", "msgpack"])
@pytest.mark.parametrize("name", RESULTS)
def test_a_stored_result_opens_whole(name, extension):
    assert read_result(STORED / f"{name}-1.{extension}") == RESULTS[name]


@pytest.mark.parametrize("extension", ["xlsx", "csv"])
def test_a_stored_timetable_opens_whole(extension):
    assert read_result(STORED / f"timetable-1.{extension}", INSTANCE).schedule == SCHEDULE


@pytest.mark.parametrize("extension", ["json", "yaml", "msgpack", "xlsx", "ods"])
def test_a_stored_instance_of_version_2_opens_whole(extension):
    written = json.loads((STORED / "instance-2.json").read_text(encoding="utf-8"))
    assert to_dict(read_instance(STORED / f"instance-2.{extension}")) == written


@pytest.mark.parametrize("name", ["result-2.json", "result-2.msgpack", "timetable-2.xlsx", "timetable-2.csv"])
def test_a_stored_result_of_version_2_opens_whole(name):
    result = read_result(STORED / name, read_instance(STORED / "instance-2.json"))
    assert (set(result.schedule), result.dropped) == (set(EVERY_FIELD_PLAN), ("spare",))
    if name.startswith("result"):
        assert [(wish.index, wish.cost) for wish in result.breakdown.rules] == [(1, 10), (3, 2.5), (5, 0)]


def test_calendar_ids_that_were_published_never_change(tmp_path):
    write_result(RESULTS["result"], INSTANCE, tmp_path / "r.ics")
    assert "UID:dd49296d-bf79-539b-8205-a4804153d1ac" in (tmp_path / "r.ics").read_text()
