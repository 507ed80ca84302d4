"""What a solve minimises: a list of terms, of which the cost tables are the linear one."""

from dataclasses import dataclass
from functools import cached_property

from scheduler_core.solvers.objective.costs import Costs
from scheduler_core.solvers.objective.terms import terms_of
from scheduler_core.solvers.objective.terms.sessions import SessionTerm
from scheduler_core.solvers.objective.terms.term import Term, Timetable
from scheduler_core.solvers.problem.baseline import Baseline
from scheduler_core.solvers.problem.columns import Columns
from scheduler_core.solvers.problem.features import Feature
from scheduler_core.solvers.problem.problem import Problem


@dataclass(frozen=True)
class Objective:
    """The price of whole schedules, in the units of `costs`. No term is ever below 0.

    So a bound on some of the terms is a bound on them all.
    """

    costs: Costs

    @property
    def problem(self) -> Problem:
        return self.costs.problem

    @property
    def baseline(self) -> Baseline | None:
        return self.costs.baseline

    @cached_property
    def terms(self) -> list[tuple[Term, int]]:
        """The musts, and the wishes that cost anything, each with the price of a breach."""
        weighed = ((term, self.costs.weights.get(term.rule, 0)) for term in terms_of(self.problem))
        return [(term, weight) for term, weight in weighed if term.hard or weight]

    @cached_property
    def features(self) -> Feature:
        """Those of the problem, and of every term."""
        features = self.problem.features | self.costs.features
        return features | Feature.WISHES if any(weight for _, weight in self.terms) else features

    @cached_property
    def has_sessions(self) -> bool:
        """Whether any term is about sessions."""
        return any(isinstance(term, SessionTerm) for term, _ in self.terms)

    def price(self, schedule: Columns) -> int | None:
        """None if it breaks a must or moves too many lectures. It is taken to have no clash."""
        if self.baseline and self.baseline.moves_in(schedule) > self.baseline.most_moves:
            return None
        total = self.costs.total(schedule)
        if self.terms:
            timetable = Timetable(self.problem, schedule)
            for term, weight in self.terms:
                own = timetable.own(term.members)
                breaches = term.breaches(own, timetable) if own else 0
                if breaches and term.hard:
                    return None
                total += weight * breaches
        return total
