"""Availability as speakers write it: months, open ranges, other zones, and grids of marks."""

from datetime import date, timedelta

import pytest

from scheduler_core import read_instance
from tests.formats.samples import SHEETS, as_folder, as_xlsx, declared, mistakes, sheets

WEDNESDAYS = [date(2027, 10, 6) + timedelta(weeks=n) for n in range(15)]
SERIES = [
    ["id", "date", "start", "end"],
    *([f"w{n}", str(day), "16:00", "17:00"] for n, day in enumerate(WEDNESDAYS, 1)),
]
ALL = "mon-1 mon-2 mon-3 tue-1 tue-2"


def event(tmp_path, slots=SHEETS["slots"], **cells):
    rows = [["id", *cells], ["Zoé", *cells.values()], ["Bo"]]
    return as_folder(tmp_path, sheets(slots=slots, lecturers=rows, costs=None))


def free(path, kind="lecturers", **reading):
    instance = read_instance(path, **reading)
    everything = instance.positions["slots"]
    return [
        " ".join(everything if item.available is None else item.available) for item in instance.lists[kind]
    ]


@pytest.mark.parametrize(
    ("typed", "weeks"),
    [
        ("November", range(5, 9)),
        ("only in Nov.", range(5, 9)),
        ("2027-11", range(5, 9)),
        ("January 2028", [14, 15]),
        ("Dec-Jan", range(9, 16)),
        ("Sep to Oct", range(1, 5)),
        ("13 Oct; 20 Oct", [2, 3]),
        ("Oct 13th and Jan 5", [2, 14]),
        ("13.10.", [2]),
        ("13/10", [2]),
        ("Wednesday, 13 Oct, Wednesday, October 27, 2027", [2, 4]),
        ("10-21 Oct", [2, 3]),
        ("Oct 10-21", [2, 3]),
        ("28 Dec – 6 Jan 2028", [13, 14]),
        ("2027-10-01 to 2027-10-31", range(1, 5)),
        ("1.9.2027-14.10.2027", [1, 2]),
        ("between 1 Nov and 12 Nov", [5, 6]),
        ("from 1 Nov until 12 Nov", [5, 6]),
        ("from 2027-12-28", [13, 14, 15]),
        ("from 2027-12-29", [13, 14, 15]),
        ("after 29 Dec", [14, 15]),
        ("January onwards", [14, 15]),
        ("from w14", [14, 15]),
        ("until 20 Oct", [1, 2, 3]),
        ("before 20 Oct", [1, 2]),
        ("until October", range(1, 5)),
        ("not before January", [14, 15]),
        ("not in November or December", [1, 2, 3, 4, 14, 15]),
        ("not 2027-10-06", range(2, 16)),
        ("Oct 16:00-17:00", range(1, 5)),
        ("14 Oct; 20 Oct", [3]),
    ],
)
def test_dates_count_whether_or_not_a_slot_lies_on_them(tmp_path, typed, weeks):
    assert free(event(tmp_path, SERIES, available=typed))[0].split() == [f"w{n}" for n in weeks]
    others = [f"w{n}" for n in range(1, 16) if n not in weeks]
    assert free(event(tmp_path, SERIES, unavailable=typed))[0].split() == others


def test_hours_that_are_joined_to_a_day_are_named(tmp_path, caplog):
    read_instance(event(tmp_path, unavailable="Monday, afternoon"))
    assert "are on each of those days, as in 'monday afternoon' (row 2); a semicolon" in caplog.text


def test_a_date_without_a_slot_is_named_since_its_year_may_be_wrong(tmp_path, caplog):
    assert read_instance(event(tmp_path, SERIES, unavailable="2026-10-13")).lecturers[0].available is None
    assert "lecturers.csv: no slot lies in '2026-10-13' (row 2)" in caplog.text


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("31 Nov", "there is no such date as '31 nov'"),
        ("20-13 Oct", "the range '20-13 oct' runs backwards"),
        ("Thu 13 Oct", "'thu 13 oct' names the wrong weekday: 2027-10-13 is a Wednesday"),
        ("3/11", "'3/11' is ambiguous"),
        ("from Wed", "'wed' comes more than once, so 'from wed' needs a date"),
        ("Dec-Oct", "'dec-oct' comes more than once during the event; add the year"),
        ("9:00-18:00 IST", "'IST' is used for several time zones"),
        ("9:00-18:00 Asia/Tokio", "unknown time zone 'Asia/Tokio'; did you mean 'Asia/Tokyo'?"),
    ],
)
def test_a_date_or_zone_in_doubt_is_refused_at_its_cell(tmp_path, typed, cause):
    [mistake] = mistakes(event(tmp_path, SERIES, available=typed))
    assert mistake.startswith(f"lecturers.csv, row 2, column B: {cause}")


