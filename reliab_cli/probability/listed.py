"""A distribution that is given value by value, and the broken line through a table's points."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from ..errors import FieldError
from ..frozen import frozen
from . import normal
from .distributions import Distribution
from .normal import Array

_SUM_AGREES = 1e-6  # With 1, so that three probabilities of 0.3333333 are accepted.


def broken_line(x: Array, knots: Array, heights: Array) -> Array:
    """Straight between rising knots, with the end segments extended."""
    first_slope = (heights[1] - heights[0]) / (knots[1] - knots[0])
    last_slope = (heights[-1] - heights[-2]) / (knots[-1] - knots[-2])
    y = np.interp(x, knots, heights)
    # A flat end is passed over, since 0 times an infinite x would be NaN.
    if first_slope:
        y = y + first_slope * np.minimum(x - knots[0], 0)
    if last_slope:
        y = y + last_slope * np.maximum(x - knots[-1], 0)
    return y


@frozen
class Discrete(Distribution):
    values: tuple[float, ...]  # Rising.
    probabilities: tuple[float, ...]  # Each above 0.

    @property
    def atoms(self) -> tuple[float, ...]:
        return self.values

    @cached_property
    def _edges(self) -> Array:
        """The scores between which each value is taken, from minus to plus infinity."""
        probabilities = np.array(self.probabilities)
        below = np.append(0, probabilities.cumsum())
        above = np.append(probabilities[::-1].cumsum()[::-1], 0)
        return normal.score(below, above)

    @cached_property
    def mean(self) -> float:
        return float(np.dot(self.values, self.probabilities))

    @cached_property
    def sd(self) -> float:
        return math.sqrt((np.array(self.values) - self.mean) ** 2 @ self.probabilities)

    def at(self, u: Array) -> Array:
        return np.take(self.values, np.searchsorted(self._edges[1:-1], u))

    def score(self, x: Array) -> Array:
        return self._edges[np.searchsorted(self.values, x, "right")]


def discrete(given: Mapping[str, Sequence[float]]) -> Discrete | float:
    """From `values` and `probabilities`. Equal values are merged, and one alone is a number."""
    if given.keys() != {"values", "probabilities"}:
        raise FieldError("needs values, and probabilities.")
    values = np.array(given["values"])
    probabilities = np.array(given["probabilities"])
    if values.size != probabilities.size:
        message = f"has {probabilities.size} entries, but values has {values.size}. Give one for each."
        raise FieldError(message, "probabilities")
    total = probabilities.sum()
    if probabilities.min() < 0 or abs(total - 1) > _SUM_AGREES:
        raise FieldError(
            f"add up to {total:.8g}, but must each be 0 or more and add up to 1.", "probabilities"
        )
    is_possible = probabilities > 0
    distinct, place = np.unique(values[is_possible], return_inverse=True)
    if distinct.size == 1:
        return float(distinct[0])
    merged = np.bincount(place, probabilities[is_possible]) / total
    return Discrete(tuple(distinct.tolist()), tuple(merged.tolist()))
