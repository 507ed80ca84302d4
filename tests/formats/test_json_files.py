import json
import unicodedata

import msgspec
import pytest

from scheduler_core import InputError, from_dict, read_instance
from scheduler_core.formats import from_json, from_msgpack, to_json, to_msgpack
from tests.formats.samples import DOCUMENT, EVENT, document, mistakes, saved

TEXT = json.dumps(DOCUMENT, ensure_ascii=False, indent=1)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_any_unicode_encoding_and_line_end_gives_the_same_instance(tmp_path, encoding, line_end):
    assert read_instance(saved(tmp_path / "e.json", TEXT.replace("\n", line_end).encode(encoding))) == EVENT


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (" \n", "is empty"),
        ('{\n"a": 1,\n}', "line 3, column 1: not valid JSON: a comma before the closing }"),
        ("// mine\n{}", "line 1, column 1: not valid JSON: JSON has no comments; YAML does"),
        ("```json\n{}\n```", "line 1, column 1: not valid JSON: a Markdown fence; delete the lines with ```"),
        ('{"slots": [', "the text ends too early"),
        ("{}\n{}", "must end in .jsonl"),
        ('{"rooms": [{"id": "a", "id": "b"}]}', "rooms[0]: the key 'id' is given twice"),
        ("[]", "an instance must be an object"),
        ('{"status": "optimal", "schedule": []}', "this is a result, not an instance"),
        ('{"version": 3}', "has format version 3, and this seminarq reads up to 2; upgrade"),
        (TEXT.encode("cp1252"), "line 2: is not valid UTF-8; save the file as UTF-8"),
        (TEXT.replace('"École"', r'"\ud800"'), "name: '\\ud800' holds half of a Unicode character"),
        (TEXT.replace("120", "9" * 5000), "holds a number with thousands of digits"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_file_that_is_no_instance_is_refused_with_its_cause(tmp_path, text, message):
    [mistake] = mistakes(saved(tmp_path / "e.json", text))
    assert message in mistake


def test_all_mistakes_come_at_once_with_the_nearest_names(tmp_path):
    bad = document(timezone="Europe/Berln")
    bad["slots"][1]["start"] = "2027-03-01T09:30"
    bad["rooms"] = [{"id": "a", "capacty": 3}, {"id": "a", "capacity": -1}, {"id": 7}]
    bad["lectures"][0]["lecturers"] = ["Zoe"]
    bad["costs"] = {"lecturer_slots": {}, "lecture_slot": [[1]]}
    assert mistakes(saved(tmp_path / "e.json", json.dumps(bad))) == [
        "rooms[0]: unknown field 'capacty'; did you mean 'capacity'?",
        "rooms[1].capacity: must be at least 0, not -1",
        "rooms[2].id: must be text, not 7; put it in quotes",
        "costs: unknown cost table 'lecturer_slots'; did you mean 'lecturer_slot'?",
        "costs.lecture_slot: has 1 entries, but there are 3 lectures",
        "rooms[1].id: the id 'a' is used twice",
        "lectures[0].lecturers: unknown lecturer 'Zoe'; did you mean 'Zoé'?",
        "timezone: unknown time zone 'Europe/Berln'; did you mean 'Europe/Berlin'?",
        "slots[1].start: slot 'mon-2' overlaps slot 'mon-1'",
    ]


def test_a_missing_list_is_one_mistake_and_not_one_for_each_reference(tmp_path):
    assert mistakes(saved(tmp_path / "e.json", json.dumps(document(slots=None)))) == ["slots: is missing"]


@pytest.mark.parametrize(
    ("number", "word"),
    [("NaN", "NaN"), ("Infinity", "infinity"), ("-1e999", "infinity"), ("1e16", "between")],
)
@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"mismatch_cost": "?"}, "mismatch_cost"),
        ({"costs": {"lecturer_slot": {"Bo": {"mon-1": "?"}}}}, "costs.lecturer_slot.Bo.mon-1"),
        ({"costs": {"room_lecture": [[0, 0, 0], [0, "?", 0]]}}, "costs.room_lecture.101.cuts"),
    ],
)
def test_a_cost_that_is_not_finite_is_refused_by_name(tmp_path, number, word, change, place):
    [mistake] = mistakes(saved(tmp_path / "e.json", json.dumps(document(**change)).replace('"?"', number)))
    assert mistake.startswith(f"{place}: ")
    assert word in mistake


def test_whole_numbers_written_with_a_point_are_whole():
    assert from_json(TEXT.replace(": 120", ": 120.0")) == EVENT


@pytest.mark.parametrize("escaped", [False, True])
@pytest.mark.parametrize("occurrence", [1, 2, 4])
def test_both_spellings_of_an_accent_name_the_same_id(escaped, occurrence):
    parts = json.dumps(DOCUMENT, ensure_ascii=False).split("Zoé")
    text = "Zoé".join(parts[:occurrence]) + "Zoe\u0301" + "Zoé".join(parts[occurrence:])
    instance = from_json(json.dumps(json.loads(text), ensure_ascii=escaped))
    assert to_msgpack(instance) == to_msgpack(EVENT)


def test_a_wholly_decomposed_file_gives_the_same_instance():
    assert from_json(unicodedata.normalize("NFD", TEXT)) == EVENT


@pytest.mark.parametrize(
    "change",
    [
        {"lecturers": [{"id": "Zoé"}, {"id": "Zoe\u0301"}, {"id": "Bo"}]},
        {"costs": {"lecturer_slot": {"Zoé": {"mon-1": 1}, "Zoe\u0301": {"mon-1": 2}}}},
    ],
)
def test_both_spellings_side_by_side_are_a_duplicate(change):
    with pytest.raises(InputError, match=r"'Zoé' is (used|given) twice"):
        from_dict(document(**change))


def test_written_json_has_a_line_for_each_room_and_real_accents():
    assert '    {"id": "Hörsaal", "capacity": 120, "features": ["projector", "sink"]},\n' in to_json(EVENT)


def test_msgpack_cut_off_anywhere_is_refused():
    data = to_msgpack(EVENT)
    for length in range(len(data)):
        with pytest.raises(InputError, match="cannot be decoded"):
            from_msgpack(data[:length])


def test_msgpack_from_a_later_release_asks_for_an_upgrade():
    with pytest.raises(InputError, match=r"format version 3.*upgrade"):
        from_msgpack(msgspec.msgpack.encode([3, {"anything": "new"}]))
