"""A real Prometheus scrapes a real cluster, with the configuration and the rules as they are shipped."""

import json
import re
import shutil
import signal
from collections import Counter
from urllib.parse import urlencode

import pytest
import yaml

from scheduler_core import generate, read_instance
from tests.deploy.files import DEPLOY, alerts, compose, manifests, mounts, read, run
from tests.support.commands import EXAMPLES
from tests.support.rigged import ordered
from tests.support.servers import free_port
from tests.support.waiting import until
from tests.support.web import fetch

pytestmark = pytest.mark.deploy


class Prometheus:
    """Started by the Compose file's command. It looks every second, at these monitors."""

    def __init__(self, stage, program, folder, monitors):
        service, self._address = compose()["prometheus"], f"127.0.0.1:{free_port()}"
        settings = shutil.copytree(mounts(service)["/etc/prometheus"], folder / "etc") / "prometheus.yml"
        config = yaml.safe_load(settings.read_text())
        config["global"] |= {"scrape_interval": "1s", "evaluation_interval": "1s"}
        (scrape,) = config["scrape_configs"]
        scrape["static_configs"] = [
            {"targets": [monitor.url.removeprefix("http://") for monitor in monitors]}
        ]
        settings.write_text(yaml.safe_dump(config))
        flags = [
            flag.replace("=/prometheus", f"={folder}/data").replace("=/etc/prometheus", f"={folder}/etc")
            for flag in service["command"]
        ]
        stage.process(program, *flags, f"--web.listen-address={self._address}").says("Server is ready")

    def ask(self, path, **parameters):
        answer = fetch(f"http://{self._address}/api/v1/{path}?{urlencode(parameters)}")
        assert answer.status == 200, (parameters, answer.text)
        return json.loads(answer.text)["data"]

    def series(self, query):
        query = query.replace("$job", "seminarq").replace("$__rate_interval", "1m")
        return [(one["metric"], float(one["value"][1])) for one in self.ask("query", query=query)["result"]]

    def values(self, query):
        return [value for _, value in self.series(query)]

    def firing(self):
        return {
            alert["labels"]["alertname"]: alert["annotations"]["summary"]
            for alert in self.ask("alerts")["alerts"]
            if alert["state"] == "firing"
        }


def panels():
    return {
        panel["title"]: [target["expr"] for target in panel["targets"]]
        for panel in read("grafana/dashboards/seminarq.json")["panels"]
    }


def scaling_query():
    return manifests()["ScaledObject", "seminarq-worker"]["spec"]["triggers"][0]["metadata"]["query"]


@pytest.fixture
def cluster(stage, installed, tmp_path):
    """With two monitors, which no query may add up."""
    server = stage.server("maxmemory 256mb")
    monitors = [stage.monitor(server.url) for _ in range(2)]
    prometheus = Prometheus(stage, installed("prometheus"), tmp_path, monitors)
    worker = stage.worker(server.url, lease=None)
    until(lambda: prometheus.values("seminarq_workers") == [1, 1])
    return server, monitors, prometheus, worker


def test_every_query_finds_its_metrics_and_the_totals_are_the_batchs(stage, installed, cluster):
    server, monitors, prometheus, _ = cluster
    instances = [generate("flow", 8, seed) for seed in range(30)] + [generate("axial", 4)]
    batch = stage.client(server.url).submit(
        [*instances, read_instance(EXAMPLES / "overbooked.json"), ordered("raise")]
    )
    status = batch.wait(60)
    assert (status.done, status.failed) == (32, 1)
    shown = panels()
    until(lambda: prometheus.values("sum by (instance) (seminarq_jobs_finished_total)") == [33, 33])

    totals = {"Submitted": status.total, "Done": status.done, "Failed": status.failed, "Waiting": 0}
    for title, expected in {**totals, "Workers": 1, "Redis": 1}.items():
        assert prometheus.values(shown[title][0]) == [expected], title
    ended = prometheus.series('max by (status, method) (seminarq_jobs_finished_total{state="done"}) > 0')
    assert {(labels["status"], labels["method"]): count for labels, count in ended} == Counter(
        (job.status, job.method) for job in batch.jobs() if job.state == "done"
    )

    queries = [query for targets in shown.values() for query in targets] + [scaling_query()]
    for query in queries:
        values = prometheus.values(query)
        assert values, query
        assert all(value >= 0 for value in values), query  # which NaN is not
    for title in ("Throughput", "Results by status", "Results by method"):
        assert sum(prometheus.values(shown[title][0])) > 0, title

    rules = [rule["expr"] for rule in alerts().values()]
    assert [rule for rule in rules if prometheus.values(rule)] == []
    variables = json.dumps(read("grafana/dashboards/seminarq.json")["templating"])
    tested = (DEPLOY / "prometheus/alerts.test.yml").read_text()
    named = set(re.findall(r"seminarq_\w+", " ".join([*queries, *rules, variables, tested])))
    assert named <= set(prometheus.ask("label/__name__/values"))
    until(lambda: {rule["health"] for rule in prometheus.ask("rules")["groups"][0]["rules"]} == {"ok"})
    assert (
        run(installed("promtool"), "check", "metrics", input=fetch(f"{monitors[0].url}/metrics").text) == ""
    )


def test_stopping_the_workers_fires_the_alert_and_the_other_outages_are_seen(stage, cluster, gate):
    server, monitors, prometheus, worker = cluster
    client, rules, scaling = stage.client(server.url), alerts(), scaling_query()
    client.submit(gate.job)
    gate.started()
    until(lambda: prometheus.values(scaling) == [1], what="the running job to count for scaling")
    gate.open()
    worker.popen.send_signal(signal.SIGTERM)
    assert worker.wait() == 0
    batch = client.submit([generate("flow", 8, seed) for seed in range(7)])

    assert until(prometheus.firing, 100) == {
        "SeminarqNoWorkers": "7 jobs are waiting and no worker is alive."
    }
    assert prometheus.values(scaling) == [7]
    stage.worker(server.url)
    assert batch.wait(60).done == 7
    until(lambda: not prometheus.firing())

    # The promtool tests cover how long these have to hold.
    server.admin.config_set("maxmemory", int(server.admin.info("memory")["used_memory"] / 0.9))
    until(lambda: prometheus.values(rules["SeminarqRedisNearlyFull"]["expr"]))
    server.kill()
    until(lambda: prometheus.values(rules["SeminarqRedisDown"]["expr"]))
    assert not prometheus.values(rules["SeminarqMonitorDown"]["expr"])
    for monitor in monitors:
        monitor.signal_all(signal.SIGKILL)
    until(lambda: prometheus.values(rules["SeminarqMonitorDown"]["expr"]))
