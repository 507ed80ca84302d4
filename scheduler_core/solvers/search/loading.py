"""Compiles or loads the compiled search. This module is light, so that anything may ask about it."""

import threading

LOADING = threading.Event()
"""Set while this process waits for the search to be compiled, or loads it."""


def is_loading() -> bool:
    """Whether this process is compiling or loading the search, which no time limit pays for."""
    return LOADING.is_set()


def compile_ahead() -> None:
    """Compile the search into its cache now, so that no job has to wait for that."""
