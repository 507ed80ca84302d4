"""The grammar of one term of a list, such as `Mon-Wed 9-5` or `from 15 Nov`. It takes all of it or none."""

import re
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

from scheduler_core.formats.sheets.times.words import PARTS_OF_DAY, Word, weekday_named
from scheduler_core.formats.sheets.values import MONTHS, Locale, time_of_day
from scheduler_core.wording import quoted

_GRAMMAR = """
start: daily | stretch

// The same hours on each of some days.
daily.1: _days (TO? ALL_DAY)? | ALL_DAY _days | _hours | _days TO? _hours | _hours _days
_days: day | FROM? first TO last | FROM? _days_of_a_month
_days_of_a_month.2: first_number TO last_date | first_date TO last_number
_hours: part | part TO part | part? at | part? _window
_window: _since? opens (TO | _until) closes | _since opens | FROM? opens ONWARDS | _until closes

// All the time between two moments.
stretch: _since? _beginning (TO | _until) _end | _since _beginning | FROM? _beginning ONWARDS | _until _end
_beginning: first (opens | part)?
_end: last (closes | last_part)?
_since: FROM | AFTER
_until: UNTIL | BEFORE

day: _day | WEEK_PART
first: _day
last: _day
first_number: WEEKDAY? _number -> first
first_date: WEEKDAY? _worded_date -> first
last_number: WEEKDAY? _number YEAR? -> last
last_date: WEEKDAY? (_worded_date | DATE | DAY_MONTH) -> last
_day: _label | _label? (WEEKDAY | WEEKDAY? _date | _date WEEKDAY)
_label: NAME | NTH_DAY
_date: DATE | YEAR_MONTH | DAY_MONTH | ORDINAL | _worded_date | MONTH YEAR? | MONTH YEAR? WEEKDAY _number
_worded_date: (_number MONTH | MONTH _number) YEAR?
_number: NUMBER | ORDINAL

part: PART
last_part: PART
at: CLOCK
opens: CLOCK | NUMBER
closes: CLOCK | NUMBER

%declare NAME NTH_DAY WEEKDAY WEEK_PART DATE YEAR_MONTH DAY_MONTH MONTH YEAR ORDINAL NUMBER CLOCK PART
%declare FROM AFTER UNTIL BEFORE ONWARDS TO ALL_DAY
"""
_MOST_WORDS = 20
_NOON = 12 * 60
_EARLY = 8 * 60


class Day(NamedTuple):
    """As much of a day as was written; the rest is 0 or empty."""

    name: str = ""
    """A slot's id, a label or a weekday, as written."""
    weekdays: tuple[int, ...] = ()
    nth: int = 0
    year: int = 0
    month: int = 0
    day: int = 0

    @property
    def is_date(self) -> bool:
        return bool(self.month or self.day)

    @property
    def is_weekday(self) -> bool:
        return bool(self.weekdays) and not self.is_date


class Clock(NamedTuple):
    """A time of day."""

    minutes: float
    is_sure: bool
    """Whether it says which half of the day it is in: `2pm`, `14:00` and `02:00` do, and `2:00` does not."""
    has_half: bool = False


class Term(NamedTuple):
    """A term as written. `opens` and `closes` are on each day, or in a stretch on its first and last."""

    text: str
    keywords: frozenset[str]
    is_stretch: bool
    first: Day | None
    last: Day | None
    opens: Clock | None
    closes: Clock | None
    at: Clock | None
    part: tuple[int, int] | None
    """In hours."""

    @property
    def has_hours(self) -> bool:
        return bool(self.opens or self.closes or self.at or self.part)


@cache
def _parser() -> Any:
    from lark import Lark, Token  # most workbooks name their slots by id alone
    from lark.lexer import Lexer

    class Kinds(Lexer):
        def __init__(self, _: object) -> None: ...

        def lex(self, kinds: Any) -> Iterator[Token]:  # type: ignore[override]
            return (Token(kind, str(n)) for n, kind in enumerate(kinds))

    return Lark(_GRAMMAR, parser="earley", lexer=Kinds)


@lru_cache(maxsize=4096)
def _roles(kinds: tuple[str, ...]) -> dict[str, list[int]] | None:
    """By rule, the positions of its words. Cells differ far more in their words than in the kinds of them."""
    from lark import UnexpectedInput

    try:
        [tree] = _parser().parse(kinds).children
    except UnexpectedInput:
        return None
    roles: dict[str, list[int]] = {tree.data: []}
    for child in tree.children:
        if not isinstance(child, str):
            roles.setdefault(child.data, []).extend(map(int, child.children))
    return roles


