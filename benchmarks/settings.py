"""The peers' settings: of a few simple ones, the best for each kind. docs/benchmarks.md has the trials."""

from collections.abc import Callable
from functools import partial

from benchmarks.peers import Answer, Settings
from benchmarks.whole_model import with_cp_sat, with_highs

_NO_PRESOLVE: Settings = {"presolve": "off", "mip_detect_symmetry": False}
_NO_JUMP: Settings = {**_NO_PRESOLVE, "mip_heuristic_run_feasibility_jump": False}
_LIGHT_PRESOLVE: Settings = {"symmetry_level": 0, "cp_model_probing_level": 0, "max_presolve_iterations": 1}
_WHOLE_LP: Settings = {**_LIGHT_PRESOLVE, "cp_model_presolve": False, "linearization_level": 2}

ON_THE_WHOLE_MODEL: dict[str, Callable[..., Answer]] = {
    "HiGHS, defaults": partial(with_highs, settings={}),
    "HiGHS, no presolve": partial(with_highs, settings=_NO_PRESOLVE),
    "HiGHS, no presolve or jump": partial(with_highs, settings=_NO_JUMP),
    "CP-SAT, defaults": partial(with_cp_sat, settings={}),
    "CP-SAT, light presolve": partial(with_cp_sat, settings=_LIGHT_PRESOLVE),
    "CP-SAT, whole LP": partial(with_cp_sat, settings=_WHOLE_LP),
}
_CONTENDERS = {
    "axial": ["CP-SAT, whole LP", "HiGHS, defaults", "HiGHS, no presolve"],
}

CP_SAT_ON_CURRICULA: Settings = {
    **_LIGHT_PRESOLVE,
    "interleave_search": True,
    "use_lns_only": True,
    "linearization_level": 0,
}
CP_SAT_ON_ENROLMENT: Settings = {**_LIGHT_PRESOLVE, "cp_model_presolve": False, "use_ls_only": True}


def contenders(name: str) -> list[str]:
    """Those of ON_THE_WHOLE_MODEL that may be the fastest on an instance named such as `graded-0200`."""
    return _CONTENDERS.get(name.partition("-")[0], ["HiGHS, no presolve"])
