"""A command that the tests call in their own process does what it does in a process of its own."""

import logging
import os
import signal

import pytest

from tests.support import in_process
from tests.support.commands import SEMINARQ, environment, seminarq

ONE = '[{"id": "Zoë"}]'
TINY = f'{{"slots": {ONE}, "rooms": {ONE}, "lecturers": {ONE}, "lectures": {ONE}}}'


@pytest.mark.parametrize(
    ("arguments", "stdin", "code"), [(["check", "-"], TINY, 0), (["check", "-"], "{", 2), (["solve"], "", 2)]
)
def test_it_says_the_same_and_ends_with_the_same_code(arguments, stdin, code):
    apart = seminarq(*arguments, stdin=stdin, expect=code, program=SEMINARQ)
    here = in_process.run(arguments, stdin, environment())
    assert (here.returncode, here.stdout, here.stderr) == (code, apart.stdout, apart.stderr)


def test_it_leaves_the_process_as_it_was(url):
    def state():
        logs = list(logging.root.handlers), logging.getLogger("seminarq").level
        return dict(os.environ), logs, signal.getsignal(signal.SIGTERM)

    before = state()
    assert in_process.run(["submit", "-"], TINY, environment(SEMINARQ_REDIS_URL=url)).returncode == 0
    assert state() == before
    assert in_process.run(["status"], None, environment()).returncode == 4
