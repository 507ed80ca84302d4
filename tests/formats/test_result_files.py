import csv
import json
import unicodedata
from datetime import UTC, datetime

import icalendar
import msgspec
import openpyxl
import pytest
from lxml import etree

from scheduler_core import InputError, Placement, Result, from_dict, read_instance, solve
from scheduler_core.formats import read_result, write_result
from scheduler_core.model.result import Partial
from tests.formats.samples import EVENT, PLAN, SCHEDULE, document, mistakes, saved
from tests.support.commands import EXAMPLES


def written(path, result=PLAN, instance=EVENT, **more):
    write_result(result, instance, path, **more)
    return path


def calendar(path, *arguments, **more):
    events = icalendar.Calendar.from_ical(written(path, *arguments, **more).read_bytes()).walk("VEVENT")
    return {str(event["summary"]): event for event in events}


def frab(path, *arguments):
    return etree.parse(written(path, *arguments))


def in_slots(*times, zone="Europe/Berlin"):
    """A lecture in each slot."""
    slots = [{"id": f"s{n}", "start": start, "end": end} for n, (start, end) in enumerate(times)]
    lectures = [{"id": f"k{n}"} for n in range(len(times))]
    lists = {"slots": slots, "rooms": [{"id": "r"}], "lecturers": [{"id": "p"}], "lectures": lectures}
    rows = tuple(Placement(f"k{n}", "p", "r", f"s{n}") for n in range(len(times)))
    return Result(status="feasible", schedule=rows), from_dict({"name": "Ж", "timezone": zone, **lists})


SPRING = in_slots(
    ("2027-03-27T09:00", "2027-03-27T10:00"),
    ("2027-03-28T01:30", "2027-03-28T03:30"),
    ("2027-03-28T09:00", "2027-03-28T10:00"),
)
PARTIAL = Result(status="infeasible", partial=Partial(schedule=SCHEDULE[:2], left_out=("lab",), maximal=True))
CLOSED = from_dict(
    document(
        name="Renamed",
        rooms=[
            {"id": "Hörsaal", "available": ["mon-2", "mon-3"]},
            {"id": "101", "available": ["tue-1", "tue-2"]},
        ],
    )
)


@pytest.mark.parametrize("name", ["r.json", "r.jsonl", "r.msgpack"])
def test_a_result_comes_back_whole_with_its_moves_or_explanation(tmp_path, name):
    overbooked = read_instance(EXAMPLES / "overbooked.json")
    for instance, result in ((CLOSED, solve(CLOSED, baseline=PLAN)), (overbooked, solve(overbooked))):
        assert result.moves or result.explanation.changes
        assert read_result(written(tmp_path / name, result, instance)) == result


@pytest.mark.parametrize("name", ["r.xlsx", "r.csv", "r.xml"])
def test_a_timetable_reads_back_as_its_schedule(tmp_path, name):
    assert sorted(read_result(written(tmp_path / name), EVENT).schedule) == sorted(SCHEDULE)


@pytest.mark.parametrize("name", ["r.xlsx", "r.csv", "r.xml"])
def test_a_partial_timetable_reads_back_as_what_fits(tmp_path, name):
    assert sorted(read_result(written(tmp_path / name, PARTIAL), EVENT).schedule) == sorted(SCHEDULE[:2])


def test_a_partial_timetable_says_so_at_the_top_of_each_sheet(tmp_path):
    book = openpyxl.load_workbook(written(tmp_path / "r.xlsx", PARTIAL))
    mark = "Incomplete timetable: 1 of 3 lectures has no place."
    assert book["Timetable"]["A1"].value.startswith(mark)
    assert list(book["Summary"].values)[1:3] == [("result", mark), ("left out", "Café lab")]
    row = ["lab", "Café lab", "left out: the timetable is incomplete"]
    assert [cell.value for cell in book["List"][2] if cell.value] == row


def test_a_lecture_that_was_left_out_counts_once_its_row_is_filled_in(tmp_path):
    path = written(tmp_path / "r.csv", PARTIAL)
    saved(path, path.read_bytes().replace(b" lab,,,,", " lab,Zoé,,101,tue-1".encode()))
    assert sorted(read_result(path, EVENT).schedule) == sorted(SCHEDULE)


def test_a_public_workbook_has_no_proof_or_poor_fit_and_still_reads_back(tmp_path):
    book = openpyxl.load_workbook(path := written(tmp_path / "r.xlsx", public=True))
    assert [row[0] for row in book["Summary"].values] == ["name", "editing", "fingerprint", "version"]
    assert [cell.value for cell in book["List"]["I"]] == ["notes", None, None, None]
    assert sorted(read_result(path, EVENT).schedule) == sorted(SCHEDULE)


def test_a_bare_schedule_with_decomposed_accents_is_a_result(tmp_path):
    text = unicodedata.normalize("NFD", json.dumps([row._asdict() for row in SCHEDULE], ensure_ascii=False))
    assert read_result(saved(tmp_path / "r.json", text.encode("utf-16"))).schedule == SCHEDULE


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"slots": []}', "is not a result: it has no 'schedule'"),
        ('{"schedule": [{"lecture": "a"}]}', "schedule[0]: needs a 'lecturer', as text"),
        ('{"schedule": [], "status": "great"}', "status: invalid enum value 'great'"),
        ('{"schedule": [], "version": 3}', "this result has format version 3"),
    ],
)
def test_a_file_that_is_no_result_says_why(tmp_path, text, message):
    [mistake] = mistakes(saved(tmp_path / "r.json", text), read_result)
    assert mistake.startswith(message)


