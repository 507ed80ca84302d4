"""The threads in which HiGHS runs. This module is light, so that anything may ask about them."""

import threading

THREAD_NAME = "seminarq-highs"


def abandoned_threads() -> list[threading.Thread]:
    """The threads in which HiGHS still runs although it was told to stop. Ask between solves."""
    return [thread for thread in threading.enumerate() if thread.name == THREAD_NAME]
