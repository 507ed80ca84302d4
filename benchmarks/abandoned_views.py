"""What the monitor's other users notice while many browsers ask for a large job, and leave."""

import argparse
import time
from contextlib import ExitStack
from functools import partial

import psutil

from benchmarks.measuring import heading, peak_megabytes, row, seconds, timed
from tests.support.stage import Stage
from tests.support.web import congress, connection_to, fetch, send, serve

PROBES = ("healthz", "api/v1/batches")
VIEWS = {
    "its page": "/batches/last/jobs/0",
    "its report": "/batches/last/report",
    "its speakers' workbooks": "/api/v1/batches/last/jobs/0/file?format=xlsx&lecturer=speaker+{}",
    "its JSON": "/api/v1/batches/last/jobs/0",
    "its stream of results": "/api/v1/batches/last/results",
}


def measure(url: str, path: str, views: int) -> list[str]:
    with Stage() as stage:
        monitor = serve(stage, url)
        process = psutil.Process(monitor.pid)
        fetch(f"{monitor.url}/batches/last")
        before = sum(process.cpu_times()[:2])
        with ExitStack() as browsers:
            for number in range(views):
                browsers.enter_context(connection_to(monitor.url)).request("GET", path.format(number))
            time.sleep(0.5)
        slowest = dict.fromkeys(PROBES, 0.0)
        is_busy = True
        while is_busy:
            for probe in PROBES:
                slowest[probe] = max(slowest[probe], timed(partial(fetch, f"{monitor.url}/{probe}"))[0])
            is_busy = process.cpu_percent(0.3) > 5
        spent = sum(process.cpu_times()[:2]) - before
        again, answer = timed(partial(send, monitor.url + path.format(0)))
        assert answer.status == 200
        return [*map(seconds, (*slowest.values(), spent, again)), f"{peak_megabytes(monitor.pid):.0f} MB"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--talks", type=int, default=3_000)
    parser.add_argument("--views", type=int, default=45)
    flags = parser.parse_args()
    with Stage() as stage:
        url = stage.server().url
        stage.worker(url, lease=None)
        assert stage.client(url).submit(congress(flags.talks)).wait(300).done
        heading("views of", "slowest /healthz", "slowest API call", "CPU time", "next view", "peak memory")
        for name, path in VIEWS.items():
            row(name, *measure(url, path, flags.views))


if __name__ == "__main__":
    main()
