"""Timetables that were edited by hand."""

import json
from functools import partial

import openpyxl
import pytest

from scheduler_core import Placement, Result, check, from_dict
from scheduler_core.formats import read_result, write_result
from scheduler_core.formats.sheets.books import write_sheets
from scheduler_core.formats.sheets.cells import OutputSheet
from tests.formats.samples import EVENT, PLAN, SCHEDULE, document, mistakes, saved

FLOWS, CUTS, LAB = SCHEDULE
MOVED = sorted([FLOWS, CUTS._replace(room="101", slot="mon-3"), LAB])


@pytest.fixture
def book(tmp_path):
    write_result(PLAN, EVENT, tmp_path / "t.xlsx")
    return openpyxl.load_workbook(tmp_path / "t.xlsx")


@pytest.fixture
def read(tmp_path, book):
    def save_and_read(path=tmp_path / "t.xlsx"):
        book.save(path)
        return sorted(read_result(path, EVENT).schedule)

    return save_and_read


def put(tab, **cells):
    for name, value in cells.items():
        tab[name] = value


EDITS = {
    "no other edit": lambda tab: None,
    "a column of notes": lambda tab: put(tab, F1="Notes", F2="lab", F3="ask Bo\nagain"),
    "a column of anything": lambda tab: (tab.insert_cols(2), put(tab, B1="Chair", B2="Bo")),
    "a first column": lambda tab: (tab.insert_cols(1), put(tab, A3="early")),
    "no slot column": lambda tab: tab.delete_cols(1),
    "no day column": lambda tab: tab.delete_cols(2),
    "no time column": lambda tab: tab.delete_cols(3),
    "only the slot column": lambda tab: tab.delete_cols(2, 2),
    "a title": lambda tab: (tab.insert_rows(1, 2), put(tab, A1="Time", B1="table")),
    "a lunch row": lambda tab: (tab.insert_rows(4), put(tab, A4="Lunch", D4="Soup")),
    "headers in capitals": lambda tab: put(tab, A1=" SLOT", D1="HO\u0308RSAAL ", E1=101),
    "the title alone": lambda tab: put(tab, D2="flüsse, schnitte"),
    "the id alone": lambda tab: put(tab, D2="flows"),
    "no lecturer": lambda tab: put(tab, D2="Flows\n[flows]"),
}


@pytest.mark.parametrize("edit", EDITS)
def test_a_move_in_the_grid_counts_whatever_else_was_done_to_it(book, read, edit):
    book["Timetable"].move_range("D3", rows=1, cols=1)
    EDITS[edit](book["Timetable"])
    assert read() == MOVED


def test_a_move_in_the_list_counts_and_a_note_says_so(book, read, caplog):
    put(book["List"], E3=101, F3="MON-3")
    assert read() == MOVED
    assert "the sheet List was edited" in caplog.text
    assert "in row 3, the start is not the slot's" in caplog.text


@pytest.mark.parametrize("sheet", ["List", "Timetable", "Summary"])
def test_a_sheet_may_be_deleted(book, read, sheet):
    del book[sheet]
    assert read() == sorted(SCHEDULE)


def test_a_timetable_may_be_saved_again_as_ods(tmp_path, book):
    book["Timetable"].move_range("D3", rows=1, cols=1)
    tables = {tab.title: list(tab.values) for tab in book}
    write_sheets([OutputSheet(name, rows[0], rows[1:]) for name, rows in tables.items()], tmp_path / "t.ods")
    assert sorted(read_result(tmp_path / "t.ods", EVENT).schedule) == MOVED


def test_a_long_lecture_is_one_merged_cell_that_can_be_moved(book, read):
    grid = book["Timetable"]
    assert [str(cells) for cells in grid.merged_cells] == ["E5:E6"]
    grid.unmerge_cells("E5:E6")
    grid.move_range("E5", rows=-3)
    grid.merge_cells("E2:E3")
    assert read() == sorted([FLOWS, CUTS, LAB._replace(slot="mon-1")])


def test_a_grid_as_earlier_releases_wrote_it_reads_back(book, read):
    book["Timetable"].unmerge_cells("E5:E6")
    put(book["Timetable"], E6="(continued)")
    assert read() == sorted(SCHEDULE)


