"""Refuses, in plain words, what cannot work on Windows."""

import os

from scheduler_core.errors import InputError

IS_POSIX = hasattr(os, "fork")


def require_posix(what: str, instead: str) -> None:
    """Raise InputError, which says what to do `instead`, on a system without POSIX processes and sockets."""
    if not IS_POSIX:
        raise InputError(f"{what} needs Linux or macOS (on Windows, use WSL); {instead}")
