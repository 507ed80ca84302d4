"""What sentences call a lecture."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property

from scheduler_core.model.entities import Lecture

_LONGEST_TITLE = 60
"""A longer title is cut short."""


class Titles:
    """The names of one instance's lectures."""

    def __init__(self, lectures: Sequence[Lecture]) -> None:
        self._lectures = lectures

    def of(self, lecture: Lecture, *, quoted: bool = True) -> str:
        """Its title, and its id only where it has no title or shares it."""
        if not (title := _short_title(lecture)):
            return lecture.id
        name = f"“{title}”" if quoted else title
        return name if self._counts[title] == 1 else f"{name} [{lecture.id}]"

    @cached_property
    def _counts(self) -> Counter[str]:
        return Counter(map(_short_title, self._lectures))


def _short_title(lecture: Lecture) -> str:
    title = lecture.title or ""
    return title if len(title) <= _LONGEST_TITLE else title[: _LONGEST_TITLE - 1] + "…"
