"""What a CoSPLib workbook says. Its columns go by position, and its tables' headers by name."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from datetime import date, timedelta
from functools import cache
from typing import NamedTuple, TypeVar

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.notes import assume, warn
from scheduler_core.formats.sheets.cells import Cell, Sheet, heading
from scheduler_core.formats.sheets.values import Locale, as_text
from scheduler_core.model.limits import LONGEST_TEXT, MOST_COUNT, MOST_ITEMS
from scheduler_core.wording import counted, listed, quoted, unknown

T = TypeVar("T")
Penalties = dict[tuple[str, str], int]
"""By row and column, without the zeros."""

SHEETS = (
    "parameters",
    "submissions",
    "tracks",
    "sessions",
    "rooms",
    "tracks_sessions_penalty",
    "tracks_rooms_penalty",
    "similar_tracks",
    "sessions_rooms_penalty",
)
_FIRST_PENALTY_COLUMN = 7
_MOST_MISTAKES = 200
_OTHER_SEPARATORS = re.compile(r"[,;\n]| & | and ")
_ZONE = re.compile(r"(?:GMT|UTC) ?([-+](?:1[0-4]|0?[0-9]))?")


class Weights(NamedTuple):
    """In the order of their cells, from E2 down."""

    track_session: int
    track_room: int
    session_room: int
    similar_tracks: int
    rooms_a_track: int
    parallel_tracks: int
    consecutive_tracks: int
    time_zones: int
    order: int
    submission_session: int
    submission_room: int
    presenters: int
    attendees: int
    chairs: int
    presenters_by_slot: int
    attendees_by_slot: int


class Hours(NamedTuple):
    """The hours of a presenter's own day, and the penalty for a slot of a session that leaves them."""

    start: timedelta
    end: timedelta
    penalty: int


class Submission(NamedTuple):
    track: str
    length: int
    order: int
    """Its position in its track, from 1; 0 for any."""
    zone: timedelta
    presenters: frozenset[str]
    attendees: frozenset[str]


class Session(NamedTuple):
    """A period for all rooms: what the model calls a block."""

    slots: int
    day: date
    start: timedelta
    end: timedelta


class Conference(NamedTuple):
    weights: Weights
    zone: timedelta
    suitable: Hours
    bearable: Hours
    submissions: dict[str, Submission]
    chairs: dict[str, frozenset[str]]
    """Of every track."""
    sessions: dict[str, Session]
    rooms: list[str]
    track_session: Penalties
    track_room: Penalties
    session_room: Penalties
    similar: Penalties
    submission_session: Penalties
    submission_room: Penalties


def is_cosplib(sheets: Sequence[Sheet]) -> bool:
    """Whether a workbook's sheets are named as CoSPLib's are."""
    return {"parameters", "submissions", "sessions"} <= {heading(sheet.name) for sheet in sheets}


def parse(sheets: Sequence[Sheet]) -> Conference:
    """Raises InputError with the mistakes, each at its cell."""
    named = {heading(sheet.name): sheet for sheet in sheets}
    if lacking := [name for name in SHEETS if name not in named]:
        raise InputError(f"looks like a CoSPLib workbook, but has no sheet {listed(lacking)}")
    mistakes: list[Mistake] = []
    grids = {name: _Grid(named[name], mistakes) for name in SHEETS}
    settings, talks = grids["parameters"], grids["submissions"]
    chairs = {name: grids["tracks"].people(row, 1) for name, row in grids["tracks"].named_rows().items()}
    sessions = {
        name: _session(grids["sessions"], row) for name, row in grids["sessions"].named_rows().items()
    }
    rooms, talk_rows = list(grids["rooms"].named_rows()), talks.named_rows()
    first_room_column = _FIRST_PENALTY_COLUMN + len(sessions)
    conference = Conference(
        Weights(*(settings.count(row, 4) for row in range(2, 2 + len(Weights._fields)))),
        settings.zone(2, 1),
        Hours(settings.time(4, 1), settings.time(5, 1), settings.count(9, 1)),
        Hours(settings.time(7, 1), settings.time(8, 1), settings.count(11, 1)),
        {name: _submission(talks, row, chairs) for name, row in talk_rows.items()},
        chairs,
        sessions,
        rooms,
        grids["tracks_sessions_penalty"].penalties(("track", chairs), ("session", sessions)),
        grids["tracks_rooms_penalty"].penalties(("track", chairs), ("room", rooms)),
        grids["sessions_rooms_penalty"].penalties(("session", sessions), ("room", rooms)),
        _similar(grids["similar_tracks"], chairs),
        talks.penalties_in(talk_rows, ("session", sessions), _FIRST_PENALTY_COLUMN, first_room_column),
        talks.penalties_in(talk_rows, ("room", rooms), first_room_column),
    )
    if mistakes:
        raise InputError(mistakes)
    if places := grids["tracks"].unparted + talks.unparted:
        cells = counted(len(places), "cell")
        message = f"what looks like several people is one in {cells}; part two with a comma and a space"
        assume("unparted-names", message, place=places[0], count=len(places))
    return conference


Known = tuple[str, Collection[str]]
"""The word for a kind of name, and the names."""


