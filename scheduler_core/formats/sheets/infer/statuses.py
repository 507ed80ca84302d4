"""Which rows of a call for papers are to be planned, by each value in its column of decisions."""

import re
from collections import defaultdict

from msgspec.structs import replace

from scheduler_core.formats.notes import assume, warn
from scheduler_core.formats.sheets.cells import Cell, folded, heading
from scheduler_core.formats.sheets.columns import EMPTY, LEFT_OUT, PLANNED, STATUSES
from scheduler_core.formats.sheets.infer.draft import Draft
from scheduler_core.formats.sheets.mapping import UNUSED, Basis, ValueMap, flag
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
_DENIAL = r"not|non|no|never|cannot|\w+n't|elsewhere|but"
_AS_WHAT = r"( as| for)?( an?)?[ :(-]*(talk|oral|poster|paper|workshop|keynote|lightning talk)\)?"
_MAX_LISTED = 12


def _has(words: str, text: str) -> bool:
    return bool(re.search(rf"\b(?:{words})\b", text))


def _meaning(status: str) -> tuple[str, Basis]:
    text = status.replace("_", " ")
    if text in NO[:4] or re.fullmatch(rf"(not|non)[ -]({_ACCEPTED})( *[-:(].*)?", text):
        return LEFT_OUT, "certain"
    if re.match(rf"(desk |speaker )?({_REFUSED})\b(?! queue)", text) and not _has(_ACCEPTED, text):
        return LEFT_OUT, "certain"
    if text in YES or re.fullmatch(rf"({_ACCEPTED})({_AS_WHAT})?", text):
        return PLANNED, "certain"
    is_refused = _has(_REFUSED, text) and not re.match(r"(not|never|un)\b", text)
    is_denied = _has(_ACCEPTED, text) and _has(_DENIAL, text) and not _has("yet", text)
    return LEFT_OUT if is_refused or is_denied or _has(_WAITING, text) else PLANNED, "assumed"


def is_decision(cell: Cell) -> bool:
    """Whether a cell plainly says that a talk is in or out, in more than yes or no."""
    text = folded(shown(cell))
    return text not in (*YES, *NO) and _meaning(text)[1] == "certain"


def is_verdict(header: str) -> bool:
    """Whether yes or no under this header says so."""
    return bool(re.fullmatch(rf"(is_)?({_ACCEPTED}|{_REFUSED}|active|included?)", header))


def take_decisions(draft: Draft, position: int) -> None:
    """Decide a column of such cells that has none of the usual headers."""
    cells = (folded(shown(cell)) for cell in draft.cells(position))
    if not any(_verdict(draft, position, text)[0] == LEFT_OUT for text in cells) and not is_verdict(
        draft.words[position]
    ):
        return
    if draft.has("status"):
        draft.guess(position, UNUSED, "{} is not used, as another column has the decisions", "status")
    else:
        draft.guess(position, "status", "{} is read as which talks are to be held", UNUSED)


def _verdict(draft: Draft, position: int, text: str) -> tuple[str, Basis]:
    """Under `Withdrawn`, a yes leaves a talk out."""
    if text in (*YES, *NO, "") and re.fullmatch(rf"(is_)?({_REFUSED})", heading(draft.text(position))):
        return LEFT_OUT if text in YES else PLANNED, "certain"
    if not text and all(folded(shown(cell)) in YES for cell in draft.cells(position)):
        return LEFT_OUT, "assumed"  # only those to be held are ticked
    return _meaning(text)


def decide_statuses(draft: Draft) -> None:
    """In a workbook typed for format version 1, no row is left out until the user says what the column is."""
    if (position := draft.at("status")) is None or not draft.is_filled("status"):
        return
    rows, spellings = defaultdict[str, list[int]](list), dict[str, str]()
    for number, cells in draft.body:
        if number not in draft.passed_rows:
            text = shown(cells[position]) if position < len(cells) else ""
            rows[spellings.setdefault(folded(text), text)].append(number)
    values = []
    for text, numbers in rows.items():
        meaning, basis = _verdict(draft, position, folded(text))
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
            other, effect = (PLANNED, "plans") if meaning == LEFT_OUT else (LEFT_OUT, "leaves out")
            advice = f"{flag(own[0].key, other)} {effect} the rows with that status"
            rest = f"; planned: {planned}" if planned and basis == "certain" else ""
            message = without_addresses(f"{said}: {listed(cases, _MAX_LISTED)}{rest}; {advice}")
            is_certain = basis == "certain" and draft.shape.oldest > 1
            (warn if is_certain else assume)("status", message, place=draft.sheet.label)
