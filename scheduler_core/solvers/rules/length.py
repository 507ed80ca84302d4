"""`length`: a lecture takes consecutive slots inside one block."""

from scheduler_core.model.clock import blocks
from scheduler_core.model.instance import Instance
from scheduler_core.solvers.rules.demands import Demands, Rule


def _impose(instance: Instance, demands: Demands) -> None:
    # Every length past the last slot is equally impossible; the cap keeps loops over it short.
    demands.length[:] = [min(lecture.length, len(instance.slots) + 1) for lecture in instance.lectures]
    slots_left = [block.stop - t for block in blocks(instance.slots, instance.timezone) for t in block]
    demands.starts &= demands.length[:, None] <= slots_left


RULE = Rule("length", 1, _impose, lambda lecture: f"{lecture.id} takes {lecture.length} slots in a row")
