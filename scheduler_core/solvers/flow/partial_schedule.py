"""A partial schedule that never breaks a rule. Sets of slots are integers, one bit a slot."""

import numpy as np

from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.problem.problem import Problem

NOWHERE = -1


class PartialSchedule:
    """Some lectures placed, with no clash."""

    def __init__(self, problem: Problem, pairs: list[int], rooms: list[int]) -> None:
        """It starts empty. A lecture that is not placed remembers its last pair and room."""
        self.pair, self.room, self.slot = pairs, rooms, [NOWHERE] * problem.lectures
        self.crews = problem.crews
        self.length: list[int] = problem.length.tolist()
        self.slots = problem.slots
        self.attendee_busy, self.room_busy = [0] * problem.attendees, [0] * problem.rooms
        self.spare_load: list[int] = problem.attendee_load.tolist()
        self.attending: list[list[int]] = [[] for _ in range(problem.attendees)]
        self.in_room = [[NOWHERE] * problem.slots for _ in range(problem.rooms)]
        self.spare_places = [problem.parallel] * problem.slots
        self.full_slots = 0

    def restore(self, baseline: Columns) -> None:
        """Put back as much of a published schedule as fits together."""
        for lecture, (pair, slot, room) in enumerate(np.array(baseline).T.tolist()):
            span = ((1 << self.length[lecture]) - 1) << max(slot, 0)
            if (
                pair >= 0
                and not span & self.full_slots
                and not self.clashes(lecture, pair, room, slot)
                and all(self.spare_load[attendee] > 0 for attendee in self.crews[pair])
            ):
                self.place(lecture, pair, room, slot)
            elif room >= 0:
                self.room[lecture] = room

    def place(self, lecture: int, pair: int, room: int, slot: int) -> None:
        length = self.length[lecture]
        span = ((1 << length) - 1) << slot
        self.pair[lecture], self.room[lecture], self.slot[lecture] = pair, room, slot
        for attendee in self.crews[pair]:
            self.attendee_busy[attendee] |= span
            self.spare_load[attendee] -= 1
            self.attending[attendee].append(lecture)
        self.room_busy[room] |= span
        in_room, spare = self.in_room[room], self.spare_places
        for t in range(slot, slot + length):
            in_room[t] = lecture
            spare[t] -= 1
            if not spare[t]:
                self.full_slots |= 1 << t

    def lift(self, lecture: int) -> None:
        slot, length, room = self.slot[lecture], self.length[lecture], self.room[lecture]
        rest = ~(((1 << length) - 1) << slot)
        self.slot[lecture] = NOWHERE
        for attendee in self.crews[self.pair[lecture]]:
            self.attendee_busy[attendee] &= rest
            self.spare_load[attendee] += 1
            self.attending[attendee].remove(lecture)
        self.room_busy[room] &= rest
        self.full_slots &= rest
        in_room, spare = self.in_room[room], self.spare_places
        for t in range(slot, slot + length):
            in_room[t] = NOWHERE
            spare[t] += 1

    def clashes(self, lecture: int, pair: int, room: int, slot: int) -> set[int]:
        """The lectures that use the room or an attendee during this placement."""
        length, starts, lengths = self.length[lecture], self.slot, self.length
        span, end = ((1 << length) - 1) << slot, slot + length
        found = set(self.in_room[room][slot:end])
        found.discard(NOWHERE)
        for attendee in self.crews[pair]:
            if self.attendee_busy[attendee] & span:
                for other in self.attending[attendee]:
                    if slot - lengths[other] < starts[other] < end:
                        found.add(other)
        return found

    def running(self, slot: int) -> list[int]:
        return [in_room[slot] for in_room in self.in_room if in_room[slot] != NOWHERE]

    def columns(self) -> Columns:
        return Columns(*np.array([self.pair, self.slot, self.room], dtype=np.int64))


def run_starts(slots: int, length: int) -> int:
    """The slots from which `length` in a row are in the set."""
    covered = 1
    while covered < length:
        step = min(covered, length - covered)
        slots &= slots >> step
        covered += step
    return slots
