"""What /metrics reports, read from a real monitor."""

import re
import signal

import pytest
from prometheus_client.parser import text_string_to_metric_families

from scheduler_core import generate, read_instance
from tests.support.commands import EXAMPLES, ROOT
from tests.support.rigged import ordered
from tests.support.waiting import until
from tests.support.web import fetch, metric
from workers.address import parse_url
from workers.ledger.store import Store
from workers.monitor.metrics import LedgerCollector


def scrape(monitor):
    answer = fetch(f"{monitor.url}/metrics")
    assert answer.status == 200
    return answer.text


def series(text):
    return {
        (sample.name, *sorted(sample.labels.items())): sample.value
        for family in text_string_to_metric_families(text)
        for sample in family.samples
    }


def test_every_series_starts_at_zero_and_then_counts_what_became_of_the_jobs(stage, url):
    monitor, client = stage.monitor(url), stage.client(url)
    empty = scrape(monitor)
    assert {name for (name, *_), value in series(empty).items() if value} == {
        "seminarq_build_info",
        "seminarq_redis_up",
        "seminarq_redis_writable",
        "seminarq_redis_memory_used_bytes",
    }
    listed = re.findall(r"^\| `(seminarq_\w+)` \| (\w+)", (ROOT / "docs/operations.md").read_text(), re.M)
    assert sorted(re.findall(r"^# TYPE (\w+) (\w+)", empty, re.M)) == sorted(listed)

    flows = [generate("flow", 8, seed) for seed in range(5)]
    batch = client.submit([*flows, read_instance(EXAMPLES / "overbooked.json"), ordered("raise")])
    client.submit(flows[:2]).cancel()
    until(lambda: metric(scrape(monitor), "oldest_queued_job_age_seconds") > 0)
    waiting = scrape(monitor)
    assert metric(waiting, "jobs_queued") == 7
    assert metric(waiting, "redis_memory_reserved_bytes") > 0

    stage.worker(url, lease=None)
    batch.wait(60)
    batch.retry()
    batch.wait(60)
    client.submit(flows[:3]).wait(60)
    solving = sum(job.seconds or 0 for job in batch.jobs())
    batch.forget()
    text = scrape(monitor)
    assert series(text).keys() == series(empty).keys()
    assert metric(text, "jobs_submitted_total") == 12
    assert metric(text, "jobs_finished_total", state="done", status="optimal", method="flow") == 8
    assert metric(text, "jobs_finished_total", state="done", status="infeasible") == 1
    assert metric(text, "jobs_finished_total", state="failed") == 2
    assert metric(text, "jobs_finished_total", state="cancelled") == 2
    assert metric(text, "job_retries_total") == metric(text, "job_retries_total", reason="requested") == 1
    assert metric(text, "cache_hits_total") == 3
    assert metric(text, "job_wait_seconds_count") == 11
    assert metric(text, "job_wait_seconds_sum") >= 7 * metric(waiting, "oldest_queued_job_age_seconds")
    assert metric(text, "job_solve_seconds_count") == 6
    assert metric(text, "job_solve_seconds_sum") == pytest.approx(solving, abs=1e-4)
    assert metric(text, "job_gap_ratio_count") == metric(text, "job_gap_ratio_bucket", le="0.0") == 8
    for gauge in (
        "jobs_queued",
        "jobs_running",
        "oldest_queued_job_age_seconds",
        "redis_memory_reserved_bytes",
    ):
        assert metric(text, gauge) == 0, gauge


@pytest.mark.slow
def test_counters_outlive_a_killed_worker_whose_lease_is_then_counted(stage, url, gate):
    monitor, client = stage.monitor(url), stage.client(url)
    doomed = stage.worker(url, processes=2, lease=2)
    client.submit(generate("flow", 8)).wait(60)
    held = client.submit(gate.job)
    gate.started()

    def gauges():
        text = scrape(monitor)
        return [
            metric(text, name)
            for name in ("workers", "worker_processes", "worker_processes_busy", "jobs_running")
        ]

    until(lambda: gauges() == [1, 2, 1, 1])
    stage.worker(url, lease=2)
    doomed.signal_all(signal.SIGKILL)
    gate.started(2)
    until(lambda: gauges() == [1, 1, 1, 1])
    assert metric(scrape(monitor), "jobs_finished_total") == 1
    gate.open()
    held.wait(60)
    text = scrape(monitor)
    assert metric(text, "jobs_finished_total") == 2
    assert (
        metric(text, "leases_expired_total") == metric(text, "job_retries_total", reason="lease_expired") == 1
    )


@pytest.mark.slow
def test_the_monitor_answers_while_redis_is_down_or_silent_and_then_recovers(stage):
    server = stage.server("maxmemory 64mb")
    stage.client(server.url).submit(generate("flow", 8))
    server.kill()
    link = stage.link(server)
    monitor = stage.monitor(link.url).says("cannot reach Redis")
    down = scrape(monitor)
    assert {name for name, *_ in series(down)} == {"seminarq_build_info", "seminarq_redis_up"}
    assert metric(down, "redis_up") == 0
    assert fetch(f"{monitor.url}/healthz").status == 200
    for path in ("readyz", "", "batches/last"):
        status, text = fetch(f"{monitor.url}/{path}")
        assert (status, "annot reach Redis" in text) == (503, True)

    server.start()
    text = scrape(monitor)
    assert [metric(text, name) for name in ("redis_up", "jobs_submitted_total")] == [1, 1]
    assert metric(text, "redis_memory_max_bytes") == 64 * 2**20
    assert fetch(f"{monitor.url}/readyz").status == 200
    link.black_hole()
    assert scrape(monitor) == down


@pytest.mark.slow
def test_a_scrape_asks_and_reads_no_more_with_100_000_jobs_stored(stage):
    server = stage.server()
    client, store = stage.client(server.url), Store(parse_url(server.url))
    stage.callback(store.close)

    def cost():
        list(LedgerCollector(store).collect())  # connects
        server.admin.config_resetstat()
        list(LedgerCollector(store).collect())
        sent = server.admin.info("stats")["total_net_output_bytes"]
        return {name: stats["calls"] for name, stats in server.admin.info("commandstats").items()}, sent

    client.submit(generate("flow", 8))
    few_calls, few_bytes = cost()
    assert client.sweep("flow", {"size": [8], "seed": range(100_000)}).status().queued == 100_000
    calls, size = cost()
    assert calls == few_calls
    assert size < few_bytes + 200  # longer numbers
