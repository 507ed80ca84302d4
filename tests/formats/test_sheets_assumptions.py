"""A value is certain, or rests on a stated assumption, or is refused. Every piece of advice works."""

import json
import random
import re
import shlex
from datetime import datetime

import openpyxl
import pytest

from producer.cli.terminal import Exit
from scheduler_core import InputError, read_instance
from scheduler_core.formats import to_dict, write_instance
from scheduler_core.formats.sheets.template import KINDS, write_template
from tests.formats.samples import EVERY_FIELD, as_folder, as_xlsx, assumptions, declared, mistakes
from tests.formats.test_sheets_exports import ADA, BO, CHEN, EXPORTS, VENUE
from tests.support.commands import seminarq
from tests.support.rounds import rounds


def talks(header, *cells, **more):
    rows = [[f"T{n}", f"Person {'ABCDEF'[n] * 4}", 30, cell] for n, cell in enumerate(cells)]
    return {**VENUE, "cfp": [["Talk title", "Speaker name", "Duration", header], *rows], **more}


def people(header, *cells, **more):
    rows = [[f"T{n}", cell, 30] for n, cell in enumerate(cells)]
    return {**VENUE, "cfp": [["Talk title", header, "Duration"], *rows], **more}


def grid(*rows):
    return people("Speaker", ADA, BO, availability=[["name", "Thu", "Fri"], *rows])


ADVISED = {
    "a question": talks("Which days can you come?", "Thu"),
    "times under another header": talks("Preferred day", "Thu"),
    "people under another header": talks("Chair", "Person BBBB", "Person AAAA"),
    "a room": talks("Room", "Hall"),
    "a venue": talks("Venue", "Hall"),
    "a comma in a track": talks("Track", "Plants, Data"),
    "an unknown status": talks("Status", "accepted", "on hold"),
    "a waiting list": talks("Status", "accepted", "Waitlisted"),
    "no status": talks("Status", "accepted", ""),
    "a slip in a header": talks("Trak", "Web"),
    "times without a header": talks("", "Thu", "Fri"),
    "a choice": people("Speakers", f"{ADA}; {BO}"),
    "no choice": people("Presenters", f"{ADA}; {BO}"),
    "a name in another": people("Speaker", ADA, f"{ADA} (Moor Institute)"),
    "no durations": {**VENUE, "cfp": [["Title", "Speaker"], ["A", ADA]]},
    "minutes or slots": {**VENUE, "cfp": [["Title", "Speaker", "Length"], ["A", ADA, 10]]},
    "two ids": {
        **VENUE,
        "cfp": [
            ["Title", "Speaker IDs", "Speaker names", "Duration"],
            ["A", "Q1", ADA, 30],
            ["B", "Q2", ADA, 30],
        ],
    },
    "a maybe": grid([ADA, "yes", "maybe"], [BO, "yes", "yes"]),
    "crosses": grid([ADA, "x", ""], [BO, "", "x"]),
    "a first name alone": grid(["Ada", "yes", "no"], [BO, "yes", "yes"]),
    "a day not asked": people("Speaker", ADA, availability=[["name", "Thu"], [ADA, "yes"]]),
    "a sheet called like a column": talks(
        "Answers", "fine", answers=[["name", "Thu", "Fri"], ["Person AAAA", "yes", "no"]]
    ),
    "a sheet by its cells": people("Speaker", ADA, answers=[["name", "Thu", "Fri"], [ADA, "yes", "no"]]),
}


@pytest.mark.parametrize("case", ADVISED)
def test_an_assumption_is_stated_and_its_advice_settles_it(tmp_path, case):
    path = as_folder(tmp_path, ADVISED[case])
    before = read_instance(path)
    [note] = assumptions(before)
    refused = seminarq("check", str(path), "--strict", expect=Exit.BAD_INPUT)
    assert note.message in refused.stderr
    options = re.findall(r"--(?:column|same-person|minutes) (?:'[^']*'|\d+)", note.message)
    outcomes = []
    for option in options:
        seminarq("convert", str(path), str(out := tmp_path / "out.json"), *shlex.split(option), "--strict")
        outcomes.append(read_instance(out))
    assert any(outcome != before for outcome in outcomes)


@pytest.mark.parametrize("kind", KINDS)
def test_a_clean_template_has_no_assumption(tmp_path, kind):
    write_template(tmp_path / "t.xlsx", kind)
    assert not assumptions(read_instance(tmp_path / "t.xlsx", strict=True))


def test_nor_has_a_workbook_that_we_wrote(tmp_path):
    write_instance(EVERY_FIELD, tmp_path / "t.xlsx")
    assert read_instance(tmp_path / "t.xlsx", strict=True) == EVERY_FIELD


@pytest.mark.parametrize("source", EXPORTS)
def test_an_export_has_few(tmp_path, source):
    assert len(assumptions(read_instance(as_xlsx(tmp_path, {"Answers": EXPORTS[source], **VENUE})))) <= 2


