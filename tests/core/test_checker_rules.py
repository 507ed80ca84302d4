"""Each named rule is counted as the manual says, and told in words."""

from datetime import datetime, timedelta

import pytest

from scheduler_core import Placement, check, from_dict
from scheduler_core.checker.breaches import CHECKS
from scheduler_core.model.rules import RULE_KINDS


def hour(day, start):
    begins = datetime(2027, 3, 1 + ["mon", "tue"].index(day), start)
    times = {"start": begins.isoformat(), "end": (begins + timedelta(hours=1)).isoformat()}
    return {"id": f"{day}{start}", **times}


SLOTS = [hour(day, start) for day in ("mon", "tue") for start in (9, 10, 11, 12, 14, 15)]
TRACKS = {**dict.fromkeys("abcd", "ML"), "p": "PL"}


def judged(places, *rules, slots=SLOTS, at_once=1, fields=None, **settings):
    """`places` is such as "a:A:mon9 b:B:mon10". Each lecture has its own lecturer, and perhaps a track."""
    rows = [place.split(":") for place in places.split()]
    lectures = {
        name: {"id": name, **({"track": TRACKS[name]} if name in TRACKS else {})} for name, _, _ in rows
    }
    for name, more in (fields or {}).items():
        lectures.setdefault(name, {"id": name}).update(more)
    document = {
        "slots": slots,
        "rooms": [{"id": name, "at_once": at_once} for name in "ABC"],
        "lecturers": [{"id": f"dr-{name}"} for name in [*lectures, "who"]],
        "lectures": list(lectures.values()),
        "rules": list(rules),
        **settings,
    }
    return check(from_dict(document), [Placement(name, f"dr-{name}", *place) for name, *place in rows])


