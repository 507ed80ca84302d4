"""The command's own `main`, called in this process, which saves the start of an interpreter."""

import logging
import os
import signal
import subprocess
import sys
from contextlib import ExitStack, chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryFile

import pytest

from producer.cli import main


def run(arguments, stdin, environment):
    """As `subprocess.run`. The command sees nothing of an earlier one, and leaves nothing to the next."""
    with ExitStack() as stack:
        for apart in (_environment(environment), chdir(Path.cwd()), _logging(), _signal_handlers()):
            stack.enter_context(apart)
        given, output, errors = (stack.enter_context(TemporaryFile("w+", encoding="utf-8")) for _ in range(3))
        errors.reconfigure(errors="backslashreplace")
        given.write(stdin or "")
        given.seek(0)
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(sys, "argv", ["seminarq", *arguments])
            patch.setattr(sys, "stdin", given)
            patch.setattr(sys, "stdout", output)
            patch.setattr(sys, "stderr", errors)
            # `main` would end this process for the sake of a thread that an earlier test's solve has left.
            patch.setattr(os, "_exit", sys.exit)
            with pytest.raises(SystemExit) as stop:
                main()
        output.seek(0)
        errors.seek(0)
        return subprocess.CompletedProcess(arguments, stop.value.code or 0, output.read(), errors.read())


@contextmanager
def _environment(variables):
    before = dict(os.environ)
    os.environ.clear()
    os.environ.update(variables)
    try:
        yield
    finally:
        os.environ.clear()
        os.environ.update(before)


@contextmanager
def _logging():
    """The command replaces the root's handlers, and would close pytest's."""
    loggers = (logging.root, logging.getLogger("seminarq"))
    before = [(logger, logger.handlers, logger.level) for logger in loggers]
    for logger in loggers:
        logger.handlers = []
    try:
        yield
    finally:
        logging.captureWarnings(False)
        for logger, handlers, level in before:
            logger.handlers = handlers
            logger.setLevel(level)


@contextmanager
def _signal_handlers():
    before = {number: signal.getsignal(number) for number in signal.valid_signals()}
    try:
        yield
    finally:
        for number, handler in before.items():
            if signal.getsignal(number) != handler:
                signal.signal(number, handler)
