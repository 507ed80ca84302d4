"""Child processes that are started again when they die, and that never outlive this one."""

import logging
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from producer import reaper

_MOST_QUICK_DEATHS = 5
_QUICK_SECONDS = 5

log = logging.getLogger("seminarq")


@dataclass
class _Child:
    name: str
    command: Sequence[str]
    environment: Mapping[str, str] | None
    seconds_to_stop: float
    process: subprocess.Popen[bytes]
    started: float
    quick_deaths: int = 0


class Reaper:
    """The process of `reaper.py`. When this one ends, it kills the groups and deletes the folders it has."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-I", "-S", reaper.__file__, str(os.getpid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            bufsize=0,
            start_new_session=True,
        )

    def add(self, group_or_folder: int | Path) -> None:
        """Have a process group or a folder end with this process."""
        self._tell(b"+", group_or_folder)

    def remove(self, group_or_folder: int | Path) -> None:
        """Take back what `add` said."""
        self._tell(b"-", group_or_folder)

    def close(self) -> None:
        """Have it do its work now."""
        self._process.communicate(b"end\n")  # a forked process may hold the pipe open

    def _tell(self, sign: bytes, what: int | Path) -> None:
        name = str(what).encode() if isinstance(what, int) else os.fsencode(what.absolute())
        if b"\n" in name:  # its first line would name another folder
            return
        assert self._process.stdin
        with suppress(OSError):
            self._process.stdin.write(sign + name + b"\n")


class Supervisor:
    """Keeps child processes running. `scratch` is a folder to delete once they are gone."""

    def __init__(self, scratch: Path | None) -> None:
        self.failed: str | None = None
        """The name of a child that keeps dying, and is no longer started."""
        self._children: list[_Child] = []
        self._lock = threading.Lock()
        self._stopping = threading.Event()
        self._reaper = Reaper()
        if scratch:
            self._reaper.add(scratch)
        threading.Thread(target=self._watch, name="seminarq-supervisor", daemon=True).start()

    def start(
        self, name: str, command: Sequence[str], environment: Mapping[str, str] | None, seconds_to_stop: float
    ) -> None:
        """Start a child, which in the end gets `seconds_to_stop` between SIGTERM and SIGKILL."""
        with self._lock:
            process = self._spawn(command, environment)
            self._children.append(
                _Child(name, command, environment, seconds_to_stop, process, time.monotonic())
            )

    def stop(self) -> None:
        """Stop the children, the last to start first."""
        self._stopping.set()
        try:
            with self._lock:
                while self._children:
                    child = self._children.pop()
                    child.process.terminate()
                    with suppress(subprocess.TimeoutExpired):
                        child.process.wait(child.seconds_to_stop)
                    self._kill_group(child.process)
        finally:
            self._reaper.close()

    def _spawn(
        self, command: Sequence[str], environment: Mapping[str, str] | None
    ) -> subprocess.Popen[bytes]:
        # In a session of its own, Ctrl-C reaches only us, and we stop the children in order.
        process = subprocess.Popen(
            command,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            start_new_session=True,
        )
        self._reaper.add(process.pid)
        return process

    def _kill_group(self, process: subprocess.Popen[bytes]) -> None:
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        self._reaper.remove(process.pid)

    def _watch(self) -> None:
        while not self._stopping.wait(0.1):
            with self._lock:
                for child in self._children:
                    if child.process.poll() is not None and not self.failed and not self._stopping.is_set():
                        self._restart(child)

    def _restart(self, child: _Child) -> None:
        self._kill_group(child.process)
        # One that was killed from outside has not shown that it cannot run.
        killed = child.process.returncode == -signal.SIGKILL
        quick = not killed and time.monotonic() - child.started < _QUICK_SECONDS
        child.quick_deaths = child.quick_deaths + 1 if quick else 0
        if child.quick_deaths >= _MOST_QUICK_DEATHS:
            self.failed = child.name
            return
        log.warning("the %s ended with code %d; starting it again", child.name, child.process.returncode)
        child.process, child.started = self._spawn(child.command, child.environment), time.monotonic()
