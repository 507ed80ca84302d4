"""The monitor behind nginx: as that comes, with `Host $host`, and as deploy/nginx sets it up."""

import json
import re
import signal
from dataclasses import replace
from http.client import IncompleteRead
from urllib.parse import urljoin

import pytest

from scheduler_core import generate
from tests.deploy.files import run
from tests.support.nginx import KINDS, NAME, Nginx
from tests.support.rigged import ordered
from tests.support.sheet_uploads import EVENT
from tests.support.stage import Stage
from tests.support.web import TOKENS, Api, form, serve

pytestmark = pytest.mark.deploy

NGINX_READ_TIMEOUT = 60
ADA = {"Authorization": f"Bearer {TOKENS['ada']}"}
JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def monitor(served_url):
    with Stage() as stage:
        yield serve(stage, served_url, "--allowed-hosts", NAME, "--max-upload", 12)


@pytest.fixture
def nginx(stage, installed, tmp_path_factory):
    def start(kind, monitor, settings=""):
        return Nginx(stage, installed("nginx"), tmp_path_factory.mktemp("nginx"), kind, monitor.url, settings)

    return start


@pytest.mark.parametrize("kind", KINDS)
def test_a_whole_stream_has_only_jobs_and_says_how_many(nginx, monitor, served, kind):
    batch, proxy = served.submit([generate("flow", 8, seed) for seed in range(3)]), nginx(kind, monitor)
    for query in ("?wait=true", ""):
        reply = proxy.send(f"/api/v1/batches/{batch.id}/results{query}")
        assert sorted(job["job"] for job in reply.lines) == [f"{batch.id}-{n}" for n in range(3)]
        assert (reply.headers["X-Total-Count"], reply.body[-2:]) == ("3", b"}\n")


@pytest.mark.parametrize("kind", ["bare", "shipped"])
@pytest.mark.parametrize("cause", ["forgotten", signal.SIGTERM, signal.SIGKILL])
@pytest.mark.parametrize("finished", [0, 1])
def test_a_stream_that_is_cut_off_does_not_parse(nginx, stage, url, kind, cause, finished):
    batch = stage.client(url).submit([generate("flow", 8, seed) for seed in range(2)])
    monitor = serve(stage, url, "--allowed-hosts", NAME)
    if finished:
        batch.cancel(0)
    with nginx(kind, monitor).open(f"/api/v1/batches/{batch.id}/results?wait=true") as connection:
        response = connection.getresponse()
        assert [json.loads(response.readline())["state"] for _ in range(finished)] == ["cancelled"] * finished
        begun = response.read(1)
        batch.forget() if cause == "forgotten" else monitor.popen.send_signal(cause)
        if kind == "shipped":
            with pytest.raises(IncompleteRead):
                response.read()
        else:
            (last_line,) = (begun + response.read()).splitlines()
            with pytest.raises(json.JSONDecodeError):
                json.loads(last_line)


def test_waiting_for_results_outlasts_the_proxys_patience(nginx, monitor, served):
    batch = served.submit(ordered("sleep", seconds=NGINX_READ_TIMEOUT + 5), time_limit=150)
    reply = nginx("bare", monitor).send(f"/api/v1/batches/{batch.id}/results?wait=true")
    assert [job["status"] for job in reply.lines] == ["optimal"]


@pytest.mark.parametrize("kind", KINDS)
def test_an_early_refusal_arrives_as_itself(nginx, monitor, kind):
    proxy, large = nginx(kind, monitor, "client_max_body_size 0;"), bytes(10 * 2**20)
    refusals = [
        (401, "/api/v1/batches", large, JSON),
        (401, "/plan", large, JSON | {"Authorization": "Bearer wrong"}),
        (403, "/sign-in", large, {"Origin": "null"}),
        (400, "/api/v1/batches?seed=many", large, ADA | JSON),
        (404, "/api/v1/batches/b123/jobs/0/programme", large, ADA | JSON),
        (405, "/api/v1/batches/last", large, ADA | JSON),
        (413, "/api/v1/batches", large * 2, ADA | JSON),
        (413, "/api/v1/batches", iter([large, large]), ADA | JSON),
        (415, "/api/v1/batches", large, ADA | {"Content-Type": "text/plain"}),
    ]
    statuses = [proxy.send(path, "POST", body, headers).status for _, path, body, headers in refusals]
    assert statuses == [status for status, *_ in refusals]


