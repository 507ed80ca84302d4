"""Repeating events in calendars."""

import dataclasses
import random
from datetime import date, datetime, timedelta
from itertools import takewhile

import pytest
from dateutil.rrule import rrulestr
from icalendar import vRecur

from scheduler_core import InputError, read_instance
from scheduler_core.formats import read_result
from scheduler_core.formats.programmes import recurrence
from scheduler_core.formats.programmes.recurrence import Budget, Recurrence
from scheduler_core.formats.result_files import check_programme
from scheduler_core.model.entities import Room
from tests.formats.programme_samples import HOUR, calendar, edited, republished
from tests.formats.samples import mistakes

WEEKDAYS = ("MO", "TU", "WE", "TH", "FR", "SA", "SU")
WEEKLY = f"{HOUR}\nRRULE:FREQ=WEEKLY;COUNT=4"
"""From 22 March. The clocks change before its second date."""


def at(day, hour, name="DTSTART"):
    return f"{name};TZID=Europe/Berlin:2027{day}T{hour}0000"


def replacing(day, hour, *, future=False, to=None, more="DURATION:PT1H"):
    name = "RECURRENCE-ID;RANGE=THISANDFUTURE" if future else "RECURRENCE-ID"
    return f"UID:1\n{at(day, 10, name)}\n{at(to or day, hour)}\n{more}"


def held(path):
    """Each event's start, minutes and title, in order of time."""
    instance = read_instance(path)
    first, lectures = instance.slots[0], {k.id: k for k in instance.lectures}
    step = (datetime.fromisoformat(first.end) - datetime.fromisoformat(first.start)).seconds // 60
    rows = ((row.slot[5:], lectures[row.lecture]) for row in read_result(path, instance).schedule)
    return sorted((slot, k.minutes or k.length * step, k.title) for slot, k in rows)


def days(path):
    return [start[:5] for start, _, _ in held(path)]


def test_this_and_future_moves_every_later_date_until_the_next_change(tmp_path):
    path = calendar(
        tmp_path,
        f"{HOUR}\nRRULE:FREQ=WEEKLY;COUNT=7\n{at('0412', 10, 'EXDATE')}",
        replacing("0322", 14, future=True, to="0323", more="DURATION:PT2H"),
        replacing("0405", 16),
        replacing("0426", 11, future=True),
    )
    assert held(path) == [
        ("03-23T14:00", 120, "Talk 2"),
        ("03-30T14:00", 120, "Talk 2"),
        ("04-05T16:00", 60, "Talk 3"),
        ("04-20T14:00", 120, "Talk 2"),
        ("04-26T11:00", 60, "Talk 4"),
        ("05-03T11:00", 60, "Talk 4"),
    ]


def test_a_series_can_be_cancelled_from_a_date_on(tmp_path):
    path = calendar(tmp_path, WEEKLY, replacing("0405", 10, future=True, more="STATUS:CANCELLED"))
    assert days(path) == ["03-22", "03-29"]


def test_a_replacement_that_copies_its_rule_is_still_one_date(tmp_path):
    path = calendar(tmp_path, WEEKLY, replacing("0329", 14, more="DURATION:PT1H\nRRULE:FREQ=WEEKLY;COUNT=4"))
    assert days(path) == ["03-22", "03-29", "04-05", "04-12"]


@pytest.mark.parametrize("changed", range(4))
@pytest.mark.parametrize("is_removed", [False, True])
def test_republishing_changes_one_date_of_a_changed_series_and_no_other(tmp_path, changed, is_removed):
    path = calendar(tmp_path, WEEKLY, replacing("0329", 14, future=True))
    instance = dataclasses.replace(read_instance(path), rooms=(Room("Oak"), Room("Elm")))
    expected = {row.lecture: (row.slot, row.room) for row in read_result(path, instance).schedule}
    name = sorted(expected)[changed]
    move = None if is_removed else {"slot": "2027-03-22T10:00", "room": "Elm"}
    out = republished(path, tmp_path / "new.ics", {name: move}, edited(instance, name, drop_cost=0))
    del expected[name]
    expected |= {name: tuple(move.values())} if move else {}
    assert {row.lecture: (row.slot, row.room) for row in read_result(out).schedule} == expected


