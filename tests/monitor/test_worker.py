"""A worker's health endpoints and logs."""

import json
import signal
import sys
from urllib.parse import quote

import psutil
import pytest

from scheduler_core import generate
from tests.support.rigged import ordered
from tests.support.servers import free_port
from tests.support.waiting import until
from tests.support.web import fetch

PASSWORD = "s3cret/of@redis"


def guarded(stage):
    server = stage.server(password=PASSWORD)
    return server, server.url.replace("//", f"//:{quote(PASSWORD, safe='')}@")


def json_lines(worker):
    output = worker.output
    assert "s3cret" not in output
    lines = [json.loads(line) for line in output.split("\n")[:-1]]
    assert all({"time", "level", "logger", "message"} <= line.keys() for line in lines)
    return lines


@pytest.mark.slow
def test_a_worker_stays_healthy_but_is_not_ready_without_redis_or_while_it_drains(stage, gate):
    (server, url), port = guarded(stage), free_port()
    worker = stage.worker(url, "--health-port", port, "--log-format", "json", lease=None)

    def health():
        return [fetch(f"http://127.0.0.1:{port}/{path}").status for path in ("healthz", "readyz")]

    until(lambda: health() == [200, 200])
    sockets = psutil.Process(worker.pid).net_connections()
    assert [one.laddr.ip for one in sockets if one.status == psutil.CONN_LISTEN] == ["127.0.0.1"]
    batch = stage.client(url).submit(gate.job)
    gate.started()
    server.kill()
    until(lambda: health() == [200, 503])
    server.start()
    until(lambda: health() == [200, 200])
    worker.popen.send_signal(signal.SIGTERM)
    until(lambda: health() == [200, 503])
    gate.open()
    assert worker.wait() == 0
    assert batch.status().done == 1
    assert any("cannot reach Redis" in line["message"] for line in json_lines(worker))


def test_json_logs_name_batch_and_job_and_never_the_password(stage):
    _, url = guarded(stage)
    worker = stage.worker(url, SEMINARQ_LOG_FORMAT="json", SEMINARQ_LOG_LEVEL="debug")
    batch = stage.client(url).submit([generate("flow", 8), ordered("raise")])
    batch.wait(60)
    solved, crashed, failed = (line for line in json_lines(worker) if line.get("batch") == batch.id)
    assert (solved["job"], solved["level"], solved["message"][:7]) == (f"{batch.id}-0", "info", "optimal")
    assert crashed["job"] == failed["job"] == f"{batch.id}-1"
    assert "ZeroDivisionError" in crashed["traceback"]


def test_a_text_line_masks_passwords_and_cannot_be_split_by_a_name(stage):
    script = f"""
import logging
from workers.logs import log_to_standard_error
log_to_standard_error("text", "info", [{PASSWORD!r}])
error = OSError({PASSWORD!r})
logging.error("%s\\nsecond line", error, exc_info=error, extra=dict(batch="b1", job="b1-7"))
"""
    process = stage.process(sys.executable, "-c", script)
    assert process.wait() == 0
    line, traceback = process.output.splitlines()
    assert " error   job b1-7: ***" in line
    assert line.endswith("second line")
    assert traceback == "OSError: ***"


@pytest.mark.slow
def test_a_hang_up_drains_the_worker_and_logs_no_command_line(stage, gate):
    _, url = guarded(stage)
    worker = stage.worker(url, "--redis", url)
    batch = stage.client(url).submit(gate.job)
    gate.started()
    worker.signal_all(signal.SIGHUP)
    until(lambda: stage.client(url).workers()[0].draining)
    gate.open()
    assert worker.wait() == 0
    assert (batch.job(0).state, batch.job(0).attempts) == ("done", 1)
    assert "s3cret" not in worker.output
