"""The small example that `seminarq template` fills in, typed as an organiser would type it."""

from datetime import datetime, timedelta
from pathlib import Path

from scheduler_core.formats.document import INSTANCE_VERSION
from scheduler_core.formats.instance_files import SPREADSHEETS, write_instance
from scheduler_core.formats.sheets.books import write_sheets
from scheduler_core.formats.sheets.cells import Cell, OutputSheet, Sheet
from scheduler_core.formats.sheets.columns import spoken
from scheduler_core.formats.sheets.reading import instance_from
from scheduler_core.formats.sheets.writing import settings_sheet, sheet_of
from scheduler_core.model.entities import Rule
from scheduler_core.model.rules import RULE_KINDS

_FILLING_IN = {
    None: None,
    "limit": "The number, here 2, goes under limit.",
    "minutes": "Under minutes, a pause to keep between them.",
}


def write_template(path: Path) -> None:
    """Write the example in the format that the path names."""
    sheets = template_sheets()
    if path.suffix.lower() in SPREADSHEETS or path.is_dir():
        write_sheets(sheets, path)
        return
    write_instance(instance_from([_as_read(sheet) for sheet in sheets], "sheet"), path)


def _as_read(sheet: OutputSheet) -> Sheet:
    rows: list[list[Cell]] = [list(sheet.header), *map(list, sheet.rows)]
    return Sheet(sheet.name, sheet.name, list(enumerate(rows, 1)))


def template_sheets() -> list[OutputSheet]:
    """The example's sheets."""
    starts = {
        f"{day}-{number}": datetime(2027, 3, date, hour)
        for day, date in (("mon", 1), ("tue", 2))
        for number, hour in enumerate((9, 10, 11, 14), 1)
    }
    rows: dict[str, list[dict[str, Cell]]] = {
        "slots": [
            {"id": name, "start": start, "end": start + timedelta(hours=1)} for name, start in starts.items()
        ],
        "rooms": [
            {
                "id": "Main hall",
                "capacity": 120,
                "features": "projector; microphone",
                "unavailable": "Tue afternoon",
            },
            {"id": "Seminar room", "capacity": 40, "features": "projector"},
            {"id": "Lab", "capacity": 24, "features": "computers", "available": "Tue"},
        ],
        "lecturers": [
            {"id": "Ada", "max_lectures": 3},
            {"id": "Bo", "max_lectures": 3, "unavailable": "Mon morning"},
            {"id": "Chen", "available": "mon-1..mon-3; tue-3"},
        ],
        "lectures": [
            {
                "id": "welcome",
                "title": "Welcome",
                "lecturers": "Ada",
                "audience": 100,
                "slots": "mon-1",
                "rooms": "Main hall",
            },
            {
                "id": "flows",
                "title": "Network flows",
                "lecturers": "Ada; Chen",
                "audience": 80,
                "needs": "projector",
                "track": "theory",
            },
            {
                "id": "matching",
                "title": "Matchings",
                "lecturers": "Bo; Chen",
                "audience": 35,
                "track": "theory",
            },
            {
                "id": "duality",
                "title": "Duality",
                "lecturers": "Chen",
                "audience": 30,
                "track": "theory",
                "unavailable": "mon-1",
                "after": "flows",
            },
            {
                "id": "workshop",
                "title": "Modelling workshop",
                "lecturers": "Bo",
                "audience": 20,
                "needs": "computers",
                "length": 2,
            },
            {
                "id": "panel",
                "title": "Closing panel",
                "lecturers": "Ada",
                "co_lecturers": "Bo; Chen",
                "audience": 60,
                "slots": "Tue",
            },
        ],
        # About "each", so that they still fit when the lectures above are typed over.
        "rules": [
            {"rule": "same room", "each": "track", "weight": 3},
            {"rule": "no gaps", "each": "lecturer", "weight": 1},
        ],
        "costs": [
            {"lecturer": "Ada", "slot": "Mon afternoon", "cost": 2},
            {"room": "Main hall", "lecture": "duality", "cost": 1},
        ],
    }
    settings: dict[str, Cell] = {
        "name": "Spring school",
        "timezone": "Europe/Berlin",
        "max_parallel": 2,
        "mismatch_cost": 5,
    }
    sheets = [sheet_of(kind, items) for kind, items in rows.items()]
    return [*sheets, settings_sheet(settings, INSTANCE_VERSION), _rule_guide()]


def _rule_guide() -> OutputSheet:
    """A sheet that is never read: each rule, what it asks, and what to fill in for it."""
    rows = []
    for name, kind in RULE_KINDS.items():
        example = Rule(name, limit=2)
        asks = f"The lectures must {kind.asks(example)}."
        more = "List them under lectures." if kind.sequence else _FILLING_IN[kind.takes]
        rows.append([spoken(name), asks, kind.breach, more])
    return OutputSheet(
        "Rule guide", ["rule", "what it asks", "a wish costs its weight for each", "to fill in"], rows
    )
