"""What the marks of a grid say."""

import re
from collections import Counter

from scheduler_core.formats.notes import warn
from scheduler_core.formats.sheets.cells import folded
from scheduler_core.formats.sheets.columns import EMPTY, NOT_ASKED, SENSES
from scheduler_core.formats.sheets.infer.draft import Draft
from scheduler_core.formats.sheets.mapping import Basis, ValueMap, flag
from scheduler_core.formats.sheets.times.slot_names import SlotNames
from scheduler_core.formats.sheets.values import NO, YES
from scheduler_core.wording import listed, quoted

_WORDS = {
    "yes": (*YES, "ok", "+", "o", "✅", "☑", "ja", "oui", "sí", "si", "all day", "all", "any"),
    "no": (*NO, "☐", "nein", "non", "n/a", "none"),
    "available": ("available", "free", "open"),
    "unavailable": (
        "away",
        "busy",
        "closed",
        "absent",
        "booked",
        "occupied",
        "unavailable",
        "not available",
        "✗",
        "✘",
        "❌",
    ),
    "maybe": (
        *("?", "maybe", "(x)", "(ok)", "(yes)", "if need be", "ifneedbe", "if needed"),
        *("under reserve", "unter vorbehalt", "si nécessaire"),
    ),
    "unanswered": ("unknown", "unkown", "inconnu", "unbekannt"),  # sic, from Framadate
    "x": ("x", "×"),
}
PLAIN_MARKS = {word: kind for kind, words in _WORDS.items() for word in words}


def kind_of(text: str, draft: Draft, slots: SlotNames, *, is_poll: bool) -> str | None:
    """One of the kinds of marks, or `hours`. None for a text that is no mark."""
    word = re.sub(r"^(yes|no) ?(\(.*\)|: \w+)$", r"\1", folded(text).removesuffix("\ufe0f"))
    if kind := draft.meanings.of(text, draft.sheet.name, SENSES) or PLAIN_MARKS.get(word):
        return kind
    if word.isdecimal():
        return "maybe" if is_poll and len(word) == 1 else None  # a score
    return "hours" if slots.is_understood(text) else None


def decide_marks(
    draft: Draft, counts: Counter[str], slots: SlotNames, *, asks_away: bool, is_poll: bool
) -> tuple[ValueMap, ...]:
    """`counts` has each text of the grid. `yes` and `no` answer the question, which `asks_away` or not."""

    def value(text: str, meaning: str, is_guess: bool) -> ValueMap:
        given = draft.meanings.of(text or EMPTY, draft.sheet.name, SENSES)
        basis: Basis = "given" if given else "assumed" if is_guess else "certain"
        return ValueMap(
            text=text, meaning=given or meaning, basis=basis, key=text or EMPTY, cells=counts[text]
        )

    kinds = {text: kind for text in counts if text and (kind := kind_of(text, draft, slots, is_poll=is_poll))}
    has_noes = not {"no", "unavailable"}.isdisjoint(kinds.values())
    has_ticks = not {"yes", "available"}.isdisjoint(kinds.values())
    # Beside ticks, a cross says no.
    guesses = {
        "x": "no" if has_ticks and not has_noes else "yes",
        "maybe": "available",
        "unanswered": "unavailable",
    }
    values = [value(text, guesses.get(kind, kind), kind in guesses) for text, kind in kinds.items()]
    # Where people mark when they are free, an empty cell says that they are not.
    if asks_away or not any(one.meaning in ("yes", "available", "hours") for one in values):
        values.append(value("", "available", False))
    else:
        values += [value("", "unavailable", has_noes and "" in counts), value(NOT_ASKED, "available", True)]
    _state(draft, [one for one in values if one.cells], asks_away=asks_away, is_poll=is_poll)
    return tuple(values)


def _state(draft: Draft, values: list[ValueMap], *, asks_away: bool, is_poll: bool) -> None:
    free = [
        v
        for v in values
        if v.meaning == "available" or (v.meaning not in SENSES and (v.meaning == "no") == asks_away)
    ]
    sides = {"free": free, "not free": [value for value in values if value not in free]}
    parts = [
        f"{listed([quoted(value.text) if value.text else 'an empty cell' for value in own])} as {side}"
        for side, own in sides.items()
        if own
    ]
    message = f"the grid of marks is read as availability: {', '.join(parts)}"
    doubtful = [value for value in values if value.basis == "assumed"]
    if not doubtful and (is_poll or draft.shape.oldest > 1):
        warn("marks", message, place=draft.sheet.label)
    else:
        example = (doubtful or values)[0]
        draft.assume("marks", f"{message}; {flag(example.key, SENSES[example in free])} turns a mark round")
