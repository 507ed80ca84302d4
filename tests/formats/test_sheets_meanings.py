"""Headers and sheet names that we do not know: what they plainly hold, and what their user says they mean."""

from functools import partial

import pytest

from producer.cli.terminal import Exit
from scheduler_core import read_instance
from tests.formats.samples import EVENT, SHEETS, as_folder, as_xlsx, declared, mistakes, sheets
from tests.support.commands import seminarq

MEANINGS = {
    "Créneaux": "slots",
    "Début": "start",
    "Fin": "end",
    "Salles": "rooms",
    "Salles!Nom": "id",
    "座席": "capacity",
    "Exposés": "lectures",
    "Exposés!Nom": "title",
    "Intervenant": "lecturers",
    "Durée": "length",
}


def in_french(**changes):
    tables = sheets(**changes)
    tables["slots"][0][1:] = ["Début", "FIN"]
    tables["rooms"][0][:2] = ["Nom", "座席"]
    tables["lectures"][0] = ["id", "Nom", "Intervenant ?", "audience", "Durée (créneaux)"]
    names = {"slots": "Créneaux", "rooms": "Salles", "lectures": "Exposés"}
    return {names.get(name, name): rows for name, rows in tables.items()}


@pytest.mark.parametrize("save", [as_xlsx, as_folder])
def test_any_header_or_sheet_name_can_be_given_a_meaning(tmp_path, caplog, save):
    assert read_instance(save(tmp_path, in_french()), columns=MEANINGS) == EVENT
    assert caplog.text == ""


@pytest.mark.parametrize("save", [as_xlsx, as_folder])
def test_rows_of_settings_do_the_same(tmp_path, save):
    rows = [*SHEETS["settings"], *(["column", f"{theirs} = {ours}"] for theirs, ours in MEANINGS.items())]
    assert read_instance(save(tmp_path, in_french(settings=rows))) == EVENT


def test_rows_of_settings_may_name_every_other_file_of_a_folder(tmp_path):
    names = {
        "slots": "Zeiten",
        "rooms": "Säle",
        "lecturers": "Leute",
        "lectures": "Vorträge",
        "costs": "Kosten",
    }
    rows = [*SHEETS["settings"], *(["column", f"{theirs}={ours}"] for ours, theirs in names.items())]
    folder = as_folder(tmp_path, {names.get(name, name): own for name, own in sheets(settings=rows).items()})
    assert read_instance(folder) == EVENT

    sheet = folder / "Vorträge.csv"
    before = sheet.read_bytes()
    assert "is an input" in seminarq("solve", str(folder), "--out", str(sheet), expect=Exit.BAD_INPUT).stderr
    assert sheet.read_bytes() == before
    for _ in range(2):
        assert "wrote" in seminarq("solve", str(folder), "--out", str(folder / "plan.csv")).stderr


@pytest.mark.parametrize("header", ["Time slot length", "Dauer"])
def test_round_numbers_under_a_word_for_duration_are_minutes(tmp_path, caplog, header):
    path = as_xlsx(tmp_path, sheets(lectures=[["id", header], ["a", 45], ["b", 120]]))
    assert [lecture.minutes for lecture in read_instance(path).lectures] == [45, 120]
    assert f"'{header}' holds durations" in caplog.text


def test_the_length_of_a_slot_is_no_number_of_slots(tmp_path):
    [lecture] = read_instance(as_xlsx(tmp_path, sheets(lectures=[["id", "Slot length"], ["a", 45]]))).lectures
    assert (lecture.minutes, lecture.length) == (45, 1)


def test_a_sheet_with_too_many_columns_is_refused_at_its_header(tmp_path):
    lectures = [["id", *(f"question {n}" for n in range(15_000))], ["a", *["answer"] * 15_000]]
    assert mistakes(as_folder(tmp_path, sheets(lectures=lectures))) == [
        "lectures.csv, row 1: has more columns than the limit of 5,100"
    ]


def test_the_refusal_shows_the_option_that_mends_it(tmp_path):
    tables = sheets()
    tables["lectures"][0][1] = "Titre"
    path = as_xlsx(tmp_path, tables)
    refused = seminarq("check", str(path), expect=Exit.BAD_INPUT)
    assert (
        "row 1, column B: unknown column 'Titre'; did you mean 'title'? --column 'Titre=title'"
        in refused.stderr
    )
    done = seminarq("check", str(path), "--column", "Titre=title")
    assert (
        f"read: {path}: 5 slots (5 hours on 2 days), 2 rooms, 2 lecturers, 3 lectures (4 hours)"
        in done.stderr
    )


