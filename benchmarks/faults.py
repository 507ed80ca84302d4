"""A seeded timetable of faults, and the cluster that suffers them."""

import random
import signal
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

import psutil

from tests.support.servers import Server
from tests.support.stage import Stage

VICTIMS = 3
INTERVAL = 2.5
OUTAGE = 20
"""Longer than our lease and than the peer's visibility timeout."""
BUSY_FOR = {
    "kill a solving process": 0,
    "kill a worker": 5,
    "SIGTERM a worker": 10,
    "freeze and resume": OUTAGE,
    "freeze and kill": 8,
    "black-hole a connection": OUTAGE,
    "kill Redis": 0,
    "delete messages": 0,
}
"""For how long a fault keeps its victim from the next one."""


class Fault(NamedTuple):
    at: float
    kind: str
    victim: int


def timetable(seed: int, rounds: int) -> list[Fault]:
    """Each kind `rounds` times, in random order."""
    chance, kinds = random.Random(seed), list(BUSY_FOR) * rounds
    chance.shuffle(kinds)
    faults, free_at, now = [], [0.0] * VICTIMS, 0.0
    for kind in kinds:
        now = max(now + chance.uniform(0.5, 1.5) * INTERVAL, min(free_at))
        victim = chance.choice([n for n, free in enumerate(free_at) if free <= now])
        free_at[victim] = now + BUSY_FOR[kind]
        faults.append(Fault(now, kind, victim))
    return faults


class Cluster:
    """Workers of one process each, restarted when they exit. The last is spared, to watch its memory."""

    def __init__(self, stage: Stage, server: Server, start: Callable[[str], Any], queue: str) -> None:
        self._server, self._start, self._queue = server, start, queue
        self._links = [stage.link(server) for _ in range(VICTIMS + 1)]
        self.workers = [start(link.url) for link in self._links]
        self.restarts = 0
        self._later: list[tuple[float, Callable[[], object]]] = []

    def tend(self, now: float) -> None:
        for due, action in list(self._later):
            if due <= now:
                self._later.remove((due, action))
                action()
        for number, worker in enumerate(self.workers):
            if not worker.alive:
                worker.signal_all(signal.SIGKILL)
                self.workers[number] = self._start(self._links[number].url)
                self.restarts += 1

    def suffer(self, fault: Fault, now: float) -> None:
        worker, link = self.workers[fault.victim], self._links[fault.victim]
        match fault.kind:
            case "kill a solving process":
                with suppress(psutil.NoSuchProcess):
                    for child in worker.descendants:
                        child.kill()
            case "kill a worker":
                worker.signal_all(signal.SIGKILL)
            case "SIGTERM a worker":
                worker.popen.terminate()
            case "freeze and resume":
                worker.signal_all(signal.SIGSTOP)
                self._later.append((now + OUTAGE, lambda: worker.signal_all(signal.SIGCONT)))
            case "freeze and kill":
                worker.signal_all(signal.SIGSTOP)
                self._later.append((now + 3, lambda: worker.signal_all(signal.SIGKILL)))
            case "black-hole a connection":
                link.black_hole()
                self._later.append((now + OUTAGE, link.restore))
            case "kill Redis":
                self._server.kill()
                self._server.start()
            case "delete messages":
                self._server.admin.rpop(self._queue, 3)

    def spared_megabytes(self) -> float:
        worker = self.workers[-1]
        with suppress(psutil.NoSuchProcess):
            return sum(p.memory_info().rss for p in (psutil.Process(worker.pid), *worker.descendants)) / 2**20
        return float("nan")
