import json
import re
import subprocess
import sys

import pytest

from scheduler_core.model import limits
from tests.formats.samples import SHEETS, as_folder, document, mistakes, saved, zipped
from tests.support.commands import ROOT, environment

# The caps are set after the imports, whose appetite differs between machines.
CAPPED = """
import resource, sys, psutil, openpyxl, yaml
from scheduler_core import InputError, read_instance
import scheduler_core.formats.sheets.books
most = psutil.Process().memory_info().vms + 400 * 2**20
resource.setrlimit(resource.RLIMIT_AS, (most, most))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
for path in sys.argv[1:]:
    try:
        print(read_instance(path))
    except InputError as error:
        print(error.mistakes[0])
"""
ROW = '<table:table-row table:number-rows-repeated="1000000">{}</table:table-row>'
CELL = '<table:table-cell table:number-columns-repeated="1000"><text:p>x</text:p></table:table-cell>'
ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(12))
CTT = "Courses: 1\nRooms: 0\nDays: 1\nPeriods_per_day: 1\nCurricula: 0\nConstraints: 0\n"
CTT += "COURSES:\nc t 999999999 1 1"
LONG_EVENT = "<event><start>10:00</start><end>2999-01-01T10:00</end></event>"
CALENDAR = "BEGIN:VCALENDAR\n"


def hollow(path, size):
    with path.open("wb") as file:
        file.truncate(size)
    return path


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces a cap on address space")
def test_input_past_a_limit_is_refused_by_name_under_caps_on_memory_and_work(tmp_path):
    saved((folder := as_folder(tmp_path, SHEETS)) / "rooms.csv", "id\n" + "," * 3_000_000)
    texts = {
        "deep.json": ("[" * 1_000_000, "32 levels"),
        "deep.yaml": ("[" * 100_000, "32 levels"),
        "deep.xml": ("<a>" * 100_000, "32 levels"),
        "many.json": ("[" + "[]," * 9_000_000, "25,000,000"),
        "many.xml": ("<a>" + "<b/>" * 1_000_001, "1,000,000"),
        "aliases.yaml": (ALIASES, "2,000,000"),
        "lectures.ctt": (CTT, "30,000"),
        "long.xml": (f'<schedule><day date="2027-03-01">{LONG_EVENT}</day></schedule>', "1,000,000"),
        "deep.ics": (CALENDAR + "BEGIN:VEVENT\n" * 100_000, "32 levels"),
        "lines.ics": (CALENDAR + "X:\n" * 500_000, "500,000"),
        "events.ics": (CALENDAR + "BEGIN:VEVENT\nEND:VEVENT\n" * 30_001 + "END:VCALENDAR", "30,000"),
        "sessions.json": (json.dumps({"sessions": [{"startsAt": "x"}] * 30_001}), "30,000"),
    }
    repeats = f'<table:table table:name="Rooms">{ROW.format(CELL)}</table:table>'
    expected = {
        **{saved(tmp_path / name, text): limit for name, (text, limit) in texts.items()},
        **{hollow(tmp_path / f"big.{end}", 2**32): "128 MB" for end in ("json", "jsonl", "msgpack", "xlsx")},
        **{hollow(tmp_path / f"big.{end}", 2**32): "32 MB" for end in ("yaml", "ctt", "ics")},
        hollow(tmp_path / "big.xml", 2**32): "64 MB",
        zipped(tmp_path / "packed.xlsx", {f"{n}.xml": bytes(2**20) for n in range(201)}): "200 MB",
        zipped(tmp_path / "cells.xlsx", {"sheet.xml": "<c/>" * 6_000_001}): "2,000,000",
        zipped(tmp_path / "repeats.ods", {"content.xml": repeats}): "2,000,000",
        folder: "2,000,000",
    }
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *expected],
        capture_output=True,
        text=True,
        env=environment(),
        check=False,
    )
    said = dict(zip(expected, done.stdout.splitlines(), strict=False))
    assert len(said) == len(expected), done.stderr
    assert {
        path.name: said[path] for path, limit in expected.items() if f"limit of {limit}" not in said[path]
    } == {}


def items(count):
    return [{"id": str(n)} for n in range(count)]


@pytest.mark.parametrize(
    ("sizes", "message"),
    [
        ({"rooms": 2_001}, "rooms: 2,001 rooms are more than the limit of 2,000"),
        (
            {"slots": 5_000, "lectures": 4_001},
            "4,001 lectures × 5,000 slots are more than the limit of 20,000,000",
        ),
        (
            {"lecturers": 2_000, "lectures": 2_000},
            "lectures: 4,000,000 pairs of a lecture and a possible lecturer",
        ),
    ],
)
def test_too_large_an_instance_is_refused_with_its_size(tmp_path, sizes, message):
    lists = {kind: items(sizes.get(kind, 1)) for kind in limits.MOST_ITEMS}
    [mistake] = mistakes(saved(tmp_path / "e.json", json.dumps(lists)))
    assert mistake.startswith(message)


def test_too_long_a_text_is_refused(tmp_path):
    assert mistakes(saved(tmp_path / "e.json", json.dumps(document(name="x" * 1001)))) == [
        "name: has 1,001 characters, more than the limit of 1,000"
    ]


def test_the_manual_states_every_limit():
    table = (ROOT / "docs/formats.md").read_text().partition("## Limits")[2]
    values = {name: value for name, value in vars(limits).items() if name.isupper()}
    values |= values.pop("MOST_ITEMS")
    written = [
        f"{value // 2**20} MB"
        if name.endswith("BYTES")
        else f"{value:g}"
        if type(value) is float
        else f"{value:,}"
        for name, value in values.items()
    ]
    assert sorted(re.findall(r"\| (\d[^|]*) \|$", table, re.MULTILINE)) == sorted(written)
