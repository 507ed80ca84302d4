"""Workbooks of format version 1, and results on a grid of single minutes, keep their meaning."""

import json

import pytest

from producer.cli.terminal import Exit
from scheduler_core import read_instance
from tests.formats.programme_samples import event, programme
from tests.formats.samples import EVENT, as_folder, as_xlsx, assumptions, declared, mistakes, saved, sheets
from tests.support.commands import seminarq


def with_column(sheet, *cells, **changes):
    tables = sheets(**changes)
    for row, cell in zip(tables[sheet], cells, strict=False):
        row.append(cell)
    return tables


@pytest.mark.parametrize("save", [as_xlsx, as_folder])
@pytest.mark.parametrize(
    ("sheet", "cells"),
    [
        ("lectures", ["Chair", "Bo", "Zoé", "Bo"]),
        ("lectures", ["Last year", "mon-1", "tue-2", "mon-3"]),
        ("lectures", ["Old place", "Hörsaal", "Hörsaal"]),
        ("lectures", ["Set-up", "10 min", "5 min"]),
        ("lectures", ["Duration", 1, 1, 2]),
        ("lectures", ["Duration", "long", "short"]),
        ("lectures", ["Co-author", "Bo", "Euler"]),
        ("lectures", ["Slides available", "Mon", "no", "ask"]),
        ("lectures", ["After", "lunch", "coffee"]),
        ("lecturers", ["Arrives", "Mon", "Tue"]),
        ("lecturers", ["03/04/2027", "x", "x"]),
        ("costs", ["Track", "asked for by the dean"]),
        ("rooms", ["Cleaning", "Mon", "Tue"]),
        ("slots", ["Step", "intro", "practice", "exam"]),
    ],
)
def test_notes_that_look_like_something_to_plan_by_get_a_warning(tmp_path, caplog, save, sheet, cells):
    assert read_instance(save(tmp_path, with_column(sheet, *cells))) == EVENT
    [warning] = caplog.messages
    assert "is not used" in warning
    assert f"--column '{cells[0]}=notes'" in warning


@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("Rules", [["rule", "room"], ["No food", "101"], ["No smoking", "101"]]),
        ("Availability", [["name", "available"], ["the porter", "mornings"], ["the cook", "ask"]]),
    ],
)
def test_so_does_a_sheet_of_notes(tmp_path, name, rows):
    instance = read_instance(as_xlsx(tmp_path, sheets(**{name: rows})))
    assert instance == EVENT
    assert any("not used" in note.message for note in assumptions(instance))


def test_mistyped_rules_do_not_take_the_others_with_them(tmp_path):
    rules = [["rule", "each"], ["same rom", "room"], ["no gaps", "room"], ["no gasp", "lecturer"]]
    instance = read_instance(as_xlsx(tmp_path, sheets(rules=rules)))
    assert [rule.rule for rule in instance.rules] == ["no_gaps"]
    assert [note.place for note in assumptions(instance, "former-notes")] == [
        f"sheet Rules, row {row}, column A" for row in (2, 4)
    ]
    assert len(mistakes(as_xlsx(tmp_path, declared(rules=rules)))) == 2


def test_one_bad_cell_among_many_stays_notes_alone(tmp_path):
    lectures = [["id", "Duration"], *([f"k{n}", 30] for n in range(5)), ["last", "tbc"]]
    instance = read_instance(as_xlsx(tmp_path, sheets(lectures=lectures)))
    assert [lecture.minutes for lecture in instance.lectures] == [30] * 5 + [None]
    assert assumptions(instance, "former-notes")[0].place == "sheet Lectures, row 7, column B"


def test_lectures_with_titles_and_no_ids_were_of_version_1_too(tmp_path):
    lectures = [["title", "lecturers", "after"], ["Flows", "Bo", "lunch"]]
    assert not read_instance(as_xlsx(tmp_path, sheets(lectures=lectures))).rules


@pytest.mark.parametrize("cells", [["Duration", 90, 90, 150], ["Format", "45 min", "90 min"]])
def test_a_newer_meaning_of_what_was_notes_is_stated(tmp_path, cells):
    [note] = assumptions(read_instance(as_xlsx(tmp_path, with_column("lectures", *cells))), "newer-meaning")
    assert f"--column '{cells[0]}=notes'" in note.message


def test_hours_that_were_misread_are_corrected_with_a_warning(tmp_path, caplog):
    lecturers = [["id", "available"], ["Zoé", "Mon 2-3pm"], ["Bo"]]
    assert read_instance(as_xlsx(tmp_path, sheets(lecturers=lecturers))).lecturers[0].available == ("mon-3",)
    assert "'mon 2-3pm' (row 2) begins in the afternoon" in caplog.text


