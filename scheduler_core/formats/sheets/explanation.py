"""How a file was read, in its user's own terms, and what else each of its names could mean."""

import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from msgspec import Struct
from msgspec.structs import replace

from scheduler_core.errors import Mistake
from scheduler_core.formats.namesakes import contained_names
from scheduler_core.formats.options import Reading
from scheduler_core.formats.sheets.books import outcome_in
from scheduler_core.formats.sheets.cells import column_letters, folded, located
from scheduler_core.formats.sheets.columns import AVAILABILITY, COLUMNS, LEFT_OUT, MARKS, PERSON, columns_of
from scheduler_core.formats.sheets.mapping import UNUSED, ColumnMap, Meant, SheetMap
from scheduler_core.formats.sheets.outcome import Outcome
from scheduler_core.formats.sheets.quoting import without_addresses
from scheduler_core.formats.sheets.rows.tables import Table
from scheduler_core.formats.sheets.typos import nearest
from scheduler_core.formats.sheets.values import shown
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
_MAX_COMPARED = 50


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
    strangers: tuple[str, ...] = ()
    """Names in polls, or in rows with mistakes, that are nobody's."""
    may_be_one: tuple[tuple[str, str], ...] = ()
    """A name, and the person whom it may mean. A name that has several ids is paired with itself."""
    untimed: tuple[str, ...] = ()
    """The types, or else the tracks, of the lectures that have no duration. One of them may be empty."""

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
    mapped = {table.mapped.label: _with_a_header(table) for table in outcome.reader.tables}
    sheets = tuple(mapped.get(sheet.label, sheet) for sheet in outcome.mapping.sheets if sheet.key)
    strangers = tuple(dict.fromkeys(_strangers(outcome))) if people else ()
    return Explanation(
        sheets,
        tuple(hours),
        people,
        tuple(outcome.notes),
        outcome.mistakes,
        strangers,
        tuple(dict.fromkeys(_may_be_one(people, strangers, outcome.notes))),
        tuple(dict.fromkeys(_untimed(outcome))),
    )


def _with_a_header(table: Table) -> SheetMap:
    """Where no header is understood, the longest of the first rows has the names that need a meaning."""
    sheet, rows = table.mapped, table.sheet.rows[:3]
    if sheet.header_rows or sheet.columns or not rows:
        return sheet
    cells = max((cells for _, cells in rows), key=lambda cells: len(cells) - cells.count(None))
    columns = (
        ColumnMap(text=text, key=text, meaning=UNUSED, basis="assumed", position=n)
        for n, cell in enumerate(cells)
        if (text := shown(cell))
    )
    return replace(sheet, columns=tuple(columns))


def _strangers(outcome: Outcome) -> Iterator[str]:
    names = []
    for table in outcome.reader.tables:
        names += [table.columns[key].text for key in table.keys(PERSON)]
        if table.mapped.meaning == AVAILABILITY:
            parts = ("id", "last_name") if "id" in table.columns else ("first_name", "last_name")
            names += [" ".join(shown(record.cells.get(key)) for key in parts) for record in table]
            names += _passed_names(table, outcome.notes)
        elif table.mapped.meaning == "lectures":
            keys = [*table.keys("lecturers"), *table.keys("co_lecturers")]
            cells = (shown(record.cells.get(key)) for record in table if record.faults for key in keys)
            names += [name for cell in cells for name in re.split(r"[;,\n]| (?:and|or|&) ", cell)]
    known = [outcome.reader.names[kind] for kind in ("lecturers", "rooms")]
    for name in map(str.strip, names):
        if name and "@" not in name and not any(own.find(name) for own in known):
            yield name


def _passed_names(table: Table, notes: list[Note]) -> Iterator[str]:
    """Those that fitted nobody, and whose rows or columns were therefore taken as notes."""
    places = {located(note.place) for note in notes if note.code == "former-notes"}
    naming = table.columns["id"].position if "id" in table.columns else None
    for row, cells in table.sheet.rows:
        for n, cell in enumerate(cells):
            if (n == naming or row in table.mapped.header_rows) and (table.sheet.label, row, n) in places:
                yield shown(cell)


def _may_be_one(
    people: tuple[str, ...], strangers: tuple[str, ...], notes: list[Note]
) -> Iterator[tuple[str, str]]:
    codes, unknown = {note.code for note in notes}, set(strangers)
    for part, whole in contained_names([*people, *strangers]):
        if (part in unknown) != (whole in unknown):
            yield (part, whole) if part in unknown else (whole, part)
        elif part not in unknown and "may-be-one" in codes:
            yield whole, part
    for name in strangers[:_MAX_COMPARED]:
        if near := nearest(name, people[:5_000]):
            yield name, near
    if "namesakes" in codes:
        counts = Counter(name.rpartition(" (")[0] for name in people)
        yield from ((name, name) for name, count in counts.items() if name and count > 1)


def _untimed(outcome: Outcome) -> Iterator[str]:
    stated = {row for n in outcome.notes if n.code == "no-duration" for row in _rows_of(n)}
    for table in (table for table in outcome.reader.tables if table.mapped.meaning == "lectures"):
        left_out = {folded(status.text) for status in table.mapped.statuses if status.meaning == LEFT_OUT}
        formats = [key for key in table.keys("type") if table.columns[key].meaning == "format"]
        timing = {"length", "end", *table.keys("minutes"), *formats}
        kind = "type" if table.is_filled("type") else "track"
        for record in table:
            is_untimed = str(record.row) in stated or timing.isdisjoint(record.cells)
            if is_untimed and folded(shown(record.cells.get("status"))) not in left_out:
                yield shown(record.cells.get(kind))


def _rows_of(note: Note) -> tuple[str, ...]:
    return rows if isinstance(rows := note.arguments.get("rows"), tuple) else ()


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