ML = {"track": "ML"}
ABC = {"lectures": ["a", "b", "c"]}
# The rule, a schedule that keeps it, one that does not, its breaches, those at fault, and the words.
CASES = [
    ({"rule": "apart", **ML}, "a:A:mon9 b:B:mon10 x:B:mon9", "a:A:mon9 b:B:mon9 c:C:mon9 d:A:mon10", 3, "abc",
     "In track ML, a and b overlap, one of 3 such pairs"),
    ({"rule": "apart", "minutes": 60, **ML}, "a:A:mon12 b:B:mon14", "a:A:mon10 b:B:mon9 c:A:mon12", 1, "ba",
     "In track ML, b and a are less than 60 minutes apart"),
    ({"rule": "alone", **ML}, "a:A:mon9 x:A:mon10 y:B:mon10", "a:A:mon9 b:B:mon9 x:C:mon9", 4, "ab",
     "a runs beside b and x, and 1 more is not alone either"),
    ({"rule": "alone", "lectures": ["a"]}, "a:A:mon9", "a:A:mon9 x:C:mon9", 1, "a",
     "a runs beside x"),
    ({"rule": "order", **ABC}, "a:A:mon9 b:B:mon10 c:A:tue9", "a:A:mon10 b:B:mon10 c:A:mon9", 2, "abc",
     "b overlaps a; c comes before b"),
    ({"rule": "order", "lectures": list("abcde")}, "a:A:mon9 b:A:mon10 c:A:mon11 d:A:mon12 e:A:tue9",
     "e:A:mon9 d:A:mon10 c:A:mon11 b:A:mon12 a:A:tue9", 4, "abcde",
     "b comes before a; c comes before b; d comes before c; and 1 more like these"),
    ({"rule": "in_a_row", **ABC}, "a:A:mon9 b:A:mon11 c:A:mon12 x:B:mon10", "a:A:mon10 b:A:mon9 c:B:mon10",
     2, "abc", "b comes before a; b and c are in different rooms"),
    ({"rule": "in_a_row", **ABC}, "a:A:mon9 b:A:mon10 c:A:mon11", "a:A:mon9 x:A:mon10 b:A:mon12 c:A:mon14",
     2, "abc", "x comes between a and b; b and c have a break between them"),
    ({"rule": "same_start", **ML}, "a:A:mon9 b:B:mon9", "a:A:mon9 b:B:mon9 c:A:tue9", 1, "abc",
     "Track ML has 2 different starts"),
    ({"rule": "same_room", "each": "track"}, "a:A:mon9 b:A:tue9 x:B:mon9", "a:A:mon9 b:B:mon9 c:C:tue9",
     2, "abc", "Track ML uses 3 rooms: A, B and C"),
    ({"rule": "max_days", "limit": 1, "room": "A"}, "a:A:mon9 b:A:mon15 c:B:tue9", "a:A:mon9 x:A:tue9",
     1, "ax", "Room A takes 2 days instead of at most 1"),
    ({"rule": "min_days", "limit": 2, **ML}, "a:A:mon9 b:A:tue9", "a:A:mon9 b:A:mon10 x:A:tue9", 1, "ab",
     "Track ML takes 1 day instead of at least 2"),
    ({"rule": "max_per_day", "limit": 1, **ML}, "a:A:mon9 b:A:tue9", "a:A:mon9 b:B:mon9 c:C:mon9 d:A:tue9",
     2, "abc", "Track ML has 3 lectures on Mon 1 Mar instead of at most 1"),
    ({"rule": "no_gaps", **ML}, "a:A:mon12 b:B:mon14 c:A:tue10", "a:A:mon9 b:B:mon9 x:A:mon10 c:A:mon12",
     2, "ac", "Track ML has 2 idle slots, after a"),
    ({"rule": "no_isolated", **ML}, "a:A:mon12 b:B:mon14", "a:A:mon14 b:B:mon15 c:A:tue9 d:B:tue9", 2, "cd",
     "In track ML, c and d have no neighbouring lecture"),
    ({"rule": "apart", "per": "slot", **ML}, "a:A:mon9 b:B:mon10", "a:A:mon9 b:B:mon9", 1, "ab",
     "In track ML, a and b overlap"),
    ({"rule": "same_room", "per": "block", **ML}, "a:A:mon9 b:B:mon14", "a:A:mon9 b:B:mon12 c:C:tue9",
     1, "ab", "Track ML uses rooms A and B in the block from Mon 1 Mar 09:00"),
    ({"rule": "one_track", "each": "room"}, "a:A:mon9 x:A:mon10 p:A:mon14", "a:A:mon9 x:A:mon10 p:A:mon11", 1,
     "ap", "Room A mixes tracks ML and PL in the block from Mon 1 Mar 09:00"),
    ({"rule": "avoid", "slots": ["mon10"], "rooms": ["A", "B"], **ML}, "a:C:mon9 b:A:mon14",
     "a:A:mon9 b:A:mon12 c:C:mon9", 1, "ab",
     "Track ML has 1 session to be avoided: A in the block from Mon 1 Mar 09:00"),
    ({"rule": "consecutive", **ML}, "a:A:mon14 b:B:tue12", "a:A:mon9 b:A:tue14", 1, "ab",
     "Track ML skips the block from Mon 1 Mar 14:00 and the block from Tue 2 Mar 09:00"),
    ({"rule": "tracks_apart", "tracks": ["ML", "PL"]}, "a:A:mon9 b:B:mon9 p:A:mon14",
     "a:A:mon9 b:B:mon10 p:C:mon12", 2, "abp", "Tracks ML and PL share the block from Mon 1 Mar 09:00"),
    ({"rule": "position", "lectures": ["b"], "at": 2}, "a:A:mon12 b:B:mon9", "a:A:mon14 b:B:mon9", 1, "b",
     "In track ML, b is number 1 instead of 2"),
    ({"rule": "decent_hours", "hours": "08:00-21:00", "timezone": "Asia/Tokyo", **ML}, "a:A:mon11",
     "a:A:mon11 b:A:mon12", 1, "b", "In track ML, b is at 21:00–22:00 in Asia/Tokyo"),
]  # fmt: skip


def test_every_rule_of_the_model_has_a_check_and_a_case():
    assert set(CHECKS) == set(RULE_KINDS) == {rule["rule"] for rule, *_ in CASES}


