"""Every format of workbook gives the same cells, whatever the file is called."""

import io
import random
import struct
import zipfile
from datetime import datetime, time, timedelta

import pytest
import xlsxwriter
import xlwt

from scheduler_core import InputError, read_instance
from scheduler_core.formats.notes import gathered
from scheduler_core.formats.sheets import books
from scheduler_core.formats.sheets.cells import ErrorCell, Merge
from scheduler_core.formats.sheets.containers.archive import UNCOMPUTED
from tests.formats.samples import EVENT, SHEETS, mistakes, saved, zipped

SHEET = "xl/worksheets/sheet1.xml"


def first_sheet(path):
    return books.sheets_in(path, lambda name: True)[0]


def parts_of(*formulas):
    """The parts of a workbook with a row of formulas, each with the value to store."""
    with xlsxwriter.Workbook(target := io.BytesIO(), {"in_memory": True}) as book:
        tab = book.add_worksheet()
        for column, (formula, value) in enumerate(formulas):
            tab.write_formula(0, column, formula, None, value)
    with zipfile.ZipFile(target) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


def with_row(tmp_path, cells, *, is_computed):
    parts = parts_of()
    parts[SHEET] = parts[SHEET].replace("<sheetData/>", f"<sheetData><row>{cells}</row></sheetData>")
    if is_computed:
        parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(' fullCalcOnLoad="1"', "")
    return zipped(tmp_path / "e.xlsx", parts)


@pytest.mark.parametrize("is_computed", [True, False])
@pytest.mark.parametrize(
    "formula",
    [
        "<c><f>1+1</f></c>",
        "<c><f>1+1</f><v/></c>",
        '<c t="str"><f>1+1</f></c>',
        '<c r="B1"><f t="shared" si="0"/></c>',
        '<x:c xmlns:x="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><x:f>1+1</x:f></x:c>',
    ],
)
def test_a_formula_with_no_value_is_an_error(tmp_path, formula, is_computed):
    path = with_row(tmp_path, f"<c><v>0</v></c>{formula}<c><v>5</v></c>", is_computed=is_computed)
    assert first_sheet(path).rows == [(1, [0, UNCOMPUTED, 5])]


@pytest.mark.parametrize(("is_computed", "cells"), [(True, [0, None]), (False, [UNCOMPUTED] * 2)])
def test_a_stored_zero_counts_only_in_a_workbook_that_was_computed(tmp_path, is_computed, cells):
    row = '<c><f>1-1</f><v>0</v></c><c t="str"><f>""</f><v></v></c>'
    with gathered() as notes:
        assert first_sheet(with_row(tmp_path, row, is_computed=is_computed)).rows == [(1, cells)]
    assert not notes


@pytest.mark.parametrize(("value", "places"), [(2, []), (0, ["sheet Sheet1, row 1, column B"])])
def test_values_that_the_writer_computed_count_and_a_zero_among_them_is_assumed(tmp_path, value, places):
    with gathered() as notes:
        sheet = first_sheet(zipped(tmp_path / "e.xlsx", parts_of(("=5*5", 25), ("=A1-X1", value))))
    assert sheet.rows == [(1, [25, value])]
    assert [note.place for note in notes if note.kind == "assumption"] == places


def test_strict_open_xml_is_read_with_its_dates(tmp_path):
    row = '<c t="d"><v>2027-03-01T09:00:00</v></c><c t="d"><v>09:30:00.000</v></c><c><v>7</v></c>'
    with zipfile.ZipFile(with_row(tmp_path, row, is_computed=True)) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    for kind in ("spreadsheetml", "officeDocument", "drawingml"):
        usual, strict = f"schemas.openxmlformats.org/{kind}/2006/", f"purl.oclc.org/ooxml/{kind}/"
        parts = {name: text.replace(usual, strict) for name, text in parts.items()}
    sheet = first_sheet(zipped(tmp_path / "strict.xlsx", parts))
    assert sheet.rows == [(1, [datetime(2027, 3, 1, 9), time(9, 30), 7])]


