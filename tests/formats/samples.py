"""A small event, and ways to save it as other programs would."""

import copy
import csv
import io
import zipfile

import openpyxl
import pytest

from scheduler_core import InputError, Placement, Result, check, from_dict, read_instance

SHEETS = {
    "slots": [
        ["id", "start", "end"],
        ["mon-1", "2027-03-01 09:00", "2027-03-01 10:00"],
        ["mon-2", "2027-03-01 10:00", "2027-03-01 11:00"],
        ["mon-3", "2027-03-01 14:00", "2027-03-01 15:00"],
        ["tue-1", "2027-03-02 09:00", "2027-03-02 10:00"],
        ["tue-2", "2027-03-02 10:00", "2027-03-02 11:00"],
    ],
    "rooms": [["id", "capacity", "features"], ["Hörsaal", "120", "projector; sink"], ["101", "30", ""]],
    "lecturers": [["id", "max_lectures", "unavailable"], ["Zoé", "3", ""], ["Bo", "2", "Tue"]],
    "lectures": [
        ["id", "title", "lecturers", "audience", "length"],
        ["flows", "Flüsse, Schnitte", "Zoé; Bo", "80", ""],
        ["cuts", "=1+1", "Bo", "200", ""],
        ["lab", "Café lab", "Zoé", "20", "2"],
    ],
    "costs": [["lecturer", "slot", "cost"], ["Zoé", "mon-3", "1.5"]],
    "settings": [["setting", "value"], ["name", "École"], ["timezone", "Europe/Berlin"]],
}
DOCUMENT = {
    "name": "École",
    "timezone": "Europe/Berlin",
    "slots": [
        {"id": name, "start": start.replace(" ", "T"), "end": end.replace(" ", "T")}
        for name, start, end in SHEETS["slots"][1:]
    ],
    "rooms": [
        {"id": "Hörsaal", "capacity": 120, "features": ["projector", "sink"]},
        {"id": "101", "capacity": 30},
    ],
    "lecturers": [
        {"id": "Zoé", "max_lectures": 3},
        {"id": "Bo", "max_lectures": 2, "available": ["mon-1", "mon-2", "mon-3"]},
    ],
    "lectures": [
        {"id": "flows", "title": "Flüsse, Schnitte", "lecturers": ["Zoé", "Bo"], "audience": 80},
        {"id": "cuts", "title": "=1+1", "lecturers": ["Bo"], "audience": 200},
        {"id": "lab", "title": "Café lab", "lecturers": ["Zoé"], "audience": 20, "length": 2},
    ],
    "costs": {"lecturer_slot": {"Zoé": {"mon-3": 1.5}}},
}
EVENT = from_dict(DOCUMENT)
SCHEDULE = (
    Placement("flows", "Zoé", "Hörsaal", "mon-1"),
    Placement("cuts", "Bo", "Hörsaal", "mon-2"),
    Placement("lab", "Zoé", "101", "tue-1"),
)
PLAN = Result(name="École", status="optimal", objective=1, bound=1, gap=0, schedule=SCHEDULE)

