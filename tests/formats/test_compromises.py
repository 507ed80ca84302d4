"""Timetables with unmet wishes, dropped lectures, shared rooms, minutes, and lectures that nobody gives."""

import dataclasses
import json
from functools import partial

import msgspec
import openpyxl
import pytest
from icalendar import Calendar

from producer.outputs import tidy
from scheduler_core import Placement, Result, check, from_dict
from scheduler_core.formats import read_result, write_instance, write_result
from scheduler_core.formats.agenda import Agenda
from scheduler_core.formats.proof import headline, proof
from scheduler_core.model.entities import Rule
from tests.formats.samples import EVERY_FIELD, EVERY_FIELD_PLAN, PLAN, document, mistakes, result_of, saved
from tests.support.commands import seminarq
from workers.jobs import JobResult

RESULT = result_of(EVERY_FIELD, EVERY_FIELD_PLAN)


@pytest.fixture
def written(tmp_path):
    def write(name, **options):
        write_result(RESULT, EVERY_FIELD, tmp_path / name, **options)
        return tmp_path / name

    return write


@pytest.mark.parametrize("name", ["r.json", "r.jsonl", "r.msgpack"])
def test_a_record_keeps_the_breakdown_and_what_was_dropped(written, name):
    assert read_result(written(name)) == RESULT


@pytest.mark.parametrize("name", ["r.xlsx", "r.csv", "r.xml"])
def test_a_timetable_reads_back_with_the_same_cost(written, name):
    result = read_result(written(name), EVERY_FIELD)
    assert set(result.schedule) == set(EVERY_FIELD_PLAN)
    assert (result.dropped, check(EVERY_FIELD, result).cost) == (("spare",), 22.5)


@pytest.mark.parametrize("instance", [EVERY_FIELD, None])
def test_the_grid_alone_holds_the_schedule(written, instance):
    book = openpyxl.load_workbook(path := written("r.xlsx"))
    assert book["Timetable"]["E2"].value == "posters\nwith Bo\n[posters]\n\nCoffee\n[coffee]"
    assert "D2:D3" in book["Timetable"].merged_cells
    del book["List"]
    book.save(path)
    assert set(read_result(path, instance).schedule) == set(EVERY_FIELD_PLAN)


@pytest.mark.parametrize("addition", ["\nSpare talk\nCy\n[spare]", "\n\nSpare talk\nCy"])
def test_a_lecture_typed_into_a_filled_cell_joins_those_there(written, addition):
    book = openpyxl.load_workbook(path := written("r.xlsx"))
    book["Timetable"]["E2"].value += addition
    book.save(path)
    result = read_result(path, EVERY_FIELD)
    assert set(result.schedule) == {*EVERY_FIELD_PLAN, Placement("spare", "Cy", "Foyer", "s0")}


def test_a_list_may_lack_a_lecturer_only_where_there_is_none(written):
    path = written("r.csv")
    saved(path, path.read_bytes().replace(b"Demo,Cy", b"Demo,"))
    assert mistakes(path, partial(read_result, instance=EVERY_FIELD)) == [
        "row 5, column C: the lecturer is missing"
    ]


def test_a_lecture_in_minutes_ends_when_they_are_over(written):
    assert "2027-03-01 10:00,2027-03-01 11:15" in written("r.csv").read_text(encoding="utf-8")
    assert "<duration>01:15</duration>" in written("r.xml").read_text(encoding="utf-8")
    assert all(
        hours in written("r.html").read_text(encoding="utf-8") for hours in ("10:00–11:15", "12:00–12:20")
    )
    keynote = Calendar.from_ical(written("r.ics").read_bytes()).walk("vevent")[0]
    assert f"{keynote.decoded('dtend'):%H:%M%z}" == "10:15+0000"


def test_minutes_are_real_ones_when_the_clocks_change(tmp_path):
    slots = [{"id": "night", "start": "2027-03-28T01:30", "end": "2027-03-28T05:00"}]
    lectures = [{"id": "a", "minutes": 60, "no_lecturer": True}]
    instance = from_dict(
        {
            "timezone": "Europe/Berlin",
            "slots": slots,
            "rooms": [{"id": "r"}],
            "lecturers": [],
            "lectures": lectures,
        }
    )
    write_result(result_of(instance, (Placement("a", None, "r", "night"),)), instance, tmp_path / "r.csv")
    assert "01:30,2027-03-28 03:30" in (tmp_path / "r.csv").read_text(encoding="utf-8")


