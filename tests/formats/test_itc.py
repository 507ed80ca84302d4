import dataclasses
import random
import runpy
import unicodedata
from functools import partial

import pytest

from scheduler_core import InputError, check, read_instance, solve
from scheduler_core.formats import read_result, write_result
from tests.formats.samples import EVENT, PLAN, mistakes, result_of, saved
from tests.support.commands import seminarq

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
EXTENDED = (
    TEXT.replace(
        "Constraints: 1", "Min_Max_Daily_Lectures: 1 2\nUnavailabilityConstraints: 1\nRoomConstraints: 1"
    )
    .replace("30\nlogic Bo 1 1 42", "30 1\nlogic Bo 1 1 42 0")
    .replace("A 32\nB 40", "A 32 0\nB 40 1")
    .replace("END.", "ROOM_CONSTRAINTS:\nlogic A\n\nEND.")
)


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
    assert "curriculum compactness and room stability are left out; --all-terms reads them" in caplog.text


def test_with_all_terms_a_solution_pays_the_competitions_four_terms(tmp_path, caplog):
    instance = read_instance(path := saved(tmp_path / "toy.ctt", TEXT), all_terms=True)
    assert caplog.text == ""
    solution = saved(tmp_path / "toy.sol", "algèbre A 0 0\nalgèbre B 0 1\nlogic A 1 0\n")
    breakdown = check(instance, read_result(solution, instance)).breakdown
    assert [(table.table, table.cost) for table in breakdown.tables if table.cost] == [
        ("short_seat_cost", 10)
    ]
    assert {wish.rule: wish.cost for wish in breakdown.rules} == {
        "min_days": 5,
        "no_isolated": 2,
        "same_room": 1,
    }
    assert "valid, at a cost of 18" in seminarq("check", path, solution, "--all-terms").stdout


def test_the_extended_format_is_the_same_instance_and_a_note_says_what_is_not_used(tmp_path, caplog):
    plain = read_instance(saved(tmp_path / "toy.ctt", TEXT), all_terms=True)
    assert read_instance(saved(tmp_path / "toy.ectt", EXTENDED), all_terms=True) == plain
    assert "no daily limits, double lectures, sites or room constraints" in caplog.text
    assert mistakes(saved(tmp_path / "x.ctt", EXTENDED))[0].endswith("end the file's name in .ectt")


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


def shuffled(instance, schedule, chance):
    """Another valid schedule: lectures are moved at random wherever no rule forbids it."""
    rows = list(schedule)
    for _ in range(150):
        n = chance.randrange(len(rows))
        moved = rows[n]._replace(room=chance.choice(instance.rooms).id, slot=chance.choice(instance.slots).id)
        if check(instance, [*rows[:n], moved, *rows[n + 1 :]]).valid:
            rows[n] = moved
    return tuple(rows)


@pytest.mark.parametrize("name", ["comp01", "comp05", "comp11"])
def test_with_all_terms_the_cost_is_the_competitions_score(tmp_path, reference, name):
    score = runpy.run_path(str(reference / "score_itc.py"))["score"]
    path, solution, chance = reference / f"data/itc2007/{name}.ctt", tmp_path / "s.sol", random.Random(1)
    rules_only = dataclasses.replace(read_instance(path), costs={})
    instance, schedule = read_instance(path, all_terms=True), solve(rules_only).schedule
    for _ in range(3):
        schedule = shuffled(rules_only, schedule, chance)
        write_result(result := result_of(instance, schedule), instance, solution)
        scored = score(path.read_text(), solution.read_text())
        assert (scored["hard"], scored["total"]) == (0, result.objective)
        assert check(instance, read_result(solution, instance)).cost == result.objective
