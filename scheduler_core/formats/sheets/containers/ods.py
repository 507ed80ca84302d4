"""OpenDocument spreadsheets.

Read as a stream: LibreOffice ends a sheet with one cell repeated a million times, which readers that build
the whole table pay for in full.
"""

import io
import re
import zipfile
from bisect import bisect_right
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from xml.sax.saxutils import escape, quoteattr

from scheduler_core.errors import InputError
from scheduler_core.formats.sheets.cells import Cell, CellBudget, ErrorCell, OutputSheet, Sheet
from scheduler_core.formats.sheets.containers.archive import UNCOMPUTED, pieces, workbook_archive
from scheduler_core.formats.xml_text import Parser
from scheduler_core.model.limits import MOST_SHEET_CELLS

_CELLS = ("table-cell", "covered-table-cell")
_SKIPPED = ("draw:", "dr3d:", "office:annotation", "table:shapes", "table:tracked-changes")
"""Drawings and comments, whose text is not that of the cell to which they are tied."""
_PARAGRAPHS = ("p", "h")
_SPACES = {"s": " ", "tab": "\t", "line-break": "\n"}
_VALUES = {f"office:{kind}value" for kind in ("", "string-", "date-", "time-", "boolean-")}
_LINE_THROUGH = ("style:text-line-through-style", "style:text-line-through-type")
_MIME = "application/vnd.oasis.opendocument.spreadsheet"


