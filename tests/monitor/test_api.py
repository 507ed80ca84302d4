"""The API's routes. `Api` holds each answer to the description."""

import json
import secrets
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from http.client import IncompleteRead

import pytest
from jsonschema import Draft202012Validator
from openapi_spec_validator import validate

from producer.client import batch_id_for
from scheduler_core import check, generate, read_instance
from scheduler_core.formats import read_result
from scheduler_core.formats.result_files import EXTENSIONS
from tests.support.commands import EXAMPLES, seminarq
from tests.support.rigged import ordered
from tests.support.waiting import until
from tests.support.web import Api, connection_to, description_of, fetch, send, serve

SCHOOL = EXAMPLES / "spring-school.json"


def test_the_description_is_valid_openapi_and_describes_the_examples(site):
    validate(send(f"{site.url}/api/v1/openapi.json").json)
    description = description_of(site.url)
    body = description["paths"]["/batches"]["post"]["requestBody"]["content"]["application/json"]["schema"]
    validator = Draft202012Validator({**body, "components": description["components"]})
    assert all(validator.is_valid(json.loads(path.read_text())) for path in EXAMPLES.glob("*.json"))
    assert not validator.is_valid({"rooms": 3})


def test_an_instance_is_solved_as_the_command_solves_it(ada, served_url):
    accepted = ada.submit(read_instance(SCHOOL), name="spring", priority="high", seed=3)
    (job,) = ada.results(accepted)
    batch = accepted.json["id"]
    assert accepted.headers["Location"] == f"batches/{batch}"
    assert job == json.loads(seminarq("results", batch, "--json", SEMINARQ_REDIS_URL=served_url).stdout)
    assert job == ada("GET", f"/batches/{batch}/jobs/0").json
    status = ada("GET", f"/batches/{batch}").json
    assert [status[field] for field in ("name", "owner", "priority", "done")] == ["spring", "ada", "high", 1]
    assert status["jobs"][0]["objective"] == job["objective"]


def test_a_sweep_varies_an_instance_or_a_generator(ada):
    jobs = ada.results(ada.submit(read_instance(SCHOOL), vary=["max_parallel=1,9", "seed=0..1"]))
    assert [tuple(job["parameters"].values()) for job in jobs] == [(1, 0), (1, 1), (9, 0), (9, 1)]
    jobs = ada.results(ada("POST", "/batches", generator="flow", vary="size=8,9"))
    assert [len(job["schedule"]) for job in jobs] == [8, 9]


def test_a_key_gives_one_batch_for_each_owner(ada, bo):
    key, instance = {"Idempotency-Key": "spring"}, generate("flow", 8)
    first, again, other = (user.submit(instance, key).json for user in (ada, ada, bo))
    assert first == again
    assert (first["total"], other["id"] != first["id"]) == (1, True)
    different = ada.submit(generate("flow", 9), key)
    assert (different.status, "another key" in different.json["mistakes"][0]["cause"]) == (422, True)
    assert ada("GET", f"/batches/{first['id']}").json["total"] == 1


def test_batches_and_their_jobs_are_paged(stage, url):
    client = stage.client(url)
    for number in range(5):
        client.submit([generate("flow", 8, seed) for seed in range(3)], name=str(number))
    api = Api(serve(stage, url).url)
    pages = [api("GET", "/batches", offset=offset, limit=2).json for offset in (0, 2, 4, 6)]
    assert [[batch["name"] for batch in page["batches"]] for page in pages] == [
        ["4", "3"],
        ["2", "1"],
        ["0"],
        [],
    ]
    assert {page["total"] for page in pages} == {5}
    jobs = api("GET", "/batches/last", offset=1, limit=5).json["jobs"]
    assert [(job["job"][-2:], job["state"]) for job in jobs] == [("-1", "queued"), ("-2", "queued")]
    assert [job["state"] for job in api("GET", "/batches/last/results").lines] == ["queued"] * 3


def test_results_come_while_other_jobs_run(ada, served, gate):
    batch = served.submit([generate("flow", 8), gate.job])
    with connection_to(ada.site) as connection:
        connection.request("GET", f"/api/v1/batches/{batch.id}/results?wait=true")
        lines = connection.getresponse()
        assert json.loads(lines.readline())["job"] == f"{batch.id}-0"
        gate.open()
        assert [json.loads(line)["job"] for line in lines] == [f"{batch.id}-1"]


@pytest.mark.slow
def test_those_who_wait_cannot_crowd_out_the_rest_and_make_room_when_they_leave(stage, url):
    stage.client(url).submit(generate("flow", 8))
    site = serve(stage, url).url

    def follow(stack):
        connection = stack.enter_context(connection_to(site))
        connection.request("GET", "/api/v1/batches/last/results?wait=true")
        return stack.enter_context(connection.getresponse()).status

    with ExitStack() as crowd:
        assert [follow(crowd) for _ in range(52)] == [200] * 50 + [503] * 2
        assert len(Api(site)("GET", "/batches/last/results").lines) == 1
    assert until(lambda: follow(stage) == 200)


@pytest.mark.slow
@pytest.mark.parametrize("cause", ["forgotten", "stopped"])
def test_a_stream_that_breaks_off_does_not_look_whole(stage, url, cause):
    batch, monitor = stage.client(url).submit(generate("flow", 8)), serve(stage, url)
    with connection_to(monitor.url) as connection:
        connection.request("GET", f"/api/v1/batches/{batch.id}/results?wait=true")
        lines = connection.getresponse()
        batch.forget() if cause == "forgotten" else monitor.popen.send_signal(signal.SIGTERM)
        with pytest.raises(IncompleteRead):
            lines.read()
    assert "Traceback" not in monitor.says("broke off").output


