"""Turns costs into whole numbers of one unit, never rounding up, so that bounds stay true."""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from scheduler_core.arrays import Floats, Ints

# Beyond this, any float looks like a decimal.
_DECIMAL_RANGE = 2.0**40
# A few units in the last place: 0.1 + 0.2 still counts as 0.3.
_ROUND_OFF = 2.0**-50


class Grid(NamedTuple):
    unit: Fraction
    exact: bool
    """Whether every cost is a whole number of units. If not, each was rounded down."""


def on_grid(values: Floats, largest_allowed: int) -> tuple[Ints, Grid]:
    """`values` in the coarsest unit that holds them all, or else the finest that stays in range."""
    largest = float(np.abs(values).max(initial=0))
    if largest <= largest_allowed:
        whole = values.astype(np.int64)
        if (whole == values).all():
            return _coarsened(whole, Fraction(1))
    digits = math.floor(math.log10(min(_DECIMAL_RANGE, largest_allowed)) - math.log10(largest))
    if -15 <= digits <= 300:
        scaled = values * 10.0**digits if digits >= 0 else values / 10.0**-digits
        nearest = np.rint(scaled)
        if (np.abs(scaled - nearest) <= np.abs(scaled) * _ROUND_OFF).all() and (
            digits >= 0 or _all_whole(values)
        ):
            return _coarsened(nearest.astype(np.int64), Fraction(10) ** -digits)
    bits = largest_allowed.bit_length() - 1 - math.frexp(largest)[1]
    return np.floor(np.ldexp(values, bits)).astype(np.int64), Grid(Fraction(2) ** -bits, exact=False)


def _all_whole(values: Floats) -> bool:
    return bool((values == np.rint(values)).all())


def _coarsened(units: Ints, unit: Fraction) -> tuple[Ints, Grid]:
    """A common divisor lets bounds be rounded further up."""
    divisor = int(np.gcd.reduce(units))
    return (
        (units // divisor, Grid(unit * divisor, exact=True))
        if divisor > 1
        else (units, Grid(unit, exact=True))
    )
