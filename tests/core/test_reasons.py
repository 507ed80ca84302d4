"""A reason tells the whole shortfall and what is short, in an organiser's words, with a fix that works."""

import pytest

from scheduler_core import from_dict, solve
from tests.support.brute import with_changes


def event(talks, *, days=2, hours=3, rooms=("Hall", "Room B"), **fields):
    """Half-hour slots from 09:00, from Monday 7 June on. Each talk has a speaker of its own."""
    clock = [f"{9 + n // 2:02}:{30 * (n % 2):02}" for n in range(2 * hours + 1)]
    return {
        "slots": [
            {
                "id": f"d{d}s{n}",
                "start": f"2027-06-{7 + d:02}T{clock[n]}",
                "end": f"2027-06-{7 + d:02}T{clock[n + 1]}",
            }
            for d in range(days)
            for n in range(2 * hours)
        ],
        "rooms": [room if isinstance(room, dict) else {"id": room} for room in rooms],
        "lecturers": [{"id": f"p{n}"} for n in range(len(talks))],
        "lectures": [
            {"id": f"k{n}", "title": f"Talk {n}", "lecturers": [f"p{n}"], **talk}
            for n, talk in enumerate(talks)
        ],
        **fields,
    }


def reason(document):
    result = solve(from_dict(document))
    why = result.explanation
    assert result.status == "infeasible"
    assert why.message.count(". ") <= 2
    assert len(why.message) < 350
    assert solve(from_dict(with_changes(document, why.changes))).schedule is not None
    return why


MONDAY = [f"d0s{n}" for n in range(6)]
HOUR = {"minutes": 60}


def test_a_closed_room_is_named_with_the_minutes_that_are_lacking():
    keynote = {"minutes": 60, "groups": ["a", "b"], "slots": MONDAY[:2]}
    talks = [keynote, *({"minutes": 60, "groups": ["ab"[n % 2]]} for n in range(8))]
    why = reason(event(talks, rooms=["Hall", {"id": "Room B", "available": MONDAY}]))
    assert why.message == (
        "The 9 lectures cannot all be held: with nothing beside “Talk 0”, they take 600 minutes, which is "
        "60 minutes more than there is in the rooms, as Room B is closed on Tue 8 Jun. "
        "At most 8 of the 9 lectures fit, so 1 must be left out."
    )
    assert why.advice == ["Open Room B on Tue 8 Jun"]


@pytest.mark.parametrize(
    ("document", "phrases"),
    [
        (
            event([{"groups": ["main"]}] * 15),
            ["15 lectures", "group main", "90 minutes more", "3 must be left"],
        ),
        (event([{}] * 27), ["The 27 lectures", "hold 24 lectures", "3 must be left"]),
        (event([{"minutes": 120, "groups": ["y1"]}] * 3), ["group y1", "120 minutes each only 2 fit"]),
        (event([{"length": 4}] * 5), ["at 120 minutes each, only 4 fit in the rooms"]),
        (event([HOUR] * 9, changeover=30), ["changeover", "At most 8 of the 9"]),
        (event([HOUR] * 6 + [{}] * 6, changeover=30), ["with their changeovers", "60 minutes more"]),
        (event([HOUR] * 8, max_parallel=1), ["120 minutes more", "max_parallel of 1", "2 must be left"]),
        (event([{"slots": MONDAY[1:3]}] * 5), ["on Mon 7 Jun 09:30–10:30", "“Talk 0”, “Talk 1” and 3 more"]),
        (event([{"minutes": 240}, {}]), ["“Talk 0” cannot be held", "240 minutes"]),
        (event([HOUR] * 12, rules=[{"rule": "alone", "lectures": ["k3"]}]), ["nothing beside “Talk 3”"]),
    ],
    ids=["group", "rooms", "doubles", "blocks", "changeover", "mixed", "parallel", "pins", "long", "alone"],
)
def test_the_whole_shortfall_is_told(document, phrases):
    message = reason(document).message
    assert [phrase for phrase in phrases if phrase not in message] == []


@pytest.mark.parametrize(
    ("rule", "talks", "phrase"),
    [
        ({"rule": "min_days", "limit": 6}, 8, "at least 6 days, but the slots cover only 5 days"),
        ({"rule": "min_days", "limit": 4}, 3, "that takes 4 lectures, not 3"),
        ({"rule": "max_per_day", "limit": 1}, 7, "at most 1 a day, but the slots cover only 5 days"),
        ({"rule": "max_days", "limit": 1}, 4, "they take 240 minutes and that leaves 180 minutes"),
        ({"rule": "same_start"}, 2, "must start together"),
    ],
)
def test_a_must_that_cannot_be_kept_is_blamed_and_rooms_and_people_are_not(rule, talks, phrase):
    document = event([{**HOUR, "groups": ["y1"]}] * talks + [{}], days=5, rules=[{**rule, "each": "group"}])
    why = reason(document)
    assert phrase in why.message
    assert [word for word in ("room", "hours", "load") if word in why.message] == []
    assert [(change.kind, change.value) for change in why.changes] == [("make_wish", 0)]
    assert solve(from_dict(document)).version == 2


def test_a_track_that_outgrows_every_room_is_told_so():
    why = reason(event([{**HOUR, "track": "t"}] * 8, rules=[{"rule": "same_room", "track": "t"}]))
    assert "they take 480 minutes and no room has more than 360 minutes" in why.message
    assert why.placeable == 6


def test_a_conflict_names_only_the_means_that_it_needs():
    document = event([{}, {}], rules=[{"rule": "order", "lectures": ["k0", "k1"]}], max_parallel=2)
    document["lecturers"] = [{"id": "p0", "available": ["d1s5"], "max_lectures": 1}, {"id": "p1"}]
    why = reason(document)
    assert "with the hours of p0, given that “Talk 0” and “Talk 1” must come in this order" in why.message
    assert why.advice == ["Make p0 available on Mon 7 Jun and Tue 8 Jun 09:00–11:30"]


def test_a_load_is_raised_as_far_as_it_must_be():
    document = event([{"co_lecturers": ["p0"]}] * 4)
    document["lecturers"][0]["max_lectures"] = 1
    assert reason(document).advice == ["Raise max_lectures of p0 from 1 to 4"]


def test_times_with_an_offset_are_told_in_the_event_s_zone():
    document = event([{"slots": ["d0s0"]}] * 3, timezone="Europe/Berlin")
    for slot in document["slots"]:
        slot.update(start=slot["start"] + "Z", end=slot["end"] + "Z")
    assert "Mon 7 Jun 11:00–11:30" in reason(document).message
