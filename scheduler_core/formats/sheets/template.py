"""What `seminarq template` writes: an example to type over, and a guide to the rules."""

from dataclasses import replace
from pathlib import Path

from scheduler_core.formats.document import INSTANCE_VERSION
from scheduler_core.formats.instance_files import write_instance
from scheduler_core.formats.notes import gathered
from scheduler_core.formats.options import Reading
from scheduler_core.formats.registry import ODS, XLSX, format_of
from scheduler_core.formats.sheets.books import write_sheets
from scheduler_core.formats.sheets.cells import Cell, OutputSheet, Sheet
from scheduler_core.formats.sheets.columns import COLUMNS, RULE_GUIDE, spoken
from scheduler_core.formats.sheets.infer.meanings import Meanings
from scheduler_core.formats.sheets.outcome import outcome_of
from scheduler_core.formats.sheets.template_events import EVENTS, Table
from scheduler_core.formats.sheets.writing import settings_sheet, sheet_of
from scheduler_core.model.entities import Rule
from scheduler_core.model.rules import RULE_KINDS

KINDS = tuple(EVENTS)

_FILLING_IN = {
    "apart": "Under minutes, a pause to keep between them.",
    "order": "List them under lectures.",
    "in_a_row": "List them under lectures.",
    "same_room": "With block under per: no hopping between rooms, and no track parallel to itself.",
    "max_days": "The number, here 2, goes under limit.",
    "min_days": "The number, here 2, goes under limit. all is every day.",
    "max_per_day": "The number, here 2, goes under limit. even is the listed lectures' share of a day.",
    "one_track": "Write room under each. A session is a room in one block.",
    "avoid": "Fill in slots, rooms or both.",
    "tracks_apart": "List them under tracks.",
    "position": "List them under lectures. The first one's number goes under at.",
    "decent_hours": "Fill in hours and timezone.",
}
_EXAMPLE = Rule("", lectures=("a", "b"), limit=2, rooms=("A",), hours="08:00-21:00", timezone="Asia/Tokyo")


def write_template(path: Path, kind: str = "school") -> None:
    """Write the example for one of KINDS, in the format that the path names."""
    sheets = template_sheets(kind)
    if format_of(path) in (XLSX, ODS) or not path.suffix or path.is_dir():
        write_sheets(sheets, path)
        return
    with gathered():  # its user has given us nothing to read
        instance = outcome_of([_as_read(sheet) for sheet in sheets], "sheet", Meanings(), Reading()).told()
    write_instance(instance, path)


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
    rows = [
        [spoken(name), f"The lectures must {kind.asks(_EXAMPLE)}.", kind.breach, _FILLING_IN.get(name)]
        for name, kind in RULE_KINDS.items()
    ]
    return OutputSheet(
        RULE_GUIDE, ["rule", "what it asks", "a wish costs its weight for each", "to fill in"], rows
    )
