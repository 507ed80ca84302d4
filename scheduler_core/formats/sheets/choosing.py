"""Which of a file's sheets is which: by its name, or else by its header."""

import difflib
from collections.abc import Sequence

from scheduler_core.errors import InputError, Mistake
from scheduler_core.formats.notes import warn
from scheduler_core.formats.sheets.cells import Sheet, heading
from scheduler_core.formats.sheets.columns import COLUMNS, NAME, TOPIC, columns_of, likely_kind
from scheduler_core.formats.sheets.headers import find_header
from scheduler_core.formats.sheets.meanings import Meanings, flag
from scheduler_core.model.entities import ENTITIES
from scheduler_core.wording import listed

REQUIRED = ("lectures", "slots", "rooms")
_MAY_BE_NOTES = {"rules": "'rule' and 'each'", "breaks": "'title' and 'start'"}
"""Sheets whose names meant nothing in format version 1, and columns by which they are known."""


def choose(
    sheets: Sequence[Sheet], meanings: Meanings, what: str, mistakes: list[Mistake]
) -> dict[str, Sheet]:
    """The sheet for each of COLUMNS that there is. Raises InputError if one that is needed is missing."""
    chosen: dict[str, Sheet] = {}
    for sheet in sheets:
        if (kind := meanings.kind_of(sheet.name) or "") not in COLUMNS:
            continue
        if (
            kind in _MAY_BE_NOTES
            and sheet.rows
            and len(find_header(sheet, COLUMNS[kind], meanings)[1].columns) < 2
        ):
            warn(
                "sheet",
                f"{sheet.label}: has no header such as {_MAY_BE_NOTES[kind]}, so it is taken as notes",
            )
        elif chosen.setdefault(kind, sheet) is not sheet:
            mistakes.append(Mistake(f"holds the {kind}, and so does {chosen[kind].label}", place=sheet.label))
    others = {heading(sheet.name): sheet for sheet in sheets if not meanings.kind_of(sheet.name)}
    lacking, is_whole = [], True
    for kind in dict.fromkeys([*REQUIRED, *COLUMNS]):
        if kind in chosen:
            if kind not in ENTITIES and not chosen[kind].rows:
                warn("sheet", f"{chosen[kind].label}: is empty")
        elif near := difflib.get_close_matches(kind, others, 1, 0.8):
            sheet, question = others[near[0]], f"did you mean {kind.title()!r}?"
            if kind in _MAY_BE_NOTES:  # a sheet Roles is no mistake
                warn("sheet", f"{sheet.label}: is not used; {question}")
            else:
                cause = f"unknown {what}; {question} {flag(sheet.name, kind)} says so"
                mistakes.append(Mistake(cause, place=others.pop(near[0]).label))
                is_whole &= kind not in ENTITIES
        elif kind in REQUIRED:
            if len(fitting := _fitting(kind, list(others.values()), meanings)) == 1:
                chosen[kind] = others.pop(heading(fitting[0].name))
            else:
                lacking.append((kind, fitting))
    for kind, fitting in lacking:
        if kind == "lectures" and "lecturers" in chosen and not fitting:
            fitting = _fitting(kind, [chosen["lecturers"]], meanings)  # a sheet Speakers, with their talks
        mistakes.append(Mistake(_lack(kind, what, fitting, list(others.values()))))
    if lacking or not is_whole:
        raise InputError(mistakes)
    return chosen


def _fitting(kind: str, sheets: list[Sheet], meanings: Meanings) -> list[Sheet]:
    """Of several, those whose names speak for them."""
    fitting = [sheet for sheet in sheets if _fits(kind, sheet, meanings)]
    fitting = [sheet for sheet in fitting if likely_kind(sheet.name) == kind] or fitting
    return [sheet for sheet in fitting if "accepted" in heading(sheet.name).split("_")[:1]] or fitting


def _fits(kind: str, sheet: Sheet, meanings: Meanings) -> bool:
    header = find_header(sheet, columns_of(kind), meanings)[1]
    words = {header.words[position] for position in header.columns.values()}
    if {"lecture", "lecturer", "room", "slot"} <= set(header.words):
        return False  # a timetable
    if likely_kind(sheet.name) == kind and header.columns:
        return True
    if kind == "lectures":
        has_people = (
            header.columns.keys() & {"lecturers", "first_name"} or "name" in words or header.matching(NAME)
        )
        has_titles = "title" in header.columns or words & {"talk", "lecture"} or header.matching(TOPIC)
        return bool(has_people and has_titles) or header.columns.get("title") in header.given
    if kind == "slots":
        return ("start" in header.columns and bool(header.columns.keys() & {"end", "date"})) or {
            "date",
            "time",
        } <= set(header.words)
    return {"id", "capacity"} <= header.columns.keys() or (len(header.others()) < 2 and "room" in words)


def _lack(kind: str, what: str, fitting: list[Sheet], others: list[Sheet]) -> str:
    cause = f"there is no {what} {kind.title()!r}; "
    if not (names := [sheet.name for sheet in fitting or others]):
        return f"{cause}`seminarq template` shows what is needed"
    which = listed(list(map(repr, names)), joiner="or")
    return f"{cause}if {which} holds the {kind}, say so as in {flag(names[0], kind)}"
