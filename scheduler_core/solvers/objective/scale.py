"""Cost scaling: turns costs into whole numbers of one unit, never rounding up, so that bounds stay true."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from scheduler_core.arrays import Floats, Ints, largest_size

# Beyond this, any float looks like a decimal.
_DECIMAL_RANGE = 2.0**40
# A few units in the last place: 0.1 + 0.2 still counts as 0.3.
_ROUND_OFF = 2.0**-50
_ONE = Fraction(1)


class Scale(NamedTuple):
    """What one whole unit of the solvers' costs is worth."""

    unit: Fraction
    exact: bool
    """Whether every cost is a whole number of units. If not, each was rounded down."""


def scaled(values: Floats, largest_allowed: int) -> tuple[Ints, Scale]:
    """`values` in the coarsest unit that holds them all, or else the finest that stays in range."""
    largest = largest_size(values)
    if largest <= largest_allowed:
        whole = values.astype(np.int64)
        if not np.count_nonzero(whole != values):
            return _coarsened(whole, _ONE)
    digits = math.floor(math.log10(min(_DECIMAL_RANGE, largest_allowed)) - math.log10(largest))
    if -15 <= digits <= 300:
        shifted = values * 10.0**digits if digits >= 0 else values / 10.0**-digits
        nearest = np.rint(shifted)
        if digits >= 0:
            decimal = np.abs(shifted - nearest) <= np.abs(shifted) * _ROUND_OFF
        else:
            decimal = values % 10.0**-digits == 0
        if decimal.all():
            return _coarsened(nearest.astype(np.int64), Fraction(10) ** -digits)
    bits = largest_allowed.bit_length() - 1 - math.frexp(largest)[1]
    return np.floor(np.ldexp(values, bits)).astype(np.int64), Scale(Fraction(2) ** -bits, exact=False)


def _coarsened(units: Ints, unit: Fraction) -> tuple[Ints, Scale]:
    """A common divisor lets bounds be rounded further up."""
    divisor = int(np.gcd.reduce(units))
    if divisor > 1:
        units, unit = units // divisor, unit * divisor
    return units, Scale(unit, exact=True)