@pytest.mark.parametrize(
    ("typed", "slots"),
    [
        ("Monday (1 March)", "mon-1 mon-2 mon-3"),
        ("Monday;Tuesday;", ALL),
        ("Both days", ALL),
        ("No preference", ALL),
        ("Tuesday only", "tue-1 tue-2"),
        ("Mon - Afternoon", "mon-3"),
        ("Tuesday: 10:00-11:00", "tue-2"),
        ("Monday, morning", "mon-1 mon-2"),
        ("Mon 1 March, 9:00-10:00", "mon-1"),
        ("Mon 9:00-10:00 and 14:00-15:00, Tue", "mon-1 mon-3 tue-1 tue-2"),
        ("Tue 9:00-10:00, 10:00-11:00", "tue-1 tue-2"),
        ("Mon, Tue, 9:00-10:00", "mon-1 tue-1"),
        ("Mon, Tue 9:00-10:00", "mon-1 mon-2 mon-3 tue-1"),
        ("tue-2, afternoon", "tue-2 mon-3"),
        ("Tue; afternoon", "tue-1 tue-2 mon-3"),
        ("Day 2", "tue-1 tue-2"),
        ("any day except Monday", "tue-1 tue-2"),
        ("mornings", "mon-1 mon-2 tue-1 tue-2"),
        ("Tue-Fri", "tue-1 tue-2"),
        ("Mon after 9:30", "mon-2 mon-3"),
        ("until 10:00", "mon-1 tue-1"),
        ("from Mon 14:00", "mon-3 tue-1 tue-2"),
        ("Mon 12:00 to Tue 10:30", "mon-3 tue-1"),
        ("Mon from 10:00 to 15:00", "mon-2 mon-3"),
        # The event is in Berlin, where 9:00 is midnight in Los Angeles and 17:00 in Tokyo.
        ("Mon 4:00-12:00 America/Los_Angeles", "mon-3"),
        ("Sun 22:00-01:00 PT", "mon-1"),
        ("Mon 17:00-18:00; Tue 18:00-19:00 (Asia/Tokyo)", "mon-1 tue-2"),
        ("Mon 17:00-18:00 JST; Tue 4:00-5:00 America/New_York", "mon-1 tue-2"),
        ("Sunday Pacific/Honolulu", "mon-1 mon-2"),
        ("evening Asia/Tokyo", "mon-2 mon-3 tue-2"),
        ("Mon 8:00-10:00 UTC", "mon-1 mon-2"),
        ("Mon 14:00-20:00 UTC+5:30", "mon-2 mon-3"),
    ],
)
def test_days_and_hours_go_by_everyday_words_and_any_zone(tmp_path, typed, slots):
    assert free(event(tmp_path, available=typed))[0] == slots


def test_a_slot_of_which_someone_misses_a_part_is_not_theirs(tmp_path):
    assert free(event(tmp_path, unavailable="Mon 14:00-20:00 Asia/Kolkata"))[0] == "tue-1 tue-2"


def test_a_column_gives_the_zone_of_the_hours_in_its_row_but_not_of_whole_days(tmp_path, caplog):
    cells = {"available": "Mon; Tue 23:00-24:00; Mon 23:00-24:00", "Time zone": "Pacific/Honolulu"}
    assert free(event(tmp_path, **cells))[0] == "mon-1 mon-2 mon-3 tue-2"
    assert "hours are taken in the zone under 'Time zone': row 2" in caplog.text


def test_an_event_without_a_zone_is_taken_as_utc_and_a_warning_says_so(tmp_path, caplog):
    lecturers = [["id", "available"], ["Zoé", "Mon 2:00-7:00 America/Los_Angeles"], ["Bo"]]
    assert free(as_folder(tmp_path, sheets(lecturers=lecturers, settings=None)))[0] == "mon-2 mon-3"
    assert "the event has none, so its slots are taken as UTC; add a row 'timezone'" in caplog.text