class _ContentHandler:
    def __init__(self, wanted: Callable[[str], bool]) -> None:
        self.sheets: list[Sheet] = []
        self._wanted, self._budget = wanted, CellBudget()
        self._skipping = self._number = self._blanks = self._rows = self._elements = 0
        self._row: list[Cell] = []
        self._attributes: dict[str, str] = {}
        self._paragraphs: list[list[str]] = []
        self._in_paragraph = self._is_hidden = self._is_struck = False
        self._style = self._row_style = ""
        self._striking: dict[str, bool] = {}
        """By style, whether it strikes text out."""
        self._column_ends: list[int] = []
        self._column_styles: list[str] = []
        self._struck: list[int] = []
        self._merged: list[tuple[range, range]] = []

    def start(self, qualified: str, attributes: dict[str, str]) -> None:
        tag = qualified.rpartition(":")[2]
        self._elements += 1
        if self._elements > 3 * MOST_SHEET_CELLS:
            raise InputError(f"has more cells than the limit of {MOST_SHEET_CELLS:,}")
        if self._skipping or qualified.startswith(_SKIPPED):
            self._skipping += 1
        elif tag == "table":
            name = attributes.get("table:name", "")
            self.sheets.append(Sheet(name, f"sheet {name.strip()}"))
            self._number, self._skipping = 0, int(not self._wanted(name))
            self._column_ends, self._column_styles, self._merged = [0], [""], []
        elif tag == "table-row":
            self._row, self._blanks, self._rows = [], 0, int(attributes.get("table:number-rows-repeated", 1))
            self._is_hidden = attributes.get("table:visibility", "visible") != "visible"
            self._row_style, self._struck = attributes.get("table:default-cell-style-name", ""), []
        elif tag in _CELLS:
            self._attributes, self._paragraphs, self._is_struck = attributes, [], False
        elif tag in _PARAGRAPHS:
            self._paragraphs.append([])
            self._in_paragraph = True
        elif tag in _SPACES:
            self.text(_SPACES[tag] * min(int(attributes.get("text:c", 1)), 20))
        else:
            self._start_styling(tag, attributes)

    def _start_styling(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "style":
            self._style = attributes.get("style:name", "")
            self._striking[self._style] = self._strikes(attributes.get("style:parent-style-name", ""))
        elif tag == "text-properties" and self._style:
            lines = [attributes[name] for name in _LINE_THROUGH if name in attributes]
            if lines:
                self._striking[self._style] = "none" not in lines
        elif tag == "span":
            self._is_struck |= self._strikes(attributes.get("text:style-name", ""))
        elif tag == "table-column":
            times = int(attributes.get("table:number-columns-repeated", 1))
            self._column_ends.append(self._column_ends[-1] + times)
            self._column_styles.append(attributes.get("table:default-cell-style-name", ""))

    def _strikes(self, style: str) -> bool:
        return self._striking.get(style, False)

    def text(self, text: str) -> None:
        if self._in_paragraph and not self._skipping:
            self._paragraphs[-1].append(text)

    def end(self, tag: str) -> None:
        if self._skipping:
            self._skipping -= 1
        elif tag in _PARAGRAPHS:
            self._in_paragraph = False
        elif tag in _CELLS:
            self._end_cell(max(int(self._attributes.get("table:number-columns-repeated", 1)), 1))
        elif tag == "table-row":
            if self._row and len(self._row) * self._rows > MOST_SHEET_CELLS:
                self._budget.spend(MOST_SHEET_CELLS + 1, self.sheets[-1])
            for repeat in range(self._rows if self._row else 0):
                self._budget.add(self.sheets[-1], self._number + 1 + repeat, self._row)
                if self._is_hidden:
                    self.sheets[-1].hidden.add(self._number + 1 + repeat)
                if self._struck:
                    self.sheets[-1].struck[self._number + 1 + repeat] = self._struck
            self._number += self._rows
        elif tag == "style":
            self._style = ""
        elif tag == "table":
            for rows, columns in self._merged:
                self._budget.merge(self.sheets[-1], rows, columns)

    def _end_cell(self, times: int) -> None:
        cell = _value(self._attributes, self._paragraphs)
        if cell is None:
            self._blanks += times
            return
        if len(self._row) + self._blanks + times > MOST_SHEET_CELLS:
            self._budget.spend(MOST_SHEET_CELLS + 1, self.sheets[-1])
        row, column = self._number + 1, len(self._row) + self._blanks
        self._row += [None] * self._blanks + [cell] * times
        self._blanks = 0
        down, across = (
            int(self._attributes.get(f"table:number-{n}-spanned", 1)) for n in ("rows", "columns")
        )
        if down * across > 1:
            self._merged.append((range(row, row + down), range(column, column + across)))
        of_column = self._column_styles[bisect_right(self._column_ends, column) % len(self._column_ends)]
        style = self._attributes.get("table:style-name") or self._row_style or of_column
        if self._is_struck or self._strikes(style):
            self._struck += range(column, column + times)


def _value(attributes: dict[str, str], paragraphs: list[list[str]]) -> Cell:
    kind, shown = attributes.get("office:value-type"), "\n".join(map("".join, paragraphs))
    if attributes.get("calcext:value-type") == "error":
        return ErrorCell(f"holds the error {shown}")
    if "table:formula" in attributes and not paragraphs and _VALUES.isdisjoint(attributes):
        return UNCOMPUTED
    if kind in ("float", "percentage", "currency"):
        number = float(attributes["office:value"])
        return shown if re.fullmatch("0[0-9]+", shown) else int(number) if number.is_integer() else number
    if kind == "boolean":  # what is shown depends on the program's language
        return attributes["office:boolean-value"] == "true"
    if kind == "date":
        return datetime.fromisoformat(attributes["office:date-value"])
    if kind == "time" and (
        parts := re.fullmatch(r"PT(\d+)H(\d+)M([\d.]+)S", attributes["office:time-value"])
    ):
        return timedelta(hours=int(parts[1]), minutes=int(parts[2]), seconds=float(parts[3]))
    return attributes.get("office:string-value") or shown or None


def read_ods(data: bytes, wanted: Callable[[str], bool]) -> list[Sheet]:
    """Every sheet of an OpenDocument workbook, but with rows only in those whose names are `wanted`."""
    reader = _ContentHandler(wanted)
    with workbook_archive(data) as archive:
        named_styles = ["styles.xml"] if "styles.xml" in archive.namelist() else []
        for part in (*named_styles, "content.xml"):
            Parser(reader.start, reader.end, reader.text, with_prefix=True).read(pieces(archive, part))
    return reader.sheets


_NAMESPACES = {
    "office": "office:1.0",
    "table": "table:1.0",
    "text": "text:1.0",
    "style": "style:1.0",
    "number": "datastyle:1.0",
    "fo": "xsl-fo-compatible:1.0",
    "manifest": "manifest:1.0",
}
_DECLARATIONS = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{end}"' for name, end in _NAMESPACES.items()
)
_TIME_PARTS = "".join(
    f'<number:{part} number:style="long"/><number:text>{after}</number:text>'
    for part, after in (("year", "-"), ("month", "-"), ("day", " "), ("hours", ":"), ("minutes", ""))
)
_STYLES = f"""<number:date-style style:name="iso">{_TIME_PARTS}</number:date-style>
<style:style style:name="time" style:family="table-cell" style:data-style-name="iso"/>
<style:style style:name="header" style:family="table-cell"><style:text-properties fo:font-weight="bold"/>
</style:style>
<style:style style:name="hint" style:family="table-cell"><style:table-cell-properties fo:wrap-option="wrap"
 style:vertical-align="top"/><style:text-properties fo:font-style="italic" fo:color="#555555"/></style:style>
<style:style style:name="wide" style:family="table-column">
<style:table-column-properties style:column-width="4.8cm"/></style:style>"""


