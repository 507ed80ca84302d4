"""Puts the body of a request on disk, within a limit, under names that stay in one private folder."""

import re
import shutil
from pathlib import Path
from typing import BinaryIO

import anyio
from starlette.datastructures import UploadFile
from starlette.formparsers import MultiPartException, MultiPartParser
from starlette.requests import Request
from starlette.types import Message

from producer.web.orders import Upload
from producer.web.refusals import RefusedError
from scheduler_core.formats.registry import JSON, JSON_LINES
from scheduler_core.wording import quoted

BODY_NAMES = {
    JSON.media_type: "request.json",
    JSON_LINES.media_type: "request.jsonl",
    "application/x-ndjson": "request.jsonl",  # an older name for the same
}
"""By content type, the file that a bare body is read as."""
MOST_FILES = 500
_FORM = "multipart/form-data"
_SILENCE_SECONDS = 30
_MOST_FIELDS, _LONGEST_FIELD = 200, 2**16
_UNSAFE = re.compile(r'[\x00-\x1f\x7f<>:"|?*]')


class _Parser(MultiPartParser):
    spool_max_size = 2**14  # of each file, in memory
    has_ended = False

    def on_end(self) -> None:
        self.has_ended = True


def limited(request: Request, most: int) -> Request:
    """The same request, refused if its body has more than `most` bytes or stops coming."""
    size = f"{most // 2**20:,} MB" if most >= 2**20 else f"{most:,} bytes"
    too_large = RefusedError(413, f"the request is larger than this monitor's limit of {size}")
    if int(request.headers.get("content-length", 0)) > most:
        raise too_large
    received = 0

    async def receive() -> Message:
        nonlocal received
        with anyio.move_on_after(_SILENCE_SECONDS):
            message = await request.receive()
            received += len(message.get("body", b""))
            if received > most:
                raise too_large
            return message
        raise RefusedError(408, f"nothing more of the request came for {_SILENCE_SECONDS} s")

    return Request(request.scope, receive)


async def save(request: Request, folder: Path) -> Upload:
    """Save the body of a request: a bare one, or the files of a form."""
    kind = request.headers.get("content-type", "").partition(";")[0].strip().lower()
    upload = Upload(str(folder))
    if kind == _FORM:
        await _save_form(request, upload)
    elif kind in BODY_NAMES:
        async with await anyio.open_file(path := folder / BODY_NAMES[kind], "wb") as file:
            async for chunk in request.stream():
                await file.write(chunk)
        upload.files += [str(path)] if path.stat().st_size else []
    elif await anext(request.stream()):
        raise RefusedError(
            415,
            f"the Content-Type must be application/json, application/jsonl or {_FORM}, not {quoted(kind)}",
        )
    return upload


async def _save_form(request: Request, upload: Upload) -> None:
    parser = _Parser(
        request.headers,
        request.stream(),
        max_files=MOST_FILES,
        max_fields=_MOST_FIELDS,
        max_part_size=_LONGEST_FIELD,
    )
    try:
        form = await parser.parse()
    except MultiPartException as error:
        raise RefusedError(400, f"the form cannot be read: {error.message}") from None
    try:
        if not parser.has_ended:  # or its last file would be missing without a word
            raise RefusedError(400, "the form cannot be read: it ends before its closing boundary")
        for field, value in form.multi_items():
            if isinstance(value, UploadFile):
                if value.filename or value.size:  # a browser also sends a file field that was left empty
                    await anyio.to_thread.run_sync(_keep, upload, field, value.filename or "", value.file)
            elif field == "file" and value:
                raise RefusedError(
                    400, "`file` must be an uploaded file, and not text; with curl, -F file=@NAME"
                )
            elif field != "file":
                upload.fields.append((field, value))
    finally:
        await form.close()


def _keep(upload: Upload, field: str, given_name: str, content: BinaryIO) -> None:
    if field not in ("file", "baseline"):
        raise RefusedError(400, f"send files as `file` or `baseline`, not as {quoted(field)}")
    if field == "baseline" and upload.baseline:
        raise RefusedError(400, "send only one baseline")
    # A folder for each, as two may have the same name.
    folder = Path(upload.folder, "baseline" if field == "baseline" else str(len(upload.files)))
    folder.mkdir()
    with (path := folder / _safe(given_name)).open("xb") as file:
        shutil.copyfileobj(content, file)
    if field == "baseline":
        upload.baseline = str(path)
    else:
        upload.files.append(str(path))


def _safe(name: str) -> str:
    """The last part of a name, as near as a file can have it: an instance may take its name from it."""
    last = _UNSAFE.sub("_", re.split(r"[/\\]", name)[-1]).strip(" .")
    return last.encode(errors="replace")[-200:].decode(errors="ignore") or "upload"
