"""Fills in the monitor's templates."""

import re
import time
from typing import Any
from urllib.parse import quote, urlencode

from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from producer.declared_options import options_of
from producer.web.access import Sender
from producer.web.advice import without_flags
from producer.web.monitor import Monitor
from scheduler_core.formats.options import Reading
from scheduler_core.formats.pages.rendering import templates
from scheduler_core.wording import duration, rate
from workers.jobs import settings_of
from workers.ledger.views import outcomes_of, standing

_PAGE = re.compile(r"/([\w-]+(/[\w.-]*\w)*)?(\?[!-~]*)?", re.ASCII)
"""A path of this monitor, with its query. It names no other site, and no folder above."""


def _root(request: Request) -> str:
    """Links are relative, so that any proxy's path works."""
    return "../" * (str(request.scope["path"]).count("/") - 1) or "./"


def page_after_sign_in(request: Request) -> str:
    """The page that was asked for, by its path from the front page."""
    path = quote(request.scope["path"])
    if path == "/sign-in":
        page = request.query_params.get("next", "/plan")
    elif request.method == "POST" and path != "/plan":
        page = path.rpartition("/")[0] or "/"  # where the button was
    else:
        query = urlencode([pair for pair in request.query_params.multi_items() if pair[0] != "token"])
        page = f"{path}?{query}" if query else path
    return page[1:] if _PAGE.fullmatch(page) else "plan"


def _ago(moment: float) -> str:
    minutes = int(time.time() - moment) // 60
    if minutes < 1:
        return "just now"
    return f"{minutes} min ago" if minutes < 100 else f"{duration(60 * minutes)} ago"


def render(request: Request, template: str, status: int = 200, /, **values: Any) -> Response:
    """A page. It keeps itself up to date, unless `live` is false, from its own `address` if it has one."""
    monitor = Monitor.of(request)
    shared = {
        "root": _root(request),
        "namespace": monitor.store.address.namespace,
        "user": Sender.of(request).name,
        "after_sign_in": page_after_sign_in(request),
        "has_tokens": monitor.access.has_tokens,
        "live": True,
        "address": None,
        "outcomes_of": outcomes_of,
        "standing": standing,
        "settings_of": settings_of,
        "reading_options": options_of(Reading),
        "without_flags": without_flags,
        "rate": rate,
        "ago": _ago,
    }
    return HTMLResponse(templates("producer.web").get_template(template).render(shared | values), status)


def redirect(request: Request, page: str) -> Response:
    """Lead the browser on to a page, given by its path from the front page."""
    return RedirectResponse(_root(request) + page, 303)
