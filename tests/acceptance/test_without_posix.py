"""What an organiser on Windows gets: the file commands work, and the rest say why they cannot."""

import json
import sys
from functools import partial

import pytest

from scheduler_core import generate
from tests.support.commands import EXAMPLES, seminarq

# Python on Windows writes to a pipe in the system's code page, and opens text files in it.
CODE_PAGE = {"PYTHONIOENCODING": "cp1252", "PYTHONUTF8": 0, "PYTHONCOERCECLOCALE": 0, "LC_ALL": "C"}
on_windows = partial(seminarq, program=(sys.executable, "-m", "tests.support.windows"), **CODE_PAGE)

ONE = [{"id": "a"}]
GREEK = {"slots": ONE, "rooms": [{"id": "αίθουσα"}], "lecturers": ONE, "lectures": [{"id": "λόγος"}]}


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["", "solve", "check", "convert", "template", "generate", "run", "worker"]
)
def test_help(command):
    assert "Usage:" in on_windows(*command.split(), "--help").stdout


@pytest.mark.slow
def test_from_a_template_to_a_checked_timetable(tmp_path):
    event = tmp_path / "event.xlsx"
    on_windows("template", event)
    outs = [tmp_path / f"plan.{extension}" for extension in ("json", "html", "xlsx", "csv", "ics", "xml")]
    on_windows("solve", event, *(f"--out={out}" for out in outs))
    assert all(out.stat().st_size for out in outs)
    assert "valid" in on_windows("check", event, tmp_path / "plan.xlsx").stdout
    on_windows("solve", event, "--baseline", tmp_path / "plan.json")


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "exact"])
def test_the_general_solvers(method):
    said = on_windows("solve", EXAMPLES / "three-campuses.json", "--method", method, "--json").stdout
    assert json.loads(said)["status"] == "optimal"


def test_the_compiled_search_loads():
    script = """
from tests.support.windows import remove_posix
remove_posix()
from scheduler_core.solvers.anneal.loader import compile_ahead
compile_ahead()
"""
    seminarq("-c", script, program=[sys.executable], **CODE_PAGE)


def test_generate_and_schema():
    assert len(json.loads(on_windows("generate", "fit", "--size", 9).stdout)["lectures"]) == 9
    assert "$schema" in json.loads(on_windows("schema").stdout)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["event.yaml", "event.ods", "event.msgpack", "folder"])
def test_names_outside_the_code_page_survive_in_files_and_are_escaped_on_the_console(tmp_path, name):
    (tmp_path / "greek.json").write_text(json.dumps(GREEK))
    on_windows("convert", tmp_path / "greek.json", tmp_path / name)
    said = on_windows("solve", tmp_path / name, "--out", tmp_path / "plan.html", "--json").stdout
    assert json.loads(said.encode("cp1252"))["schedule"][0]["lecture"] == "λόγος"  # JSON is always UTF-8
    assert "λόγος" in (tmp_path / "plan.html").read_text("utf-8")
    assert (
        "λόγος".encode("cp1252", "backslashreplace").decode() in on_windows("solve", tmp_path / name).stdout
    )


@pytest.mark.slow
@pytest.mark.parametrize("command", [["run", EXAMPLES], ["up"], ["worker"]], ids=lambda command: command[0])
def test_a_command_that_starts_workers_says_what_it_needs(command):
    assert "needs Linux or macOS" in on_windows(*command, expect=2).stderr


@pytest.mark.slow
def test_a_queue_must_be_named_by_host_and_port(server):
    assert "name a server with --redis" in on_windows("status", expect=4).stderr
    assert "by host and port" in on_windows("status", "--redis", f"unix://{server.socket}", expect=2).stderr


def test_another_machines_queue_can_be_read(served, served_url):
    batch = served.submit(generate("flow", 8))
    said = on_windows("results", batch.id, "--wait", "--json", "--redis", served_url).stdout
    assert json.loads(said)["status"] == "optimal"
