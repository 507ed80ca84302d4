from itertools import pairwise

import pytest

from scheduler_core import Placement, from_dict, solve
from scheduler_core.solvers.driver import methods


@pytest.mark.parametrize(("at_once", "moves"), [(1, 2), (2, 1), (3, 0)])
def test_clashes_on_uneven_slots_and_in_shared_rooms_are_mended_without_a_search(monkeypatch, at_once, moves):
    monkeypatch.setattr(methods, "_close_by_search", None)
    monkeypatch.setattr(methods, "_close_by_prices", None)
    times = ["10:00", "10:07", "11:00", "12:00", "13:00"]
    slots = [{"id": a, "start": f"2027-03-01T{a}", "end": f"2027-03-01T{b}"} for a, b in pairwise(times)]
    lectures = [{"id": name, "lecturers": [name], "minutes": 50} for name in "abc"]
    rooms, people = [{"id": "yard", "at_once": at_once}], [{"id": name} for name in "abc"]
    instance = from_dict({"slots": slots, "rooms": rooms, "lecturers": people, "lectures": lectures})
    published = [
        Placement(name, name, "yard", slot)
        for name, slot in zip("abc", ["10:00", "10:07", "10:07"], strict=True)
    ]
    result = solve(instance, baseline=published)
    assert (result.status, len(result.moves), result.moves_bound) == ("optimal", moves, moves)
