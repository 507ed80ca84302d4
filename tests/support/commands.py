"""The real command, in real processes."""

import os
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

from tests.support.waiting import until

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
SEMINARQ = (sys.executable, "-m", "producer")
RIGGED = (sys.executable, "-m", "tests.support.rigged")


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


def seminarq(*arguments, expect=0, stdin=None, program=SEMINARQ, **variables):
    done = subprocess.run(
        [*program, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        text=True,
        encoding=variables.get("PYTHONIOENCODING"),
        env=environment(**variables),
        timeout=170,
        check=False,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == expect, done.stderr + done.stdout
    return done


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
