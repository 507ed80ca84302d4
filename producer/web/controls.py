"""From the explanation of a reading to the controls that correct it. This runs in a reader."""

from collections.abc import Iterable

from producer.web.intake import gather_sheets
from producer.web.orders import ExplainOrder
from producer.web.reading_view import Control, ReadingView, SheetView
from scheduler_core.errors import InputError
from scheduler_core.formats.options import Reading
from scheduler_core.formats.sheets.cells import column_letters, folded
from scheduler_core.formats.sheets.columns import EMPTY, MARKS, NOT_ASKED, PERSON, SENSES, STATUSES, TIME
from scheduler_core.formats.sheets.explanation import (
    SHEET_MEANINGS,
    Explanation,
    column_meanings,
    explain,
    spoken_column,
    spoken_mark,
    spoken_sheet,
)
from scheduler_core.formats.sheets.mapping import UNUSED, ColumnMap, SheetMap, ValueMap
from scheduler_core.formats.sheets.quoting import without_addresses
from scheduler_core.wording import counted
from workers.ledger.notes import MAX_NOTES, by_weight

_MAX_SHEETS, _MAX_PARTS, _MAX_NAMES = 30, 150, 3_000
_MAX_NAME, _MAX_CELL = 200, 1_000
_NAMES = {EMPTY: "An empty cell", NOT_ASKED: "Times not asked about"}


def view_of(order: ExplainOrder) -> ReadingView | None:
    """None unless the upload is the sheets of one event, whose cells can be had."""
    try:
        folder, others = gather_sheets(order.upload, order.options)
        paths = [folder, *others] if folder else others
        explanation = explain(paths[0], order.options) if len(paths) == 1 else None
    except InputError:
        return None
    if explanation is None:
        return None
    controls, joined = _Controls(explanation, order.options), set(map(folded, order.options.persons))
    # A name on the left of a pair cannot hold its sign.
    names = {
        name
        for name in (*explanation.people, *explanation.strangers)
        if "=" not in name and (folded(name) not in joined or name in explanation.people)
    }
    pairs = [pair for pair in explanation.may_be_one if "=" not in pair[0] and folded(pair[0]) not in joined]
    sheets = sorted(explanation.sheets, key=lambda sheet: sheet.meaning == UNUSED)
    hours = [(one.name, _cut(one.written, _MAX_CELL), one.free) for one in explanation.hours]
    are_refused = order.options.strict and not explanation.mistakes  # and so are listed as mistakes
    kinds = ("warning",) if are_refused else ("assumption", "warning")
    return ReadingView(
        sheets=[controls.of_sheet(sheet) for sheet in sheets[:_MAX_SHEETS]],
        to_check=[str(note) for note in by_weight(explanation.notes) if note.kind in kinds][:MAX_NOTES],
        names=sorted(names, key=folded)[:_MAX_NAMES],
        may_be_one=pairs[:_MAX_PARTS],
        untimed=[kind if _can_be_shown(kind) else "" for kind in explanation.untimed[:_MAX_PARTS]],
        hours=hours[:_MAX_NAMES],
        hours_left_out=len(hours[_MAX_NAMES:]),
    )


