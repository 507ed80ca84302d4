"""A request's hold on a batch's id: one request at a time, and no half batch when it ends.

A hold lapses unless it is renewed. However it ends, the ledger forgets the batch if that request alone made
it and did not finish it.
"""

import secrets

from workers.ledger.batches import forget_some
from workers.ledger.store import Store

HOLD_SECONDS = 10


class Hold:
    """One request's hold on `batch`. Its `token` goes with every page that the request stores."""

    def __init__(self, store: Store, batch: str) -> None:
        self._store, self._batch = store, batch
        self.token = secrets.token_hex(16)
        self._has_remains = False

    def take(self) -> bool:
        """Take the hold, or renew it. Returns False if another request has it."""
        return self._hold_for(HOLD_SECONDS)

    def release(self) -> None:
        """Give up the hold, and with it an unfinished batch of this request's own."""
        self._hold_for(0)
        self.clear_remains()

    def clear_remains(self) -> None:
        """Free what is left of a forgotten batch of this id, so that the id can be used again."""
        while self._has_remains and forget_some(self._store, self._batch, only_if_expired=True):
            pass

    def _hold_for(self, seconds: int) -> bool:
        reply = self._store.change("hold", self._batch, self.token, 1_000 * seconds)
        self._has_remains = reply.more
        return not reply.refused
