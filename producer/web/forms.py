"""The pages through which a person acts: signing in, taking a template, and stopping or deleting a batch."""

from collections.abc import Callable

from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Route

from producer.web import api, uploads
from producer.web.access import Sender
from producer.web.monitor import Monitor, scratch_folder
from producer.web.render import page_after_sign_in, redirect, render
from producer.web.responses import as_file

_LARGEST_SIGN_IN = 4_096


def sign_in_page(request: Request, trouble: str = "", status: int = 401) -> Response:
    """The page that asks for a token, and then leads to the page that was asked for."""
    has_ended = Sender.of(request).has_stale_cookie
    if has_ended and not trouble:
        trouble = "Your sign-in has ended."
    may_leave = has_ended and not Monitor.of(request).access.private
    return render(request, "sign_in.html", status, trouble=trouble, may_leave=may_leave, live=False)


async def _sign_in(request: Request) -> Response:
    access = Monitor.of(request).access
    if request.method == "POST":
        access.require_sign_in_form(request)
        async with uploads.limited(request, _LARGEST_SIGN_IN).form(max_files=0) as form:
            token = str(form.get("token", "")).strip()
    elif not (token := request.query_params.get("token", "")):
        if Sender.of(request).name:
            return redirect(request, page_after_sign_in(request))
        return sign_in_page(request, status=200)
    response = redirect(request, page_after_sign_in(request))  # which takes the token out of the address bar
    if access.sign_in(token, request, response):
        return response
    return sign_in_page(request, "This token is not known here.")


def _sign_out(request: Request) -> Response:
    Monitor.of(request).access.sign_out(request, response := redirect(request, ""))
    return response


async def _template(request: Request) -> Response:
    from scheduler_core.formats.sheets.template import KINDS, write_template

    kind, extension = request.path_params["kind"], request.path_params["extension"]
    if kind not in KINDS or extension not in ("xlsx", "ods"):
        raise HTTPException(404)

    def write() -> bytes:
        with scratch_folder() as folder:
            write_template(path := folder / f"{kind}.{extension}", kind)
            return path.read_bytes()

    content = await Monitor.of(request).renderer.get(request, ("template", kind, extension), write)
    return as_file(content, kind, extension)


def _button(path: str, action: Callable[[Request], Response], then: str) -> Route:
    """A form that does what a route of the API does, and leads to a page."""

    def endpoint(request: Request) -> Response:
        action(request)
        return redirect(request, then.format(**request.path_params))

    return Route(path, endpoint, methods=["POST"])


_BATCH, _JOB = "batches/{batch}", "batches/{batch}/jobs/{index}"

ROUTES = (
    Route("/sign-in", _sign_in, methods=["GET", "POST"]),
    Route("/sign-out", _sign_out, methods=["POST"]),
    Route("/templates/{kind}.{extension}", _template),
    _button("/batches/{batch}/cancel", api.cancel, _BATCH),
    _button("/batches/{batch}/retry", api.retry, _BATCH),
    _button("/batches/{batch}/forget", api.forget, "plan"),
    _button("/batches/{batch}/jobs/{index:job}/cancel", api.cancel, _JOB),
    _button("/batches/{batch}/jobs/{index:job}/retry", api.retry, _JOB),
)
