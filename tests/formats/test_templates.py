"""The templates give a good timetable to an organiser who touches no rule."""

from collections import Counter, defaultdict
from itertools import pairwise

import pytest

from scheduler_core import read_instance, solve
from scheduler_core.formats.agenda import Agenda
from scheduler_core.formats.sheets.template import KINDS, template_sheets, write_template
from tests.formats.samples import as_folder, declared, mistakes
from tests.support.commands import EXAMPLES

SHIPPED = {"conference": "two-day-conference", "school": "summer-school", "series": "seminar-series"}


def typed_over(folder, kind, **tables):
    """The timetable of a template with these sheets replaced."""
    given = {sheet.name.lower(): [sheet.header, *sheet.rows] for sheet in template_sheets(kind)}
    instance = read_instance(as_folder(folder, given | tables))
    return Agenda(solve(instance, time_limit=30), instance)


def days(count, end, step):
    rows = ([f"d{n}", f"2028-05-0{n + 1} 09:00", end, step] for n in range(count))
    return [["id", "start", "end", "step"], *rows]


@pytest.mark.parametrize("kind", KINDS)
def test_a_template_is_its_example_reads_without_a_warning_and_meets_its_wishes(tmp_path, caplog, kind):
    example = read_instance(EXAMPLES / SHIPPED[kind])
    for name in ("t.xlsx", "t.ods", "t.yaml", "t"):
        write_template(tmp_path / name, kind)
        assert read_instance(tmp_path / name) == example
    assert not caplog.text
    result = solve(example)
    assert result.status == "optimal"
    assert {wish.breaches for wish in result.breakdown.rules} == {0}


def test_another_conference_has_tracks_in_one_room_without_gaps_and_no_empty_day(tmp_path):
    talks = [[f"{track}{n}", 45 if n % 2 else 90, track, "", ""] for track in "AB" for n in range(5)]
    agenda = typed_over(
        tmp_path,
        "conference",
        slots=days(3, "12:30", 45),
        rooms=[["id"], ["x"], ["y"], ["z"]],
        lecturers=[["id"], ["p"], ["q"]],
        lectures=[["id", "minutes", "track", "plenary", "slots"], ["key", 45, "", "yes", "d1 9:45"], *talks],
    )
    assert len(agenda.days()) == 3
    (keynote,) = (entry for entry in agenda.entries if entry.lecture.id == "key")
    assert [
        one for one in agenda.entries if one.first.start < keynote.end and keynote.first.start < one.end
    ] == [keynote]
    for track in "AB":
        assert len({entry.room for entry in agenda.entries if entry.lecture.track == track}) == 1
        for _, _, entries in agenda.days():
            own = [entry for entry in entries if entry.lecture.track in (track, None)]
            assert all(a.last.position + 1 == b.first.position for a, b in pairwise(own))


def test_another_school_has_even_days_that_begin_in_the_morning(tmp_path):
    agenda = typed_over(
        tmp_path,
        "school",
        slots=days(3, "15:30", 90),
        lecturers=[["id"], ["p"]],
        lectures=[["id", "track", "groups"], *([f"{c}{n}", c, "year 1"] for c in "AB" for n in range(3))],
    )
    by_day = defaultdict(Counter)
    for entry in agenda.entries:
        by_day[entry.first.day][entry.lecture.track] += 1
    assert list(by_day.values()) == [{"A": 1, "B": 1}] * 3
    assert {entry.first.start.hour for entry in agenda.entries} == {9, 11}
    assert len({entry.room for entry in agenda.entries}) == 1


@pytest.mark.parametrize(("rule", "limit"), [("max days", "all"), ("min days", "even")])
def test_a_limit_in_words_goes_with_its_own_rule(tmp_path, rule, limit):
    rules = [["rule", "lectures", "limit"], [rule, "all", limit]]
    (mistake,) = mistakes(as_folder(tmp_path, declared(rules=rules)))
    assert mistake.startswith(f"rules.csv, row 2, column C: '{limit}'")
