"""Estimates how large a job's stored result will be, so that Redis can keep room for it."""

from collections import Counter
from collections.abc import Collection
from typing import TYPE_CHECKING

from scheduler_core.model.rules import set_kind

if TYPE_CHECKING:
    from scheduler_core.model.instance import Instance

_FIXED_BYTES = 800
"""The figures, the names of the fields, the cost by table, and the trace of a quick solve."""
_SENTENCE_BYTES = 250
"""A wish, or a set of lectures that does not meet it, in words and figures."""
_TITLES_A_SENTENCE, _LONGEST_TITLE_BYTES = 6, 120


def result_bytes(lectures: int, row_bytes: int = 40) -> int:
    """The size of a result with a row for each lecture, and no wishes."""
    return _FIXED_BYTES + lectures * row_bytes * 5 // 4


def result_bytes_of(instance: "Instance", *, with_moves: bool) -> int:
    """The size of an instance's result if no wish is met and, `with_moves`, every lecture moves."""
    row_bytes = 10 + sum(map(_longest_bytes, instance.positions.values()))
    if with_moves:
        row_bytes *= 3  # a move has a row before and a row after
    size = result_bytes(len(instance.lectures), row_bytes)
    return size + _wish_bytes(instance) if instance.rules else size


def _wish_bytes(instance: "Instance") -> int:
    """Every rule counts, as a sweep may give it a weight."""
    lectures = instance.lectures
    tracks = Counter(lecture.track for lecture in lectures if lecture.track)
    groups = [group for lecture in lectures for group in lecture.groups]
    speakers = sum(1 + len(lecture.co_lecturers) for lecture in lectures)
    sets_and_members = {
        "track": (len(tracks), tracks.total()),
        "group": (len(set(groups)), len(groups)),
        "lecturer": (len(instance.lecturers), speakers),
        "room": (len(instance.rooms), len(lectures)),
    }
    id_bytes = 3 + _longest_bytes(instance.positions["lectures"])
    title_bytes = min(_longest_bytes([lecture.title or "" for lecture in lectures]), _LONGEST_TITLE_BYTES)
    size = 0
    for rule in instance.rules:
        if rule.lectures is not None:
            sets, members = 1, len(rule.lectures)
        elif rule.tracks is not None:
            sets, members = 1, sum(map(tracks.__getitem__, rule.tracks))
        else:
            sets, members = sets_and_members[set_kind(rule)]
            if not rule.each:
                sets, members = 1, members // max(sets, 1) + 1
        size += (1 + sets) * _SENTENCE_BYTES + members * id_bytes
        size += min(members, sets * _TITLES_A_SENTENCE) * title_bytes
    return size


def _longest_bytes(ids: Collection[str]) -> int:
    return len(max(ids, key=len, default="").encode())