def test_a_comma_still_parts_a_day_from_hours_that_it_lacks(tmp_path):
    lecturers = [["id", "available"], ["Zoé", "Tue, afternoon"], ["Bo"]]
    instance = read_instance(as_xlsx(tmp_path, sheets(lecturers=lecturers)))
    assert instance.lecturers[0].available == ("tue-1", "tue-2", "mon-3")
    assert assumptions(instance, "hours-apart")


@pytest.mark.parametrize(("sheet", "cells"), [("lectures", ["Repeats", "often"]), ("slots", ["Room", "TBA"])])
def test_what_version_2_took_as_notes_opens_too(tmp_path, sheet, cells):
    instance = read_instance(as_xlsx(tmp_path, with_column(sheet, *cells, lecturers=None)))
    assert (len(instance.lectures), len(instance.slots)) == (3, 5)
    assert assumptions(instance, "former-notes")


def test_a_slip_that_version_1_refused_is_still_refused(tmp_path):
    [mistake] = mistakes(
        as_xlsx(tmp_path, with_column("lectures", "Lecturres", "Bo", lectures=[["id"], ["a"]]))
    )
    assert "'Lecturres=lecturers'" in mistake


def test_every_reference_case_of_version_1_opens_on_stated_assumptions(reference):
    for folder in sorted((reference / "faults/version-1").iterdir()):
        assert assumptions(read_instance(folder)), folder


def test_a_cancelled_row_is_planned_until_its_column_is_given_a_meaning(tmp_path, caplog):
    path = as_xlsx(tmp_path, with_column("lectures", "Status", "confirmed", "cancelled"))
    assert read_instance(path) == EVENT
    assert "planned in spite of what 'Status' says: row 3; --column 'Status=status'" in caplog.text
    assert [k.id for k in read_instance(path, columns={"Status": "status"}).lectures] == ["flows", "lab"]


def test_a_column_that_now_limits_the_plan_is_named(tmp_path, caplog):
    read_instance(as_xlsx(tmp_path, with_column("lectures", "Co-presenter", "", "Zoé")))
    assert "used in planning: 'Co-presenter' as co_lecturers" in caplog.text


def test_an_owner_is_no_speaker(tmp_path):
    [lecture] = read_instance(as_xlsx(tmp_path, sheets(lectures=[["id", "Owner"], ["a", "Bo"]]))).lectures
    assert lecture.lecturers is None


def stored(tmp_path, *starts):
    rows = [
        {"lecture": str(number), "lecturer": "Ada", "room": "A", "slot": f"2027-03-01T{start}"}
        for number, start in enumerate(starts, 1)
    ]
    return str(saved(tmp_path / "plan.json", json.dumps({"status": "feasible", "schedule": rows})))


@pytest.mark.parametrize("zone", ["", "Europe/Berlin"])
def test_a_result_may_start_at_any_minute_of_a_programme_with_odd_ones(tmp_path, zone):
    source = str(programme(tmp_path, event(1, "10:00", "00:47") + event(2, "11:00", "00:30"), zone=zone))
    plan, out = stored(tmp_path, "10:33", "10:02"), tmp_path / "new.xml"
    assert "valid, at a cost of 0" in seminarq("check", source, plan).stdout
    again = json.loads(seminarq("solve", source, "--baseline", plan, "--json").stdout)
    assert {row["slot"][-5:] for row in again["schedule"]} == {"10:33", "10:02"}
    seminarq("convert", plan, str(out), "--instance", source)
    assert "<start>10:33</start>" in out.read_text()
    assert (
        "room_clash"
        in seminarq("check", source, stored(tmp_path, "10:31", "10:02"), expect=Exit.FAULTS).stdout
    )


def test_a_marker_that_a_result_gave_a_slot_of_its_own_stays_as_published(tmp_path):
    source = str(programme(tmp_path, event(1, "10:00", "00:30") + event(2, "11:00", "00:00")))
    plan = tmp_path / "plan.json"
    stored(tmp_path, "10:30", "10:00")
    plan.write_text(json.dumps(json.loads(plan.read_text()) | {"objective": 0}))
    done = seminarq("check", source, str(plan))
    assert "valid, at a cost of 0" in done.stdout
    assert "events of no length are put back where they were published: 2" in done.stderr
    assert "Nothing moves" in seminarq("solve", source, "--baseline", str(plan)).stdout


def test_on_an_even_programme_it_may_not(tmp_path):
    source = str(programme(tmp_path, event(1, "10:00", "00:30") + event(2, "11:00", "00:30")))
    assert (
        "unknown slot"
        in seminarq("check", source, stored(tmp_path, "10:33", "10:02"), expect=Exit.FAULTS).stdout
    )
