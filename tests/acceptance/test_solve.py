"""The commands that need no queue."""

import io
import json
import subprocess
import sys

import pytest

from producer.cli.progress import ProgressLine, showing_progress
from scheduler_core.generators import FAMILIES
from scheduler_core.model.result import Progress
from tests.support.commands import EXAMPLES, environment, seminarq
from tests.support.waiting import until

SCHOOL = EXAMPLES / "spring-school.json"
COURSES = EXAMPLES / "two-courses.json"


def test_check_passes_what_solve_wrote_and_names_what_an_edit_broke(tmp_path):
    path = tmp_path / "result.json"
    seminarq("solve", SCHOOL, "--out", path)
    seminarq("check", SCHOOL, path)
    result = json.loads(path.read_text())
    first, second = result["schedule"][:2]
    second.update(room=first["room"], slot=first["slot"])
    path.write_text(json.dumps(result))
    said = seminarq("check", SCHOOL, path, expect=1).stdout
    assert all(word in said for word in (first["lecture"], second["lecture"], first["room"]))


def test_no_schedule_has_its_own_exit_code_and_a_reason():
    result = json.loads(seminarq("solve", EXAMPLES / "overbooked.json", "--json", expect=3).stdout)
    assert (result["status"], result["objective"], result["schedule"]) == ("infeasible", None, None)
    assert len(result["explanation"]["lectures"]) == 5


def test_solve_says_which_wishes_are_not_met_and_what_is_left_out():
    said = seminarq("solve", COURSES).stdout
    assert "Every rule that must hold is kept." in said
    assert "Left out:\n  Thesis clinic (cost 4)\nWishes not met:\n" in said
    assert "  “Graphs I” and “Sampling I” overlap (cost 2)\n" in said


def test_a_claim_of_infeasibility_is_judged_by_the_musts_alone(tmp_path):
    (claim := tmp_path / "claim.json").write_text('{"status": "infeasible", "schedule": null}')
    document = json.loads(COURSES.read_text())
    document["rules"].append({"rule": "max_days", "track": "graphs", "limit": 0, "weight": 1})
    (event := tmp_path / "event.json").write_text(json.dumps(document))
    assert "but there is a schedule" in seminarq("check", event, claim, expect=1).stdout
    del document["rules"][-1]["weight"]
    event.write_text(json.dumps(document))
    assert "confirmed" in seminarq("check", event, claim).stdout


def test_the_trace_is_in_the_json_and_printed_only_if_asked_for(tmp_path):
    plan = tmp_path / "plan.json"
    assert "circulation" not in seminarq("solve", SCHOOL, "--out", plan).stdout
    said = seminarq("solve", SCHOOL, "--baseline", plan, "--out", tmp_path / "new.json", "-v").stdout
    result = json.loads((tmp_path / "new.json").read_text())
    header, *rows = said.rpartition("\n\n")[2].splitlines()
    assert header.split() == ["stage", "seconds", "moves", "at", "least", "cost", "bound"]
    assert [row.split()[0] for row in rows] == [step["stage"] for step in result["trace"]]
    assert rows[-1].split()[2:] == [str(result["objective"]), str(result["bound"])]


def test_a_method_that_does_not_fit_says_which_does():
    assert "auto" in seminarq("solve", EXAMPLES / "three-campuses.json", "--method", "flow", expect=2).stderr


@pytest.mark.parametrize(
    ("terminal", "as_json", "expected"),
    [
        (False, False, "5.0 s: cost 95, bound 2\n10 s: cost 90, bound 2\n"),
        (False, True, ""),
        (True, True, "10 s: cost 90, bound 2 \r" + " " * 22 + "\r"),
    ],
)
def test_progress_is_rewritten_on_a_terminal_and_rare_in_a_log(
    capsys, monkeypatch, terminal, as_json, expected
):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    line = ProgressLine(terminal_only=as_json)
    for second in range(1, 11):
        line.note(Progress(seconds=second, objective=100 - second, bound=2))
        line.tick(1)
    line.clear()
    out, err = capsys.readouterr()
    assert (out, err[-len(expected) :] if terminal else err) == ("", expected)


def test_the_time_runs_on_while_the_solver_says_nothing(monkeypatch):
    monkeypatch.setattr(sys, "stderr", screen := io.StringIO())
    monkeypatch.setattr(screen, "isatty", lambda: True)
    with showing_progress() as note:
        note(Progress(seconds=0, objective=9, bound=2))
        until(lambda: len({line for line in screen.getvalue().split("\r") if "cost 9, bound 2" in line}) > 2)
    assert not screen.getvalue().split("\r")[-2].strip()


def test_compiling_is_shown_and_left_off_the_clock(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    line = ProgressLine()
    line.tick(20, compiling=True)
    line.tick(2)
    shown = [text.strip() for text in capsys.readouterr().err.split("\r")]
    assert shown == ["compiling the search: 20 s", "2.0 s: no timetable yet", ""]


def test_a_missing_file_is_named(tmp_path):
    assert "absent.json" in seminarq("solve", tmp_path / "absent.json", expect=2).stderr


def test_generate_writes_a_file_for_each_seed(tmp_path):
    seminarq("generate", "fit", "--size", 20, "--count", 3, "--seed", 5, "--out", tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == [f"fit-20-{seed}.json" for seed in (5, 6, 7)]


def test_the_help_of_generate_names_every_family():
    said = seminarq("generate", "--help").stdout
    assert [family for family in FAMILIES if family not in said] == []


@pytest.mark.parametrize("command", ["--help", "status"])
def test_light_commands_import_nothing_heavy(command, url):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "producer", command],
        env=environment(SEMINARQ_REDIS_URL=url),
        capture_output=True,
        text=True,
        check=True,
    )
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "click" in imported
    assert not imported & {"numpy", "scipy", "highspy", "celery", "networkx", "openpyxl", "jinja2"}
