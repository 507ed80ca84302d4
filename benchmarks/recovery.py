"""With default settings: how soon a cancelled solve stops, and how soon a dead worker's job runs again."""

import signal
import time
from statistics import median

from benchmarks.measuring import heading, row, seconds, timed
from producer import Batch, Client
from scheduler_core import generate
from tests.support.commands import Process, gone
from tests.support.stage import Stage
from tests.support.waiting import until


def running(client: Client, method: str = "auto") -> Batch:
    batch = client.submit(generate("axial", 70), method=method, time_limit=600, cache=False)
    until(lambda: batch.job(0).state == "running")
    return batch


def cancelling(client: Client, worker: Process, method: str, after: float) -> float:
    """Until the only process has solved the next job, or has been killed."""
    batch = running(client, method)
    time.sleep(after)
    solving, waiting = worker.descendants, client.submit(generate("flow", 13), cache=False)
    return timed(lambda: (batch.cancel(), until(lambda: gone(solving) or waiting.status().done)))[0]


def main() -> None:
    heading("from", "to", "median", "worst")
    with Stage() as stage:
        url = stage.server().url
        client, worker = stage.client(url), stage.worker(url, lease=None)
        taken = [
            cancelling(client, worker, how, after)
            for how in ("auto", "exact")
            for after in (0.3, 1.1, 2.7, 6.5)
        ]
        row("`cancel`", "the solve has stopped", seconds(median(taken)), seconds(max(taken)))
        taken = []
        for _ in range(3):
            batch = running(client)
            dying, worker = worker, stage.worker(url, lease=None)
            dying.signal_all(signal.SIGKILL)
            taken.append(timed(lambda batch=batch: until(lambda: batch.job(0).attempts == 2))[0])
            batch.cancel()
        row("kill -9 of a worker", "its job runs elsewhere", seconds(median(taken)), seconds(max(taken)))


if __name__ == "__main__":
    main()