@pytest.mark.parametrize(
    ("rule", "good", "bad", "breaches", "culprits", "words"), CASES, ids=[case[0]["rule"] for case in CASES]
)
def test_a_must_is_a_violation_and_a_wish_is_a_cost(rule, good, bad, breaches, culprits, words):
    wish = {**rule, "weight": 7}
    zone = {"timezone": "UTC"} if "timezone" in rule else {}
    kept = judged(good, rule, wish, **zone)
    assert (kept.violations, kept.cost) == ((), 0)
    assert [(met.index, met.breaches, met.unmet) for met in kept.breakdown.rules] == [(1, 0, ())]

    (violation,) = judged(bad, rule, **zone).violations
    assert (violation.rule, violation.lectures) == (rule["rule"], tuple(culprits))
    assert violation.message == words

    verdict = judged(bad, wish, **zone)
    (paid,) = verdict.breakdown.rules
    (unmet,) = paid.unmet
    assert verdict.cost == paid.cost == unmet.cost == 7 * breaches
    assert (paid.breaches, unmet.breaches, unmet.lectures) == (breaches, breaches, tuple(culprits))
    assert unmet.message == words


def test_a_lecture_is_called_by_its_title_and_by_its_id_only_if_the_title_is_shared():
    fields = {"a": {"title": "Flows"}, "b": {"title": "Lab"}, "c": {"title": "Lab"}, "d": {"title": "x" * 99}}
    rule = {"rule": "same_room", "lectures": list("abd")}
    (violation,) = judged("a:A:mon9 b:B:mon9 c:A:tue9 d:B:tue9", rule, fields=fields).violations
    assert violation.message == f"“Flows”, “Lab” [b] and “{'x' * 59}…” use 2 rooms: A and B"


def test_a_rule_without_a_check_fails_loudly(monkeypatch):
    monkeypatch.delitem(CHECKS, "apart")
    with pytest.raises(KeyError, match="apart"):
        judged("a:A:mon9", {"rule": "apart", "room": "B"})


def test_a_lecturers_set_holds_what_they_give_and_co_lecture():
    fields = {"b": {"co_lecturers": ["dr-a", "dr-a", "dr-b"]}}
    verdict = judged("a:A:mon9 b:B:mon10", {"rule": "same_room", "each": "lecturer"}, fields=fields)
    assert [violation.message for violation in verdict.violations] == ["dr-a uses 2 rooms: A and B"]


def test_each_group_is_judged_by_itself_and_a_label_given_twice_counts_once():
    fields = {"a": {"groups": ["g", "g", "h"]}, "b": {"groups": ["g", "h"]}}
    wish = {"rule": "max_per_day", "each": "group", "limit": 1, "weight": 0.5}
    (paid,) = judged("a:A:mon9 b:B:mon10", wish, fields=fields).breakdown.rules
    assert (paid.cost, [unmet.breaches for unmet in paid.unmet]) == (1, [1, 1])


def test_a_dropped_lecture_leaves_its_sets_and_an_empty_set_breaks_nothing():
    fields = {"b": {"drop_cost": 0, "track": "lone"}}
    rules = [
        {"rule": "min_days", "limit": 2, "track": "lone"},
        {"rule": "min_days", "limit": 2, "lectures": ["b"]},
        {"rule": "min_days", "limit": 2, "lecturer": "dr-who"},
        {"rule": "order", **ABC, "weight": 3},
    ]
    verdict = judged("a:A:mon10 c:A:mon9", *rules, fields=fields)
    assert (verdict.cost, verdict.dropped) == (3, ("b",))


def test_day_labels_come_before_dates_and_slots_with_neither_are_one_day():
    wish = {"rule": "max_days", "limit": 0, **ML, "weight": 1}
    assert judged("a:A:mon9 b:A:tue9", wish, slots=[{**slot, "day": "fair"} for slot in SLOTS]).cost == 1
    bare = judged("a:A:mon9 b:A:tue9", wish, slots=[{"id": slot["id"]} for slot in SLOTS])
    assert bare.breakdown.rules[0].unmet[0].message == "Track ML takes 1 day instead of at most 0"


