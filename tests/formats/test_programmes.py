import json
import re

import pytest

from scheduler_core import check, read_instance
from scheduler_core.formats import read_result
from tests.formats.samples import mistakes, saved, zipped
from tests.support.commands import seminarq


def event(number, start="10:00", duration="01:00", people=("Ada",), **more):
    fields = {"title": f"Talk {number}", "start": start, "duration": duration, **more}
    persons = "".join(f"<person>{name}</person>" for name in people)
    leaves = "".join(f"<{tag}>{text}</{tag}>" for tag, text in fields.items() if text)
    return f'<event id="{number}">{leaves}<persons>{persons}</persons></event>\n'


def programme(tmp_path, *rooms, zone="", day="2027-03-01", prologue=""):
    body = "".join(f'<room name="{name}">{events}</room>' for name, events in zip("AB", rooms, strict=False))
    conference = f"<conference><title>Camp</title><time_zone_name>{zone}</time_zone_name></conference>"
    text = f'{prologue}<schedule>{conference}\n<day date="{day}">{body}</day></schedule>'
    return saved(tmp_path / "schedule.xml", text)


def starts(path):
    instance = read_instance(path)
    times = {slot.id: slot.start for slot in instance.slots}
    return {row.lecture: times[row.slot] for row in read_result(path, instance).schedule}


def test_events_lie_on_the_longest_step_that_alters_none(tmp_path):
    path = programme(tmp_path, event(1, people=("Ada", "Bo")) + event(2, "11:20", "00:40"))
    instance = read_instance(path)
    assert [slot.start[11:] for slot in instance.slots] == [
        "10:00",
        "10:20",
        "10:40",
        "11:00",
        "11:20",
        "11:40",
    ]
    assert [(k.length, k.lecturers, k.co_lecturers) for k in instance.lectures] == [
        (3, ("Ada",), ("Bo",)),
        (2, ("Ada",), ()),
    ]
    assert check(instance, read_result(path, instance)).valid


def test_a_day_may_end_after_midnight(tmp_path):
    path = programme(tmp_path, event(1, "23:00") + event(2, "00:30"))
    assert starts(path) == {"1": "2027-03-01T23:00", "2": "2027-03-02T00:30"}


def test_mixed_offsets_are_converted_to_the_zone_once(tmp_path):
    events = event(1, date="2027-03-01T09:00:00Z") + event(2, "11:00", date="2027-03-01T11:00:00+01:00")
    assert starts(programme(tmp_path, events + event(3, "12:00"), zone="Europe/Berlin")) == {
        str(n): f"2027-03-01T{9 + n}:00+01:00" for n in (1, 2, 3)
    }


def test_without_a_zone_mixed_offsets_still_order_events_by_real_time(tmp_path):
    path = programme(
        tmp_path,
        event(1, date="2027-03-01T10:00:00+01:00") + event(3, "12:00"),
        event(2, "09:00", date="2027-03-01T09:00:00+00:00"),
    )
    assert starts(path) == {
        "1": "2027-03-01T10:00+01:00",
        "2": "2027-03-01T10:00+01:00",
        "3": "2027-03-01T12:00+01:00",
    }


def test_the_hour_that_comes_twice_has_two_slots(tmp_path):
    events = "".join(event(n, "02:00", date=f"2027-10-31T02:00:00+0{n}:00") for n in (2, 1))
    path = programme(tmp_path, events, zone="Europe/Berlin", day="2027-10-30")
    assert starts(path) == {"2": "2027-10-31T02:00+02:00", "1": "2027-10-31T02:00+01:00"}


def test_odd_events_are_all_kept_and_each_change_gets_a_note(tmp_path, caplog):
    events = (
        event(1) + event(1, "11:00") + event("", "12:00") + event(3, "13:00", people=()),
        event(4, "13:00", people=()) + event(5, "14:00", "") + event(6, "09:00", date="2027-03-01T15:00:00"),
    )
    instance = read_instance(path := programme(tmp_path, *events))
    assert [k.id for k in instance.lectures] == ["1", "1#2", "event#1", "3", "4", "5", "6"]
    assert check(instance, read_result(path, instance)).valid
    assert {message.partition(": events ")[2] for message in caplog.messages} == {
        "whose id is repeated got a new one: 1#2",
        "with no id got one: event#1",
        "with no speaker got a stand-in each: 3 and 4",
        "with no length got one slot: 5",
        "whose start and date disagree go by the date: 6",
    }


