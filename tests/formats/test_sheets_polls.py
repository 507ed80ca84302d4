"""Polls as their sites export them, and slots as people list them."""

import pytest
import xlwt

from scheduler_core import read_instance, solve
from tests.formats.samples import as_folder, as_xlsx, assumptions, mistakes

SLOTS = [["id", "start", "end"]] + [
    [f"{day}{hour}", f"2027-03-0{n} {hour}:00", f"{hour + 1}:00"]
    for n, day in ((1, "mon"), (2, "tue"))
    for hour in (9, 10)
]
EVENT = {
    "slots": SLOTS,
    "rooms": [["id"], ["Oak"]],
    "talks": [["title", "speaker"], ["A", "Ada"], ["B", "Bo"]],
}
HOURS = ["9:00 AM – 10:00 AM", "10:00 AM – 11:00 AM"]
DOODLE = [
    ['Poll "Plants"'],
    ["https://example.org/poll"],
    [],
    ["", "March 2027"],
    ["", "Mon 1", "", "Tue 2"],
    ["", *HOURS, *HOURS],
    ["Ada", "OK"],
    ["Bo", "", "", "", "OK"],
    ["Count", "1:0:1", "0:0:2", "0:0:2", "1:0:1"],
    ["Comments"],
    ["Ada", "See you there"],
]
POLLS = {
    "Doodle": DOODLE,
    "Framadate": [
        ["", "2027-03-01", "2027-03-01", "2027-03-02", "2027-03-02", ""],
        ["", "9h", "10h", "9h", "10h", ""],
        ["Ada", "Oui", "Non", "Non", "Non", ""],
        ["Bo", "Non", "Non", "Non", "Oui", ""],
    ],
    "When2meet": [["Time", "Ada", "Bo"]]
    + [
        [
            f"{day} {hour:02}:{minute}:00 AM",
            int((day, hour) == ("Monday", 9)),
            int((day, hour, minute) >= ("Tuesday", 9, "30")),
        ]
        for day in ("Monday", "Tuesday")
        for hour in (9, 10)
        for minute in ("00", "15", "30", "45")
    ],
    "hours asked, days ticked": [
        ["Timestamp", "Name", "When can you come? [9-10am]", "When can you come? [10-11am]"],
        ["2027/01/05 10:00", "Ada", "Mon", ""],
        ["2027/01/05 11:00", "Bo", "", "Tue"],
    ],
    "totals, and dates with the month first": [
        ["", "Can make it", "Ada", "Bo"],
        ["3/1/27 9:00 AM", 1, "YES: PERFECT", "NO"],
        ["3/1/27 10:00 AM", 0, "NO", "NO"],
        ["3/2/27 9:00 AM", 0, "NO", "NO"],
        ["3/2/27 10:00 AM", 1, "NO", "YES"],
    ],
    "scores": [
        [
            "Timestamp",
            "What shall we call you?",
            *(f"Online {day} {hours}" for day in ("Mon", "Tue") for hours in HOURS),
        ],
        ["2027/01/05 10:00", "Ada", 4, "", "", ""],
        ["2027/01/05 11:00", "Bo", "", "", "", 2],
    ],
    "a title that asks for absence": [
        ["Mark when you cannot come"],
        ["", "Mon 9:00", "Mon 10:00", "Tue 9:00", "Tue 10:00"],
        ["Ada", "", "x", "x", "x"],
        ["Bo", "x", "x", "x", ""],
    ],
    "sorted, with the count among the people": [*DOODLE[:7], DOODLE[8], DOODLE[7]],
    "days down": [
        ["Day", "From", "To", "Ada", "Bo"],
        ["Mon", "9:00", "10:00", "yes", "no"],
        ["", "10:00", "11:00", "no", "no"],
        ["Tue", "9:00", "10:30", "no", "no"],
        ["", "10:00", "11:00", "no", "yes"],
    ],
}


def free(instance):
    return [person.available for person in instance.lecturers]


@pytest.mark.parametrize("save", [as_xlsx, as_folder])
@pytest.mark.parametrize("name", ["availability", "Sheet 1"])
@pytest.mark.parametrize("poll", POLLS)
def test_a_poll_says_who_is_free_when(tmp_path, poll, name, save):
    assert free(read_instance(save(tmp_path, EVENT | {name: POLLS[poll]}))) == [("mon9",), ("tue10",)]


def test_the_file_that_doodle_gives_may_lie_in_the_folder(tmp_path):
    book = xlwt.Workbook()
    tab = book.add_sheet("Poll")
    for row, cells in enumerate(DOODLE):
        for column, cell in enumerate(cells):
            tab.write(row, column, cell)
    book.save(str((folder := as_folder(tmp_path, EVENT)) / "Doodle.xls"))
    assert free(read_instance(folder)) == [("mon9",), ("tue10",)]


def test_an_hourly_grid_covers_the_half_hours(tmp_path):
    slots = [["id", "start", "end", "step"], ["mon", "2027-03-01 09:00", "11:00", 30]]
    grid = [["name", "Mon 9AM", "Mon 10AM"], ["Ada", "yes", "no"], ["Bo", "no", "yes"]]
    instance = read_instance(as_folder(tmp_path, EVENT | {"slots": slots, "availability": grid}))
    assert free(instance) == [("mon-0900", "mon-0930"), ("mon-1000", "mon-1030")]
    assert assumptions(instance, "grid-step")


def test_hours_under_days_that_cannot_be_read_are_not_taken_for_every_day(tmp_path):
    grid = [["", "lun. 1", "", "mar. 2"], ["name", *HOURS, *HOURS], ["Ada", "OK"], ["Bo", "", "", "", "OK"]]
    assert mistakes(as_folder(tmp_path, EVENT | {"availability": grid}))[0].startswith(
        "availability.csv, row 2"
    )


