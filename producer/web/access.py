"""Who a request is from, and what they may do."""

import hmac
import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

import anyio
from starlette.requests import Request
from starlette.responses import Response

from producer.web.refusals import RefusedError
from producer.web.sign_ins import SIGN_IN_SECONDS, SignIn, SignIns
from scheduler_core.errors import InputError
from scheduler_core.wording import quoted
from workers.errors import QueueError
from workers.ledger.views import BatchStatus

_PAIR = re.compile(r"([^:\s]{1,200}):([!-~]+)")


def read_tokens(text: str) -> dict[str, str]:
    """The name for each token, from `name:token` pairs between commas or spaces."""
    names: dict[str, str] = {}
    for number, pair in enumerate(text.replace(",", " ").split(), 1):
        # A message names an entry by its number, since any part of a bad one may be the token.
        if not (found := _PAIR.fullmatch(pair)) or not pair.isprintable():
            raise InputError(f"entry {number} is not name:token, with the token in ASCII", "SEMINARQ_TOKENS")
        if names.setdefault(found[2], found[1]) != found[1]:
            raise InputError(f"entry {number} has the token of another name", "SEMINARQ_TOKENS")
    return names


class Sender(NamedTuple):
    """Who sent a request. A stranger has no name."""

    name: str | None = None
    sign_in: SignIn | None = None
    has_stale_cookie: bool = False
    outage: QueueError | None = None
    """Why it is not known whether the sign-in has ended."""

    @staticmethod
    def of(request: Request) -> "Sender":
        """What `Access.identify` found."""
        return getattr(request.state, "sender", Sender())


class Access:
    """Knows programs by their bearer tokens, and browsers by a cookie that a token earned."""

    def __init__(
        self,
        tokens: Mapping[str, str],
        sign_ins: SignIns,
        *,
        private: bool,
        port: int,
        hosts: Collection[str],
    ) -> None:
        self.private, self.has_tokens = private, bool(tokens)
        self._tokens, self._sign_ins, self._hosts = tokens, sign_ins, hosts
        # Browsers share cookies between the ports of a host.
        self._cookie = f"seminarq-{port}"

    async def identify(self, request: Request) -> None:
        """Find a request's sender, before any route sees it. Raises RefusedError for an unknown token."""
        if (token := _bearer(request)) is not None:
            if (name := self._name_for(token)) is None:
                if request.method not in ("GET", "HEAD"):
                    self._require_tokens()
                raise RefusedError(401, "this token is not known here")
            request.state.sender = Sender(name)
        elif cookie := request.cookies.get(self._cookie):
            request.state.sender = await anyio.to_thread.run_sync(self._sender_with, cookie)

    def reader(self, request: Request, *, for_last: bool = False) -> str | None:
        """The user, who may be unknown unless the monitor is private."""
        sender = Sender.of(request)
        if sender.outage:
            raise sender.outage
        # One who believes they are signed in would take a stranger's last batch for their own.
        if self.private or (for_last and sender.has_stale_cookie):
            return _known_user(sender)
        return sender.name

    def writer(self, request: Request) -> str:
        """The user who asks for a change. Raises RefusedError if there is none."""
        self._require_tokens()
        user = _known_user(sender := Sender.of(request))
        if sender.sign_in:
            _require_own_page(request, sender.sign_in.was_made_at(_origin(request)))
        return user

    def require_sign_in_form(self, request: Request) -> None:
        """Raise RefusedError unless a page of this monitor's host sent the request.

        A proxy may hide the port, or the name too. Little rests on this check, as a link can sign in as well.
        """
        name = re.sub(r":[0-9]+$", "", _origin(request).partition("://")[2])
        is_own_host = name == request.headers.get("host") or name in self._hosts
        _require_own_page(request, bool(name) and is_own_host)

    def sign_in(self, token: str, request: Request, response: Response) -> bool:
        """Give the browser its cookie, if the token is known."""
        if self._name_for(token) is None:
            return False
        origin = _origin(request) if request.method == "POST" else ""
        self._set_cookie(request, response, self._sign_ins.new_cookie(token, origin), SIGN_IN_SECONDS)
        return True

    def sign_out(self, request: Request, response: Response) -> None:
        """End the browser's sign-in, and take its cookie away. Raises RefusedError."""
        if (sign_in := Sender.of(request).sign_in) is None:
            self.require_sign_in_form(request)
        else:
            _require_own_page(request, sign_in.was_made_at(_origin(request)))
            try:
                self._sign_ins.end(sign_in)
            except QueueError as error:
                raise RefusedError(503, f"you are still signed in: {error}") from None
        self._set_cookie(request, response, "", 0)

    def _sender_with(self, cookie: str) -> Sender:
        if (found := self._sign_ins.read(cookie, self._tokens)) is None:
            return Sender(has_stale_cookie=True)
        token, sign_in = found
        try:
            if self._sign_ins.has_ended(sign_in):
                return Sender(has_stale_cookie=True)
        except QueueError as error:
            return Sender(self._tokens[token], sign_in, outage=error)
        return Sender(self._tokens[token], sign_in)

    def _set_cookie(self, request: Request, response: Response, value: str, seconds: int) -> None:
        secure = request.headers.get("x-forwarded-proto") == "https" or _origin(request).startswith("https:")
        # With no path, the browser takes the folder of this page, wherever a proxy has put it.
        response.set_cookie(
            self._cookie, value, seconds, path=None, secure=secure, httponly=True, samesite="lax"
        )

    def _name_for(self, given: str) -> str | None:
        asked = given.encode(errors="replace")
        known = self._tokens.items()
        return next((name for token, name in known if hmac.compare_digest(asked, token.encode())), None)

    def _require_tokens(self) -> None:
        if not self.has_tokens:
            raise RefusedError(403, "this monitor only reads; start it with SEMINARQ_TOKENS to take jobs")


def require_owner(user: str, batch: BatchStatus) -> None:
    """Raise RefusedError unless the batch is this user's."""
    if batch.owner is None:
        raise RefusedError(403, f"batch {batch.id} has no owner, so only the command line can change it")
    if batch.owner != user:
        raise RefusedError(403, f"only its owner, {quoted(batch.owner)}, may change batch {batch.id}")


def _known_user(sender: Sender) -> str:
    if sender.outage:
        raise sender.outage
    if sender.has_stale_cookie:
        raise RefusedError(401, "this sign-in has ended")
    if sender.name is None:
        raise RefusedError(401, "this needs a token, sent as `Authorization: Bearer TOKEN`")
    return sender.name


def _require_own_page(request: Request, is_known_origin: bool) -> None:
    """Raise RefusedError unless the browser says that one of this monitor's pages sent the request.

    The cookie's SameSite is not enough: another port of the same host counts as the same site.
    """
    advice = ""
    if site := request.headers.get("sec-fetch-site"):
        own = site == "same-origin"
    else:  # browsers send that header only to localhost and over TLS
        host = _origin(request).partition("://")[2]
        own = is_known_origin or (bool(host) and host == request.headers.get("host"))
        advice = "; if it does, have the proxy pass on `Host` as the browser sent it, with its port"
    if not own:
        raise RefusedError(403, f"this request does not come from one of this monitor's own pages{advice}")


def _origin(request: Request) -> str:
    return request.headers.get("origin", "")


def _bearer(request: Request) -> str | None:
    """Other schemes are meant for a proxy in front."""
    scheme, _, token = request.headers.get("authorization", "").partition(" ")
    return token.strip() if scheme.lower() == "bearer" else None
