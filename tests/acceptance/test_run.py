"""The main job, through the real command."""

import csv
import json
import os
import shutil
import signal
import stat
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

from scheduler_core import check, generate, read_instance
from scheduler_core.formats import read_result, write_instance
from tests.support.commands import EXAMPLES, gone, seminarq
from tests.support.waiting import until


def lines(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


@pytest.fixture
def hard(tmp_path):
    """An instance that takes all of any time limit here."""
    write_instance(generate("axial", 70), path := tmp_path / "hard.json")
    return path


def solving(run):
    """Everything that `run` has started, once a worker is at work."""

    def busy():
        assert run.alive, run.output
        with suppress(psutil.NoSuchProcess):  # some live only for a moment
            return [p for p in run.descendants if p.cpu_times().user > 0.5 and len(p.parents()) > depth + 1]

    depth = len(psutil.Process(run.pid).parents())
    until(busy, what="a solving process")
    return run.descendants


def test_the_examples_come_back_proven_and_checked(tmp_path):
    done = seminarq("run", EXAMPLES, "--workers", 2, "--out", tmp_path, "--format", "json,html")
    assert "10 jobs" in done.stdout
    assert "9 optimal, 1 infeasible" in done.stdout
    assert "can only be given by ada and bo, who will give 4 between them" in done.stdout
    for source in EXAMPLES.iterdir():
        instance = read_instance(source)
        stored = tmp_path / f"{instance.name.replace(' ', '-')}.json"
        result = read_result(stored, instance)
        assert result.status == "infeasible" or check(instance, result).valid
        assert stored.with_suffix(".html").exists()


@pytest.mark.slow
def test_one_instance_is_shown_as_its_timetable():
    shown = seminarq("run", EXAMPLES / "conference.json", "--workers", 1).stdout
    assert "Opening keynote" in shown
    assert "no timetable costs less" in shown


def test_a_bad_file_is_named_and_the_good_ones_are_still_solved(tmp_path, served_url):
    shutil.copy(EXAMPLES / "spring-school.json", tmp_path)
    (tmp_path / "cut-short.json").write_text('{"slots": [')
    (tmp_path / "typo.json").write_text(
        '{"slots": [], "rooms": [], "lecturers": [], "lectures": [], "nmae": ""}'
    )
    done = seminarq("run", tmp_path, "--redis", served_url, "--workers", 0, "--json", expect=2)
    assert [(job["name"], job["status"]) for job in lines(done)] == [("spring-school", "optimal")]
    assert "cut-short.json" in done.stderr
    assert "typo.json" in done.stderr
    assert "did you mean 'name'" in done.stderr


def test_a_failed_job_sets_the_exit_code(served_url):
    source = EXAMPLES / "conference.json"
    done = seminarq(
        "run", source, "--method", "flow", "--redis", served_url, "--workers", 0, "--json", expect=1
    )
    (job,) = lines(done)
    assert job["state"] == "failed"
    assert "auto" in job["error"]


@pytest.mark.slow
def test_a_stream_on_standard_input_becomes_a_table(tmp_path, url):
    stream = seminarq("generate", "square", "--size", 8, "--count", 40).stdout
    seminarq("run", "-", "--redis", url, "--workers", 1, "--out", tmp_path / "table.csv", stdin=stream)
    with (tmp_path / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["name"] for row in rows] == [f"square-8-{seed}" for seed in range(40)]
    assert {row["status"] for row in rows} == {"optimal"}


@pytest.mark.slow
def test_two_runs_at_once_do_not_collide(stage):
    sources = {name: EXAMPLES / f"{name}.json" for name in ("spring-school", "training-day")}
    runs = {name: stage.seminarq("run", path, "--workers", 1, "--json") for name, path in sources.items()}
    for name, run in runs.items():
        assert run.wait() == 0, run.output
        assert [json.loads(line)["name"] for line in run.output.splitlines() if line[:1] == "{"] == [name]


@pytest.mark.slow
def test_the_embedded_server_is_private_and_keeps_an_append_only_file(stage, hard):
    started = solving(stage.seminarq("run", hard, "--workers", 1))
    assert [c for p in started for c in p.net_connections("inet") if c.status == "LISTEN"] == []
    (server,) = (p for p in started if "valkey" in p.name())
    (socket,) = {Path(c.laddr) for c in server.net_connections("unix") if c.laddr}
    assert stat.S_IMODE(socket.parent.stat().st_mode) == 0o700
    assert any(file.path.endswith(".aof") for file in server.open_files())


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["ctrl-c", "SIGTERM", "SIGHUP", "SIGKILL"])
def test_no_process_is_left_behind(stage, hard, ending):
    run = stage.seminarq("run", hard, "--workers", 1)
    started = solving(run)
    if ending == "ctrl-c":
        run.signal_all(signal.SIGINT)
    else:
        os.kill(run.pid, getattr(signal, ending))
    assert run.wait() != 0
    until(lambda: gone(started), 30, "all that it started to end")
    assert "Traceback" not in run.output


def test_a_programme_comes_through_the_queue_as_it_went_in(tmp_path, served_url):
    programme = tmp_path / "in" / "event.xml"
    programme.parent.mkdir()
    seminarq("solve", EXAMPLES / "two-day-conference", "--time-limit", 5, "--out", programme)
    programme.write_text(programme.read_text().replace("<title>", "<unknown kept='yes'/><title>"))
    flags = ("--redis", served_url, "--workers", 0, "--baseline", programme)
    seminarq("run", programme.parent, *flags, "--out", tmp_path / "out", "--format", "xml")
    (written,) = (tmp_path / "out").iterdir()
    assert written.read_bytes() == programme.read_bytes()
