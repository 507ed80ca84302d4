import unicodedata
from functools import partial

import pytest

from scheduler_core import InputError, check, read_instance, solve
from scheduler_core.formats import read_result, write_result
from tests.formats.samples import EVENT, PLAN, mistakes, saved

TEXT = """\
Name: Toy
Courses: 2
Rooms: 2
Days: 2
Periods_per_day: 2
Curricula: 1
Constraints: 1

COURSES:
algèbre Noé 2 2 30
logic Bo 1 1 42

ROOMS:
A 32
B 40

CURRICULA:
first 2 algèbre logic

UNAVAILABILITY_CONSTRAINTS:
logic 0 1

END.
"""


@pytest.fixture
def toy(tmp_path):
    return read_instance(saved(tmp_path / "toy.ctt", TEXT))


def test_courses_become_lectures_with_all_hard_constraints(toy):
    assert [(k.id, k.lecturers, k.groups, k.slots) for k in toy.lectures] == [
        ("algèbre#1", ("Noé",), ("first",), None),
        ("algèbre#2", ("Noé",), ("first",), None),
        ("logic#1", ("Bo",), ("first",), ("d0p0", "d1p0", "d1p1")),
    ]


def test_the_cost_is_students_over_capacity_and_a_note_names_the_terms_left_out(tmp_path, caplog):
    assert solve(read_instance(saved(tmp_path / "toy.ctt", TEXT))).objective == 2
    assert "minimum working days, curriculum compactness and room stability are left out" in caplog.text


@pytest.mark.parametrize(
    "content",
    [
        TEXT.replace("\n", " \r\n").encode("cp1252"),
        TEXT.replace(" ", "\t").encode("utf-16"),
        TEXT.replace("2 algèbre", unicodedata.normalize("NFD", "2 algèbre")),
        "# mine\n" + TEXT.replace("COURSES", "Courses").removesuffix("END.\n"),
    ],
    ids=["windows", "tabs", "accents", "edited"],
)
def test_a_file_saved_by_another_editor_is_the_same(tmp_path, toy, content):
    assert read_instance(saved(tmp_path / "other.ctt", content)) == toy


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("Days: 2\n", "", "has no header line 'Days:'"),
        ("Rooms: 2", "Rooms: 3", "line 3: announces 3 rooms, but the file has 2"),
        ("B 40", "A 40", "line 15: the room 'A' is listed twice"),
        ("B 40", "B forty", "line 15: expected a whole number"),
        ("Bo 1 1 42", "Bo 1 42", "line 11: expected 'course teacher lectures days students'"),
        ("logic 0 1", "logik 0 1", "line 21: unknown course 'logik'; did you mean 'logic'?"),
        ("logic 0 1", "logic 2 1", "line 21: expected a whole number from 0 to 1, not '2'"),
        ("first 2", "first 3", "line 18: announces 3 courses, but lists 2"),
    ],
)
def test_a_mistake_names_its_line(tmp_path, old, new, message):
    [mistake] = mistakes(saved(tmp_path / "bad.ctt", TEXT.replace(old, new)))
    assert mistake.startswith(message)


def test_a_solution_has_a_line_a_lecture_and_reads_back(tmp_path, toy):
    write_result(result := solve(toy), toy, path := tmp_path / "toy.sol")
    assert [line.split() for line in path.read_text().splitlines()] == [
        [row.lecture[:-2], row.room, row.slot[1], row.slot[3]] for row in result.schedule
    ]
    assert read_result(path, toy).schedule == result.schedule


def test_a_solution_from_elsewhere_is_judged(tmp_path, toy):
    path = saved(tmp_path / "toy.sol", "algèbre A 0 0\nalgèbre A 0 1\nlogic B 0 1\n")
    assert len(check(toy, read_result(path, toy)).violations) == 2
    [mistake] = mistakes(saved(path, "logic B 0\n"), partial(read_result, instance=toy))
    assert mistake.startswith("line 1: expected 'course room day period'")


def test_other_instances_have_no_solution_format(tmp_path):
    with pytest.raises(InputError, match=r"only instances that come from a \.ctt file"):
        write_result(PLAN, EVENT, tmp_path / "plan.sol")


def test_every_competition_instance_is_read_with_all_its_lectures(reference):
    paths = sorted((reference / "data/itc2007").glob("*.ctt"))
    assert paths
    for path in paths:
        courses = path.read_text().partition("COURSES:")[2].partition("ROOMS:")[0].split()
        assert len(read_instance(path).lectures) == sum(map(int, courses[2::5])), path.name
