"""Distributions made from another: shifted, truncated, often absent, or the maximum of many."""

import math
from functools import cached_property

import numpy as np

from ..frozen import frozen
from . import normal
from .distributions import Distribution
from .normal import Array

_FAR_BELOW = -1e100  # Only a lower tail that falls as a power has any probability left below this.


@frozen
class Modified(Distribution):
    """It has the moments and the atoms of `whole`, unless a subclass says otherwise."""

    whole: Distribution

    @property
    def moments(self) -> float:
        return self.whole.moments

    @property
    def atoms(self) -> tuple[float, ...]:
        return self.whole.atoms

    def _whole_at(self, below: Array, above: Array) -> Array:
        """The values of `whole` that have these probabilities below and above them."""
        return self.whole.at(np.clip(normal.score(below, above), -normal.REACH, normal.REACH))


@frozen
class Shifted(Modified):
    shift: float

    def at(self, u: Array) -> Array:
        return self.whole.at(u) + self.shift

    def score(self, x: Array) -> Array:
        return self.whole.score(x - self.shift)


@frozen
class Vanishing(Modified):
    """`whole`, but one value in the draws whose dispersion is 0: no earthquake, no drift."""

    is_point: Array
    value: Array | float

    @property
    def atoms(self) -> tuple[float, ...]:
        return tuple(np.unique(np.broadcast_to(self.value, self.is_point.shape)[self.is_point]).tolist())

    def at(self, u: Array) -> Array:
        return np.where(self.is_point, self.value, self.whole.at(u))

    def score(self, x: Array) -> Array:
        return np.where(self.is_point, np.where(x < self.value, -np.inf, np.inf), self.whole.score(x))


@frozen
class Truncated(Modified):
    """`whole`, given that it lies between the cuts: F(x) = (F₀(x) - F₀(lower)) / kept."""

    lower: float
    upper: float

    @cached_property
    def _cuts(self) -> tuple[Array, Array]:
        """Their scores in `whole`. An atom at the lower cut is kept."""
        lower = np.nextafter(self.lower, -np.inf) if self.whole.atoms else self.lower
        return self.whole.score(np.atleast_1d(lower)), self.whole.score(np.atleast_1d(self.upper))

    @cached_property
    def kept(self) -> Array:
        """The share of the whole distribution between the cuts."""
        return normal.between(*self._cuts)

    @property
    def moments(self) -> float:
        whole = self.whole
        has_heavy_lower_tail = not whole.unsigned and whole.score(np.array([_FAR_BELOW]))[0] > -np.inf
        keeps_heavy_tail = math.isinf(self.upper) or (has_heavy_lower_tail and math.isinf(self.lower))
        return whole.moments if keeps_heavy_tail else math.inf

    @property
    def atoms(self) -> tuple[float, ...]:
        return tuple(x for x in self.whole.atoms if np.all((self.lower <= x) & (x <= self.upper)))

    def at(self, u: Array) -> Array:
        low, high = self._cuts
        below = normal.tail(-low) + normal.tail(-u) * self.kept
        above = normal.tail(high) + normal.tail(u) * self.kept
        return np.clip(self._whole_at(below, above), self.lower, self.upper)

    def areas(self, x: Array) -> tuple[Array, Array]:
        low, high = self._cuts
        scores = np.clip(self.whole.score(x), low, high)
        return normal.between(low, scores) / self.kept, normal.between(scores, high) / self.kept


@frozen
class Present(Modified):
    """`whole` with this probability, and otherwise 0."""

    probability: float

    @property
    def atoms(self) -> tuple[float, ...]:
        return (0.0, *self.whole.atoms)

    @cached_property
    def mean(self) -> float:
        return self.probability * self.whole.mean

    @cached_property
    def sd(self) -> float:
        """The variance is p sd² + p (1 - p) mean², of the sd and mean of `whole`."""
        absence = math.sqrt(1 - self.probability) * self.whole.mean
        return math.sqrt(self.probability) * math.hypot(self.whole.sd, absence)

    def at(self, u: Array) -> Array:
        """The negative values of `whole` take the lowest scores, and its positive ones the highest."""
        zero = self.whole.score(np.zeros(1))
        below = normal.tail(-u) / self.probability
        above = normal.tail(u) / self.probability
        negative = below < normal.tail(-zero)
        positive = above < normal.tail(zero)
        is_present = negative | positive
        # The others are given the median, since a value at the very end of a range can be slow to find.
        share_below = np.where(is_present, np.where(negative, below, 1 - above), 0.5)
        share_above = np.where(is_present, np.where(negative, 1 - below, above), 0.5)
        return np.where(is_present, self._whole_at(share_below, share_above), 0.0)

    def areas(self, x: Array) -> tuple[Array, Array]:
        scores = self.whole.score(x)
        atom = 1 - self.probability
        below = self.probability * normal.tail(-scores)
        above = self.probability * normal.tail(scores)
        return below + atom * (x >= 0), above + atom * (x < 0)


@frozen
class Maximum(Modified):
    """Its distribution function is that of `whole` to the power `count`."""

    count: float

    def at(self, u: Array) -> Array:
        log_below = -normal.hazard(-u) / self.count
        return self._whole_at(np.exp(log_below), -np.expm1(log_below))

    def areas(self, x: Array) -> tuple[Array, Array]:
        log_below = -normal.hazard(-self.whole.score(x)) * self.count
        return np.exp(log_below), -np.expm1(log_below)
