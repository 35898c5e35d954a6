"""Distributions made from another: moved, cut, often absent, or the greatest of many."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from . import normal
from .distributions import Distribution
from .normal import Array


@dataclass(frozen=True)
class Modified(Distribution):
    whole: Distribution

    @property
    def moments(self) -> float:
        return self.whole.moments

    @property
    def atoms(self) -> tuple[float, ...]:
        return self.whole.atoms

    def _whole_at(self, below: Array, above: Array) -> Array:
        return self.whole.at(np.clip(normal.score(below, above), -normal.REACH, normal.REACH))


@dataclass(frozen=True)
class Shifted(Modified):
    shift: float

    def at(self, u: Array) -> Array:
        return self.whole.at(u) + self.shift

    def score(self, x: Array) -> Array:
        return self.whole.score(x - self.shift)


@dataclass(frozen=True)
class Vanishing(Modified):
    """`whole`, but exactly 0 in the draws whose scale is 0: no earthquake, no drift."""

    is_zero: Array

    @property
    def atoms(self) -> tuple[float, ...]:
        return (0.0,)

    def at(self, u: Array) -> Array:
        return np.where(self.is_zero, 0.0, self.whole.at(u))

    def score(self, x: Array) -> Array:
        return np.where(self.is_zero, np.where(x < 0, -np.inf, np.inf), self.whole.score(x))


@dataclass(frozen=True)
class Truncated(Modified):
    lower: float
    upper: float

    @cached_property
    def _cuts(self) -> tuple[Array, Array]:
        """An atom at the lower cut is kept."""
        lower = np.nextafter(self.lower, -np.inf) if self.whole.atoms else self.lower
        return self.whole.score(np.atleast_1d(lower)), self.whole.score(np.atleast_1d(self.upper))

    @cached_property
    def kept(self) -> Array:
        """The share of the whole distribution between the cuts."""
        return normal.between(*self._cuts)

    @property
    def moments(self) -> float:
        two_tailed = not self.whole.unsigned and self.whole.score(np.array([-1e100]))[0] > -np.inf
        bounded = math.isfinite(self.upper) and (math.isfinite(self.lower) or not two_tailed)
        return math.inf if bounded else self.whole.moments

    @property
    def atoms(self) -> tuple[float, ...]:
        return tuple(x for x in self.whole.atoms if np.all((self.lower <= x) & (x <= self.upper)))

    def at(self, u: Array) -> Array:
        below = normal.tail(-self._cuts[0])
        above = normal.tail(self._cuts[1])
        values = self._whole_at(below + normal.tail(-u) * self.kept, above + normal.tail(u) * self.kept)
        return np.clip(values, self.lower, self.upper)

    def areas(self, x: Array) -> tuple[Array, Array]:
        low, high = self._cuts
        scores = np.clip(self.whole.score(x), low, high)
        return normal.between(low, scores) / self.kept, normal.between(scores, high) / self.kept


@dataclass(frozen=True)
class Present(Modified):
    """`whole` with probability `chance`, and otherwise 0."""

    chance: float

    @property
    def atoms(self) -> tuple[float, ...]:
        return (0.0, *self.whole.atoms)

    @cached_property
    def mean(self) -> float:
        return self.chance * self.whole.mean

    @cached_property
    def sd(self) -> float:
        absence = math.sqrt(1 - self.chance) * self.whole.mean
        return math.sqrt(self.chance) * math.hypot(self.whole.sd, absence)

    def at(self, u: Array) -> Array:
        zero = self.whole.score(np.zeros(1))
        below = normal.tail(-u) / self.chance
        above = normal.tail(u) / self.chance
        negative = below < normal.tail(-zero)
        positive = above < normal.tail(zero)
        values = self._whole_at(np.where(negative, below, 1 - above), np.where(negative, 1 - below, above))
        return np.where(negative | positive, values, 0.0)

    def areas(self, x: Array) -> tuple[Array, Array]:
        scores = self.whole.score(x)
        atom = 1 - self.chance
        below = self.chance * normal.tail(-scores)
        above = self.chance * normal.tail(scores)
        return below + atom * (x >= 0), above + atom * (x < 0)


@dataclass(frozen=True)
class Maximum(Modified):
    """Its distribution function is that of `whole` to the power `count`."""

    count: float

    def at(self, u: Array) -> Array:
        log_below = -normal.hazard(-u) / self.count
        return self._whole_at(np.exp(log_below), -np.expm1(log_below))

    def areas(self, x: Array) -> tuple[Array, Array]:
        log_below = -normal.hazard(-self.whole.score(x)) * self.count
        return np.exp(log_below), -np.expm1(log_below)
