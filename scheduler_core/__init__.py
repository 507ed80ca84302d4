"""The seminar-scheduling problem and its solvers. The names here and in `formats` are the public ones."""

from typing import TYPE_CHECKING

from scheduler_core.exports import on_demand

if TYPE_CHECKING:
    from scheduler_core.checker import check
    from scheduler_core.errors import InputError, MethodError, SeminarqError
    from scheduler_core.formats.document import from_dict
    from scheduler_core.formats.instance_files import read_instance
    from scheduler_core.formats.matrices import from_arrays
    from scheduler_core.generators import generate
    from scheduler_core.graph import network_graph
    from scheduler_core.model.instance import Instance
    from scheduler_core.model.result import Placement, Result
    from scheduler_core.solving import solve
else:
    __getattr__, __dir__ = on_demand(__name__)

__all__ = [
    "InputError",
    "Instance",
    "MethodError",
    "Placement",
    "Result",
    "SeminarqError",
    "check",
    "from_arrays",
    "from_dict",
    "generate",
    "network_graph",
    "read_instance",
    "solve",
]