@pytest.mark.parametrize(
    ("cell", "typed", "code"),
    [("C4", None, "any-speaker"), ("C4", "Bo, Eli", "one-speaks"), ("D4", None, "no-duration")],
)
def test_a_slip_in_the_conference_template_is_stated(tmp_path, cell, typed, code):
    write_template(path := tmp_path / "t.xlsx", "conference")
    book = openpyxl.load_workbook(path)
    book["Lectures"][cell] = typed
    book.save(path)
    [note] = assumptions(read_instance(path))
    assert (note.code, note.arguments["rows"]) == (code, ("4",))


@pytest.mark.parametrize(
    ("sheet", "cell", "typed", "code"),
    [
        ("Slots", "B4", "2027-06-12 09:00", "row-name"),
        ("Slots", "B3", datetime(2027, 6, 10), "midnight"),
        ("Breaks", "B3", "2026-06-10", "far-break"),
        ("Lecturers", "B3", "-", "dash"),
    ],
)
def test_so_is_one_on_its_other_sheets(tmp_path, sheet, cell, typed, code):
    write_template(path := tmp_path / "t.xlsx", "conference")
    book = openpyxl.load_workbook(path)
    book[sheet][cell] = typed
    book.save(path)
    assert assumptions(read_instance(path), code)


def test_a_school_has_classes_that_share_lessons_and_teachers_by_code(tmp_path):
    lessons = [["Subject", "Teacher", "Class", "Periods"], ["PE", "SMI", "7A/7B", 1], ["Art", "JON", "7B", 2]]
    teachers = [["Code", "Name"], ["SMI", "Smith"], ["JON", "Jones"]]
    instance = read_instance(as_folder(tmp_path, {**VENUE, "lessons": lessons, "teachers": teachers}))
    assert [(*k.lecturers, *k.groups) for k in instance.lectures] == [
        ("Smith", "7A", "7B"),
        *[("Jones", "7B")] * 2,
    ]


def test_assumptions_follow_the_timetable_and_are_in_its_json(tmp_path):
    path = str(as_folder(tmp_path, ADVISED["a waiting list"]))
    done = seminarq("solve", path)
    assert "Waitlisted" in (done.stdout + done.stderr).partition("Please check")[2]
    notes = json.loads(seminarq("solve", path, "--json").stdout)["notes"]
    assert [note["code"] for note in notes if note["kind"] == "assumption"] == ["status"]


def test_check_explains_columns_statuses_and_hours_before_any_mistake(tmp_path):
    rows = [
        ["Talk title", "Speaker", "Status", "Availability"],
        ["A", ADA, "Accepted", "Thu 9:30-11am"],
        ["B", BO, "No"],
    ]
    path = as_folder(tmp_path, {**VENUE, "cfp": rows})
    shown = seminarq("check", str(path), "--explain").stdout
    for line in (
        "A 'Talk title': title",
        "status 'No': 1 row left out",
        "wrote available: Thu 9:30-11am",
        "free  Thu 10 Jun 09:30–11:00",
    ):
        assert line in shown
    reading = json.loads(seminarq("check", str(path), "--explain", "--json").stdout)["reading"]
    assert reading["hours"][0]["free"] == "Thu 10 Jun 09:30–11:00"
    as_folder(tmp_path, {"cfp": [*rows, ["C", CHEN, "Accepted", "ask me"]]})
    assert (
        "3 'Status'"
        not in (refused := seminarq("check", str(path), "--explain", expect=Exit.BAD_INPUT)).stdout
    )
    assert "status 'Accepted': 2 rows planned" in refused.stdout


@pytest.mark.parametrize(
    "status",
    [
        "Not selected",
        "Speaker cancelled",
        "Duplicate",
        "Rejected - off topic",
        "No",
        "Accepted, then withdrawn",
        "Cannot be accepted",
        "Accepted elsewhere",
    ],
)
def test_a_refusal_in_any_words_is_left_out(tmp_path, status):
    assert len(read_instance(as_folder(tmp_path, talks("Status", "Accepted", status))).lectures) == 1


@pytest.mark.parametrize(
    "column", [("Result", "accept", "reject"), ("Selected", "Yes", "No"), ("Withdrawn", "", "x")]
)
def test_decisions_are_found_under_any_header(tmp_path, column):
    instance = read_instance(as_folder(tmp_path, talks(*column)))
    assert [lecture.id for lecture in instance.lectures] == ["T0"]
    assert assumptions(instance, "column")


def test_minutes_may_be_given_for_a_type_and_for_all_others(tmp_path):
    rows = [
        ["Title", "Speaker", "Category", "Duration"],
        ["A", ADA, "Talk"],
        ["B", BO, "Tutorial"],
        ["C", BO, "Tutorial", 15],
    ]
    instance = read_instance(as_folder(tmp_path, {**VENUE, "cfp": rows}), minutes={"": 30, "tutorial": 90})
    assert [lecture.minutes for lecture in instance.lectures] == [30, 90, 15]
    with pytest.raises(InputError, match="write whole minutes"):
        read_instance(tmp_path / "event", minutes=0)


