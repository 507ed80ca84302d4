"""Rows of Slots that stand for many slots, and the breaks between them."""

import re
from xml.etree import ElementTree

import pytest
from icalendar import Calendar

from scheduler_core import InputError, Placement, Result, check, from_dict, read_instance, solve
from scheduler_core.formats import read_result, to_dict, write_result
from scheduler_core.model.entities import Break
from scheduler_core.model.result import Partial
from tests.formats.samples import as_folder, as_xlsx, document, mistakes, result_of

SLOTS = ["id", "start", "end", "step"]
BREAKS = ["title", "date", "start", "end"]
TABLES = {
    "slots": [
        SLOTS,
        ["d1", "2027-06-10 09:00", "15:00", "30"],
        ["d2", "2027-06-11 09:00", "11:00", "30 min"],
    ],
    "breaks": [BREAKS, ["Coffee", "", "10:00", "10:30"], ["Lunch", "", "12:00", "14:00"]],
    "rooms": [["id"], ["Hall"]],
    "lecturers": [["id"], ["Ada"], ["Bo"]],
    "lectures": [["id", "lecturers", "minutes"], ["long", "Ada", "90"], ["short", "Bo", "20"]],
    "settings": [["setting", "value"], ["name", "Days"], ["timezone", "Europe/Berlin"], ["version", "2"]],
}
PLAN = (Placement("long", "Ada", "Hall", "d1-1030"), Placement("short", "Bo", "Hall", "d2-0900"))


@pytest.fixture
def event(tmp_path):
    return lambda **changes: read_instance(as_folder(tmp_path, TABLES | changes))


def times(names):
    return " ".join(names).replace("d1-", "")


@pytest.mark.parametrize("save", [as_folder, as_xlsx])
def test_a_row_with_a_step_stands_for_its_slots_around_the_breaks(tmp_path, save):
    instance = read_instance(save(tmp_path, TABLES))
    assert times(slot.id for slot in instance.slots) == (
        "0900 0930 1030 1100 1130 1400 1430 d2-0900 d2-0930 d2-1030"
    )
    assert (instance.slots[1].start, instance.slots[1].end) == ("2027-06-10T09:30", "2027-06-10T10:00")
    assert instance.breaks == (  # the second day is over before lunch
        Break("Coffee", "2027-06-10T10:00", "2027-06-10T10:30"),
        Break("Lunch", "2027-06-10T12:00", "2027-06-10T14:00"),
        Break("Coffee", "2027-06-11T10:00", "2027-06-11T10:30"),
    )


def test_no_lecture_runs_across_a_break(event):
    instance = event()
    assert PLAN[0] in solve(instance).schedule  # the one stretch of 90 minutes
    assert not check(instance, [Placement("long", "Ada", "Hall", "d1-0900"), PLAN[1]]).valid


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("d2", "d2-0900 d2-0930 d2-1030"),
        ("Fri", "d2-0900 d2-0930 d2-1030"),
        ("D1 afternoon", "1400 1430"),
        ("Thu 9:30-11:00", "0930 1030"),
        ("d1-1100..d1-1400", "1100 1130 1400"),
        ("2027-06-10 11:00 to 2027-06-10 12:00", "1100 1130"),
        ("2027-06-10 14:30..2027-06-11 09:30", "1430 d2-0900"),
    ],
)
def test_availability_and_costs_name_rows_days_and_times(event, typed, meant):
    instance = event(
        lecturers=[["id", "available"], ["Ada", typed], ["Bo"]],
        costs=[["room", "slot", "cost"], ["Hall", typed, "2"]],
    )
    assert times(instance.lecturers[0].available) == meant
    assert times(to_dict(instance)["costs"]["room_slot"]["Hall"]) == meant


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("Thu 10:30", "1030 1100"),
        ("2027-06-10 10:30", "1030 1100"),
        ("Thu 2pm; Fri 9:00", "1400 1430 d2-0900 d2-0930"),
        ("9:00", "0900 0930 d2-0900 d2-0930"),
        ("Thu 10:30-11:00", "1030"),
        ("Thu 9-9:30", "0900"),
        ("d1-1030", "1030"),
    ],
)
@pytest.mark.parametrize("length", [("minutes", "45"), ("length", "2")])
def test_a_time_pins_the_start_of_a_lecture_that_takes_several_steps(event, typed, meant, length):
    instance = event(lectures=[["id", "slots", length[0]], ["talk", typed, length[1]]])
    assert times(instance.lectures[0].slots) == meant


