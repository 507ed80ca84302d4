"""What a user says that their names mean, with `--column`, in rows of Settings, or on the page."""

from collections.abc import Collection, Iterable, Mapping

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.notes import warn
from scheduler_core.formats.sheets.cells import Sheet, folded, heading
from scheduler_core.formats.sheets.columns import (
    AVAILABILITY,
    COLUMNS,
    SETTINGS,
    STATUSES,
    columns_of,
    headings,
    meanings_of,
    sheet_kind,
)
from scheduler_core.formats.sheets.mapping import UNUSED, flag
from scheduler_core.formats.sheets.typos import unknown_word
from scheduler_core.wording import listed, quoted

_OURS = dict.fromkeys(
    [UNUSED, *(w for kind in (*COLUMNS, AVAILABILITY) for w in meanings_of(columns_of(kind))), *STATUSES]
) | dict.fromkeys(headings(SETTINGS))


class Meanings:
    """Our words for a file's own. `Rooms!Name` is a header of that sheet alone, and `!Rooms` the sheet."""

    def __init__(self, pairs: Mapping[str, str] | None = None) -> None:
        self._pairs: dict[str, tuple[str, str]] = {}
        self._met: set[str] = set()
        for theirs, ours in (pairs or {}).items():
            try:
                self.add(theirs, ours)
            except ValueError as error:
                raise InputError(f"{flag(theirs, ours)}: {error}") from None

    def add(self, theirs: str, ours: str) -> None:
        """Unless that name has a meaning already. Raises ValueError if `ours` is none of our words."""
        if (word := heading(ours)) not in _OURS and not sheet_kind(word):
            raise ValueError(unknown_word("column or sheet", ours, [*_OURS, *COLUMNS]))
        sheet, _, header = theirs.partition("!")
        for key in (folded(theirs), f"{folded(sheet)}!{folded(header)}"):
            self._pairs.setdefault(key, (word, theirs))

    def add_settings(self, sheets: Iterable[Sheet]) -> None:
        """Add what the rows `column` say. They come first, since they may tell which sheet is which."""
        mistakes = []
        rows = [
            (sheet, *row) for sheet in sheets if self.kind_of(sheet.name) == "settings" for row in sheet.rows
        ]
        for sheet, number, cells in rows:
            texts = [(position, cell) for position, cell in enumerate(cells) if isinstance(cell, str)]
            if not any(heading(text) in ("column", "columns") for _, text in texts):
                continue
            position, text = next((pair for pair in texts if "=" in pair[1]), (None, ""))
            for line in filter(str.strip, text.split("\n")):
                theirs, _, ours = (part.strip() for part in line.strip().strip("'\"").rpartition("="))
                try:
                    if not theirs or not ours or ("=" in theirs and ";" in theirs):
                        raise ValueError(f"{quoted(line)} is not one name and its meaning, as in Titre=title")
                    self.add(theirs, ours)
                except ValueError as error:
                    mistakes.append(Mistake(str(error), place=sheet.place(number, position)))
        if mistakes:
            raise InputError(mistakes)

    @property
    def headers(self) -> list[str]:
        """The names that have a meaning, as `heading` spells them."""
        return [heading(key.rpartition("!")[2]) for key in self._pairs]

    def of(self, text: str, sheet: str = "", among: Collection[str] = ()) -> str | None:
        """The meaning given to a name, if it is `among` these. What follows in brackets may be left out."""
        name = folded(text) if self._pairs else ""
        for plain in (name, name.partition("(")[0].rstrip(" ?:*.")) if name else ():
            for key in (f"{folded(sheet)}!{plain}", f"{self.kind_of(sheet) if sheet else ''}!{plain}", plain):
                word, theirs = self._pairs.get(key, ("", ""))
                if word and (not among or word in among or word.removesuffix("s") in among):
                    self._met.add(theirs)
                    return word
        return None

    def kind_of(self, name: str) -> str | None:
        """Which sheet a sheet of this name is, if the name tells; UNUSED if it is to be left alone."""
        meaning = self.of(name) or ""
        is_kind = meaning in (UNUSED, AVAILABILITY, *COLUMNS)
        return meaning if is_kind else sheet_kind(name) or sheet_kind(meaning)

    def wants(self, name: str) -> bool:
        """Whether a sheet is to be read for its name alone."""
        return self.kind_of(name) not in (None, UNUSED)

    def warn_of_unmet(self) -> None:
        """Name what was given a meaning and is nowhere in the file, or cannot have that meaning."""
        if unmet := dict.fromkeys(quoted(own) for _, own in self._pairs.values() if own not in self._met):
            warn(
                "meaning-unused",
                f"no header or sheet is called {listed(list(unmet), joiner='or')} that can mean this",
            )
