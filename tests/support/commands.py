"""The real command."""

import os
import signal
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

import psutil

from producer.cli.terminal import Exit
from tests.support import in_process
from tests.support.waiting import until

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
SEMINARQ = (sys.executable, "-m", "producer")
RIGGED = (sys.executable, "-m", "tests.support.rigged")
ALWAYS_A_PROCESS = bool(os.environ.get("SEMINARQ_TEST_PROCESSES"))


def environment(**more):
    """Nothing of the developer's own set-up may steer a test to their servers."""
    clean = {
        name: value for name, value in os.environ.items() if not name.startswith(("SEMINARQ_", "CELERY_"))
    }
    return {
        **clean,
        "SEMINARQ_HOME": "/nonexistent",
        "PYTHONPATH": str(ROOT),
        **{k: str(v) for k, v in more.items()},
    }


def seminarq(*arguments, expect=0, stdin=None, program=None, **variables):
    """Runs the command in this process where that can make no difference.

    `program=SEMINARQ` asks for a process of its own, and SEMINARQ_TEST_PROCESSES does so for every call.
    """
    arguments = list(map(str, arguments))
    if program or _needs_a_process(arguments, expect, variables):
        done = subprocess.run(
            [*(program or SEMINARQ), *arguments],
            input=stdin,
            capture_output=True,
            text=True,
            encoding=variables.get("PYTHONIOENCODING"),
            env=environment(**variables),
            timeout=170,
            check=False,
        )
    else:
        done = in_process.run(arguments, stdin, environment(**variables))
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == expect, done.stderr + done.stdout
    return done


def _needs_a_process(arguments, expect, variables):
    match arguments:
        case ["run", *_]:
            serves = ("--workers", "0") not in pairwise(arguments)
        case ["monitor", *_]:
            serves = expect != Exit.BAD_INPUT
        case _:
            serves = arguments[:1] in (["up"], ["worker"])
    return (
        ALWAYS_A_PROCESS
        or serves
        or any(not name.startswith("SEMINARQ_") for name in variables)  # Python reads its own as it starts
        or threading.current_thread() is not threading.main_thread()
    )


class Process:
    """In a process group of its own, with all that it prints kept in `output`."""

    def __init__(self, *command, stdin=subprocess.DEVNULL, **variables):
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115
        self.popen = subprocess.Popen(
            list(map(str, command)),
            stdin=stdin,
            stdout=self._log,
            stderr=self._log,
            env=environment(**variables),
            start_new_session=True,
        )
        self.pid = self.popen.pid

    @property
    def output(self):
        return Path(self._log.name).read_text()

    @property
    def alive(self):
        return self.popen.poll() is None

    @property
    def descendants(self):
        return psutil.Process(self.pid).children(recursive=True)

    def says(self, text, seconds=60):
        def said():
            alive = self.alive
            assert text in self.output or alive, self.output
            return text in self.output

        until(said, seconds, f"the words {text!r}")
        return self

    def signal_all(self, number):
        with suppress(ProcessLookupError):
            os.killpg(self.pid, number)

    def wait(self, seconds=60):
        return self.popen.wait(seconds)

    def close(self):
        self.signal_all(signal.SIGKILL)
        self.popen.wait()
        if self.popen.stdin:
            with suppress(OSError):
                self.popen.stdin.close()
        self._log.close()


def gone(processes):
    def running(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE
        return False

    return not any(map(running, processes))
