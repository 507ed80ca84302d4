"""What an earlier release took as notes must still open: with a stated newer meaning, or as notes."""

from collections import defaultdict
from collections.abc import Sequence

from msgspec.structs import replace

from scheduler_core.errors import Mistake
from scheduler_core.formats.sheets.cells import Sheet, column_letters, heading, located
from scheduler_core.formats.sheets.columns import AVAILABILITY, MARKS, PERSON, TIME
from scheduler_core.formats.sheets.infer.draft import Draft
from scheduler_core.formats.sheets.infer.meanings import Meanings
from scheduler_core.formats.sheets.mapping import UNUSED, ColumnMap, Mapping, SheetMap, flag
from scheduler_core.formats.sheets.quoting import without_addresses
from scheduler_core.formats.sheets.values import shown
from scheduler_core.model.notes import Note
from scheduler_core.wording import listed, quoted

_SHEETS_SINCE_2 = ("rules", "breaks", AVAILABILITY)
_NEED_NO_NOTE: tuple[str, ...] = (
    "title",
    "address",
    "type",
    "status",
    "timezone",
    "room",
    "code",
    "speaker_ids",
    "start",
)
_NEED_NO_NOTE += ("end", "date", "answer", MARKS, PERSON, TIME, UNUSED)
"""They limit nothing, or have a note of their own."""
_Faults = dict[tuple[int, int | None], Mistake]
"""Of one sheet, by row and position."""


def state_newer(kind: str, draft: Draft) -> None:
    """Name what is planned by, though an earlier release would have opened this file and not read it."""
    oldest = draft.shape.oldest
    ending = "; a row 'version' with 2 on Settings ends this message" * (oldest == 1)
    if kind in ("rules", "breaks") and oldest == 1:
        if draft.body and not draft.meanings.of(draft.sheet.name):
            advice = f"{flag(draft.sheet_key, UNUSED)} leaves it out{ending}"
            draft.assume("newer-meaning", f"its rows are used in planning; {advice}")
        return
    newer = [
        c for n, c in draft.decided.items() if c.since > oldest and c.basis == "certain" and draft.cells(n, 1)
    ]
    if newer := [column for column in newer if _has_effect(column, draft)]:
        names = [quoted(c.text) + f" as {c.field}" * (heading(c.text) != c.field) for c in newer]
        advice = f"rename a column that only holds notes, or add {draft.flag(newer[0].position, UNUSED)}"
        draft.assume("newer-meaning", f"used in planning: {listed(names, 10)}; {advice}{ending}")


def _has_effect(column: ColumnMap, draft: Draft) -> bool:
    is_once = column.field == "repeats" and all(shown(cell) == "1" for cell in draft.cells(column.position))
    return bool(column.text) and column.meaning not in _NEED_NO_NOTE and not is_once


class FormerNotes:
    """What has been passed over so far, because it does not fit its newer meaning."""

    def __init__(self, sheets: Sequence[Sheet], meanings: Meanings) -> None:
        """Whole columns and sheets are added to `meanings`, for the next inference."""
        self._rows, self._meanings = {sheet.label: sheet.rows for sheet in sheets}, meanings
        self._passed: dict[str, set[tuple[int, int | None]]] = defaultdict(set)
        self.notes: list[Note] = []

    def applied(self, mapping: Mapping) -> Mapping:
        """A mapping without the rows and cells that have been passed over."""
        sheets = []
        for sheet in mapping.sheets:
            rows = {row for row, position in self._passed[sheet.label] if position is None}
            cells = frozenset((row, n) for row, n in self._passed[sheet.label] if n is not None)
            sheets.append(replace(sheet, passed_rows=sheet.passed_rows | rows, passed_cells=cells))
        return replace(mapping, sheets=tuple(sheets))

    def pass_over(self, mapping: Mapping, mistakes: Sequence[Mistake], *, is_last: bool) -> bool:
        """As little as these mistakes need, and at last whole sheets and columns. False if nothing."""
        before, faults = len(self.notes), defaultdict[str, _Faults](dict)
        for mistake in mistakes:
            label, row, position = located(mistake.place)
            faults[label].setdefault((row, position), mistake)
        for sheet in mapping.sheets:
            is_newer = sheet.basis == "assumed" or (
                sheet.meaning in _SHEETS_SINCE_2 and mapping.shape.oldest == 1
            )
            if is_newer and sheet.basis != "given":
                self._sheet(sheet, faults[sheet.label], is_last=is_last)
                continue
            for column in sheet.columns:
                if column.since > mapping.shape.oldest and column.basis != "given":
                    self._column(sheet, column, faults[sheet.label], is_last=is_last)
        return len(self.notes) > before

    def _sheet(self, sheet: SheetMap, faults: _Faults, *, is_last: bool) -> None:
        rows = {row: mistake for (row, _), mistake in reversed(faults.items())}
        if rows and (is_last or min(rows) <= max(sheet.header_rows, default=0)):
            self._meanings.add(f"!{sheet.text}", UNUSED)
            self._state(rows[min(rows)], "the whole sheet", sheet.text)
            return
        for row in sorted(rows):
            self._passed[sheet.label].add((row, None))
            self._state(rows[row], "that row")

    def _column(self, sheet: SheetMap, column: ColumnMap, faults: _Faults, *, is_last: bool) -> None:
        n, is_axis = column.position, sheet.meaning == "costs" and bool(column.field)
        # On Costs, a further column makes its row fit no table; at last, any may be what upsets the others.
        is_to_blame = {n: True, None: is_axis}
        rows = {
            at[0]: one for at, one in faults.items() if is_to_blame.get(at[1]) or (is_last and column.field)
        }
        filled = sum(n < len(cells) and cells[n] is not None for _, cells in self._rows[sheet.label]) - 1
        if rows and (is_last or min(rows) in sheet.header_rows or 3 * len(rows) >= filled):
            self._meanings.add(f"{sheet.text}!column {column_letters(n)}", UNUSED)
            self._state(rows[min(rows)], f"the column {quoted(column.text)}", column.key)
            return
        for row, mistake in rows.items():
            self._passed[sheet.label].add((row, n))
            self._state(mistake, "that cell")

    def _state(self, mistake: Mistake, what: str, key: str = "") -> None:
        advice = f", and {flag(key, UNUSED)} ends this message" * bool(key)
        message = without_addresses(f"{mistake.cause}; so {what} is not used{advice}")
        self.notes.append(Note(kind="assumption", code="former-notes", message=message, place=mistake.place))
