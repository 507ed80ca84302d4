import json
import logging
import random
from datetime import datetime, timedelta

import pytest

from scheduler_core import check, read_instance, solve
from scheduler_core.formats import read_result
from scheduler_core.formats.result_files import check_programme
from tests.formats.programme_samples import event, programme, starts
from tests.formats.samples import mistakes, saved, zipped
from tests.support.commands import seminarq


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
        "with no duration and no end have no length: 5",
        "of no length stay where they are, and clash with nothing: 5",
        "whose start and date disagree go by the date (or --prefer start): 6",
    }


def test_a_track_is_a_group_only_if_it_never_runs_in_parallel(tmp_path, caplog):
    first = event(1, track="Wide") + event(2, "11:00", track="Narrow")
    instance = read_instance(programme(tmp_path, first, event(3, people=("Bo",), track="Wide")))
    assert [k.groups for k in instance.lectures] == [(), ("Narrow",), ()]
    assert [k.track for k in instance.lectures] == ["Wide", "Narrow", "Wide"]
    assert "not made groups: 'Wide'" in caplog.text


def test_people_are_told_apart_by_their_ids_and_not_by_the_spelling_of_an_accent(tmp_path):
    events = event(1, people=("Zoé", (1, "Li"))) + event(2, "11:00", people=("Zoe\u0301", (2, "Li")))
    path = programme(tmp_path, events)
    assert [person.id for person in read_instance(path).lecturers] == ["Zoé", "Li (1)", "Li (2)"]