@pytest.mark.parametrize("end", ["PT2H", "20270323T110000Z"])
def test_a_period_has_its_own_length_also_after_a_move(tmp_path, end):
    path = calendar(tmp_path, f"{at('0322', 10)}\nDURATION:PT1H\nRDATE;VALUE=PERIOD:20270323T090000Z/{end}")
    assert held(path) == [("03-22T10:00", 60, "Talk 1"), ("03-23T10:00", 120, "Talk 1")]
    instance = dataclasses.replace(read_instance(path), rooms=(Room("Oak"), Room("Elm")))
    out = republished(path, tmp_path / "new.ics", {instance.lectures[1].id: {"room": "Elm"}}, instance)
    assert held(out) == held(path)


@pytest.mark.parametrize("end", ["", ";UNTIL=45001231T000000Z"])
def test_an_endless_series_runs_as_far_as_the_other_events(tmp_path, end):
    path = calendar(tmp_path, f"{HOUR}\nRRULE:FREQ=WEEKLY{end}", f"{at('0503', 10)}\nDURATION:PT1H")
    [clash] = check_programme(path).violations
    assert "2027-05-03T10:00" in clash.message
    [note] = [note for note in read_instance(path).notes if note.kind == "assumption"]
    assert (note.code, note.place, note.arguments["until"]) == ("endless-series", "line 4", "2027-05-03")


def test_an_endless_series_alone_runs_for_four_weeks(tmp_path):
    assert days(calendar(tmp_path, f"{HOUR}\nRRULE:FREQ=WEEKLY")) == ["03-22", "03-29", "04-05", "04-12"]


def test_a_birthday_among_timed_events_is_not_looked_into(tmp_path):
    path = calendar(tmp_path, HOUR, "DTSTART;VALUE=DATE:19800101\nRRULE:FREQ=YEARLY")
    assert len(read_instance(path, strict=True).lectures) == 1


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("FREQ=MONTHLY;BYDAY=MO,1TH;COUNT=4", ["03-22", "03-29", "04-01", "04-05"]),
        ("FREQ=WEEKLY;BYDAY=TU;COUNT=2", ["03-22", "03-23"]),
        ("FREQ=DAILY;BYHOUR=10,15;UNTIL=20270323", ["03-22", "03-22", "03-23", "03-23"]),
        ("FREQ=WEEKLY;WKST=SU;BYDAY=SU,MO,TU;BYSETPOS=2;COUNT=2", ["03-22", "03-29"]),
        ("RSCALE=GREGORIAN;FREQ=DAILY;COUNT=2;", ["03-22", "03-23"]),
    ],
)
def test_rules_that_dateutil_alone_would_misread(tmp_path, rule, expected):
    assert days(calendar(tmp_path, f"{HOUR}\nRRULE:{rule}")) == expected


def drawn_rule(draw):
    def some(values):
        return ",".join(map(str, draw.sample(list(values), draw.randint(1, 3))))

    frequency = draw.choice(["DAILY", "WEEKLY", "MONTHLY", "YEARLY"])
    numbered = [f"{n}{day}" for n in (1, 2, -1) for day in WEEKDAYS]
    parts = {
        "INTERVAL": draw.randint(1, 4),
        "WKST": draw.choice(WEEKDAYS),
        "BYHOUR": some(range(24)),
        "BYMINUTE": some(range(60)),
        "BYMONTH": some(range(1, 13)),
    }
    by_day = {"BYDAY": some(WEEKDAYS)}
    if frequency != "WEEKLY":  # in the first week, dateutil counts positions from the first date
        parts["BYSETPOS"] = draw.choice(["1", "-1", "1,2", "-2,1"])
        by_day["BYMONTHDAY"] = some([1, 15, 28, -1, -10])
    if frequency in ("MONTHLY", "YEARLY") and draw.random() < 0.5:
        by_day["BYDAY"] = some(numbered)
    chosen = {name: value for name, value in parts.items() if draw.random() < 0.4}
    if frequency == "YEARLY" and "BYMONTH" not in chosen:
        by_day |= {"BYYEARDAY": some([1, 60, 200, -1]), "BYWEEKNO": some([1, 20, 52, -1])}
    chosen |= draw.sample(sorted(by_day.items()), draw.randint(0, 1))
    return ";".join(f"{name}={value}" for name, value in {"FREQ": frequency, **chosen}.items())


