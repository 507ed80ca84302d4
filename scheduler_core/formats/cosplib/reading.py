"""A CoSPLib conference as an instance, with its sixteen penalties as ordinary rules and costs."""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from datetime import datetime, time, timedelta, timezone
from itertools import groupby, islice, pairwise, product

import numpy as np

from scheduler_core.arrays import Floats
from scheduler_core.errors import InputError
from scheduler_core.formats.cosplib.parsing import Conference, Penalties, Session, parse
from scheduler_core.formats.notes import warn
from scheduler_core.formats.sheets.cells import Sheet
from scheduler_core.model.entities import Lecture, Room, Rule, Slot
from scheduler_core.model.instance import Instance
from scheduler_core.model.limits import MOST_RULES
from scheduler_core.model.tables import CostTable
from scheduler_core.model.validation import size_mistakes

Pairs = set[tuple[str, str]]

_DAY = timedelta(days=1)


def instance_from(sheets: Sequence[Sheet]) -> Instance:
    """Its objective is CoSPLib's, which prices the clashes of people. So no lecture has a lecturer."""
    conference = parse(sheets)
    sizes = {"rooms": len(conference.rooms), "lecturers": 0, "lectures": len(conference.submissions)}
    sizes["slots"] = sum(session.slots for session in conference.sessions.values())
    if mistakes := list(size_mistakes(sizes)):
        raise InputError(mistakes)
    wishes = (rule for rule in _wishes(conference) if rule.weight)
    return Instance(
        slots=tuple(_slots(conference)),
        rooms=tuple(map(Room, conference.rooms)),
        lecturers=(),
        lectures=tuple(
            Lecture(name, track=talk.track, length=talk.length, no_lecturer=True)
            for name, talk in conference.submissions.items()
        ),
        rules=(Rule("one_track", each="room"), *islice(wishes, MOST_RULES)),
        costs=_costs(conference),
    )


