"""The monitor as a server: where it listens, what it refuses, and what it gives away."""

import signal

import psutil
import pytest

from scheduler_core import generate
from tests.support.commands import seminarq
from tests.support.stage import Stage
from tests.support.web import Api, fetch, metric, send, serve
from workers.http_server import answers_to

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
    assert fetch(f"{watched[1].url}/batches/last", method).status == 405


@pytest.mark.parametrize(
    ("method", "path"),
    [("POST", "api/v1/batches"), ("DELETE", "api/v1/batches/last"), ("POST", "batches/last/cancel")],
)
def test_without_tokens_it_only_reads(watched, method, path):
    status, text = fetch(f"{watched[1].url}/{path}", method, Authorization="Bearer anything")
    assert (status, "only reads" in text) == (403, True)
    assert "<form" not in fetch(f"{watched[1].url}/batches/last").text


@pytest.mark.parametrize("path", ["", "metrics", "nothing", "api/v1/batches", "batches/last/report"])
def test_every_answer_has_the_security_headers(watched, path):
    headers = send(f"{watched[1].url}/{path}").headers
    assert (headers["Cache-Control"], headers["X-Content-Type-Options"]) == ("no-store", "nosniff")
    assert "frame-ancestors 'none'" in headers["Content-Security-Policy"]


@pytest.mark.parametrize(
    ("listening_on", "names", "answered"),
    [
        ("127.0.0.1", (), {"localhost:1"}),
        ("127.0.0.1", ("monitor",), {"localhost:1", "Monitor:1"}),
        ("0.0.0.0", ("monitor",), {"localhost:1", "Monitor:1", "10.0.0.7:1"}),
        ("0.0.0.0", (), {"localhost:1", "Monitor:1", "10.0.0.7:1", "example.org"}),
    ],
)
def test_beyond_loopback_it_answers_to_any_name_unless_some_are_listed(listening_on, names, answered):
    hosts = ("localhost:1", "Monitor:1", "10.0.0.7:1", "example.org", "[broken")
    assert {host for host in hosts if answers_to(host, listening_on, names)} == answered


@pytest.mark.slow
def test_it_answers_to_the_names_that_are_listed(stage, url):
    site = serve(stage, url, "--allowed-hosts", "plan.example.org, Monitor").url
    hosts = ("plan.example.org", "monitor:9740", "example.org")
    assert [fetch(site, Host=host).status for host in hosts] == [200, 200, 421]
    assert "bare names" in seminarq("monitor", "--redis", url, "--allowed-hosts", "http://a", expect=2).stderr


@pytest.mark.slow
def test_it_says_so_while_redis_refuses_writes(stage):
    server = stage.server()
    stage.client(server.url).submit(generate("flow", 8))
    site = serve(stage, server.url).url
    assert "No worker is alive" in fetch(site).text
    server.admin.config_set("min-replicas-to-write", 1)
    status, cause = fetch(f"{site}/readyz")
    assert (status, "replicas" in cause) == (503, True)
    front = fetch(site).text
    assert "Redis refuses writes" in front
    assert "is alive" not in front + fetch(f"{site}/batches/last/jobs/0").text
    assert Api(site, "ada").submit(generate("flow", 8, 1)).status == 503
    server.admin.config_set("min-replicas-to-write", 0)
    assert fetch(f"{site}/readyz").status == 200


def test_head_has_no_body(watched):
    assert fetch(watched[1].url, "HEAD") == (200, "")


@pytest.mark.parametrize(
    ("path", "words"),
    [
        ("nothing", "not found"),
        pytest.param("batches/last/jobs/" + "9" * 5000, "not found", id="long"),
        ("batches/b123", "no batch"),
        ("batches/last/jobs/3", "has no job 3"),
    ],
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


@pytest.mark.slow
def test_it_is_not_ready_for_a_newer_ledger_and_stops_cleanly(stage, server, url, namespace):
    server.admin.set(f"{namespace}:format", 99)
    monitor = stage.monitor(url)
    status, text = fetch(f"{monitor.url}/readyz")
    assert (status, "upgrade seminarq" in text) == (503, True)
    monitor.popen.send_signal(signal.SIGTERM)
    assert monitor.wait() == 0
