"""Rules, tracks and days as organisers type them, and workbooks that had notes under those names."""

import openpyxl
import pytest

from scheduler_core import read_instance
from scheduler_core.formats import to_dict
from scheduler_core.formats.sheets.template import write_template
from scheduler_core.model.rules import RULE_KINDS
from tests.formats.samples import EVENT, SHEETS, as_folder, as_xlsx, declared, mistakes, sheets

HEADER = ["rule", "weight", "each", "lectures", "track", "lecturer", "limit", "minutes"]
LECTURES = [["id", "title", "track"], ["a", "Algebra", "Pure"], ["b", "", "pure"], ["c", "", "Applied"]]
VERSION_2 = [["setting", "value"], ["version", "2"]]


def with_rule(tmp_path, **cells):
    rows = [HEADER, [cells.get(column, "") for column in HEADER]]
    return as_xlsx(tmp_path, declared(lectures=LECTURES, rules=rows))


def read(tmp_path, **changes):
    return read_instance(as_folder(tmp_path, sheets(**changes)))


@pytest.mark.parametrize(
    ("cells", "rule"),
    [
        ({"rule": "Same room", "each": "Each track"}, {"rule": "same_room", "each": "track"}),
        ({"rule": "same-room", "each": "tracks", "weight": "Must"}, {"rule": "same_room", "each": "track"}),
        (
            {"rule": "no_gaps", "lecturer": "each", "weight": "2,5"},
            {"rule": "no_gaps", "each": "lecturer", "weight": 2.5},
        ),
        ({"rule": "no gaps", "lectures": "every group"}, {"rule": "no_gaps", "each": "group"}),
        (
            {"rule": "apart", "track": "PURE", "minutes": "15 min"},
            {"rule": "apart", "track": "Pure", "minutes": 15},
        ),
        (
            {"rule": "Max per day", "lecturer": "zoé", "limit": 2},
            {"rule": "max_per_day", "lecturer": "Zoé", "limit": 2},
        ),
        ({"rule": "in a row", "lectures": "c, Algebra"}, {"rule": "in_a_row", "lectures": ["c", "a"]}),
        ({"rule": "order", "lectures": "all"}, {"rule": "order", "lectures": ["a", "b", "c"]}),
    ],
)
def test_a_rule_is_read_however_it_is_spelt(tmp_path, cells, rule):
    assert to_dict(read_instance(with_rule(tmp_path, **cells)))["rules"] == [rule]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (
            {"rule": "same rom", "each": "track"},
            ", column A: unknown rule 'same rom'; did you mean 'same room'?",
        ),
        ({"each": "track"}, ", column A: the rule is missing"),
        ({"rule": "alone"}, ": the rule names no lectures"),
        (
            {"rule": "alone", "each": "room", "weight": "wish"},
            ", column B: must be a number for a wish, or 'must'",
        ),
        ({"rule": "alone", "each": "room", "weight": 0}, ", column B: a wish's weight must be above 0"),
        ({"rule": "alone", "each": "room", "weight": "-"}, ", column B: must be a number for a wish"),
        ({"rule": "alone", "each": "day"}, ", column C: unknown kind of set 'day'"),
        ({"rule": "order", "each": "track"}, ", column C: order needs a list of lectures"),
        ({"rule": "order", "lectures": "a; z"}, ", column D: unknown lecture 'z'"),
        ({"rule": "alone", "track": "Pur"}, ", column E: unknown track 'Pur'; did you mean 'Pure'?"),
        ({"rule": "apart", "track": "Pure; Applied"}, ", column E: a rule is about one track"),
        ({"rule": "alone", "each": "room", "track": "each"}, ", column E: a rule is about one kind of set"),
        ({"rule": "max days", "each": "room"}, ", column G: max_days needs a limit"),
        ({"rule": "max days", "each": "room", "limit": "two"}, ", column G: must be a whole number"),
    ],
)
def test_a_mistake_in_a_rule_is_said_once_at_its_cell(tmp_path, cells, message):
    [mistake] = mistakes(with_rule(tmp_path, **cells))
    assert mistake.startswith(f"sheet Rules, row 2{message}")


