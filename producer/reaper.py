"""Outlives a local cluster's owner by a moment, to end what even `kill -9` would leave behind.

Run as a script with the folders to delete. Standard input names process groups as they come (`+12`) and
go (`-12`), and ends when the owner does.
"""

import os
import shutil
import signal
import sys
import time
from contextlib import suppress


def reap(folders: list[str]) -> None:
    """Wait for standard input to end, then kill the groups that it named and delete the folders."""
    groups: set[int] = set()
    for line in sys.stdin:
        sign, group = line[0], int(line[1:])
        if sign == "+":
            groups.add(group)
        else:
            groups.discard(group)
    for group in groups:
        with suppress(OSError):
            os.killpg(group, signal.SIGKILL)
    if groups:
        time.sleep(0.2)
    for folder in folders:
        shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    reap(sys.argv[1:])
