"""What each sheet, header row, column, status and mark of a file means, and how sure that is.

`infer` makes it. The readers of rows follow it, and look at no header themselves.
"""

import shlex
from typing import Literal, NamedTuple

from msgspec import Struct

UNUSED = "notes"
"""The meaning of a column or sheet that is not read."""
Basis = Literal["given", "certain", "assumed"]
"""The user said so; or its name leaves no doubt; or it is a guess, which a note states."""


class Meant(Struct, frozen=True, kw_only=True):
    """A text of the file and its meaning."""

    text: str
    meaning: str
    basis: Basis = "certain"
    key: str = ""
    """What `--column` calls it."""


class ColumnMap(Meant, frozen=True, kw_only=True):
    """A column. `text` is its header."""

    position: int
    field: str = ""
    """Its name in COLUMNS, if it has one. `meaning` may say more, as `hours` does of `minutes`."""
    is_filled: bool = True
    since: int = 2
    """The release that first read it so: 1 and 2 as the format versions, and 3 for any later one."""


class ValueMap(Meant, frozen=True, kw_only=True):
    """A status or a mark. An empty cell has an empty `text`."""

    cells: int = 0


class GridTime(Struct, frozen=True):
    """What a column of a grid stands for, by its position; or a row, by its number."""

    index: int
    text: str
    is_away: bool
    """Whether a tick there says that someone cannot come."""
    minutes: int = 0
    """How long it lasts, if it is a bare time that stands for more than one slot."""


class SheetMap(Meant, frozen=True, kw_only=True):
    """A sheet. `text` is its name, and `meaning` its kind."""

    label: str
    header_rows: tuple[int, ...] = ()
    columns: tuple[ColumnMap, ...] = ()
    passed_rows: frozenset[int] = frozenset()
    """Those below the header that are no data, such as totals."""
    passed_cells: frozenset[tuple[int, int]] = frozenset()
    """By row and position, notes in a column that is otherwise read."""
    statuses: tuple[ValueMap, ...] = ()
    marks: tuple[ValueMap, ...] = ()
    times: tuple[GridTime, ...] = ()


class Shape(NamedTuple):
    """What kind of file it is, by its sheets and the columns that are read."""

    is_own: bool = False
    """Whether it was typed for seminarq: it has four lists with ids or a version, and no export."""
    is_declared: bool = False
    """Whether Settings gives format version 2."""
    oldest: int = 2
    """The first format version that might have opened it."""
    lists_people: bool = False
    """Whether its sheet of lecturers may be taken to list everyone."""
    shared: frozenset[str] = frozenset()
    """The headers that are on several sheets, folded."""


class Mapping(Struct, frozen=True, kw_only=True):
    """A whole file."""

    sheets: tuple[SheetMap, ...]
    shape: Shape


def flag(theirs: str, ours: str, option: str = "--column") -> str:
    """The option that gives a name this meaning, ready for a shell."""
    pair = f"{' '.join(theirs.split())}={ours}"
    return f"{option} " + (shlex.quote(pair) if "'" in pair else f"'{pair}'")