@pytest.mark.parametrize(
    ("row", "starts"),
    [
        (["Fri", "8:00", "8:30"], ["06-11T08:00"]),
        (["Thu-Fri", "8:00", "8:30"], ["06-10T08:00", "06-11T08:00"]),
        (["d1", "19:00", "22:00"], ["06-10T19:00"]),
        (["12 June 2027", "9:00", "17:00"], ["06-12T09:00"]),
        (["", "2027-06-12 00:00", "2027-06-20 00:00"], ["06-12T00:00"]),
        (["daily", "8:30", "9:00"], ["06-10T08:30", "06-11T08:30"]),
    ],
)
def test_a_break_is_on_the_days_that_its_row_names(event, row, starts):
    assert [pause.start[5:] for pause in event(breaks=[BREAKS, ["Rest", *row]]).breaks] == starts


def test_steps_are_real_minutes_on_the_night_that_the_clocks_go_back(event):
    night = [SLOTS, ["n", "2027-10-31 01:00", "04:00", "60"]]
    slots = event(slots=night, breaks=[BREAKS]).slots
    assert [(slot.id, slot.start[11:]) for slot in slots] == [
        ("n-0100", "01:00"),
        ("n-0200", "02:00+02:00"),
        ("n-0200-again", "02:00+01:00"),
        ("n-0300", "03:00"),
    ]


def test_unused_minutes_and_a_date_that_is_not_carried_down_are_said(event, caplog):
    event(breaks=[BREAKS, ["Lunch", "2027-06-10", "12:00", "13:50"], ["Coffee", "", "10:00", "10:30"]])
    assert "row 2, column D: 14:50–15:00 is less than a step" in caplog.text
    assert "row 3 has no date, so 'Coffee' is on every day" in caplog.text


@pytest.mark.parametrize(
    ("sheet", "row", "said"),
    [
        ("slots", ["d", "2027-06-10 09:00", "15:00", "0"], "column D: must be from 1 to 1,440"),
        ("slots", ["d", "2027-06-10 09:00", "15:00", "7.5"], "column D: must be a whole number"),
        ("slots", ["d", "2027-06-10 09:00", "15:00", "often"], "column D: must be a whole number"),
        ("slots", ["d", "2027-06-10 09:00", "15:00", "300"], "column D: the row has no 300 minutes"),
        ("slots", ["d", "2027-06-10 09:00", "", "5"], "column D: a row with a step needs a start and an end"),
        ("slots", ["d", "2027-06-10 09:00", "2027-06-12 09:00", "5"], "column C: .* a row for each day"),
        ("breaks", ["Tea", "", "20:00", "21:00"], "column C: lies outside the hours of every day"),
        ("breaks", ["Tea", "Sun", "10:00", "11:00"], "column B: no slot lies in 'Sun'"),
        ("breaks", ["Tea", "", "10:00", "9:30"], "column C: the break 'Tea' does not end after it starts"),
        ("breaks", ["Tea", "", "ten", "11:00"], "column C: 'ten' is not a date or time"),
        ("breaks", ["", "", "10:00", "11:00"], "column A: the title is missing"),
    ],
)
def test_a_mistake_is_said_once_at_its_cell(tmp_path, sheet, row, said):
    changes = {"breaks": TABLES["breaks"][:2], "lectures": [["id"], ["talk"]]}
    changes[sheet] = [
        TABLES[sheet][0],
        row,
        *([["e", "2027-06-14 09:00", "15:00", "30"]] if sheet == "slots" else []),
    ]
    (mistake,) = mistakes(as_folder(tmp_path, TABLES | changes))
    assert re.match(f"{sheet}.csv, row 2, {said}", mistake)


