"""Sheets that only say who is free when: by their names, or because they have our people and their times."""

from scheduler_core.errors import Mistake
from scheduler_core.formats.notes import gathered, tell
from scheduler_core.formats.sheets.cells import Cell, Sheet, folded
from scheduler_core.formats.sheets.columns import AVAILABILITY, MARKS, PERSON, SENSES, columns_of, likely_kind
from scheduler_core.formats.sheets.infer.draft import ROWS_SEARCHED, Draft, draft_of
from scheduler_core.formats.sheets.infer.earlier import state_newer
from scheduler_core.formats.sheets.infer.grids import Grid
from scheduler_core.formats.sheets.infer.headings import is_heading
from scheduler_core.formats.sheets.infer.list_columns import people_in
from scheduler_core.formats.sheets.infer.marks import PLAIN_MARKS
from scheduler_core.formats.sheets.infer.meanings import Meanings
from scheduler_core.formats.sheets.infer.other_columns import Known, decide_by_cells, judge_the_rest
from scheduler_core.formats.sheets.infer.questions import edge_of, sense_of
from scheduler_core.formats.sheets.infer.rows import pass_over_rows
from scheduler_core.formats.sheets.mapping import UNUSED, Shape, SheetMap, flag
from scheduler_core.formats.sheets.values import is_serial, shown
from scheduler_core.wording import quoted

_TELLING = {"CLOCK", "WEEKDAY", "DATE"}
_FIRST_COLUMNS = 8
_EDGES = {"from": ("from", "start", "start_time"), "until": ("until", "to", "end", "end_time")}


def poll_in(
    sheet: Sheet, meanings: Meanings, shape: Shape, known: Known, mistakes: list[Mistake]
) -> SheetMap | None:
    """None for a sheet that is no such one."""
    kind = meanings.kind_of(sheet.name)
    if not sheet.rows or kind not in (None, AVAILABILITY):
        return None
    with gathered() as notes:
        draft = _draft(sheet, meanings, known)
        draft.shape = shape._replace(is_own=False, oldest=max(shape.oldest, 2))
        _decide(draft, known, is_named=bool(kind))
    columns = draft.decided.values()
    has_times = any(
        column.field in (MARKS, PERSON, "answer") or "available" in column.field for column in columns
    )
    people = people_in(draft) | {folded(column.text) for column in columns if column.field == PERSON}
    is_likely = likely_kind(sheet.name) == AVAILABILITY
    is_like = has_times or sum(bool(known.slots.kinds_in(text) & _TELLING) for text in draft.texts) > 1
    if not kind and not is_likely and not (is_like and people.intersection(known.people)):
        return None
    if not has_times and not (kind and draft.mistakes):
        tell(note for note in notes if note.kind == "assumption")
        cause = "has no grid of marks and no column 'available' or 'unavailable'"
        draft.assume(
            "sheet", f"{cause}, so it is taken as notes; {flag('MARK', 'available')} explains a mark"
        )
        return None
    if not kind and not is_likely and shape.is_own:
        advice = flag(draft.sheet_key, AVAILABILITY)
        draft.assume("sheet", f"is not used, though it may say who is free when; {advice} has it read")
        return None
    if not kind or (shape.oldest == 1 and not meanings.of(sheet.name)):
        draft.assume("sheet", f"is read as who is free when; {flag(draft.sheet_key, UNUSED)} leaves it out")
    tell(notes)
    mistakes += draft.mistakes
    return draft.frozen(AVAILABILITY, is_guess=not kind)


def _draft(sheet: Sheet, meanings: Meanings, known: Known) -> Draft:
    """Its corner may be empty. The header is then the first row with times or people."""
    draft = draft_of(sheet, columns_of(AVAILABILITY), meanings)
    if draft.has("id") or draft.candidates("id") or draft.candidates("first_name"):
        return draft

    def is_header(cells: list[Cell]) -> bool:
        texts = [folded(shown(cell)) for cell in cells[:50]]
        has_names = any(text in known.people or text in known.rooms for text in texts)
        has_times = any(known.slots.kinds_in(text) & _TELLING or is_serial(text) for text in texts)
        return has_names or has_times or is_heading(cells, known.slots)

    index = next((n for n, (_, cells) in enumerate(sheet.rows[:ROWS_SEARCHED]) if is_header(cells[1:])), 0)
    return Draft(sheet, columns_of(AVAILABILITY), meanings, index)


def _column_of_names(draft: Draft, known: Known) -> int:
    """The one with most of our people; else the first that is filled."""
    columns = {n: cells for n in range(_FIRST_COLUMNS) if (cells := draft.cells(n, 200))}
    return max(
        columns, key=lambda n: sum(folded(shown(cell)) in known.people for cell in columns[n]), default=0
    )


def _is_away(draft: Draft) -> bool:
    """By the sheet's name; or else by a title, the corner or a legend, as in `x = not available`."""
    name = draft.meanings.of(draft.sheet.name) or draft.sheet.name
    if sense_of(name) == "unavailable" or folded(name) == "leave":
        return True
    legends = [shown(row[0]) for _, row in draft.body[-5:] if "=" in shown(row[0])]
    title = next(
        (text for text in (*draft.titles, *draft.texts[:1], *legends) if sense_of(text) == "unavailable"),
        None,
    )
    if title:
        said = f"a mark is read as absence, since the sheet says {quoted(title)}"
        draft.assume("marks", f"{said}; delete that text if it is not so")
    return bool(title)


def _decide(draft: Draft, known: Known, *, is_named: bool) -> None:
    is_away = _is_away(draft)
    grid = Grid(draft, known, is_poll=True, is_away=is_away)
    grid.people_across(has_times=False)
    if not draft.has(PERSON):
        draft.fill_by_header(["id", "date"])
        draft.fill_by_header([] if draft.has("id") else ["first_name", "last_name"])
        draft.fill("id", [] if draft.has("first_name") else [_column_of_names(draft, known)])
        if is_named or is_away:
            is_absence = is_away or any(
                edge_of(text) and sense_of(text) == "unavailable" for text in draft.texts
            )
            for edge, words in _EDGES.items():
                draft.fill(f"{SENSES[is_absence]}_{edge}", draft.named(*words))
        if draft.has("date"):  # a row for each day may say yes or no to it
            draft.fill("answer", draft.others(), lambda n: _holds_answers(draft, n))
        draft.fill_by_header(key for key in draft.columns if "_name" not in key)
        grid.times_across()
    decide_by_cells(draft, known)
    pass_over_rows(draft)
    judge_the_rest(draft)
    state_newer(AVAILABILITY, draft)


def _holds_answers(draft: Draft, position: int) -> bool:
    kinds = {PLAIN_MARKS.get(folded(shown(cell))) for cell in draft.cells(position)}
    is_about_time = sense_of(draft.texts[position]) == "available" or kinds <= {*SENSES}
    return bool(kinds) and kinds <= {"yes", "no", *SENSES} and is_about_time
