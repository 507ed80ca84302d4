import dataclasses
import json

import icalendar
import pytest

from scheduler_core import InputError, from_dict, read_instance, solve
from scheduler_core.formats import read_instances, read_result, write_result
from scheduler_core.formats.result_files import check_programme
from scheduler_core.model.entities import Lecture, Lecturer, Room
from tests.formats.programme_samples import HOUR, calendar, edited, republished, starts
from tests.formats.samples import EVENT, PLAN, mistakes, saved


@pytest.mark.parametrize(
    ("lines", "head", "start"),
    [
        (HOUR, "X:1", "10:00+01:00"),
        (f"{HOUR} ", "X:1", "10:00+01:00"),
        (HOUR.replace("Europe/Berlin", "W. Europe Standard Time"), "X:1", "10:00+01:00"),
        ("DTSTART:20270322T090000Z\nDURATION:PT1H", "X:1", "09:00+00:00"),
        ("DTSTART:20270322T090000Z\nDURATION:PT1H", "X-WR-TIMEZONE:Europe/Berlin", "10:00+01:00"),
        (
            "DTSTART:20270322T100000\nDTEND:20270322T110000",
            "X-WR-TIMEZONE;VALUE=TEXT:Europe/Berlin",
            "10:00+01:00",
        ),
        ("DTSTART:20270322T100000\nDTEND:20270322T110000", "X:1", "10:00"),
    ],
)
def test_a_calendars_times_are_read_in_its_zone(tmp_path, lines, head, start):
    [slot] = read_instance(calendar(tmp_path, lines, head=head)).slots
    assert (slot.start[11:], int(slot.end[11:13])) == (start, int(start[:2]) + 1)


def test_attendees_are_speakers_and_their_addresses_reach_no_instance(tmp_path):
    people = (
        'ATTENDEE;CN="Varga, Ines":mailto:ines@example.org\nATTENDEE;CN=Tom:invalid:nomail\n'
        "ATTENDEE;CUTYPE=ROOM;CN=Oak:mailto:oak@example.org\nATTENDEE:mailto:mei@example.org"
    )
    [talk] = read_instance(calendar(tmp_path, f"{HOUR}\n{people}\nCATEGORIES:Bo\n tany,Moss")).lectures
    assert (talk.lecturers, talk.co_lecturers[0], talk.track) == (("Varga, Ines",), "Tom", "Botany")
    assert len(talk.co_lecturers) == 2
    assert "mei" not in repr(talk)


def test_pretalx_has_the_speakers_after_the_title(tmp_path):
    path = calendar(tmp_path, HOUR, head="PRODID:-//pretalx//example.org//")
    saved(path, path.read_bytes().replace(b"Talk 1", b"Moss - and more - Ines\\, Tom"))
    [talk] = read_instance(path).lectures
    assert (talk.title, talk.lecturers, talk.co_lecturers) == ("Moss - and more", ("Ines",), ("Tom",))


def test_cancelled_and_all_day_events_are_named_and_pass_through(tmp_path, caplog):
    path = calendar(tmp_path, HOUR, f"{HOUR}\nSTATUS:CANCELLED", "DTSTART;VALUE=DATE:20270322")
    assert list(starts(path)) == ["1"]
    assert "cancelled are not scheduled: 'Talk 2'" in caplog.text
    assert "a day and no time are not scheduled: 'Talk 3'" in caplog.text
    assert republished(path, tmp_path / "new.ics").read_bytes() == path.read_bytes()


def test_a_moved_event_differs_in_time_room_and_sequence_only(tmp_path):
    more = "X-OURS:a\n  b\nBEGIN:VALARM\nDURATION:PT5M\nLOCATION:Keep\nEND:VALARM"
    path = calendar(tmp_path, f"SEQUENCE:4\n{HOUR}\n{more}", HOUR.replace("T11", "T12").replace("T10", "T11"))
    instance = dataclasses.replace(read_instance(path), rooms=(Room("Oak"), Room("Elm, upper")))
    out = republished(
        path, tmp_path / "new.ics", {"1": {"slot": "2027-03-22T11:00", "room": "Elm, upper"}}, instance
    )
    expected = path.read_bytes()
    for old, new in ((b"T11", b"T12"), (b"T10", b"T11"), (b"Oak", b"Elm\\, upper"), (b"CE:4", b"CE:5")):
        expected = expected.replace(old, new, 1)
    assert out.read_bytes() == expected