@pytest.mark.parametrize("number", [1, 1.0, "1"])
def test_json_gives_the_same_instance_as_xml(tmp_path, number):
    talk = {
        "id": number,
        "title": {"de": "Vortrag 1", "en": "Talk 1"},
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
    assert clashes(check(instance, schedule)) == clashes(check_programme(path))


def clashes(verdict):
    return {(fault.rule, frozenset(fault.lectures)) for fault in verdict.violations}


def lecturers(path, **options):
    return [k.lecturers[0] for k in read_instance(path, **options).lectures]


@pytest.mark.parametrize(
    ("persons", "expected", "remark"),
    [
        ([(0, "Ada"), (0, "Bo"), (0, "Ada")], ["Ada", "Bo", "Ada"], "id 0 are told apart by their names"),
        ([(5, "Ada"), (5, "Bo")], ["Ada", "Bo"], "share an id are different people"),
        ([(1, "Ada"), (7, "Ada")], ["Ada (1)", "Ada (7)"], "who may be one"),
        ([(1, "Ada"), (7, "Ada"), "Ada"], ["Ada (1)", "Ada (7)", "Ada"], "who may be one"),
        ([(1, "Ada"), (0, "Ada")], ["Ada", "Ada"], "with and without an id is one person"),
        ([(1, "Ada"), (1, "ADA"), (1, ""), (2, "")], ["Ada", "Ada", "Ada", "person (2)"], ""),
    ],
)
def test_who_is_who_is_never_guessed_in_silence(tmp_path, caplog, persons, expected, remark):
    events = "".join(event(n, f"1{n}:00", people=[one]) for n, one in enumerate(persons))
    assert lecturers(programme(tmp_path, events)) == expected
    assert remark in caplog.text if remark else not caplog.text


def test_two_entries_can_be_declared_one_person(tmp_path):
    path = programme(tmp_path, event(1, people=[(1, "Ada")]), event(2, people=[(7, "Ada"), (8, "A. L.")]))
    assert check_programme(path).valid
    assert not check_programme(path, same_person={"Ada": "Ada"}).valid
    assert [one.id for one in read_instance(path, same_person={"A. L.": "Ada"}).lecturers] == ["Ada"]
    assert "lecturer Ada has 1 and 2" in seminarq("check", path, "--same-person", "Ada", expect=1).stdout


def test_an_odd_length_leaves_the_grid_alone(tmp_path):
    instance = read_instance(programme(tmp_path, event(1, duration="00:59") + event(2, "20:00")))
    assert len(instance.slots) == 11
    assert [(k.length, k.minutes) for k in instance.lectures] == [(1, 59), (1, None)]


def test_an_odd_start_cuts_one_slot_and_seconds_cut_none(tmp_path):
    events = event(1, duration="00:07") + event(2, "10:07", "00:53:20") + event(3, "11:00:20", "02:00")
    instance = read_instance(path := programme(tmp_path, events))
    assert [slot.id[11:] for slot in instance.slots] == ["10:00", "10:07", "11:00", "12:00"]
    assert [k.minutes for k in instance.lectures] == [7, 53, 120]
    assert check(instance, read_result(path, instance)).valid


def test_an_exhibition_of_months_does_not_fill_the_nights_with_slots(tmp_path):
    path = programme(
        tmp_path, event(1, "10:05", "00:20") + event(2, "12:00"), event(3, duration="2000:00", people=())
    )
    instance = read_instance(path)
    assert len(instance.slots) == 12 * 12 + 1
    assert check(instance, read_result(path, instance)).valid


@pytest.mark.parametrize("seed", range(40))
def test_the_grid_has_just_the_clashes_that_the_clock_shows(tmp_path, seed):
    draw, rooms = random.Random(seed), ["", ""]
    for n in range(7):
        start = datetime(2027, 3, 27, 22) + timedelta(minutes=draw.choice([1, 15, 60]) * draw.randrange(30))
        length = draw.choice(["00:00", "00:07", "00:30", "01:00", "00:59:30", "26:00"])
        rooms[n % 2] += event(n, "", length, draw.sample("PQRSTU", n % 3), date=f"{start.isoformat()}Z")
    instance = read_instance(path := programme(tmp_path, *rooms, zone="Europe/Berlin"))

    def pairs(verdict):
        return {(rule, a, b) for rule, names in clashes(verdict) for a in names for b in names}

    assert pairs(check(instance, read_result(path, instance))) == pairs(check_programme(path))


def test_a_programme_too_fine_for_any_grid_is_still_checked(tmp_path):
    times = (datetime(2027, 3, 1) + timedelta(minutes=7 * n) for n in range(5_001))
    path = programme(
        tmp_path, "".join(event(n, "", "00:07", date=t.isoformat()) for n, t in enumerate(times))
    )
    assert check_programme(path).valid
    assert mistakes(path) == ["the starts of its events need more slots than the limit of 3,999"]


@pytest.mark.parametrize(
    ("other", "more", "head", "minutes", "is_noted"),
    [
        ("01:00", {}, "", 26 * 60, True),
        ("1:00:00", {}, "", 62, True),
        ("0:30:00", {}, "", 62, False),
        ("01:00:00", {}, "", 62, False),
        ("1:00:00", {}, '<generator name="pretalx"/>', 26 * 60, False),
        ("01:00", {"end": "2027-03-01T11:02:00"}, "", 62, False),
    ],
)
def test_three_numbers_are_days_where_the_file_shows_it(
    tmp_path, caplog, other, more, head, minutes, is_noted
):
    first, second = event(1, duration="1:02:00", **more), event(2, duration=other, people=("Bo",))
    instance = read_instance(programme(tmp_path, first, second, head=head))
    lecture, slot = instance.lectures[0], instance.slots[0]
    step = datetime.fromisoformat(slot.end) - datetime.fromisoformat(slot.start)
    assert (lecture.minutes or lecture.length * step.seconds // 60) == minutes
    assert ("durations of three numbers" in caplog.text) == is_noted


def test_a_duration_may_have_many_minutes_or_be_below_zero(tmp_path, caplog):
    first, second = (
        event(1, duration="00:90") + event(2, duration="-1:30"),
        event(3, duration="00:30", people=()),
    )
    instance = read_instance(programme(tmp_path, first, second))
    assert [(k.length, k.minutes) for k in instance.lectures] == [(3, None), (1, 1), (1, None)]
    assert [room.id for room in instance.rooms] == ["A", "A (alongside)", "B"]
    assert "end before they start have no length: 2" in caplog.text


def test_a_marker_of_no_length_clashes_with_nothing_and_keeps_others_out_of_its_stand_in(tmp_path):
    instance = read_instance(
        path := programme(tmp_path, event(1, duration="00:00") + event(2) + event(3, "11:00"))
    )
    assert check_programme(path).valid
    assert check(instance, read_result(path, instance)).valid
    assert {row.lecture: row.room for row in solve(instance).schedule} == {
        "1": "A (alongside)",
        "2": "A",
        "3": "A",
    }


UMBRELLA = event(1, people=("Ada",)) + event(2, duration="00:30") + event(3, "10:30", "00:30", ("Bo",))
YARD = event(1, duration="02:00") + event(2, "11:00", "02:00", ("Bo",))


@pytest.mark.parametrize(
    ("rooms", "hint", "options"),
    [
        ([UMBRELLA], "add --umbrella 1 or --shared A", {"umbrellas": ["1"]}),
        ([UMBRELLA], "add --umbrella 1 or --shared A", {"umbrellas": ["Talk 1"]}),
        ([YARD], "add --shared A", {"shared": ["A"]}),
        (
            [event(n, people=("The team",)) for n in (1, 2)],
            "add --shared 'The team'",
            {"shared": ["The team"]},
        ),
    ],
)
def test_a_clash_names_the_way_to_allow_it_and_then_nothing_moves(tmp_path, caplog, rooms, hint, options):
    path = programme(tmp_path, *rooms)
    assert check_programme(path).violations[0].message.endswith(hint)
    read_instance(path)
    assert "as published it has" in caplog.text
    instance = read_instance(path, **options)
    assert check_programme(path, **options).valid
    assert solve(instance, baseline=read_result(path, instance)).moves == ()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shared": ["Adam"]}, "--shared: unknown room or speaker 'Adam'; did you mean 'Ada'?"),
        ({"umbrellas": ["Talk"]}, "--umbrella: unknown event 'Talk'; did you mean 'Talk 1'?"),
        ({"same_person": {"Adam": "Bo"}}, "--same-person: unknown speaker 'Adam'; did you mean 'Ada'?"),
        (
            {"timezone": "Europe/Berln"},
            "--timezone: unknown time zone 'Europe/Berln'; did you mean 'Europe/Berlin'?",
        ),
    ],
)
def test_an_option_that_names_nothing_is_refused(tmp_path, options, message):
    assert mistakes(programme(tmp_path, event(1)), lambda path: read_instance(path, **options)) == [message]


