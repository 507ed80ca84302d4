"""The rows of the whole MIP."""

from enum import Enum, auto

import numpy as np

from scheduler_core.arrays import Ints, spans
from scheduler_core.solvers.budget import Budget
from scheduler_core.solvers.mip import choices
from scheduler_core.solvers.mip.program import Program, TooLargeError
from scheduler_core.solvers.mip.tally import Daily, Tally
from scheduler_core.solvers.mip.term_rows import excesses_of
from scheduler_core.solvers.objective.objective import Objective
from scheduler_core.solvers.objective.symmetry import classes_of
from scheduler_core.solvers.objective.terms.term import Term
from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.problem.features import Feature
from scheduler_core.solvers.problem.sets import ANY, Members

_MAX_ROOM_SETS = 100


class Rooms(Enum):
    """How closely the MIP follows the rooms. All but EXACT relax the problem, and give only a bound."""

    EXACT = auto()
    GRADED = auto()
    """It counts the lectures that need each set of rooms, and charges those that miss their cheapest."""
    COUNTED = auto()
    """It only counts the lectures that need each set of rooms."""


class Formulation(Tally):
    """The whole problem over the columns of a Tally.

    Raises TooLargeError beyond `most_entries`. Only a relaxation leaves out the terms that do not fit.
    """

    def __init__(self, objective: Objective, rooms: Rooms, most_entries: int, budget: Budget) -> None:
        self.objective, self.rooms, problem = objective, rooms, objective.problem
        self._classes = {members[0]: members for members in classes_of(objective)}
        size = np.zeros(problem.lectures, dtype=np.int64)
        size[list(self._classes)] = list(map(len, self._classes.values()))
        most = int(most_entries / (2 + 2 * problem.length.mean()))
        if rooms is Rooms.EXACT:
            self._choices = choices.placements(objective, list(self._classes), most, budget)
        else:
            graded = rooms is Rooms.GRADED
            self._choices = choices.times(objective, list(self._classes), most, budget, graded=graded)
        super().__init__(problem, Program(most_entries), self._choices, size)
        self._hold_lectures()
        self._limit_attendees()
        self._limit_rooms()
        for term, weight in objective.terms:
            budget.check()
            if rooms is Rooms.EXACT or not term.needs_rooms:
                self._add_term(term, weight)
        self._cut_lone_days()

    def decode(self, values: np.ndarray) -> Columns:
        """The schedule in a solution. Unless rooms are exact, its rooms mean nothing."""
        problem = self.problem
        schedule = Columns(*np.zeros((3, problem.lectures), dtype=np.int64))
        schedule.pair[:] = -1
        waiting = {first: iter(members) for first, members in self._classes.items()}
        for column in np.flatnonzero(values[: len(self.pair)] > 0.5).tolist():
            first = int(self.lecture[column])
            k = next(waiting[first])
            schedule.pair[k] = self.pair[column] - problem.first_pair[first] + problem.first_pair[k]
            schedule.slot[k], schedule.room[k] = self.slot[column], self.room[column]
        return schedule

    def _hold_lectures(self) -> None:
        problem, program, baseline = self.problem, self.program, self.objective.baseline
        optional = np.flatnonzero(problem.optional * self._size)
        left_out = program.variables(len(optional), self._size[optional])
        program.charge(left_out, self.objective.costs.of_leaving_out()[optional])
        held = self.count(self._all, self.lecture, problem.lectures)
        accounted = held + left_out.regrouped(optional, problem.lectures) - self._size
        program.equal(accounted.take(np.flatnonzero(self._size)))
        if baseline and baseline.limits_moves:
            moves = self.taken(np.flatnonzero(self._choices.move))
            program.at_most(moves + (left_out * baseline.counted[optional]).total() - baseline.most_moves)

    def _limit_attendees(self) -> None:
        problem, program = self.problem, self.program
        column, attendee = problem.crews_of(self.pair)
        person = attendee < problem.lecturers
        load = np.where(problem.load < problem.possible_lectures, problem.load, np.inf)
        program.at_most(self.count(column[person], attendee[person], problem.lecturers) - load)
        binding = problem.binding_attendees[attendee]
        column, attendee = column[binding], attendee[binding]
        program.at_most(self._occupying(column, self.end, attendee, problem.attendees) - 1)
        if problem.parallel < problem.room_places.sum(axis=0).max():
            program.at_most(self.covering(self._all, self.end) - problem.parallel)

    def _limit_rooms(self) -> None:
        problem, program, sets = self.problem, self.program, self._choices.room_sets
        if self.rooms is Rooms.EXACT:
            until = np.where(problem.at_once[self.room] > 1, self.end, self.cleared)
            in_use = self._occupying(self._all, until, self.room, problem.rooms)
            program.at_most(in_use - problem.at_once.repeat(problem.slots))
            return
        # Hall's condition: the lectures that can only go to some rooms must not outnumber them.
        for rooms in sets[:_MAX_ROOM_SETS]:
            confined = np.flatnonzero(sets[:, ~rooms].sum(axis=1)[self.room] == 0)
            program.at_most(self.covering(confined, self.end) - problem.room_places[rooms].sum(axis=0))
            if Feature.CHANGEOVER in problem.features and problem.at_once[rooms].max() == 1:
                program.at_most(self.covering(confined, self.cleared) - int(rooms.sum()))

    def _add_term(self, term: Term, weight: int) -> None:
        program, own = self.program, self._columns_in(term.members)
        if not len(own):
            return
        before = program.mark(), len(self._days_reached), len(self._days_isolated)
        try:
            excesses = excesses_of(term, self, own)
            if term.hard:
                for excess in excesses:
                    program.at_most(excess)
                return
            breaches = [program.positive_part(excess) for excess in excesses]
        except TooLargeError:
            if self.rooms is Rooms.EXACT:
                raise
            program.go_back(before[0])
            del self._days_reached[before[1] :], self._days_isolated[before[2] :]
            self.__dict__.pop("running", None)
            return
        for sums in breaches:
            program.charge(sums, weight)

    def _columns_in(self, members: Members) -> Ints:
        if members.room != ANY:
            return np.flatnonzero(self.room == members.room)
        lectures = np.array(members.lectures)
        first = self.lecture.searchsorted(lectures)
        own = spans(first, self.lecture.searchsorted(lectures, side="right") - first)[1]
        if members.lecturer == ANY:
            return own
        which, attendee = self.problem.crews_of(self.pair[own])
        attended: Ints = own[which[attendee == members.lecturer]]
        return attended

    def _cut_lone_days(self) -> None:
        """A set's only lecture of a day is isolated. The LP cannot see that from the slots alone."""
        days, by_lecture = self.problem.timing.days, dict[int, list[Daily]]()
        for reached in self._days_reached:
            by_lecture.setdefault(int(self.lecture[reached.own[0]]), []).append(reached)
        for isolated in self._days_isolated:
            count = self.count(isolated.own, self.day[isolated.own], days)
            for k in isolated.members.lectures:
                for reached in by_lecture.get(k, ()):
                    if np.isin(reached.own, isolated.own).all() and self.program.has_room(2 * len(count.row)):
                        self.program.at_most(reached.sums * 2 - count - isolated.sums)
