"""How many random cases a property test draws: a few by default, and all of them in .ci/run."""

import math
import os

FULL_ROUNDS = 40
ROUNDS = int(os.environ.get("SEMINARQ_TEST_ROUNDS", "4"))
SHARE = ROUNDS / FULL_ROUNDS
"""Scales a test's check that enough of its cases were of interest."""


def rounds(full):
    """For a test that draws `full` cases at FULL_ROUNDS."""
    return math.ceil(full * ROUNDS / FULL_ROUNDS)


def seeds(label, times=1):
    return [f"{label}-{n}" for n in range(ROUNDS * times)]
