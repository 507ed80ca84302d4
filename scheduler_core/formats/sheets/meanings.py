"""What a user says that their headers and sheet names mean, with `--column` or in rows of Settings."""

import shlex
from collections.abc import Mapping

from scheduler_core.errors import InputError
from scheduler_core.formats.notes import warn
from scheduler_core.formats.sheets.cells import folded, heading
from scheduler_core.formats.sheets.columns import COLUMNS, SETTINGS, columns_of, headings, sheet_kind
from scheduler_core.formats.sheets.typos import unknown_word
from scheduler_core.wording import listed, quoted

UNUSED = "notes"
"""The meaning of a column or sheet that is not to be read."""
_OURS = dict.fromkeys(
    [UNUSED, *(w for kind in COLUMNS for w in headings(columns_of(kind))), *headings(SETTINGS)]
)


def flag(theirs: str, ours: str) -> str:
    """The option that gives a header this meaning, ready for a shell."""
    pair = f"{' '.join(theirs.split())}={ours}"
    return "--column " + (shlex.quote(pair) if "'" in pair else f"'{pair}'")


class Meanings:
    """Our words for a file's own. `Rooms!Name` is the header Name on that sheet alone."""

    def __init__(self, pairs: Mapping[str, str] | None = None) -> None:
        self._pairs: dict[str, str] = {}
        self._unmet: dict[str, str] = {}
        for theirs, ours in (pairs or {}).items():
            try:
                self.add(theirs, ours)
            except ValueError as error:
                raise InputError(f"{flag(theirs, ours)}: {error}") from None

    def add(self, theirs: str, ours: str) -> None:
        """Unless that name has a meaning already. Raises ValueError if `ours` is none of our words."""
        if (word := heading(ours)) not in _OURS and not sheet_kind(word):
            raise ValueError(unknown_word("column or sheet", ours, [*_OURS, *COLUMNS]))
        sheet, _, header = theirs.rstrip("!").rpartition("!")
        key = f"{folded(sheet)}!{folded(header)}" if sheet else folded(theirs)
        if key not in self._pairs:
            self._pairs[key], self._unmet[key] = word, theirs

    @property
    def headers(self) -> list[str]:
        """The names that have a meaning, as `heading` spells them."""
        return [heading(key.rpartition("!")[2]) for key in self._pairs]

    def of(self, text: str, sheet: str = "") -> str | None:
        """The meaning given to a name. Brackets after it, and a mark at its end, may be left out."""
        if not self._pairs:
            return None
        name = folded(text)
        for plain in (name, name.partition("(")[0].rstrip(" ?:*.")):
            for key in (f"{folded(sheet)}!{plain}", f"{self.kind_of(sheet) if sheet else ''}!{plain}", plain):
                if key in self._pairs:
                    self._unmet.pop(key, None)
                    return self._pairs[key]
        return None

    def kind_of(self, name: str) -> str | None:
        """Which sheet a sheet of this name is, if the name tells; UNUSED if it is to be left alone."""
        meaning = self.of(name) or ""
        return meaning if meaning in (UNUSED, *COLUMNS) else sheet_kind(name) or sheet_kind(meaning)

    def wants(self, name: str) -> bool:
        """Whether a sheet is to be read for its name alone."""
        return self.kind_of(name) not in (None, UNUSED)

    def note_unmet(self) -> None:
        """Name what was given a meaning and is nowhere in the file."""
        if self._unmet:
            names = listed(list(map(quoted, self._unmet.values())), joiner="or")
            warn("sheet", f"no header or sheet is called {names}")
