"""Says why a lecture has no place even if it is the only one."""

from scheduler_core.arrays import Bools
from scheduler_core.model.clock import blocks
from scheduler_core.model.result import Limit
from scheduler_core.solvers.infeasible.phrases import Phrases
from scheduler_core.solvers.problem.problem import Problem
from scheduler_core.wording import counted, listed


def why_nowhere(problem: Problem, k: int, with_pair: Bools, in_room: Bools) -> Limit:
    """The last two are its `start_options`."""
    instance = problem.instance
    lecture = instance.lectures[k]
    longest = max(map(len, blocks(instance.slots, instance.timezone)), default=0)
    assert problem.demands is not None
    words = Phrases(instance)
    span = f" for {words.length(lecture.length)}" if lecture.length > 1 else ""
    when = " when it may be held" if lecture.slots is not None else ""
    giver = listed(lecture.lecturers, joiner="or") if lecture.lecturers else "a lecturer"
    people = listed([*[giver] * (not lecture.no_lecturer), *lecture.co_lecturers])
    if lecture.minutes:
        span = f" for {counted(lecture.minutes, 'minute')}"
    if lecture.length > longest:
        kind, why = (
            "length",
            f"it takes {words.length(lecture.length)}, and no block has over {words.time(longest)}",
        )
    elif lecture.minutes and not problem.demands.starts[k].any():
        kind, why = (
            "minutes",
            f"it takes {counted(lecture.minutes, 'minute')}, and no block has so many{when}",
        )
    elif not problem.demands.starts[k].any():
        kind, why = (
            "slots",
            f"its slots hold no run of {lecture.length} in one block" if span else "it is allowed no slot",
        )
    elif not in_room.any():
        kind, why = (
            "room_available",
            f"no {'allowed ' if lecture.rooms is not None else ''}room is open{span}{when}",
        )
    elif not len(with_pair):
        kind, why = "lecturers", "no lecturer can give it"
    elif not with_pair.any():
        kind, why = "lecturer_available", f"it needs {people}, who cannot be there{span}{when}"
    else:
        kind, why = "room_available", f"no allowed room is open{span} while {people} can be there"
    return Limit(kind=kind, message=why, capacity=0, lecture=lecture.id)