def ods_cell(tmp_path, inside, attributes=""):
    cell = f"<table:table-cell {attributes}>{inside}</table:table-cell>"
    table = f'<table:table table:name="a"><table:table-row>{cell}</table:table-row></table:table>'
    rows = first_sheet(zipped(tmp_path / "e.ods", {"content.xml": table})).rows
    return rows[0][1][0] if rows else None


@pytest.mark.parametrize(
    "shape", ["draw:custom-shape", "draw:rect", "draw:g", "draw:a", "dr3d:scene", "office:annotation"]
)
@pytest.mark.parametrize(
    "cell", ["{}<text:p>Ada Lind</text:p>", "<text:p>Ada{} <text:a>Lind</text:a></text:p>"]
)
def test_the_text_of_a_drawing_is_not_that_of_its_cell(tmp_path, shape, cell):
    assert ods_cell(tmp_path, cell.format(f"<{shape}><text:p>ask again</text:p></{shape}>")) == "Ada Lind"


@pytest.mark.parametrize(
    ("attributes", "inside", "cell"),
    [
        ("", "", UNCOMPUTED),
        ('office:value-type="float"', "", UNCOMPUTED),
        ('office:value-type="string"', "", UNCOMPUTED),
        ('office:value-type="float" office:value="0"', "", 0),
        ("", "<text:p/>", None),
    ],
)
def test_a_formula_in_ods_needs_a_value(tmp_path, attributes, inside, cell):
    assert ods_cell(tmp_path, inside, f'table:formula="of:=A9" {attributes}') == cell


@pytest.mark.parametrize(
    ("line", "struck"), [('style="solid"', {1: [0]}), ('type="single"', {1: [0]}), ('type="none"', {})]
)
def test_ods_strikes_words_out_by_a_lines_style_or_its_type(tmp_path, line, struck):
    properties = f"<style:text-properties style:text-line-through-{line}/>"
    style = f'<style:style style:name="T">{properties}</style:style>'
    ods_cell(tmp_path, f'{style}<text:p><text:span text:style-name="T">Bo</text:span></text:p>')
    assert first_sheet(tmp_path / "e.ods").struck == struck


def xls_bytes(book):
    book.save(target := io.BytesIO())
    return target.getvalue()


def event_as_xls():
    book = xlwt.Workbook()
    for name, rows in SHEETS.items():
        tab = book.add_sheet(name)
        for number, row in enumerate(rows):
            for column, cell in enumerate(row):
                tab.write(number, column, cell)
    return xls_bytes(book)


@pytest.mark.parametrize("is_from_1904", [False, True])
def test_an_xls_workbook_gives_typed_cells_and_its_layout(tmp_path, is_from_1904):
    book = xlwt.Workbook()
    book.dates_1904 = is_from_1904
    tab = book.add_sheet("Poll")
    typed = [
        (datetime(2027, 3, 1, 9), "yyyy-mm-dd hh:mm"),
        (time(9, 30), "hh:mm"),
        (1.25, "[h]:mm"),
        (7, "000"),
        (30, "General"),
        (2.5, "0.00"),
        (True, "General"),
    ]
    for column, (value, style) in enumerate(typed):
        tab.write(0, column, value, xlwt.easyxf(num_format_str=style))
    tab.row(0).set_cell_error(7, "#REF!")
    tab.write_merge(2, 2, 1, 2, "Mai 2027 – früh")
    tab.write(3, 0, "hidden")
    tab.row(3).hidden = True
    tab.write(4, 0, "gone", xlwt.easyxf("font: struck_out on"))
    tab.write_rich_text(4, 2, ["Ada, ", ("Bo", xlwt.easyfont("struck_out on"))])
    sheet = first_sheet(saved(tmp_path / "poll.xls", xls_bytes(book)))
    times = [datetime(2027, 3, 1, 9), time(9, 30), timedelta(hours=30)]
    assert repr(sheet.rows[0]) == repr(
        (1, [*times, "007", 30, 2.5, True, ErrorCell("holds the error #REF!")])
    )
    assert sheet.merges == {3: [Merge(range(3, 4), range(1, 3), "Mai 2027 – früh")]}
    assert (sheet.hidden, sheet.struck) == ({4}, {5: [0, 2]})