def test_an_export_is_offered_wishes_and_takes_them(tmp_path):
    path = as_folder(tmp_path, talks("Track", *"WWWDD"))
    assert "--wishes conference" in seminarq("check", str(path)).stderr
    write_template(tmp_path / "t.xlsx", "conference")
    wanted = [(rule.rule, rule.weight) for rule in read_instance(tmp_path / "t.xlsx").rules if rule.weight]
    for wishes in ("conference", "auto"):
        assert [(rule.rule, rule.weight) for rule in read_instance(path, wishes=wishes).rules] == wanted
    assert not read_instance(as_xlsx(tmp_path, declared()), wishes="auto").rules


def test_the_lecturers_need_only_be_those_with_limits(tmp_path):
    lectures = [["id", "lecturers"], *([f"k{n}", name] for n, name in enumerate(["Zoé", ADA, CHEN]))]
    instance = read_instance(as_xlsx(tmp_path, declared(lectures=lectures)))
    assert [person.id for person in instance.lecturers] == ["Zoé", "Bo", ADA, CHEN]
    assert [note.code for note in assumptions(instance)] == ["not-listed"]
    [mistake] = mistakes(as_xlsx(tmp_path, declared(lectures=lectures[:3])))
    assert mistake.endswith("add a row for them to the lecturers")


def test_tba_is_nobody_where_no_sheet_lists_the_lecturers(tmp_path):
    tables = declared(lectures=[["id", "lecturers"], ["a", "TBA"]], lecturers=None, costs=None)
    assert read_instance(as_xlsx(tmp_path, tables)).lectures[0].no_lecturer


def test_a_list_may_have_no_speakers_a_start_and_an_end_and_repeats(tmp_path):
    rows = [
        ["name", "id", "event_start", "event_end", "Slot count"],
        ["Q&amp;A", "a1", "2027-01-01 9:00", "2027-01-01 10:30", 2],
    ]
    lectures = read_instance(as_folder(tmp_path, {**VENUE, "sessions": rows})).lectures
    assert [(k.id, k.title, k.minutes, k.no_lecturer) for k in lectures] == [
        (name, "Q&A", 90, True) for name in ("a1", "a1 #2")
    ]


def test_a_further_speakers_row_may_lack_the_title(tmp_path):
    rows = [
        ["Session Id", "Title", "Speaker", "Status\n- YES\n- NO"],
        [7, "A", ADA, "YES"],
        [7, "", BO, "YES"],
        [8, "B", BO, "NO"],
    ]
    [lecture] = read_instance(as_folder(tmp_path, {**VENUE, "cfp": rows})).lectures
    assert (lecture.id, lecture.lecturers, lecture.co_lecturers) == ("7", (ADA,), (BO,))


def test_speakers_may_go_by_ids(tmp_path):
    speakers = [["ID", "Name"], ["Q1", ADA], ["Q2", ADA], ["Q3", BO]]
    instance = read_instance(as_folder(tmp_path, people("Speaker IDs", "Q1, Q3", "Q2", speakers=speakers)))
    assert [(*k.lecturers, *k.co_lecturers) for k in instance.lectures] == [
        (f"{ADA} (Q1)", BO),
        (f"{ADA} (Q2)",),
    ]


UNUSED = {"Abstract": "Some words", "Email": "a@example.org", "Level": "Expert", "Score": 4, "Slides?": "yes"}
LISTS = [
    *EXPORTS.values(),
    [["Title", "Speakers", "Track"], ["A", f"{ADA}; {BO}", "Web, Data"], ["B", f"{BO}, {CHEN}", "Ops"]],
    [["title", "Presenters", "Length", "Requirements"], ["A", f"{ADA}; {BO}", 45, "sink"], ["B", BO, 30, ""]],
]


def meaning(path):
    """Who leads a talk, and the order of lists, may follow the rows."""
    document = to_dict(read_instance(path))
    for lecture in document["lectures"]:
        if lecture.get("co_lecturers"):
            lecture["co_lecturers"] = sorted(lecture["co_lecturers"] + lecture.pop("lecturers"))
    return {
        key: sorted(map(str, value)) if isinstance(value, list) else value for key, value in document.items()
    }


@pytest.mark.parametrize("number", range(len(LISTS)))
def test_an_unused_column_or_another_order_changes_nothing(tmp_path, number):
    draw, rows = random.Random(number), LISTS[number]
    expected = meaning(as_folder(tmp_path, {**VENUE, "talks": rows}))
    for _ in range(rounds(60)):
        added = [name for name in draw.sample(list(UNUSED), 2) if name.lower() not in map(str.lower, rows[0])]
        header = [*rows[0], *added]
        body = [[*row, *[""] * (len(rows[0]) - len(row)), *map(UNUSED.get, added)] for row in rows[1:]]
        order = draw.sample(range(len(header)), len(header))
        shuffled = [[row[n] for n in order] for row in (header, *draw.sample(body, len(body)))]
        assert meaning(as_folder(tmp_path, {**VENUE, "talks": shuffled})) == expected, shuffled
