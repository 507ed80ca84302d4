"""Several processes on one job."""

import os
import signal

import pytest

from scheduler_core import InputError, check, generate
from tests.support.rigged import ordered
from tests.support.stage import assert_whole, total
from tests.support.waiting import until


def assert_no_ticket_is_left(server, namespace):
    until(lambda: not server.admin.exists(f"{namespace}:tickets", f"{namespace}:waiting"))
    assert (total(server, "queued", namespace), total(server, "running", namespace)) == (0, 0)


@pytest.mark.slow
def test_a_raced_job_has_one_checked_result(stage, server, url, namespace):
    stage.worker(url, processes=2)
    hard = generate("axial", 70)
    (job,) = assert_whole(stage.client(url).submit(hard, race=4, time_limit=2), server, namespace)
    assert check(hard, job).valid
    assert (job.status, job.attempts) == ("feasible", 1)
    assert_no_ticket_is_left(server, namespace)


def test_racers_have_their_own_seeds_and_one_racers_proof_stops_all(stage, server, url, namespace, tmp_path):
    stage.worker(url, processes=3)
    seeds, until_then = tmp_path / "seeds", tmp_path / "go"
    job = ordered("hold", until=until_then, seeds=seeds, only_racer_is_let_go=True)
    batch = stage.client(url).submit(job, race=3, time_limit=600)
    until(lambda: seeds.exists() and len(set(seeds.read_text().split())) == 3, what="three seeds")
    assert batch.status().running == 1
    until_then.touch()
    assert [job.status for job in assert_whole(batch, server, namespace)] == ["optimal"]
    assert_no_ticket_is_left(server, namespace)


@pytest.mark.faults
@pytest.mark.parametrize("victims", [[1], [2], [1, 2]], ids=["the first", "a racer", "two"])
def test_a_raced_job_outlives_its_processes(stage, server, url, namespace, gate, victims):
    stage.worker(url, "--max-attempts", 1, processes=3)
    batch = stage.client(url).submit(gate.job, race=3, time_limit=600)
    gate.started(3)
    for victim in victims:
        os.kill(gate.started(victim), signal.SIGKILL)
    gate.started(3 + len(victims))
    gate.open()
    assert [job.status for job in assert_whole(batch, server, namespace)] == ["optimal"]
    assert_no_ticket_is_left(server, namespace)


@pytest.mark.slow
def test_cancelling_frees_every_racer(stage, server, url, namespace, gate):
    stage.worker(url, processes=2)
    client = stage.client(url)
    batch = client.submit(gate.job, race=5)
    gate.started(2)
    assert batch.cancel() == 1
    assert_no_ticket_is_left(server, namespace)
    until(lambda: not client.workers()[0].busy)


@pytest.mark.parametrize("race", [0, 257, 1.5])
def test_a_bad_number_of_racers_is_refused(stage, url, race):
    with pytest.raises(InputError, match="race must be a whole number from 1 to 256"):
        stage.client(url).submit(generate("flow", 4), race=race)
