"""Excel workbooks."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import datetime
from functools import cache
from typing import Any

from scheduler_core.errors import InputError
from scheduler_core.formats.notes import assume
from scheduler_core.formats.sheets.cells import Cell, CellBudget, ErrorCell, OutputSheet, Sheet
from scheduler_core.formats.sheets.containers.archive import UNCOMPUTED, pieces, workbook_archive
from scheduler_core.formats.xml_text import Parser
from scheduler_core.model.limits import MOST_SHEET_CELLS

MOST_ROWS = 1_048_576
_LONGEST_CELL = 32_767
_WIDEST_COLUMN = 80
_TRUE = ("1", "true")
_ESCAPED_CONTROL = re.compile(r"_x(00[01][0-9A-Fa-f])_")
_STRICT_NAMESPACE = re.compile(rb"""(?<==["'])http://purl\.oclc\.org/ooxml/(\w+)/""")


def read_xlsx(data: bytes, wanted: Callable[[str], bool]) -> list[Sheet]:
    """Every sheet of an Excel workbook, but with rows only in those whose names are `wanted`."""
    from openpyxl.reader.excel import ExcelReader

    # Its warnings are of styles and extensions that do not matter here.
    with workbook_archive(data) as archive, warnings.catch_warnings(action="ignore"):
        _refuse_too_many_tags(archive)
        source = _transitional(archive) or io.BytesIO(data)
        reader: Any = ExcelReader(source, read_only=True, data_only=True, keep_links=False, rich_text=True)
        reader.read()
        with closing(reader.wb) as book:
            sheets = [Sheet(tab.title, f"sheet {tab.title.strip()}") for tab in book.worksheets]
            tabs = zip(book.worksheets, sheets, strict=True)
            layouts = [_Layout(tab, sheet) for tab, sheet in tabs if wanted(sheet.name)]
            # openpyxl takes this to be set where it is absent.
            if re.search(rb"""fullCalcOnLoad=["'](1|true)""", archive.read(reader.parser.workbook_part_name)):
                _doubt_zeros(layouts)
            budget = CellBudget()
            for layout in layouts:
                layout.fill(budget)
    return sheets


def _refuse_too_many_tags(archive: zipfile.ZipFile) -> None:
    """Counting tags is a hundred times quicker than parsing them."""
    parts = (piece for name in archive.namelist() if name.endswith(".xml") for piece in pieces(archive, name))
    if sum(piece.count(b"<") - piece.count(b"</") for piece in parts) > 3 * MOST_SHEET_CELLS:
        raise InputError(f"has more cells than the limit of {MOST_SHEET_CELLS:,}")


def _transitional(archive: zipfile.ZipFile) -> io.BytesIO | None:
    """A workbook in Strict Open XML, with the usual namespaces that openpyxl needs. None for any other."""
    parts = [name for name in archive.namelist() if name.endswith((".xml", ".rels"))]
    if not any(_STRICT_NAMESPACE.search(archive.read(name)) for name in parts if name.endswith(".rels")):
        return None
    with zipfile.ZipFile(target := io.BytesIO(), "w") as copy:
        for name in parts:
            usual = rb"http://schemas.openxmlformats.org/\1/2006/"
            copy.writestr(name, _STRICT_NAMESPACE.sub(usual, archive.read(name)))
    return target


class _Layout:
    """What openpyxl passes over when it streams values: formulas, merges, hidden rows, struck-out words."""

    def __init__(self, tab: Any, sheet: Sheet) -> None:
        self.sheet, self._tab = sheet, tab
        self.uncomputed: set[tuple[int, int]] = set()
        self.zeros: list[tuple[int, int]] = []
        """The formulas whose stored value is 0 or empty text."""
        self.has_other_results = False
        self._merged: list[tuple[range, range]] = []
        self._row = self._column = 0
        self._type, self._is_formula = "", False
        self._value: str | None = None
        with tab._get_source() as source:
            Parser(self._start, self._end, self._text).read(iter(lambda: source.read(2**16), b""))

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "c":
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = _column(letters) if letters else self._column + 1
            self._type, self._is_formula, self._value = attributes.get("t", "n"), False, None
        elif tag == "f":
            self._is_formula = True
        elif tag in ("v", "is"):
            self._value = ""
        elif tag == "row":
            self._row, self._column = int(float(attributes.get("r", self._row + 1))), -1
            if attributes.get("hidden") in _TRUE:
                self.sheet.hidden.add(self._row)
        elif tag == "strike" and self._type and attributes.get("val", "1") in _TRUE:
            self.sheet.struck.setdefault(self._row, []).append(self._column)
        elif tag == "mergeCell":
            self._merged.append(_extent(attributes["ref"]))

    def _text(self, text: str) -> None:
        if self._value == "":
            self._value = text.strip()

    def _end(self, tag: str) -> None:
        if tag != "c":
            return
        if self._is_formula:
            if self._value is None or not (self._value or self._type in ("str", "inlineStr")):
                self.uncomputed.add((self._row, self._column))
            elif self._value in ("", "0"):
                self.zeros.append((self._row, self._column))
            else:
                self.has_other_results = True
        self._type = ""

    def fill(self, budget: CellBudget) -> None:
        """Read the cells into the sheet."""
        self._tab.reset_dimensions()  # the size that a file declares is often wrong
        for number, row in enumerate(self._tab.iter_rows(), 1):
            if number > MOST_ROWS:
                raise InputError(f"{self.sheet.label} has more rows than a workbook can")
            if row:
                cells = (
                    UNCOMPUTED if (number, n) in self.uncomputed else _cell(c) for n, c in enumerate(row)
                )
                budget.add(self.sheet, number, cells)
            if struck := [n for n, cell in enumerate(row) if _is_struck(cell)]:
                self.sheet.struck.setdefault(number, []).extend(struck)
        for rows, columns in self._merged:
            budget.merge(self.sheet, rows, columns)


def _doubt_zeros(layouts: list[_Layout]) -> None:
    """In a workbook that asks to be computed on opening, a program that cannot compute stores 0 for all."""
    has_results = any(layout.has_other_results for layout in layouts)
    for layout in layouts:
        if not has_results:
            layout.uncomputed.update(layout.zeros)
        elif layout.zeros:
            assume(
                "formula-zero",
                "the workbook asks to be recalculated; formulas that are stored as 0 or empty are read so",
                place=layout.sheet.place(*layout.zeros[0]),
                count=len(layout.zeros),
            )


@cache
def _column(letters: str) -> int:
    return _extent(letters)[1].start


def _extent(reference: str) -> tuple[range, range]:
    """The rows and columns of a reference such as B2:B4."""
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(reference)
    return range(top or 1, (bottom or MOST_ROWS) + 1), range((left or 1) - 1, right or 1)


def _is_struck(cell: Any) -> bool:
    if cell.value is None:
        return False
    runs = cell.value if isinstance(cell.value, list) else ()
    return any(getattr(getattr(part, "font", None), "strike", False) for part in (cell, *runs))


def _cell(cell: Any) -> Cell:
    value: Cell = str(cell.value) if isinstance(cell.value, list) else cell.value  # text in several fonts
    if value is not None and cell.data_type == "e":
        return ErrorCell(f"holds the error {value}")
    if isinstance(value, str):
        return _ESCAPED_CONTROL.sub(lambda found: chr(int(found[1], 16)), value)
    return as_shown(value, cell.number_format or "") if type(value) is int else value


def as_shown(number: int | float, style: str) -> Cell:
    """The number; but text if its number format shows it as an id such as 007."""
    is_padded = isinstance(number, int) and number >= 0 and re.fullmatch("00+", style)
    return str(number).zfill(len(style)) if is_padded else number


class Book:
    """A workbook being written, in which text is always text."""

    def __init__(self, target: io.BytesIO) -> None:
        import xlsxwriter

        self.book = xlsxwriter.Workbook(target, {"in_memory": True})
        self.book.set_properties({"author": "seminarq"})
        self.header = self.style(bold=True, bg_color="#1F3A5F", font_color="#FFFFFF")
        self._text = self.style(num_format="@", valign="top")
        self._number = self.style(valign="top")
        self._time = self.style(num_format="yyyy-mm-dd hh:mm", align="left", valign="top")
        self._hint = self.style(
            italic=True, font_color="#555555", text_wrap=True, valign="top", bg_color="#F3F5F8"
        )

    def style(self, **properties: object) -> Any:
        """A cell format with these XlsxWriter properties."""
        return self.book.add_format(properties)

    def put(self, tab: Any, row: int, column: int, cell: Cell, style: Any = None) -> None:
        """Write one cell of a worksheet."""
        if isinstance(cell, str):
            if len(cell) > _LONGEST_CELL:
                raise InputError(
                    f"a cell of sheet {tab.name} would be longer than a workbook allows; use CSV or JSON"
                )
            tab.write_string(row, column, cell, style or self._text)
        elif isinstance(cell, datetime):
            tab.write_datetime(row, column, cell, style or self._time)
        elif isinstance(cell, float) and float(f"{cell:.16G}") != cell:
            # As a number it would lose a digit.
            tab.write_string(row, column, repr(cell), style or self._text)
        elif cell is not None or style:
            tab.write(row, column, cell, style or self._number)

    def merge(self, tab: Any, first: tuple[int, int], last: tuple[int, int], text: str, style: Any) -> None:
        """Write text across the cells from one row and column to another."""
        if first < last:
            tab.merge_range(*first, *last, "", style)  # it would take the text for a formula or a link
        self.put(tab, *first, text, style)

    def add(self, sheet: OutputSheet) -> Any:
        """Add a worksheet with the sheet's hints, header and rows, and return it."""
        top = int(bool(sheet.hints))
        if top + len(sheet.rows) >= MOST_ROWS:
            raise InputError(f"sheet {sheet.name} would have more rows than a workbook can; use CSV or JSON")
        tab = self.book.add_worksheet(sheet.name)
        for column, name in enumerate(sheet.header):
            widest = max([len(name), *(len(str(row[column] or "")) for row in sheet.rows[:200])])
            width = min(max(widest + 2, 24 if sheet.hints else 9), _WIDEST_COLUMN)
            textual = sheet.hints and all(isinstance(row[column], str | None) for row in sheet.rows)
            # Columns of text are marked so, or Excel would turn a typed 1-3 into a date.
            tab.set_column(column, column, width, self._text if textual else None)
            self.put(tab, top, column, name, self.header)
        for column, hint in enumerate(sheet.hints):
            self.put(tab, 0, column, hint, self._hint)
            tab.set_row(0, 15 * (max(map(len, sheet.hints)) // 22 + 1))
        for number, row in enumerate(sheet.rows, top + 1):
            for column, cell in enumerate(row):
                self.put(tab, number, column, cell)
        for name, choices in sheet.choices.items():
            column = sheet.header.index(name)
            # Other spellings are read too, so the list only offers.
            offer = {"validate": "list", "source": list(choices), "show_error": False}
            tab.data_validation(top + 1, column, MOST_ROWS - 1, column, offer)
        tab.freeze_panes(top + 1, 0)
        return tab


@contextmanager
def new_book(target: io.BytesIO) -> Iterator[Book]:
    """A workbook that is saved into `target` when the block ends."""
    book = Book(target)
    yield book
    book.book.close()


def xlsx_bytes(sheets: Sequence[OutputSheet]) -> bytes:
    """An Excel workbook with these sheets."""
    with new_book(target := io.BytesIO()) as book:
        for sheet in sheets:
            book.add(sheet)
    return target.getvalue()
