"""Odd text stops no writer, and a file that cannot be written costs no other."""

import json

import pytest
from icalendar import Calendar

from producer.cli.terminal import Exit
from scheduler_core import from_dict
from scheduler_core.formats import calendar_files
from scheduler_core.formats.result_files import EXTENSIONS
from tests.formats.samples import saved
from tests.support.commands import seminarq


def document(name, text="x"):
    slot = {"id": "s", "start": "2027-03-01T09:00", "end": "2027-03-01T10:00"}
    lecture = {"id": "l", "title": text, "track": text}
    lists = {"slots": [slot], "rooms": [{"id": "r"}], "lecturers": [{"id": "p"}], "lectures": [lecture]}
    return {"name": name, "timezone": "Europe/Berlin", **lists}


@pytest.mark.parametrize("line_break", ["\n", "\r\n", "\r"])
def test_a_line_break_in_a_name_stops_no_writer(tmp_path, line_break):
    text = f"Spring school{line_break}2027"
    source = saved(tmp_path / "event.json", json.dumps(document(text, text)))
    outs = [tmp_path / f"out{ending}" for ending in EXTENSIONS if ending != ".sol"]
    seminarq("solve", source, *(f"--out={out}" for out in outs))
    assert all(out.stat().st_size for out in outs)
    calendar = Calendar.from_ical((tmp_path / "out.ics").read_bytes())
    assert calendar["x-wr-calname"].split() == ["Spring", "school", "2027"]
    assert [event["summary"].split() for event in calendar.events] == [["Spring", "school", "2027"]]


def test_the_other_files_are_written(served, served_url, tmp_path, monkeypatch):
    def write(revision, write=calendar_files.write):
        assert revision.agenda.name != "b", "a library's own error"
        return write(revision)

    monkeypatch.setattr(calendar_files, "write", write)
    monkeypatch.setattr("tests.support.commands.ALWAYS_A_PROCESS", False)
    (tmp_path / "a.ics").mkdir()
    batch = served.submit([from_dict(document(name)) for name in "abc"])
    arguments = ["results", batch.id, "--wait", "--out", tmp_path, "--format", "ics,json"]
    done = seminarq(*arguments, expect=Exit.BAD_INPUT, SEMINARQ_REDIS_URL=served_url)
    written = {path.name for path in tmp_path.iterdir() if path.is_file()}
    assert written == {"a.json", "b.json", "c.json", "c.ics"}
    assert f"error: {tmp_path / 'a.ics'}: " in done.stderr
    assert f"error: {tmp_path / 'b.ics'}: could not be written" in done.stderr
