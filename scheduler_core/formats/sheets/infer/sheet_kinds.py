"""Which of a file's sheets is which: by its name, or else by its header."""

import difflib
from collections.abc import Sequence

from scheduler_core.errors import Mistake
from scheduler_core.formats.notes import assume, warn
from scheduler_core.formats.sheets.cells import Sheet, heading
from scheduler_core.formats.sheets.columns import AVAILABILITY, COLUMNS, NAME, TOPIC, columns_of, likely_kind
from scheduler_core.formats.sheets.infer.draft import Draft, draft_of
from scheduler_core.formats.sheets.infer.meanings import Meanings
from scheduler_core.formats.sheets.mapping import flag
from scheduler_core.model.entities import ENTITIES
from scheduler_core.wording import listed

REQUIRED = ("lectures", "slots", "rooms")
_MAY_BE_NOTES = {"rules": "'rule' and 'each'", "breaks": "'title' and 'start'"}
"""Sheets whose names meant nothing in format version 1, and columns by which they are known."""


def choose(
    sheets: Sequence[Sheet], meanings: Meanings, what: str, mistakes: list[Mistake]
) -> dict[str, Sheet]:
    """The sheet for each of COLUMNS that there is. `what` is the word for one of them: sheet or file."""
    chosen: dict[str, Sheet] = {}
    for sheet in sheets:
        if (kind := meanings.kind_of(sheet.name) or "") not in COLUMNS:
            continue
        if kind in _MAY_BE_NOTES and sheet.rows and len(_fields(_headed(kind, sheet, meanings))) < 2:
            assume(
                "sheet",
                f"has no header such as {_MAY_BE_NOTES[kind]}, so it is taken as notes",
                place=sheet.label,
            )
        elif chosen.setdefault(kind, sheet) is not sheet:
            advice = f"{flag(sheet.name, 'notes')} leaves it out"
            cause = f"holds the {kind}, and so does {chosen[kind].label}; {advice}"
            mistakes.append(Mistake(cause, place=sheet.label))
    others = {heading(sheet.name): sheet for sheet in sheets if not meanings.kind_of(sheet.name)}
    lacking = {}
    for kind in dict.fromkeys([*REQUIRED, *COLUMNS]):
        if kind in chosen:
            if kind not in ENTITIES and not chosen[kind].rows:
                warn("empty-sheet", "is empty", place=chosen[kind].label)
        elif near := difflib.get_close_matches(kind, others, 1, 0.8):
            sheet = others[near[0]]
            question = f"did you mean {kind.title()!r}? {flag(sheet.name, kind)} says so"
            if kind in _MAY_BE_NOTES:  # a sheet Roles is no mistake
                assume("sheet", f"is not used; {question}", place=sheet.label)
            else:
                mistakes.append(Mistake(f"unknown {what}; {question}", place=sheet.label))
                chosen[kind] = others.pop(near[0])  # so that what refers to it is no second mistake
        elif kind in REQUIRED and not (
            kind == "rooms" and _lists_rooms(chosen.get("slots"), others, meanings)
        ):
            if len(fitting := _fitting(kind, list(others.values()), meanings)) == 1:
                chosen[kind] = others.pop(heading(fitting[0].name))
            else:
                lacking[kind] = fitting
    for kind, fitting in lacking.items():
        # A sheet Speakers may have their talks, and a sheet Availability the rooms' hours.
        misnamed = [one for one in sheets if meanings.kind_of(one.name) in ("lecturers", AVAILABILITY)]
        fitting = fitting or _fitting(kind, misnamed, meanings)
        cause, names = (
            f"there is no {what} {kind.title()!r}; ",
            [one.name for one in fitting or others.values()],
        )
        which = listed(list(map(repr, names)), joiner="or")
        advice = "`seminarq template` shows what is needed"
        if names:
            advice = f"if {which} holds the {kind}, say so as in {flag(names[0], kind)}"
        mistakes.append(Mistake(cause + advice))
    return chosen


def _headed(kind: str, sheet: Sheet, meanings: Meanings) -> Draft:
    return draft_of(sheet, columns_of(kind), meanings).fill_by_header()


def _fields(draft: Draft) -> set[str]:
    return {column.field for column in draft.decided.values() if column.field}


def _lists_rooms(slots: Sheet | None, others: dict[str, Sheet], meanings: Meanings) -> bool:
    """Slots that are listed by room need no sheet of rooms."""
    has_rooms = slots and _headed("slots", slots, meanings).is_filled("room")
    return bool(has_rooms) and not _fitting("rooms", list(others.values()), meanings)


def _fitting(kind: str, sheets: list[Sheet], meanings: Meanings) -> list[Sheet]:
    """Of several, those whose names speak for them."""
    fitting = [sheet for sheet in sheets if _fits(kind, _headed(kind, sheet, meanings))]
    fitting = [sheet for sheet in fitting if likely_kind(sheet.name) == kind] or fitting
    return [sheet for sheet in fitting if "accepted" in heading(sheet.name).split("_")[:1]] or fitting


def _fits(kind: str, draft: Draft) -> bool:
    fields, words = _fields(draft), set(draft.words)
    if {"lecture", "lecturer", "room", "slot"} <= words:
        return False  # a timetable
    if likely_kind(draft.sheet.name) == kind and fields - {"available", "slots", "address"}:
        return True
    if kind == "lectures":
        has_people = (
            fields & {"lecturers", "first_name", "speaker_ids"} or "name" in words or draft.matching(NAME)
        )
        has_titles = "title" in fields or words & {"talk", "lecture"} or draft.matching(TOPIC)
        is_named = "name" in words and "lecturers" in fields
        is_given = any(
            column.field == "title" and column.basis == "given" for column in draft.decided.values()
        )
        return bool((has_people or "status" in fields) and has_titles) or is_named or is_given
    if kind == "slots":
        return ("start" in fields and bool(fields & {"end", "date"})) or {"date", "time"} <= words
    return {"id", "capacity"} <= fields or (len(draft.others()) < 2 and "room" in words)
