"""`rooms`: the only rooms that a lecture may use."""

from scheduler_core.arrays import marks
from scheduler_core.model.entities import Lecture
from scheduler_core.model.instance import Instance
from scheduler_core.solvers.rules.demands import Demands, Rule
from scheduler_core.wording import listed


def _impose(instance: Instance, demands: Demands) -> None:
    demands.rooms &= marks([lecture.rooms for lecture in instance.lectures], instance.positions["rooms"])


def _describe(lecture: Lecture) -> str:
    if not lecture.rooms:
        return f"{lecture.id} is allowed no room"
    return f"{lecture.id} may only use room {listed(lecture.rooms, joiner='or')}"


RULE = Rule("rooms", None, _impose, _describe)
