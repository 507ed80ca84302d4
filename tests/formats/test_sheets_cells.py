"""What people type into a cell: lists, days, ranges, dates and numbers."""

import pytest

from scheduler_core import read_instance
from tests.formats.samples import as_folder, mistakes, sheets


def lecturer(tmp_path, **cells):
    rows = [["id", *cells], ["Zoé", *cells.values()], ["Bo"]]
    return as_folder(tmp_path, sheets(lecturers=rows))


def with_slots(tmp_path, *times):
    slots = [["id", "start", "end"], *([f"s{n}", *pair] for n, pair in enumerate(times, 1))]
    return as_folder(tmp_path, sheets(slots=slots, costs=None, lecturers=[["id"], ["Zoé"], ["Bo"]]))


@pytest.mark.parametrize(
    ("typed", "slots"),
    [
        ("mon-1; tue-2", "mon-1 tue-2"),
        ("MON-1, Tue-2", "mon-1 tue-2"),
        ("mon-1\ntue-2;", "mon-1 tue-2"),
        ("mon-2..tue-1", "mon-2 mon-3 tue-1"),
        ("mon-2 – mon-3", "mon-2 mon-3"),
        ("mon-3 to Tue", "mon-3 tue-1 tue-2"),
        ("Tuesday", "tue-1 tue-2"),
        ("2027-03-02", "tue-1 tue-2"),
        ("Mon-Tue", "mon-1 mon-2 mon-3 tue-1 tue-2"),
        ("Mon afternoon", "mon-3"),
        ("morning", "mon-1 mon-2 tue-1 tue-2"),
        ("Mon 10:00-15:00", "mon-2 mon-3"),
        ("Tue 9-10", "tue-1"),
        ("9:00", "mon-1 tue-1"),
        ("none", ""),
    ],
)
def test_slots_go_by_id_range_day_or_hour(tmp_path, typed, slots):
    free = read_instance(lecturer(tmp_path, available=typed))
    busy = read_instance(lecturer(tmp_path, unavailable=typed))
    assert list(free.lecturers[0].available) == slots.split()
    if slots:
        assert set(busy.lecturers[0].available) == set(busy.positions["slots"]) - set(slots.split())
    else:
        assert busy.lecturers[0].available is None


def test_unavailable_is_taken_out_of_available(tmp_path):
    instance = read_instance(lecturer(tmp_path, available="Mon", unavailable="10:00"))
    assert instance.lecturers[0].available == ("mon-1", "mon-3")


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("tue-2..mon-1", "the range 'tue-2..mon-1' runs backwards"),
        ("Mon 11:00-09:00", "the range 'mon 11:00-09:00' runs backwards"),
        ("Mon 9:00-25:00", "there is no such time as '25:00'"),
        ("Mon unless it rains", "unknown slot 'Mon unless it rains'"),
        ("mon-1; teu-2", "unknown slot 'teu-2'; did you mean 'tue-2'?"),
        ("02/03/2027", "'02/03/2027' is ambiguous"),
    ],
)
def test_slots_that_cannot_be_told_are_refused_at_their_cell(tmp_path, typed, cause):
    [mistake] = mistakes(lecturer(tmp_path, available=typed))
    assert mistake.startswith(f"lecturers.csv, row 2, column B: {cause}")


def test_a_name_with_a_comma_is_one_name(tmp_path):
    tables = sheets(
        lecturers=[["id"], ["Ng, Al"], ["Bo"], ["Al"]],
        lectures=[
            ["id", "lecturers"],
            ["a", "Ng, Al"],
            ["b", "al, BO"],
            ["c", "Ng, Al; Bo"],
            ["d", "anyone"],
        ],
        costs=None,
    )
    found = [lecture.lecturers for lecture in read_instance(as_folder(tmp_path, tables)).lectures]
    assert found == [("Ng, Al",), ("Al", "Bo"), ("Ng, Al", "Bo"), None]


def test_a_need_matches_a_feature_in_any_case_and_a_slip_gets_a_note(tmp_path, caplog):
    tables = sheets(lectures=[["id", "needs"], ["a", "Projector, SINK"], ["b", "projecter"]])
    assert read_instance(as_folder(tmp_path, tables)).lectures[0].needs == ("projector", "sink")
    assert "no room has 'projecter'; did you mean 'projector'?" in caplog.text


def test_a_group_of_one_that_looks_like_another_gets_a_note(tmp_path, caplog):
    groups = ["theory; Year 1", "Theory; Year 1", "theory.", "Year 2"]
    lectures = [["id", "groups"], *([f"k{n}", typed] for n, typed in enumerate(groups))]
    read_instance(as_folder(tmp_path, sheets(lectures=lectures)))
    [message] = caplog.messages
    assert message.endswith("only one lecture is in the group 'theory.'; did you mean 'theory'?")


