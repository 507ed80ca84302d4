"""Days and hours read back as they were meant, in every style, and no cell breaks the grammar."""

import random
from datetime import date, timedelta

import pytest

from scheduler_core import read_instance
from scheduler_core.formats.agenda import periods_of
from scheduler_core.formats.sheets.times import grammar
from scheduler_core.formats.sheets.times.slot_names import SlotNames
from scheduler_core.formats.sheets.values import Locale
from scheduler_core.model.entities import Slot
from tests.formats.samples import as_folder, assumptions
from tests.support.rounds import rounds

DAYS = [date(2027, 3, 1) + timedelta(days=n) for n in range(5)]
HOURS = range(9, 20)
WEEK = [Slot(f"s{day.day}x{h}", f"{day}T{h:02}:00", f"{day}T{h + 1:02}:00") for day in DAYS for h in HOURS]


@pytest.fixture(scope="module")
def week():
    return SlotNames(periods_of(WEEK, "Europe/Berlin"), Locale((), None))


def read(week, text, *, away=False):
    """The hours as text, and the codes of the assumptions."""
    faults = []
    week.remarks.clear()
    found = week.read(text, faults, away=away)
    assert not faults
    return week.spoken(found).replace(" Mar", "").replace(":00", ""), [
        r.code for r in week.remarks if not r.is_certain
    ]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("Mon 1-3pm", "Mon 1 13–15"),
        ("Mon 7-9pm", "Mon 1 19–20"),
        ("Mon 9am-5", "Mon 1 09–17"),
        ("Mon 11-1pm", "Mon 1 11–13"),
        ("Mon 10 to noon", "Mon 1 10–12"),
        ("Mon afternoon 2-4", "Mon 1 14–16"),
        ("Monday morning (9am - 11am)", "Mon 1 09–11"),
        ("Mon & Tue mornings", "Mon 1 09–12; Tue 2 09–12"),
        ("Mondays and Tuesdays 13:00-15:00", "Mon 1 13–15; Tue 2 13–15"),
        ("Mon/Wed 9:00-11:00", "Mon 1 09–11; Wed 3 09–11"),
        ("Mon Wed 9-11 and 14-15", "Mon 1 09–11; Mon 1 14–15; Wed 3 09–11; Wed 3 14–15"),
        ("9-11 on Mon and Wed", "Mon 1 09–11; Wed 3 09–11"),
        ("2 & 4 March", "Tue 2 09–20; Thu 4 09–20"),
        ("the 3rd", "Wed 3 09–20"),
        ("Mon but only mornings", "Mon 1 09–12"),
        ("Mon except 12:00-13:00", "Mon 1 09–12; Mon 1 13–20"),
        ("Mon-Wed but not Tue", "Mon 1 09–20; Wed 3 09–20"),
        ("Mon before 10 or after 18", "Mon 1 09–10; Mon 1 18–20"),
        ("Mon 9:30-17:00", "Mon 1 10–17"),
        ("Mon 9:00-9:30; Mon 9:30-10:15", "Mon 1 09–10"),
        ("not Mon, not Tue; not Wed or Fri", "Thu 4 09–20"),
        ("not until Friday", "Fri 5 09–20"),
        ("from Tue, until Wed", "Tue 2 09–20; Wed 3 09–20"),
        ("Tue from 10, until 14:00", "Tue 2 10–14"),
        ("Mon 6pm+", "Mon 1 18–20"),
        ("Mon all day, Tue 9-11", "Mon 1 09–20; Tue 2 09–11"),
        ("Day 1 and 3", "Mon 1 09–20; Wed 3 09–20"),
        ("2.-3.3.2027", "Tue 2 09–20; Wed 3 09–20"),
        ("Mon 9-11 ET, Tue 9-11 CET", "Mon 1 15–17; Tue 2 09–11"),
        ("Sun; Tue", "Tue 2 09–20"),
        ("weekends; Fri pm", "Fri 5 12–20"),
        ("Mon afternoon to Tue morning", "Mon 1 12–20; Tue 2 09–12"),
        ("2027-03-01T17:00/2027-03-02T10:00", "Mon 1 17–20; Tue 2 09–10"),
        ("2027-03-01T10:00:00Z/2027-03-01T07:00:00-05:00", "Mon 1 11–13"),
        ("from 2027-03-05 18:00+01:00", "Fri 5 18–20"),
    ],
)
def test_these_are_certain(week, typed, meant):
    assert read(week, typed) == (meant, [])


