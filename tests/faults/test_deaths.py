"""Processes and workers that die, freeze or are told to stop."""

import os
import signal

import psutil
import pytest

from scheduler_core import generate
from tests.support.commands import gone
from tests.support.rigged import ordered
from tests.support.stage import SHORT_LEASE, Gate, assert_whole, total
from tests.support.waiting import until

pytestmark = pytest.mark.faults

NEIGHBOURS = [generate("flow", 8, seed) for seed in range(40)]


@pytest.fixture
def submit(stage, url):
    return stage.client(url).submit


def test_a_killed_solving_process_costs_one_attempt(stage, server, url, namespace, submit, gate):
    stage.worker(url, lease=600)  # so it is not the lease that finds the death
    batch = submit(gate.job)
    os.kill(gate.started(), signal.SIGKILL)
    gate.started(2)
    gate.open()
    (job,) = assert_whole(batch, server, namespace)
    assert (job.state, job.attempts, job.error) == ("done", 2, None)
    assert total(server, "retries:process_died", namespace) == 1


def test_with_default_settings_a_dead_workers_job_runs_again_within_30_s(
    stage, server, url, namespace, submit, gate
):
    doomed = stage.worker(url, lease=None)
    batch = submit(gate.job)
    gate.started()
    stage.worker(url, "--name", "heir", lease=None)
    doomed.signal_all(signal.SIGKILL)
    gate.started(2, seconds=30)
    gate.open()
    assert [(job.state, job.worker) for job in assert_whole(batch, server, namespace)] == [("done", "heir")]


def test_killing_only_the_main_process_leaves_no_solver_running(stage, url, submit, gate):
    worker = stage.worker(url, processes=2)
    submit(gate.job)
    gate.started()
    children = worker.descendants
    worker.popen.kill()
    until(lambda: gone(children))


def test_after_all_workers_are_killed_a_new_one_finishes_everything(
    stage, server, url, namespace, submit, gate
):
    workers = [stage.worker(url) for _ in range(2)]
    batch = submit([gate.job, *NEIGHBOURS, gate.job, *NEIGHBOURS], cache=False)
    gate.started(2)
    for worker in workers:
        worker.signal_all(signal.SIGKILL)
    gate.open()
    stage.worker(url)
    assert {job.state for job in assert_whole(batch, server, namespace)} == {"done"}


def test_the_late_result_of_a_frozen_worker_is_refused(stage, server, url, namespace, submit, gate):
    frozen = stage.worker(url, "--name", "frozen")
    batch = submit(gate.job)
    gate.started()
    frozen.signal_all(signal.SIGSTOP)
    gate.open()
    other = stage.worker(url, "--name", "other")
    (before,) = batch.results(60)
    frozen.signal_all(signal.SIGCONT)
    frozen.says("given to another worker")
    assert assert_whole(batch, server, namespace) == [before]
    assert (before.worker, before.attempts) == ("other", 2)
    other.signal_all(signal.SIGKILL)
    assert next(submit(NEIGHBOURS[0]).results(60)).worker == "frozen"


def test_a_frozen_solving_process_loses_its_job_and_is_replaced(stage, server, url, namespace, submit, gate):
    stage.worker(url)
    batch = submit(gate.job, time_limit=3600)
    os.kill(gate.started(), signal.SIGSTOP)
    gate.open()
    assert [job.attempts for job in assert_whole(batch, server, namespace)] == [2]


def test_a_job_sent_to_a_frozen_idle_worker_survives_its_death(stage, server, url, namespace, submit):
    frozen = stage.worker(url)

    def swallowed():
        frozen.signal_all(signal.SIGSTOP)
        batch = submit(NEIGHBOURS[0], cache=False)
        if not server.admin.llen(f"{namespace}:queue:3"):
            return batch
        frozen.signal_all(signal.SIGCONT)  # it was between two waits for a message
        batch.wait(60)
        return None

    batch = until(swallowed)
    frozen.signal_all(signal.SIGKILL)
    stage.worker(url)
    assert [(job.state, job.attempts) for job in assert_whole(batch, server, namespace)] == [("done", 1)]
    assert total(server, "retries:message_lost", namespace) == 1


@pytest.mark.parametrize("action", ["sleep", "seize"])
def test_a_job_much_longer_than_the_lease_runs_once(stage, server, url, namespace, submit, tmp_path, action):
    stage.worker(url)
    stage.worker(url)
    batch = submit(ordered(action, seconds=3 * SHORT_LEASE, log=tmp_path / "starts"))
    until(lambda: batch.status().running)
    # There is no visibility timeout to outlast: Celery keeps no copy that it could deliver again.
    assert list(server.admin.scan_iter(f"{namespace}:unacked*")) == []
    assert [(job.state, job.attempts) for job in assert_whole(batch, server, namespace)] == [("done", 1)]
    assert len((tmp_path / "starts").read_text().split()) == 1


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        ("crash", "its process died: signal 9 (SIGKILL)"),
        ("hog", "it used more than the worker's memory limit of 400 MB"),
    ],
)
def test_a_poisonous_job_fails_with_the_reason_and_its_neighbours_finish(
    stage, server, url, namespace, submit, action, cause
):
    worker = stage.worker(url, "--memory-limit", 400, processes=2, lease=None)
    batch = submit([*NEIGHBOURS[:3], ordered(action), *NEIGHBOURS[3:]])
    jobs = assert_whole(batch, server, namespace)
    assert [job.index for job in jobs if job.state != "done"] == [3]
    assert jobs[3].error == f"gave up after 3 attempts: {cause}"
    assert worker.alive
    assert "Traceback" not in worker.output


@pytest.mark.parametrize("deaf", [True, False])
def test_a_solver_that_overruns_its_limit_is_killed(stage, server, url, namespace, submit, deaf):
    stage.worker(url, "--max-attempts", 1)
    batch = submit([ordered("seize", seconds=600, deaf=deaf), *NEIGHBOURS[:3]], time_limit=1)
    stuck, *others = assert_whole(batch, server, namespace)
    assert "overran its time limit" in stuck.error
    assert {job.state for job in others} == {"done"}


def test_sigterm_lets_a_running_job_finish_and_takes_no_new_one(stage, url, submit, gate):
    worker = stage.worker(url, "--drain", 600)
    batch = submit([gate.job, NEIGHBOURS[0]])
    gate.started()
    worker.popen.terminate()
    client = stage.client(url)
    until(lambda: client.workers()[0].draining)
    gate.open()
    assert worker.wait() == 0
    assert [(job.state, job.attempts) for job in batch.jobs()] == [("done", 1), ("queued", 0)]
    assert client.workers() == []


@pytest.mark.parametrize("how", ["after the drain", "whole group", "compiled code", "quit"])
def test_a_stopping_worker_hands_back_without_using_an_attempt(
    stage, server, url, namespace, submit, gate, tmp_path, how
):
    worker = stage.worker(url, "--drain", 600 if how in ("whole group", "quit") else 0.5, lease=600)
    batch = submit(ordered("seize", seconds=600) if how == "compiled code" else gate.job)
    until(lambda: batch.status().running)
    children = worker.descendants
    if how == "whole group":
        gate.started()
        worker.signal_all(signal.SIGTERM)
    else:
        worker.popen.send_signal(signal.SIGQUIT if how == "quit" else signal.SIGTERM)
    worker.wait()
    until(lambda: gone(children))
    assert (batch.job(0).state, batch.job(0).attempts) == ("queued", 0)


@pytest.mark.parametrize("job", [generate("axial", 90), ordered("seize", seconds=600)], ids=["highs", "deaf"])
def test_cancel_stops_a_running_solve_and_frees_its_process(stage, server, url, namespace, submit, job):
    worker = stage.worker(url, lease=None)
    batch = submit(job, method="exact", time_limit=600)
    (child,) = worker.descendants
    until(lambda: batch.status().running and (job.name == "seize" or child.cpu_times().user > 1.5))
    assert batch.cancel() == 1
    assert submit(NEIGHBOURS[0]).wait(30).done == 1
    assert [job.state for job in assert_whole(batch, server, namespace)] == ["cancelled"]
    until(
        lambda: all(
            process.cpu_percent(0.3) < 20 for process in worker.descendants if psutil.pid_exists(process.pid)
        )
    )


def test_workers_join_and_leave_in_the_middle_of_a_batch(stage, server, url, namespace, submit, tmp_path):
    early, gate = stage.worker(url, "--name", "early", "--drain", 0), Gate(tmp_path)
    batch = submit([*NEIGHBOURS, gate.job, *NEIGHBOURS], cache=False)
    gate.started()
    stage.worker(url, "--name", "late")
    early.popen.terminate()
    gate.started(2)
    gate.open()
    jobs = assert_whole(batch, server, namespace)
    assert {(job.worker, job.attempts) for job in jobs} == {("early", 1), ("late", 1)}


def test_a_worker_with_a_wrong_clock_takes_no_lease_from_others(
    stage, server, url, namespace, submit, gate, installed
):
    stage.worker(url)
    batch = submit(gate.job)
    gate.started()
    stage.worker(
        url,
        prefix=(installed("faketime"), "-f", "+400d"),
        DONT_FAKE_MONOTONIC=1,
        FAKETIME_FORCE_MONOTONIC_FIX=0,
    )
    assert submit(ordered("sleep", seconds=2 * SHORT_LEASE)).wait(60).seconds < 3600
    gate.open()
    assert [job.attempts for job in assert_whole(batch, server, namespace)] == [1]