def test_a_meaning_goes_before_a_header_that_we_know(tmp_path):
    rooms = [
        ["id", "Size", "Plätze", "features"],
        ["Hörsaal", "300 m²", 120, "projector; sink"],
        ["101", "", 30],
    ]
    assert read_instance(as_xlsx(tmp_path, sheets(rooms=rooms)), columns={"Plätze": "seats"}) == EVENT


def test_a_meaning_that_is_unknown_is_refused_and_one_in_vain_is_named(tmp_path, caplog):
    path = as_xlsx(tmp_path, SHEETS)
    assert mistakes(path, partial(read_instance, columns={"Titre": "titel"})) == [
        "--column 'Titre=titel': unknown column or sheet 'titel'; did you mean 'title'?"
    ]
    read_instance(path, columns={"Titre": "title"})
    assert "no header or sheet is called 'Titre'" in caplog.text


@pytest.mark.parametrize("value", ["Titre", "Titre=", "Titre=titel", "A=title; B=id"])
def test_a_bad_row_of_meanings_is_refused_at_its_cell(tmp_path, value):
    [mistake] = mistakes(as_xlsx(tmp_path, sheets(settings=[["setting", "value"], ["column", value]])))
    assert mistake.startswith("sheet Settings, row 2, column B: ")


@pytest.mark.parametrize(
    ("header", "cell", "held", "meaning"),
    [
        ("Chair", "Bo", "people", "co_lecturers"),
        ("Termine", "mon-1..mon-3", "times", "available"),
        ("Preferred day", "Tuesday", "times", "unavailable"),
        ("Saal", "Hörsaal", "rooms", "rooms"),
        ("Set-up", "10 min", "durations", "changeover"),
    ],
)
def test_a_column_of_something_that_we_plan_by_is_never_passed_over(tmp_path, header, cell, held, meaning):
    path = as_xlsx(tmp_path, declared(lectures=[["id", "lecturers", header], ["a", "Zoé", cell]]))
    [mistake] = mistakes(path)
    assert mistake.startswith(f"sheet Lectures, row 1, column C: the column '{header}' holds {held}; ")
    assert f"--column '{header}={meaning}'" in mistake
    assert read_instance(path, columns={header: meaning}) != read_instance(path, columns={header: "notes"})


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Floor", 101),
        ("Invited by", "Bo"),
        ("Authors", "Euler"),
        ("Slides available?", "yes"),
        ("Sent", "2027-01-05"),
    ],
)
def test_other_columns_stay_notes(tmp_path, header, cell):
    [lecture] = read_instance(as_xlsx(tmp_path, sheets(lectures=[["id", header], ["a", cell]]))).lectures
    assert lecture == type(lecture)("a")


@pytest.mark.parametrize(
    ("change", "opposite"),
    [
        ({"lectures": [["id", "slots", "Availble"], ["a"]]}, "unavailable"),
        ({"lecturers": [["id", "unavailable", "Unavailble"], ["Zoé"], ["Bo"]]}, "available"),
        ({"lecturers": [["id", "min_lectures"], ["Zoé", 1], ["Bo"]]}, "max_lectures"),
        ({"lectures": [["id", "lecturers", "Lecturer"], ["a"]]}, "no_lecturer"),
        ({"lectures": [["id", "slots"], ["a", "mon-2; not mon-1"]]}, "mon-1"),
        ({"rules": [["rule", "each"], ["not same room", "track"]]}, "same room"),
        ({"rules": [["rule", "each"], ["min per day", "track"]]}, "max per day"),
    ],
)
def test_an_opposite_is_never_suggested(tmp_path, caplog, change, opposite):
    try:
        read_instance(as_xlsx(tmp_path, sheets(**change)))
        said = caplog.text
    except ValueError as error:
        said = str(error)
    assert "unknown" in said or "taken as notes" in said
    assert f"did you mean '{opposite}'" not in said


@pytest.mark.parametrize("header", ["lecture", "track"])
def test_a_track_under_costs_is_all_its_lectures(tmp_path, header):
    lectures = [["id", "track"], ["a", "Web"], ["b", "Data"], ["c", "Web"]]
    path = as_xlsx(tmp_path, sheets(lectures=lectures, costs=[["room", header, "cost"], ["101", "web", -1]]))
    assert read_instance(path).costs["room_lecture"].dense().tolist() == [[0, 0, 0], [-1, 0, -1]]
