"""`slots`: the only slots that a lecture may cover."""

from scheduler_core.arrays import marks, windows
from scheduler_core.model.entities import Lecture
from scheduler_core.model.instance import Instance
from scheduler_core.solvers.rules.demands import Demands, Rule
from scheduler_core.wording import listed


def _impose(instance: Instance, demands: Demands) -> None:
    allowed = marks([lecture.slots for lecture in instance.lectures], instance.positions["slots"])
    for length in {lecture.length for lecture in instance.lectures}:
        rows = [k for k, lecture in enumerate(instance.lectures) if lecture.length == length]
        demands.starts[rows] &= windows(allowed[rows], length)


def _describe(lecture: Lecture) -> str:
    if not lecture.slots:
        return f"{lecture.id} is allowed no slot"
    if len(lecture.slots) == 1:
        return f"{lecture.id} is pinned to {lecture.slots[0]}"
    return f"{lecture.id} may only be held in {listed(lecture.slots, joiner='or')}"


RULE = Rule("slots", None, _impose, _describe)
