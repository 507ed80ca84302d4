"""Kinds of answer: JSON, and a file to save."""

from collections.abc import Mapping
from urllib.parse import quote

import msgspec
from starlette.responses import Response

from producer.web.results import MEDIA_TYPES
from scheduler_core.formats.disk import FileNames


def as_json(document: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    """A document as the answer."""
    return Response(msgspec.json.encode(document) + b"\n", status, headers, MEDIA_TYPES["json"])


def as_file(content: bytes, name: str, extension: str) -> Response:
    """A file that a browser saves under a safe form of this name."""
    file_name = quote(f"{FileNames().stem(name)}.{extension}", safe="")
    # curl knows only the first form, and browsers prefer the second, which may hold any script.
    disposition = f"attachment; filename=\"{file_name}\"; filename*=UTF-8''{file_name}"
    return Response(content, 200, {"Content-Disposition": disposition}, MEDIA_TYPES.get(extension))
