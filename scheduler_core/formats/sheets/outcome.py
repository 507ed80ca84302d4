"""Infers a mapping, reads by it, and tells what came of it."""

from collections.abc import Sequence
from typing import NamedTuple

from msgspec.structs import replace

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.notes import gathered, summarise, tell, warn
from scheduler_core.formats.options import Reading
from scheduler_core.formats.sheets.cells import Sheet, heading
from scheduler_core.formats.sheets.columns import MARKS, PERSON, TIME
from scheduler_core.formats.sheets.infer.earlier import FormerNotes
from scheduler_core.formats.sheets.infer.meanings import Meanings
from scheduler_core.formats.sheets.infer.workbook import Inference
from scheduler_core.formats.sheets.mapping import UNUSED, Mapping, SheetMap
from scheduler_core.formats.sheets.quoting import without_addresses
from scheduler_core.formats.sheets.rows.instance import InstanceReader
from scheduler_core.formats.sheets.template_events import wishes_of
from scheduler_core.formats.understanding import tell_understood
from scheduler_core.model.instance import Instance
from scheduler_core.model.notes import Note
from scheduler_core.wording import counted, listed, quoted

_GENTLE_ROUNDS = 3


class Outcome(NamedTuple):
    """One reading of a file. It has an instance or mistakes."""

    mapping: Mapping
    instance: Instance | None
    mistakes: tuple[Mistake, ...]
    notes: list[Note]
    reader: InstanceReader

    def told(self) -> Instance:
        """The instance, once the notes have been told. Raises InputError."""
        tell(self.notes)
        if self.instance is None:
            raise InputError(self.mistakes)
        return self.instance


def outcome_of(sheets: Sequence[Sheet], what: str, meanings: Meanings, reading: Reading) -> Outcome:
    """`what` is the word for one of the sheets: sheet or file."""
    former = FormerNotes(sheets, meanings)
    outcome = first = _attempt(sheets, what, meanings, reading, former)
    for round_ in range(_GENTLE_ROUNDS + 1):
        if outcome.instance:
            break
        if former.pass_over(outcome.mapping, outcome.mistakes, is_last=round_ == _GENTLE_ROUNDS):
            outcome = _attempt(sheets, what, meanings, reading, former)
    return outcome._replace(notes=former.notes + outcome.notes) if outcome.instance else first


def _attempt(
    sheets: Sequence[Sheet], what: str, meanings: Meanings, reading: Reading, former: FormerNotes
) -> Outcome:
    with gathered() as notes:
        inference = Inference(sheets, meanings, reading.persons)
        mapping = former.applied(inference.mapping(what))
        lacks_rules = not any(sheet.meaning == "rules" for sheet in mapping.sheets)
        if kind := _wishes(reading, mapping, lacks_rules=lacks_rules):
            sheet, mapped = wishes_of(kind)
            sheets, mapping = [*sheets, sheet], replace(mapping, sheets=(*mapping.sheets, mapped))
        reader = InstanceReader(sheets, mapping, reading, inference.mistakes)
        try:
            if not inference.is_whole:  # every reference to that sheet would be wrong too
                raise InputError(reader.placed(inference.mistakes))
            instance = reader.instance(meanings.of)
        except InputError as error:
            return Outcome(mapping, None, error.mistakes, notes, reader)
        finally:
            meanings.warn_of_unmet()
        if (
            lacks_rules
            and not mapping.shape.is_own
            and not reading.wishes
            and len(instance.lectures) > 2 * len(instance.rooms) > 2
        ):
            said = "there are no wishes, so any timetable that fits counts as the best"
            warn("no-wishes", f"{said}; --wishes conference adds those of that template")
        tell_understood(instance)
        summarise("columns", without_addresses(_summary(mapping)))
    return Outcome(mapping, instance, (), notes, reader)


def _wishes(reading: Reading, mapping: Mapping, *, lacks_rules: bool) -> str | None:
    """The kind of template whose wishes are to be added."""
    if reading.wishes == "auto":
        return "conference" if lacks_rules and not mapping.shape.is_own else None
    if reading.wishes and not lacks_rules:
        warn("wishes-unused", "has rules of its own, so --wishes adds none")
    return reading.wishes if lacks_rules else None


def _summary(mapping: Mapping) -> str:
    read = [
        sheet for sheet in mapping.sheets if sheet.meaning not in (UNUSED, "settings") and _columns(sheet)
    ]
    parts = [f"{sheet.label}: {', '.join(_columns(sheet))}" for sheet in read]
    if unread := [sheet.label for sheet in mapping.sheets if sheet.meaning == UNUSED]:
        parts.append(f"not read: {listed(unread)}")
    return "; ".join(parts)


def _columns(sheet: SheetMap) -> list[str]:
    columns = sorted(
        (c for c in sheet.columns if c.field and c.is_filled), key=lambda column: column.position
    )
    names = [
        column.field
        if heading(column.text) in (column.field, "")
        else f"{quoted(column.text)} as {column.field}"
        for column in columns
        if column.field not in (MARKS, PERSON, TIME, "address")
    ]
    marks = sum(column.field in (MARKS, PERSON) for column in sheet.columns)
    return names + [f"{counted(marks, 'column')} of marks"] * bool(marks)
