"""The checks of the rules on sessions. A session is a room in one block."""

from collections import Counter
from collections.abc import Callable, Mapping

from scheduler_core.checker.finding import MOST_EXAMPLES, Breaches, examples
from scheduler_core.checker.held import Held, ids
from scheduler_core.checker.naming import Subject
from scheduler_core.checker.timetable import Timetable
from scheduler_core.model.entities import Rule
from scheduler_core.wording import counted, listed


def rooms_a_block(members: list[Held], timetable: Timetable, subject: Subject) -> Breaches | None:
    """`same_room`, per block."""
    opening = f"{subject.does('uses', 'use')} rooms"
    return _one_a_block(timetable.by_block(members), lambda row: row.room.id, subject, opening)


def one_track(rule: Rule, members: list[Held], timetable: Timetable, subject: Subject) -> Breaches | None:
    """The set is a room's. A lecture without a track is welcome in any session."""
    blocks = timetable.by_block(row for row in members if row.lecture.track)
    opening = f"{subject.does('mixes', 'mix')} tracks"
    return _one_a_block(blocks, lambda row: row.lecture.track or "", subject, opening)


def _one_a_block(
    blocks: Mapping[int, list[Held]], name_of: Callable[[Held], str], subject: Subject, opening: str
) -> Breaches | None:
    number, culprits, facts = 0, [], []
    for block, rows in blocks.items():
        names = list(dict.fromkeys(map(name_of, rows)))
        if len(names) > 1:
            number += len(names) - 1
            culprits += rows
            facts.append(f"{listed(names)} in {subject.names.block(block)}")
    return Breaches(number, ids(culprits), f"{opening} {examples(facts)}") if number else None


def avoid(rule: Rule, members: list[Held], timetable: Timetable, subject: Subject) -> Breaches | None:
    """A slot stands for its whole block."""
    blocks, slots = timetable.timeline.blocks, timetable.instance.positions["slots"]
    avoided = {blocks[slots[name]] for name in (slots if rule.slots is None else rule.slots)}
    culprits = [
        row
        for row in members
        if blocks[row.first] in avoided and (rule.rooms is None or row.room.id in rule.rooms)
    ]
    sessions = dict.fromkeys((row.room.id, blocks[row.first]) for row in culprits)
    if not sessions:
        return None
    places = listed([f"{room} in {subject.names.block(block)}" for room, block in sessions], MOST_EXAMPLES)
    unwanted = "" if rule.slots is None and rule.rooms is None else " to be avoided"
    message = f"{subject.does('has', 'have')} {counted(len(sessions), 'session')}{unwanted}: {places}"
    return Breaches(len(sessions), ids(culprits), message)


def consecutive(rule: Rule, members: list[Held], timetable: Timetable, subject: Subject) -> Breaches | None:
    """One breach, however many blocks are skipped."""
    used, blocks = timetable.by_block(members), timetable.timeline.blocks
    skipped = sorted(set(blocks[min(used) : max(used)]).difference(used))
    if not skipped:
        return None
    names = listed([subject.names.block(block) for block in skipped], MOST_EXAMPLES)
    return Breaches(1, ids(members), f"{subject.does('skips', 'skip')} {names}")


def tracks_apart(rule: Rule, members: list[Held], timetable: Timetable, subject: Subject) -> Breaches | None:
    """Pairs of sessions within one track do not count."""
    number, culprits, facts = 0, [], []
    for block, rows in timetable.by_block(members).items():
        sessions = dict.fromkeys((row.lecture.track or "", row.room.id) for row in rows)
        by_track = Counter(track for track, _ in sessions)
        if len(by_track) > 1:
            number += (len(sessions) ** 2 - sum(count**2 for count in by_track.values())) // 2
            culprits += rows
            facts.append(f"{listed(list(by_track))} share {subject.names.block(block)}")
    return Breaches(number, ids(culprits), f"Tracks {examples(facts)}") if number else None


def position(rule: Rule, members: list[Held], timetable: Timetable, subject: Subject) -> Breaches | None:
    """A track is numbered by block, then by room as the instance lists them, then by start."""
    track, blocks = members[0].lecture.track or "", timetable.timeline.blocks
    # The sort is stable, and the track comes by start.
    in_order = sorted(timetable.sets("track")[track], key=lambda row: (blocks[row.first], row.positions[0]))
    numbers = {row.lecture.id: number for number, row in enumerate(in_order, 1)}
    culprits, facts = [], []
    for wanted, row in enumerate(members, rule.at or 1):
        if numbers[row.lecture.id] != wanted:
            culprits.append(row)
            facts.append(f"{subject.title(row)} is number {numbers[row.lecture.id]:,} instead of {wanted:,}")
    if not culprits:
        return None
    return Breaches(len(culprits), ids(culprits), f"In track {track}, {examples(facts)}")