@pytest.mark.parametrize("extension", [".json", ".msgpack", ".xlsx", ".csv", ".xml"])
def test_a_download_reads_back_as_a_valid_timetable(ada, tmp_path, extension):
    instance = read_instance(SCHOOL)
    (job,) = ada.results(ada.submit(instance))
    reply = ada("GET", "/batches/last/jobs/0", format=extension[1:])
    assert reply.headers.get_filename().endswith(f"-timetable{extension}")
    (path := tmp_path / f"result{extension}").write_bytes(reply.body)
    verdict = check(instance, read_result(path, instance))
    assert (verdict.valid, verdict.cost) == (True, job["objective"])


def test_every_format_is_served_or_refused_with_its_reason(ada):
    (job,) = ada.results(ada.submit(generate("flow", 8)))
    replies = {name: ada("GET", "/batches/last/jobs/0", format=name[1:]) for name in EXTENSIONS}
    refused = {name: reply.json["error"] for name, reply in replies.items() if reply.status != 200}
    assert {".ics", ".xml"} <= set(refused) <= {".ics", ".xml", ".sol"}
    assert refused[".ics"].startswith("this format needs clock times")
    person = job["schedule"][0]["lecturer"]
    rows = ada("GET", "/batches/last/jobs/0", format="csv", lecturer=person).body.splitlines()
    assert len(rows) - 1 == sum(row["lecturer"] == person for row in job["schedule"])


def test_a_batch_is_cancelled_retried_and_deleted(ada, gate):
    batch = f"/batches/{ada.submit(gate.job).json['id']}"
    gate.started()
    assert ada("GET", f"{batch}/jobs/0", format="html").status == 409
    assert ada("POST", f"{batch}/cancel", job=0).json["jobs"] == 1
    assert ada("GET", batch).json["cancelled"] == 1
    gate.open()
    assert ada("POST", f"{batch}/retry").json["jobs"] == 1
    until(lambda: ada("GET", batch).json["done"])
    assert ada("POST", f"{batch}/cancel").json["jobs"] == 0
    assert ada("DELETE", batch).json["jobs"] == 1
    assert ada("GET", batch).status == 404


def test_a_long_job_shows_its_best_and_keeps_it_when_stopped(ada, tmp_path):
    instance = generate("axial", 60)
    batch = f"/batches/{ada.submit(instance, time_limit=150).json['id']}"
    until(lambda: (ada("GET", f"{batch}/jobs/0").json["best"] or {}).get("schedule"))
    assert ada("POST", f"{batch}/cancel").json["jobs"] == 1
    (path := tmp_path / "best.json").write_bytes(ada("GET", f"{batch}/jobs/0", format="json").body)
    assert check(instance, read_result(path)).valid
    assert ada("GET", batch).json["jobs"][0]["objective"] <= read_result(path).objective
    assert "so far" in fetch(ada.site + batch).text


def test_a_failed_job_has_its_error_and_no_file(ada):
    (job,) = ada.results(ada.submit(ordered("raise")))
    assert (job["state"], "as ordered" in job["error"]) == ("failed", True)
    assert ada("GET", "/batches/last/jobs/0", format="json").status == 409
    assert ada("GET", "/batches/last/jobs/1").status == 404


def test_every_bad_option_is_named(ada):
    options = {"time_limit": "soon", "method": "exakt", "seed": [1, 2], "cache": "maybe", "priorty": "low"}
    reply = ada.submit(generate("flow", 8), **options)
    assert reply.status == 400
    assert [(mistake["place"], mistake["cause"]) for mistake in reply.json["mistakes"]] == [
        ("time_limit", "must be a number above 0 and at most 604,800, not 'soon'"),
        ("method", "unknown method 'exakt'; did you mean 'exact'?"),
        ("seed", "is given more than once"),
        ("cache", "must be true or false, not 'maybe'"),
        ("", "unknown option 'priorty'; did you mean 'priority'?"),
    ]


def test_a_wrong_method_lists_the_right_ones(site):
    reply = send(f"{site.url}/api/v1/batches/last", "PUT")
    assert (reply.status, reply.json["status"], reply.headers["Allow"]) == (405, 405, "DELETE, GET, HEAD")


@pytest.mark.slow
def test_while_redis_is_away_the_answer_is_503(stage):
    server = stage.server()
    server.kill()
    api = Api(serve(stage, server.url).url, "ada")
    replies = [api.submit(generate("flow", 8)), api("GET", "/batches"), api("DELETE", "/batches/last")]
    assert [(reply.status, reply.json["error"][:18]) for reply in replies] == [
        (503, "cannot reach Redis")
    ] * 3
    server.start()
    assert api.submit(generate("flow", 8)).status == 201
    assert api("DELETE", "/batches/last").status == 200


@pytest.mark.slow
def test_a_stream_of_a_batch_that_still_grows_is_whole_only_at_its_end(ada, served):
    more = threading.Event()

    def instances():
        yield generate("flow", 8)
        more.wait(60)

    with ThreadPoolExecutor() as threads, connection_to(ada.site) as connection:
        key = secrets.token_hex()
        threads.submit(served.submit, instances(), key=key)
        path = f"/batches/{batch_id_for(key)}"
        until(lambda: ada("GET", path).json.get("done"))
        connection.request("GET", f"/api/v1{path}/results?wait=true")
        response = connection.getresponse()
        so_far = response.read1()
        more.set()
        assert (response.headers["X-Total-Count"], so_far.endswith(b"\n")) == (None, False)
        assert [json.loads(line)["state"] for line in (so_far + response.read()).splitlines()] == ["done"]
