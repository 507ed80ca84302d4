"""The grid of an edited timetable, whose columns and rows may have been added, moved or deleted."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.agenda import hours, periods_of
from scheduler_core.formats.notes import note
from scheduler_core.formats.sheets.cells import (
    Cell,
    ErrorCell,
    Sheet,
    column_letters,
    folded,
    heading,
    trimmed,
)
from scheduler_core.formats.sheets.names import Names
from scheduler_core.formats.sheets.quoting import read_items, read_text
from scheduler_core.formats.sheets.tables import NOTES, ROWS_SEARCHED
from scheduler_core.formats.sheets.timetable import CONTINUED, GRID_CORNER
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
        for lecture in instance.lectures if instance else ():
            self._titled[folded(lecture.title or lecture.id)].append(lecture.id)

    def find(self, kind: str, text: str) -> str | None:
        return self._names[kind].find(text) if self._names else None

    def known(self, kind: str, text: str) -> str:
        return self.find(kind, text) or text

    def titled(self, title: str) -> str | None:
        namesakes = self._titled.get(folded(title), [])
        return namesakes[0] if len(namesakes) == 1 else None


class GridReader:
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

    def placements(self, givers: Mapping[str, str]) -> Iterator[Placement]:
        """`givers` supplies the lecturer where a cell names none."""
        rooms = self._rooms()
        for (number, cells), slot in zip(self._body, self._slots(), strict=True):
            for column, room in rooms.items():
                if column >= len(cells) or (cell := cells[column]) in (None, CONTINUED):
                    continue
                if isinstance(cell, ErrorCell):
                    self._fault(cell.cause, number, column)
                    continue
                lecture = self._lecture(cell)
                if slot and room and (lecture or self._words.find("slot", slot)):
                    lecture = lecture or _lines(cell)[0]
                    yield Placement(lecture, self._giver(cell) or givers.get(lecture, "?"), room, slot)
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
                    occupied[column] |= self._lecture(cell) is not None
        rooms, notes = {}, []
        for column in sorted(occupied):
            text = self._header[column] if column < len(self._header) else ""
            if (room := self._words.find("room", text)) or (occupied[column] and heading(text) not in NOTES):
                rooms[column] = room or text
            elif heading(text) not in NOTES:
                notes.append(column_letters(column))
        if notes:
            note(f"{self._sheet.label}: taken as notes and not used: column {listed(notes)}")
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

    def _lecture(self, cell: Cell) -> str | None:
        """A cell has title, lecturer and [id], a line each; the title or the id alone will do."""
        if not (lines := _lines(cell)):
            return None
        if _is_id(lines[-1]):
            return self._words.known("lecture", _line(lines[-1][1:-1]))
        return self._words.titled(lines[0]) or self._words.find("lecture", lines[0])

    def _giver(self, cell: Cell) -> str | None:
        lines = _lines(cell)
        people = lines[1 : -1 if _is_id(lines[-1]) else None]
        return self._words.known("lecturer", _line(people[0])) if people else None


def _text(cell: Cell) -> str:
    return "" if cell is None or isinstance(cell, ErrorCell) else as_text(cell)


def _lines(cell: Cell) -> list[str]:
    return list(filter(None, map(trimmed, (cell if isinstance(cell, str) else _text(cell)).split("\n"))))


def _is_id(line: str) -> bool:
    return line.startswith("[") and line.endswith("]")


def _line(text: str) -> str:
    items = list(read_items(text))
    return items[0][0] if len(items) == 1 and "\n" in items[0][0] else read_text(text)
