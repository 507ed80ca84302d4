"""What can go wrong between a program and the queue."""

from scheduler_core.errors import InputError, SeminarqError


class QueueError(SeminarqError):
    """The queue refuses: Redis is nearly full, say, or the batch was cancelled meanwhile."""


class UnreachableError(QueueError):
    """Redis does not answer, or does not let this user in."""


class UnknownBatchError(InputError):
    """There is no such batch, or not any more."""
