"""`co_lecturers`: people who must be there too."""

from scheduler_core.model.instance import Instance
from scheduler_core.solvers.rules.demands import Demands, Rule
from scheduler_core.wording import listed


def _impose(instance: Instance, demands: Demands) -> None:
    positions = instance.positions["lecturers"]
    for companions, lecture in zip(demands.companions, instance.lectures, strict=True):
        companions += [positions[name] for name in lecture.co_lecturers]


RULE = Rule(
    "co_lecturers", (), _impose, lambda lecture: f"{lecture.id} also needs {listed(lecture.co_lecturers)}"
)
