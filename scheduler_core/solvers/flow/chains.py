"""Ejection chains: place a lecture where it displaces the least, then place what it displaced.

Lectures that are displaced often grow heavier, so the chains turn to those that are easier to move.
Once all are placed, a needed slot that stayed empty pulls a lecture in, which starts a new chain.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from random import Random

from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.flow.face import Face
from scheduler_core.solvers.flow.partial_schedule import NOWHERE, PartialSchedule, run_starts
from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.problem.problem import Problem

Spot = tuple[int, int, int]
"""A pair, a room and a first slot."""
Opening = tuple[str, int, int]
"""Something needed that is not filled: its kind, whose it is, and the slots that would fill it."""

_STEPS_BETWEEN_CLOCK_CHECKS = 128
_MAX_SAMPLES = 24
_PULL_SAMPLES = 12
_WANDER = 0.1
_PUBLISHED_WEIGHT = 20


class ChainSearch:
    """Looks for any schedule on a face. It is plain Python, so the jobs that it settles compile nothing."""

    def __init__(
        self, problem: Problem, partial: PartialSchedule, published: Columns | None, seed: int
    ) -> None:
        self.problem, self.partial, self._published = problem, partial, published
        self.unplaced = [k for k, slot in enumerate(partial.slot) if slot == NOWHERE]
        self.fewest_unplaced = list(self.unplaced)
        self._random = Random(seed).random
        self._weight = [1 if slot == NOWHERE else _PUBLISHED_WEIGHT for slot in partial.slot]
        self._last_slot = [NOWHERE] * problem.lectures

    def run(self, face: Face, steps: int, budget: Budget, offer: Callable[[Columns], object]) -> bool:
        """Search the face, offering each complete schedule. True once one fills all that is needed."""
        self._face = face
        self.__dict__.pop("_takers", None)
        partial, unplaced = self.partial, self.unplaced
        for lecture in unplaced:
            self._adopt(lecture)
        if self._published:  # least of all, disturb the time
            published: list[int] = self._published.slot.tolist()
            unplaced[:] = [k for k in unplaced if published[k] < 0 or not self._seat(k, 1 << published[k])]
        unplaced.sort(key=self._freedom, reverse=True)
        openings: list[Opening] = []
        for step in range(len(unplaced) + steps + 1):
            if not step % _STEPS_BETWEEN_CLOCK_CHECKS:
                budget.check()
            if unplaced:
                lecture = unplaced.pop()
                if not self._seat(lecture):
                    if len(unplaced) + 1 < len(self.fewest_unplaced) and len(unplaced) < 200:
                        self.fewest_unplaced = [*unplaced, lecture]
                    self._force(lecture)
            elif openings:
                self._pull(*openings.pop())
            else:
                offer(partial.columns())
                if not (openings := list(self._openings())):
                    return True
        return False

    def _adopt(self, lecture: int) -> None:
        """Make sure that the pair and room which the lecture tries first are on the face."""
        partial, face = self.partial, self._face
        if face.pairs[lecture] and partial.pair[lecture] not in face.pairs[lecture]:
            partial.pair[lecture] = face.pairs[lecture][0]
        if face.rooms[lecture] and partial.room[lecture] not in face.rooms[lecture]:
            partial.room[lecture] = self._pick(face.rooms[lecture])

    def _freedom(self, lecture: int) -> float:
        partial = self.partial
        crew = partial.crews[partial.pair[lecture]]
        slots = self._face.starts[lecture] & self._face.attendee_open[crew[0]]
        return slots.bit_count() / (partial.length[lecture] * len(crew))

    def _seat(self, lecture: int, wanted: int = -1) -> bool:
        """Place the lecture without displacing any, keeping its pair and room if it can."""
        partial, face = self.partial, self._face
        length, home_pair, home_room = partial.length[lecture], partial.pair[lecture], partial.room[lecture]
        pairs, rooms = face.pairs[lecture], face.rooms[lecture]
        # Leaving a room that must be full only moves the trouble elsewhere.
        stays = len(rooms) == 1 or (face.room_needed[home_room] and self._random() > _WANDER)
        for pair in pairs if len(pairs) == 1 else (home_pair, *pairs):
            slots, needed = ~partial.full_slots, 0
            for attendee in partial.crews[pair]:
                if partial.spare_load[attendee] <= 0:
                    slots = 0
                slots &= face.attendee_open[attendee] & ~partial.attendee_busy[attendee]
                needed |= face.attendee_needed[attendee]
            if not slots:
                continue
            for room in (home_room,) if stays else self._home_first(home_room, rooms):
                free = slots & face.room_open[room] & ~partial.room_busy[room]
                starts = wanted & face.starts[lecture] & (free if length == 1 else run_starts(free, length))
                if starts:
                    starts = starts & needed or starts
                    starts = starts & face.room_needed[room] or starts
                    starts = starts & face.slots_needed or starts
                    if length > 1:  # flush against something, so that no sliver is wasted
                        starts = starts & ~(free << 1) or starts
                    partial.place(lecture, pair, room, self._any_slot(starts))
                    return True
        return False

    def _home_first(self, home: int, rooms: list[int]) -> Iterator[int]:
        yield home
        cut = int(self._random() * len(rooms))
        yield from rooms[cut:]
        yield from rooms[:cut]

    def _force(self, lecture: int) -> None:
        """Place the lecture at the lightest of some sampled spots, displacing what is there."""
        partial, face, random = self.partial, self._face, self._random
        pairs, rooms = face.pairs[lecture], face.rooms[lecture]
        best: tuple[float, Spot, set[int]] | None = None
        for _ in range(min(1 + self._weight[lecture], _MAX_SAMPLES) if pairs and rooms else 0):
            pair = self._pick(pairs) if random() < 0.3 else partial.pair[lecture]
            wander = _WANDER if face.room_needed[partial.room[lecture]] else 0.5
            room = self._pick(rooms) if random() < wander else partial.room[lecture]
            starts = self._likely_starts(lecture, pair, room, -1)
            if starts:
                slot = self._any_slot(starts)
                if len(rooms) > 1 and wander > _WANDER:
                    room = self._vacant_room(lecture, room, slot)
                weight, displaced = self._displaced(lecture, (pair, room, slot))
                if best is None or weight < best[0]:
                    best = weight, (pair, room, slot), displaced
        self._weight[lecture] += 1
        if best is None or best[0] == float("inf"):
            self.unplaced.insert(0, lecture)
        else:
            self._move(lecture, best[1], best[2])

    def _vacant_room(self, lecture: int, room: int, slot: int) -> int:
        """An allowed room that is empty then, or else `room`."""
        span = ((1 << self.partial.length[lecture]) - 1) << slot
        busy, opened = self.partial.room_busy, self._face.room_open
        for other in self._home_first(room, self._face.rooms[lecture]):
            if opened[other] & ~busy[other] & span == span:
                return other
        return room

    def _likely_starts(self, lecture: int, pair: int, room: int, wanted: int) -> int:
        """The allowed starts among `wanted`: usually only those at which at most one thing is taken."""
        partial, face = self.partial, self._face
        length = partial.length[lecture]
        opened, once, twice = face.room_open[room], partial.room_busy[room] | partial.full_slots, 0
        for attendee in partial.crews[pair]:
            opened &= face.attendee_open[attendee]
            twice |= once & partial.attendee_busy[attendee]
            once |= partial.attendee_busy[attendee]
        starts = wanted & face.starts[lecture] & run_starts(opened, length)
        if self._last_slot[lecture] != NOWHERE:
            starts = starts & ~(1 << self._last_slot[lecture]) or starts
        if self._random() < 0.7:
            starts = starts & run_starts(opened & ~twice, length) or starts
        return starts

    def _displaced(self, lecture: int, spot: Spot) -> tuple[float, set[int]]:
        """What must make way, and its weight: infinite if nothing can."""
        partial, weight = self.partial, self._weight
        pair, _, slot = spot
        displaced = partial.clashes(lecture, *spot)
        displaced.discard(lecture)
        for attendee in partial.crews[pair]:
            others = partial.attending[attendee]
            if partial.spare_load[attendee] <= 0 and lecture not in others and displaced.isdisjoint(others):
                flexible = [other for other in others if len(self._face.pairs[other]) > 1]
                if not flexible:
                    return float("inf"), displaced
                displaced.add(self._pick(flexible))
        for t in range(slot, slot + partial.length[lecture]) if partial.full_slots >> slot else ():
            if partial.full_slots >> t & 1:
                others = partial.running(t)
                if lecture not in others and displaced.isdisjoint(others):
                    displaced.add(self._pick(others))
        return sum([weight[other] for other in displaced]) + self._random(), displaced

    def _move(self, lecture: int, spot: Spot, displaced: set[int]) -> None:
        for other in displaced:
            self._last_slot[other] = self.partial.slot[other]
            self.partial.lift(other)
            self.unplaced.append(other)
        self.partial.place(lecture, *spot)

    def _openings(self) -> Iterator[Opening]:
        partial, face = self.partial, self._face
        for kind, needs, busy in (
            ("room", face.room_needed, partial.room_busy),
            ("attendee", face.attendee_needed, partial.attendee_busy),
        ):
            yield from ((kind, owner, needed) for owner, needed in enumerate(needs) if needed & ~busy[owner])
        yield from (
            ("load", lecturer, -1) for lecturer in face.loads_needed if partial.spare_load[lecturer] > 0
        )
        if face.slots_needed & ~partial.full_slots:
            yield "slot", 0, face.slots_needed

    def _pull(self, kind: str, owner: int, wanted: int) -> None:
        """Move some lecture into an opening, preferring one that leaves no new opening behind."""
        partial, face = self.partial, self._face
        if kind == "room":
            wanted &= ~partial.room_busy[owner]
        elif kind == "slot":
            wanted &= ~partial.full_slots
        elif kind == "attendee":
            wanted &= ~partial.attendee_busy[owner]
        elif partial.spare_load[owner] <= 0:
            return
        by_room, by_lecturer = self._takers
        takers = by_room[owner] if kind == "room" else by_lecturer[owner] if kind != "slot" else by_room[-1]
        if kind != "slot" and (kind == "load" or self._random() < 0.7):
            outsiders = [
                (k, choice)
                for k, choice in takers
                if choice != (partial.room if kind == "room" else partial.pair)[k]
            ]
            takers = outsiders or takers
        best: tuple[float, int, Spot, set[int]] | None = None
        for _ in range(_PULL_SAMPLES if wanted and takers else 0):
            lecture, choice = takers[int(self._random() * len(takers))]
            pair = (
                choice
                if kind in ("attendee", "load")
                else self._usually(partial.pair[lecture], face.pairs[lecture])
            )
            room = choice if kind == "room" else self._usually(partial.room[lecture], face.rooms[lecture])
            starts = self._likely_starts(lecture, pair, room, wanted)
            if not starts and kind == "room":  # come into the room anyhow: a chain will find the opening
                starts = self._likely_starts(lecture, pair, room, -1) if room != partial.room[lecture] else 0
            if starts:
                spot = pair, room, self._any_slot(starts)
                weight, displaced = self._displaced(lecture, spot)
                vacates = face.room_needed[partial.room[lecture]] >> partial.slot[lecture] & 1
                weight += self._weight[lecture] * (2 if vacates else 0.5)
                if best is None or weight < best[0]:
                    best = weight, lecture, spot, displaced
        if best is not None and best[0] < float("inf"):
            _, lecture, spot, displaced = best
            self._weight[lecture] += 1
            self._last_slot[lecture] = partial.slot[lecture]
            partial.lift(lecture)
            self._move(lecture, spot, displaced)

    @cached_property
    def _takers(self) -> tuple[list[list[tuple[int, int]]], list[list[tuple[int, int]]]]:
        """Who may use each needed room (last: every lecture) and each lecturer: (lecture, room or pair)."""
        face, crews = self._face, self.partial.crews
        by_room: list[list[tuple[int, int]]] = [[] for _ in face.room_open]
        by_lecturer: list[list[tuple[int, int]]] = [[] for _ in face.attendee_open]
        for lecture, (pairs, rooms) in enumerate(zip(face.pairs, face.rooms, strict=True)):
            for pair in pairs:
                by_lecturer[crews[pair][0]].append((lecture, pair))
            for room in rooms:
                if face.room_needed[room]:
                    by_room[room].append((lecture, room))
        return [*by_room, [(lecture, 0) for lecture in range(len(face.pairs))]], by_lecturer

    def _usually(self, current: int, choices: list[int]) -> int:
        return self._pick(choices) if self._random() < 0.3 else current

    def _pick(self, choices: list[int]) -> int:
        return choices[int(self._random() * len(choices))]

    def _any_slot(self, slots: int) -> int:
        """The first of the slots from a random point on."""
        shift = int(self._random() * slots.bit_length())
        later = slots >> shift
        return shift + (later & -later).bit_length() - 1
