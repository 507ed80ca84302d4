"""Chooses the size of type and of rows with which a day fits a printed page, A4 or Letter.

A page has no script to measure its text, so this estimates it, for a font as wide as any in common use.
"""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from scheduler_core.formats.agenda import Entry
from scheduler_core.formats.pages.grids import Grid, Placed
from scheduler_core.formats.pages.tracks import Track

# Lengths are in millimetres, and follow the style sheet.
_POINT = 0.353
_UPRIGHT, _SIDEWAYS = (186, 218), (255, 150)
"""The width of a page, and the height that its title and verdict leave."""
_HEADINGS = 8
_LEGEND_LINE, _LEGEND_LETTER, _LEGEND_PADDING = 5.5, 1.6, 9
_AXIS, _AXIS_LETTER = 3, 1.7
_SIDE_PADDING, _END_PADDING = 4, 1.4
_BOLD, _SMALL, _LINE = 0.6, 0.51, 1.16
"""The widths of a letter and the height of a line, by the type's size."""
_POINTS = (10, 9, 8, 7, 6)
_SHORT_HEIGHTS = (18, 15, 13, 11, 9, 8, 7, 6, 5, 4, 3)
_MOST_BOXES = 120
_LANES_UPRIGHT, _MOST_LANES_UPRIGHT = 4, 7
"""Up to the first, paper is upright by preference; up to the second, if that allows larger type."""


class Scale(NamedTuple):
    """How a grid is printed."""

    points: int
    short_height: int
    """Of a short lecture."""


_SEVERAL_PAGES = Scale(7, 9)


def fitted(days: Sequence[Sequence[Grid]], tracks: Mapping[str, Track]) -> tuple[bool, list[list[Scale]]]:
    """Whether the paper is upright, and a scale for each part of each day."""
    lanes = max((part.lanes for parts in days for part in parts), default=0)
    choices = (
        [True] if lanes <= _LANES_UPRIGHT else [False, True] if lanes <= _MOST_LANES_UPRIGHT else [False]
    )
    tried = {upright: list(map(_Paper(upright, tracks).scales, days)) for upright in choices}
    best = max(tried, key=lambda upright: sum(one.points for day in tried[upright] for one in day if one))
    return best, [[scale or _SEVERAL_PAGES for scale in day] for day in tried[best]]


class _Paper:
    def __init__(self, upright: bool, tracks: Mapping[str, Track]) -> None:
        self._width, self._height = _UPRIGHT if upright else _SIDEWAYS
        self._tracks = tracks

    def scales(self, parts: Sequence[Grid]) -> list[Scale | None]:
        """For the parts of a day: all on one page if they can be, or else each on its own."""
        if len(parts) > 1 and (shared := self._fitting(parts)):
            return [shared] * len(parts)
        return [self._fitting([part]) for part in parts]

    def _fitting(self, parts: Sequence[Grid]) -> Scale | None:
        if sum(len(part.placed) for part in parts) > _MOST_BOXES:
            return None
        free = self._height - self._legend_height(parts)
        for points in _POINTS:
            needs = [(part, [self._box_height(part, at, points) for at in part.placed]) for part in parts]
            # Large type is worth having only while height still follows time.
            least = points if points > _SEVERAL_PAGES.points else 0
            for short in (height for height in _SHORT_HEIGHTS if height >= least):
                if sum(_grid_height(part, own, short) for part, own in needs) <= free:
                    return Scale(points, short)
        return None

    def _legend_height(self, parts: Sequence[Grid]) -> float:
        held = (entry.lecture.id for part in parts for at in part.placed for entry in at.box.entries)
        names = {self._tracks[lecture].name for lecture in held if lecture in self._tracks}
        length = sum(_LEGEND_PADDING + _LEGEND_LETTER * len(name) for name in names)
        return _LEGEND_LINE * math.ceil(length / self._width)

    def _box_height(self, grid: Grid, at: Placed, points: int) -> float:
        size = points * _POINT
        lane = (self._width - _AXIS - _AXIS_LETTER * grid.label_width) / max(grid.lanes, 1)
        width = lane * at.lanes - _SIDE_PADDING

        def lines(text: str, letter: float) -> int:
            return len(textwrap.wrap(text, max(int(width / (letter * size)), 1)))

        counts = [lines(f"{pause.title} {pause.hours}", _BOLD) for pause in at.box.breaks]
        for entry in at.box.entries:
            details = self._details(entry, at.names_room)
            if grid.lanes == 1:
                counts.append(lines(f"{entry.title} {details}", _BOLD))
            else:
                is_centred = at.names_room and at.lanes > 1
                counts.append(lines(entry.title, _BOLD) + lines(details, _SMALL) + is_centred)
        return sum(count * _LINE * size + _END_PADDING for count in counts)

    def _details(self, entry: Entry, names_room: bool) -> str:
        track = self._tracks.get(entry.lecture.id)
        room, label = entry.room if names_room else "", f"XX{track.name}" if track else ""
        return " ".join(filter(None, [", ".join(entry.speakers), entry.hours, room, label, entry.remark]))


def _grid_height(grid: Grid, needs: Sequence[float], short_height: int) -> float:
    """As a browser does, this lets the shortest boxes stretch their rows first."""
    rows = [short_height / grid.short_rows] * grid.rows
    for at, need in sorted(zip(grid.placed, needs, strict=True), key=lambda pair: pair[0].rows):
        own = slice(at.row, at.row + at.rows)
        if (lacking := need - sum(rows[own])) > 0:
            rows[own] = [height + lacking / at.rows for height in rows[own]]
    return _HEADINGS + sum(rows)
