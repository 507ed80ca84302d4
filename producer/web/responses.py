"""Kinds of answer: JSON, and a file to save."""

from collections.abc import Mapping, Sequence
from urllib.parse import quote

import msgspec
from starlette.responses import Response

from scheduler_core.formats.disk import FileNames
from scheduler_core.formats.registry import JSON, format_of

_MAX_NAME_PART_BYTES = 100
"""Two such parts and an ending fit in the 255 bytes of a file's name."""


def as_json(document: object, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    """A document as the answer."""
    return Response(msgspec.json.encode(document) + b"\n", status, headers, JSON.media_type)


def as_file(content: bytes, name: str, extension: str, suffixes: Sequence[str] = ()) -> Response:
    """A file that is saved under a safe form of this name. However long that is, its suffixes are kept."""
    parts = (FileNames().stem(part).encode()[:_MAX_NAME_PART_BYTES] for part in (name, *suffixes))
    file_name = f"{b'-'.join(parts).decode(errors='ignore')}.{extension}"
    # Browsers prefer the second form. curl knows only the first, and takes its bytes as they are.
    as_bytes = file_name.encode().decode("latin-1")
    disposition = f"attachment; filename=\"{as_bytes}\"; filename*=UTF-8''{quote(file_name, safe='')}"
    known = format_of(file_name)
    media_type = known.media_type if known else "application/octet-stream"
    return Response(content, 200, {"Content-Disposition": disposition}, media_type)
