import pytest

from scheduler_core import read_instance
from tests.formats.samples import mistakes, saved

TEXT = """\
# A comment
name: École
slots: [{id: 9:30, start: 2027-03-01 09:30}, {id: 007}]
rooms:
  - &small {id: no, capacity: 1_000, available: [007]}
  - <<: *small
    id: 1.10
lecturers: [{id: Zoé}]
lectures:
  - id: on
    title: 2027-01-01
costs:
  room_slot: {no: {007: 1e2}}
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_values_are_read_by_their_field_and_not_by_their_look(tmp_path, encoding):
    instance = read_instance(saved(tmp_path / "e.yml", TEXT.replace("\n", "\r\n").encode(encoding)))
    assert [slot.id for slot in instance.slots] == ["9:30", "007"]
    assert [(room.id, room.capacity) for room in instance.rooms] == [("no", 1000), ("1.10", 1000)]
    assert (instance.name, instance.lectures[0].id, instance.lectures[0].title) == (
        "École",
        "on",
        "2027-01-01",
    )
    assert instance.costs["room_slot"].dense().tolist() == [[0, 100], [0, 0]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing\n", "is empty"),
        (TEXT + "name: again\n", "line 14: the key 'name' is given twice"),
        (TEXT + "---\nname: b\n", "line 15: a second document begins"),
        (TEXT.replace("*small", "*big"), "line 6: the alias *big has no anchor"),
        (TEXT.replace("    title", "\ttitle"), "line 11, column 1: not valid YAML"),
        (TEXT.replace("1e2", ".nan"), "line 13, costs.room_slot.no.007: a cost must be a number, not NaN"),
        (
            TEXT.replace("1e2", "-.inf"),
            "line 13, costs.room_slot.no.007: a cost must be finite, not infinity",
        ),
        (
            TEXT.replace("title:", "titel:"),
            "line 10, lectures[0]: unknown field 'titel'; did you mean 'title'?",
        ),
    ],
    ids=lambda text: text[-30:],
)
def test_a_mistake_names_its_line(tmp_path, text, message):
    [mistake] = mistakes(saved(tmp_path / "e.yaml", text))
    assert mistake.startswith(message)


@pytest.mark.parametrize(
    ("text", "hint"),
    [(f"```yaml\n{TEXT}```", "delete the lines"), (TEXT.replace("name: ", "name:\xa0"), "no-break")],
)
def test_text_pasted_from_a_web_page_gets_a_hint(tmp_path, text, hint):
    [mistake] = mistakes(saved(tmp_path / "e.yaml", text))
    assert hint in mistake


def test_a_tag_runs_no_code(tmp_path):
    text = TEXT.replace("École", f"!!python/object/apply:os.mkdir [{tmp_path / 'made'}]")
    assert mistakes(saved(tmp_path / "e.yaml", text)) == ["line 2, name: must be text, not a list"]
    assert not (tmp_path / "made").exists()


def test_flags_and_weights_are_read_as_such_and_labels_that_look_like_them_stay_text(tmp_path):
    text = """
    slots: [{id: a, day: 1}]
    rooms: []
    lecturers: []
    lectures: [{id: no, no_lecturer: yes, track: 2.5, drop_cost: 1e3}, {id: b, no_lecturer: Off}]
    rules: [{rule: max_days, track: 2.5, limit: 1, weight: 2.5}]
    """
    instance = read_instance(saved(tmp_path / "e.yaml", text))
    assert [(k.id, k.no_lecturer, k.drop_cost) for k in instance.lectures] == [
        ("no", True, 1000),
        ("b", False, None),
    ]
    [rule] = instance.rules
    assert (instance.slots[0].day, rule.track, rule.limit, rule.weight) == ("1", "2.5", 1, 2.5)
