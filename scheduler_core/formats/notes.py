"""What a reader did that its user should know of, though it is no mistake."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_source: ContextVar[str] = ContextVar("source", default="")


@contextmanager
def about(source: object) -> Iterator[None]:
    """Begin every note within this block with the name of a file."""
    token = _source.set(f"{source}: ")
    try:
        yield
    finally:
        _source.reset(token)


def note(message: str) -> None:
    """Tell the user, by a warning in the log `seminarq`."""
    logging.getLogger("seminarq").warning("%s%s", _source.get(), message)