@pytest.mark.parametrize(
    ("typed", "meant", "code"),
    [
        ("Mon 9-5", "Mon 1 09–17", "half-of-day"),
        ("Mon 10:00-4:00", "Mon 1 10–16", "half-of-day"),
        ("Mon 12-2", "Mon 1 12–14", "half-of-day"),
        ("Mon 2-4", "Mon 1 14–16", "half-of-day"),
        ("Mon after 2:00", "Mon 1 14–20", "half-of-day"),
        ("Mon until 5", "Mon 1 09–17", "half-of-day"),
        ("Mon 12am-2pm", "Mon 1 12–14", "half-of-day"),
        ("Monday:\n9:00-11:00", "Mon 1 09–11", "hours-joined"),
        ("Mon, Wed 9-11", "Mon 1 09–11; Wed 3 09–11", "hours-joined"),
        ("Thu, Fri morning", "Thu 4 09–20; Fri 5 09–12", "hours-apart"),
        (
            "after 19:00, Mon",
            "Mon 1 09–20; Tue 2 19–20; Wed 3 19–20; Thu 4 19–20; Fri 5 19–20",
            "hours-alone",
        ),
        ("Mon except 12-14, Tue", "Mon 1 09–12; Mon 1 14–20", "all-excepted"),
        ("Mo 1.3.2027", "Mon 1 09–20", "word-before-date"),
        ("2027-03-01 09:00 to 2027-03-01 11:00", "Mon 1 09–11", "end-of-range"),
        ("Sunday", "never", "no-slot"),
        ("Mon 9:15-9:45", "never", "no-whole-slot"),
    ],
)
def test_these_are_stated_assumptions(week, typed, meant, code):
    assert read(week, typed) == (meant, [code])


def test_away_for_any_part_of_a_slot_is_away(week):
    assert read(week, "Mon 9:30-10:15; Tue 14:20", away=True)[0] == "Mon 1 09–11; Tue 2 14–15"


@pytest.mark.parametrize(
    "typed", ["Mon if possible", "Mon but Tue", "maybe Tue", "Mon 9", "Mon not", "9-11-", "Tue, ask Bo", "to"]
)
def test_a_cell_is_taken_whole_or_not_at_all(week, typed):
    week.read(typed, faults := [])
    assert faults


def twelve(hour):
    return f"{(hour - 1) % 12 + 1}", "am" if hour < 12 else "pm"


DAY_STYLES = [
    "%a",
    "%A",
    "%As",
    "%a.",
    "%Y-%m-%d",
    "%d.%m.%Y",
    "%d %B",
    "%b %d",
    "%A, %B %d, %Y",
    "%d %b (%a)",
]
HOUR_STYLES = [
    lambda a, b: f"{a:02}:00-{b:02}:00",
    lambda a, b: f"{a}:00 – {b}:00",
    lambda a, b: f"{a}h-{b}h",
    lambda a, b: f"{a}.00 to {b}.00",
    lambda a, b: f"from {a}:00 until {b}:00",
    lambda a, b: f"between {a}:00 and {b}:00",
    lambda a, b: "{}{}-{}{}".format(*twelve(a), *twelve(b)),
    lambda a, b: "{}:00 {} - {}:00 {}".format(*twelve(a), *twelve(b)).upper(),
    lambda a, b: "{}-{}{}".format(twelve(a)[0], *twelve(b)),
    lambda a, b: "{}{} to {}".format(*twelve(a), twelve(b)[0]),
]


@pytest.mark.parametrize("away", [False, True])
def test_hours_in_any_style_read_back_as_written(week, away):
    draw = random.Random(1)
    for _ in range(rounds(3000)):
        items, meant = [], set()
        for _ in range(draw.randint(1, 3)):
            days, (first, end) = draw.sample(DAYS, draw.randint(1, 2)), sorted(draw.sample(range(9, 21), 2))
            style = draw.choice(DAY_STYLES)
            named = draw.choice([" and ", " & ", " / "]).join(day.strftime(style) for day in days)
            items.append(named + draw.choice([" ", ": ", ", "]) + draw.choice(HOUR_STYLES)(first, end))
            meant |= {f"s{day.day}x{hour}" for day in days for hour in range(first, end)}
        text = draw.choice(["; ", "\n", ", "]).join(items)
        assert set(week.read(text, faults := [], away=away)) == meant, text
        assert not faults, text


