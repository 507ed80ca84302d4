"""A file as people really save it gives the same instance as a clean one."""

import csv
import json
import unicodedata
from datetime import date, datetime, time

import openpyxl
import pytest

from scheduler_core import from_dict, read_instance
from tests.formats.samples import (
    DOCUMENT,
    EVENT,
    SHEETS,
    as_folder,
    as_xlsx,
    mistakes,
    saved,
    sheets,
    zipped,
)

HABITS = {
    "nothing odd": lambda rows: rows,
    "headers in capitals": lambda rows: [[f" {h.upper().replace('_', ' ')} " for h in rows[0]], *rows[1:]],
    "units in headers": lambda rows: [[f"{h} (see notes)" for h in rows[0]], *rows[1:]],
    "a title above": lambda rows: [["Room"], ["Plan for spring", "draft 3"], [], *rows],
    "empty rows": lambda rows: [line for row in rows for line in (row, [], [""] * len(row))],
    "an empty first column": lambda rows: [["", *row] for row in rows],
    "columns in another order": lambda rows: [row[::-1] for row in rows],
    "a column of notes": lambda rows: [[*rows[0], "Notes"], *([*row, "ask, again"] for row in rows[1:])],
    "stray spaces": lambda rows: [[f" {cell}\xa0" for cell in row] for row in rows],
    "the header repeated": lambda rows: [*rows[:2], rows[0], *rows[2:]],
    "decomposed accents": lambda rows: [[unicodedata.normalize("NFD", cell) for cell in row] for row in rows],
    "a markdown fence": lambda rows: [["```csv"], *rows, ["```"]],
    "a rule under the header": lambda rows: [rows[0], ["---"] * len(rows[0]), *rows[1:]],
    "a total": lambda rows: [*rows, ["Total", "150"]],
    "a bare sum in a fence": lambda rows: [["~~~"], *rows, [], ["SUM:"], ["~~~"]],
}


@pytest.mark.parametrize("save", [as_folder, as_xlsx])
@pytest.mark.parametrize("habit", HABITS)
def test_the_layout_of_a_sheet_makes_no_difference(tmp_path, habit, save):
    assert (
        read_instance(save(tmp_path, {name: HABITS[habit](rows) for name, rows in SHEETS.items()})) == EVENT
    )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize(
    ("delimiter", "line_end"), [(",", "\n"), (";", "\r\n"), ("\t", "\r"), ("|", "\r\r\n")]
)
def test_encodings_delimiters_and_line_ends_make_no_difference(tmp_path, encoding, delimiter, line_end):
    folder = as_folder(tmp_path, SHEETS, encoding, delimiter=delimiter, lineterminator=line_end)
    assert read_instance(folder) == EVENT


def renamed(value, names):
    text = json.dumps(value, ensure_ascii=False)
    for old, new in zip(("Zoé", "Hörsaal", "École", "Flüsse", "Café"), names.split(), strict=True):
        text = text.replace(old, new)
    return json.loads(text)


def test_windows_1251_is_recognised_and_named_in_a_note(tmp_path, caplog):
    names = "Жанна Аудитория Школа Потоки Кафе"
    folder = as_folder(tmp_path, renamed(SHEETS, names), "cp1251", delimiter=";")
    assert read_instance(folder) == from_dict(renamed(DOCUMENT, names))
    assert "lecturers.csv: not UTF-8, so read as Windows-1251, as in 'Жанна'" in caplog.text


@pytest.mark.parametrize("save", [as_folder, as_xlsx])
def test_names_may_be_in_any_script(tmp_path, save):
    names = "李雷 قاعة 학교 Ροές 👩‍🔬"
    assert read_instance(save(tmp_path, renamed(SHEETS, names))) == from_dict(renamed(DOCUMENT, names))


def test_semicolons_go_with_decimal_commas(tmp_path):
    tables = sheets(costs=[["lecturer", "slot", "cost"], ["Zoé", "mon-3", "1,5"]])
    assert read_instance(as_folder(tmp_path, tables, delimiter=";", quoting=csv.QUOTE_ALL)) == EVENT


def test_the_line_by_which_excel_declares_a_delimiter_is_obeyed(tmp_path):
    folder = as_folder(tmp_path, SHEETS)
    saved(folder / "costs.csv", "sep=;\nlecturer;slot;cost\nZoé;mon-3;1,5")
    assert read_instance(folder) == EVENT


def test_sheet_names_may_have_any_case_and_stray_spaces_among_other_sheets(tmp_path):
    tables = {"Budget": [["id"], ["x"]], **{f" {name.upper()} ": rows for name, rows in SHEETS.items()}}
    assert read_instance(as_xlsx(tmp_path, tables)) == EVENT


def test_files_may_be_named_as_online_spreadsheets_export_them(tmp_path):
    tables = {f"My event - {name.title()}": rows for name, rows in SHEETS.items()}
    assert read_instance(as_folder(tmp_path, tables)) == EVENT


