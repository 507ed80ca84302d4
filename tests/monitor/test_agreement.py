"""The pages, the API and `status` say the same of a cluster, and only what is so."""

import json
import re
import signal
from contextlib import suppress

import pytest

from producer import QueueError
from scheduler_core import generate
from tests.support.commands import seminarq
from tests.support.rigged import NEVER, ordered
from tests.support.waiting import until
from tests.support.web import TOKENS, Api, fetch, serve

pytestmark = pytest.mark.slow


def words(address, **headers):
    main = fetch(address, **headers).text.partition("<main")[2]
    return " ".join(re.sub(r"<[^>]*>", " ", main).split())


def status(url, *arguments):
    return seminarq("status", *arguments, SEMINARQ_REDIS_URL=url).stdout


def test_with_no_worker_alive_nothing_runs_or_has_a_time_left(stage, url):
    worker, site = stage.worker(url), serve(stage, url).url
    batch = stage.client(url).submit([generate("flow", 8), ordered("hold", until=NEVER, solved=True)])
    until(lambda: batch.running() and batch.status().seconds_left)
    assert "left" in words(f"{site}/batches/last")
    worker.signal_all(signal.SIGKILL)
    until(lambda: not stage.client(url).workers())

    for said in (Api(site)("GET", "/batches/last").json, json.loads(status(url, "last", "--json"))):
        assert (said["state"], said["rate"], said["seconds_left"]) == ("queued", None, None)
    for said in (
        words(site),
        words(f"{site}/batches/last"),
        words(f"{site}/batches/last/jobs/1"),
        status(url),
    ):
        assert "no worker is alive" in said.lower()
        assert not re.search("running|Searching|left", said), said
    stage.worker(url)
    until(lambda: batch.status().state == "running")


def test_failures_count_once_however_often_retried_and_go_with_their_batch(stage, url):
    stage.worker(url, lease=None)
    site, batch = serve(stage, url).url, stage.client(url).submit([ordered("raise")] * 4)
    batch.wait(60)
    assert batch.retry() == 4
    batch.wait(60)
    for said in (words(site), status(url)):
        assert set(re.findall(r"(\d+) failed", said)) == {"4"}
    batch.forget()
    assert "failed" not in words(site) + status(url)


def test_only_a_batch_with_every_result_is_shown_as_finished(stage, url, gate):
    stage.worker(url, lease=None)
    client, site, small = stage.client(url), serve(stage, url).url, generate("flow", 8)
    cases = {
        "finished": [small],
        "failed": [ordered("raise")],
        "partly failed": [small, ordered("raise")],
        "cancelled": [gate.job],
        "partly cancelled": [small, gate.job],
    }
    for expected, jobs in cases.items():
        batch = client.submit(jobs)
        until(lambda b=batch, j=jobs, e=expected: b.status().finished == len(j) - ("cancelled" in e))
        batch.cancel()
        for page in (site, f"{site}/batches/last"):
            assert (
                re.search(r'class="badge ([^"]*)">\1<', fetch(page).text.partition("<main")[2])[1] == expected
            )
        assert re.search(rf"  {expected} +\d/\d", status(url, "last"))


def test_a_redis_that_refuses_jobs_for_lack_of_memory_is_warned_of_everywhere(stage):
    server = stage.server("maxmemory 6mb")
    client, site = stage.client(server.url), serve(stage, server.url).url

    def warnings():
        pages = [words(f"{site}/{page}", Authorization=f"Bearer {TOKENS['ada']}") for page in ("", "plan")]
        said = [*pages, words(f"{site}/batches/last"), status(server.url), status(server.url, "--json")]
        return {"raise maxmemory" in text for text in said}

    client.submit(generate("flow", 8))
    assert warnings() == {False}
    with suppress(QueueError):
        for first in range(0, 100_000, 20):
            client.submit([generate("flow", 13, seed) for seed in range(first, first + 20)])
    assert warnings() == {True}
    server.admin.config_set("maxmemory", 1)
    assert warnings() == {True}


def test_a_policy_that_drops_only_expiring_keys_is_not_warned_of_as_no_key_expires(stage, gate):
    server = stage.server("maxmemory 100mb", "maxmemory-policy volatile-lru")
    worker, site = stage.worker(server.url), serve(stage, server.url).url
    Api(site, "ada").submit(gate.job, {"Idempotency-Key": "spring"})
    stage.client(server.url).submit(generate("flow", 8))
    gate.started()
    assert {server.admin.ttl(key) for key in server.admin.scan_iter()} == {-1}
    assert "maxmemory-policy" not in worker.output