def test_a_rule_keeps_its_row_after_one_that_cannot_be_read(tmp_path):
    rules = [["rule", "each"], ["nice", "room"], [], ["min days", "room"]]
    assert mistakes(as_xlsx(tmp_path, declared(rules=rules)))[1].startswith(
        "sheet Rules, row 4: min_days needs"
    )


def test_after_makes_orders_that_follow_the_sheets_rules(tmp_path):
    lectures = [["id", "title", "after"], ["a", "Algebra", "-"], ["b", "", "algebra"], ["c", "", "all"]]
    instance = read(tmp_path, lectures=lectures, rules=[["rule", "each"], ["no gaps", "room"]])
    assert [(rule.rule, rule.lectures, rule.weight) for rule in instance.rules] == [
        ("no_gaps", None, None),
        *(("order", tuple(pair), None) for pair in ("ab", "ac", "bc")),
    ]


def test_a_mistake_under_after_names_its_cell(tmp_path):
    assert mistakes(as_xlsx(tmp_path, declared(lectures=[["id", "after"], ["a", "a"], ["b", "lunch"]]))) == [
        "sheet Lectures, row 2, column B: a lecture cannot come after itself",
        "sheet Lectures, row 3, column B: unknown lecture 'lunch'; expected a or b",
    ]


def test_all_under_after_cannot_make_rules_past_the_limit(tmp_path):
    lectures = [["id", "after"], *([f"k{n}", "all"] for n in range(400))]
    [mistake] = mistakes(as_folder(tmp_path, declared(lectures=lectures)))
    assert mistake == "lectures.csv, row 252, column B: makes more rules than the limit of 100,000"


def test_a_summer_school_gets_its_order(reference):
    rules = read_instance(reference / "faults/events/summer-school.xlsx").rules
    assert [rule.lectures for rule in rules[:3]] == [("top1", "top2"), ("top2", "top3"), ("top3", "top4")]


def test_a_track_is_a_group_and_a_label_and_a_track_label_only_a_label(tmp_path, caplog):
    lectures = [
        ["id", "track", "track_label"],
        ["a", "Web", ""],
        ["b", "", "web"],
        ["c", "Web; Data", "Data"],
    ]
    instance = read(tmp_path, lectures=lectures, settings=VERSION_2)
    assert [(k.groups, k.track) for k in instance.lectures] == [
        (("Web",), "Web"),
        ((), "Web"),
        (("Web", "Data"), "Data"),
    ]
    assert caplog.text == ""


def test_of_several_tracks_the_first_is_the_label_and_a_note_says_so(tmp_path, caplog):
    [lecture] = read(tmp_path, lectures=[["id", "tracks"], ["a", "Web, Data"]]).lectures
    assert (lecture.groups, lecture.track) == (("Web", "Data"), "Web")
    assert "several tracks are given in row 2; each is a group, and rules take the first" in caplog.text


@pytest.mark.parametrize(
    ("lectures", "message"),
    [
        ([["id", "minutes"], ["a", "45"]], "used in planning: 'minutes'; rename a column"),
        ([["id", "groups", "track"], ["a", "g", "t"]], "lectures of one 'track' never overlap"),
    ],
)
def test_a_column_that_was_once_notes_is_named_unless_the_version_is_2(tmp_path, caplog, lectures, message):
    read(tmp_path, lectures=lectures, settings=VERSION_2)
    assert caplog.text == ""
    read(tmp_path, lectures=lectures)
    assert message in caplog.text


def test_notes_that_resemble_a_later_column_are_a_mistake_only_in_version_2(tmp_path, caplog):
    lectures = [["id", "minute"], ["a", "Jo takes them"]]
    assert read(tmp_path, lectures=lectures).lectures[0].minutes is None
    assert "not used: 'minute' (did you mean 'minutes'?)" in caplog.text
    assert (
        "unknown column 'minute'"
        in mistakes(as_folder(tmp_path, sheets(lectures=lectures, settings=VERSION_2)))[0]
    )


