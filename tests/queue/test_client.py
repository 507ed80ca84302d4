"""The Python client, against a real server and a real worker."""

import dataclasses
import itertools
import threading

import msgspec
import numpy as np
import pytest

from producer import Client, Job, LocalCluster, QueueError, UnreachableError
from scheduler_core import InputError, check, generate, read_instance, solve
from scheduler_core.model.variations import vary
from tests.support.commands import EXAMPLES
from tests.support.rigged import ordered
from tests.support.servers import free_port
from tests.support.stage import assert_whole, total
from tests.support.waiting import until


def small(count, first=0):
    return [generate("flow", 8, seed) for seed in range(first, first + count)]


def test_each_result_equals_that_of_solving_in_process(served, server):
    instances = [generate(family, 9, 3) for family in ("square", "mixed", "flow", "fit", "axial")] + small(
        300
    )
    batch = served.submit(instances, cache=False)
    results = list(batch.results(60, ordered=True))
    assert [result.index for result in results] == list(range(len(instances)))
    for instance, result in zip(instances, results, strict=True):
        assert (result.name, result.state, result.attempts) == (instance.name, "done", 1)
        assert result.schedule == solve(instance).schedule
        assert check(instance, result).valid
    assert_whole(batch, server, "served")


def test_results_come_as_they_finish_and_short_jobs_pass_a_long_one_in_their_chunk(served, gate):
    batch = served.submit([gate.job, *small(200)], cache=False)
    results = batch.results(60)
    assert {result.index for result in itertools.islice(results, 200)} == set(range(1, 201))
    assert batch.job(0).state == "running"
    gate.open()
    assert [(result.index, result.attempts) for result in results] == [(0, 1)]
    assert {job.attempts for job in batch.jobs()} == {1}


def test_progress_counts_up_to_the_end(served):
    counts = [status.finished for status in served.submit(small(50), cache=False).progress(60)]
    assert counts == sorted(counts)
    assert counts[-1] == 50


def test_an_infeasible_instance_is_a_done_job_and_is_not_retried(served):
    batch = served.submit(read_instance(EXAMPLES / "overbooked.json"))
    (result,) = batch.results(60)
    assert (result.state, result.status, result.explanation.placeable) == ("done", "infeasible", 6)
    assert batch.retry() == 0


def test_a_method_that_does_not_fit_fails_its_job_and_names_one_that_does(served):
    batch = served.submit([generate("square", 6), generate("flow", 6)], method="flow")
    failed, done = batch.results(60, ordered=True)
    assert (failed.state, failed.status, failed.attempts, done.state) == ("failed", None, 1, "done")
    assert "use auto, exact or cycles" in failed.error
    assert batch.failures() == [failed]


def test_a_proven_result_is_reused_under_any_name_but_not_under_other_options(served):
    instance = generate("mixed", 7, 41)
    (first,) = served.submit(instance).results(60)
    renamed = dataclasses.replace(instance, name="renamed")
    (again,) = served.submit(renamed).results(60)
    assert (first.cached, again.cached, again.name, again.schedule) == (
        False,
        True,
        "renamed",
        first.schedule,
    )
    assert again.trace == first.trace != ()
    assert not next(served.submit(instance, seed=1).results(60)).cached
    assert not next(served.submit(instance, cache=False).results(60)).cached


def test_an_unproven_result_is_not_reused(served):
    instance = generate("square", 13, 2)
    results = [next(served.submit(instance, method="cycles").results(60)) for _ in range(2)]
    assert [(result.status, result.cached) for result in results] == [("feasible", False)] * 2


def test_jobs_carry_labels_and_baselines(served):
    instance = read_instance(EXAMPLES / "spring-school.json")
    published = solve(instance)
    closed = vary(instance, {"rooms.room-101.available": "mon-1"})
    job = Job(closed, parameters={"closed": "room-101", "run": np.int64(3)}, baseline=published)
    (result,) = served.submit(job).results(60)
    assert result.parameters == {"closed": "room-101", "run": 3}
    assert result.moves == solve(closed, baseline=published).moves
    assert (bool(result.moves), result.published_as) == (True, "spring-school")