PIECES = (  # noqa: SIM905
    "Mon Tuesdays weekend March Oct 2027 9999 0 1 12 31 99 9:00 24:00 25:61 9am 12pm 2.30 14h 1st "
    "noon midnight "
    "2027-03-01 0001-01-01 9999-12-31 2027-03-01T09:00+01:00 1.3. 3/1 0/0 1.3.2027 31.2.27 "
    "2027-03 morning pm "
    "from until after before to - .. between and or , ; / & not except but onwards on ( ) UTC+1 "
    "Asia/Tokyo s1x9 "
    'Day any " ½ ٣ \n'
).split(" ")


@pytest.mark.parametrize(
    "slots", [WEEK, [Slot("1"), Slot("2", day="Monday")], [Slot("a", "2027-03-01T09:00"), Slot("b")]]
)
def test_no_cell_breaks_the_grammar(slots):
    names, draw = SlotNames(periods_of(slots, None), Locale((), None)), random.Random(2)
    for _ in range(rounds(10_000)):
        text = draw.choice([" ", " ", ""]).join(draw.choices(PIECES, k=draw.randint(1, 6)))
        found = names.read(text, [], away=draw.random() < 0.5)
        assert set(found or ()) <= set(names.ids), text


def test_long_cells_need_few_parses(week):
    grammar._roles.cache_clear()
    week.read(", ".join(f"Mon {hour}:00-{hour}:30" for hour in range(9, 20) for _ in range(20)), [])
    week.read("Mon " + "9 - " * 1_000, faults := [])
    assert faults
    assert grammar._roles.cache_info().misses == 1


VENUE = {
    "rooms": [["id"], ["Oak"]],
    "slots": [["id", "start", "end"], *([s.id, s.start, s.end] for s in WEEK)],
}


def slots_of(tmp_path, **cells):
    talks = [["Talk title", "Speaker name", *cells], ["Ferns", "Ada Lind", *cells.values()]]
    return read_instance(as_folder(tmp_path, {**VENUE, "talks": talks})).lectures[0].slots


@pytest.mark.parametrize(
    ("header", "is_free"),
    [
        ("Which days can you be at the university?", True),
        ("When can you attend the unconference?", True),
        ("Which days can you come? If not sure, guess", True),
        ("Your availability (leave empty if unsure)", True),
        ("Which days can you not come?", False),
        ("Days you can't attend", False),
        ("When are you busy?", False),
        ("Dates that don't work", False),
    ],
)
def test_a_question_is_turned_round_by_whole_words_only(tmp_path, header, is_free):
    assert ("s1x9" in slots_of(tmp_path, **{header: "Mon"})) == is_free


@pytest.mark.parametrize("header", ["When are you not busy?", "Availability constraints"])
def test_a_question_that_could_mean_either_waits_for_its_meaning(tmp_path, header):
    talks = [["Talk title", "Speaker name", header], ["Ferns", "Ada Lind", "Mon"]]
    unread = read_instance(path := as_folder(tmp_path, {**VENUE, "talks": talks}))
    assert unread.lectures[0].slots is None
    assert f"--column '{header}=unavailable'" in assumptions(unread)[0].message
    assert not assumptions(instance := read_instance(path, columns={header: "unavailable"}))
    assert "s1x9" not in instance.lectures[0].slots


@pytest.mark.parametrize(
    ("cells", "first", "last"),
    [
        ({"Available from": "2027-03-01 10:00", "Available to": "2027-03-02 10:00"}, "s1x10", "s2x9"),
        ({"Available after": "Wed"}, "s4x9", "s5x19"),
        ({"Not available before": "Thu"}, "s4x9", "s5x19"),
        ({"Latest day you can speak": "Tue"}, "s1x9", "s2x19"),
        ({"Available from": "Tue 14:00", "Available until": "16:00"}, "s2x14", "s2x15"),
        ({"Available days": "Tue", "Available hours": "10-12"}, "s2x10", "s2x11"),
        ({"Away from": "Tue", "Until": "Fri"}, "s1x9", "s1x19"),
        ({"When are you away?": "not Friday"}, "s1x9", "s4x19"),
        ({"Available until": "2027-03-02"}, "s1x9", "s2x19"),
        ({"From when are you available?": "Thu"}, "s4x9", "s5x19"),
        ({"Away from": "Tue", "Away until": "Fri"}, "s1x9", "s1x19"),
        ({"Availability": "Mon-Wed", "Available from": "Tue 12:00"}, "s2x12", "s3x19"),
    ],
)
def test_two_columns_make_a_range(tmp_path, cells, first, last):
    ids = [slot.id for slot in WEEK]
    assert list(slots_of(tmp_path, **cells)) == ids[ids.index(first) : ids.index(last) + 1]
