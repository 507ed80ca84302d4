"""What a result proves, in plain words."""

from scheduler_core.formats.agenda import Agenda
from scheduler_core.model.result import Result
from scheduler_core.wording import counted, figure, percent


def headline(result: Result) -> str:
    """A result's status in a few words."""
    return {
        "optimal": "Proven best",
        "feasible": "Valid, but not proven best",
        "infeasible": "No timetable exists",
        "unknown": "No timetable found in time",
    }[result.status]


def proof(agenda: Agenda) -> str:
    """What is kept and given up, and how far the cost can be from the least; or why there is no schedule."""
    result = agenda.result
    if result.schedule is None:
        return result.explanation.message if result.explanation else ""
    sentences = agenda.compromises.sentences(result.objective)
    rivals = "timetable"
    if result.moves is not None:
        rivals = "timetable with so few changes"
        fewest = (
            "the fewest possible"
            if len(result.moves) == result.moves_bound
            else f"at least {result.moves_bound or 0} must"
        )
        changed = counted(len(result.moves), "lecture differs", "lectures differ")
        sentences.append(
            f"{changed} from the published timetable ({fewest})." if result.moves else "Nothing moves."
        )
    subject = "The whole cost" if agenda.compromises.are_part_of(result.objective) else "The cost"
    cost, bound = figure(result.objective), figure(result.bound)
    if result.objective is not None and result.bound is not None:
        if result.status == "optimal" or not result.gap:
            sentences.append(f"{subject} is {cost}, and no {rivals} costs less (bound {bound}, gap 0).")
        else:
            saving = figure(result.objective - result.bound)
            sentences.append(
                f"{subject} is {cost}. No {rivals} costs less than {bound}, "
                f"so a better one could save {saving} at most (a gap of {percent(result.gap)})."
            )
    return " ".join(sentences)
