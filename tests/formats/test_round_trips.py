import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scheduler_core import from_dict, generate, read_instance
from scheduler_core.formats import to_msgpack, write_instance
from scheduler_core.formats.text import composed
from scheduler_core.model.entities import TABLE_AXES
from tests.formats.samples import EVENT
from tests.support.commands import EXAMPLES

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
    *("Жанна", "李雷", "עברית", "e\u0301", "👩‍🔬", "\ufeff", "\x00"),
)
words = (st.sampled_from(AWKWARD) | st.text(min_size=1, max_size=6)).map(composed)
counts = st.integers(0, 10**9)
costs = st.integers(-5, 5) | st.floats(-1e15, 1e15)


@st.composite
def instances(draw):
    ids = {
        kind: draw(st.lists(words, min_size=1, max_size=4, unique=True))
        for kind in ("slots", "rooms", "lecturers", "lectures")
    }
    some = {kind: st.lists(st.sampled_from(names), max_size=4, unique=True) for kind, names in ids.items()}
    labels = st.lists(words, max_size=3, unique=True)
    fields = {
        "slots": {"block": words},
        "rooms": {"capacity": counts, "features": labels, "available": some["slots"]},
        "lecturers": {"max_lectures": counts, "available": some["slots"]},
        "lectures": {
            **{kind: some[kind] for kind in ("lecturers", "slots", "rooms")},
            "title": words | st.just(""),
            "audience": counts,
            "needs": labels,
            "groups": labels,
            "co_lecturers": some["lecturers"],
            "length": st.integers(1, 3),
        },
    }
    document = {
        kind: [draw(st.fixed_dictionaries({"id": st.just(name)}, optional=fields[kind])) for name in names]
        for kind, names in ids.items()
    }
    if form := draw(st.sampled_from(["", "T{:02}:00", " {:02}:00", "T{:02}:00:30", "T{:02}:00+05:30"])):
        for hour, slot in enumerate(document["slots"], 10):
            slot.update(start="2027-03-01" + form.format(hour), end="2027-03-01" + form.format(hour + 1))
    tables = {}
    for name, axes in TABLE_AXES.items():
        tables[name] = costs
        for axis in reversed(axes):
            tables[name] = st.dictionaries(st.sampled_from(ids[axis]), tables[name], max_size=2)
    optional = {
        "timezone": st.just("Asia/Kolkata"),
        "max_parallel": counts,
        "mismatch_cost": costs,
        "costs": st.fixed_dictionaries({}, optional=tables),
    }
    return from_dict(document | draw(st.fixed_dictionaries({"name": words}, optional=optional)))


def again(instance, path):
    write_instance(instance, path)
    return read_instance(path)


@settings(max_examples=60)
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
            "slots": [{"id": one} for one in ids],
            "rooms": [{"id": one, "features": [one], "available": [one]} for one in ids],
            "lecturers": [{"id": one, "available": ids[n:]} for n, one in enumerate(ids)],
            "lectures": [{"id": one, "title": one, "lecturers": [one], "groups": ids} for one in ids],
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
