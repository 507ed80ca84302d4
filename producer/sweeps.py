"""A grid of values over one instance, or over a generator: one job a point."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from decimal import Decimal
from itertools import islice, product
from typing import Any

import msgspec

from producer.drafts import NO_PAYLOAD, Draft, Payload, draft_of, plain_value
from producer.limits import MOST_JOBS, MOST_PARAMETERS
from producer.result_size import result_bytes
from scheduler_core.errors import InputError
from scheduler_core.formats.text import composed
from scheduler_core.generators import FAMILIES, PARAMETERS, shape_of
from scheduler_core.model.instance import Instance
from scheduler_core.model.options import Options
from scheduler_core.model.variations import edit_named, takes_ids, vary
from scheduler_core.wording import quoted, unknown
from workers.jobs import Spec

_OPTIONS = Options.__struct_fields__
_NUMBER = r"[-+]?\d{1,18}(?:\.\d{1,18})?"
_RANGE = re.compile(rf"({_NUMBER})\s*\.\.\s*({_NUMBER})(?:\s*:\s*({_NUMBER}))?")
_MOST_TRIED = 50
"""Values of one name that are tried beforehand. A bad one among the rest fails only its own jobs."""


class Sweep:
    """A checked grid of variations. `axes` has the values of each name."""

    def __init__(
        self, base: Instance | str, axes: Mapping[str, Iterable[object]], options: Options, baseline: Payload
    ) -> None:
        """`base` is an instance, or the name of a generator's family."""
        self._base, self._options, self._baseline = base, options, baseline
        if not 0 < len(axes) <= MOST_PARAMETERS:
            raise InputError(f"a sweep varies from 1 to {MOST_PARAMETERS} things")
        # Before any range is unrolled.
        sized = [
            values for values in axes.values() if isinstance(values, Sized) and not isinstance(values, str)
        ]
        _check_size(math.prod(map(len, sized)))
        self.axes: dict[str, list[Any]] = {name: _values(name, values) for name, values in axes.items()}
        _check_size(math.prod(map(len, self.axes.values())))
        if isinstance(base, str):
            self._check_generator(base)
        for name, values in self.axes.items():
            if isinstance(base, Instance) and name not in _OPTIONS:
                edit_named(base, name, _OPTIONS)
            for value in _sample(values):
                if name in _OPTIONS:
                    self._options_at({name: value})
                elif isinstance(base, Instance):
                    vary(base, {name: value})

    def __len__(self) -> int:
        return math.prod(map(len, self.axes.values()))

    @property
    def subject(self) -> str:
        """The name of what is varied."""
        return self._base if isinstance(self._base, str) else self._base.name or ""

    def drafts(self) -> Iterator[Draft]:
        """A job for each point of the grid."""
        stored = None if isinstance(self._base, str) else draft_of(self._base, Spec(), self._baseline)
        for values in product(*self.axes.values()):
            point = dict(zip(self.axes, values, strict=True))
            options = self._options_at(point)
            changes = {name: value for name, value in point.items() if name not in _OPTIONS}
            if stored is None:
                yield self._generated(point, options, changes)
            else:
                name = getattr(self._base, "name", None)
                yield stored._replace(
                    spec=Spec(name=name, options=options, parameters=point, changes=changes),
                    shares_notes=True,
                )

    def _generated(self, point: dict[str, Any], options: Options, changes: dict[str, Any]) -> Draft:
        family, size = changes.pop("family", self._base), int(changes["size"])
        spec = Spec(
            name=f"{family}-{size}-{options.seed}",
            options=options,
            parameters=point,
            family=family,
            changes={**changes, "seed": options.seed},
        )
        return Draft(spec, NO_PAYLOAD, self._baseline, size, result_bytes(size))

    def _options_at(self, point: Mapping[str, Any]) -> Options:
        varied = {name: point[name] for name in _OPTIONS if name in point}
        return Options(**msgspec.structs.asdict(self._options) | varied) if varied else self._options

    def _check_generator(self, family: str) -> None:
        if family not in FAMILIES:
            raise InputError(unknown("family", family, FAMILIES))
        known = ("size", "family", *PARAMETERS, *_OPTIONS)
        for name in self.axes:
            if name not in known:
                raise InputError(f"cannot vary this for a generator: {unknown('name', name, known)}")
        if "size" not in self.axes:
            raise InputError(
                "a generator needs a size, the number of lectures: vary size over one value or more"
            )
        for size in self.axes["size"]:
            if not isinstance(size, int | float):
                raise InputError(f"size must be a whole number, not {quoted(size)}")
        shaping = {name: _sample(values) for name, values in self.axes.items() if name not in _OPTIONS}
        for values in islice(product(*shaping.values()), _MOST_TRIED**2):
            point = dict(zip(shaping, values, strict=True))
            shape_of(point.pop("family", family), point.pop("size"), point)


def _values(name: str, given: Iterable[object]) -> list[Any]:
    many = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    values = [plain_value(name, value) for value in islice(many, MOST_JOBS + 1)]
    if not values:
        raise InputError(f"{name} has no values")
    return list(dict.fromkeys(values))


def _sample(values: Sequence[Any]) -> list[Any]:
    return list(values) if len(values) <= _MOST_TRIED else [*values[: _MOST_TRIED - 1], values[-1]]


def _check_size(points: int) -> None:
    if points > MOST_JOBS:
        raise InputError(f"this sweep has {points:,} points, more than the limit of {MOST_JOBS:,}")


def read_axes(texts: Iterable[str]) -> dict[str, list[object]]:
    """The axes in texts like `NAME=VALUES`: `1,2,3`, the ranges `2..8` and `0..1:0.25`, or `none`."""
    axes: dict[str, list[object]] = {}
    for text in texts:
        name, _, values = (part.strip() for part in composed(text).partition("="))
        if not name or not values:
            raise InputError(f"--vary takes NAME=VALUES, such as max_parallel=2..8, not {quoted(text)}")
        if name in axes:
            raise InputError(f"{name} is varied twice; give all its values at once")
        axes[name] = [value for item in values.split(",") for value in _read_item(name, item.strip())]
        _check_size(math.prod(map(len, axes.values())))
    return axes


def _read_item(name: str, item: str) -> Sequence[object]:
    if item.lower() == "none":
        return [None]
    if takes_ids(name):
        return [item]
    if found := _RANGE.fullmatch(item):
        first, last, step = (Decimal(part or 1) for part in found.groups())
        if step <= 0 or last < first:
            raise InputError(f"{name}: the range {item} must rise, by a step above 0")
        count = int((last - first) / step) + 1
        _check_size(count)
        if first % 1 == step % 1 == 0:
            return range(int(first), int(first + count * step), int(step))
        return [float(first + n * step) for n in range(count)]
    if re.fullmatch(r"[-+]?\d{1,18}", item):
        return [int(item)]
    return [float(item)] if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", item) else [item]
