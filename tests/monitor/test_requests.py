"""A request's key and its reader: nothing accepted is lost, and no half batch or process is left."""

import json
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress

import psutil
import pytest

from producer.client import batch_id_for
from producer.web.readers import MAX_READERS
from scheduler_core import generate
from scheduler_core.formats import to_dict
from tests.support.commands import gone
from tests.support.waiting import until
from tests.support.web import Api, connection_to, fetch, metric, readers_of, serve

pytestmark = pytest.mark.slow

INSTANCE = generate("flow", 8)
LINE = json.dumps(to_dict(INSTANCE)) + "\n"
LINES = {"Content-Type": "application/jsonl"}
KEY = {"Idempotency-Key": "spring"}
LONG = LINE * 30_000


@pytest.fixture
def start(stage, url, tmp_path):
    def start(*flags):
        monitor = serve(stage, url, *flags, TMPDIR=tmp_path)
        monitor.api = Api(monitor.url, "ada")
        return monitor

    return start


def frozen(stage, reader):
    def thaw():
        with suppress(psutil.NoSuchProcess):
            reader.kill()

    stage.callback(thaw)
    reader.suspend()
    return reader


@contextmanager
def pending(api, body=LINE, headers=KEY):
    """A request that has been sent. Its client hangs up when the block ends."""
    with connection_to(api.site) as connection:
        connection.request("POST", "/api/v1/batches", body, api.headers | LINES | headers)
        yield connection


def holds(server, namespace):
    return server.admin.hlen(f"{namespace}:holders")


def half_way(stage, monitor, client):
    """The reader of a long upload, stopped after it has queued some of it."""
    until(client.batches)
    (reader,) = readers_of(monitor)
    frozen(stage, reader)
    assert client.batches()[0].state == "submitting"
    return reader


def test_simultaneous_twins_on_two_monitors_never_cost_an_accepted_batch(stage, url, start):
    apis, client = [start().api, start().api], stage.client(url)
    statuses = set()
    for round_ in range(12):
        together = threading.Barrier(4)

        def send(n, round_=round_, together=together):
            together.wait()
            return n // 2, apis[n % 2].submit(INSTANCE, {"Idempotency-Key": str(round_)}, seed=n // 2)

        with ThreadPoolExecutor(4) as threads:
            replies = list(threads.map(send, range(4)))
        statuses |= {reply.status for _, reply in replies}
        ((seed, batch),) = {(seed, reply.json["id"]) for seed, reply in replies if reply.status == 201}
        assert client.batch(batch).status().queued == 1
        assert apis[0].submit(INSTANCE, {"Idempotency-Key": str(round_)}, seed=seed).json["id"] == batch
    assert {201, 409} <= statuses <= {201, 409, 422}


@pytest.mark.parametrize(
    "other",
    [
        {"seed": 1},
        {"time_limit": 5},
        {"priority": "high"},
        {"race": 2},
        {"cache": "false"},
        {"name": "another"},
        {"retention_days": 1},
        {"timezone": "Europe/Berlin"},
        {"vary": "seed=0"},
    ],
    ids=str,
)
def test_a_key_with_another_option_is_refused_and_its_batch_stays(ada, namespace, other):
    key = {"Idempotency-Key": namespace}
    first = ada.submit(INSTANCE, key).json
    refused = ada.submit(INSTANCE, key, **other)
    assert (refused.status, "another key" in refused.json["mistakes"][0]["cause"]) == (422, True)
    assert ada.submit(INSTANCE, key, seed=0, priority="normal", retention_days=30).json == first


def test_a_refused_request_leaves_a_half_batch_that_it_did_not_make(stage, url, start):
    def breaking():
        yield from [INSTANCE] * 200
        raise OSError

    client, api = stage.client(url).acting_for("ada"), start().api
    with pytest.raises(OSError):  # noqa: PT011
        client.submit(breaking(), key="ada\nspring", name="x")
    assert api("POST", "/batches", LINE * 4_000 + "{}", LINES | KEY, name="x").status == 422
    assert client.batch(batch_id_for("ada\nspring")).status().total > 128
    assert api("POST", "/batches", LINE * 4_001, LINES | KEY, name="x").json["total"] == 4_001