def test_a_track_is_a_group_only_if_it_never_runs_in_parallel(tmp_path, caplog):
    first = event(1, track="Wide") + event(2, "11:00", track="Narrow")
    instance = read_instance(programme(tmp_path, first, event(3, people=("Bo",), track="Wide")))
    assert [k.groups for k in instance.lectures] == [(), ("Narrow",), ()]
    assert "not made groups: 'Wide'" in caplog.text


def test_people_are_told_apart_by_their_ids_and_not_by_the_spelling_of_an_accent(tmp_path):
    events = event(1, people=("Zoé", "1Li")) + event(2, "11:00", people=("Zoe\u0301", "2Li"))
    path = programme(tmp_path, re.sub(r"<person>(\d)", r'<person id="\1">', events))
    assert [person.id for person in read_instance(path).lecturers] == ["Zoé", "Li (1)", "Li (2)"]


@pytest.mark.parametrize("number", [1, 1.0, "1"])
def test_json_gives_the_same_instance_as_xml(tmp_path, number):
    talk = {
        "id": number,
        "title": "Talk 1",
        "start": "10:00",
        "duration": "01:00",
        "persons": [{"name": "Ada"}],
    }
    conference = {"title": "Camp", "days": [{"date": "2027-03-01", "rooms": {"A": [talk]}}]}
    path = saved(tmp_path / "schedule.json", json.dumps({"schedule": {"conference": conference}}))
    assert read_instance(path) == read_instance(xml := programme(tmp_path, event(1)))
    assert read_result(path) == read_result(xml)


def test_a_declared_encoding_is_obeyed(tmp_path):
    path = programme(
        tmp_path, event(1, people=("Жанна",)), prologue='<?xml version="1.0" encoding="koi8-r"?>'
    )
    assert read_instance(saved(path, path.read_text().encode("koi8-r"))).lecturers[0].id == "Жанна"


def test_every_event_that_cannot_be_read_is_named_with_its_line(tmp_path):
    assert mistakes(programme(tmp_path, event(1, "soon") + event(2) + event(3, duration="1h"))) == [
        "line 2: event 1: its start 'soon' is not a time like '09:30'",
        "line 4: event 3: its duration '1h' is not like '00:45'",
    ]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("p.xml", f"<schedule>{event(1)}</schedule>", "line 1: this event is not in a <room> of a <day>"),
        ("p.xml", "<html/>", "is not a programme: its root is <html>, not <schedule>"),
        ("p.xml", "<schedule>\n<day></schedule>", "line 2, column 8: not valid XML: mismatched tag"),
        ("p.json", '{"schedule": {"conference": {"days": 3}}}', "schedule.conference.days: must be a list"),
    ],
)
def test_a_misshapen_programme_is_refused(tmp_path, name, text, message):
    assert mistakes(saved(tmp_path / name, text)) == [message]


@pytest.mark.parametrize("definition", ['"Ada"', 'SYSTEM "name.txt"'])
def test_entities_are_not_expanded(tmp_path, definition):
    saved(tmp_path / "name.txt", "Ada")
    prologue = f"<!DOCTYPE schedule [<!ENTITY who {definition}>]>"
    workbook = zipped(tmp_path / "e.ods", {"content.xml": f"{prologue}<a>&who;</a>"})
    for path in (programme(tmp_path, event(1, people=("&who;",)), prologue=prologue), workbook):
        assert mistakes(path) == [
            "line 1: uses the XML entity 'who', and entities are not expanded; write its text out"
        ]


def test_check_lists_a_programmes_clash_and_replanning_mends_it_with_one_move(tmp_path):
    path = programme(tmp_path, event(1) + event(2, "11:00", people=("Bo",)), event(3))
    assert "lecturer Ada has 1 and 3 at once in 2027-03-01T10:00" in seminarq("check", path, expect=1).stdout
    result = json.loads(seminarq("solve", path, "--baseline", path, "--json").stdout)
    assert (result["status"], len(result["moves"]), result["published_as"]) == ("optimal", 1, "Camp")


@pytest.mark.parametrize("name", ["fosdem2020.xml", "31c3.xml", "debconf23.xml", "camp2019.json"])
def test_a_real_programme_keeps_every_event_in_its_place(reference, name):
    path = reference / "data/programmes" / name
    if name.endswith(".json"):
        days = json.loads(path.read_bytes())["schedule"]["conference"]["days"]
        events = sum(len(listed) for day in days for listed in day["rooms"].values())
    else:
        events = path.read_bytes().count(b"</event>")
    instance = read_instance(path)
    schedule = read_result(path, instance).schedule
    assert len(instance.lectures) == len(schedule) == events
    assert all(fault.rule.endswith("_clash") for fault in check(instance, schedule).violations)
