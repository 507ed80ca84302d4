"""`seminarq up`: a cluster with its status page and nothing else installed."""

import re
import signal

from tests.support.commands import EXAMPLES, gone, seminarq
from tests.support.web import fetch, metric


def test_up_counts_jobs_stops_cleanly_and_remembers_them(stage, tmp_path):
    def up(workers):
        cluster = stage.seminarq("up", "--workers", workers, "--port", 0, SEMINARQ_HOME=tmp_path)
        return cluster, re.search(r"http://127\.0\.0\.1:\d+", cluster.says("Ctrl-C stops").output)[0]

    def stop(cluster, number):
        children = cluster.descendants
        cluster.popen.send_signal(number)
        assert cluster.wait() == 0
        assert gone(children)
        assert "Traceback" not in cluster.output

    cluster, site = up(1)
    assert metric(fetch(f"{site}/metrics").text, "jobs_finished_total") == 0
    seminarq("submit", EXAMPLES / "training-day.json", "--name", "first", "--wait", SEMINARQ_HOME=tmp_path)
    assert metric(fetch(f"{site}/metrics").text, "jobs_finished_total", state="done") == 1
    stop(cluster, signal.SIGINT)

    cluster, site = up(0)
    assert metric(fetch(f"{site}/metrics").text, "jobs_finished_total", state="done") == 1
    assert ">first</a>" in fetch(site).text
    stop(cluster, signal.SIGTERM)