@pytest.mark.parametrize(("name", "zone"), [("Berlin", "Europe/Berlin"), ("Bern", None), ("Tokyo", None)])
def test_a_zone_as_frab_names_it_counts_if_the_offsets_agree(tmp_path, caplog, name, zone):
    path = programme(tmp_path, event(1, date="2027-03-01T10:00:00+01:00"), zone=name)
    assert (read_instance(path).timezone, starts(path)) == (zone, {"1": "2027-03-01T10:00+01:00"})
    assert f"the time zone '{name}'" in caplog.text


def test_an_unknown_zone_without_offsets_needs_another(tmp_path):
    path = programme(tmp_path, event(1), zone="Bern")
    assert mistakes(path)[0].endswith("--timezone names another")
    assert starts(path, timezone="Europe/Zurich") == {"1": "2027-03-01T10:00+01:00"}


def test_times_are_shown_at_the_offset_that_most_have(tmp_path):
    dates = ["2027-03-01T07:00:00+00:00", "2027-03-01T11:00:00+02:00", "2027-03-01T14:00:00+02:00"]
    path = programme(tmp_path, "".join(event(n, date[11:16], date=date) for n, date in enumerate(dates)))
    assert [time[11:] for time in starts(path).values()] == ["09:00+02:00", "11:00+02:00", "14:00+02:00"]


@pytest.mark.parametrize("zone", ["", "Europe/Berlin"])
def test_either_of_a_start_and_a_date_that_disagree_can_count(tmp_path, zone):
    path = programme(tmp_path, event(1, "23:30", date="2027-03-02T00:30:00+01:00"), zone=zone)
    assert starts(path) == {"1": "2027-03-02T00:30+01:00"}
    assert starts(path, prefer="start") == {"1": "2027-03-01T23:30+01:00"}


def test_a_programme_that_cannot_be_mended_says_so_as_it_is_read(tmp_path, caplog):
    instance = read_instance(programme(tmp_path, event(1) + event(2, duration="00:30")))
    assert "over-booked, so no timetable holds all its events" in caplog.text
    assert "Ada speaks for 90 minutes of 60 and its rooms are booked for 90 minutes of 60" in caplog.text
    assert solve(instance).status == "infeasible"


def test_a_misspelt_keyword_is_refused(tmp_path):
    for read in (read_instance, read_result):
        with pytest.raises(TypeError, match="'umbrella'"):
            read(programme(tmp_path, event(1)), umbrella=["1"])


def test_what_was_understood_is_said(tmp_path, caplog):
    caplog.set_level(logging.INFO, "seminarq")
    read_instance(path := programme(tmp_path, event(1) + event(2, "11:30"), zone="Asia/Tokyo"))
    check_programme(path)
    assert caplog.messages[0].endswith("schedule.xml, in Asia/Tokyo, in steps of 30 minutes")
    assert caplog.messages[1] == f"{path}: 2 events, 1 day, 1 room, 1 speaker; schedule.xml, in Asia/Tokyo"


def test_a_deleted_event_is_not_taken_for_another_of_its_title(tmp_path):
    instance = read_instance(programme(tmp_path, event(2, title="Yoga")))
    path = programme(tmp_path, event(1, "09:00", title="Yoga") + event(2, title="Yoga"))
    assert [row.lecture for row in read_result(path, instance).schedule] == ["1", "2"]


@pytest.mark.parametrize(
    ("name", "text", "known"),
    [
        ("a.xml", "<iCalendar><vcalendar/></iCalendar>", "an xCal calendar"),
        ("a.xcal", "<iCalendar/>", "an xCal calendar"),
        ("a.xml", "<fet/>", "a file of FET"),
        ("a.json", '{"count": 0, "next": null, "results": []}', "an answer of pretalx's API"),
        ("a.json", '{"count": 0, "_type": "HTTPAPIResult", "results": []}', "an export of Indico"),
        ("a.json", '[{"event_key": "1", "event_start": ""}]', "an export of Sched"),
        ("a.json", '[{"fullName": "Ada", "tagLine": "", "sessions": []}]', "Sessionize's list of speakers"),
        ("a.json", '{"schedule": {"events": []}}', "c3voc's schedule2.json"),
    ],
)
def test_a_known_export_that_cannot_be_read_is_named(tmp_path, name, text, known):
    [mistake] = mistakes(saved(tmp_path / name, text))
    assert mistake.startswith(f"looks like {known}, which seminarq cannot read; ")
