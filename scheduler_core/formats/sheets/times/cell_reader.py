"""A whole cell of days and hours: its items, its zone, and `not` at its start."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime, tzinfo
from functools import lru_cache

from scheduler_core.formats.sheets.cells import folded
from scheduler_core.formats.sheets.names import ANYTHING, NOTHING, Names, Remark
from scheduler_core.formats.sheets.quoting import read_items
from scheduler_core.formats.sheets.times.grammar import Term, window
from scheduler_core.formats.sheets.times.lists import Entry, TermLists
from scheduler_core.formats.sheets.times.timeline import Cover, Timeline, joined
from scheduler_core.formats.sheets.times.words import weekday_named
from scheduler_core.formats.sheets.times.zones import ends_in_a_zone, split_zone
from scheduler_core.formats.sheets.values import Locale, is_serial
from scheduler_core.wording import quoted

_LONGEST_ITEM = 5_000
_RANGE_MARK = re.compile(r"\.\.\.?|…|\s+to\s+|[-–—]")
_WHENEVER = r"(?:always|whenever|(?:all|any|both|either|every|each) ?(?:(?:day|date|time|slot|week)s?)?)"
_EXCEPT = re.compile(
    rf"(?:{_WHENEVER},? (?:except|but(?: not)?)|except|no|not(?! before| after| until)) ", re.I
)
_DENIED_TOO = re.compile(r"(^|(?<=,) |(?<= and) |(?<= or) )(not|no|nor) (?!before|after|until)", re.I)
HOURS_ALONE = {"CLOCK", "NUMBER", "PART", "TO", "AND", "COMMA", "FROM", "AFTER", "UNTIL", "BEFORE"}
_STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(?:\.\d+)?)?(Z|[-+]\d\d:?\d\d)?(?![\d:])")
_BEFORE_AN_EDGE = re.compile(r"(\b(from|until|to|after|before) |\S/| [-–] |\.\.)$", re.I)
_AFTER_AN_EDGE = re.compile(r"/\d| (to|until|[-–]) |\.\.")

_REMARKS = {
    "no-slot": "no slot lies in {}",
    "half-of-day": "hours without am or pm are read as {}; write 24-hour times to be sure",
    "hours-joined": (
        "hours beside a list of days are on each of those days, as in {}; a semicolon keeps them apart"
    ),
    "hours-apart": "a comma parts a whole day from the hours after it in {}; 'and' gives it those hours",
    "hours-alone": "hours before a comma are on every day in {}; write them after the days that they are for",
    "all-excepted": "all that follows the exception is excepted too in {}; a semicolon ends it",
    "no-whole-slot": "no whole slot lies in {}; widen the hours, or shorten the slots",
    "pm-at-both-ends": "{} begins in the afternoon; format version 1 took its start for the morning",
    "word-before-date": "the word before the date is passed over in {}; delete it, or write it in English",
    "end-of-range": "a range ends at its last time, without the slot that starts then: {}; 'until' says so",
    "no-zone": (
        "{} gives a time zone, but the event has none, so its slots are taken as UTC; "
        "add a row 'timezone' on Settings"
    ),
    "offset": "the event has no time zone, so the offset in {} is not used; add a row 'timezone' on Settings",
}


class Times:
    """What a cell says."""

    def __init__(self) -> None:
        self.covers: list[Cover] = []
        self.faults: list[str] = []
        self.remarks: list[Remark] = []

    def remark(self, code: str, example: str, *, is_certain: bool = False) -> None:
        self.remarks.append(Remark(code, _REMARKS[code], example, is_certain))


class CellReader:
    """Reads cells for one event. Unless its slots are sound, what may name one of them is no mistake."""

    def __init__(
        self, names: Names, timeline: Timeline, locale: Locale, *, is_sound: bool, is_first_version: bool
    ) -> None:
        self._names, self._timeline, self._locale, self._is_sound = names, timeline, locale, is_sound
        self._is_first_version = is_first_version
        self._lists = TermLists(timeline, locale, is_first_version=is_first_version)
        self._cover = lru_cache(maxsize=4096)(timeline.cover)

    def by_names(self, item: str) -> Sequence[int] | None:
        """Ids and labels are taken as they stand, whatever words are in them: one, a range or a list."""
        find, positions = self._names.find, self._timeline.positions
        if (find(item) or weekday_named(item) is None) and (named := self._timeline.named(item)):
            return named
        for mark in _RANGE_MARK.finditer(item[:2_000]):
            first, last = find(item[: mark.start()].strip()), find(item[mark.end() :].strip())
            if first and last and positions[first] <= positions[last]:
                return range(positions[first], positions[last] + 1)
        names = [find(part) for part, _ in read_items(item, ",")]
        return [positions[name] for name in names if name] if names and all(names) else None

    def read(self, text: str, away: bool, zone: tzinfo | None) -> Times | None:
        """As `SlotNames.times`."""
        times, is_id = Times(), text in self._timeline.positions and text[0] != '"'
        items = [(text, True)] if is_id else list(read_items(self._relined(text)))
        denial = None
        is_word = len(items) == 1 and not items[0][1] and self._names.find(items[0][0]) is None
        if is_word and folded(items[0][0]) in (*NOTHING, *ANYTHING):  # even if a block is called so
            return times if folded(items[0][0]) in NOTHING else None
        if items and not items[0][1] and self.by_names(items[0][0]) is None:
            if re.fullmatch(rf"{_WHENEVER}( of the \w+)?", folded(text)):
                return None
            if denial := _EXCEPT.match(items[0][0]):
                items[0] = items[0][0][denial.end() :], False
                items = [
                    (item if exact else _DENIED_TOO.sub(" ", item).strip(), exact) for item, exact in items
                ]
        for item, is_literal in items:
            try:
                if (named := self.by_names(item)) is not None:
                    times.covers.append(Cover(named))
                elif is_literal or len(item) > _LONGEST_ITEM:
                    times.faults.append(self._names.unknown(item))
                else:
                    phrase, own_zone = split_zone(item)
                    self._add(times, phrase, away != bool(denial), own_zone or split_zone(text)[1], zone)
            except ValueError as error:
                times.faults += [str(error)] if self._is_sound else []
        if denial:
            times.covers = [self._without([Cover(range(len(self._names.ids)))], times.covers, away)]
        elif not away and times.covers and not self._timeline.slots(joined(times.covers), away=False):
            times.remarks = [remark._replace(is_certain=False) for remark in times.remarks]
            if not times.remarks:
                times.remark("no-whole-slot", quoted(text))
        times.remarks = times.remarks if self._is_sound else []
        return times

    def _relined(self, text: str) -> str:
        """Hours on a line of their own belong to the line above. A zone ends an item, as a semicolon does."""
        if len(text) > _LONGEST_ITEM or '"' in text:
            return text
        whole, *others = re.split(r"(\n|,)", text)
        for mark, part in zip(others[::2], others[1::2], strict=True):
            if mark == ",":
                whole += ";" if ends_in_a_zone(part) and ends_in_a_zone(whole) else mark
            else:
                kinds = {word.kind for word in self._timeline.words(folded(part))}
                whole += ", " if kinds and kinds <= HOURS_ALONE and not self.by_names(part.strip()) else mark
            whole += part
        return whole

    def _without(self, kept: list[Cover], excepted: list[Cover], away: bool) -> Cover:
        gone = set(self._timeline.slots(joined(excepted), away=not away))
        return Cover([n for n in self._timeline.slots(joined(kept), away=away) if n not in gone])

    def _add(
        self, times: Times, phrase: str, away: bool, zone: tzinfo | None, hours_zone: tzinfo | None
    ) -> None:
        if is_serial(phrase):
            self._locale.moment(phrase)  # which refuses it
        text = folded(_STAMP.sub(lambda found: self._local(found, zone or hours_zone, times), phrase))
        written = phrase if len(phrase) == len(text) else text
        kept, excepted = list[Cover](), list[Cover]()
        for entry in self._lists.entries(text):
            if entry.term:
                own_zone = zone or (hours_zone if entry.term.has_hours else None)
                (excepted if entry.is_excepted else kept).append(cover := self._cover(entry.term, own_zone))
                self._remark_on(times, entry, entry.term, cover, phrase)
                if own_zone and not self._timeline.zone_on(self._timeline.days[0]):
                    times.remark("no-zone", quoted(phrase))
            elif self._is_sound or all(word.kind == "UNKNOWN" for word in entry.words):
                times.faults.append(self._unknown(written[entry.words[0].start : entry.words[-1].end]))
        if len(excepted) > 1:
            times.remark("all-excepted", quoted(phrase))
        times.covers += [self._without(kept, excepted, away)] if excepted else kept

    def _unknown(self, text: str) -> str:
        """One word may be a slip for an id. More were meant as days and hours."""
        if " " in text and self._timeline.days:
            return f"unknown slot {quoted(text)}; write only days and hours, as in Mon 9:00-12:00"
        return self._names.unknown(text)

    def _remark_on(self, times: Times, entry: Entry, term: Term, cover: Cover, phrase: str) -> None:
        if entry.doubt:
            times.remark(entry.doubt, quoted(term.text if entry.doubt == "hours-joined" else phrase))
        if cover.guess:
            times.remark("half-of-day", f"{cover.guess} in {quoted(term.text)}")
        elif (
            self._is_first_version
            and term.opens
            and not term.is_stretch
            and window(term)[0] != term.opens.minutes
        ):
            times.remark("pm-at-both-ends", quoted(term.text), is_certain=True)
        if not self._timeline.slots(cover, away=True):
            times.remark("no-slot", quoted(term.text), is_certain=not (term.first and term.first.year))
        # Earlier releases took two dates with times as the first slot and the last.
        if term.is_stretch and term.closes and {"TO", "DATE"} <= term.keywords and "/2" not in term.text:
            starting = self._timeline.slots(Cover(moments=[cover.spans[0][1]]), away=False)
            if not self._timeline.stepped.issuperset(starting):
                times.remark("end-of-range", quoted(term.text))

    def _local(self, found: re.Match[str], zone: tzinfo | None, times: Times) -> str:
        """An ISO time without its offset. In `2027-03-01 10:00-12:00` there is none."""
        seconds, offset = found.groups()
        is_edge = _BEFORE_AN_EDGE.search(found.string, 0, found.start()) or _AFTER_AN_EDGE.match(
            found.string, found.end()
        )
        if offset and (offset[0] != "-" or is_edge or seconds) and self._timeline.has_dates:
            with suppress(ValueError, OverflowError):
                moment = datetime.fromisoformat(found[0])
                if not (zone := zone or self._timeline.zone_on(moment.date())):
                    times.remark("offset", quoted(found[0]))
                return f"{moment.astimezone(zone) if zone else moment:%Y-%m-%d %H:%M}"
        return found[0]
