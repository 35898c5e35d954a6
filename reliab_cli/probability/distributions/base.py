"""What every distribution offers, and its moments by quadrature over the normal score."""

import math
from functools import cache, cached_property
from typing import Any, TypeAlias

import numpy as np

from .. import normal
from ..normal import Array, Random

# A number, or an array with an entry for each draw. The same arithmetic serves both, but a union of the two
# types would need a cast at nearly every use.
Parameter: TypeAlias = Any

# The trapezoid rule on these scores gives the moments of a smooth distribution to rounding.
_FARTHEST_SCORE = 36  # A little further out, the density underflows.
_SCORES_PER_UNIT = 32
SCORES = (
    np.arange(-_FARTHEST_SCORE * _SCORES_PER_UNIT, _FARTHEST_SCORE * _SCORES_PER_UNIT + 1) / _SCORES_PER_UNIT
)
SCORE_WEIGHTS = normal.density(SCORES) / _SCORES_PER_UNIT

FARTHEST_STEP = 12.0  # A score. An atom beyond it has a probability under 2e-33, which never counts.
_FINE_SCORES_PER_UNIT = 2048  # The probability at a step is then right to 1e-4.
_STEP_DECIMALS = 9  # Where one atom ends and the next begins, the two scores differ only by rounding.
_MEAN_ROUNDING = 1e-9  # Of the mean size. A mean that is smaller than this is taken to be 0.


@cache
def fine_scores() -> tuple[Array, Array]:
    """The scores and weights of a midpoint rule that is fine enough to integrate across a step."""
    each_side = int(FARTHEST_STEP) * _FINE_SCORES_PER_UNIT
    scores = (np.arange(-each_side, each_side) + 0.5) / _FINE_SCORES_PER_UNIT
    return scores, normal.density(scores) / _FINE_SCORES_PER_UNIT


class Distribution:
    """A parameter may be an array with an entry for each draw. Only `at`, `areas` and `score` then apply."""

    def at(self, u: Array) -> Array:
        """The values whose normal scores are `u`."""
        raise NotImplementedError

    def areas(self, x: Array) -> tuple[Array, Array]:
        """P(X <= x) and P(X > x), each computed from its own side. A subclass gives this or `score`."""
        raise NotImplementedError

    def score(self, x: Array) -> Array:
        """The inverse of `at`. It is infinite outside the range."""
        return normal.score(*self.areas(x))

    def draw(self, rng: Random, count: int) -> Array:
        return self.at(normal.plain_draws(rng, count))

    @property
    def moments(self) -> float:
        """Moments exist below this order."""
        return math.inf

    @property
    def atoms(self) -> tuple[float, ...]:
        """The values that have a probability of their own."""
        return ()

    @cached_property
    def steps(self) -> tuple[float, ...]:
        """The scores at which it enters or leaves an atom."""
        if not self.atoms:
            return ()
        just_below = np.nextafter(self.atoms, -np.inf)
        edges = self.score(np.concatenate([self.atoms, just_below]))
        edges = edges[np.abs(edges) < FARTHEST_STEP]
        return tuple(np.unique(edges.round(_STEP_DECIMALS)).tolist())

    @property
    def _grid(self) -> tuple[Array, Array]:
        """The scores and weights for its moments."""
        return fine_scores() if self.atoms else (SCORES, SCORE_WEIGHTS)

    @cached_property
    def unsigned(self) -> bool:
        """Whether it is never negative."""
        return bool(self.at(np.array([-normal.REACH]))[0] >= 0)

    @cached_property
    def median(self) -> float:
        return float(self.at(np.zeros(1))[0])

    @cached_property
    def mean(self) -> float:
        if self.moments <= 1:
            return math.inf
        scores, weights = self._grid
        values = self.at(scores)
        mean = float(values @ weights)
        return mean if abs(mean) > _MEAN_ROUNDING * (np.abs(values) @ weights) else 0.0

    @cached_property
    def sd(self) -> float:
        if self.moments <= 2:
            return math.inf
        scores, weights = self._grid
        return float(np.linalg.norm((self.at(scores) - self.mean) * np.sqrt(weights)))
