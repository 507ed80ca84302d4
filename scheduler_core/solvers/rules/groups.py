"""`groups`: lectures that share one never overlap, as if it were a person who attends them all."""

from scheduler_core.model.instance import Instance
from scheduler_core.solvers.rules.demands import Demands, Rule
from scheduler_core.wording import listed


def _impose(instance: Instance, demands: Demands) -> None:
    attendee: dict[str, int] = {}
    for companions, lecture in zip(demands.companions, instance.lectures, strict=True):
        for name in lecture.groups:
            if name not in attendee:
                attendee[name] = len(instance.lecturers) + len(demands.groups)
                demands.groups.append(name)
            companions.append(attendee[name])


RULE = Rule("groups", (), _impose, lambda lecture: f"{lecture.id} is in group {listed(lecture.groups)}")
