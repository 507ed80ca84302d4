"""The words of which phrases for days and hours are made."""

import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

from scheduler_core.formats.sheets.values import MONTHS, WEEKDAYS

PARTS_OF_DAY = {
    "morning": (0, 12),
    "am": (0, 12),
    "afternoon": (12, 18),
    "pm": (12, 24),
    "evening": (18, 24),
}
PARTS_OF_DAY |= {"matin": (0, 12), "après-midi": (12, 18), "soir": (18, 24)}  # Framadate is mostly French
_MOST_WORDS_IN_A_NAME = 10


def _abbreviated(names: list[str]) -> str:
    return "|".join(name[:length] for name in names for length in range(len(name), 2, -1))


_END = r"(?![^\W_])"
_MONTH = rf"(?:{_abbreviated(MONTHS)})"
_HALF = r" ?[ap]\.?m\b\.?"
_KINDS = {
    "DATE": (
        r"\d{4}[-/.]\d\d?[-/.]\d\d?(?:t(?=\d)|(?!\d))"
        r"|\d\d?(?P<mark>[-/.]) ?\d\d?(?P=mark) ?(?:\d{4}|\d\d)(?!\d|:\d)"
        rf"|\d\d?-{_MONTH}-(?:\d{{4}}|\d\d)(?!\d|:\d)|\d\d?\.? {_MONTH}\.? \d\d(?=$| \d\d?:)"
    ),
    "YEAR_MONTH": r"[12]\d{3}-(?:0[1-9]|1[0-2])(?!\d)",
    "DAY_MONTH": r"\d\d?\. ?\d\d?\.(?![\d.])|\d\d?/\d\d?(?!\d|:\d)",
    "YEAR": rf"(?:, )?[12]\d{{3}}(?![-/.]\d\d?[-/.]){_END}",
    "CLOCK": (
        rf"\d\d?(?:[:.h]\d\d(?::\d\d(?:\.0+)?)?(?:{_HALF})?|h|{_HALF}){_END}"
        rf"|(?:12 )?(?:noon|midday|midnight){_END}"
    ),
    "ORDINAL": rf"\d\d?(?:(?:st|nd|rd|th){_END}|[.-]?(?= ?(?:of )?{_MONTH}(?![^\W\d])))",
    "NUMBER": r"\d\d?(?:\.(?!\.)|(?!\d))",
    "NTH_DAY": rf"day ?[1-9]\d?{_END}",
    "WEEKDAY": rf"(?:{_abbreviated(WEEKDAYS)})s?{_END}(?:\.(?!\.))?",
    "WEEK_PART": rf"week(?:day|end)s?{_END}",
    "MONTH": rf"{_MONTH}(?![^\W\d])(?:\.(?!\.))?",
    "PART": rf"(?:{'|'.join(PARTS_OF_DAY)})s?{_END}",
    "ALL_DAY": rf"(?:(?:all|whole|full|entire)[ -]day|any ?time){_END}",
    "ONWARDS": rf"(?:onwards?|or later|and later|on$){_END}|\+(?= ?(?:,|$))",
    "FROM": rf"(?:from|since|starting(?: from)?|not before|not until|between|ab){_END}",
    "AFTER": rf"after{_END}",
    "UNTIL": rf"(?:and )?(?:until|till?|up to|by|not after|bis){_END}",
    "BEFORE": rf"(?:and )?before{_END}",
    "EXCEPT": rf"(?:, )?(?:except(?: for)?|but not|not){_END}",
    "TO": rf"\.\.\.?|--|[-–—]|(?:to|through|thru){_END}|(?<=\d)/(?=\d{{4}}-)",
    "AND": rf"(?:, )?(?:and|or){_END}|[&+/]",
    "COMMA": ",",
    "FILLER": rf"(?:(?:but )?only|on|in|during|the|every|at|of|uhr|o'clock){_END}|[():]|\.$",
    "UNKNOWN": r"[^\W_]+|\S",
}
_WORD = re.compile("|".join(f"(?P<{kind}>{pattern})" for kind, pattern in _KINDS.items()))
_BOUNDARY = re.compile(r"[^\W_]+|\S")
_SPACE = re.compile(r"\s*")


class Word(NamedTuple):
    """One word, or several that the grammar takes as one, and where it stands in its text."""

    kind: str
    text: str
    start: int
    end: int


def words_in(text: str, is_name: Callable[[str], bool] = lambda _: False) -> Iterator[Word]:
    """Of a folded text. A slot's id or label is a NAME, unless a word of the language is as long."""
    position, is_between = 0, False
    while found := _WORD.match(text, _SPACE.match(text, position).end()):  # type: ignore[union-attr]
        kind, (start, position) = found.lastgroup or "", found.span()
        ends = [part.end() for part in islice(_BOUNDARY.finditer(text, start), _MOST_WORDS_IN_A_NAME)]
        shortest = position + (kind not in ("UNKNOWN", "FILLER"))
        if end := next((n for n in reversed(ends) if n >= shortest and is_name(text[start:n])), 0):
            kind, position = "NAME", end
        if kind == "AND" and is_between:
            kind = "TO"
        is_between = found[0] == "between" or (is_between and kind != "TO")
        if kind != "FILLER":
            yield Word(kind, text[start:position], start, position)


def weekday_named(text: str) -> int | None:
    """From Monday as 0."""
    word = text.casefold().rstrip(".").removesuffix("s")
    return next((n for n, name in enumerate(WEEKDAYS) if len(word) > 2 and name.startswith(word)), None)