def test_a_pause_is_measured_from_the_lectures_own_end():
    rule = {"rule": "apart", "minutes": 30, **ML}
    assert judged("a:A:mon9 b:B:mon10", rule, fields={"a": {"minutes": 30}}).valid
    assert not judged("a:A:mon9 b:B:mon10", rule, fields={"a": {"minutes": 31}}).valid


def test_a_changeover_is_no_gap():
    wish = {"rule": "no_gaps", **ML, "weight": 1}
    costs = [judged("a:A:mon9 b:B:mon12", wish, changeover=minutes).cost for minutes in (0, 1, 60, 61)]
    assert costs == [2, 1, 1, 0]


@pytest.mark.parametrize(
    ("places", "options", "broken"),
    [
        ("a:A:mon9 b:A:mon10", {"changeover": 1}, ["changeover"]),
        ("a:A:mon9 b:B:mon10", {"changeover": 1}, []),
        ("a:A:mon9 b:A:mon9", {"changeover": 1}, ["room_clash"]),
        ("a:A:mon12 b:A:mon14", {"changeover": 60}, []),
        ("a:A:mon12 b:A:mon14", {"fields": {"a": {"changeover": 61}}}, ["changeover"]),
        ("a:A:mon9 b:A:mon10", {"changeover": 5, "fields": {"a": {"changeover": 0}}}, []),
        ("a:A:mon9 b:A:mon10", {"changeover": 5, "fields": {"a": {"minutes": 55}}}, []),
        ("a:A:mon9 b:A:mon9 c:A:mon10", {"changeover": 5, "at_once": 2}, []),
        ("a:A:mon9 b:A:mon9 c:A:mon9", {"at_once": 2}, ["room_clash"]),
        ("a:A:mon9 b:A:mon10", {"fields": {"a": {"minutes": 60}}}, []),
        ("a:A:mon9 b:A:mon10", {"fields": {"a": {"minutes": 61}}}, ["room_clash"]),
        ("a:A:mon12", {"fields": {"a": {"minutes": 61}}}, ["length"]),
        ("a:A:tue15", {"fields": {"a": {"minutes": 61}}}, ["length"]),
    ],
)
def test_a_room_is_taken_by_minutes_changeover_and_at_once(places, options, broken):
    assert [violation.rule for violation in judged(places, **options).violations] == broken


@pytest.mark.parametrize(
    ("first", "second", "one_block"),
    [
        ({}, {}, True),
        ({"day": "sat"}, {"day": "sun"}, False),
        ({"day": "sat", "block": "night"}, {"day": "sun", "block": "night"}, True),
        ({"block": "am"}, {}, False),
        ({"end": "2027-03-01T10:00Z"}, {"start": "2027-03-01T11:00+01:00"}, True),
        ({"end": "2027-03-01T10:00"}, {"start": "2027-03-01T10:01"}, False),
        ({"end": "2027-03-01T10:00"}, {}, False),
    ],
)
def test_a_block_goes_by_labels_and_else_by_days_and_pauses(first, second, one_block):
    slots = [{"id": "t1", **first}, {"id": "t2", **second}]
    assert judged("a:A:t1", slots=slots, fields={"a": {"length": 2}}).valid == one_block


def test_slots_that_the_model_failed_to_sort_are_caught(monkeypatch):
    arguments = "a:A:mon10 b:A:mon9", {"rule": "order", "lectures": ["a", "b"]}
    assert [violation.rule for violation in judged(*arguments, slots=SLOTS[::-1]).violations] == ["order"]
    monkeypatch.setattr("scheduler_core.model.instance.time_order", lambda slots, _: list(range(len(slots))))
    (violation,) = judged(*arguments, slots=SLOTS[::-1]).violations
    assert violation.rule == "time_order"


def test_rules_are_judged_beside_a_clash_but_not_on_rows_that_make_no_sense():
    rule = {"rule": "min_days", "limit": 2, **ML}
    for places, broken in {
        "a:A:mon9 b:A:mon9": ["room_clash", "min_days"],
        "a:A:mon9 b:A:never": ["unknown_id"],
        "a:A:mon9 a:A:mon10": ["held_once"],
    }.items():
        assert [violation.rule for violation in judged(places, rule).violations] == broken
