"""A browser's sign-in: a signed cookie, of which Redis knows only once it is ended."""

import hmac
import secrets
import time
from collections.abc import Iterable
from typing import NamedTuple

from workers.ledger.layout import digest
from workers.ledger.store import Store

SIGN_IN_SECONDS = 30 * 86_400
_VERSION = "1"


class SignIn(NamedTuple):
    """What a cookie says."""

    id: str
    expires: int
    """Unix time."""
    origin_digest: str

    def was_made_at(self, origin: str) -> bool:
        """Whether the sign-in form was sent from this origin."""
        return bool(origin) and self.origin_digest == digest(origin.encode())


class SignIns:
    """A cookie is signed with its token. So it holds on every monitor of a cluster, and ends with that."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def new_cookie(self, token: str, origin: str) -> str:
        """The cookie of a new sign-in."""
        expires = int(time.time()) + SIGN_IN_SECONDS
        text = f"{_VERSION}.{secrets.token_hex(16)}.{expires}.{digest(origin.encode())}"
        return f"{text}.{self._signature(text, token)}"

    def read(self, cookie: str, tokens: Iterable[str]) -> tuple[str, SignIn] | None:
        """The token that signed a cookie, and its sign-in; None if none did, or it has run out."""
        text, _, signature = cookie.rpartition(".")
        if not cookie.isascii() or not text.startswith(f"{_VERSION}."):
            return None
        for token in tokens:
            if hmac.compare_digest(signature, self._signature(text, token)):
                _, sign_in_id, expires, origin_digest = text.split(".")
                sign_in = SignIn(sign_in_id, int(expires), origin_digest)
                return (token, sign_in) if sign_in.expires > time.time() else None
        return None

    def end(self, sign_in: SignIn) -> None:
        """Make every monitor of the cluster refuse this sign-in. Raises QueueError."""
        self._store.change_for_good("sign_out", sign_in.id, 1000 * sign_in.expires)

    def has_ended(self, sign_in: SignIn) -> bool:
        """Whether it was signed out of. Raises QueueError."""
        (expires,) = self._store.read(("ZSCORE", self._store.key("signed_out"), sign_in.id))
        return expires is not None

    def _signature(self, text: str, token: str) -> str:
        # With the namespace, since another cluster that knows the token would not know of a sign-out.
        message = f"seminarq sign-in {self._store.address.namespace} {text}"
        return hmac.new(token.encode(), message.encode(), "sha256").hexdigest()