EVERY_FIELD = from_dict(
    {
        "name": "Fair",
        "timezone": "Europe/Berlin",
        "max_parallel": 4,
        "mismatch_cost": 3,
        "short_seat_cost": 0.5,
        "changeover": 5,
        "slots": [
            {
                "id": f"s{n}",
                "start": f"2027-03-01T{10 + n}:00",
                "end": f"2027-03-01T{11 + n}:00",
                "day": "Opening",
            }
            for n in range(3)
        ]
        + [{"id": "s3", "start": "2027-03-02T10:00", "end": "2027-03-02T11:00", "block": "last"}],
        "breaks": [{"title": "Lunch", "start": "2027-03-01T13:00", "end": "2027-03-01T14:00"}],
        "rooms": [
            {"id": "Hall", "capacity": 90, "features": ["sink"], "available": ["s0", "s1", "s2"]},
            {"id": "Foyer", "at_once": 3},
        ],
        "lecturers": [
            {"id": "Zoé", "max_lectures": 3, "available": ["s0", "s1", "s2"]},
            {"id": "Bo"},
            {"id": "Cy"},
        ],
        "lectures": [
            {
                "id": "key",
                "title": "Keynote",
                "lecturers": ["Zoé"],
                "minutes": 75,
                "changeover": 0,
                "track": "Main",
            },
            {
                "id": "talk",
                "audience": 50,
                "needs": ["sink"],
                "minutes": 20,
                "groups": ["Main"],
                "track": "Main",
            },
            {"id": "posters", "no_lecturer": True, "co_lecturers": ["Bo"], "length": 2, "rooms": ["Foyer"]},
            {"id": "coffee", "title": "Coffee", "no_lecturer": True, "slots": ["s0", "s1"]},
            {"id": "demo", "title": "Demo", "lecturers": ["Cy"], "groups": ["Tools"]},
            {"id": "spare", "title": "Spare talk", "lecturers": ["Cy"], "drop_cost": 7},
        ],
        "rules": [
            {"rule": "order", "lectures": ["key", "talk"]},
            {"rule": "same_room", "each": "track", "weight": 10},
            {"rule": "apart", "track": "Main", "minutes": 15},
            {"rule": "max_per_day", "lecturer": "Zoé", "limit": 1, "weight": 2.5},
            {"rule": "max_days", "group": "Tools", "limit": 1},
            {"rule": "no_gaps", "room": "Hall", "weight": 1},
            {"rule": "same_room", "lecturer": "Cy", "per": "block"},
            {"rule": "avoid", "track": "Main", "slots": ["s3"], "rooms": ["Hall"], "weight": 2},
            {"rule": "tracks_apart", "tracks": ["Main"]},
            {"rule": "position", "lectures": ["talk"], "at": 2},
            {"rule": "decent_hours", "lecturer": "Zoé", "hours": "08:00-21:00", "timezone": "Asia/Tokyo"},
        ],
    }
)
EVERY_FIELD_PLAN = (
    Placement("key", "Zoé", "Hall", "s0"),
    Placement("posters", None, "Foyer", "s0"),
    Placement("coffee", None, "Foyer", "s0"),
    Placement("demo", "Cy", "Foyer", "s1"),
    Placement("talk", "Zoé", "Foyer", "s2"),
)


def result_of(instance, schedule):
    """A result with the checker's figures."""
    verdict = check(instance, schedule)
    assert verdict.valid, verdict.violations
    figures = {"objective": verdict.cost, "dropped": verdict.dropped, "breakdown": verdict.breakdown}
    return Result(name=instance.name, status="feasible", bound=0, gap=1, schedule=schedule, **figures)


def document(**changes):
    return copy.deepcopy(DOCUMENT) | changes


def sheets(**changes):
    """A sheet given as None is left out."""
    return {name: rows for name, rows in (copy.deepcopy(SHEETS) | changes).items() if rows is not None}


def declared(**changes):
    """The same in format version 2, where no column is excused as the notes of an older workbook."""
    return sheets(settings=[*SHEETS["settings"], ["version", "2"]], **changes)


def saved(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def as_folder(parent, tables, encoding="utf-8", **dialect):
    (folder := parent / "event").mkdir(exist_ok=True)
    for name, rows in tables.items():
        csv.writer(text := io.StringIO(), **dialect).writerows(rows)
        saved(folder / f"{name}.csv", text.getvalue().encode(encoding))
    return folder


def as_xlsx(parent, tables, *, titled=True):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in tables.items():
        tab = book.create_sheet(name.title() if titled and name.islower() else name)
        for row in rows:
            tab.append([None if cell == "" else cell for cell in row])
        for cell in (cell for row in tab.iter_rows() for cell in row if cell.value == "=1+1"):
            cell.data_type = "s"
    book.save(parent / "event.xlsx")
    return parent / "event.xlsx"


def zipped(path, parts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def mistakes(path, read=read_instance):
    """Each as it is printed after the file's name, which every one must have."""
    with pytest.raises(InputError) as caught:
        read(path)
    assert caught.value.source.startswith(str(path))
    return [str(mistake) for mistake in caught.value.mistakes]


def assumptions(instance, code=None):
    return [note for note in instance.notes if note.kind == "assumption" and code in (None, note.code)]
