import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scheduler_core import SeminarqError, from_dict, generate, read_instance
from scheduler_core.formats import to_dict, to_msgpack, write_instance
from scheduler_core.formats.sheets.columns import COLUMNS
from scheduler_core.formats.text import composed
from scheduler_core.model.entities import TABLE_AXES
from scheduler_core.model.fields import FIELDS
from scheduler_core.model.rules import RULE_KINDS, SET_KINDS
from tests.formats.samples import EVENT, EVERY_FIELD
from tests.support.commands import EXAMPLES
from tests.support.rounds import rounds

NAMES = ("e.json", "e.jsonl", "e.yaml", "e.msgpack", "e.xlsx", "e.ods", "folder")
AWKWARD = (
    *(
        "7",
        "007",
        "7.0",
        "1e3",
        "no",
        "null",
        "~",
        "TRUE",
        "9:30",
        "2027-03-01",
        "1-3",
        "a..b",
        "a",
        "b",
        "A",
    ),
    *("none", "all", "-", "*", "Mon", "morning", "id", "Total", "sum", "```", "---", "#N/A", "<<", "sep=;"),
    *(
        "=1+1",
        "'=x",
        "@x",
        "a; b",
        "a, b",
        '"a"',
        'a" ,',
        " a",
        "a  b",
        "a\nb",
        "a\r",
        "\t",
        "_x000D_",
        "<b>&",
    ),
    *("each", "each track", "must", "yes"),
    *("Жанна", "李雷", "עברית", "e\u0301", "👩‍🔬", "\ufeff", "\x00"),
)
words = (st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=6)).map(composed)
counts = st.integers(0, 10**9)
costs = st.integers(-5, 5) | st.floats(-1e15, 1e15)
minutes = st.integers(1, 10**6)


@st.composite
def rules(draw, document):
    lectures = document["lectures"]
    names = {
        "each": SET_KINDS,
        "track": [lecture["track"] for lecture in lectures if "track" in lecture],
        "group": [group for lecture in lectures for group in lecture.get("groups", ())],
        "lecturer": [person["id"] for person in document["lecturers"]],
        "room": [room["id"] for room in document["rooms"]],
    }
    # Hours need clock times, which these slots lack.
    unfit = {"decent_hours"} if names["track"] else {"decent_hours", "position", "tracks_apart"}
    name = draw(st.sampled_from([name for name in RULE_KINDS if name not in unfit]))
    kind = RULE_KINDS[name]
    subject = kind.about or draw(st.sampled_from(["lectures", *filter(names.get, names)]))

    def some(ids):
        return draw(st.lists(st.sampled_from(ids), min_size=1, unique=True))

    if name == "position":
        track = draw(st.sampled_from(names["track"]))
        rule = {"lectures": some([k["id"] for k in lectures if k.get("track") == track]), "at": 2}
    elif subject == "lectures":
        rule = {"lectures": some([lecture["id"] for lecture in lectures])}
    elif subject == "tracks":
        rule = {"tracks": some(names["track"])}
    else:
        rule = {subject: draw(st.sampled_from(names[subject]))}
    if "limit" in kind.needs:
        rule["limit"] = draw(counts)
    if kind.per and draw(st.booleans()):
        rule["per"] = kind.per
    for field in ("slots", "rooms"):
        if field in kind.takes and draw(st.booleans()):
            rule[field] = some([item["id"] for item in document[field]])
    return {"rule": name, "weight": draw(st.none() | st.floats(1e-9, 1e15)), **rule}


@st.composite
def instances(draw):
    ids = {
        kind: draw(st.lists(words, min_size=1, max_size=4, unique=True))
        for kind in ("slots", "rooms", "lecturers", "lectures")
    }
    some = {kind: st.lists(st.sampled_from(names), max_size=4, unique=True) for kind, names in ids.items()}
    labels = st.lists(words, max_size=3, unique=True)
    fields = {
        "slots": {"block": words, "day": words},
        "rooms": {
            "capacity": counts,
            "features": labels,
            "available": some["slots"],
            "at_once": st.integers(1, 9),
        },
        "lecturers": {"max_lectures": counts, "available": some["slots"]},
        "lectures": {
            **{kind: some[kind] for kind in ("lecturers", "slots", "rooms")},
            "title": words | st.just(""),
            "audience": counts,
            "needs": labels,
            "groups": labels,
            "co_lecturers": some["lecturers"],
            "length": st.integers(1, 3),
            "track": words,
            "drop_cost": costs,
        },
    }
    document = {
        kind: [draw(st.fixed_dictionaries({"id": st.just(name)}, optional=fields[kind])) for name in names]
        for kind, names in ids.items()
    }
    if form := draw(st.sampled_from(["", "T{:02}:00", " {:02}:00", "T{:02}:00:30", "T{:02}:00+05:30"])):
        for hour, slot in enumerate(document["slots"], 10):
            slot.update(start="2027-03-01" + form.format(hour), end="2027-03-01" + form.format(hour + 1))
    for lecture in document["lectures"]:
        if "lecturers" not in lecture:
            lecture["no_lecturer"] = draw(st.booleans())
        if lecture.get("groups") and draw(st.booleans()):
            lecture["track"] = draw(st.sampled_from(lecture["groups"]))
        if form and "length" not in lecture:
            lecture |= draw(st.fixed_dictionaries({}, optional={"minutes": minutes, "changeover": minutes}))
    document["rules"] = draw(st.lists(rules(document), max_size=4))
    tables = {}
    for name, axes in TABLE_AXES.items():
        tables[name] = costs
        for axis in reversed(axes):
            tables[name] = st.dictionaries(st.sampled_from(ids[axis]), tables[name], max_size=2)
    optional = {
        "timezone": st.just("Asia/Kolkata"),
        "max_parallel": counts,
        "mismatch_cost": costs,
        "short_seat_cost": st.floats(-100, 100),
        "costs": st.fixed_dictionaries({}, optional=tables),
    }
    return from_dict(document | draw(st.fixed_dictionaries({"name": words}, optional=optional)))