@pytest.mark.slow
def test_a_sweep_stores_its_instance_once_and_solves_each_point(stage, server, url, namespace):
    instance = read_instance(EXAMPLES / "spring-school.json")
    batch = stage.client(url).sweep(
        instance, {"rooms": range(2, 5), "lecturers.max_lectures": [2, 3], "seed": range(60)}
    )
    assert server.admin.hlen(f"{namespace}:payloads") == 1
    stage.worker(url)
    results = list(batch.results(90, ordered=True))
    assert len(results) == 360
    for result in results[::60]:
        changes = {name: value for name, value in result.parameters.items() if name != "seed"}
        direct = solve(vary(instance, changes))
        assert (result.status, result.objective) == (direct.status, direct.objective)
        assert batch.instance(result.index) == vary(instance, changes)


def test_a_sweep_over_a_generator_makes_its_instances_in_the_workers(served):
    batch = served.sweep("square", {"size": [5, 6], "seed": [7], "density": [0.9]})
    for result, size in zip(batch.results(60, ordered=True), (5, 6), strict=True):
        assert batch.instance(result.index) == generate("square", size, 7, density=0.9)
        assert check(batch.instance(result.index), result).valid


def test_an_urgent_batch_overtakes_a_backlog(stage, url):
    client = stage.client(url)
    priorities = ("low", "normal", "high")
    batches = [
        client.submit([ordered("sleep", seconds=0.01, n=n) for n in range(8)], priority=p, cache=False)
        for p in priorities
    ]
    stage.worker(url)
    ends = [(status := batch.wait(60)).created + status.seconds for batch in batches]
    assert ends == sorted(ends, reverse=True)


def test_cancel_and_retry_touch_only_what_they_should(stage, server, url, namespace, tmp_path, gate):
    stage.worker(url)
    mended = tmp_path / "mended"
    batch = stage.client(url).submit([*small(1), ordered("raise", unless=mended), gate.job, *small(5, 1)])
    gate.started()
    until(lambda: batch.status().finished == 2 and batch.status().running == 1)
    assert "ZeroDivisionError: as ordered" in batch.job(1).error
    assert batch.cancel() == 6
    assert [job.state for job in batch.results(10, ordered=True)] == ["done", "failed"] + ["cancelled"] * 6
    mended.touch()
    gate.open()
    assert batch.retry() == 7
    jobs = list(batch.results(60, ordered=True))
    assert [(job.state, job.error) for job in jobs] == [("done", None)] * 8
    assert [job.attempts for job in jobs[:4]] == [1, 2, 2, 1]
    assert batch.failures() == []
    assert [total(server, name, namespace) for name in ("queued", "running", "reserved_bytes")] == [0, 0, 0]


@pytest.mark.slow
def test_forget_frees_a_batch_and_spares_what_another_shares(stage, server, url, namespace):
    client, instances = stage.client(url), small(1200)
    first, second = client.submit(instances), client.submit(instances[:3])
    first.forget()
    assert server.admin.hlen(f"{namespace}:payloads") == 3
    stage.worker(url)
    assert second.wait(60).done == 3
    second.forget()
    with pytest.raises(InputError, match="no batch"):
        second.status()
    cluster_keys = {"format", "serial", "batch_serial", "totals", "workers", "heartbeats", "reconciler"}
    left = {key.decode().partition(":")[2] for key in server.admin.scan_iter(f"{namespace}:*")}
    assert {key for key in left if not key.startswith("_kombu.binding")} == cluster_keys


@pytest.mark.slow
def test_a_batch_is_forgotten_after_its_retention_but_never_while_it_has_work(stage, url):
    client = stage.client(url)
    kept, brief = client.submit(small(1), retention_days=0), client.submit(small(2), retention_days=1e-9)
    assert brief.status().queued == 2
    stage.worker(url)
    until(lambda: [status.id for status in client.batches()] == [kept.id])
    assert kept.wait(60).done == 1


def test_the_same_key_completes_a_batch_and_refuses_other_input(served, server, namespace):
    instances = small(400)

    def breaking():
        yield from instances[:300]
        raise OSError("the disk went away")

    with pytest.raises(OSError, match="disk"):
        served.submit(breaking(), key=namespace)
    broken = served.batch("last").wait(60)
    assert (broken.state, broken.total) == ("incomplete", 128)
    with pytest.raises(InputError, match="job 1 is not the one"):
        served.submit([instances[0], instances[2]], key=namespace)
    batch = served.submit(instances, key=namespace)
    assert batch.id == broken.id == served.submit(instances, key=namespace).id
    assert [job.name for job in assert_whole(batch, server, "served")] == [
        instance.name for instance in instances
    ]
    for other in (instances[:-1], [*instances, instances[0]]):
        with pytest.raises(InputError, match="another key"):
            served.submit(other, key=namespace)


