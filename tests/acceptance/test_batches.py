"""Submitting, following and managing batches, through the real command."""

import csv
import json

import openpyxl
import pytest

from scheduler_core import generate, read_instance
from scheduler_core.formats import to_dict, write_instance
from tests.formats.samples import EVENT
from tests.support.commands import EXAMPLES, seminarq
from tests.support.servers import free_port

SCHOOL = EXAMPLES / "spring-school.json"


def command_for(url):
    return lambda *arguments, **options: seminarq(*arguments, SEMINARQ_REDIS_URL=url, **options)


@pytest.fixture
def queue(served_url):
    return command_for(served_url)


def test_submit_prints_only_the_id_and_the_batch_can_be_followed(queue):
    (batch,) = queue("submit", EXAMPLES, "--name", "all examples").stdout.split()
    queue("wait", batch)
    assert "all examples" in queue("status").stdout
    status = json.loads(queue("status", batch, "--json").stdout)
    assert (status["total"], status["done"]) == (10, 10)
    jobs = [json.loads(line) for line in queue("results", batch, "--json").stdout.splitlines()]
    assert [job["name"] for job in jobs] == [read_instance(path).name for path in sorted(EXAMPLES.iterdir())]
    assert {(job["state"], job["attempts"]) for job in jobs} == {("done", 1)}
    assert "Opening keynote" in queue("results", batch, "--job", 0).stdout


@pytest.mark.slow
def test_plain_celery_is_a_worker_too(stage, url):
    batch = stage.client(url).submit(generate("square", 8, seed) for seed in range(5))
    stage.celery("--concurrency", 1, SEMINARQ_REDIS_URL=url)
    assert [job.status for job in batch.results(timeout=60)] == ["optimal"] * 5


def test_cancel_retry_and_forget(url, server, namespace):
    queue = command_for(url)
    queue("submit", EXAMPLES)
    queue("cancel", "last")
    assert json.loads(queue("status", "last", "--json").stdout)["cancelled"] == len(list(EXAMPLES.iterdir()))
    queue("retry", "last")
    assert json.loads(queue("status", "last", "--json").stdout)["queued"] == len(list(EXAMPLES.iterdir()))
    queue("forget", "last")
    assert server.admin.keys(f"{namespace}:batch:*") == []
    assert "no batch" in queue("status", "last", expect=2).stderr


def test_a_sweep_gives_a_row_for_each_point_and_for_each_group(queue, tmp_path):
    done = queue("sweep", SCHOOL, "--vary", "rooms=1..3", "--vary", "max_parallel=1,3", "--wait")
    batch = done.stdout.split()[0]
    queue("results", batch, "--out", tmp_path / "table.csv")
    with (tmp_path / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [(row["rooms"], row["max_parallel"]) for row in rows] == [(r, p) for r in "123" for p in "13"]
    assert (rows[0]["status"], rows[-1]["status"]) == ("infeasible", "optimal")
    assert {"objective", "bound", "gap", "seconds", "worker"} <= rows[0].keys()
    groups = queue("results", batch, "--group-by", "rooms", "--json").stdout.splitlines()
    assert [(group["rooms"], group["jobs"]) for group in map(json.loads, groups)] == [(1, 2), (2, 2), (3, 2)]


def test_a_dry_run_shows_the_size_and_needs_no_server():
    done = seminarq("sweep", SCHOOL, "--vary", "max_parallel=2..8", "--vary", "seed=1,2,3", "--dry-run")
    assert "21" in done.stdout


@pytest.mark.parametrize(
    ("vary", "words"),
    [
        (["max_paralel=1,2"], "did you mean 'max_parallel'"),
        (["max_lectures=1"], "did you mean 'lecturers.max_lectures'"),
        (["lecturers.adda.max_lectures=1"], "did you mean 'ada'"),
        (["max_parallel"], "NAME=VALUES"),
        (["max_parallel=-1"], "max_parallel=-1"),
        (["seed=1..2000", "max_parallel=1..2000"], "1,000,000"),
        (["seed=1..999999999999"], "1,000,000"),
    ],
)
def test_a_bad_sweep_is_refused_with_the_cause(vary, words):
    flags = [part for axis in vary for part in ("--vary", axis)]
    assert words in seminarq("sweep", SCHOOL, *flags, "--dry-run", expect=2).stderr


def test_names_stay_text_in_file_names_and_tables(queue, tmp_path):
    names = ["../up", "same", "same", "SAME", "=1+1", "con", "Zoë/Ю", "x" * 500]
    stream = "".join(json.dumps({**to_dict(generate("square", 4)), "name": name}) + "\n" for name in names)
    batch = queue("submit", "-", stdin=stream).stdout.strip()
    queue("results", batch, "--wait", "--out", f"{tmp_path}/deep/out/")
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    assert {path.parent for path in files} == {tmp_path / "deep/out"}
    assert len({path.name.lower() for path in files}) == len(names)
    assert sorted(json.loads(path.read_text())["name"] for path in files) == sorted(names)
    queue("results", batch, "--out", tmp_path / "table.xlsx")
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "table.xlsx").active for cell in row]
    assert [cell.data_type for cell in cells if cell.value == "=1+1"] == ["s"]
    queue("results", batch, "--out", tmp_path / "table.csv")
    with (tmp_path / "table.csv").open(encoding="utf-8-sig", newline="") as file:
        assert not [cell for row in csv.reader(file) for cell in row if cell.startswith("=")]


def test_a_queued_job_keeps_to_a_baseline(queue, tmp_path):
    seminarq("solve", SCHOOL, "--out", tmp_path / "published.json")
    flags = ("--baseline", tmp_path / "published.json", "--seed", 7, "--workers", 0, "--json")
    assert json.loads(queue("run", SCHOOL, *flags).stdout)["moves"] == []


def test_without_a_cluster_a_command_says_how_to_start_one():
    assert "seminarq up" in seminarq("status", expect=4).stderr


def test_an_unreachable_server_is_named_without_its_password():
    port = free_port()
    done = seminarq("submit", SCHOOL, "--redis", f"redis://:hunter2@127.0.0.1:{port}", expect=4)
    assert str(port) in done.stderr
    assert "hunter2" not in done.stderr + done.stdout


@pytest.mark.parametrize("command", ["solve", "run", "results"])
def test_every_command_finds_a_lecturer_by_either_spelling_and_refuses_a_stranger(queue, tmp_path, command):
    write_instance(EVENT, event := tmp_path / "event.json")
    if command == "results":
        start = ("results", queue("submit", event).stdout.strip(), "--wait")
    else:
        start = (command, event, *(("--workers", 0) if command == "run" else ()))
    assert "Café lab" in queue(*start, "--lecturer", "Zoe\u0301").stdout
    assert "did you mean 'Zoé'" in queue(*start, "--lecturer", "Zoe", expect=2).stderr


def test_a_sweep_finds_ids_and_parameters_by_either_spelling(queue, tmp_path):
    write_instance(EVENT, event := tmp_path / "event.json")
    load = "lecturers.Zoe\u0301.max_lectures"
    sweep = queue("sweep", event, "--vary", f"{load}=3", "--vary", "without.lecturers=none,Zoe\u0301")
    groups = queue(
        "results", sweep.stdout.strip(), "--wait", "--group-by", f"{load},without.lecturers", "--json"
    )
    assert [
        (group["lecturers.Zoé.max_lectures"], group["without.lecturers"], group["optimal"])
        for group in map(json.loads, groups.stdout.splitlines())
    ] == [(3, None, 1), (3, "Zoé", 0)]
