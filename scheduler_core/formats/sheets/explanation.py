"""How a file was read, in its user's own terms, and what else each of its names could mean."""

from collections.abc import Iterator
from pathlib import Path

from msgspec import Struct

from scheduler_core.errors import Mistake
from scheduler_core.formats.options import Reading
from scheduler_core.formats.sheets.books import outcome_in
from scheduler_core.formats.sheets.cells import column_letters
from scheduler_core.formats.sheets.columns import AVAILABILITY, COLUMNS, MARKS, PERSON, columns_of
from scheduler_core.formats.sheets.mapping import UNUSED, Meant, SheetMap
from scheduler_core.formats.sheets.outcome import Outcome
from scheduler_core.formats.sheets.quoting import without_addresses
from scheduler_core.model.notes import Note
from scheduler_core.wording import counted, quoted

SHEET_MEANINGS = (*COLUMNS, AVAILABILITY, UNUSED)
_SPOKEN = {
    UNUSED: "not used",
    "lecturers": "lecturers (one of several is chosen)",
    "speakers": "speakers (commas mean all, semicolons a choice)",
    "presenters": "presenters (all take part)",
    "co_lecturers": "further people who must be there",
    "length": "length in slots",
    "minutes": "duration in minutes",
    "hours": "duration in hours",
    "format": "type, with its duration",
    "tracks": "tracks (commas part them)",
    "requirements": "needs, as far as some room has them",
    "slots": "when it can be held",
    "weekday": "name of the day",
    "address": "address (only tells namesakes apart)",
    "code": "id by which the lectures name them",
}
_MARKS = {"available": "free", "unavailable": "not free", "hours": "the hours that it names"}


class Hours(Struct, frozen=True):
    """What a file says of when a person, a room or a lecture can be had, and what that gave."""

    name: str
    written: str
    free: str


class Explanation(Struct, frozen=True):
    """Of a workbook or a folder of sheets, also one that has mistakes."""

    sheets: tuple[SheetMap, ...]
    hours: tuple[Hours, ...]
    people: tuple[str, ...]
    notes: tuple[Note, ...]
    mistakes: tuple[Mistake, ...]

    def lines(self) -> Iterator[str]:
        """For a terminal."""
        for sheet in self.sheets:
            yield f"{sheet.label}: {spoken_sheet(sheet.meaning)}{_basis(sheet)}"
            columns = sorted((one for one in sheet.columns if one.is_filled), key=lambda one: one.position)
            for column in (one for one in columns if one.field not in (MARKS, PERSON)):
                name = f"{column_letters(column.position)} {quoted(column.text)}"
                yield without_addresses(f"  {name}: {spoken_column(sheet, column.meaning)}{_basis(column)}")
            if marked := sum(column.field in (MARKS, PERSON) for column in sheet.columns):
                yield f"  {counted(marked, 'column')} of marks"
            for status in sheet.statuses:
                done = f"{counted(status.cells, 'row')} {status.meaning.replace('_', ' ')}"
                yield without_addresses(f"  status {quoted(status.text)}: {done}{_basis(status)}")
            for mark in (one for one in sheet.marks if one.cells):
                yield f"  mark {quoted(mark.text)}: {spoken_mark(mark.meaning)}{_basis(mark)}"
        for hours in self.hours:
            yield from (f"{hours.name}:", f"  wrote {hours.written}", f"  free  {hours.free}")


def explain(path: Path, reading: Reading) -> Explanation | None:
    """None for a workbook that needs no mapping. Raises InputError only if its cells cannot be had."""
    if not isinstance(outcome := outcome_in(path, reading), Outcome):
        return None
    hours, people = [], tuple[str, ...]()
    if availability := outcome.reader.availability:
        titles = {k.id: k.title for k in outcome.instance.lectures} if outcome.instance else {}
        for owner, written in availability.written.items():
            name = (titles.get(owner[1]) if owner[0] == "lectures" else None) or owner[1]
            free = outcome.reader.slots.names.spoken(availability.of(owner))
            hours.append(Hours(name, without_addresses("; ".join(written)), free))
        people = tuple(outcome.reader.names["lecturers"].ids) if "lecturers" in outcome.reader.names else ()
    sheets = tuple(sheet for sheet in outcome.mapping.sheets if sheet.key)
    return Explanation(sheets, tuple(hours), people, tuple(outcome.notes), outcome.mistakes)


def column_meanings(sheet: SheetMap) -> list[str]:
    """All that a column of this sheet may be given."""
    columns = columns_of(sheet.meaning) if sheet.meaning != UNUSED else ()
    return [*dict.fromkeys(word for column in columns for word in (column.name, *column.variants)), UNUSED]


def spoken_sheet(meaning: str) -> str:
    return {UNUSED: "not used", AVAILABILITY: "who is free when"}.get(meaning, f"the {meaning}")


def spoken_column(sheet: SheetMap, meaning: str) -> str:
    is_own = sheet.meaning == "lectures" or meaning in (UNUSED, "weekday", "code")
    return _SPOKEN[meaning] if is_own and meaning in _SPOKEN else meaning.replace("_", " ")


def spoken_mark(meaning: str) -> str:
    return _MARKS.get(meaning, meaning)


def _basis(meant: Meant) -> str:
    return {"certain": "", "given": " (as you said)", "assumed": " (assumed)"}[meant.basis]
