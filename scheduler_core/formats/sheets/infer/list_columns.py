"""The columns of the sheets of slots and of lecturers."""

import re

from scheduler_core.formats.sheets.cells import folded
from scheduler_core.formats.sheets.columns import NAME
from scheduler_core.formats.sheets.infer.draft import Draft
from scheduler_core.formats.sheets.mapping import UNUSED
from scheduler_core.formats.sheets.name_lists import roughly_named
from scheduler_core.formats.sheets.values import looks_like_date, shown


def decide_slots(draft: Draft) -> None:
    """`Day` may hold dates or names, and `Time` a start or both ends."""
    has_dates = draft.has("date") or draft.named("date")
    for position in draft.named("day", "weekday", "days")[: not has_dates]:
        if (cells := draft.cells(position)) and not any(map(looks_like_date, cells)):
            draft.take(position, "weekday")
    draft.fill_by_header(field for field in draft.columns if field not in ("room", "capacity"))
    starts = [shown(cell) for cell in draft.cells(draft.at("start"))]
    if not draft.shape.is_own or (len(set(starts)) < len(starts) and not draft.has("date")):
        draft.fill_by_header(["room"])
    draft.fill_by_header(["capacity"] if draft.has("room") else [])
    if has_dates or not draft.has("id"):
        draft.fill("start", draft.matching("times?|hours|time_?slot"))


def decide_lecturers(draft: Draft, named: set[str], *, by_ids: bool) -> None:
    """A platform lists its speakers by a code and a name. The name is what a timetable shows.

    `named` are the people whom the lectures name, and `by_ids` says that they have a column of codes.
    """
    codes = draft.named("id", "lecturer_id") + draft.matching("speaker_(id|code)|code|guid")
    names = draft.matching(f"(speaker_)?{NAME}") + draft.candidates("first_name")
    if codes and names and not draft.has("id"):
        used = named.intersection(roughly_named(draft.cells(codes[0])))
        if by_ids or (
            not used and (named & set(roughly_named(draft.cells(names[0]))) or not draft.shape.is_own)
        ):
            draft.take(codes[0], "code")
        elif used and "code" in draft.words[codes[0]]:
            draft.guess(codes[0], "code", "the lectures name people by {}", UNUSED)
        elif not draft.shape.is_own and all(re.search(r"\d", code) for code in used):
            draft.guess(codes[0], "code", "people go by their names, and not by their ids", "id")
    draft.fill_by_header(["id"])
    is_split = not draft.has("id") or (draft.words[draft.at("id") or 0] == "name" and not draft.shape.is_own)
    draft.fill_by_header(key for key in draft.columns if key != "code" and (is_split or "_name" not in key))


def people_in(draft: Draft) -> set[str]:
    """The names in a sheet's columns of people, folded, and parted wherever they might be."""
    fields = ("lecturers", "co_lecturers", "speaker_ids") if "lecturers" in draft.columns else ("id", "code")
    positions = [n for n, column in draft.decided.items() if column.field in fields]
    names = set(roughly_named(cell for n in positions for cell in draft.cells(n)))
    if draft.has("first_name") or draft.has("last_name"):
        parts = [n for field in ("first_name", fields[0], "last_name") if (n := draft.at(field)) is not None]
        names.update(
            folded(" ".join(shown(c) for n in parts for c in row[n : n + 1])) for _, row in draft.body
        )
    return names
