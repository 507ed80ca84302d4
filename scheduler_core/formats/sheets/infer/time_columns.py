"""Columns of days and hours: on which side they are, and whether they are one end of a range."""

import re

from scheduler_core.formats.sheets.columns import SENSES
from scheduler_core.formats.sheets.infer.draft import Draft
from scheduler_core.formats.sheets.infer.questions import (
    UNCLEAR,
    edge_of,
    has_contrary_aside,
    is_journey,
    sense_of,
)
from scheduler_core.formats.sheets.times.slot_names import SlotNames
from scheduler_core.formats.sheets.values import shown
from scheduler_core.wording import quoted

_ZONE = re.compile(
    r"\b(UTC|GMT|[ECMP][SD]?T|[CEW]ES?T|(Africa|America|Asia|Australia|Europe|US)/\w+"
    r"|Eastern|Pacific|Central|[Tt]ime ?zone)\b"
)


def take_times(draft: Draft, position: int, slots: SlotNames) -> None:
    """Decide a column that holds times, by what its header asks."""
    text = draft.texts[position]
    sense, edge = sense_of(text), edge_of(text)
    if draft.words[position] in ("from", "to", "until"):  # like the other end, or the sheet
        is_away = any(map(draft.has, ("unavailable_from", "unavailable_until")))
        sense = SENSES[is_away or sense_of(draft.sheet.name) == "unavailable"]
    is_travel = bool(edge and not sense and not draft.shape.is_own and is_journey(text))
    sense = "available" if is_travel else sense
    meaning = f"{sense}_{edge}" if edge else str(sense)
    cells = draft.cells(position, 50)
    narrows = meaning == "available" and not any(slots.has_day(shown(cell)) for cell in cells)
    if sense in (None, UNCLEAR) or (draft.has(draft.field_of(meaning)) and not narrows):
        ends = [f"available_{edge}"] if edge and not sense else []
        draft.ask(position, f"the column {quoted(text)} holds times", [*SENSES, *ends])
    elif edge:
        draft.take(position, meaning)
    else:
        verb = "cannot" if sense == "unavailable" else "can"
        draft.guess(position, meaning, f"{{}} is read as when they {verb} come", SENSES[sense == "available"])


def state_what_headers_add(draft: Draft) -> None:
    """A header may be known by its first words, and say more after them or in the lines above."""
    timed = [
        c for c in draft.decided.values() if "available" in c.field or c.field in ("slots", "marks", "person")
    ]
    for column in timed:
        if (
            column.field in ("available", "slots")
            and column.basis == "certain"
            and has_contrary_aside(column.text)
        ):
            draft.guess(column.position, column.meaning, "{} is read as when they can come", "unavailable")
    texts = [
        column.text for column in timed if column.field in (*SENSES, "slots") and column.basis != "given"
    ]
    if zone := next(
        filter(None, map(_ZONE.search, [*texts, *(draft.titles if draft.details.get("times") else ())])), None
    ):
        said = f"{quoted(zone.string)} seems to name a time zone, but the hours are taken as the event's own"
        draft.assume("zone", f"{said}; a column 'timezone', or a zone at the end of each time, changes that")
