"""The grid of an edited timetable, whose columns and rows may have been added, moved or deleted."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.agenda import hours, periods_of
from scheduler_core.formats.notes import warn
from scheduler_core.formats.sheets.cells import (
    Cell,
    ErrorCell,
    Sheet,
    column_letters,
    folded,
    heading,
    trimmed,
)
from scheduler_core.formats.sheets.infer.draft import NOTES, ROWS_SEARCHED
from scheduler_core.formats.sheets.names import Names
from scheduler_core.formats.sheets.quoting import read_items, read_text
from scheduler_core.formats.sheets.timetable import BREAK, CONTINUED, GRID_CORNER, WITH
from scheduler_core.formats.sheets.values import as_text
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import Placement
from scheduler_core.wording import listed


class Vocabulary:
    """What a timetable may call the things of its instance. Without one, every name is unknown."""

    def __init__(self, instance: Instance | None) -> None:
        positions = instance.positions if instance else {}
        self._names = {kind[:-1]: Names(kind[:-1], list(ids)) for kind, ids in positions.items()}
        self.periods = periods_of(instance.slots, instance.timezone) if instance else []
        self._titled = defaultdict(list)
        self._with_lecturer = {k.id for k in instance.lectures if not k.no_lecturer} if instance else set()
        for lecture in instance.lectures if instance else ():
            self._titled[folded(lecture.title or lecture.id)].append(lecture.id)

    def find(self, kind: str, text: str) -> str | None:
        """The id of the lecture, lecturer, room or slot that a text names."""
        return self._names[kind].find(text) if self._names else None

    def known(self, kind: str, text: str) -> str:
        """The same, or else the text as it is."""
        return self.find(kind, text) or text

    def needs_lecturer(self, lecture: str) -> bool:
        """Whether this is a known lecture that someone must give."""
        return lecture in self._with_lecturer

    def titled(self, title: str) -> str | None:
        """The id of the one lecture that has this title."""
        namesakes = self._titled.get(folded(title), [])
        return namesakes[0] if len(namesakes) == 1 else None


class GridReader:
    """Reads the sheet Timetable: rooms across, slots down."""

    def __init__(self, sheet: Sheet, words: Vocabulary, mistakes: list[Mistake]) -> None:
        self._sheet, self._words, self._mistakes = sheet, words, mistakes
        scores = [sum(map(self._is_heading, cells)) for _, cells in sheet.rows[:ROWS_SEARCHED]]
        if not any(scores):
            raise InputError([Mistake("has no row that names the rooms", place=sheet.label)])
        top = scores.index(max(scores))
        self._header = [_text(cell) for cell in sheet.rows[top][1]]
        self._body = [row for row in sheet.rows[top + 1 :] if row[1] != sheet.rows[top][1]]
        self._corner = self._find_corner()

    def _is_heading(self, cell: Cell) -> bool:
        return heading(_text(cell)) in GRID_CORNER or self._words.find("room", _text(cell)) is not None

    def _find_corner(self) -> dict[str, int]:
        """A room may be called Time too; it then stands after the corner's column of that name."""
        corner = {}
        for name in GRID_CORNER:
            columns = [n for n, text in enumerate(self._header) if heading(text) == name]
            if len(columns) > 1 or (columns and self._words.find("room", self._header[columns[0]]) is None):
                corner[name] = columns[0]
        return corner

    def placements(self, givers: Mapping[str, str | None]) -> Iterator[Placement]:
        """The schedule in the grid. `givers` supplies the lecturer where a cell names none."""
        rooms = self._rooms()
        for (number, cells), slot in zip(self._body, self._slots(), strict=True):
            for column, room in rooms.items():
                if column >= len(cells) or (cell := cells[column]) in (None, CONTINUED):
                    continue
                if isinstance(cell, ErrorCell):
                    self._fault(cell.cause, number, column)
                    continue
                for lines in self._parts(cell):
                    lecture = self._lecture(lines)
                    if slot and room and (lecture or self._words.find("slot", slot)):
                        lecture = lecture or lines[0]
                        yield Placement(lecture, self._giver(lecture, lines, givers), room, slot)
                    elif lecture:
                        lacking = "column is headed by no room" if slot else "row names no slot"
                        self._fault(f"holds a lecture, but its {lacking}", number, column)

    def _fault(self, cause: str, row: int, column: int) -> None:
        self._mistakes.append(Mistake(cause, place=self._sheet.place(row, column)))

    def _rooms(self) -> dict[int, str]:
        """By column. One that holds lectures counts whatever its heading, for the checker to judge."""
        occupied: dict[int, bool] = defaultdict(bool)
        for _, cells in self._body:
            for column, cell in enumerate(cells):
                if cell is not None and column not in self._corner.values():
                    occupied[column] |= any(map(self._lecture, self._parts(cell)))
        rooms, notes = {}, []
        for column in sorted(occupied):
            text = self._header[column] if column < len(self._header) else ""
            if (room := self._words.find("room", text)) or (occupied[column] and heading(text) not in NOTES):
                rooms[column] = room or text
            elif heading(text) not in NOTES:
                notes.append(column_letters(column))
        if notes:
            warn(
                "unused-columns",
                f"taken as notes and not used: column {listed(notes)}",
                place=self._sheet.label,
            )
        return rooms

    def _slots(self) -> Iterator[str]:
        """Each row's, or nothing. Without its id, the day and time will do where they fit one slot."""
        timed = defaultdict(list)
        for period in self._words.periods:
            for day in {"", folded(period.day)}:
                timed[day, hours(period, period)].append(period.id)
        day = ""
        for _, cells in self._body:
            given = {name: _text(cells[n]) for name, n in self._corner.items() if n < len(cells)}
            day = folded(given.get("day", "")) or day
            fitting = timed[day, given.get("time", "")]
            yield self._words.known("slot", given.get("slot") or (fitting[0] if len(fitting) == 1 else ""))

    def _parts(self, cell: Cell) -> list[list[str]]:
        """The lines of each lecture in a cell, of which a room that holds several at once has several."""
        text = cell if isinstance(cell, str) else _text(cell)
        if text.endswith(BREAK):
            return []
        paragraphs = list(filter(None, map(_lines, re.split(r"\n\s*\n", text))))
        if not all(map(self._lecture, paragraphs)):
            paragraphs = [_lines(text)]  # the empty line is within one lecture
        parts: list[list[str]] = []
        for lines in paragraphs:
            start = 0
            for end, line in enumerate(lines, 1):
                # A lecture's first line is its title, even in brackets.
                is_closed = (
                    end > start + 1 and _is_id(line) and self._words.find("lecture", _line(line[1:-1]))
                )
                if is_closed or end == len(lines):
                    parts.append(lines[start:end])
                    start = end
        return parts

    def _lecture(self, lines: list[str]) -> str | None:
        """A lecture has title, lecturer and [id], a line each; the title or the id alone will do."""
        if _is_id(lines[-1]):
            return self._words.known("lecture", _line(lines[-1][1:-1]))
        return self._words.titled(lines[0]) or self._words.find("lecture", lines[0])

    def _giver(self, lecture: str, lines: list[str], givers: Mapping[str, str | None]) -> str | None:
        usual = givers.get(lecture, "?" if self._words.needs_lecturer(lecture) else None)
        people = lines[1:-1] if _is_id(lines[-1]) else lines[1:]
        if not people or (usual is None and people[0].startswith(WITH)):
            return usual
        return self._words.known("lecturer", _line(people[0]))


def _text(cell: Cell) -> str:
    return "" if cell is None or isinstance(cell, ErrorCell) else as_text(cell)


def _lines(text: str) -> list[str]:
    return list(filter(None, map(trimmed, text.split("\n"))))


def _is_id(line: str) -> bool:
    return line.startswith("[") and line.endswith("]")


def _line(text: str) -> str:
    items = list(read_items(text))
    return items[0][0] if len(items) == 1 and "\n" in items[0][0] else read_text(text)
