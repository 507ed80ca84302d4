"""Columns with unknown headers. One that plainly holds something to plan by never passes for mere notes."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import cache
from itertools import islice
from typing import NamedTuple

from scheduler_core.formats.notes import warn
from scheduler_core.formats.sheets.cells import Cell, column_letters, folded
from scheduler_core.formats.sheets.columns import Column, headings, since
from scheduler_core.formats.sheets.durations import BLANKS, is_duration, unit_of
from scheduler_core.formats.sheets.infer.draft import NOTES, Draft, is_clerical
from scheduler_core.formats.sheets.infer.questions import asks_when
from scheduler_core.formats.sheets.infer.statuses import is_decision, is_verdict, take_decisions
from scheduler_core.formats.sheets.infer.time_columns import state_what_headers_add, take_times
from scheduler_core.formats.sheets.mapping import UNUSED
from scheduler_core.formats.sheets.name_lists import roughly_named
from scheduler_core.formats.sheets.names import ANYTHING, NOTHING
from scheduler_core.formats.sheets.quoting import without_addresses
from scheduler_core.formats.sheets.times.slot_names import SlotNames
from scheduler_core.formats.sheets.typos import nearest
from scheduler_core.formats.sheets.values import NO, YES, shown
from scheduler_core.wording import listed, quoted

_CELLS_SAMPLED = 50
_CELLS_IN_ALL = 10_000
"""A very wide sheet has fewer sampled in each column."""
_OTHER_TIME = re.compile(r"set_?up|break|pause|change|buffer|travel|prep|question|q_a|discussion")
_LENGTH = re.compile(r"duration|duraci[oó]n|dur[eé]e|durata|dauer|(time|slot)_length")


class Known(NamedTuple):
    """What other columns may hold. Names are folded."""

    slots: SlotNames
    people: Collection[str]
    rooms: Collection[str]


def decide_by_cells(draft: Draft, known: Known) -> None:
    """Give each such column its use where its header leaves no doubt, and else refuse it."""
    others = draft.others()
    sampled = min(_CELLS_SAMPLED, max(3, _CELLS_IN_ALL // max(len(others), 1)))
    is_lectures = "minutes" in draft.columns
    for position in others:
        text, word = draft.texts[position], draft.words[position]
        filled = (
            c
            for c in draft.cells(position, 4 * sampled)
            if folded(str(c)) not in (*BLANKS, *NOTHING, *ANYTHING)
        )
        cells = list(islice(filled, sampled))
        # Numbers may be ids, but are far more often floors or ratings.
        words = [None if re.fullmatch(r"[\d.,]{1,5}", str(cell)) else cell for cell in cells]
        if word in NOTES:
            continue
        if (
            is_lectures
            and is_verdict(word)
            and _mostly(cells, lambda cell: folded(shown(cell)) in (*YES, *NO))
        ):
            take_decisions(draft, position)
        elif asks_when(text) and _has_times(words, known.slots):
            take_times(draft, position, known.slots)
        elif is_clerical(text) or (draft.shape.is_own and nearest(word, _absent(draft))):
            continue
        elif _mostly(words, known.slots.names_slots):
            take_times(draft, position, known.slots)
        elif is_lectures and _mostly(words, is_decision):
            take_decisions(draft, position)
        elif is_lectures and _holds_durations(text, word, cells):
            _take_durations(draft, position, is_timed=bool(known.slots.minutes))
        elif is_lectures and _mostly(words, lambda cell: _are_among(cell, known.people)):
            if _adds_someone(draft, position):
                ways = ["speakers", "co_lecturers"]
                draft.ask(position, f"the column {quoted(text)} holds people", ways)
        elif is_lectures and _mostly(words, lambda cell: _are_among(cell, known.rooms)):
            draft.ask(position, f"the column {quoted(text)} holds rooms", ["rooms"])
    _note_unheaded(draft, known)
    state_what_headers_add(draft)


def _has_times(cells: list[Cell], slots: SlotNames) -> bool:
    return any(map(slots.names_slots, filter(None, cells))) or _mostly(cells, slots.is_time)


def _are_among(cell: Cell, names: Collection[str]) -> bool:
    return folded(shown(cell)) in names or all(name in names for name in roughly_named([cell])[1:] or [""])


def _note_unheaded(draft: Draft, known: Known) -> None:
    width = max((len(cells) for _, cells in draft.body), default=0)
    for position in range(min(width, len(draft.texts) + _CELLS_SAMPLED)):
        if position in draft.decided or draft.text(position):
            continue
        cells = [cell for cell in draft.cells(position, _CELLS_SAMPLED) if not shown(cell).isdecimal()]
        kinds: list[tuple[str, str, Callable[[Cell], object]]] = [
            ("times", "available", known.slots.names_slots),
            ("durations", "minutes", is_duration),
            ("people", "co_lecturers", lambda cell: _are_among(cell, known.people)),
        ]
        for held, meaning, is_one in kinds:
            if draft.field_of(meaning) and _mostly(cells, is_one):
                column = f"column {column_letters(position)}"
                reason = f"{column} holds {held}, but has no header, so it is not used"
                draft.guess(position, UNUSED, reason, meaning)
                break


def _mostly(cells: Sequence[Cell], is_one: Callable[[Cell], object]) -> bool:
    is_one = cache(is_one)
    misses = (cell for cell in cells if cell is None or not is_one(cell))
    return bool(cells) and 2 * len(list(islice(misses, len(cells) // 2 + 1))) < len(cells)


def _holds_durations(text: str, word: str, cells: list[Cell]) -> bool:
    if unit_of(text) == "minutes" and _mostly(cells, lambda cell: str(cell).isdecimal()):
        return True
    if _LENGTH.search(word) and all(re.fullmatch(r"[1-9]\d?[05]|5", shown(cell)) for cell in cells):
        return bool(cells)
    return _mostly(cells, is_duration)


def _take_durations(draft: Draft, position: int, *, is_timed: bool) -> None:
    header = quoted(draft.texts[position])
    if _OTHER_TIME.search(draft.words[position]) or draft.is_filled("minutes"):
        ways = ["minutes", "changeover"]
        draft.ask(position, f"the column {header} holds durations", ways)
    elif is_timed:
        draft.guess(position, "minutes", "{} holds durations, so it is read as 'minutes'", UNUSED)


def _adds_someone(draft: Draft, position: int) -> bool:
    """Not if it only repeats a name of each row, as the column of who sent a form does."""
    fields = ("lecturers", "first_name", "last_name", "co_lecturers")
    people = [n for n, column in draft.decided.items() if column.field in fields]
    for _, cells in draft.body:
        own = folded(" ".join(shown(cells[n]) for n in people if n < len(cells)))
        if any(name not in own for name in roughly_named(cells[position : position + 1])[1:]):
            return True
    return False


def _absent(draft: Draft) -> dict[str, Column]:
    """By each of their names, the columns that a header might be a slip for."""
    columns = (
        column
        for column in draft.columns.values()
        if column.hint or column.name in ("date", "track", "value")
    )
    return {word: column for column in columns if not draft.has(column.name) for word in headings([column])}


def judge_the_rest(draft: Draft) -> None:
    """A column of notes is welcome; a mistyped one, passed over, would drop a rule."""
    is_own = draft.shape.is_own or (draft.shape.is_declared and "lecturers" not in draft.columns)
    absent = _absent(draft)
    used = {draft.words[n] for n, column in draft.decided.items() if column.field and n < len(draft.words)}
    first = {w for c in draft.columns.values() for w in headings([c]) if since(c, w) == 1}
    unused = []
    for position in draft.others():
        word, text = draft.words[position], draft.texts[position]
        near = None if word in absent or word in used or is_clerical(text) else nearest(word, absent)
        if not word or word in NOTES or (is_clerical(text) and (word in used or not is_own)):
            continue
        if word in used and is_own:
            refuse = draft.refuse_slip if word in first else draft.refuse
            refuse(position, f"the column {quoted(text)} is there twice")
        elif near and is_own and (draft.shape.is_declared or absent[near].version == 1):
            meant = absent[near].name
            question = f"did you mean {meant!r}? {draft.flag(position, meant)} says so"
            refuse = draft.refuse_slip if near in first else draft.refuse
            refuse(position, f"unknown column {quoted(text)}; {question}")
        elif near or (word in used and draft.cells(position, 1)):
            hint = f"did you mean {absent[near].name!r}?" if near else "it is there twice"
            draft.guess(position, UNUSED, f"taken as notes and not used: {{}} ({hint})", near or UNUSED)
        elif is_own or draft.cells(position, 1):
            unused.append(position)
    if unused:
        example = draft.flag(
            min(unused, key=lambda n: (is_clerical(draft.texts[n]), len(draft.texts[n]))), "…"
        )
        names = listed([quoted(draft.texts[n]) for n in unused], 12)
        said = f"taken as notes and not used: {names}; {example} gives a meaning"
        warn("unused-columns", without_addresses(said), place=draft.sheet.label)
