"""What a result proves, in plain words."""

from scheduler_core.formats.agenda import Agenda
from scheduler_core.model.instance import Instance
from scheduler_core.wording import counted, figure, percent


def headline(agenda: Agenda) -> str:
    """A result's status in a few words. The least cost is not the best timetable in every other way."""
    result = agenda.result
    if agenda.is_partial:
        return "Incomplete timetable"
    if result.status == "optimal" and result.moves is not None:
        return "Fewest changes, then lowest cost"
    if result.status == "optimal" and not _has_preferences(agenda.instance):
        return "Valid; no wishes were given"
    return {
        "optimal": "Lowest cost for the wishes given",
        "feasible": "Valid, but not proven to cost least",
        "infeasible": "No timetable exists",
        "unknown": "No timetable found in time",
    }[result.status]


def incomplete(agenda: Agenda) -> str:
    """The sentence that marks a partial timetable."""
    return f"{headline(agenda)}: {shortfall(agenda)}"


def shortfall(agenda: Agenda) -> str:
    """How many lectures a partial timetable lacks."""
    total = len(agenda.instance.lectures)
    missing = total - len(agenda.schedule or ())
    return f"{missing:,} of {counted(total, 'lecture')} {'has' if missing == 1 else 'have'} no place."


def _has_preferences(instance: Instance) -> bool:
    """Whether anything was given a cost besides the fit of rooms, which has one unasked."""
    return (
        bool(instance.costs)
        or any(rule.weight is not None for rule in instance.rules)
        or any(lecture.drop_cost is not None for lecture in instance.lectures)
    )


def _scope(instance: Instance) -> str:
    """What the least cost says, and what it does not."""
    if _has_preferences(instance):
        return "That weighs the wishes and costs that were given, and nothing else."
    if (instance.mismatch_cost or instance.short_seat_cost) and any(
        lecture.audience or lecture.needs for lecture in instance.lectures
    ):
        return "Only the fit of rooms has a cost, so nothing else was weighed."
    return "Nothing has a cost, so any valid timetable would score the same."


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
            sentences.append(_scope(agenda.instance))
        else:
            saving = figure(result.objective - result.bound)
            sentences.append(
                f"{subject} is {cost}. No {rivals} costs less than {bound}, "
                f"so a better one could save {saving} at most (a gap of {percent(result.gap)})."
            )
    return " ".join(sentences)
