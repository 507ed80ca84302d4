"""What the page "How your file was read" shows. A reader makes it, and the server only fills it in."""

from msgspec import Struct


class Control(Struct, frozen=True, kw_only=True):
    """A sheet, column, status or mark, and what else it could mean."""

    name: str
    detail: str = ""
    meaning: str
    """In words."""
    basis: str
    key: str
    """What `--column` calls it. Empty if it cannot be named on a page."""
    choices: dict[str, str]
    """Words by meaning."""


class SheetView(Struct, frozen=True, kw_only=True):
    """A sheet with its parts."""

    sheet: Control
    columns: list[Control]
    statuses: list[Control]
    marks: list[Control]
    grid_columns: int
    left_out: int
    """Of too many parts."""
    is_open: bool
    """Whether its columns deserve a look."""


class ReadingView(Struct, frozen=True, kw_only=True):
    """A whole file."""

    sheets: list[SheetView]
    to_check: list[str]
    names: list[str]
    may_be_one: list[tuple[str, str]]
    untimed: list[str]
    hours: list[tuple[str, str, str]]
    """A name, what was written, and when that makes them free."""
    hours_left_out: int
