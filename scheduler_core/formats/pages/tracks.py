"""The colour and the shape by which a page tells tracks apart."""

from typing import NamedTuple

from scheduler_core.model.entities import Lecture
from scheduler_core.model.instance import Instance

_HUES = (214, 145, 28, 282, 184, 340, 52, 250, 92, 4)
_SHAPES = 7
"""As many as the style sheet draws. Coprime to the number of hues, so 70 tracks all differ."""


class Track(NamedTuple):
    """A track as the legend shows it."""

    name: str
    position: int

    @property
    def hue(self) -> int:
        """In degrees."""
        return _HUES[self.position % len(_HUES)]

    @property
    def shape(self) -> int:
        """The number of its symbol, for readers and printers without colour."""
        return self.position % _SHAPES


def tracks_of(instance: Instance) -> dict[str, Track]:
    """By lecture. They follow the instance's order, so planning again changes no colour."""
    names = {k.id: k.track for k in instance.lectures if k.track} or _groups_as_tracks(instance.lectures)
    tracks = {name: Track(name, n) for n, name in enumerate(dict.fromkeys(names.values()))}
    return {lecture: tracks[name] for lecture, name in names.items()}


def _groups_as_tracks(lectures: tuple[Lecture, ...]) -> dict[str, str]:
    """Groups serve as tracks if there are several, and most lectures are in exactly one."""
    names = {lecture.id: lecture.groups[0] for lecture in lectures if len(lecture.groups) == 1}
    return names if len(set(names.values())) > 1 and 2 * len(names) > len(lectures) else {}