@pytest.mark.parametrize("called", [".xlsx", ".xls", ".ods"])
@pytest.mark.parametrize("real", [".xlsx", ".xls", ".ods"])
def test_a_workbook_is_read_by_what_it_is(tmp_path, real, called):
    path = tmp_path / f"event{real}"
    if real == ".xls":
        saved(path, event_as_xls())
    else:
        books.write(EVENT, path)
    assert read_instance(path.rename(path.with_suffix(called))) == EVENT


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("\n<html><table></table></html>", "is a web page or XML, not a workbook; open it"),
        ("id\tcapacity".encode("utf-16"), "is text, not a workbook; open it"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "is not a workbook, or is damaged"),
        (b"PK\x03\x04 cut short", "is not a workbook, or is damaged"),
        ({"word/document.xml": "<a/>"}, "is not a workbook, or is damaged"),
        ({"xl/workbook.bin": ""}, "is a binary workbook (.xlsb)"),
        ({"content.xml": "?", "META-INF/manifest.xml": "<manifest:encryption-data/>"}, "has a password"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_what_is_no_workbook_is_named(tmp_path, content, message):
    [mistake] = mistakes((zipped if isinstance(content, dict) else saved)(tmp_path / "e.xls", content))
    assert mistake.startswith(message)


def directory_entry(data):
    return data.rindex("Workbook".encode("utf-16-le"))


def test_a_password_is_named_in_both_of_excels_formats(tmp_path):
    old, new = bytearray(event_as_xls()), bytearray(event_as_xls())
    struct.pack_into("<H", old, 512 + 20, 0x2F)  # the second record becomes FILEPASS
    struct.pack_into("<64sH", new, directory_entry(new), "EncryptedPackage".encode("utf-16-le"), 34)
    for name, data in (("e.xls", old), ("e.xlsx", new)):
        assert mistakes(saved(tmp_path / name, data)) == ["has a password; open it and save it without one"]


def test_an_xls_file_whose_sectors_form_a_ring_is_refused(tmp_path):
    data = bytearray(event_as_xls())
    entry, table = directory_entry(data), 512 * (struct.unpack_from("<i", data, 76)[0] + 1)
    struct.pack_into("<ii", data, 60, 1, 1)  # sector 1 is the table of short sectors
    struct.pack_into("<ii", data, table, -2, -2)
    struct.pack_into("<i", data, 1024, 0)  # in which the first follows itself
    struct.pack_into("<ii", data, entry - 128 + 116, 0, 512)
    struct.pack_into("<ii", data, entry + 116, 0, 100)
    assert mistakes(saved(tmp_path / "e.xls", data)) == ["is not a workbook, or is damaged"]


@pytest.mark.slow
def test_an_xls_file_has_the_limit_on_cells(tmp_path):
    book = xlwt.Workbook()
    tab = book.add_sheet("Rooms")
    for row in range(8_000):
        tab.write(row, 255, 1)
    [mistake] = mistakes(saved(tmp_path / "e.xls", xls_bytes(book)))
    assert mistake == "sheet Rooms: has more cells than the limit of 2,000,000"


def test_a_damaged_xls_file_is_read_or_refused_and_prints_nothing(tmp_path, capfd):
    whole, chance, refused = event_as_xls(), random.Random(1), 0
    for _ in range(60):
        data = bytearray(whole)
        for _ in range(4):
            data[chance.randrange(len(data))] = chance.randrange(256)
        try:
            first_sheet(saved(tmp_path / "e.xls", data))
        except InputError:
            refused += 1
    assert 0 < refused < 60
    assert capfd.readouterr() == ("", "")