@pytest.mark.parametrize(("name", "message"), [("rules", "is taken as notes"), ("roles", "is not used")])
def test_a_sheet_of_house_rules_or_roles_stays_notes(tmp_path, caplog, name, message):
    notes = [["Rules"], ["No food in the lab"]]
    assert read_instance(as_xlsx(tmp_path, sheets(**{name: notes}))) == EVENT
    assert message in caplog.text


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [("no_lecturer", "maybe", "must be yes or no"), ("track_label", "x" * 1001, "has 1,001 characters")],
)
def test_a_bad_value_in_a_later_column_names_its_cell(tmp_path, column, cell, message):
    [mistake] = mistakes(as_xlsx(tmp_path, declared(lectures=[["id", column], ["a", cell]])))
    assert mistake.startswith(f"sheet Lectures, row 2, column B: {message}")


def test_a_room_for_any_number_at_once_is_not_left_at_one(tmp_path):
    [mistake] = mistakes(as_xlsx(tmp_path, declared(rooms=[["id", "at once"], ["a", "any"]])))
    assert mistake.endswith("must be a whole number, not 'any'")


@pytest.mark.parametrize("cell", [True, "Yes", "x", 1])
def test_a_lecture_has_no_lecturer_however_that_is_ticked(tmp_path, cell):
    lectures = [["id", "lecturers", "No lecturer"], ["a", "nobody", cell], ["b", "Bo", "no"]]
    assert [k.no_lecturer for k in read_instance(as_xlsx(tmp_path, sheets(lectures=lectures))).lectures] == [
        True,
        False,
    ]


def test_a_column_day_of_dates_is_the_date_and_beside_a_date_it_is_notes(tmp_path):
    rows = [[name, *start.split(), end.split()[1]] for name, start, end in SHEETS["slots"][1:]]
    assert read(tmp_path, slots=[["id", "day", "start", "end"], *rows]) == EVENT
    weekdays = [[*row, row[0][:3]] for row in rows]
    assert read(tmp_path, slots=[["id", "date", "start", "end", "day"], *weekdays]) == EVENT


def test_a_column_day_of_words_labels_the_slots_down_to_the_next(tmp_path):
    instance = read(tmp_path, slots=[["id", "Day"], ["1", "Mon"], ["2", ""], ["3", "Tue"]], costs=None)
    assert [slot.day for slot in instance.slots] == ["Mon", "Mon", "Tue"]
    assert instance.lecturers[1].available == ("1", "2")


def test_ambiguous_dates_under_day_do_not_become_labels(tmp_path):
    slots = [["id", "day", "start"], ["a", "03/04/2027", "9:00"]]
    assert "is ambiguous" in mistakes(as_folder(tmp_path, sheets(slots=slots, costs=None)))[0]


def test_ranges_follow_the_clock_and_mistakes_the_rows_when_slots_are_out_of_order(tmp_path):
    header, *rows = SHEETS["slots"]
    lecturers = [["id", "available"], ["Zoé", "mon-2..tue-1"], ["Bo", ""]]
    instance = read(tmp_path, slots=[header, *rows[::-1]], lecturers=lecturers)
    assert instance.lecturers[0].available == ("mon-2", "mon-3", "tue-1")
    assert (instance.slots, instance.costs) == (EVENT.slots, EVENT.costs)
    early = ["mon-0", "2027-03-01 08:00", "2027-03-01 07:00"]
    [mistake] = mistakes(as_xlsx(tmp_path, sheets(slots=[header, *rows[::-1], early])))
    assert mistake.startswith("sheet Slots, row 7, column C: slot 'mon-0' does not end")


def test_the_template_explains_and_offers_every_rule(tmp_path):
    write_template(tmp_path / "t.xlsx")
    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    names = [name.replace("_", " ") for name in RULE_KINDS]
    assert [cell.value for cell in book["Rule guide"]["A"][1:]] == names
    assert book["Rules"].data_validations.dataValidation[0].formula1.strip('"').split(",") == names