def again(instance, path):
    write_instance(instance, path)
    return read_instance(path)


def test_the_sample_uses_every_field_of_the_model():
    """Give a new field a value in EVERY_FIELD, and the next test shows which formats lose it."""
    assert EVERY_FIELD.fields_in_use == {(part, name) for part, fields in FIELDS.items() for name in fields}


@pytest.mark.parametrize("name", NAMES)
def test_every_format_carries_every_field(tmp_path, name):
    assert again(EVERY_FIELD, tmp_path / name) == EVERY_FIELD


@pytest.mark.parametrize("name", ["e.xlsx", "e.ods", "folder"])
def test_a_field_without_a_column_is_refused_and_not_dropped(tmp_path, monkeypatch, name):
    monkeypatch.setitem(COLUMNS, "rooms", tuple(c for c in COLUMNS["rooms"] if c.name != "at_once"))
    with pytest.raises(SeminarqError, match="the sheet Rooms has no place for at_once"):
        write_instance(EVERY_FIELD, tmp_path / name)
    assert not (tmp_path / name).exists()


def test_an_instance_is_written_in_the_earliest_version_that_holds_it(tmp_path):
    for instance, version, settings_rows in ((EVENT, 1, 5), (EVERY_FIELD, 2, 7)):
        write_instance(instance, tmp_path / "folder")
        _, *rows = (tmp_path / "folder/settings.csv").read_text(encoding="utf-8").splitlines()
        assert (len(rows), rows[-1].split(",")[:2]) == (settings_rows, ["version", str(version)])
        assert to_dict(instance)["version"] == to_msgpack(instance)[1] == version


def test_a_document_that_says_version_1_may_use_later_fields():
    assert from_dict(to_dict(EVERY_FIELD) | {"version": 1}) == EVERY_FIELD


@settings(max_examples=rounds(60))
@given(instance=instances())
def test_any_instance_comes_back_whole_from_every_format(tmp_path_factory, instance):
    folder = tmp_path_factory.mktemp("trip")
    for name in NAMES:
        assert again(instance, folder / name) == instance, name


@pytest.mark.parametrize("name", NAMES)
def test_ids_that_look_like_numbers_keywords_or_markup_come_back_as_they_were(tmp_path, name):
    ids = list(map(composed, AWKWARD))
    instance = from_dict(
        {
            "name": "awkward",
            "slots": [{"id": one, "day": one} for one in ids],
            "rooms": [{"id": one, "features": [one], "available": [one]} for one in ids],
            "lecturers": [{"id": one, "available": ids[n:]} for n, one in enumerate(ids)],
            "lectures": [
                {"id": one, "title": one, "lecturers": [one], "groups": ids, "track": one} for one in ids
            ],
            "rules": [
                {"rule": "alone", kind: [one] if kind == "lectures" else one}
                for one in ids
                for kind in ("lectures", *SET_KINDS)
            ],
            "costs": {"room_slot": {one: {one: 0.1 + 0.2} for one in ids}},
        }
    )
    assert again(instance, tmp_path / name) == instance


@pytest.mark.parametrize("name", NAMES)
def test_examples_and_generated_instances_come_back_whole(tmp_path, name):
    made = [generate(family, 5, 1) for family in ("mixed", "axial", "fit")]
    empty = from_dict({"name": "empty", "slots": [], "rooms": [], "lecturers": [], "lectures": []})
    for instance in (*map(read_instance, sorted(EXAMPLES.glob("*.json"))), *made, empty):
        assert again(instance, tmp_path / name) == instance, instance.name


def test_a_chain_through_all_formats_ends_in_the_same_bytes(tmp_path):
    instance = EVENT
    for name in NAMES:
        instance = again(instance, tmp_path / name)
    assert to_msgpack(instance) == to_msgpack(EVENT)
