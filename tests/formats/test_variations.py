"""What a sweep can vary."""

import re

import pytest

from producer.sweeps import read_axes
from scheduler_core import InputError
from scheduler_core.model.fields import FIELDS
from scheduler_core.model.variations import edit_named, vary
from tests.formats.samples import EVERY_FIELD


def varied(*texts):
    return vary(EVERY_FIELD, {name: values[0] for name, values in read_axes(texts).items()})


def weights(instance):
    return [rule.weight for rule in instance.rules]


def test_every_field_but_the_names_can_be_varied():
    for part in ("slots", "rooms", "lecturers", "lectures"):
        for name in FIELDS[part].keys() - {"id"}:
            edit_named(EVERY_FIELD, f"{part}.{name}")
    for name in FIELDS["settings"].keys() - {"name"}:
        edit_named(EVERY_FIELD, name)


def test_a_rule_is_found_by_its_number_from_one_or_by_its_name():
    assert weights(varied("rules.1.weight=4", "rules.no_gaps.weight=0.5"))[:6] == [
        4,
        10,
        None,
        2.5,
        None,
        0.5,
    ]
    assert varied("rules.max_per_day.limit=3").rules[3].limit == 3
    assert varied("rules.3.minutes=30").rules[2].minutes == 30


def test_no_weight_makes_a_must_and_zero_drops_the_rule_without_shifting_the_numbers():
    assert weights(varied("rules.2.weight=0", "rules.4.weight=none"))[:5] == [None, None, None, None, 1]


def test_values_are_read_by_what_their_fields_hold():
    instance = varied(
        "changeover=10", "lectures.demo.track=007", "lectures.talk.no_lecturer=yes", "rooms.at_once=2"
    )
    assert (instance.changeover, instance.lectures[4].track) == (10, "007")
    assert (instance.lectures[1].no_lecturer, instance.rooms[0].at_once) == (True, 2)
    assert varied("lectures.drop_cost=none").lectures[5].drop_cost is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rules.0.weight=1", "the rules are numbered from 1 to 11"),
        ("rules.alone.weight=1", "the instance has no rule 'alone', only order, same_room"),
        ("rules.weight=1", "as in rules.1.weight or rules.order.weight"),
        ("rules.1.wieght=1", "did you mean 'weight'?"),
        ("rules.1.limit=1", "order takes no limit"),
        ("rules.1.weight=-1", "rules.1.weight=-1: rules[0].weight: a wish's weight must be above 0"),
        ("rooms.at_once=none", "rooms.at_once=none: must be a number"),
        ("rooms.at_once=0", "must be a whole number from 1"),
        ("lectures.no_lecturer=maybe", "must be yes or no"),
    ],
)
def test_a_variation_that_makes_no_sense_says_why(text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        varied(text)