def test_columns_may_go_by_their_everyday_names(tmp_path):
    tables = sheets()
    tables["rooms"][0] = ["Room", "Seats", "Equipment"]
    tables["lecturers"][0] = ["Name", "Max", "Away"]
    assert read_instance(as_folder(tmp_path, tables)) == EVENT


def test_ids_that_excel_turned_into_numbers_are_found(tmp_path):
    tables = sheets(
        rooms=[["id"], [101.0], ["007"], [2.5], [8]], lectures=[["id", "rooms"], [1, 101], [2, 7], [3, 2.5]]
    )
    book = openpyxl.load_workbook(path := as_xlsx(tmp_path, tables))
    book["Rooms"]["A5"].number_format = "000"
    book.save(path)
    instance = read_instance(path)
    assert [room.id for room in instance.rooms] == ["101", "007", "2.5", "008"]
    assert [(k.id, *k.rooms) for k in instance.lectures] == [("1", "101"), ("2", "007"), ("3", "2.5")]


def test_real_date_and_time_cells_are_read_and_a_merged_date_carries_down(tmp_path):
    slots = [
        ["id", "date", "start", "end"],
        ["mon-1", date(2027, 3, 1), time(9), time(10)],
        ["mon-2", None, 10 / 24, 11 / 24],
        ["mon-3", None, datetime(2027, 3, 1, 13, 59, 59, 999_000), "3pm"],
        ["tue-1", "2 March 2027", "9.00", "10h"],
        ["tue-2", None, time(10), datetime(2027, 3, 2, 11)],
    ]
    assert read_instance(as_xlsx(tmp_path, sheets(slots=slots))) == EVENT


def test_a_formula_without_a_value_and_an_error_cell_are_named(tmp_path):
    rooms = [["id", "capacity"], ["a", "=10*3"], ["b", "#REF!"]]
    first, second = mistakes(as_xlsx(tmp_path, sheets(rooms=rooms)))
    assert first.startswith("sheet Rooms, row 2, column B: holds a formula that was never computed")
    assert second == "sheet Rooms, row 3, column B: holds the error #REF!"


def test_a_total_that_is_a_formula_is_passed_over_with_a_note(tmp_path, caplog):
    tables = sheets(rooms=[*SHEETS["rooms"], ["Grand total", "=SUM(B2:B3)"]])
    assert read_instance(as_xlsx(tmp_path, tables)) == EVENT
    assert "sheet Rooms, row 4: taken as a total and not used" in caplog.text


def test_a_lecture_that_is_called_total_is_kept(tmp_path):
    lectures = [["id", "lecturers"], ['"Sum"', ""], ["Total", "Bo"]]
    assert [k.id for k in read_instance(as_xlsx(tmp_path, sheets(lectures=lectures))).lectures] == [
        "Sum",
        "Total",
    ]


def test_ods_as_libreoffice_saves_it_with_repeats_comments_and_typed_cells(tmp_path):
    def cell(text, more=""):
        return f"<table:table-cell {more}><text:p>{text}</text:p></table:table-cell>"

    def table(name, *rows):
        rest = '<table:table-cell table:number-columns-repeated="16000"/>'
        body = "".join(f"<table:table-row>{row}{rest}</table:table-row>" for row in rows)
        tail = f'<table:table-row table:number-rows-repeated="1048000">{rest}</table:table-row>'
        return f'<table:table table:name="{name}">{body}{tail}</table:table>'

    comment = "<office:annotation><text:p>ask</text:p></office:annotation>"
    tables = (
        table(
            "Slots",
            cell("id") + cell("start") + cell("end"),
            cell("a")
            + cell("01.03.27", 'office:value-type="date" office:date-value="2027-03-01T09:00:00"')
            + cell("10 AM", 'office:value-type="time" office:time-value="PT10H00M00S"'),
        ),
        table(
            "Rooms",
            cell("id") + cell("capacity"),
            cell("30", 'office:value-type="float" office:value="30" table:number-columns-repeated="2"'),
        ),
        table("Lecturers", cell("id"), f"<table:table-cell>{comment}<text:p>Bo</text:p></table:table-cell>"),
        table("Lectures", cell("title"), cell("Big<text:s/><text:span>ideas</text:span>")),
    )
    instance = read_instance(zipped(tmp_path / "e.ods", {"content.xml": f"<doc>{''.join(tables)}</doc>"}))
    assert instance == from_dict(
        {
            "name": "e",
            "slots": [{"id": "a", "start": "2027-03-01T09:00", "end": "2027-03-01T10:00"}],
            "rooms": [{"id": "30", "capacity": 30}],
            "lecturers": [{"id": "Bo"}],
            "lectures": [{"id": "Big ideas", "title": "Big ideas"}],
        }
    )
