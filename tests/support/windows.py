"""`seminarq` in an interpreter that lacks what Python lacks on Windows.

`sys.platform` stays as it is, or the standard library would ask for Windows's own modules. So `os.uname`,
`os.sysconf` and `os.O_NONBLOCK` stay too: on Linux, NumPy, asyncio and shutil use them.
"""

import os
import signal
import socket
import subprocess
import sys

MODULES = "_curses _posixshmem curses fcntl grp pty pwd readline resource syslog termios tty"
OS_NAMES = """
    O_CLOEXEC O_DIRECTORY O_NOFOLLOW WIFEXITED WIFSIGNALED chown chroot fchmod fchown fdatasync
    fork forkpty getegid geteuid getgid getgroups getloadavg getpgid getpgrp getpriority getsid getuid killpg
    lockf mkfifo nice openpty pathconf pipe2 posix_spawn pread pwrite register_at_fork sched_getaffinity
    sched_setaffinity setgid setpgid setsid setuid statvfs sync ttyname wait wait3 wait4
"""
SIGNALS_OF_WINDOWS = "SIGABRT SIGFPE SIGILL SIGINT SIGSEGV SIGTERM SIG_DFL SIG_IGN"
SIGNAL_FUNCTIONS = "alarm getitimer pause pthread_kill pthread_sigmask setitimer siginterrupt sigwait"


def remove_posix():
    import platformdirs  # noqa: F401 (it goes by sys.platform, and so takes os.getuid)

    for name in MODULES.split():
        sys.modules[name] = None  # so that importing it fails
    signals = {name for name in vars(signal) if name.startswith("SIG")} - set(SIGNALS_OF_WINDOWS.split())
    missing = {os: OS_NAMES.split(), signal: [*signals, *SIGNAL_FUNCTIONS.split()], socket: ["AF_UNIX"]}
    for module, names in missing.items():
        for name in names:
            vars(module).pop(name, None)
    os.__all__[:] = [name for name in os.__all__ if hasattr(os, name)]
    subprocess.Popen.kill = subprocess.Popen.terminate  # as on Windows, which has no SIGKILL
    subprocess._USE_POSIX_SPAWN = False


if __name__ == "__main__":
    remove_posix()

    from producer.cli import main

    main()