def test_rows_of_dates_and_hours_add_up(tmp_path):
    rows = [
        ["name", "date", "from", "to"],
        ["Ada", "2027-03-01", "9:00", "10:00"],
        ["Ada", "Tue", "10:00", "12:00"],
    ]
    instance = read_instance(as_folder(tmp_path, EVENT | {"availability": rows}))
    assert free(instance) == [("mon9", "tue10"), None]
    assert [note.code for note in assumptions(instance)] == ["newer-meaning"]


def test_a_row_may_be_a_whole_day_say_no_or_repeat_the_name_above(tmp_path):
    rows = [["name", "date", "available"], ["Ada", "Mon", "yes"], ["", "Tue", "no"], ["Bo", "Mon", "no"]]
    instance = read_instance(as_folder(tmp_path, EVENT | {"availability": rows}))
    assert free(instance) == [("mon9", "mon10"), ("tue9", "tue10")]
    assert assumptions(instance, "no-name")


def test_a_no_to_one_option_takes_nothing_from_a_yes_that_it_overlaps(tmp_path):
    grid = [["", "Mon 9:00-11:00", "Mon 10:00-12:00", "Tue"], ["Ada", "yes", "no", "no"]]
    assert free(read_instance(as_folder(tmp_path, EVENT | {"availability": grid})))[0] == ("mon9", "mon10")


def test_rows_of_slots_may_name_several_days_and_run_into_the_afternoon(tmp_path):
    slots = [
        ["day", "start", "end"],
        ["Mon-Tue", "11:00", "12:00"],
        ["Wed", "12:00", "1:00"],
        ["", "1:00", "2:00"],
    ]
    instance = read_instance(as_folder(tmp_path, EVENT | {"slots": slots}))
    assert [slot.id for slot in instance.slots] == ["Monday-1100", "Tuesday-1100", "Wed-1200", "Wed-1300"]
    assert assumptions(instance, "half-of-day")


def test_a_start_with_no_other_near_it_stands_for_its_session(tmp_path):
    slots = [
        ["id", "start", "end", "step"],
        ["am", "2027-03-01 09:00", "10:00", 30],
        ["pm", "2027-03-01 14:00", "15:00", 30],
    ]
    grid = [["name", "Mon 9:00 AM", "Mon 2:00 PM"], ["Ada", "no", "yes"]]
    instance = read_instance(as_folder(tmp_path, EVENT | {"slots": slots, "availability": grid}))
    assert free(instance)[0] == ("pm-1400", "pm-1430")


@pytest.mark.parametrize(
    ("name", "header"),
    [("Vacation", ["name", "from", "to"]), ("availability", ["name", "away from", "until"])],
)
def test_a_range_of_absence_is_not_turned_round(tmp_path, name, header):
    instance = read_instance(
        as_folder(tmp_path, EVENT | {name: [header, ["Ada", "2027-03-02", "2027-03-02"]]})
    )
    assert free(instance)[0] == ("mon9", "mon10")


def test_slots_may_be_listed_by_room_without_a_sheet_of_rooms(tmp_path):
    slots = [["start", "end", "room"]] + [
        [f"2027-03-01 {hour}:00", f"{hour + 1}:00", room]
        for hour, room in ((9, "Oak"), (9, "Elm"), (10, "Elm"))
    ]
    instance = read_instance(as_folder(tmp_path, {"slots": slots, "talks": EVENT["talks"]}))
    assert [(room.id, len(room.available)) for room in instance.rooms] == [("Oak", 1), ("Elm", 2)]
    assert len(instance.slots) == 2


def test_rooms_with_hours_of_their_own_share_one_grid_of_steps(tmp_path):
    slots = [
        ["date", "from", "to", "step", "room"],
        ["2027-03-01", "9:00", "11:00", 30, "Oak"],
        ["", "10:15", "12:00", 30, "Elm"],
    ]
    instance = read_instance(as_folder(tmp_path, {"slots": slots, "talks": EVENT["talks"]}))
    assert [[name[-4:] for name in room.available] for room in instance.rooms] == [
        ["0900", "0930", "1000", "1030"],
        ["1030", "1100", "1130"],
    ]


def test_a_week_needs_no_dates_and_is_given_none(tmp_path):
    slots = [
        ["day", "start", "end", "step"],
        ["Monday", "9:00", "11:00", 30],
        ["Tuesday", "9:00", "12:00", 30],
    ]
    talks = [["title", "speaker", "minutes", "available"], ["A", "Ada", 90, "Tue 9:00-11:30"]]
    breaks = [["title", "start", "end"], ["Tea", "9:30", "10:00"]]
    instance = read_instance(as_folder(tmp_path, EVENT | {"slots": slots, "talks": talks, "breaks": breaks}))
    assert {slot.start for slot in instance.slots} == {None}
    assert instance.lectures[0].length == 3
    assert solve(instance).schedule[0].slot == "Tuesday-1000"


def test_a_bad_end_on_slots_blames_no_other_cell(tmp_path):
    slots = [["id", "start", "end", "step"], ["thu", "2027-06-10 09:00", "8:00", 15]]
    talks = [
        ["title", "speaker", "minutes", "slots"],
        ["A", "Ada", 30, "Thu 9:30"],
        ["B", "Bo", 30, "thu-0915"],
    ]
    [mistake] = mistakes(as_folder(tmp_path, EVENT | {"slots": slots, "talks": talks}))
    assert mistake.startswith("slots.csv, row 2, column C")
