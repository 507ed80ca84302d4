"""Turns, owners, and results across releases."""

import json
from contextlib import closing

import msgspec
import pytest

from scheduler_core import generate
from tests.support.commands import seminarq
from tests.support.rigged import ordered
from tests.support.waiting import until
from workers.address import parse_url
from workers.ledger.leases import Leases
from workers.ledger.store import Store
from workers.settings import WorkerSettings

SMALL = [generate("flow", 4, seed) for seed in range(4)]


@pytest.fixture
def leases(url):
    with closing(Store(parse_url(url))) as store:
        yield Leases(store, WorkerSettings(), "test/1")


def claim_next(leases):
    message = leases.store.redis.rpop(leases.store.key("queue", "3"))
    return leases.claim(int(json.loads(message)["headers"]["id"]))


def test_a_free_process_goes_to_the_batch_that_holds_fewest_and_each_batch_keeps_its_order(
    stage, url, leases
):
    client = stage.client(url)
    first, second = client.submit(SMALL, time_limit=1).id, client.submit(SMALL, time_limit=2).id
    claims = [claim_next(leases) for _ in range(8)]
    assert [(claim.batch, claim.jobs[0].index) for claim in claims] == [
        (batch, index) for index in range(4) for batch in (first, second)
    ]
    assert list(leases.time_limits([claim.ticket for claim in claims]).values()) == [1, 2] * 4


@pytest.mark.slow
def test_a_small_batch_passes_a_chunk_that_turned_out_slow(stage, server, url, namespace):
    client = stage.client(url)
    slow = client.submit([ordered("sleep", seconds=0.25, number=number) for number in range(200)])
    stage.worker(url)
    until(lambda: slow.status().done >= 6)  # by now its chunks have gone back in many parts
    small = client.submit(SMALL).wait(60)
    meanwhile = (round(1000 * moment) for moment in (small.created, small.created + small.seconds))
    assert len(server.admin.xrange(f"{namespace}:batch:{slow.id}:log", *meanwhile)) <= len(SMALL) + 2


def test_last_is_ones_own_and_anothers_is_destroyed_only_by_its_id(stage, url):
    def run(owner, *arguments, expect=0):
        return seminarq(*arguments, expect=expect, SEMINARQ_REDIS_URL=url, SEMINARQ_OWNER=owner)

    client = stage.client(url)
    own, other = (client.acting_for(owner).submit(SMALL) for owner in ("ada", "bo"))
    assert own.id in run("ada", "forget", "last").stdout
    assert json.loads(run("ada", "status", "last", "--json").stdout)["owner"] == "bo"
    for verb in ("cancel", "forget"):
        refusal = run("ada", verb, "last", expect=2).stderr
        assert f"belongs to 'bo'; to {verb} it all the same, name it by its id, {other.id}" in refusal
    assert other.status().queued == 4
    run("ada", "forget", other.id)
    assert client.batches() == []


@pytest.mark.slow
def test_a_result_is_reused_only_by_the_release_that_solved_it(stage, url):
    client = stage.client(url)

    def solved():
        job = next(client.submit(SMALL[0]).results(60))
        return job.release, job.cached

    old = stage.worker(url, RIGGED_RELEASE="old")
    assert [solved(), solved()] == [("old", False), ("old", True)]
    old.popen.terminate()
    old.wait()
    stage.worker(url, RIGGED_RELEASE="new")
    assert [solved(), solved()] == [("new", False), ("new", True)]


@pytest.mark.slow
def test_solving_afresh_replaces_what_is_cached(stage, server, url, namespace):
    stage.worker(url)
    client = stage.client(url)
    first = client.submit(SMALL[0])
    right = next(first.results(60)).objective
    key = f"{namespace}:batch:{first.id}:results"
    version, result = msgspec.msgpack.decode(server.admin.hget(key, 0))
    server.admin.hset(key, 0, msgspec.msgpack.encode((version, result | {"objective": right + 1})))
    answers = [next(client.submit(SMALL[0], cache=cache).results(60)) for cache in (True, False, True)]
    assert [(job.objective - right, job.cached) for job in answers] == [(1, True), (0, False), (0, True)]


@pytest.mark.parametrize("flags", [[], ["--json"], ["--group-by", "status"]])
def test_a_result_of_a_later_release_is_an_error_and_no_failed_job(served, served_url, server, flags):
    batch = served.submit(SMALL[:2], cache=False)
    batch.wait(60)
    server.admin.hset(f"served:batch:{batch.id}:results", 1, msgspec.msgpack.encode((99, {})))
    done = seminarq("results", batch.id, *flags, expect=2, SEMINARQ_REDIS_URL=served_url)
    assert "job 1 is done, but this result has format version 99" in done.stderr
    assert "failed" not in done.stdout
    batch.forget()