@pytest.mark.parametrize("seed", range(60))
def test_dates_are_those_that_dateutil_finds_for_the_whole_rule(seed):
    draw = random.Random(seed)
    # So near the end of its calendar, dateutil soon gives up on a rule that has no dates.
    first, last = datetime(9985, 1, 1, 9, 30) + timedelta(days=draw.randrange(1500)), date(9993, 6, 1)
    rule = drawn_rule(draw)
    expected = list(takewhile(lambda start: start.date() <= last, rrulestr(rule, dtstart=first)))
    assert list(Recurrence(vRecur.from_ical(rule), first).starts(last, Budget())) == expected, rule


NEVER = "its RRULE does not give 2 dates within 100 years; correct it, or list the dates in RDATE"


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("RRULE:FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30;COUNT=2", NEVER),
        (f"RRULE:FREQ=DAILY;BYSETPOS={','.join(map(str, range(2, 200)))};COUNT=2", NEVER),
        ("RRULE:FREQ=DAILY;COUNT=0", "its RRULE cannot have COUNT=0"),
        ("RRULE:FREQ=MONTHLY;BYMONTHDAY=0", "its RRULE cannot have BYMONTHDAY=0"),
        ("RRULE:FREQ=MONTHLY;BYDAY=9MO", "its RRULE has a number in BYDAY that no weekday reaches"),
        ("RRULE:FREQ=WEEKLY;BYDAY=2MO", "its RRULE is weekly, so a day in BYDAY can have no number"),
        (
            "RRULE:FREQ=YEARLY;RSCALE=HEBREW",
            "its RRULE has 'RSCALE', which is not read; list its dates in RDATE",
        ),
        ("RRULE:FREQ=SOMETIMES", "its RRULE cannot be read"),
        ("RDATE:soon", "its RDATE cannot be read"),
        ("RRULE:FREQ=DAILY;COUNT=3\nEXRULE:FREQ=WEEKLY", "an EXRULE is not read; list its dates in EXDATE"),
    ],
)
def test_a_rule_that_cannot_be_followed_is_refused_after_little_work(tmp_path, monkeypatch, lines, cause):
    monkeypatch.setattr(recurrence, "MOST_RECURRENCE_STEPS", 110)
    assert mistakes(calendar(tmp_path, f"{HOUR}\n{lines}")) == [f"line 4: event 'Talk 1': {cause}"]


def test_all_rules_of_a_file_share_one_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(recurrence, "MOST_RECURRENCE_STEPS", 100)
    barren = f"{HOUR}\nRRULE:FREQ=DAILY;BYMONTH=2;BYMONTHDAY=30;UNTIL=20870101"
    assert days(calendar(tmp_path, barren)) == ["03-22"]
    with pytest.raises(InputError, match=r"'Talk 2': .* than the limit of 100"):
        read_instance(calendar(tmp_path, barren, barren, barren))


def in_own_zone(tmp_path, offset, rule="FREQ=YEARLY;BYMONTH=10;BYDAY=-1SU"):
    zone = (
        "BEGIN:VTIMEZONE\nTZID:Ours\nBEGIN:STANDARD\nDTSTART:20001029T030000\n"
        f"TZOFFSETFROM:{offset}\nTZOFFSETTO:{offset}\nRRULE:{rule}\nEND:STANDARD\nEND:VTIMEZONE"
    )
    return calendar(tmp_path, HOUR.replace("Europe/Berlin", "Ours"), head=zone)


def test_a_zone_of_one_file_does_not_count_in_the_next(tmp_path):
    for offset in ("+0100", "-0500"):
        assert read_instance(in_own_zone(tmp_path, offset)).slots[0].start.endswith(f"{offset[:3]}:00")


@pytest.mark.parametrize(
    "rule", ["FREQ=YEARLY;BYDAY=MO,TU", "FREQ=YEARLY;BYMONTH=2;BYMONTHDAY=30", "FREQ=DAILY"]
)
def test_a_zone_must_change_once_a_year(tmp_path, rule):
    assert mistakes(in_own_zone(tmp_path, "+0100", rule)) == [
        "line 3: this time zone changes by a rule that is not yearly"
    ]
