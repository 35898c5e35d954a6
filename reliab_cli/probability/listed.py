"""A distribution that is given value by value, and the broken line through a table's points."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import normal
from .distributions import Distribution
from .normal import Array


def broken_line(x: Array, knots: Array, heights: Array) -> Array:
    """Straight between rising knots, with the end segments extended."""
    first, last = ((heights[i + 1] - heights[i]) / (knots[i + 1] - knots[i]) for i in (0, -2))
    y = np.interp(x, knots, heights)
    y = y + first * np.minimum(x - knots[0], 0) if first else y
    return y + last * np.maximum(x - knots[-1], 0) if last else y


@dataclass(frozen=True)
class Discrete(Distribution):
    values: tuple[float, ...]  # Rising.
    chances: tuple[float, ...]  # Each above 0.

    @property
    def atoms(self) -> tuple[float, ...]:
        return self.values

    @cached_property
    def _edges(self) -> Array:
        chances = np.array(self.chances)
        return normal.score(np.append(0, chances.cumsum()), np.append(chances[::-1].cumsum()[::-1], 0))

    @cached_property
    def mean(self) -> float:
        return float(np.dot(self.values, self.chances))

    @cached_property
    def sd(self) -> float:
        return math.sqrt((np.array(self.values) - self.mean) ** 2 @ self.chances)

    def at(self, u: Array) -> Array:
        return np.take(self.values, np.searchsorted(self._edges[1:-1], u))

    def score(self, x: Array) -> Array:
        return self._edges[np.searchsorted(self.values, x, "right")]