def test_jobs_of_a_stalled_stream_do_not_wait_for_its_end(stage, served, served_url):
    watcher, solved = stage.client(served_url), threading.Event()

    def stalling():
        yield generate("flow", 5)
        until(
            lambda: any(
                b.name == "stalling" and (b.state, b.done) == ("submitting", 1) for b in watcher.batches()
            )
        )
        solved.set()

    assert served.submit(stalling(), name="stalling").wait(60).state == "finished"
    assert solved.is_set()


def test_cancelling_stops_a_producer_that_is_still_submitting(stage, url):
    client = stage.client(url)

    def instances():
        yield from small(130)
        client.batch("last").cancel()
        yield from small(500)

    with pytest.raises(QueueError, match="was cancelled"):
        client.submit(instances())
    assert client.batch("last").wait(1).cancelled == 128


@pytest.mark.slow
@pytest.mark.parametrize(
    ("part", "damage", "cause"),
    [
        ("payloads", b"\xc1 junk", "this instance cannot be decoded"),
        ("payloads", msgspec.msgpack.encode((3, {})), "format version 3, and this seminarq reads up to 2"),
        ("payloads", None, "no longer in Redis"),
        ("specs", msgspec.msgpack.encode((7, {})), "this job has format version 7"),
        ("specs", b"", "this job cannot be decoded"),
    ],
)
def test_an_unreadable_job_fails_alone_and_says_why(stage, server, url, namespace, part, damage, cause):
    batch = stage.client(url).submit(small(12))
    key, field = f"{namespace}:batch:{batch.id}:specs", 1
    if part == "payloads":
        key, field = (
            f"{namespace}:payloads",
            server.admin.hget(f"{namespace}:batch:{batch.id}:inputs", 1).split()[0],
        )
    server.admin.hdel(key, field) if damage is None else server.admin.hset(key, field, damage)
    stage.worker(url)
    jobs = assert_whole(batch, server, namespace)
    assert [job.index for job in jobs if job.state != "done"] == [1]
    assert cause in jobs[1].error


def test_namespaces_do_not_see_each_other(stage, url, served):
    apart = stage.client(url)
    waiting = apart.submit(small(1))
    assert served.submit(small(1)).wait(60).done == 1
    assert (waiting.status().state, apart.workers()) == ("queued", [])
    with pytest.raises(InputError, match="no batch"):
        served.batch(waiting.id)
    with pytest.raises(TimeoutError, match="1 unfinished job"):
        waiting.wait(0.05)


def test_a_ledger_of_a_later_release_is_refused(server, url, namespace):
    server.admin.set(f"{namespace}:format", 2)
    with pytest.raises(InputError, match="upgrade seminarq"):
        Client(url)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"instances": ["event.json"]}, "see read_instance"),
        ({"instances": range(2_000_000)}, "at most 1,000,000 jobs"),
        ({"instances": [], "priority": "urgent"}, "high, normal or low"),
        ({"instances": [], "retention_days": -1}, "retention must be"),
        ({"instances": Job(generate("flow", 3), parameters={"x": float("nan")})}, "finite number"),
    ],
)
def test_bad_arguments_queue_nothing(stage, url, arguments, cause):
    client = stage.client(url)
    with pytest.raises(InputError, match=cause):
        client.submit(**arguments)
    assert client.batches() == []


def test_without_a_server_the_client_says_how_to_get_one():
    with pytest.raises(UnreachableError, match="seminarq up"):
        Client()
    with pytest.raises(UnreachableError, match=r"cannot reach Redis at 127\.0\.0\.1") as caught:
        Client(f"redis://:hunter2@127.0.0.1:{free_port()}")
    assert "hunter2" not in str(caught.value)


@pytest.mark.slow
def test_a_local_cluster_with_a_home_keeps_its_results(tmp_path):
    with LocalCluster(1, home=tmp_path) as cluster:
        (result,) = cluster.client().submit(small(1)).results(60)
    with LocalCluster(0, home=tmp_path) as cluster:
        assert list(cluster.client().batch("last").jobs()) == [result]
