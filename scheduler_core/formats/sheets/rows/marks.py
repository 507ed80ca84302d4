"""The marks of a grid, read as its mapping says."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from scheduler_core.formats.sheets.columns import NOT_ASKED, PERSON, TIME
from scheduler_core.formats.sheets.mapping import flag
from scheduler_core.formats.sheets.rows.tables import Record, Table
from scheduler_core.formats.sheets.times.slot_names import SlotNames
from scheduler_core.formats.sheets.times.timeline import Cover, joined
from scheduler_core.formats.sheets.values import shown
from scheduler_core.wording import listed, quoted

_NO_SLOT = ("no-slot", "no-whole-slot")
"""A poll asks about many times at which there is none."""
Owner = tuple[str, str]
"""A list, such as `lecturers`, and an id in it."""


class Line(NamedTuple):
    """The time that a column or a row of a grid stands for."""

    text: str
    cover: Cover
    is_away: bool
    """Whether a tick there says that someone cannot come."""


class _Answers:
    """One person's."""

    def __init__(self) -> None:
        self.asked: list[Cover] = []
        self.free: list[Cover] = []
        self.away: list[Cover] = []
        self.written: list[str] = []


def lines_of(table: Table, slots: SlotNames) -> dict[int, Line]:
    """The times of a grid, by column; or if it has people across, by row."""
    lines, is_down = {}, PERSON in table.columns
    for time in table.mapped.times:
        if not (times := slots.times(time.text)):
            continue
        cover = joined(times.covers)
        if (step := 60 * time.minutes) and cover.moments:
            cover = Cover(cover.whole, [*cover.spans, *((moment, moment + step) for moment in cover.moments)])
        lines[time.index] = Line(time.text, cover, time.is_away)
        for cause in times.faults[:1]:
            table.fault(cause, time.index, table.columns[TIME].position)
        for remark in (remark for remark in times.remarks if remark.code not in _NO_SLOT):
            table.remark(remark, time.index if is_down else max(table.mapped.header_rows))
    return lines


def read_marks(
    table: Table, entries: Iterable[tuple[Owner, Line, Record, int]], slots: SlotNames
) -> Iterator[tuple[Owner, set[str], str]]:
    """For each who has made a mark, the slots that they cannot have, and their marks as text."""
    meanings, timeline = {mark.text: mark.meaning for mark in table.mapped.marks}, slots.timeline
    answers: dict[Owner, _Answers] = defaultdict(_Answers)
    for owner, line, record, position in entries:
        own, cell = answers[owner], record.at(position)
        own.asked.append(line.cover)
        if cell is None:
            continue
        if (meaning := meanings.get(text := shown(cell)) if shown(cell) else None) is None:
            record.fault(position, f"{quoted(str(cell))} is no mark; write x, yes, no or the hours")
            continue
        cover = line.cover
        if meaning == "hours" and (times := slots.times(text)):
            cover = timeline.common(cover, joined(times.covers))
            record.report(position, (), times.remarks)
        is_free = meaning == "available" or (meaning != "unavailable" and (meaning == "no") == line.is_away)
        (own.free if is_free else own.away).append(cover)
        own.written.append(f"{line.text}: {text}")
    is_asked_free = meanings.get("") == "unavailable"
    everything = [Cover(range(len(slots.ids)))] * (meanings.get(NOT_ASKED) == "unavailable")
    for owner, own in answers.items():
        own.asked += everything
        # Where times overlap, a slot in a free one is lost only to a no that lies within that.
        doubtful = set(slots.named([joined(own.asked if is_asked_free else own.away)], away=True))
        free = set(slots.named([joined(own.free)]))
        exceptions = timeline.within(joined(own.free), own.away)
        barred = (doubtful - free).union(slots.named([joined(exceptions)], away=True))
        if own.written:
            yield owner, barred, "; ".join(own.written)
    if is_asked_free and answers:
        _state_gaps(table, answers, slots)


def _state_gaps(table: Table, answers: dict[Owner, _Answers], slots: SlotNames) -> None:
    if unmarked := [quoted(name) for (_, name), own in answers.items() if not own.written]:
        said = f"no mark at all, so taken as always free: {listed(unmarked, 20)}"
        table.assume("no-marks", f"{said}; write no where they are not")
    asked = set(slots.named([joined(next(iter(answers.values())).asked)], away=True))
    is_given = any(mark.text == NOT_ASKED and mark.basis == "given" for mark in table.mapped.marks)
    if asked and not is_given and (unasked := [name for name in slots.ids if name not in asked]):
        times = listed(slots.spoken(unasked).split("; "), 4)
        said = f"the marks say nothing of {times}, so everyone is free then"
        table.assume("not-asked", f"{said}; {flag(NOT_ASKED, 'unavailable')} bars those who answered")