def test_a_break_has_a_row_across_the_rooms_and_is_not_taken_for_a_lecture_of_its_name(tmp_path):
    pause = {"title": "Café lab", "start": "2027-03-01T12:00", "end": "2027-03-01T13:00"}
    instance = from_dict(document(breaks=[pause]))
    for name in ("t.xlsx", "t.csv"):
        write_result(PLAN, instance, tmp_path / name)
        assert sorted(read_result(tmp_path / name, instance).schedule) == sorted(SCHEDULE)
    grid = openpyxl.load_workbook(tmp_path / "t.xlsx")["Timetable"]
    assert [cell.value for cell in grid[4]] == [None, None, "12:00–13:00", "Café lab\n(break)", None]
    assert "D4:E4" in grid.merged_cells
    lines = (tmp_path / "t.csv").read_text(encoding="utf-8").splitlines()
    assert lines[3] == ",Café lab,,,,,2027-03-01 12:00,2027-03-01 13:00,break"


def test_two_sheets_that_were_edited_differently_are_refused(tmp_path, book, read):
    book["Timetable"].move_range("D3", rows=1)
    book["List"]["E2"] = "101"
    [mistake] = mistakes(tmp_path / "t.xlsx", read)
    assert "both edited, and disagree on cuts and flows" in mistake


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (
            lambda tab: tab.move_range("D3", cols=3),
            "row 3, column G: holds a lecture, but its column is headed by no",
        ),
        (
            lambda tab: tab.move_range("D3", rows=6),
            "row 9, column D: holds a lecture, but its row names no slot",
        ),
        (lambda tab: put(tab, E2="#REF!"), "row 2, column E: holds the error #REF!"),
        (lambda tab: tab.delete_rows(1), "has no row that names the rooms"),
    ],
)
def test_a_lecture_that_is_nowhere_in_the_grid_is_refused_at_its_cell(tmp_path, book, read, edit, message):
    edit(book["Timetable"])
    [mistake] = mistakes(tmp_path / "t.xlsx", read)
    assert mistake.startswith("sheet Timetable")
    assert message in mistake


def test_a_mistyped_room_or_lecture_is_left_for_the_checker_to_name(book, read):
    put(book["Timetable"], E1="1O1", D4="Cofee")
    messages = " ".join(fault.message for fault in check(EVENT, read()).violations)
    assert "1O1" in messages
    assert "Cofee" in messages


@pytest.mark.parametrize("name", ["t.xlsx", "t.csv"])
def test_ids_that_look_like_parts_of_a_timetable_read_back(tmp_path, name):
    ids = ["time", "slot", "Notes", "Total", "(continued)", "[x]", "a\nb", " a", "=a", "007", "7", "---"]
    lists = {kind: [{"id": one} for one in ids] for kind in ("slots", "rooms", "lecturers", "lectures")}
    instance, rows = from_dict(lists), tuple(Placement(*[one] * 4) for one in ids)
    write_result(Result(status="feasible", schedule=rows), instance, tmp_path / name)
    assert read_result(tmp_path / name, instance).schedule == rows


def test_csv_saved_again_by_a_german_excel_reads_back(tmp_path):
    text = (
        "Plan\r\nLecture;Lecturer;Room;Slot;Start;Chair\r\nflows;Zoé;Hörsaal;mon-1;01.03.2027 09:00;Bo\r\n"
        "cuts;Bo;101;;01.03.2027 14:00\r\n;;;;;\r\nlab;zoé;101;tue-1\r\nTotal;3\r\n"
    )
    assert sorted(read_result(saved(tmp_path / "t.csv", text.encode("cp1252")), EVENT).schedule) == MOVED


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is empty"),
        ("lecture,room\na,b", "is not a timetable: it has no column 'lecturer' or 'slot'"),
        ("lecture,lecturer,room,slot\nlab,Bo,,mon-1", "row 2, column C: the room is missing"),
    ],
    ids=json.dumps,
)
def test_a_list_that_lacks_something_says_what(tmp_path, text, message):
    assert mistakes(saved(tmp_path / "t.csv", text), partial(read_result, instance=EVENT)) == [message]