def test_a_workbook_has_a_grid_and_a_list_in_which_a_formula_stays_text(tmp_path):
    book = openpyxl.load_workbook(written(tmp_path / "r.xlsx"))
    assert book.sheetnames == ["Timetable", "List", "Summary"]
    assert [cell.value for cell in book["Timetable"][1]] == ["slot", "day", "time", "Hörsaal", "101"]
    assert (book["Timetable"]["D3"].value, book["List"]["B3"].value) == ("=1+1\nBo\n[cuts]", "=1+1")
    assert not [cell for tab in book for row in tab.iter_rows() for cell in row if cell.data_type == "f"]


def test_csv_is_marked_as_utf_8_and_guards_what_looks_like_a_formula(tmp_path):
    text = written(tmp_path / "r.csv").read_bytes().decode()
    assert text.startswith("\ufefflecture,title,")
    rows = list(csv.DictReader(text.splitlines()))
    assert [row["title"] for row in rows] == ["Flüsse, Schnitte", "'=1+1", "Café lab"]
    assert rows[1]["notes"] == "Hörsaal seats 120 of 200"


def test_a_calendar_keeps_the_clock_on_the_wall_across_daylight_saving(tmp_path):
    events = calendar(tmp_path / "r.ics", *SPRING).values()
    assert [(event.start, event.duration.seconds) for event in events] == [
        (datetime(2027, 3, 27, 8, tzinfo=UTC), 3600),
        (datetime(2027, 3, 28, 0, 30, tzinfo=UTC), 3600),
        (datetime(2027, 3, 28, 7, tzinfo=UTC), 3600),
    ]


def test_a_calendar_without_a_zone_has_floating_times(tmp_path):
    events = calendar(tmp_path / "r.ics", PLAN, from_dict(document(timezone=None)))
    assert (events["Café lab"].start, events["Café lab"].end) == (
        datetime(2027, 3, 2, 9),
        datetime(2027, 3, 2, 11),
    )


def test_a_lecturers_calendar_has_only_their_lectures(tmp_path):
    assert list(calendar(tmp_path / "r.ics", lecturer="Zoe\u0301")) == ["Flüsse, Schnitte", "Café lab"]


def test_ids_stay_the_same_after_replanning_twice_even_under_another_name(tmp_path):
    def ids(*arguments):
        uids = {title: str(event["uid"]) for title, event in calendar(tmp_path / "r.ics", *arguments).items()}
        events = frab(tmp_path / "r.xml", *arguments).iter("event")
        return uids, {event.findtext("title"): dict(event.attrib) for event in events}

    second = solve(CLOSED, baseline=PLAN)
    assert second.moves
    assert ids(PLAN, EVENT) == ids(second, CLOSED) == ids(solve(CLOSED, baseline=second), CLOSED)
    assert len(set(ids(PLAN, EVENT)[0].values())) == 3
    assert ids(PLAN, EVENT)[0] != ids(msgspec.structs.replace(PLAN, name="Next year"), EVENT)[0]


def test_a_programme_has_an_offset_on_every_date_and_the_night_in_the_day_before(tmp_path):
    tree = frab(tmp_path / "r.xml", *SPRING)
    assert [
        [event.findtext(tag) for tag in ("date", "start", "duration")] for event in tree.iter("event")
    ] == [
        ["2027-03-27T09:00:00+01:00", "09:00", "01:00"],
        ["2027-03-28T01:30:00+01:00", "01:30", "01:00"],
        ["2027-03-28T09:00:00+02:00", "09:00", "01:00"],
    ]
    late = in_slots(("2027-03-01T23:00", "2027-03-02T00:00"), ("2027-03-02T00:30", "2027-03-02T01:00"))
    assert [day.get("date") for day in frab(tmp_path / "r.xml", *late).iter("day")] == ["2027-03-01"]


def test_programmes_are_valid_against_the_published_schema(tmp_path, reference):
    schema = etree.XMLSchema(etree.parse(reference / "data/c3voc/schedule.xml.xsd"))
    camp = read_instance(path := reference / "data/programmes/camp2019.json")
    for arguments in ((PLAN, EVENT), SPRING, (solve(camp, baseline=read_result(path, camp)), camp)):
        assert schema.validate(frab(tmp_path / "r.xml", *arguments)), schema.error_log


@pytest.mark.parametrize(
    ("name", "event", "message"),
    [
        ("r.ics", in_slots((None, None)), "needs clock times, and the slots have none"),
        ("r.xml", in_slots((None, None)), "needs clock times, and the slots have none"),
        ("r.ics", in_slots(("2027-03-01T09:00", None)), "needs clock times, and slot 's0' has none"),
        ("r.xml", (PLAN, from_dict(document(timezone=None))), "give the instance a timezone"),
        ("r.csv", (Result(status="unknown"), EVENT), "there is no schedule to write"),
        ("r.html", (PLAN, CLOSED), "the schedule is not valid for this instance"),
        ("r.csv", (PARTIAL, CLOSED), "the schedule is not valid for this instance"),
        ("r.pdf", (PLAN, EVENT), "the name must end in"),
    ],
)
def test_what_cannot_be_written_says_why_and_leaves_the_old_file(tmp_path, name, event, message):
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        written(saved(tmp_path / name, "old"), *event)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