def parse(words: Sequence[Word], text: str, locale: Locale) -> Term | None:
    """None if the words are no term. Raises ValueError for a date that is in doubt or does not exist."""
    kinds = tuple(word.kind for word in words)
    if "UNKNOWN" in kinds or len(kinds) > _MOST_WORDS or (roles := _roles(kinds)) is None:
        return None
    of = {role: [words[n] for n in positions] for role, positions in roles.items()}
    first, last = (
        _day(own, locale) if own else None for own in (of.get("day") or of.get("first"), of.get("last"))
    )
    opens, closes, at = (
        _clock(of[role][0].text) if role in of else None for role in ("opens", "closes", "at")
    )
    parts = [PARTS_OF_DAY[word.text.removesuffix("s")] for word in of.get("part", ())]
    part = (parts[0][0], parts[-1][1]) if parts else None
    if "stretch" in of:
        opens = Clock(60 * part["AFTER" in kinds], True) if part else opens
        for word in of.get("last_part", ()):
            closes = Clock(60 * PARTS_OF_DAY[word.text.removesuffix("s")]["BEFORE" not in kinds], True)
        part = None
    return Term(text, frozenset(kinds), "stretch" in of, first, last, opens, closes, at, part)


def _day(words: Sequence[Word], locale: Locale) -> Day:
    day = Day()
    for kind, text, *_ in sorted(words, key=lambda word: word.kind != "WEEKDAY"):
        numbers = [int(digits) for digits in re.findall(r"\d+", text[:20])]
        match kind:
            case "NAME":
                day = day._replace(name=text)
            case "WEEKDAY":
                day = day._replace(name=text.rstrip("."), weekdays=(weekday_named(text) or 0,))
            case "WEEK_PART":
                day = day._replace(weekdays=(5, 6) if "end" in text else tuple(range(5)))
            case "NTH_DAY":
                day = day._replace(name=text, nth=numbers[0])
            case "DATE":
                exact = locale.moment(text.removesuffix("t"))[0]
                day = day._replace(year=exact.year, month=exact.month, day=exact.day) if exact else day
            case "YEAR_MONTH":
                day = day._replace(year=numbers[0], month=numbers[1])
            case "DAY_MONTH":
                number, month = (
                    numbers if locale.is_day_first(numbers[0], numbers[1], text) else numbers[::-1]
                )
                day = day._replace(month=month or -1, day=number or -1)
            case "MONTH":
                day = day._replace(month=[name[:3] for name in MONTHS].index(text[:3]) + 1)
            case "YEAR":
                day = day._replace(year=numbers[0])
            case _:
                day = day._replace(day=numbers[0] or -1)
    return day


def _clock(text: str) -> Clock:
    if text.endswith(("noon", "midday", "midnight")):
        return Clock(2 * _NOON if "night" in text else _NOON, True, True)
    if (time := time_of_day(text.rstrip(".-"))) is None:
        raise ValueError(f"there is no such time as {quoted(text)}")
    minutes, has_half = time.total_seconds() / 60, "m" in text
    return Clock(minutes, has_half or "h" in text or text[0] == "0" or minutes >= _NOON + 60, has_half)


def window(term: Term, earliest: float = 0) -> tuple[float, float, bool]:
    """When a term's hours open and close, in minutes from midnight, and whether that is a guess.

    An hour that lacks am or pm takes it from the other end or from the part of the day. Else it is in the
    afternoon if the range would run backwards, or be over by `earliest`, when the event's days begin.
    """
    opens, closes = term.opens or term.at, term.closes
    start, end = opens.minutes if opens else 0, closes.minutes if closes else 4 * _NOON
    is_guess = False
    if opens and not opens.is_sure and closes and closes.has_half:
        start = next(
            (time for time in (start % _NOON + _NOON, start % _NOON) if time < (end or 2 * _NOON)), start
        )
    elif not any(clock.is_sure for clock in (opens, closes) if clock):
        edge, is_range = start if opens else end, bool(opens and closes)
        is_guess = not term.part and (
            edge < min(earliest, _EARLY) or (edge == _EARLY and "AFTER" in term.keywords)
        )
        is_late = is_guess and edge < _EARLY and (not is_range or end <= earliest)
        if is_late or (term.part and term.part[0] and edge < _NOON):
            start, end = start + _NOON * bool(opens), end + _NOON * (end < _NOON)
    elif (
        earliest
        and re.search(r"\b12(:00)? ?a", term.text)
        and (0 == start < _NOON < end <= 20 * 60 or 0 == end < start < _NOON)
    ):
        return start or _NOON, end or _NOON, True  # many write 12am for noon
    if opens and closes and end <= start:
        if not closes.is_sure and end < _NOON and start < end + _NOON:
            end, is_guess = end + _NOON, not opens.has_half
        elif end <= 6 * 60 or closes.has_half:
            end += 2 * _NOON
        elif end == _NOON and start >= 17 * 60:  # an evening that lasts until 12
            end, is_guess = 2 * _NOON, True
        if end <= start or (closes.has_half and start and end - start >= 21 * 60):
            raise ValueError(f"the range {quoted(term.text)} runs backwards")
    return start, end or 2 * _NOON, is_guess