def test_too_many_steps_are_refused(tmp_path):
    days = [[f"d{n}", f"2027-06-1{n} 00:00", "23:59", "1"] for n in range(5)]
    (mistake,) = mistakes(as_folder(tmp_path, TABLES | {"slots": [SLOTS, *days]}))
    assert "row 5, column D: makes more slots than the limit of 5,000" in mistake


def lunch(start="11:00", end="14:00"):
    return {"title": "Lunch", "start": f"2027-03-01T{start}", "end": f"2027-03-01T{end}"}


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"breaks": [lunch("10:59")]}, "overlaps slot 'mon-2'"),
        ({"breaks": [lunch(end="14:01")]}, "overlaps slot 'mon-3'"),
        ({"breaks": [lunch("noon")]}, "is not a date and time"),
        ({"breaks": [{"title": "Lunch", "start": "2027-03-01T12:00"}]}, "is missing"),
        ({"breaks": ["Lunch"]}, 'such as {"title"'),
        ({"slots": [slot | {"block": "b"} for slot in document()["slots"]]}, "lies inside block 'b'"),
        ({"slots": [{"id": slot["id"]} for slot in document()["slots"]]}, "breaks need clock times"),
    ],
)
def test_a_break_that_a_lecture_could_cover_or_that_has_no_time_is_refused(changes, said):
    with pytest.raises(InputError) as caught:
        from_dict(document(breaks=[lunch()]) | changes)
    (mistake,) = caught.value.mistakes
    assert said in mistake.cause


def calendar(result, instance, path, **options):
    write_result(result, instance, path, **options)
    return Calendar.from_ical(path.read_bytes())


def test_a_calendar_has_the_breaks_and_keeps_their_ids_when_they_move(event, tmp_path):
    def breaks(instance, **options):
        events = calendar(result_of(instance, PLAN), instance, tmp_path / "a.ics", **options).walk("VEVENT")
        return [(one["summary"], one["uid"]) for one in events if one.get("transp") == "TRANSPARENT"]

    before = breaks(event())
    assert [title for title, _ in before] == ["Coffee", "Lunch", "Coffee"]
    assert len({uid for _, uid in before}) == 3
    assert breaks(event(), lecturer="Bo") == before[2:]
    assert breaks(event(breaks=[*TABLES["breaks"][:2], ["Lunch", "", "12:30", "14:00"]])) == before


def test_the_breaks_of_a_programme_read_back_as_breaks(event, tmp_path):
    instance = event()
    write_result(result_of(instance, PLAN), instance, path := tmp_path / "schedule.xml")
    assert set(read_result(path, instance).schedule) == set(PLAN)
    again = read_instance(path)
    assert [(one.title, one.start[:16]) for one in again.breaks] == [
        (one.title, one.start) for one in instance.breaks
    ]
    assert ([room.id for room in again.rooms], len(again.lectures)) == (["Hall"], 2)
    assert check(again, read_result(path, again)).valid


def test_a_partial_calendar_and_programme_say_so_and_name_what_is_left_out(event, tmp_path):
    instance = event(
        lectures=[["id", "title", "minutes"], ["long", "", "90"], ["more", "More --> <b>", "90"]]
    )
    result = Result(
        name="Days", status="infeasible", partial=Partial(schedule=PLAN[:1], left_out=("more",), maximal=True)
    )
    written = calendar(result, instance, tmp_path / "a.ics")
    assert written["x-wr-calname"] == "Days (incomplete)"
    assert "Left out: More --> <b>" in written["x-wr-caldesc"]
    talk = written.walk("VEVENT")[0]
    assert talk["status"] == "TENTATIVE"
    assert "1 of 2 lectures has no place" in talk["description"]
    write_result(result, instance, path := tmp_path / "schedule.xml")
    assert ElementTree.parse(path).findtext("conference/title") == "Days (incomplete)"
    assert "Left out: More" in path.read_text()
    published = read_result(path, instance)
    assert (published.name, published.schedule) == ("Days", PLAN[:1])
