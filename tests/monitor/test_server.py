"""The monitor as a server: where it listens, what it refuses, and what it gives away."""

import signal

import psutil
import pytest

from scheduler_core import generate
from tests.support.commands import seminarq
from tests.support.stage import Stage
from tests.support.web import fetch, metric

PASSWORD = "s3cret-of-the-reader"


@pytest.fixture(scope="module")
def watched():
    """A monitor whose user may not write, nor ask for INFO."""
    with Stage() as stage:
        server = stage.server(f"user reader on >{PASSWORD} ~* +@all -@write -@admin -info")
        stage.client(server.url).submit([generate("flow", 8, seed) for seed in range(3)], name="spring")
        yield server, stage.monitor(server.url.replace("//", f"//reader:{PASSWORD}@"))


def test_it_listens_on_loopback_only(watched):
    sockets = psutil.Process(watched[1].pid).net_connections()
    assert [one.laddr.ip for one in sockets if one.status == psutil.CONN_LISTEN] == ["127.0.0.1"]


@pytest.mark.parametrize(("host", "status"), [("localhost:80", 200), ("[::1]", 200), ("example.org", 421)])
def test_on_loopback_it_answers_to_no_other_name(watched, host, status):
    assert fetch(watched[1].url, Host=host).status == status


@pytest.mark.parametrize(
    "path", ["", "batches/last", "batches/last?state=failed", "batches/last/jobs/2", "metrics", "readyz"]
)
def test_a_page_needs_no_right_to_write_and_shows_no_password(watched, path):
    server, monitor = watched
    status, text = fetch(f"{monitor.url}/{path}")
    assert status == 200
    assert PASSWORD not in text + monitor.output
    assert {entry["object"] for entry in server.admin.acl_log()} <= {"info"}


def test_without_info_only_the_memory_metrics_are_missing(watched):
    text = fetch(f"{watched[1].url}/metrics").text
    assert metric(text, "jobs_queued") == 3
    assert "memory_used" not in text


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE"])
def test_it_takes_no_orders(watched, method):
    assert fetch(f"{watched[1].url}/batches/last", method).status == 501


def test_head_has_no_body(watched):
    assert fetch(watched[1].url, "HEAD") == (200, "")


@pytest.mark.parametrize(
    ("path", "words"),
    [("nothing", "not found"), ("batches/b123", "no batch"), ("batches/last/jobs/3", "has no job 3")],
)
def test_what_does_not_exist_is_not_found(watched, path, words):
    status, text = fetch(f"{watched[1].url}/{path}")
    assert (status, words in text) == (404, True)


@pytest.mark.parametrize("path", ["", "batches/last"])
@pytest.mark.parametrize("page", ["0", "-1", "two", "99", "9" * 30])
def test_a_page_number_out_of_range_gives_the_nearest_page(watched, path, page):
    status, text = fetch(f"{watched[1].url}/{path}?page={page}")
    assert (status, "spring" in text) == (200, True)


def test_an_address_that_it_cannot_use_is_a_usage_error(watched):
    server, monitor = watched
    command = ("monitor", "--redis", server.url, "--port", monitor.url.rpartition(":")[2])
    assert "cannot listen" in seminarq(*command, expect=2).stderr
    assert "is empty" in seminarq(*command, "--host", "", expect=2).stderr


def test_it_is_not_ready_for_a_newer_ledger_and_stops_cleanly(stage, server, url, namespace):
    server.admin.set(f"{namespace}:format", 99)
    monitor = stage.monitor(url)
    status, text = fetch(f"{monitor.url}/readyz")
    assert (status, "upgrade seminarq" in text) == (503, True)
    monitor.popen.send_signal(signal.SIGTERM)
    assert monitor.wait() == 0
