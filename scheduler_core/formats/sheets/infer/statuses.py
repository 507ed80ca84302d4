"""Which rows of a call for papers are to be planned, by each value in its column of decisions."""

import re
from collections import defaultdict

from msgspec.structs import replace

from scheduler_core.formats.notes import assume, warn
from scheduler_core.formats.sheets.cells import folded
from scheduler_core.formats.sheets.columns import EMPTY, LEFT_OUT, PLANNED, STATUSES
from scheduler_core.formats.sheets.infer.draft import Draft
from scheduler_core.formats.sheets.mapping import Basis, ValueMap, flag
from scheduler_core.formats.sheets.quoting import without_addresses
from scheduler_core.formats.sheets.rows.tables import rows_named
from scheduler_core.formats.sheets.values import NO, YES, shown
from scheduler_core.wording import listed, quoted

_ACCEPTED = r"accept(?:ed)?|confirmed|approved|selected|scheduled|invited|angenommen|accept[ée]e?|aceptad[oa]"
_REFUSED = (
    r"reject(?:ed)?|declined?|withdrawn?|withdrew|cancell?ed|deleted|duplicate|spam|dropped|refused|merged"
    r"|unsuccessful|abgelehnt|zurückgezogen|refus[ée]e?|rechazad[oa]"
)
_WAITING = r"wait[- ]?list\w*|waiting list|back-?up|reserve|alternate"
_HEDGE = r"not|no|never|un|maybe|probably|possibly|conditional\w*|if|queue|pending|yet"
_UNTICKED: tuple[str, Basis] = LEFT_OUT, "assumed"
_MAX_LISTED = 12


def _has(words: str, text: str) -> bool:
    return bool(re.search(rf"\b(?:{words})\b", text))


def _meaning(status: str) -> tuple[str, Basis]:
    text = status.replace("_", " ")
    is_accepted = _has(_ACCEPTED, text)
    if text in NO[:4] or (re.match(r"not (accepted|selected|approved)\b", text) and not _has("yet", text)):
        return LEFT_OUT, "certain"
    if _has(_REFUSED, text) and not re.match(r"(not|never|un)\b", text):
        is_plain = not is_accepted and re.match(rf"(desk |speaker )?({_REFUSED})\b(?! queue)", text)
        return LEFT_OUT, "certain" if is_plain else "assumed"
    if _has(_WAITING, text):
        return LEFT_OUT, "assumed"
    return PLANNED, "certain" if text in YES or (is_accepted and not _has(_HEDGE, text)) else "assumed"


def decide_statuses(draft: Draft) -> None:
    """In a workbook typed for format version 1, no row is left out until the user says what the column is."""
    if (position := draft.at("status")) is None or not draft.is_filled("status"):
        return
    rows, spellings = defaultdict[str, list[int]](list), dict[str, str]()
    for number, cells in draft.body:
        if number not in draft.passed_rows:
            text = shown(cells[position]) if position < len(cells) else ""
            rows[spellings.setdefault(folded(text), text)].append(number)
    is_ticked = all(folded(text) in (*YES, "") for text in rows)  # then an empty cell is a no
    values = []
    for text, numbers in rows.items():
        meaning, basis = _UNTICKED if is_ticked and not text else _meaning(folded(text))
        if given := draft.meanings.of(text or EMPTY, draft.sheet.name, STATUSES):
            meaning, basis = given, "given"
        key = f"{draft.sheet.name}!{text}" if folded(text) in draft.shape.shared else text or EMPTY
        values.append(ValueMap(text=text, meaning=meaning, basis=basis, key=key, cells=len(numbers)))
    header, gone = (
        quoted(draft.text(position)),
        [v for v in values if v.meaning == LEFT_OUT and v.basis != "given"],
    )
    if not (draft.shape.is_own and draft.shape.oldest == 1) or draft.decided[position].basis == "given":
        _state(draft, header, values, rows)
    elif gone:
        said = f"planned in spite of what {header} says: {rows_named(n for v in gone for n in rows[v.text])}"
        draft.assume("status", f"{said}; {draft.flag(position, 'status')} leaves them out")
        values = [replace(v, meaning=PLANNED, basis="assumed") if v in gone else v for v in values]
    draft.details["statuses"] = tuple(values)


def _state(draft: Draft, header: str, values: list[ValueMap], rows: dict[str, list[int]]) -> None:
    planned = listed(
        [quoted(v.text) for v in values if (v.meaning, v.basis) == (PLANNED, "certain")], _MAX_LISTED
    )
    for meaning, basis, said in (
        (LEFT_OUT, "certain", f"left out, as {header} says"),
        (LEFT_OUT, "assumed", f"left out, though {header} does not clearly say so"),
        (PLANNED, "assumed", f"planned, though {header} does not clearly say so"),
    ):
        if own := [value for value in values if (value.meaning, value.basis) == (meaning, basis)]:
            cases = [f"{quoted(v.text) if v.text else 'empty'} ({rows_named(rows[v.text])})" for v in own]
            advice = flag(own[0].key, PLANNED if meaning == LEFT_OUT else LEFT_OUT)
            rest = f"; planned: {planned}" if planned and basis == "certain" else ""
            message = without_addresses(f"{said}: {listed(cases, _MAX_LISTED)}{rest}; {advice} changes one")
            is_certain = basis == "certain" and draft.shape.oldest > 1
            (warn if is_certain else assume)("status", message, place=draft.sheet.label)