@pytest.mark.parametrize("kind", KINDS)
def test_a_browser_signs_in_and_acts_but_no_other_site_or_port_does(nginx, monitor, kind):
    proxy = nginx(kind, monitor)
    own, strangers = {"Origin": proxy.origin}, ["http://elsewhere.test", "null", ""]

    def sign_in(origin):
        headers = {"Content-Type": "application/x-www-form-urlencoded", "Origin": origin}
        return proxy.send("/sign-in", "POST", f"token={TOKENS['ada']}", headers)

    assert [sign_in(origin).status for origin in strangers] == [403] * 3
    cookie = sign_in(proxy.origin).headers["Set-Cookie"]
    assert ("Secure" in cookie) == proxy.has_tls
    cookie = {"Cookie": cookie.partition(";")[0]}
    batch = Api(monitor.url, "ada").submit(generate("flow", 8)).json["id"]
    for path in (f"/batches/{batch}/forget", "/sign-out"):
        for origin in [*strangers, f"http://{NAME}:{proxy.port + 1}"]:
            assert proxy.send(path, "POST", headers=cookie | {"Origin": origin}).status == 403
        assert proxy.send(path, "POST", headers=cookie | own).status == 303


def test_a_reading_is_corrected_under_the_proxys_path(nginx, monitor):
    def followed(path, link):
        url = urljoin(proxy.url + path, link)
        assert url.startswith(f"{proxy.url}/")
        return url.removeprefix(proxy.url)

    def found(path, pattern, reply):
        return followed(path, re.search(pattern, reply.body.decode())[1])

    proxy = nginx("shipped", monitor)
    body, headers = form([*(("file", file) for file in EVENT.items()), ("column", "talks=notes")])
    action = found("/plan", r'action="([^"]*readings/.*?)"', proxy.send("/plan", "POST", body, headers | ADA))
    job = followed(action, proxy.send(action, "POST", "column=talks%3Dlectures", ADA).headers["Location"])
    view = found(job, r'href="([^"]*readings/.*?)"', proxy.send(job, headers=ADA))
    assert b"How your file was read" in proxy.send(view, headers=ADA).body


def test_the_shipped_proxy_takes_large_uploads_and_logs_no_token(nginx, monitor):
    proxy = nginx("shipped", monitor)
    body, headers = form([("file", ("spaces.json", b" " * 3 * 2**20 + b"{}"))])
    assert proxy.send("/api/v1/batches", "POST", body, headers | ADA).status == 422
    assert proxy.send(f"/sign-in?token={TOKENS['ada']}").status == 303
    proxy.send("/healthz")  # by now, the one before is logged
    log = (proxy.folder / "seminarq.log").read_text()
    assert ("/seminarq/sign-in" in log, TOKENS["ada"] in log) == (True, False)


def test_curl_saves_a_long_cyrillic_name_for_each_lecturer(nginx, monitor, served, installed, tmp_path):
    name = "Весенняя школа молодых учёных по дискретной математике и её приложениям " * 2
    batch = served.submit(replace(generate("flow", 8), name=name))
    (job,) = batch.results(60)
    people = sorted({row.lecturer for row in job.schedule})[:2]
    proxy = nginx("shipped", monitor)
    address = f"https://127.0.0.1:{proxy.port}/seminarq/api/v1/batches/{batch.id}/jobs/0?format=csv"
    for query in ["", *(f"&lecturer={person}" for person in people)]:
        options = ("-q", "--fail", "--noproxy", "*", "--cacert", proxy.certificate)
        run(installed("curl"), *options, "-OJ", address + query, cwd=tmp_path)
    saved = sorted(path.name for path in tmp_path.iterdir())
    start = "Весенняя-школа-молодых-учёных-по-дискретной-математик"
    assert saved == sorted(f"{start}{part}-timetable.csv" for part in ["", *(f"-{one}" for one in people)])
