"""Which rows below a header are no data: ruled lines, totals, banners, and the header once more."""

import re
from collections.abc import Iterator

from scheduler_core.errors import Mistake
from scheduler_core.formats.notes import warn
from scheduler_core.formats.sheets.cells import Cell, trimmed
from scheduler_core.formats.sheets.infer.draft import Draft
from scheduler_core.formats.sheets.quoting import FENCE, TOTAL
from scheduler_core.formats.sheets.rows.tables import MAX_MISTAKES, rows_named

_FIGURE = re.compile(r"[-+\d.,' \xa0]+|=.*")


def pass_over_rows(draft: Draft) -> None:
    """Each of them would else be a room, a person or a lecture."""
    sheet, used = draft.sheet, {n for n, column in draft.decided.items() if column.field}
    header = sheet.rows[draft.header.start][1] if draft.header else []
    passed, banners = draft.passed_rows, []

    def texts(cells: list[Cell]) -> Iterator[str]:
        """Those outside the columns of notes; any cell that is no text stands as a figure."""
        for n, cell in enumerate(cells):
            if cell is not None and (n >= len(header) or n in used):
                yield trimmed(cell) if isinstance(cell, str) else "0"

    def refuse(cause: str, *place: int) -> None:
        if len(draft.mistakes) < MAX_MISTAKES:
            draft.mistakes.append(Mistake(cause, place=sheet.place(*place)))

    passed.update(
        number
        for number, cells in draft.body
        if all(map(FENCE.fullmatch, texts(cells))) and any(texts(cells))
    )
    rows = [row for row in draft.body if row[0] not in passed and any(texts(row[1]))]
    for number, cells in rows:
        label, *others = texts(cells)
        if TOTAL.fullmatch(label) and all(map(_FIGURE.fullmatch, others)):
            passed.add(number)
            if number == rows[-1][0]:
                warn("total", "taken as a total and not used", place=sheet.place(number))
            else:
                refuse(f'looks like a total; delete the row, or write "{label}" in quotation marks', number)
        elif len(used) > 1 and cells == header:
            passed.add(number)
        elif len(used) > 1 and any(used.issubset(m.columns) for m in sheet.merges.get(number, ())):
            banners.append(number)
        elif sheet.delimiter and len(draft.header) == 1 and any(c is not None for c in cells[len(header) :]):
            advice = f"put a cell that holds '{sheet.delimiter}' in quotation marks"
            refuse(f"has more cells than the header; {advice}", number, len(header))
    if banners:
        said = f"merged across the columns, so taken as a heading and not used: {rows_named(banners)}"
        draft.assume("banner", f"{said}; unmerge a row to have it read")
    passed.update(banners)
