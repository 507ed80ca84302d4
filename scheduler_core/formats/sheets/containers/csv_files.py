"""CSV as spreadsheets of any locale save it, and as Excel opens it."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from datetime import datetime
from itertools import islice

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.sheets.cells import Cell, CellBudget, Sheet, heading
from scheduler_core.model.limits import MOST_SHEET_CELLS

_DELIMITERS = ",;\t|"
_LINES_SAMPLED = 40
# Spreadsheets run a cell that begins like a formula, unless an apostrophe stands before it.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_GUARDED = re.compile(r"'+[=+\-@\t\r]")


def parse_csv(text: str, sheet: Sheet, headers: Iterable[str], budget: CellBudget) -> Sheet:
    """Fill a sheet from CSV text, whose delimiter is the one that makes most of the `headers` appear."""
    declared = re.match(r'"?sep=(.)"?[^\w\n]*\n', text)
    known = set(headers)
    sheet.delimiter = (
        declared[1] if declared else max(_DELIMITERS, key=lambda mark: _score(text, mark, known))
    )
    if text.count(sheet.delimiter) + text.count("\n") > MOST_SHEET_CELLS:
        budget.spend(MOST_SHEET_CELLS + 1, sheet)
    body = io.StringIO(text[declared.end() :] if declared else text)
    rows = _reader(_without_padding(body, sheet.delimiter), sheet.delimiter, strict=True)
    number = 0
    try:
        for number, cells in enumerate(rows, 1):
            budget.add(sheet, number, (cell[1:] if _GUARDED.match(cell) else cell for cell in cells))
    except csv.Error as error:
        if "limit" in str(error):
            cause = "a cell is too long, or its quotation marks are not closed"
        else:
            cause = "a cell that begins with a quotation mark does not end with one"
        raise InputError([Mistake(cause, place=sheet.place(number + 1))]) from None
    return sheet


def _reader(lines: Iterable[str], delimiter: str, *, strict: bool) -> Iterable[list[str]]:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=strict)


def _without_padding(lines: Iterable[str], delimiter: str) -> Iterable[str]:
    """Spaces after a closing quotation mark, which a strict reader would refuse."""
    padding = re.compile(rf'(?<=[^"]") +(?={re.escape(delimiter)}|$)')
    return (padding.sub("", line) if '" ' in line else line for line in lines)


def _score(text: str, delimiter: str, headers: set[str]) -> tuple[bool, int, int]:
    """A form's headers are seldom known; but all its rows are equally long."""
    rows = list(islice(_reader(io.StringIO(text[:50_000]), delimiter, strict=False), _LINES_SAMPLED))
    known, width = max(((sum(heading(c) in headers for c in row), len(row)) for row in rows), default=(0, 0))
    widths = [len(row) for row in rows[: -1 if len(text) > 50_000 else None] if row]
    return len(widths) > 1 and min(widths) == max(widths) > 1, known, width


def csv_line(cells: Sequence[Cell]) -> bytes:
    """One row of a CSV file, in which no text acts as a formula."""
    line = io.StringIO()
    csv.writer(line).writerow(map(_written, cells))
    return line.getvalue().encode()


def csv_bytes(rows: Iterable[Sequence[Cell]]) -> bytes:
    """A CSV file in UTF-8, with the byte-order mark without which Excel takes it for a code page."""
    return "\ufeff".encode() + b"".join(map(csv_line, rows))


def _written(cell: Cell) -> object:
    if isinstance(cell, datetime):
        return cell.isoformat(" ", "minutes")
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell
