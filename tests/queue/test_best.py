"""A long job shows its best so far, keeps it whatever stops it, and goes on from it."""

import json
import signal

import pytest

from scheduler_core import InputError, check, generate, solve
from tests.support.commands import seminarq
from tests.support.rigged import ordered
from tests.support.stage import assert_whole
from tests.support.waiting import until

HARD = generate("axial", 70)
"""It takes all of any time limit here."""


def best_of(batch, index=0):
    return until(lambda: (best := batch.job(index).best) and best.schedule and best, what="a best so far")


def test_a_running_job_shows_a_checked_schedule_and_a_cancelled_one_keeps_it(stage, url, tmp_path):
    stage.worker(url)
    batch = stage.client(url).submit(HARD, time_limit=600)
    seen = best_of(batch)
    assert check(HARD, seen).cost == seen.objective > seen.bound
    assert [job.index for job in batch.running()] == [0]
    assert "is running: cost" in seminarq("status", SEMINARQ_REDIS_URL=url).stdout
    assert (
        "is running: cost"
        in seminarq("wait", "last", "--timeout", 0, expect=1, SEMINARQ_REDIS_URL=url).stderr
    )
    assert batch.cancel() == 1

    page = tmp_path / "best.html"
    done = seminarq("results", "last", "--json", "--out", page, expect=1, SEMINARQ_REDIS_URL=url)
    job = json.loads(done.stdout)
    assert (job["state"], job["schedule"]) == ("cancelled", None)
    assert check(HARD, job["best"]["schedule"]).cost == job["best"]["objective"] <= seen.objective
    assert job["best"]["schedule"][0]["room"] in page.read_text()
    costs = [point.objective for point in batch.history(0) if point.objective is not None]
    assert costs == sorted(costs, reverse=True)
    assert seen.objective in costs


@pytest.mark.slow
def test_a_quick_job_leaves_no_trace_of_progress(stage, server, url, namespace):
    stage.worker(url)
    batch = stage.client(url).submit(generate("flow", 4), race=8)
    assert [(job.status, job.best) for job in assert_whole(batch, server, namespace)] == [("optimal", None)]
    assert batch.history(0) == []


@pytest.mark.faults
@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL])
def test_a_job_that_loses_its_worker_goes_on_from_its_best(stage, server, url, namespace, how):
    first = stage.worker(url, "--drain", 0)
    batch = stage.client(url).submit(HARD, time_limit=600)
    best_of(batch)
    first.signal_all(how)
    first.wait()
    before = batch.job(0).best
    batch.cancel()
    batch.retry(time_limit=0.001)  # too little to find anything
    stage.worker(url)
    job = next(batch.results(60))
    assert check(HARD, job).valid
    assert job.objective <= before.objective
    assert job.bound >= before.bound
    assert job.seconds > 0.2
    assert job.trace  # its own, though the best so far that it ends with had none
    assert not server.admin.exists(f"{namespace}:batch:{batch.id}:best")


@pytest.mark.slow
def test_a_job_that_is_handed_back_has_only_the_rest_of_its_time(stage, url, tmp_path):
    first, limits = stage.worker(url, "--drain", 0), tmp_path / "limits"
    batch = stage.client(url).submit(
        ordered("sleep", seconds=600, limits=limits, solved=True), time_limit=100
    )
    best_of(batch)
    stage.worker(url)
    first.signal_all(signal.SIGTERM)
    until(lambda: len(limits.read_text().split()) == 2)
    whole, rest = map(float, limits.read_text().split())
    assert 5 <= rest < whole == 100


@pytest.mark.slow
def test_more_time_goes_to_unproven_jobs_only(stage, url):
    stage.worker(url)
    batch = stage.client(url).submit([generate("flow", 4), HARD], time_limit=0.5)
    _, short = batch.results(60, ordered=True)
    assert (short.status, batch.retry()) == ("feasible", 0)
    assert "retried 1 job" in seminarq("retry", "last", "--time-limit", 1, SEMINARQ_REDIS_URL=url).stdout
    easy, longer = batch.results(60, ordered=True)
    assert (easy.attempts, longer.attempts) == (1, 2)
    assert check(HARD, longer).valid
    assert longer.objective <= short.objective
    assert longer.bound >= short.bound
    assert longer.seconds > short.seconds + 0.5
    assert batch.status().statuses == {"optimal": 1, "feasible": 1, "infeasible": 0, "unknown": 0}
    with pytest.raises(InputError, match="time limit"):
        batch.retry(time_limit=0)


@pytest.mark.slow
def test_a_replan_keeps_its_fewest_moves_through_a_retry(stage, url):
    stage.worker(url)
    published = solve(HARD, time_limit=0.2)
    batch = stage.client(url).submit(HARD, baseline=published.schedule[3:], time_limit=1e-4)
    batch.wait(60)
    batch.retry(time_limit=30)
    job = next(batch.results(60))
    assert (job.status, len(job.moves), job.moves_bound) == ("optimal", 3, 3)


@pytest.mark.slow
def test_one_job_is_cancelled_alone_whether_it_waits_in_a_chunk_or_runs(stage, server, url, namespace, gate):
    batch = stage.client(url).submit([gate.job, *(generate("flow", 4, seed) for seed in range(15))])
    assert [batch.cancel(6), batch.cancel(6)] == [1, 0]
    stage.worker(url)
    gate.started()
    assert "cancelled 1 job" in seminarq("cancel", "last", "--job", 0, SEMINARQ_REDIS_URL=url).stdout
    jobs = assert_whole(batch, server, namespace)
    assert {job.index: job.state for job in jobs if job.state != "done"} == {0: "cancelled", 6: "cancelled"}
    with pytest.raises(InputError, match="there is no job 16"):
        batch.cancel(16)