def ods_bytes(sheets: Sequence[OutputSheet]) -> bytes:
    """An OpenDocument workbook with these sheets."""
    content = (
        f'<office:document-content {_DECLARATIONS} office:version="1.2">'
        f"<office:automatic-styles>{_STYLES}</office:automatic-styles><office:body><office:spreadsheet>"
        f"{''.join(map(_table, sheets))}</office:spreadsheet></office:body></office:document-content>"
    )
    entries = "".join(
        f'<manifest:file-entry manifest:full-path="{name}" manifest:media-type="{kind}"/>'
        for name, kind in (("/", _MIME), ("content.xml", "text/xml"))
    )
    manifest = f'<manifest:manifest {_DECLARATIONS} manifest:version="1.2">{entries}</manifest:manifest>'
    with zipfile.ZipFile(target := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("mimetype", _MIME, zipfile.ZIP_STORED)
        for name, text in (("content.xml", content), ("META-INF/manifest.xml", manifest)):
            archive.writestr(name, f'<?xml version="1.0" encoding="UTF-8"?>\n{text}')
    return target.getvalue()


def _table(sheet: OutputSheet) -> str:
    rows: list[tuple[Sequence[Cell], str]] = [(sheet.hints, "hint")] if sheet.hints else []
    rows.append((sheet.header, "header"))
    rows += [(row, "") for row in sheet.rows]
    columns = (
        f'<table:table-column table:style-name="wide" table:number-columns-repeated="{len(sheet.header)}"/>'
    )
    body = "".join(
        f"<table:table-row>{''.join(_cell(c, style) for c in row)}</table:table-row>" for row, style in rows
    )
    return f"<table:table table:name={quoteattr(sheet.name)}>{columns}{body}</table:table>"


def _cell(cell: Cell, style: str) -> str:
    if cell is None:
        return "<table:table-cell/>"
    typed = 'office:value-type="string"'
    if isinstance(cell, datetime):
        typed, style = f'office:value-type="date" office:date-value="{cell.isoformat()}"', "time"
    elif not isinstance(cell, str):
        typed = f'office:value-type="float" office:value="{cell!r}"'
    text = re.sub("(?<= ) ", "<text:s/>", escape(str(cell)))
    paragraphs = "".join(f"<text:p>{line}</text:p>" for line in text.split("\n"))
    styled = f' table:style-name="{style}"' if style else ""
    return f"<table:table-cell {typed}{styled}>{paragraphs}</table:table-cell>"
