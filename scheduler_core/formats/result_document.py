"""A result from its JSON form."""

from typing import Any

import msgspec

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.text import composed
from scheduler_core.formats.versions import refuse_newer
from scheduler_core.model.result import RESULT_VERSION, Placement, Result


def result_from_dict(document: Any) -> Result:
    """A result from its JSON form, or from a bare list of placements."""
    if isinstance(document, list):
        document = {"schedule": document}
    if not isinstance(document, dict) or "schedule" not in document:
        raise InputError("is not a result: it has no 'schedule'")
    refuse_newer(document.get("version"), RESULT_VERSION, "result")
    parts = {
        **document,
        "status": document.get("status") or ("feasible" if document["schedule"] else "unknown"),
    }
    parts["dropped"] = _composed_ids(parts.get("dropped") or [])
    if isinstance(parts["schedule"], list):
        parts["schedule"] = [_row(row, n) for n, row in enumerate(parts["schedule"])]
    if isinstance(parts.get("partial"), dict):
        parts["partial"] = _partial(parts["partial"])
    if isinstance(parts.get("moves"), list):
        parts["moves"] = [_move(move, n) for n, move in enumerate(parts["moves"]) if isinstance(move, dict)]
    try:
        return msgspec.convert(parts, Result)
    except msgspec.ValidationError as error:
        cause, _, place = str(error).partition(" - at `$.")
        raise InputError([Mistake(cause[:1].lower() + cause[1:], place=place.rstrip("`"))]) from None


def _composed_ids(ids: Any) -> Any:
    """What is not a list of text is left for the conversion to refuse."""
    is_text = isinstance(ids, list) and all(isinstance(name, str) for name in ids)
    return list(map(composed, ids)) if is_text else ids


def _partial(partial: dict[str, Any]) -> dict[str, Any]:
    rows = partial.get("schedule")
    if isinstance(rows, list):
        rows = [_row(row, n, "partial") for n, row in enumerate(rows)]
    return partial | {"schedule": rows, "left_out": _composed_ids(partial.get("left_out"))}


def _move(move: dict[str, Any], index: int) -> dict[str, Any]:
    return move | {side: _row(move[side], index, "moves") for side in ("before", "after") if move.get(side)}


def _row(row: Any, index: int, within: str = "schedule") -> list[str | None]:
    for field in Placement._fields:
        allowed = str | None if field == "lecturer" else str
        if not isinstance(row, dict) or field not in row or not isinstance(row[field], allowed):
            raise InputError([Mistake(f"needs a '{field}', as text", (within, index))])
    return [row[field] and composed(row[field]) for field in Placement._fields]
