"""Lets annealing pass through breaches of wishes that are far dearer than its temperature.

At their full weight such wishes are walls, and fix the sessions long before the cheaper wishes count.
"""

import numpy as np

from scheduler_core.solvers.anneal.kernel.state import State
from scheduler_core.solvers.anneal.kernel.terms import KIND, OFFSET, SHARED_SLOTS, WEIGHT

_LEAST = 6
"""In units of the temperature."""
_RISE, _FALL = 300, 30
"""Of a price's logarithm, over a whole cooling."""
_LAST_SHARE = 0.9
"""From here on, every price goes back up to its weight."""


class AdaptiveWeights:
    """For one cooling, a price for each wish on sessions. It rises while the wish is unmet, else falls."""

    def __init__(self, state: State) -> None:
        table = np.asarray(state.term)
        self._state, self._terms = state, np.flatnonzero(table[:, KIND] >= SHARED_SLOTS)
        self._weight, self._cell = table[self._terms, WEIGHT], table[self._terms, OFFSET]
        self._price, self._share = self._weight.astype(float), 0.0

    def update(self, temperature: float, share: float) -> None:
        """At this share of the cooling."""
        if not len(self._terms):
            return
        unmet = np.asarray(self._state.memory)[self._cell] > 0
        rate = np.where(unmet | (share > _LAST_SHARE), _RISE, -_FALL)
        price = self._price * np.exp(rate * (share - self._share))
        self._price, self._share = np.minimum(np.maximum(price, _LEAST * temperature), self._weight), share
        np.asarray(self._state.discount)[self._terms] = self._weight - self._price
