import json
import os

import pytest

from scheduler_core import InputError, read_instance
from scheduler_core.formats import read_instances, write_instance
from scheduler_core.formats.disk import FileNames, replacing
from tests.formats.samples import DOCUMENT, EVENT, as_folder, document, mistakes, saved, sheets

LINE = json.dumps(document(name=None)).encode()


def test_a_bad_line_is_named_once_and_spares_the_others(tmp_path):
    path = saved(tmp_path / "e.jsonl", b"\r\n".join([LINE, b"", b'{"a": "\xff"}', b'{"a": }', LINE]))
    assert [str(item) if isinstance(item, InputError) else item.name for item in read_instances(path)] == [
        "e-1",
        f"{path}, line 3: is not valid UTF-8; save the file as UTF-8",
        f"{path}, line 4: column 7: not valid JSON: expecting value",
        "e-5",
    ]


def test_json_lines_may_be_utf_16(tmp_path):
    text = f"{json.dumps(DOCUMENT, ensure_ascii=False)}\r\n" * 2
    assert list(read_instances(saved(tmp_path / "e.jsonl", text.encode("utf-16")))) == [EVENT, EVENT]


def test_a_folder_yields_its_instances_but_no_lock_files_or_results(tmp_path):
    as_folder(tmp_path, sheets())
    for name in ("b.json", "a.JSON", ".hidden.json", "~$open.xlsx", "a.result.json", "notes.txt"):
        saved(tmp_path / name, LINE)
    (tmp_path / "loop").symlink_to(tmp_path)
    assert [instance.name for instance in read_instances(tmp_path)] == ["a", "b", "École"]


@pytest.mark.parametrize("name", [None, ""])
def test_an_instance_without_a_name_takes_that_of_its_file(tmp_path, name):
    assert read_instance(saved(tmp_path / "e\u0301té.json", json.dumps(document(name=name)))).name == "été"


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("e.txt", "x", "the name must end in .json, .yaml"),
        ("rooms.csv", "id", "one CSV file is not a whole instance; name the folder"),
        ("e.jsonl", "\n", "holds no instance"),
        ("e.jsonl", LINE + b"\n" + LINE, "holds more than one instance"),
        ("e.jsonl", b"[\n" + LINE + b"\n]", "is a JSON list; write one instance a line"),
        ("e.xlsx", "id,capacity", "is text, not a workbook"),
        ("e.ods", "id,capacity", "is text, not a workbook"),
        ("e.xlsx", b"\xd0\xcf\x11\xe0", "is not a workbook, or is damaged"),
        *((f"e.{end}", "", "is empty") for end in ("json", "yaml", "xlsx", "ods", "ctt", "xml", "msgpack")),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_a_file_of_the_wrong_kind_says_what_it_is(tmp_path, name, content, message):
    [mistake] = mistakes(saved(tmp_path / name, content))
    assert mistake.startswith(message)


def test_a_missing_file_is_named(tmp_path):
    assert mistakes(tmp_path / "gone.txt") == ["no such file or directory"]


def test_the_old_file_stays_until_the_new_one_is_complete(tmp_path):
    path = saved(tmp_path / "wall.html", "old")
    path.chmod(0o640)
    with replacing(path) as file:
        file.write(b"new")
        file.flush()
        assert path.read_text() == "old"
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o640)


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(tmp_path):
    def fill_the_disk():
        with replacing(path) as file:
            file.write(b"half")
            raise OSError(28, os.strerror(28))

    path = saved(tmp_path / "wall.html", "old")
    with pytest.raises(InputError, match=r"wall\.html: no space left"):
        fill_the_disk()
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("wall.html", "old")]


@pytest.mark.parametrize("name", ["e.json", "e.yaml", "e.xlsx", "e.ods", "e.msgpack"])
def test_a_reader_of_the_old_file_never_sees_the_new_one(tmp_path, name):
    with saved(tmp_path / name, "old").open() as reader:
        write_instance(EVENT, tmp_path / name)
        assert reader.read() == "old"
    assert read_instance(tmp_path / name) == EVENT


def test_a_file_that_another_program_has_locked_asks_to_be_closed(tmp_path, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Access is denied")

    monkeypatch.setattr(type(tmp_path), "replace", refuse)
    with pytest.raises(InputError, match=r"e\.xlsx: cannot be replaced; close it"):
        write_instance(EVENT, tmp_path / "e.xlsx")
    assert list(tmp_path.iterdir()) == []


def test_names_become_distinct_file_stems_that_stay_in_their_folder():
    stems = map(FileNames().stem, ["../../etc/x", "A", "a", "a", "CON", "", "Жанна"])
    assert list(stems) == ["etc-x", "A", "a-2", "a-3", "_CON", "result", "Жанна"]
