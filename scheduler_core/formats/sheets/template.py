"""What `seminarq template` writes: an example to type over, and a guide to the rules."""

from dataclasses import replace
from pathlib import Path

from scheduler_core.formats.document import INSTANCE_VERSION
from scheduler_core.formats.instance_files import SPREADSHEETS, write_instance
from scheduler_core.formats.sheets.books import write_sheets
from scheduler_core.formats.sheets.cells import Cell, OutputSheet, Sheet
from scheduler_core.formats.sheets.columns import COLUMNS, spoken
from scheduler_core.formats.sheets.reading import instance_from
from scheduler_core.formats.sheets.template_events import EVENTS, Table
from scheduler_core.formats.sheets.writing import settings_sheet, sheet_of
from scheduler_core.model.entities import Rule
from scheduler_core.model.rules import RULE_KINDS

KINDS = tuple(EVENTS)

_FILLING_IN = {
    None: None,
    "limit": "The number, here 2, goes under limit.",
    "minutes": "Under minutes, a pause to keep between them.",
}
_LIMIT_WORDS = {
    "min_days": "all is every day.",
    "max_per_day": "even is the listed lectures' share of a day.",
}


def write_template(path: Path, kind: str = "school") -> None:
    """Write the example for one of KINDS, in the format that the path names."""
    sheets = template_sheets(kind)
    if path.suffix.lower() in SPREADSHEETS or path.is_dir():
        write_sheets(sheets, path)
        return
    write_instance(instance_from([_as_read(sheet) for sheet in sheets], "sheet"), path)


def _as_read(sheet: OutputSheet) -> Sheet:
    rows: list[list[Cell]] = [list(sheet.header), *map(list, sheet.rows)]
    return Sheet(sheet.name, sheet.name, list(enumerate(rows, 1)))


def template_sheets(kind: str) -> list[OutputSheet]:
    """The sheets of one of KINDS."""
    tables, settings = EVENTS[kind]
    sheets = [_sheet(name, tables.get(name, [()])) for name in COLUMNS if name != "settings"]
    return [*sheets, settings_sheet(settings, INSTANCE_VERSION), _rule_guide()]


def _sheet(kind: str, table: Table) -> OutputSheet:
    """The columns that this kind of event needs come first, and the others follow, empty."""
    leading = [str(name) for name in table[0]]
    blank = sheet_of(kind, [])
    hints = {"notes": "For you; it is not read.", **dict(zip(blank.header, blank.hints, strict=True))}
    header = [*leading, *(name for name in blank.header if name not in leading)]
    rows = [[*row, *[None] * (len(header) - len(row))] for row in table[1:]]
    return replace(blank, header=header, rows=rows, hints=[hints[name] for name in header])


def _rule_guide() -> OutputSheet:
    """A sheet that is never read: each rule, what it asks, and what to fill in for it."""
    rows = []
    for name, kind in RULE_KINDS.items():
        example = Rule(name, limit=2)
        asks = f"The lectures must {kind.asks(example)}."
        more = "List them under lectures." if kind.sequence else _FILLING_IN[kind.takes]
        more = " ".join(filter(None, (more, _LIMIT_WORDS.get(name)))) or None
        rows.append([spoken(name), asks, kind.breach, more])
    return OutputSheet(
        "Rule guide", ["rule", "what it asks", "a wish costs its weight for each", "to fill in"], rows
    )
