"""A small event, and ways to save it as other programs would."""

import copy
import csv
import io
import zipfile

import openpyxl
import pytest

from scheduler_core import InputError, Placement, Result, from_dict, read_instance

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


def document(**changes):
    return copy.deepcopy(DOCUMENT) | changes


def sheets(**changes):
    """A sheet given as None is left out."""
    return {name: rows for name, rows in (copy.deepcopy(SHEETS) | changes).items() if rows is not None}


def saved(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def as_folder(parent, tables, encoding="utf-8", **dialect):
    (folder := parent / "event").mkdir(exist_ok=True)
    for name, rows in tables.items():
        csv.writer(text := io.StringIO(), **dialect).writerows(rows)
        saved(folder / f"{name}.csv", text.getvalue().encode(encoding))
    return folder


def as_xlsx(parent, tables):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in tables.items():
        tab = book.create_sheet(name.title() if name.islower() else name)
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