class _Controls:
    """Each control's key names its sheet, so that a correction changes nothing on another."""

    def __init__(self, explanation: Explanation, reading: Reading) -> None:
        self._given = set(map(folded, reading.columns))
        self._headers = {folded(column.text) for sheet in explanation.sheets for column in sheet.columns}
        self._stated = {(note.code, note.place) for note in explanation.notes if note.kind == "assumption"}
        self._places = {place for _, place in self._stated} | {one.place for one in explanation.mistakes}

    def of_sheet(self, sheet: SheetMap) -> SheetView:
        grid = [column for column in sheet.columns if column.field in (MARKS, PERSON, TIME)]
        columns = [
            column
            for column in sorted(sheet.columns, key=lambda column: column.position)
            if column.field not in (MARKS, PERSON, TIME) and (column.is_filled or column.basis != "certain")
        ]
        marks = [mark for mark in sheet.marks if mark.cells or mark.text == NOT_ASKED]
        meanings = {meaning: _column_words(sheet, meaning) for meaning in column_meanings(sheet)}
        return SheetView(
            sheet=self._sheet(sheet),
            columns=[self._column(sheet, column, meanings) for column in columns[:_MAX_PARTS]],
            statuses=[_status(sheet, status) for status in sheet.statuses[:_MAX_PARTS]],
            marks=[self._mark(sheet, mark) for mark in marks[:_MAX_PARTS]],
            grid_columns=len(grid),
            left_out=sum(len(parts[_MAX_PARTS:]) for parts in (columns, sheet.statuses, marks)),
            is_open=sheet.meaning == "lectures"
            or any(column.basis != "certain" for column in columns)
            or any(place.startswith(sheet.label) for place in self._places),
        )

    def _sheet(self, sheet: SheetMap) -> Control:
        # A bare name would also be that of a column, as Speakers often is.
        name = folded(sheet.key)
        key = f"!{sheet.key}" if name in self._headers or f"!{name}" in self._given else sheet.key
        basis = "assumed" if ("sheet", sheet.label) in self._stated else sheet.basis
        if folded(key) in self._given and sheet.meaning == UNUSED and basis == "certain":
            basis = "given"
        return Control(
            name=sheet.label,
            meaning=_sheet_words(sheet.meaning),
            basis=basis,
            key=_one_line(key),
            choices=_others({one: _sheet_words(one) for one in SHEET_MEANINGS}, sheet.meaning, basis),
        )

    def _column(self, sheet: SheetMap, column: ColumnMap, meanings: dict[str, str]) -> Control:
        letters = column_letters(column.position)
        by_position = f"{sheet.text}!column {letters}"
        # A header still names its column when others are put before it; but a position counts for more.
        is_by_position = (
            column.key == by_position
            or not _can_be_shown(column.text)
            or not self._given.isdisjoint(map(folded, (by_position, f"column {letters}")))
        )
        return Control(
            name=_cut(column.text, _MAX_NAME) or "No header",
            detail=f"column {letters}",
            meaning=_column_words(sheet, column.meaning),
            basis=column.basis,
            key=_one_line(by_position if is_by_position else f"{sheet.text}!{column.text}"),
            choices=_others(meanings, column.meaning, column.basis),
        )

    def _mark(self, sheet: SheetMap, mark: ValueMap) -> Control:
        meaning, asked = mark.meaning, {time.is_away for time in sheet.times} or {False}
        if meaning in ("yes", "no") and len(asked) == 1:
            meaning = SENSES[(meaning == "yes") == asked.pop()]
        is_moot = mark.text == NOT_ASKED and ("not-asked", sheet.label) not in self._stated
        return _value(
            sheet,
            mark,
            meaning if meaning in SENSES else spoken_mark(meaning),
            "certain" if is_moot and mark.basis == "assumed" else mark.basis,
            SENSES,
            "cell",
        )


def _status(sheet: SheetMap, status: ValueMap) -> Control:
    return _value(sheet, status, status.meaning, status.basis, STATUSES, "row")


def _value(
    sheet: SheetMap, value: ValueMap, meaning: str, basis: str, meanings: Iterable[str], unit: str
) -> Control:
    text = value.text or EMPTY
    return Control(
        name=_NAMES.get(text) or _cut(text, _MAX_NAME),
        detail=counted(value.cells, unit) if value.cells else "",
        meaning=meaning.replace("_", " "),
        basis=basis,
        key=_one_line(f"{sheet.text}!{text}") if _can_be_shown(text) else "",
        choices=_others({one: one.replace("_", " ") for one in meanings}, meaning, basis),
    )


def _others(choices: dict[str, str], meaning: str, basis: str) -> dict[str, str]:
    """A guess can also be confirmed."""
    return {one: words for one, words in choices.items() if one != meaning or basis == "assumed"}


def _sheet_words(meaning: str) -> str:
    return _with_its_word(meaning, spoken_sheet(meaning))


def _column_words(sheet: SheetMap, meaning: str) -> str:
    return _with_its_word(meaning, spoken_column(sheet, meaning))


def _with_its_word(meaning: str, spoken: str) -> str:
    """Advice names a meaning by that word, so it must be found in the list."""
    word = meaning.replace("_", " ")
    return spoken if meaning == UNUSED or word in spoken else f"{word}: {spoken}"


def _can_be_shown(text: str) -> bool:
    return len(text) <= _MAX_NAME and without_addresses(text) == text


def _cut(text: str, most: int) -> str:
    text = without_addresses(text)
    return text if len(text) <= most else text[: most - 1] + "…"


def _one_line(text: str) -> str:
    return " ".join(text.split())
