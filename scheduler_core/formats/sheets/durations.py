"""How long something lasts, as people write it: `45 min`, `1:30`, `Talk (20+5 min)`, `1½ hours`."""

import re
from datetime import time, timedelta
from itertools import pairwise
from typing import NamedTuple

from scheduler_core.formats.sheets.cells import Cell, folded
from scheduler_core.formats.sheets.values import as_text
from scheduler_core.wording import quoted

BLANKS = ("-", "–", "—", "n/a")
_MINUTES = r"(?:min(?:s|ut\w*)?|мин\w*)\b"
_HOURS = r"(?:h|hrs?|hours?|heures?|horas?|std|stunden?|час\w*)(?![^\W\d])"
_NUMBER = r"\d{1,7}(?:[.,]\d\d?)?"
_DURATION = re.compile(
    rf"(?<![\d:.,/])(?P<before>(?:{_NUMBER} ?(?:[-–/+x×*]|to|or) ?)*)"
    rf"(?:(?P<hours>{_NUMBER})[ -]?{_HOURS}"
    rf"(?:,? ?(?:and )?(?P<rest>[0-5]?\d)(?: ?{_MINUTES}|m\b|(?![\w :.,])))?"
    rf"|(?P<minutes>{_NUMBER})[ -]?(?:{_MINUTES}|(?P<brief>m\b|['′])))"
)
_SPELT = {
    r"(?<=\d) ?(½|1/2(?= ?h))(?<![^ ]1/2)|(?<=\d)½": ".5",
    r"(?<=\d) ?¼": ".25",
    r"(?<=\d) ?¾": ".75",
    r"(½|\b1/2|\bhalf( an)?)[ -]?(?=h(ou)?r?\b)": "0.5 ",
    r"¾ ?(?=h)": "0.75 ",
    r"¼ ?(?=h)": "0.25 ",
    r"\b(an|one) (?=hour\b)": "1 ",
    r"\bplus\b": "+",
    r"\btwo (?=hours\b)": "2 ",
    r"\bthree (?=hours\b)": "3 ",
    r"(?<=\d) hours? and a half": ".5 h",
}
_LONGEST = "of a range of durations the longest is taken: {}; write one to choose"
_LONGEST_LABEL = 80
_LONGEST_CLOCK = timedelta(hours=12)


class Duration(NamedTuple):
    """So many minutes."""

    minutes: float
    doubt: str = ""
    """What was assumed, with `{}` for the cell."""


def _found(cell: Cell) -> list[re.Match[str]]:
    if not isinstance(cell, str) or len(cell) > _LONGEST_LABEL:
        return []
    text = cell.lower()
    for pattern, plain in _SPELT.items():
        text = re.sub(pattern, plain, text)
    return list(_DURATION.finditer(folded(text)))


def is_duration(cell: Cell) -> bool:
    """Whether a cell is one whatever its header: it has a unit, or is too early for a time of day."""
    if isinstance(cell, time | timedelta) or (
        isinstance(cell, str) and re.fullmatch(r"0?[0-3](:\d\d){1,2}", cell)
    ):
        return "00:00" < as_text(cell).zfill(5) < "04:00"
    return any(not found["brief"] for found in _found(cell))


def duration_in(cell: Cell) -> Duration | None:
    """None for a cell that gives no unit."""
    text = as_text(cell)
    if clock := re.fullmatch(r"(\d{1,3}):([0-5]\d)(?::00)?", text):
        if (length := timedelta(hours=int(clock[1]), minutes=int(clock[2]))) > _LONGEST_CLOCK:
            raise ValueError(f"{quoted(text)} could be hours or minutes; write it as in '45 min'")
        return Duration(length // timedelta(minutes=1))
    if not (found := _found(cell)):
        return None
    parts = [_duration(one) for one in found]
    between = " ".join(a.string[a.end() : b.start()] for a, b in pairwise(found))
    if len(parts) == 1:
        is_open = re.match(r"\W*\+", found[0].string[found[0].end() :])
        return (
            Duration(parts[0].minutes, "what follows + in {} is not counted; write the whole")
            if is_open
            else parts[0]
        )
    if re.search(r"\b(incl\w*|of which)\b", between):
        return parts[0]
    if between.count("+") == len(parts) - 1:
        return Duration(sum(part.minutes for part in parts))
    if re.fullmatch(r" ?([-–/]|to|or) ?", between):
        return Duration(max(part.minutes for part in parts), _LONGEST)
    raise ValueError(f"{quoted(text)} has more than one duration; write the whole, as in '45 min'")


def _duration(found: re.Match[str]) -> Duration:
    def number(text: str | None) -> float:
        return float((text or "0").replace(",", "."))

    unit, before = 60 if found["hours"] else 1, found["before"]
    numbers = [unit * number(text) for text in re.findall(_NUMBER, before)]
    last = whole(60 * number(found["hours"]) + number(found["rest"]) + number(found["minutes"]))
    if not numbers:
        return Duration(last)
    if before.count("+") == len(numbers):
        return Duration(whole(sum(numbers) + last))
    if re.fullmatch(rf"{_NUMBER} ?[x×*] ?", before):
        return Duration(
            whole(numbers[0] / unit * last),
            "{} is taken as one lecture of the whole length; a column 'repeats' makes several",
        )
    return Duration(last, _LONGEST)


def unit_of(header: str) -> str | None:
    """`minutes`, `hours` or `slots`, if a header says in which its numbers count."""
    units = {"minutes": _MINUTES, "hours": _HOURS, "slots": r"(slot|period|step)s?\b(?! (length|duration))"}
    words = folded(header).replace("_", " ")
    if re.match(r"min\.? \w", words):
        return None  # a minimum
    return next((unit for unit, pattern in units.items() if re.search(rf"\b{pattern}", words)), None)


def whole(minutes: float) -> float:
    """Without the error of a fraction of an hour."""
    return round(minutes) if abs(minutes - round(minutes)) < 1e-6 else minutes
