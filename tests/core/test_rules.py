"""Conflicts of the rules beyond the paper are named, and re-planning disturbs little."""

import random

import pytest

from scheduler_core import check, from_dict, generate, solve
from scheduler_core.model.variations import vary
from tests.core.test_brute_force import judge
from tests.support.brute import RULES, tiny_instance
from tests.support.rounds import SHARE, rounds


def event(*lectures):
    return from_dict(
        {
            "slots": [{"id": f"t{n}", "block": "am" if n < 2 else "pm"} for n in range(4)],
            "rooms": [{"id": "hall"}, {"id": "lab"}, {"id": "attic", "available": ["t3"]}],
            "lecturers": [{"id": "ada"}, {"id": "bo"}, {"id": "cy"}],
            "lectures": [{"id": "bystander"}, *({"id": f"k{n}", **k} for n, k in enumerate(lectures))],
        }
    )


PINNED = {"slots": ["t1"]}


@pytest.mark.parametrize("method", ["auto", "exact"])
@pytest.mark.parametrize(
    ("lectures", "words"),
    [
        ([{"lecturers": ["ada"], **PINNED}] * 2, ["ada", "t1"]),
        (
            [{"lecturers": ["ada"], **PINNED}, {"lecturers": ["bo"], "co_lecturers": ["ada"], **PINNED}],
            ["ada"],
        ),
        ([{"groups": ["python"]}] * 5, ["python"]),
        ([{"length": 3}], ["3 slots"]),
        ([{"rooms": ["attic"], **PINNED}], ["attic"]),
        (
            [{"slots": ["t0", "t1"], "groups": pair} for pair in (["a", "b"], ["b", "c"], ["c", "a"])],
            ["group"],
        ),
    ],
    ids=["pins", "co-lecturer", "track", "block", "room", "triangle"],
)
def test_a_conflict_names_its_lectures_and_rules(lectures, words, method, monkeypatch):
    # Only the explanation is judged, so the search for what fits need not be given long.
    monkeypatch.setattr("scheduler_core.solvers.driver.fullest_search._SHORTEST_SECONDS", 0.005)
    result = solve(event(*lectures), method=method)
    assert result.status == "infeasible"
    assert sorted(result.explanation.lectures) == [f"k{n}" for n in range(len(lectures))]
    assert [word for word in words if word not in result.explanation.message] == []


def test_closing_a_room_moves_only_what_was_in_it():
    base = generate("fit", 120, rooms=10, slots=30, density=0.9)
    published = solve(base)
    closed = published.schedule[0].room
    changed = vary(base, {"without.rooms": closed})
    result = solve(changed, baseline=published)
    assert (result.status, result.moves_bound) == ("optimal", len(result.moves))
    assert {move.before for move in result.moves} == {row for row in published.schedule if row.room == closed}
    assert check(changed, result).valid


@pytest.mark.parametrize("rules", [(), RULES], ids=["plain", "rules"])
def test_a_schedule_of_a_looser_instance_is_mended_with_the_fewest_moves(rules):
    mended = 0
    for seed in range(rounds(120)):
        document = tiny_instance(seed, ["room_lecture"], "whole", rules)
        loose = {**document, "lecturers": [{"id": person["id"]} for person in document["lecturers"]]}
        if published := solve(from_dict(loose), seed=random.Random(seed).randrange(99)).schedule:
            mended += bool(judge(document, baseline=list(published)).moves)
    assert mended > 3 * SHARE


def test_seating_more_people_keeps_every_rule_and_the_cost():
    solved = 0
    for seed in range(rounds(150)):
        chance = random.Random(seed)
        tables = chance.sample(["room_slot", "room_lecture", "lecture_slot"], seed % 2)
        document = tiny_instance(seed, tables, "whole", chance.sample(RULES, 2))
        for room in document["rooms"]:
            room["capacity"] = chance.randrange(100)
        for lecture in document["lectures"]:
            lecture["audience"] = chance.randrange(200)
        solved += bool(judge(document).schedule)
    assert solved > 20 * SHARE
