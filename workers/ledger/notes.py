"""What readers said of a batch's files, and how these were read. No worker needs either.

They are kept apart from a job's spec, so that they decide neither whether a job is the same under its key,
nor whether a result can be reused.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import msgspec

from scheduler_core.errors import InputError
from scheduler_core.formats.versions import pack, unpack
from scheduler_core.model.notes import Note
from scheduler_core.wording import counted
from workers.ledger.store import Store

MAX_NOTES = 100
"""Of one job."""
OF_ALL_JOBS = "all"
"""The field for the notes of a sweep, which are stored once. Any other job's are under its index."""

_KINDS_BY_WEIGHT = ("summary", "assumption", "warning")


def by_weight(notes: Iterable[Note]) -> list[Note]:
    """Summaries, then assumptions, then warnings."""
    return sorted(notes, key=lambda note: _KINDS_BY_WEIGHT.index(note.kind))


def packed_notes(notes: Iterable[Note]) -> bytes:
    """Notes as they are stored. Of too many, the warnings are left out first."""
    kept = list(dict.fromkeys(note.without_folders() for note in notes))
    if len(kept) > MAX_NOTES:
        kept = by_weight(kept)
        left_out = kept[MAX_NOTES - 1 :]
        message = f"{counted(len(left_out), 'more note')} were not kept; `seminarq check` shows them all"
        kept[MAX_NOTES - 1 :] = [Note(kind=left_out[0].kind, code="notes-left-out", message=message)]
    return pack(json.loads(_as_json(kept))) if kept else b""


def packed_reading(options: Mapping[str, object]) -> str:
    """The reading options that were given, after the version of this form, as stored and compared."""
    return _as_json([1, dict(sorted(options.items()))])


def _as_json(value: object) -> str:
    """A file's name or a flag need not be valid Unicode."""
    return json.dumps(msgspec.to_builtins(value), ensure_ascii=False).encode(errors="replace").decode()


def unpacked_notes(stored: bytes | None) -> tuple[Note, ...]:
    """The notes that `packed_notes` stored."""
    try:
        return unpack(stored, tuple[Note, ...], "list of notes") if stored else ()
    except InputError as error:
        return (Note(kind="warning", code="notes-unreadable", message=str(error)),)


def read_notes(store: Store, batch: str, indices: Sequence[int]) -> list[Note]:
    """The notes of these jobs, summaries included, each once."""
    (stored,) = store.read(("HMGET", store.key("batch", batch, "notes"), OF_ALL_JOBS, *indices))
    return list(dict.fromkeys(note for one in stored for note in unpacked_notes(one)))


def read_reading(store: Store, batch: str) -> dict[str, Any]:
    """The reading options that were given for a batch."""
    (stored,) = store.read(("HGET", store.key("batch", batch, "notes"), "reading"))
    match json.loads(stored or "null"):
        case [1, dict(options)]:
            return options
    return {}