def test_the_summary_says_what_is_given_up(written):
    rows = list(openpyxl.load_workbook(written("r.xlsx"))["Summary"].values)
    assert dict(rows)["in words"].startswith(
        "Every rule that must hold is kept. 2 wishes are not met, at a cost of 12.5. 1 lecture is left out."
    )
    dearest, _ = (text for label, text in rows if label == "wish not met")
    assert dearest == "Track Main uses 2 rooms: Hall and Foyer (cost 10)"
    assert (dict(rows)["left out"], dict(rows)["version"]) == ("Spare talk (cost 7)", 2)


def test_the_cost_is_said_once_where_the_wishes_are_all_of_it():
    lectures = tuple(one for one in EVERY_FIELD.lectures if one.id != "spare")
    instance = dataclasses.replace(EVERY_FIELD, lectures=lectures, mismatch_cost=0)
    said = proof(Agenda(result_of(instance, EVERY_FIELD_PLAN), instance))
    assert "2 wishes are not met. The cost is 12.5." in said


@pytest.mark.parametrize(
    ("changes", "title", "ending"),
    [
        ({}, "Lowest cost for the wishes given", "the wishes and costs that were given, and nothing else."),
        (
            {"costs": {}},
            "Valid; no wishes were given",
            "the fit of rooms has a cost, so nothing else was weighed.",
        ),
        (
            {"costs": {}, "mismatch_cost": 0},
            "Valid; no wishes were given",
            "any valid timetable would score the same.",
        ),
    ],
)
def test_a_proof_says_what_it_weighed(changes, title, ending):
    agenda = Agenda(PLAN, from_dict(document(**changes)))
    assert headline(agenda) == title
    assert proof(agenda).endswith(ending)


def test_a_batchs_table_counts_what_each_job_gives_up():
    job = JobResult(**msgspec.structs.asdict(RESULT), job="batch-0", state="done")
    for one, counts in ((job, [1, 2]), (JobResult(job="batch-1"), [None, None])):
        row = dict(zip(tidy.header_with(()), tidy.fields_of(one), strict=True))
        assert [row["dropped"], row["unmet_wishes"]] == counts


def test_a_persons_page_has_only_what_concerns_them(written):
    page = written("r.html", lecturer="Cy").read_text(encoding="utf-8")
    assert "Of those that concern Cy, 1 lecture is left out." in page
    assert "wish" not in page.partition("<body>")[2].lower()


def test_check_says_what_an_edited_timetable_gives_up(tmp_path, written):
    write_instance(EVERY_FIELD, instance := tmp_path / "e.json")
    path = written("r.csv")
    saved(path, path.read_bytes().replace(b"Foyer,s2", b"Hall,s2"))
    said = seminarq("check", instance, path).stdout.splitlines()
    assert said[:3] == ["Left out:", "  Spare talk (cost 7)", "Wishes not met:"]
    assert said[3] == "  Zoé has 2 lectures on Opening instead of at most 1 (cost 2.5)"
    assert said[4:] == ["valid, at a cost of 9.5"]
    verdict = json.loads(seminarq("check", instance, path, "--json").stdout)
    assert verdict["dropped"] == ["spare"]
    assert [wish["breaches"] for wish in verdict["breakdown"]["rules"]] == [0, 1, 0, 0]


def test_a_long_list_of_unmet_wishes_is_cut_after_the_dearest(tmp_path):
    wishes = tuple(Rule("same_room", track="Main", weight=n) for n in range(1, 31))
    write_instance(dataclasses.replace(EVERY_FIELD, rules=wishes), tmp_path / "e.json")
    write_result(Result(status="feasible", schedule=EVERY_FIELD_PLAN), EVERY_FIELD, tmp_path / "r.json")
    said = seminarq("check", tmp_path / "e.json", tmp_path / "r.json").stdout.splitlines()
    assert said[3].endswith("(cost 30)")
    assert said[-2] == "  and 18 more; --json gives them all"
