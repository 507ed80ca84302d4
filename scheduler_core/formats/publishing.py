"""What calendars and programmes share: the ids of breaks, and the marks of a partial timetable."""

from collections import Counter

from scheduler_core.formats.agenda import Agenda
from scheduler_core.formats.proof import incomplete

INCOMPLETE = " (incomplete)"
"""Ends the name of a calendar or programme that lacks lectures."""


def what_is_missing(agenda: Agenda) -> str:
    """The mark of a partial timetable, and the titles of what it leaves out."""
    titles = "; ".join(lecture.title or lecture.id for lecture in agenda.left_out)
    return f"{incomplete(agenda)} Left out: {titles}" if titles else incomplete(agenda)


def break_keys(agenda: Agenda) -> list[str]:
    """For each break, what stands in for a lecture's id. It stays when the break moves within its day."""
    seen, keys = Counter[str](), []
    for pause in agenda.breaks:
        key = f"\0break {pause.start:%Y-%m-%d} {pause.title}"
        seen[key] += 1
        keys.append(f"{key} {seen[key]}")
    return keys