def test_a_weekly_seminar_keeps_its_hour_and_one_date_can_move_or_go(tmp_path):
    rule = "RRULE:FREQ=WEEKLY;UNTIL=20270412T080000Z\nEXDATE;TZID=Europe/Berlin:20270405T100000"
    path = calendar(tmp_path, f"{HOUR}\n{rule}")
    times = starts(path)
    assert list(times.values()) == [
        "2027-03-22T10:00+01:00",
        "2027-03-29T10:00+02:00",
        "2027-04-12T10:00+02:00",
    ]
    first, second, third = times
    instance = edited(read_instance(path), first, drop_cost=0)
    out = republished(
        path, tmp_path / "new.ics", {first: None, second: {"slot": "2027-03-22T10:00"}}, instance
    )
    assert starts(out) == {second: times[first], third: times[third]}
    assert {str(one["uid"]) for one in icalendar.Calendar.from_ical(out.read_bytes()).events} == {"1"}


def test_new_events_and_speakers_join_a_calendar(tmp_path):
    instance = read_instance(path := calendar(tmp_path, HOUR))
    lectures = (Lecture("1", "New; title", ("Ada",)), Lecture("more", "More", ("Bo",)))
    people = (Lecturer("Ada"), Lecturer("Bo"))
    instance = dataclasses.replace(
        instance, rooms=(Room("Oak"), Room("Elm")), lecturers=people, lectures=lectures
    )
    write_result(solve(instance), instance, out := tmp_path / "new.ics", source=path)
    again = read_instance(out).lectures
    assert [(k.title, k.lecturers) for k in again] == [("New; title", ("Ada",)), ("More", ("Bo",))]


def test_our_own_calendar_reads_back_as_its_schedule(tmp_path):
    write_result(PLAN, EVENT, path := tmp_path / "a.ics")
    assert set(read_result(path, EVENT).schedule) == set(PLAN.schedule)
    slots = [{"id": "s", "start": "2027-03-01T09:00Z", "end": "2027-03-01T10:00Z"}]
    people = [{"id": "Varga, Ines"}, {"id": "Tom"}]
    lectures = [{"id": "k", "co_lecturers": ["Tom"], "lecturers": ["Varga, Ines"]}]
    instance = from_dict({"slots": slots, "rooms": [{"id": "r"}], "lecturers": people, "lectures": lectures})
    write_result(solve(instance), instance, path)
    assert read_instance(path).lecturers == instance.lecturers


def test_a_calendar_in_a_folder_is_no_instance(tmp_path):
    calendar(tmp_path, HOUR)
    assert [str(error) for error in read_instances([tmp_path])] == [f"{tmp_path}: holds no instance"]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("DTSTART:soon", "line 4: event 'Talk 1': its DTSTART cannot be read"),
        ("X:1", "line 4: event 'Talk 1': it has no DTSTART"),
        (f"{HOUR}\nRRULE:FREQ=DAILY;COUNT=99999", "has 30,001 events, more than the limit of 30,000"),
        ("BEGIN:VALARM", "line 9: 'END:VEVENT' does not end what was begun last"),
    ],
)
def test_a_calendar_that_cannot_be_read_says_where_and_why(tmp_path, lines, message):
    assert mistakes(calendar(tmp_path, lines)) == [message]


def session(number, hour, **more):
    times = {"startsAt": f"2027-06-07T{hour}:00:00", "endsAt": f"2027-06-07T{hour + 1}:00:00"}
    return {"id": str(number), "title": f"Talk {number}", **times, "roomId": 1, "speakers": [], **more}