def _slots(conference: Conference) -> Iterator[Slot]:
    """CoSPLib's penalties go by the order of the sheet, which clock times must not upset."""
    sessions, zone = conference.sessions, timezone(conference.zone)
    midnights = {name: datetime.combine(session.day, time(), zone) for name, session in sessions.items()}
    edges = [midnights[name] + edge for name, one in sessions.items() for edge in (one.start, one.end)]
    timed = all(one <= other for one, other in pairwise(edges))
    if not (timed and all(one.end - one.start >= timedelta(minutes=one.slots) for one in sessions.values())):
        timed = False
        message = "the sessions' times do not follow each other, so the slots have no clock times"
        warn("no-clock-times", message, place="sheet sessions")
    for name, session in sessions.items():
        minutes = (session.end - session.start) // timedelta(minutes=1)
        steps = (timedelta(minutes=minutes * n // session.slots) for n in range(session.slots + 1))
        times = [(midnights[name] + session.start + step).isoformat(timespec="minutes") for step in steps]
        for n, (start, end) in enumerate(pairwise(times), 1):
            slot = f"{name}#{n}"
            yield Slot(slot, start, end, name) if timed else Slot(slot, block=name, day=str(session.day))


def _costs(conference: Conference) -> dict[str, CostTable]:
    weights, talks = conference.weights, conference.submissions
    by_session = (
        _matrix(conference.submission_session, talks, conference.sessions) * weights.submission_session
    )
    for row, talk in zip(by_session, talks.values(), strict=True):
        sessions = conference.sessions.values()
        row += [weights.time_zones * _odd_hours(conference, session, talk.zone) for session in sessions]
    by_room = _matrix(conference.submission_room, talks, conference.rooms) * weights.submission_room
    tables = {
        "lecture_slot": by_session.repeat(
            [session.slots for session in conference.sessions.values()], axis=1
        ),
        "room_lecture": by_room.T * [talk.length for talk in talks.values()],
    }
    return {name: CostTable.of(table) for name, table in tables.items() if table.any()}


def _matrix(penalties: Penalties, rows: Iterable[str], columns: Iterable[str]) -> Floats:
    row_of, column_of = ({name: n for n, name in enumerate(names)} for names in (rows, columns))
    matrix = np.zeros((len(row_of), len(column_of)))
    for (row, column), penalty in penalties.items():
        matrix[row_of[row], column_of[column]] = penalty
    return matrix


def _odd_hours(conference: Conference, session: Session, zone: timedelta) -> int:
    """The penalty for each slot of a talk whose presenter is in that zone. The whole session is judged."""
    start, end = ((edge + zone - conference.zone) % _DAY for edge in (session.start, session.end))
    suitable, bearable = conference.suitable, conference.bearable
    if min(start, end) < bearable.start or end > bearable.end:
        return bearable.penalty
    return suitable.penalty * (start < suitable.start or end > suitable.end)


def _wishes(conference: Conference) -> Iterator[Rule]:
    """Some have the weight 0."""
    weights, tracks = conference.weights, defaultdict[str, list[str]](list)
    for name, talk in conference.submissions.items():
        tracks[talk.track].append(name)
    yield Rule("same_room", each="track", weight=weights.rooms_a_track)
    yield Rule("same_room", each="track", per="block", weight=weights.parallel_tracks)
    yield Rule("consecutive", each="track", weight=weights.consecutive_tracks)
    yield from _avoidances(conference, tracks)
    yield from _tracks_apart(conference, tracks)
    for names in tracks.values():
        yield from _positions(conference, names)
    presenting, attending = _clashes(conference, tracks)
    for per, rule, of_presenters, of_attendees in (
        ("block", "same_room", weights.presenters, weights.attendees),
        ("slot", "apart", weights.presenters_by_slot, weights.attendees_by_slot),
    ):
        for pair in sorted(presenting | attending):
            weight = of_presenters * (pair in presenting) + of_attendees * (pair in attending)
            yield Rule(rule, lectures=pair, per=per, weight=weight)


def _alike(penalties: Penalties) -> Iterator[tuple[str, tuple[str, ...], int]]:
    """For each row and penalty, the columns that have it."""
    columns = defaultdict(list)
    for (row, column), penalty in penalties.items():
        columns[row, penalty].append(column)
    return ((row, tuple(own), penalty) for (row, penalty), own in columns.items())


def _avoidances(conference: Conference, tracks: Container[str]) -> Iterator[Rule]:
    weights = conference.weights
    for track, sessions, penalty in _alike(conference.track_session):
        if track in tracks:
            slots = tuple(f"{name}#1" for name in sessions)
            yield Rule("avoid", track=track, slots=slots, weight=penalty * weights.track_session)
    for track, rooms, penalty in _alike(conference.track_room):
        if track in tracks:
            yield Rule("avoid", track=track, rooms=rooms, weight=penalty * weights.track_room)
    for session, rooms, penalty in _alike(conference.session_room):
        yield Rule(
            "avoid", each="track", slots=(f"{session}#1",), rooms=rooms, weight=penalty * weights.session_room
        )


def _tracks_apart(conference: Conference, tracks: Container[str]) -> Iterator[Rule]:
    weights, prices = conference.weights, Counter[tuple[str, ...]]()
    for pair, penalty in conference.similar.items():
        prices[tuple(sorted(pair))] += penalty * weights.similar_tracks
    chaired = _by_person(conference.chairs.items())
    for pair in _pairs((own, own) for own in chaired.values()):
        prices[pair] += weights.chairs
    for names, price in sorted(prices.items()):
        if all(track in tracks for track in names):
            yield Rule("tracks_apart", tracks=names, weight=price)


def _positions(conference: Conference, track: list[str]) -> Iterator[Rule]:
    """A rule for each run of positions. Two such talks also pay for each slot that they share."""
    talks, weight = conference.submissions, conference.weights.order
    ordered = sorted((name for name in track if talks[name].order), key=lambda name: talks[name].order)
    for _, run in groupby(enumerate(ordered), key=lambda item: talks[item[1]].order - item[0]):
        names = tuple(name for _, name in run)
        yield Rule("position", lectures=names, at=talks[names[0]].order, weight=weight)
    if len(ordered) > 1:
        yield Rule("apart", lectures=tuple(ordered), per="slot", weight=weight)


def _clashes(conference: Conference, tracks: Mapping[str, list[str]]) -> tuple[Pairs, Pairs]:
    """The pairs of talks at which a presenter is wanted, and those at which an attendee is."""
    talks, weights = conference.submissions, conference.weights
    presenting = _by_person((name, talk.presenters) for name, talk in talks.items())
    attending = _by_person((name, talk.attendees) for name, talk in talks.items())
    chaired = _by_person(conference.chairs.items())

    def clashes(busy: Mapping[str, list[str]]) -> Iterator[tuple[list[str], list[str]]]:
        for person, own in busy.items():
            yield own, own
            yield own, presenting.get(person, [])
            for track in chaired.get(person, ()):
                yield [name for name in own if talks[name].track != track], tracks.get(track, [])

    return (
        _pairs(clashes(presenting if weights.presenters or weights.presenters_by_slot else {})),
        _pairs(clashes(attending if weights.attendees or weights.attendees_by_slot else {})),
    )


def _by_person(items: Iterable[tuple[str, Iterable[str]]]) -> dict[str, list[str]]:
    found = defaultdict(list)
    for name, people in items:
        for person in people:
            found[person].append(name)
    return found


def _pairs(lists: Iterable[tuple[list[str], list[str]]]) -> Pairs:
    """Each two different names, one from either list."""
    found: Pairs = set()
    for ones, others in lists:
        for one, other in product(ones, others):
            if one != other:
                found.add((min(one, other), max(one, other)))
            if len(found) > MOST_RULES:
                raise InputError(f"its people make more pairs to keep apart than the limit of {MOST_RULES:,}")
    return found
