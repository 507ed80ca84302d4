"""Outlives its owner by a moment, to end what even `kill -9` would leave behind.

Run as a script with the owner's process id. Standard input names process groups and folders as they come
(`+12`, `+/tmp/a`) and go (`-12`), and then says `end`.
"""

import os
import select
import shutil
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import suppress


def _lines(owner: int) -> Iterator[bytes]:
    """The owner's death need not close the pipe: a process that it forked may hold it open."""
    with open(0, "rb", buffering=0) as pipe:
        while True:
            if select.select([pipe], [], [], 0.2)[0]:
                if (line := pipe.readline()) in (b"", b"end\n"):
                    return
                yield line
            elif os.getppid() != owner:
                return


def reap(owner: int) -> None:
    """Wait for the end, then kill the groups and delete the folders that are still named."""
    named: set[bytes] = set()
    for line in _lines(owner):
        name = line[1:].removesuffix(b"\n")
        if line.startswith(b"+"):
            named.add(name)
        else:
            named.discard(name)
    groups = set(filter(bytes.isdigit, named))
    for group in groups:
        with suppress(OSError):
            os.killpg(int(group), signal.SIGKILL)
    if groups:
        time.sleep(0.2)
    for folder in named - groups:
        shutil.rmtree(os.fsdecode(folder), ignore_errors=True)


if __name__ == "__main__":
    reap(int(sys.argv[1]))