@pytest.mark.parametrize("ending", ["client", "reader"])
def test_a_request_that_ends_half_way_leaves_no_job_and_frees_its_key(
    stage, server, namespace, url, start, ending
):
    monitor, client = start(), stage.client(url)
    with pending(monitor.api, LONG) as connection:
        reader = half_way(stage, monitor, client)
        assert monitor.api.submit(INSTANCE, KEY).status == 409
        assert metric(fetch(f"{monitor.url}/metrics").text, "jobs_queued") > 0
        if ending == "reader":
            reader.kill()
            response = connection.getresponse()
            assert (response.status, b"died" in response.read()) == (500, True)
    until(lambda: gone([reader]) and not server.admin.keys(f"{namespace}:batch:*"))
    assert metric(fetch(f"{monitor.url}/metrics").text, "jobs_queued") == 0
    assert monitor.api.submit(INSTANCE, KEY).status == 201
    assert holds(server, namespace) == 0


@pytest.mark.parametrize("cleaner", ["worker", "repeat"])
def test_a_killed_monitor_leaves_no_reader_upload_hold_or_half_batch(
    stage, server, namespace, url, start, tmp_path, cleaner
):
    monitor, client = start(), stage.client(url)
    with pending(monitor.api, LONG):
        half_way(stage, monitor, client)
        children = monitor.descendants
        monitor.popen.kill()
        until(lambda: gone(children))
    assert not list(tmp_path.iterdir())
    assert {server.admin.ttl(key) for key in server.admin.keys(f"{namespace}:*")} == {-1}
    if cleaner == "worker":
        stage.worker(url)
        until(lambda: not server.admin.keys(f"{namespace}:batch:*"))
    else:
        api = start().api
        until(lambda: api.submit(INSTANCE, KEY).status == 201)
        assert [batch.total for batch in client.batches()] == [1]
    assert holds(server, namespace) == 0


def test_a_monitor_that_wakes_after_its_hold_lapsed_leaves_the_next_requests_batch_alone(stage, url, start):
    sleeper, other, client = start(), start(), stage.client(url)
    with pending(sleeper.api, LONG) as connection:
        reader = half_way(stage, sleeper, client)
        sleeper.popen.send_signal(signal.SIGSTOP)
        until(lambda: other.api.submit(INSTANCE, KEY).status == 201)
        reader.resume()
        sleeper.popen.send_signal(signal.SIGCONT)
        assert connection.getresponse().status == 503
    assert [(batch.total, batch.queued) for batch in client.batches()] == [(1, 1)]


def test_reading_has_a_deadline(stage, url, start):
    monitor, client = start("--max-reading", 10), stage.client(url)
    with pending(monitor.api, LONG) as connection:
        reader = half_way(stage, monitor, client)
        response = connection.getresponse()
        assert (response.status, b"limit of 10 s" in response.read()) == (413, True)
    assert gone([reader])
    assert client.batches() == []


def test_waiting_for_a_reader_is_bounded_and_ends_with_the_client(stage, server, namespace, url, start):
    monitor, held = start("--max-reading", 24), []
    for _ in range(MAX_READERS):
        stage.enter_context(pending(monitor.api, LONG, {}))
        (reader,) = until(lambda: set(readers_of(monitor)).difference(held))
        held.append(frozen(stage, reader))
    refused = monitor.api.submit(INSTANCE)
    assert (refused.status, "busy" in refused.json["error"]) == (503, True)
    with pending(monitor.api):
        until(lambda: holds(server, namespace) == MAX_READERS + 1)
    held[0].kill()  # its turn is free at once, so a request that still waited would be queued
    until(lambda: holds(server, namespace) == MAX_READERS - 1)
    assert stage.client(url).batches() == []
    assert monitor.api.submit(INSTANCE).status == 201


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_no_idle_reader_outlives_the_monitor(start, number):
    monitor = start()
    assert monitor.api.submit(INSTANCE).status == 201
    children = monitor.descendants
    assert readers_of(monitor)
    monitor.popen.send_signal(number)
    assert until(lambda: gone(children))
