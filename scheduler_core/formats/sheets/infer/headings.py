"""The times over the columns of a grid, which may take several rows and stand in a question."""

import re
from collections.abc import Sequence

from scheduler_core.formats.sheets.cells import Cell, folded
from scheduler_core.formats.sheets.infer.draft import ROWS_SEARCHED, Draft
from scheduler_core.formats.sheets.infer.marks import PLAIN_MARKS
from scheduler_core.formats.sheets.infer.questions import sense_of
from scheduler_core.formats.sheets.times.slot_names import SlotNames
from scheduler_core.formats.sheets.values import shown

_MONTH_OVER_A_DAY = re.compile(r"^(\d{4}-\d\d)-01 ([A-Za-z]+) (\d\d?)(?= \d|$)")
"""A spreadsheet makes `March 2027` the first of that month."""
_DAYS = {"WEEKDAY", "DATE", "DAY_MONTH", "NTH_DAY", "ORDINAL"}
_DAYS_OR_NAMES = {*_DAYS, "MONTH", "NAME"}
_TIMES = {*_DAYS_OR_NAMES, "CLOCK", "PART", "NUMBER"}


def is_heading(cells: Sequence[Cell], slots: SlotNames) -> bool:
    """Whether most of a row's cells are parts of times, as `March 2027` and `9:00` are."""
    texts = [folded(shown(cell)) for cell in cells[:200] if cell is not None]
    kinds = [slots.kinds_in(text) for text in texts if text not in PLAIN_MARKS]
    return 2 * sum(bool(own & _TIMES) and "UNKNOWN" not in own for own in kinds) > len(texts)


def header_rows(draft: Draft, slots: SlotNames) -> range:
    """The header, with the rows of times above and below it in which the columns that we know are empty."""
    rows, ours = draft.sheet.rows, [n for n, column in draft.decided.items() if column.field]

    def is_free(index: int) -> bool:
        return not any(shown(cell) for n in ours for cell in rows[index][1][n : n + 1])

    def heads_the_next(index: int) -> bool:
        """Over bare hours, even a row that we cannot read must be their days."""
        number, cells = rows[index]
        is_merged = any(merge.columns.start for merge in draft.sheet.merges.get(number, ()))
        below = set().union(*(slots.kinds_in(shown(cell)) for cell in rows[index + 1][1][:50]))
        is_over_hours = cells[0] is None and "CLOCK" in below and not below & _DAYS_OR_NAMES
        return is_merged or is_over_hours or is_heading(cells, slots)

    start, stop = draft.header.start, draft.header.stop
    while start and is_free(start - 1) and heads_the_next(start - 1):
        start -= 1
    while stop < min(len(rows), ROWS_SEARCHED) and is_free(stop) and is_heading(rows[stop][1], slots):
        stop += 1
    return range(start, stop)


def headings_of(draft: Draft) -> dict[int, list[str]]:
    """Of each undecided column, from the top. An empty cell over a filled one repeats the one to its left."""
    sheet, found = draft.sheet, dict[int, list[str]]()
    for number, cells in reversed(sheet.rows[draft.header.start : draft.header.stop]):
        own = {n: shown(cell) for n, cell in enumerate(cells) if cell is not None}
        own |= {n: shown(merge.cell) for merge in sheet.merges.get(number, ()) for n in merge.columns}
        latest = ""
        for n in sorted({*own, *found} - draft.decided.keys()):
            latest = own.get(n) or latest
            if latest and latest not in found.setdefault(n, []):
                found[n].insert(0, latest)
    return dict(sorted(found.items()))


def time_in(texts: list[str], slots: SlotNames, *, is_poll: bool) -> tuple[str, str | None] | None:
    """The time in `Monday` over `9:00`, or in `Can you come? [Monday]`, and the sense of its question."""
    whole = _MONTH_OVER_A_DAY.sub(lambda found: f"{found[2]} {found[1]}-{found[3]:0>2}", " ".join(texts))
    if slots.is_understood(whole) and not re.match(r"(not|except)\b", folded(whole)):
        return (whole, None) if slots.names_slots(whole) or not whole.isdecimal() else None
    text = re.sub(r"[\[\]]", " ", folded(whole[:300])).rstrip(" ?*")
    words = slots.timeline.words(text)
    cut = max((n + 1 for n, word in enumerate(words) if word.kind in ("UNKNOWN", "EXCEPT")), default=0)
    cut += sum(word.kind in ("TO", "COMMA", "AND") for word in words[cut : cut + 1])
    if cut >= len(words):
        return None
    asked, days = text[: words[cut].start], [word.text for word in words[:cut] if word.kind in _DAYS]
    when, sense = " ".join([*days, text[words[cut].start :]]), sense_of(asked)
    # What is passed over must be no denial, and no day that we cannot read.
    has_day = bool(days) or any(word.kind in _DAYS_OR_NAMES for word in words[cut:])
    is_title = "[" in whole or ((is_poll or len(texts) > 1) and has_day)
    is_title &= not re.search(r"\d|\b(not|no|except)\b", asked)
    return (when, sense) if (sense or is_title) and slots.is_understood(when) else None
