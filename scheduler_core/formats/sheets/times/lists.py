"""A list of terms, in which hours are shared among the days beside them: `Mon/Wed 9-11 and 14-15`."""

from collections.abc import Iterator
from typing import NamedTuple

from scheduler_core.formats.sheets.times.grammar import Term, parse
from scheduler_core.formats.sheets.times.timeline import Timeline
from scheduler_core.formats.sheets.times.words import Word, weekday_named
from scheduler_core.formats.sheets.values import Locale

_LINKS = ("COMMA", "AND", "EXCEPT")
_DATES = ("DATE", "DAY_MONTH", "MONTH", "ORDINAL")
_NUMBERS_ALONE = {"NUMBER", "TO", "FROM", "AFTER", "UNTIL", "BEFORE"}


class Entry(NamedTuple):
    """One term of a list. It is None if its words are not understood."""

    words: list[Word]
    term: Term | None
    link: str
    """The kind of the word before it."""
    is_excepted: bool
    doubt: str = ""
    """The code of the assumption that its reading rests on."""


class TermLists:
    """Reads lists for one event. In format version 1, only bare hours with a slot join across a comma."""

    def __init__(self, timeline: Timeline, locale: Locale, *, is_first_version: bool) -> None:
        self._timeline, self._locale, self._is_first_version = timeline, locale, is_first_version

    def entries(self, text: str) -> Iterator[Entry]:
        """Each term of a folded text, with the hours or the days that it shares with others."""
        days: list[Entry] = []  # the latest, on which any further hours are
        waiting: list[Entry] = []  # those of them that have no hours yet
        leading: Term | None = None  # hours that came before any day
        for entry in self._unshared(text):
            term = entry.term
            is_closed = term and term.first and self._timeline.is_id(term.first.name)
            is_closed = is_closed or (term and "ALL_DAY" in term.keywords)
            if entry.link == "EXCEPT" or not term or term.is_stretch or is_closed:
                yield from waiting
                days, waiting, leading = [], [], None
            if not term or term.is_stretch or is_closed:
                yield entry
            elif term.has_hours and not (days if not term.first else waiting):
                days = [entry] if term.first else []
                leading = (
                    term
                    if entry.words[-1].kind in (*_DATES, "WEEKDAY", "WEEK_PART") or not term.first
                    else None
                )
                yield entry
            elif term.has_hours:
                yield from self._shared(entry, term, days, waiting)
                days, waiting = [*waiting, entry] if term.first else days, []
            elif leading and leading.first:  # `9-11 on Mon and Wed`
                yield _with_hours(entry, leading, "hours-joined" * (entry.link == "COMMA"))
            else:
                days = waiting = [
                    *waiting,
                    entry._replace(doubt="hours-alone") if leading and not entry.is_excepted else entry,
                ]
        yield from waiting

    def _shared(self, entry: Entry, hours: Term, days: list[Entry], waiting: list[Entry]) -> list[Entry]:
        is_comma = entry.link == "COMMA"
        is_doubtful = (is_comma and self._is_first_version) or (waiting and (is_comma or not hours.first))
        doubt = "hours-joined" if is_doubtful else ""
        shared = [_with_hours(day, hours, doubt) for day in days]
        if hours.first:  # a form's ticks give `Thu, Fri morning`, which is all of Thursday
            is_apart = self._is_first_version or (hours.part and not hours.text.endswith("s"))
        else:
            covers = (self._timeline.cover(one.term, None) for one in shared if one.term)
            is_apart = self._is_first_version and not any(
                self._timeline.slots(cover, away=True) for cover in covers
            )
        if is_comma and is_apart:
            return [*waiting, entry._replace(doubt="hours-apart")]
        return [*shared, entry] if hours.first else shared

    def _unshared(self, text: str) -> Iterator[Entry]:
        pieces, is_excepted = self._pieces(self._timeline.words(text)), False
        for n, (link, own) in enumerate(pieces or [("", [Word("UNKNOWN", text, 0, len(text))])]):
            is_excepted |= link == "EXCEPT"
            beside = [word for _, words in (*pieces[n + 1 : n + 9], *pieces[:n][:-9:-1]) for word in words]
            is_foreign = [word.kind for word in own[:2]] == ["UNKNOWN", "DATE"] and own[0].text.isalpha()
            words = self._with_numbers_settled(own[is_foreign:], beside)
            term = parse(words, text[own[0].start : own[-1].end], self._locale)
            yield Entry(own, term, link, is_excepted, "word-before-date" * is_foreign)

    def _with_numbers_settled(self, words: list[Word], beside: list[Word]) -> list[Word]:
        """A bare number is an hour, unless the event or the list makes it an id or a day."""
        kinds, numbers = [word.kind for word in words], [word.text for word in words if word.kind == "NUMBER"]
        if _NUMBERS_ALONE.issuperset(kinds) and all(map(self._timeline.is_id, numbers)):
            return [word._replace(kind="NAME") if word.kind == "NUMBER" else word for word in words]
        is_beside_a_day = kinds == ["NUMBER"] and any(word.kind == "NTH_DAY" for word in beside)
        if is_beside_a_day or kinds == ["NTH_DAY", "TO", "NUMBER"]:  # `Day 1 and 2`, `Day 1-3`
            return [*words[:-1], words[-1]._replace(kind="NTH_DAY", text=f"day {words[-1].text}")]
        if kinds in (["NUMBER"], ["ORDINAL"]):  # `13 & 14 Oct`
            return [*words, *[word for word in beside if word.kind == "MONTH"][:1]]
        if kinds[:2] == ["WEEKDAY", "NUMBER"] and kinds[2:3] in ([], ["CLOCK"]):  # `Thu 10`, as over a grid
            meant = weekday_named(words[0].text), words[1].text
            if any((day.weekday(), str(day.day)) == meant for day in self._timeline.days):
                return [words[0], words[1]._replace(kind="ORDINAL"), *words[2:]]
        return words

    def _pieces(self, words: list[Word]) -> list[tuple[str, list[Word]]]:
        """The words between links, each with the link before."""
        pieces: list[tuple[str, list[Word]]] = [("", [])]
        for n, word in enumerate(words):
            piece = pieces[-1][1]
            if word.kind == "EXCEPT" and (not piece or n == len(words) - 1):
                piece.append(word._replace(kind="UNKNOWN"))
            elif word.kind == "WEEKDAY" and piece and piece[-1].kind == "WEEKDAY":
                pieces.append(("AND", [word]))
            elif word.kind not in _LINKS:
                piece.append(word)
            elif not (word.kind == "COMMA" and piece and self._goes_on(piece, words[n + 1 : n + 4])):
                pieces.append((word.kind, []))
        return [(link, piece) for link, piece in pieces if piece]

    def _goes_on(self, piece: list[Word], following: list[Word]) -> bool:
        """`from Tue, until Thu` is one term, and so is `Wednesday, 13 Oct` if that is a Wednesday."""
        weekday, kinds = piece[-1], {word.kind for word in piece}
        if following and following[0].kind in ("UNTIL", "BEFORE"):
            return bool(kinds & {"FROM", "AFTER"}) and not kinds & {"UNTIL", "BEFORE", "TO"}
        if weekday.kind != "WEEKDAY" or not any(word.kind in _DATES for word in following[:2]):
            return False
        try:
            terms = (parse([weekday, *following[:count]], "", self._locale) for count in (3, 2, 1))
            return any(
                self._timeline.cover(one, None) for one in terms if one and one.first and one.first.day
            )
        except ValueError:
            return False


def _with_hours(day: Entry, hours: Term, doubt: str) -> Entry:
    assert day.term
    text = hours.text if hours.first else f"{day.term.text} {hours.text}"
    term = hours._replace(text=text, first=day.term.first, last=day.term.last)
    return day._replace(term=term, doubt=doubt or day.doubt)
