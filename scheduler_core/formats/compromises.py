"""What a valid timetable gives up, in words: wishes that are not met, and lectures that are left out."""

from collections.abc import Set
from typing import NamedTuple, Self

from scheduler_core.checker import Verdict
from scheduler_core.checker.naming import Names
from scheduler_core.model.entities import Lecture
from scheduler_core.model.instance import Instance
from scheduler_core.model.result import UnmetWish
from scheduler_core.wording import counted, figure


def may_give(lecturer: str, lecture: Lecture) -> bool:
    """Whether a lecture names this person, to give it or to be there."""
    return lecturer in (*(lecture.lecturers or ()), *lecture.co_lecturers)


class Compromises(NamedTuple):
    """The unmet wishes and the dropped lectures of one timetable."""

    has_wishes: bool
    unmet: list[UnmetWish]
    """The dearest first. A wish about each track, say, is here once for each track that misses it."""
    dropped: list[Lecture]
    names: Names
    whose: str | None = None
    """The lecturer to whom they have been narrowed."""

    @classmethod
    def of(cls, instance: Instance, verdict: Verdict) -> Self:
        """Those that the checker found, so that an edited timetable has its own."""
        wishes = verdict.breakdown.rules if verdict.breakdown else ()
        unmet = sorted((one for wish in wishes for one in wish.unmet), key=lambda one: -one.cost)
        dropped = [instance.lectures[instance.positions["lectures"][name]] for name in verdict.dropped]
        return cls(bool(wishes), unmet, dropped, Names(instance))

    def concerning(self, lecturer: str, lectures: Set[str]) -> Self:
        """Only those that touch a person, who takes part in these lectures."""
        return self._replace(
            unmet=[wish for wish in self.unmet if not lectures.isdisjoint(wish.lectures)],
            dropped=[k for k in self.dropped if may_give(lecturer, k)],
            whose=lecturer,
        )

    def are_part_of(self, objective: float | None) -> bool:
        """Whether there are unmet wishes whose cost is not simply the objective over again."""
        return bool(self.unmet) and sum(wish.cost for wish in self.unmet) != objective

    def sentences(self, objective: float | None) -> list[str]:
        """That the rules are kept, how many wishes are not, and how many lectures are left out."""
        sentences = ["Every rule that must hold is kept." if self.has_wishes else "Every rule is kept."]
        scope = "" if self.whose is None else f"Of those that concern {self.whose}, "
        if self.unmet:
            cost = figure(sum(wish.cost for wish in self.unmet))
            count = counted(len(self.unmet), "wish is", "wishes are")
            priced = f", at a cost of {cost}" if self.are_part_of(objective) else ""
            sentences.append(f"{scope}{count} not met{priced}.")
        elif self.has_wishes and self.whose is None:
            sentences.append("Every wish is met.")
        if self.dropped:
            sentences.append(f"{scope}{counted(len(self.dropped), 'lecture is', 'lectures are')} left out.")
        return sentences

    def unmet_lines(self) -> list[str]:
        """A line for each unmet wish, with its cost."""
        return [f"{wish.message} (cost {figure(wish.cost)})" for wish in self.unmet]

    def dropped_lines(self) -> list[str]:
        """A line for each lecture that is left out, with its cost."""
        return [f"{self.names.lecture(k, quoted=False)} (cost {figure(k.drop_cost)})" for k in self.dropped]
