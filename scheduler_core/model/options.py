"""How an instance is to be solved."""

from numbers import Integral, Real

from msgspec import Struct
from msgspec.structs import force_setattr

from scheduler_core.errors import InputError
from scheduler_core.model.limits import LONGEST_TIME_LIMIT
from scheduler_core.wording import quoted, unknown

METHODS = ("auto", "flow", "cycles", "exact")
BOUNDS = ("auto", "lp")
DEFAULT_TIME_LIMIT = 60.0
LARGEST_SEED = 2**31 - 1


class Options(Struct, frozen=True, kw_only=True):
    method: str = "auto"
    bound: str = "auto"
    time_limit: float = DEFAULT_TIME_LIMIT
    seed: int = 0

    def __post_init__(self) -> None:
        if self.method not in METHODS:
            raise InputError(unknown("method", str(self.method), METHODS))
        if self.bound not in BOUNDS:
            raise InputError(unknown("bound", str(self.bound), BOUNDS))
        if (
            not isinstance(self.time_limit, (float, Real))
            or not 0 < float(self.time_limit) <= LONGEST_TIME_LIMIT
        ):
            raise InputError(
                f"the time limit must be above 0 and at most {LONGEST_TIME_LIMIT:,} seconds, "
                f"not {quoted(self.time_limit)}"
            )
        check_seed(self.seed)
        force_setattr(self, "time_limit", float(self.time_limit))  # numpy's numbers cannot be stored
        force_setattr(self, "seed", int(self.seed))


def check_seed(seed: object) -> None:
    if not isinstance(seed, (int, Integral)) or not 0 <= int(seed) <= LARGEST_SEED:
        raise InputError(f"the seed must be a whole number from 0 to {LARGEST_SEED:,}, not {quoted(seed)}")