TRACK = {"id": 9, "name": "Botany"}
ALL = {
    "sessions": [session(1, 10, speakers=["a"], categoryItems=[8, 9], liveUrl="x"), session(2, 12)],
    "speakers": [{"id": "a", "firstName": "Ines", "lastName": "Varga"}],
    "rooms": [{"id": 1, "name": "Oak"}],
    "categories": [
        {"title": "Level", "items": [{"id": 8, "name": "Easy"}]},
        {"title": "Track", "items": [TRACK]},
    ],
}
NAMED = [
    session(
        1,
        10,
        room="Oak",
        speakers=[{"id": "a", "name": "Ines Varga"}],
        categories=[{"name": "Track", "categoryItems": [TRACK]}],
    ),
    session(2, 12, room="Oak"),
]
GROUPS = [{"groupName": "All", "sessions": NAMED}, {"groupName": "Again", "sessions": NAMED[:1]}]
GRID = [{"date": "2027-06-07T00:00:00", "rooms": [{"id": 1, "name": "Oak", "sessions": NAMED}]}]


def sessionize(tmp_path, document):
    return saved(tmp_path / "sessionize.json", json.dumps(document))


@pytest.mark.parametrize("view", [ALL, GROUPS, GRID])
def test_each_view_of_sessionize_gives_the_same_instance(tmp_path, view):
    instance = read_instance(path := sessionize(tmp_path, view), timezone="Europe/Berlin")
    assert instance.lectures[0] == Lecture("1", "Talk 1", ("Ines Varga",), groups=("Botany",), track="Botany")
    assert (len(instance.lectures), instance.rooms) == (2, (Room("Oak"),))
    assert starts(path, timezone="Europe/Berlin")["2"] == "2027-06-07T12:00+02:00"


@pytest.mark.parametrize("view", [ALL, GROUPS])
def test_a_moved_session_differs_in_time_and_room_only(tmp_path, view):
    instance = dataclasses.replace(
        read_instance(path := sessionize(tmp_path, view)), rooms=(Room("Oak"), Room("Elm"))
    )
    moves = {"1": {"slot": "2027-06-07T11:00", "room": "Elm"}}
    out = republished(path, tmp_path / "schedule.json", moves, instance)
    written, change = json.loads(out.read_text()), {**session(1, 11), "roomId": 2}
    del change["speakers"]
    if view is ALL:
        rooms = [*ALL["rooms"], {"id": 2, "name": "Elm"}]
        assert written == ALL | {
            "sessions": [ALL["sessions"][0] | change, ALL["sessions"][1]],
            "rooms": rooms,
        }
    else:
        moved = NAMED[0] | change | {"room": "Elm"}
        assert [group["sessions"] for group in written] == [[moved, NAMED[1]], [moved]]


def test_a_new_session_and_its_speaker_read_back(tmp_path):
    instance = read_instance(path := sessionize(tmp_path, ALL))
    lectures, people = (
        (*instance.lectures, Lecture("3", "Bogs", ("Mei",))),
        (*instance.lecturers, Lecturer("Mei")),
    )
    instance = dataclasses.replace(instance, lectures=lectures, lecturers=people)
    result = solve(instance, baseline=read_result(path, instance))
    write_result(result, instance, out := tmp_path / "schedule.json", source=path)
    assert read_result(out, instance).schedule == result.schedule


def test_the_grid_view_is_not_written_again(tmp_path):
    with pytest.raises(InputError, match="start from its view All"):
        republished(sessionize(tmp_path, GRID), tmp_path / "schedule.json")


def test_a_plenum_stays_alone_and_a_session_without_a_time_is_named(tmp_path, caplog):
    sessions = [session(1, 10, isPlenumSession=True), session(2, 11), session(3, 12, startsAt=None)]
    instance = read_instance(path := sessionize(tmp_path, {"sessions": sessions, "speakers": None}))
    assert [(rule.rule, rule.lectures) for rule in instance.rules] == [("alone", ("1",))]
    assert "no time yet are not scheduled: 'Talk 3'" in caplog.text
    assert check_programme(path).valid


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"sessions": [3]}, "sessions[0]: must be an object"),
        ({"sessions": [session(1, 10, speakers="a")]}, "sessions[0].speakers: must be a list"),
        ({"sessions": []}, "has no event with a time"),
        (
            {"sessions": [session(1, 10, startsAt="soon")]},
            "sessions[0]: event 1: 'soon' is not a date and time like '2027-03-01T09:00'",
        ),
    ],
)
def test_misshapen_sessions_are_refused(tmp_path, document, message):
    assert mistakes(sessionize(tmp_path, document)) == [message]