class _Grid:
    """A sheet's cells by row, from 1, and column, from 0. A faulty cell is recorded and gives a stand-in."""

    def __init__(self, sheet: Sheet, mistakes: list[Mistake]) -> None:
        self.sheet, self.rows, self._mistakes = sheet, dict(sheet.rows), mistakes
        self._locale = Locale((), None)
        self.unparted: list[str] = []
        """The places of names that may be lists."""

    def fault(self, row: int, column: int, cause: str) -> None:
        self._mistakes.append(Mistake(cause, place=self.sheet.place(row, column)))
        if len(self._mistakes) >= _MOST_MISTAKES:
            raise InputError(self._mistakes)

    def cell(self, row: int, column: int) -> Cell:
        cells = self.rows.get(row, ())
        return cells[column] if column < len(cells) else None

    def read(self, row: int, column: int, reader: Callable[[Cell], T], stand_in: T) -> T:
        try:
            if (cell := self.cell(row, column)) is None:
                raise ValueError("is empty")
            return reader(cell)
        except ValueError as error:
            self.fault(row, column, str(error))
            return stand_in

    def count(self, row: int, column: int, least: int = 0, most: int = MOST_COUNT) -> int:
        def whole(cell: Cell) -> int:
            number = self._locale.number(cell, whole=True)
            if not least <= number <= most or number % 1:
                raise ValueError(f"must be a whole number from {least} to {most:,}, not {number:g}")
            return int(number)

        return self.read(row, column, whole, least)

    def name(self, row: int, column: int, known: Known | None = None) -> str:
        def checked(cell: Cell) -> str:
            name = as_text(cell)
            if known and name not in known[1]:
                raise ValueError(unknown(known[0], name, known[1]))
            if not 0 < len(name) < LONGEST_TEXT - 10:
                raise ValueError(f"a name must have from 1 to {LONGEST_TEXT - 11} characters")
            return name

        return self.read(row, column, checked, "")

    def people(self, row: int, column: int) -> frozenset[str]:
        text = "" if self.cell(row, column) is None else self.read(row, column, as_text, "")
        names = frozenset(filter(None, text.split(", ")))
        if any(_OTHER_SEPARATORS.search(name) for name in names):
            self.unparted.append(self.sheet.place(row, column))
        return names

    def zone(self, row: int, column: int) -> timedelta:
        def offset(cell: Cell) -> timedelta:
            if not (found := _ZONE.fullmatch(as_text(cell))):
                raise ValueError(f"must be a time zone like GMT+2, not {quoted(as_text(cell))}")
            return timedelta(hours=int(found[1] or 0))

        return self.read(row, column, offset, timedelta())

    def time(self, row: int, column: int) -> timedelta:
        return self.read(row, column, lambda cell: _given(self._locale.moment(cell)[1], "time"), timedelta())

    def day(self, row: int, column: int) -> date:
        return self.read(row, column, lambda cell: _given(self._locale.moment(cell)[0], "date"), date.min)

    def named_rows(self, known: Known | None = None) -> dict[str, int]:
        """The rows below the header, by the name in their first cell."""
        found: dict[str, int] = {}
        for row in self.rows:
            if row > 1 and (name := self.name(row, 0, known)) and found.setdefault(name, row) != row:
                self.fault(row, 0, f"{quoted(name)} is in row {found[name]} too")
        return found

    def entries(self, row: int, first: int, stop: int | None = None) -> Iterator[tuple[int, int]]:
        """The columns and numbers of a row's cells that are neither empty nor 0."""
        for column, cell in enumerate(self.rows[row][first:stop], first):
            if cell is not None and (penalty := self.count(row, column)):
                yield column, penalty

    def penalties(self, rows: Known, columns: Known) -> Penalties:
        return self.penalties_in(self.named_rows(rows), columns, 1)

    def penalties_in(
        self, rows: Mapping[str, int], known: Known, first: int, stop: int | None = None
    ) -> Penalties:
        header = cache(lambda column: self.name(1, column, known))
        return {
            (name, header(column)): penalty
            for name, row in rows.items()
            for column, penalty in self.entries(row, first, stop)
        }


def _given(value: T | None, what: str) -> T:
    if value is None:
        raise ValueError(f"must be a {what}")
    return value


def _session(grid: _Grid, row: int) -> Session:
    slots = grid.count(row, 1, least=1, most=MOST_ITEMS["slots"])
    return Session(slots, grid.day(row, 2), grid.time(row, 3), grid.time(row, 4))


def _submission(grid: _Grid, row: int, tracks: Collection[str]) -> Submission:
    return Submission(
        grid.name(row, 1, ("track", tracks)),
        grid.count(row, 2, least=1, most=MOST_ITEMS["slots"]),
        grid.count(row, 3),
        grid.zone(row, 4),
        grid.people(row, 5),
        grid.people(row, 6),
    )


def _similar(grid: _Grid, tracks: Collection[str]) -> Penalties:
    """As in CoSPLib, column n stands for the track of row n, and only cells above the diagonal count."""
    rows = grid.named_rows(("track", tracks))
    names, similar, below = list(rows), {}, {}
    for position, (name, row) in enumerate(rows.items()):
        for column, penalty in grid.entries(row, 1):
            if column > len(names):
                grid.fault(row, column, "this column has no row of its own")
            elif column - 1 > position:
                similar[name, names[column - 1]] = penalty
            else:
                below[names[column - 1], name] = penalty, grid.sheet.place(row, column)
    if ignored := [place for pair, (penalty, place) in below.items() if similar.get(pair) != penalty]:
        message = "not used, since only the cells above the diagonal count"
        warn("unused-cells", message, place=ignored[0], count=len(ignored))
    for column, name in enumerate(names, 1):
        if (header := str(grid.cell(1, column))) != name and header in rows:
            message = f"this column is read as {quoted(name)}, since the columns go by the order of the rows"
            assume("column-order", message, place=grid.sheet.place(1, column), header=header, track=name)
            break
    return similar
