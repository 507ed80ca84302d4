"""Results as files, by extension."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import msgspec

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats import json_files
from scheduler_core.formats.disk import named, read_bytes, write_bytes
from scheduler_core.envelope import refuse_newer
from scheduler_core.formats.files import PathLike, by_extension
from scheduler_core.formats.packed import result_from_msgpack, to_msgpack
from scheduler_core.formats.text import decode
from scheduler_core.instance import Instance
from scheduler_core.result import RESULT_VERSION, Placement, Result


def _read_json(path: Path, _instance: Instance | None) -> Result:
    return result_from_dict(json_files.parse(decode(read_bytes(path))))


_READERS: dict[str, Callable[[Path, Instance | None], Result]] = {
    ".json": _read_json,
    ".jsonl": _read_json,
    ".msgpack": lambda path, _: result_from_msgpack(read_bytes(path)),
}
WRITERS: dict[str, Callable[[Result, Instance], bytes]] = {
    ".json": lambda result, _: json_files.pretty(result.to_dict()).encode(),
    ".msgpack": lambda result, _: to_msgpack(result),
}


def read_result(path: PathLike, instance: Instance | None = None) -> Result:
    """A result, or a bare schedule, which comes back as `feasible` with no figures.

    Some formats name slots by their times, and need the instance.
    """
    path = Path(path)
    with named(path):
        path.stat()
        result: Result = by_extension(_READERS, path)(path, instance)
        return result


def write_result(result: Result, instance: Instance, path: PathLike) -> None:
    """Write in the format that the extension names, atomically."""
    path = Path(path)
    with named(path):
        write_bytes(path, by_extension(WRITERS, path)(result, instance))


def result_from_dict(document: Any) -> Result:
    if isinstance(document, list):
        document = {"schedule": document}
    if not isinstance(document, dict) or "schedule" not in document:
        raise InputError("is not a result: it has no 'schedule'")
    refuse_newer(document.get("version"), RESULT_VERSION, "result")
    parts = {
        **document,
        "status": document.get("status") or ("feasible" if document["schedule"] else "unknown"),
    }
    if isinstance(parts["schedule"], list):
        parts["schedule"] = [_row(row, n) for n, row in enumerate(parts["schedule"])]
    if isinstance(parts.get("moves"), list):
        parts["moves"] = [
            {**move, **{side: _row(move[side], n, "moves") for side in ("before", "after") if move.get(side)}}
            for n, move in enumerate(parts["moves"])
            if isinstance(move, dict)
        ]
    try:
        return msgspec.convert(parts, Result)
    except msgspec.ValidationError as error:
        cause, _, place = str(error).partition(" - at `$.")
        raise InputError([Mistake(cause[:1].lower() + cause[1:], place=place.rstrip("`"))]) from None


def _row(row: Any, index: int, within: str = "schedule") -> list[str]:
    for field in Placement._fields:
        if not isinstance(row, dict) or not isinstance(row.get(field), str):
            raise InputError([Mistake(f"needs a '{field}', as text", (within, index))])
    return [row[field] for field in Placement._fields]
