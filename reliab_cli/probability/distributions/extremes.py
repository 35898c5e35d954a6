"""The distributions of extremes and of peaks. Each is a monotone function of a standard exponential E.

The generalised forms, and the sign of their shape, are those of Coles (2001), An Introduction to Statistical
Modeling of Extreme Values, Springer.
"""

import math

import numpy as np

from ...frozen import frozen
from .. import normal
from ..normal import Array, Random
from .base import Distribution


class _OfExponential(Distribution):
    """E is quick to draw, and P(E > e) = exp(-e) keeps its digits in both tails."""

    @property
    def rising(self) -> bool:
        """Whether X rises with E."""
        return True

    def _value(self, e: Array) -> Array:
        """X from E. It may overwrite `e`."""
        raise NotImplementedError

    def _exponential(self, x: Array) -> Array:
        """E from X."""
        raise NotImplementedError

    def at(self, u: Array) -> Array:
        return self._value(normal.hazard(u if self.rising else -u))

    def areas(self, x: Array) -> tuple[Array, Array]:
        e = self._exponential(x)
        below_e = -np.expm1(-e)
        above_e = np.exp(-e)
        return (below_e, above_e) if self.rising else (above_e, below_e)

    def draw(self, rng: Random, count: int) -> Array:
        return self._value(rng.standard_exponential(count))


@frozen
class Gumbel(_OfExponential):
    """X = loc - scale ln E. It is of largest values, or of smallest when `scale` is negative."""

    loc: float
    scale: float

    @property
    def rising(self) -> bool:
        return bool(np.any(self.scale < 0))

    def _value(self, e: Array) -> Array:
        return self.loc - self.scale * np.log(e)

    def _exponential(self, x: Array) -> Array:
        return np.exp((self.loc - x) / self.scale)


@frozen
class Weibull(_OfExponential):
    """X = scale E^(1 / shape). It is Fréchet's when `shape` is negative, and exponential when it is 1."""

    shape: float
    scale: float

    @property
    def rising(self) -> bool:
        return bool(np.any(self.shape > 0))

    @property
    def moments(self) -> float:
        return math.inf if self.rising else -self.shape

    def _value(self, e: Array) -> Array:
        if np.ndim(self.shape) or self.shape != 1:  # A logarithm and an exponential are quicker than a power.
            np.log(e, out=e)
            e *= 1 / self.shape
            np.exp(e, out=e)
        e *= self.scale
        return e

    def _exponential(self, x: Array) -> Array:
        return (np.maximum(x, 0) / self.scale) ** self.shape


@frozen
class Pareto(_OfExponential):
    """X = scale exp(E / shape)."""

    shape: float
    scale: float

    @property
    def moments(self) -> float:
        return self.shape

    def _value(self, e: Array) -> Array:
        return self.scale * np.exp(e / self.shape)

    def _exponential(self, x: Array) -> Array:
        return self.shape * np.log(np.maximum(x / self.scale, 1))


@frozen
class GeneralPareto(_OfExponential):
    """X = loc + scale (exp(ξ E) - 1) / ξ. `shape` is ξ, which is above 0 for a heavy tail, and never 0."""

    loc: float
    scale: float
    shape: float

    @property
    def moments(self) -> float:
        return 1 / self.shape if self.shape > 0 else math.inf

    def _value(self, e: Array) -> Array:
        return self.loc + self.scale * (np.expm1(self.shape * e) / self.shape)

    def _reduced_variate(self, x: Array) -> Array:
        """ln(1 + ξ (x - loc) / scale) / ξ, which is infinite past the end of the range."""
        return np.log1p(np.maximum(self.shape * ((x - self.loc) / self.scale), -1)) / self.shape

    def _exponential(self, x: Array) -> Array:
        return np.maximum(self._reduced_variate(x), 0)


@frozen
class GeneralExtreme(GeneralPareto):
    """The generalised Pareto's map, of the standard Gumbel variable -ln E in place of E."""

    @property
    def rising(self) -> bool:
        return False

    def _value(self, e: Array) -> Array:
        return super()._value(-np.log(e))

    def _exponential(self, x: Array) -> Array:
        return np.exp(-self._reduced_variate(x))