@pytest.mark.parametrize(
    "start",
    [
        "2027/03/14 9:00",
        "14.3.2027 09:00:00",
        "14/03/27 9:00",
        "3/14/2027 9:00 AM",
        "Sun, 14 Mar 2027 9am",
        "March 14th, 2027 at 9:00",
    ],
)
def test_a_date_that_can_mean_one_day_only_is_read(tmp_path, start):
    [slot] = read_instance(with_slots(tmp_path, (start, "10:00"))).slots
    assert (slot.start, slot.end) == ("2027-03-14T09:00", "2027-03-14T10:00")


@pytest.mark.parametrize(("other", "day"), [("13/04/2027", "2027-04-03"), ("03/13/2027", "2027-03-04")])
def test_another_date_on_the_sheet_settles_day_and_month(tmp_path, other, day):
    folder = with_slots(tmp_path, ("03/04/2027 9:00", "10:00"), (f"{other} 9:00", "10:00"))
    assert read_instance(folder).slots[0].start == f"{day}T09:00"


def test_a_date_with_the_year_first_settles_nothing(tmp_path):
    [mistake] = mistakes(with_slots(tmp_path, ("2027-03-01 9:00", "10:00"), ("03/04/2027 9:00", "10:00")))
    assert mistake.startswith("slots.csv, row 3, column B: '03/04/2027' is ambiguous")


def test_a_slot_may_end_after_midnight(tmp_path):
    assert (
        read_instance(with_slots(tmp_path, ("2027-03-01 23:30", "0:30"))).slots[0].end == "2027-03-02T00:30"
    )


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        ("03/04/2027 09:00", "'03/04/2027' is ambiguous: it could be 3 April or 4 March"),
        ("2027-03-28 02:30", "2027-03-28T02:30 does not exist in Europe/Berlin"),
        ("2027-10-31 02:30", "2027-10-31T02:30 happens twice in Europe/Berlin"),
        ("2027-02-30 09:00", "there is no such date"),
        ("2027-03-01", "has a date but no time of day"),
        ("09:00", "has a time but no date"),
        ("46447.375", "46447.375 is a date shown as a number"),
    ],
)
def test_a_time_that_is_ambiguous_or_impossible_names_its_cell(tmp_path, start, cause):
    [mistake] = mistakes(with_slots(tmp_path, (start, "")))
    assert mistake.startswith(f"slots.csv, row 2, column B: {cause}")


def test_an_offset_settles_the_hour_that_comes_twice(tmp_path):
    folder = with_slots(tmp_path, ("2027-10-31 02:00+02:00", "2027-10-31 02:00+01:00"))
    assert read_instance(folder).slots[0].end == "2027-10-31 02:00+01:00"


@pytest.mark.parametrize(
    ("typed", "seats"), [("1 200", 1200), ("1,200", 1200), ("30.0", 30), ("３０", 30), ("no limit", None)]
)
def test_counts_are_read_as_they_are_typed(tmp_path, typed, seats):
    folder = as_folder(tmp_path, sheets(rooms=[["id", "capacity"], ["a", typed]]))
    assert read_instance(folder).rooms[0].capacity == seats


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("1,200", "'1,200' could be 1.2 or 1200"),
        ("NaN", "must be a number, not 'NaN'"),
        ("inf", "must be a number, not 'inf'"),
        ("1e999", "a cost must be finite, not infinity"),
        ("", "the cost is missing"),
    ],
)
def test_a_cost_that_is_no_clear_number_names_its_cell(tmp_path, typed, cause):
    [mistake] = mistakes(as_folder(tmp_path, sheets(costs=[["room", "slot", "cost"], ["101", "Tue", typed]])))
    assert mistake.startswith(f"costs.csv, row 2, column C: {cause}")


def test_a_cost_for_a_day_applies_to_each_of_its_slots(tmp_path):
    folder = as_folder(tmp_path, sheets(costs=[["room", "slot", "cost"], ["101", "Tue", "−2"]]))
    assert read_instance(folder).costs["room_slot"].dense().tolist() == [[0] * 5, [0, 0, 0, -2, -2]]


def test_none_is_an_empty_list_even_if_a_block_is_called_so(tmp_path):
    slots = [["id", "block"], ["a", "none"]]
    tables = sheets(slots=slots, lecturers=[["id", "available"], ["Zoé", "none"], ["Bo"]], costs=None)
    assert read_instance(as_folder(tmp_path, tables)).lecturers[0].available == ()
