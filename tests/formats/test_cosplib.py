"""CoSPLib's workbooks are read as ordinary rules, whose cost is CoSPLib's own."""

import random
import runpy

import pytest

from scheduler_core import Placement, check, read_instance, solve
from scheduler_core.formats import write_instance
from tests.formats.samples import as_xlsx, mistakes

SESSIONS = {"Mon1": ("09:00", "10:30"), "Mon2": ("14:00", "15:30"), "Mon3": ("19:00", "20:30")}
ROOMS, TRACKS, PEOPLE = ["A", "B", "C"], ["x", "y", "z"], ["ada", "bo", "cy", "di"]
CLOCK = ["GMT+0", None, "09:30", "21:30", None, "07:00", "23:00", 1, None, 10]


def workbook(seed):
    """Seven talks in three tracks, with every penalty in use."""
    r = random.Random(seed)

    def penalties(count):
        return [r.choice([None, None, 0, 1, 10]) for _ in range(count)]

    def table(rows, columns):
        return [[None, *columns], *([row, *penalties(len(columns))] for row in rows)]

    def people():
        return ", ".join(r.sample(PEOPLE, r.choice([0, 1, 1, 2]))) or None

    def talk(n):
        zone = r.choice(["GMT+0", "GMT+9", "GMT-5"])
        return [f"t{n}", TRACKS[n % 3], r.choice([1, 1, 2]), r.choice([0, 0, 1, 2]), zone, people(), people()]

    clock = [*CLOCK, *[None] * 6]
    header = ["Reference", "Track", "Slots", "Order", "Zone", "Presenters", "Attendees", *SESSIONS, *ROOMS]
    similar = [[track, *[None] * (n + 1), *penalties(2 - n)] for n, track in enumerate(TRACKS)]
    return {
        "parameters": [["Sessions"], *(["-", cell, None, "-", r.randint(1, 99)] for cell in clock)],
        "submissions": [header, *([*talk(n), *penalties(6)] for n in range(7))],
        "tracks": [["Tracks", "Chairs"], *([track, people()] for track in TRACKS)],
        "sessions": [["Sessions"], *([name, 3, "2027-03-01", *times] for name, times in SESSIONS.items())],
        "rooms": [["Rooms"], *([room] for room in ROOMS)],
        "tracks_sessions|penalty": table(TRACKS, SESSIONS),
        "tracks_rooms|penalty": table(TRACKS, ROOMS),
        "similar tracks": [[None, *TRACKS], *similar],
        "sessions_rooms|penalty": table(SESSIONS, ROOMS),
    }


def saved(folder, tables):
    return as_xlsx(folder, tables, titled=False)


def random_schedule(r, instance):
    """Each talk goes to a session that is empty or has its track, after those that are there."""
    filled, rows = {}, []
    for talk in r.sample(instance.lectures, len(instance.lectures)):
        for session in r.sample([(name, room) for name in SESSIONS for room in ROOMS], 9):
            track, used = filled.get(session, (talk.track, 0))
            if track == talk.track and used + talk.length <= 3:
                filled[session] = track, used + talk.length
                rows.append(Placement(talk.id, None, session[1], f"{session[0]}#{used + 1}"))
                break
    return rows


def test_talks_tracks_and_sessions_keep_their_names_and_times(tmp_path):
    instance = read_instance(saved(tmp_path, workbook(0)))
    assert [(talk.id, talk.track) for talk in instance.lectures[:2]] == [("t0", "x"), ("t1", "y")]
    slot = instance.slots[4]
    assert (slot.id, slot.block, slot.start) == ("Mon2#2", "Mon2", "2027-03-01T14:30+00:00")
    assert [(rule.rule, rule.each) for rule in instance.rules if rule.weight is None] == [
        ("one_track", "room")
    ]


@pytest.mark.parametrize("suffix", [".json", ".xlsx"])
def test_it_converts_without_loss(tmp_path, suffix):
    instance = read_instance(saved(tmp_path, workbook(1)))
    write_instance(instance, copy := tmp_path / f"copy{suffix}")
    again, rows = read_instance(copy), random_schedule(random.Random(0), instance)
    assert again.rules == instance.rules
    assert check(again, rows).cost == check(instance, rows).cost > 0


@pytest.mark.slow
def test_a_small_conference_is_proven(tmp_path):
    instance = read_instance(saved(tmp_path, workbook(2)))
    result, r = solve(instance), random.Random(0)
    assert result.status == "optimal"
    assert result.objective < min(check(instance, random_schedule(r, instance)).cost for _ in range(50))


def test_the_cost_is_that_of_the_outside_scorer(tmp_path, reference):
    scorer, paid = runpy.run_path(str(reference / "score_cosplib.py")), set()
    for seed in range(15):
        path = saved(tmp_path, workbook(seed))
        instance, theirs, r = read_instance(path), scorer["read"](path), random.Random(seed)
        for _ in range(10):
            rows = random_schedule(r, instance)
            places = scorer["placements_of"]({"schedule": [row._asdict() for row in rows]})
            score = scorer["score"](theirs, places)
            assert (score["hard"], score["total"]) == ([], check(instance, rows).cost)
            paid.update(term for term in scorer["TERMS"] if score[term])
    assert paid == set(scorer["TERMS"])


@pytest.mark.parametrize(
    ("sheet", "row", "column", "value", "message"),
    [
        ("submissions", 1, 1, "w", "sheet submissions, row 2, column B: unknown track 'w'"),
        ("submissions", 2, 0, "t0", "sheet submissions, row 3, column A: 't0' is in row 2 too"),
        ("submissions", 1, 2, 0, "sheet submissions, row 2, column C: must be a whole number from 1 to"),
        ("submissions", 1, 4, "CET", "sheet submissions, row 2, column E: must be a time zone like GMT+2"),
        ("parameters", 3, 4, None, "sheet parameters, row 4, column E: is empty"),
        ("sessions", 1, 3, "2027-03-01", "sheet sessions, row 2, column D: must be a time"),
        ("tracks_rooms|penalty", 1, 1, -1, "sheet tracks_rooms|penalty, row 2, column B: must be a whole"),
    ],
)
def test_a_mistake_is_named_at_its_cell(tmp_path, sheet, row, column, value, message):
    tables = workbook(0)
    tables[sheet][row][column] = value
    (mistake,) = mistakes(saved(tmp_path, tables))
    assert mistake.startswith(message)


@pytest.mark.parametrize(
    ("sheet", "row", "column", "value", "kind", "code"),
    [
        ("submissions", 1, 5, "ada,bo", "assumption", "unparted-names"),
        ("tracks", 1, 1, "ada; bo", "assumption", "unparted-names"),
        ("similar tracks", 0, 1, "y", "assumption", "column-order"),
        ("similar tracks", 2, 1, 77, "warning", "unused-cells"),
    ],
)
def test_a_cell_that_may_mean_something_else_gets_a_note(tmp_path, sheet, row, column, value, kind, code):
    tables = workbook(0)
    tables["similar tracks"][1][2] = 5
    assert [note.kind for note in read_instance(saved(tmp_path, tables)).notes] == ["summary"]
    tables[sheet][row][column] = value
    [note] = [note for note in read_instance(saved(tmp_path, tables)).notes if note.kind != "summary"]
    assert (note.kind, note.code) == (kind, code)
    assert note.place == f"sheet {sheet}, row {row + 1}, column {'ABCDEF'[column]}"


def test_a_missing_sheet_is_named(tmp_path):
    tables = workbook(0)
    del tables["rooms"]
    assert mistakes(saved(tmp_path, tables)) == ["looks like a CoSPLib workbook, but has no sheet rooms"]
