"""A file that cannot be written must cost neither the result nor any other file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from scheduler_core.errors import InputError
from scheduler_core.formats.disk import named
from workers.errors import QueueError


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn whatever a writer raises, a library's own errors included, into an InputError for this file."""
    try:
        with named(path):
            yield
    except (InputError, QueueError):
        raise
    except Exception as error:
        raise InputError(f"could not be written ({type(error).__name__}: {error})", str(path)) from error
