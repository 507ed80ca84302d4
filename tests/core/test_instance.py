"""Instances from the paper's matrices, from generators, and with a sweep's edits."""

import dataclasses
import math
import tracemalloc

import numpy as np
import pytest
from msgspec.structs import replace

from scheduler_core import InputError, check, from_arrays, from_dict, generate, read_instance, solve
from scheduler_core.formats import to_dict
from scheduler_core.generators import FAMILIES
from scheduler_core.model.variations import vary
from tests.support.commands import EXAMPLES

OPEN = {"S": np.ones((2, 3)), "L": np.ones((4, 5)), "H": np.ones((4, 3))}


def test_each_matrix_has_the_papers_axes():
    room, lecturer, slot = 1, 3, 2
    full = np.zeros((2, 4, 1, 3))
    full[room, lecturer, 0, slot] = -1
    result = solve(from_arrays(OPEN["S"], np.ones((4, 1)), OPEN["H"], C=full))
    assert (result.objective, result.schedule) == (-1, (("k0", "p3", "r1", "t2"),))


def test_an_instance_does_not_change_with_its_arrays_and_cannot_be_changed():
    instance = from_arrays(**OPEN, U=(costs := np.ones((2, 3))))
    costs[:] = 9
    assert solve(instance).objective == 5
    with pytest.raises(AttributeError):
        instance.max_parallel = 1
    with pytest.raises(TypeError):
        instance.costs["full"] = None
    with pytest.raises(ValueError, match="read-only"):
        instance.costs["room_slot"].values[0] = 0


@pytest.mark.parametrize(
    ("arrays", "words"),
    [
        ({"U": np.ones((3, 2))}, "room_slot: has shape"),
        ({"H": np.ones((4, 4))}, "H"),
        ({"S": np.full((2, 3), 2)}, "S"),
        ({"G": [1, 1]}, "G"),
        ({"B": -1}, "B|max_parallel"),
        ({"V": np.full((4, 3), math.nan)}, "(?i)nan"),
        ({"W": np.full((4, 5), math.inf)}, "(?i)inf"),
    ],
)
def test_a_bad_matrix_is_refused_by_name(arrays, words):
    with pytest.raises(InputError, match=words):
        from_arrays(**{**OPEN, **arrays})


@pytest.mark.parametrize(
    "edit", [{"length": 0}, {"length": -1}, {"length": 1.5}, {"drop_cost": math.nan}], ids=str
)
def test_an_instance_made_by_replace_is_checked_like_one_that_is_read(edit):
    base = generate("square", 3)
    with pytest.raises(InputError, match=next(iter(edit))):
        dataclasses.replace(base, lectures=(replace(base.lectures[0], **edit), *base.lectures[1:]))


def test_the_four_index_array_is_never_built():
    tracemalloc.start()
    try:
        assert solve(generate("square", 150)).status == "optimal"
        assert tracemalloc.get_traced_memory()[1] < 150**4 / 4
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("family", FAMILIES)
def test_a_generated_instance_follows_from_its_seed_and_has_a_schedule(family):
    assert to_dict(generate(family, 9, 1)) == to_dict(generate(family, 9, 1))
    assert {**to_dict(generate(family, 9, 1)), "name": ""} != {**to_dict(generate(family, 9, 2)), "name": ""}
    for size in (1, 2, 3, 9):
        for seed in range(4):
            instance = generate(family, size, seed)
            assert len(instance.lectures) == size
            assert solve(instance).status == "optimal"


@pytest.mark.parametrize(
    ("family", "size", "parameters", "words"),
    [
        ("sqare", 5, {}, "did you mean 'square'"),
        ("square", 0, {}, "size must be"),
        ("square", 5, {"density": 2}, "density must be"),
        ("square", 5, {"room": 2}, "did you mean 'rooms'"),
        ("flow", 50, {"rooms": 2, "slots": 2}, "50"),
        ("axial", 5000, {}, "too|more|most"),
    ],
)
def test_what_cannot_be_generated_is_refused(family, size, parameters, words):
    with pytest.raises(InputError, match=words):
        generate(family, size, **parameters)


def test_a_variation_changes_what_it_names_and_leaves_the_base_alone():
    base = read_instance(EXAMPLES / "spring-school.json")
    before = to_dict(base)
    changed = vary(base, {"rooms.lab.capacity": 7, "lecturers.max_lectures": 1, "max_parallel": None})
    assert [room.capacity for room in changed.rooms] == [150, 60, 7, 90]
    assert {lecturer.max_lectures for lecturer in changed.lecturers} == {1}
    assert changed.max_parallel is None
    assert to_dict(base) == before


@pytest.mark.parametrize(("change", "left"), [({"without.rooms": "r0+r2"}, "r1"), ({"rooms": 1}, "r0")])
def test_rooms_that_are_taken_away_are_not_used(change, left):
    base = from_arrays(np.ones((3, 2)), np.ones((2, 2)), np.ones((2, 2)), O=[[3, 3], [2, 2], [1, 1]])
    assert {row.room for row in solve(vary(base, change)).schedule} == {left}


def test_a_weight_multiplies_one_table():
    base = from_arrays(**OPEN, U=np.ones((2, 3)), W=np.full((4, 5), 10))
    assert solve(vary(base, {"weight.room_slot": 2.5})).objective == 5 * 12.5


def test_a_limit_left_out_restricts_nothing_and_an_empty_list_allows_nothing():
    one = {kind: [{"id": "a"}] for kind in ("slots", "rooms", "lecturers", "lectures")}
    assert check(from_dict(one), solve(from_dict(one))).valid
    for kind, field in [("rooms", "available"), ("lecturers", "available"), ("lectures", "lecturers")]:
        assert solve(from_dict({**one, kind: [{"id": "a", field: []}]})).status == "infeasible"
