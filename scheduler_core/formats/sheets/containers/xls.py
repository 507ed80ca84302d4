"""Excel's workbooks from before 2007, which some web sites still export."""

import io
from collections.abc import Callable
from typing import Any

from scheduler_core.errors import InputError
from scheduler_core.formats.sheets.cells import Cell, CellBudget, ErrorCell, Sheet
from scheduler_core.formats.sheets.containers.archive import HAS_PASSWORD, refusing_damage
from scheduler_core.formats.sheets.containers.xlsx import as_shown


def read_xls(data: bytes, wanted: Callable[[str], bool]) -> list[Sheet]:
    """Every sheet of an .xls workbook, but with rows only in those whose names are `wanted`."""
    sheets, budget = [], CellBudget()
    with refusing_damage(), _opened(data) as book:
        for index, name in enumerate(book.sheet_names()):
            sheets.append(sheet := Sheet(name, f"sheet {name.strip()}"))
            if wanted(name):
                _fill(sheet, book.sheet_by_index(index), budget)
                book.unload_sheet(index)
    return sheets


class _SectorChain(dict[int, int]):
    """Gives each link once, since xlrd would follow a damaged chain round and round."""

    def __getitem__(self, sector: int) -> int:
        return self.pop(sector)


def _opened(data: bytes) -> Any:
    import xlrd
    from xlrd.biffh import XLRDError
    from xlrd.compdoc import CompDoc

    log = io.StringIO()  # else it prints its remarks among the results
    container: Any = CompDoc(data, logfile=log)
    if any(entry.name == "EncryptedPackage" for entry in container.dirlist):
        raise InputError(HAS_PASSWORD)
    container.SSAT = _SectorChain(enumerate(container.SSAT))
    stream = container.get_named_stream("Workbook") or container.get_named_stream("Book")
    try:
        return xlrd.open_workbook_xls(
            file_contents=stream, logfile=log, formatting_info=True, on_demand=True, ragged_rows=True
        )
    except XLRDError as error:
        if "encrypted" in str(error):  # it has one class for all its errors
            raise InputError(HAS_PASSWORD) from None
        raise


def _fill(sheet: Sheet, tab: Any, budget: CellBudget) -> None:
    book = tab.book
    for index in range(tab.nrows):
        row = tab.row(index)
        if row:
            budget.add(sheet, index + 1, (_cell(cell, book) for cell in row))
        for column, cell in enumerate(row):
            if cell.value != "":
                runs = tab.rich_text_runlist_map.get((index, column), ())
                fonts = [book.xf_list[cell.xf_index].font_index, *(font for _, font in runs)]
                if any(book.font_list[font].struck_out for font in fonts):
                    sheet.struck.setdefault(index + 1, []).append(column)
    sheet.hidden.update(index + 1 for index, row in tab.rowinfo_map.items() if row.hidden)
    for top, bottom, left, right in tab.merged_cells:
        budget.merge(sheet, range(top + 1, bottom + 1), range(left, right))


def _cell(cell: Any, book: Any) -> Cell:
    import xlrd

    if cell.ctype == xlrd.XL_CELL_ERROR:
        return ErrorCell(f"holds the error {xlrd.error_text_from_code.get(cell.value, '#N/A')}")
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if isinstance(cell.value, str):
        return cell.value
    style = book.format_map[book.xf_list[cell.xf_index].format_key].format_str or ""
    if cell.ctype == xlrd.XL_CELL_DATE:
        return _moment(cell.value, style, book.datemode)
    return as_shown(int(cell.value) if cell.value.is_integer() else cell.value, style)


def _moment(days: float, style: str, is_from_1904: bool) -> Cell:
    """A date, a time or a length, just as an .xlsx workbook would give it."""
    from openpyxl.styles.numbers import is_timedelta_format
    from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

    epoch = MAC_EPOCH if is_from_1904 else WINDOWS_EPOCH
    try:
        moment: Cell = from_excel(days, epoch, timedelta=is_timedelta_format(style))
    except (OverflowError, ValueError):
        return ErrorCell("holds the error #VALUE!")
    return moment