GRIDS = {
    "crosses": [["name", *ALL.split()], ["Zoé", "x", "x", "X", "", ""], ["Bo", "", "", "", "x", "x"]],
    "days": [["name", "Monday", "2 March"], ["Zoé", "yes", "no"], ["Bo", False, True]],
    "dates": [["name", *(date(2027, 3, day) for day in (1, 2, 3))], ["Zoé", 1, 0, 1], ["Bo", 0, 1, 1]],
    "ticks and crosses": [["name", "Mon", "Tue"], ["Zoé", "✓", "x"], ["Bo", "x", "✓"]],
    "only absences": [["name", "Mon", "Tue"], ["Zoé", "", "away"], ["Bo", "away", ""]],
    "a question": [
        ["name", "Available? [Mon]", "Available? [Tue]"],
        ["Zoé", "Morning, Afternoon", ""],
        ["Bo", "", "9:00-11:00"],
    ],
    "its opposite": [["name", "Unavailable Mon", "Unavailable Tue"], ["Zoé", "", "x"], ["Bo", "x", ""]],
}
APART = ["mon-1 mon-2 mon-3", "tue-1 tue-2"]


@pytest.mark.parametrize("sheet", ["lecturers", "availability"])
@pytest.mark.parametrize("grid", GRIDS)
def test_a_grid_of_marks_is_availability(tmp_path, caplog, grid, sheet):
    tables = sheets(lecturers=[["id"], ["Zoé"], ["Bo"]]) | {sheet: GRIDS[grid]}
    assert free(as_xlsx(tmp_path, tables)) == APART
    assert "the grid of marks is read as availability" in caplog.text
    assert "taken as notes" not in caplog.text


@pytest.mark.parametrize(
    "change",
    [
        {"availability": [["Who can come"], ["", "Mon", "Tue"], ["Zoé", "x"], ["Bo", "", "x"]]},
        {"availability": [["", "Zoé", "Bo"], ["Mon", "x"], ["Tue", "", "x"]]},
        {"unavailable": [["day", "Zoé", "Bo"], ["Mon", "", "x"], ["Tue", "x"]]},
        {"availability": [["speaker", "available", "unavailable"], ["Zoé", "Mon"], ["Bo", "", "Mon"]]},
        {
            "slots": [
                [*row, *marks]
                for row, marks in zip(
                    SHEETS["slots"], [["Zoé", "Bo"], *[["x"]] * 3, *[["", "x"]] * 2], strict=True
                )
            ]
        },
    ],
)
def test_availability_may_have_a_sheet_of_its_own_either_way_round(tmp_path, change):
    assert free(as_xlsx(tmp_path, sheets(lecturers=[["id"], ["Zoé"], ["Bo"]], **change))) == APART


def test_a_cross_can_be_declared_to_mean_absence(tmp_path, caplog):
    path = as_xlsx(tmp_path, sheets(lecturers=GRIDS["crosses"]))
    read_instance(path)
    assert "--column 'x=unavailable'" in caplog.text
    assert free(path, columns={"x": "unavailable"}) == APART[::-1]


def test_rooms_have_grids_too_and_what_a_grid_leaves_open_is_said(tmp_path, caplog):
    rooms = [["id", "mon-1", "mon-2", "mon-3"], ["Hall", "x", "", "x"], ["Lab"]]
    assert free(as_xlsx(tmp_path, sheets(rooms=rooms)), "rooms") == ["mon-1 mon-3 tue-1 tue-2", ALL]
    assert "no mark at all, so taken as always free: 'Lab'" in caplog.text
    assert "the marks say nothing of Tue 2 Mar 09:00–11:00" in caplog.text


def test_an_odd_mark_and_an_unknown_person_are_refused_at_their_cells(tmp_path):
    grid = [["", "Mon", "Tue"], ["Zoé", "x", "ask me"], ["Bob", "x", "x"]]
    assert mistakes(as_xlsx(tmp_path, declared(availability=grid))) == [
        "sheet Availability, row 2, column C: 'ask me' is no mark; write x, yes, no or the hours",
        "sheet Availability, row 3, column A: unknown lecturer 'Bob'; did you mean 'Bo'? "
        "--same-person 'Bob=Bo' says so",
    ]


@pytest.mark.parametrize("sheet", ["lecturers", "availability"])
@pytest.mark.parametrize(
    ("headers", "cause"),
    [
        (["01/03/2027"], "'01/03/2027' is ambiguous"),
        (["46447"], "46447 is a date shown as a number"),
        (["Mon 11:00-09:00", "Tue"], "the range 'mon 11:00-09:00' runs backwards"),
        (["mon-9", "Tue"], "unknown slot 'mon-9'"),
    ],
)
def test_marks_under_a_time_that_cannot_be_read_are_not_taken_as_notes(tmp_path, sheet, headers, cause):
    grid = [["name", *headers], ["Zoé", "x"], ["Bo", *["x"] * len(headers)]]
    [mistake] = mistakes(as_xlsx(tmp_path, declared(**{sheet: grid})))
    assert mistake.startswith(f"sheet {sheet.title()}, row 1, column B: {cause}")
