"""Distributions as increasing maps from a standard normal score, which keep their digits in both tails."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from . import normal
from .normal import Array, Random

SCORES = np.arange(-36 * 32, 36 * 32 + 1) / 32  # The trapezoid rule on these gives moments to rounding.
SCORE_WEIGHTS = normal.density(SCORES) / 32


class Distribution:
    def at(self, u: Array) -> Array:
        """The values whose normal scores are `u`."""
        raise NotImplementedError

    def areas(self, x: Array) -> tuple[Array, Array]:
        """P(X <= x) and P(X > x), each computed from its own side."""
        raise NotImplementedError

    def score(self, x: Array) -> Array:
        """The inverse of `at`; infinite outside the range."""
        return normal.score(*self.areas(x))

    def draw(self, rng: Random, count: int) -> Array:
        return self.at(normal.plain_draws(rng, count))

    @property
    def moments(self) -> float:
        """Moments exist below this order."""
        return math.inf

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
        values = self.at(SCORES)
        mean = float(values @ SCORE_WEIGHTS)
        return mean if abs(mean) > 1e-9 * (np.abs(values) @ SCORE_WEIGHTS) else 0.0  # The rest is rounding.

    @cached_property
    def sd(self) -> float:
        if self.moments <= 2:
            return math.inf
        return float(np.linalg.norm((self.at(SCORES) - self.mean) * np.sqrt(SCORE_WEIGHTS)))


@dataclass(frozen=True)
class Normal(Distribution):
    centre: float
    spread: float

    def at(self, u: Array) -> Array:
        x = u * self.spread
        x += self.centre
        return x

    def score(self, x: Array) -> Array:
        return (x - self.centre) / self.spread

    @cached_property
    def mean(self) -> float:
        return self.centre


@dataclass(frozen=True)
class Lognormal(Distribution):
    mu: float
    sigma: float

    def at(self, u: Array) -> Array:
        x = u * self.sigma
        x += self.mu
        return np.exp(x, out=x)

    def score(self, x: Array) -> Array:
        return (np.log(np.maximum(x, 0)) - self.mu) / self.sigma


class _OfExponential(Distribution):
    """A monotone function of a standard exponential value, which is quick to draw."""

    @property
    def rising(self) -> bool:
        return True

    def _value(self, e: Array) -> Array:
        raise NotImplementedError

    def _exponential(self, x: Array) -> Array:
        raise NotImplementedError

    def at(self, u: Array) -> Array:
        return self._value(normal.hazard(u if self.rising else -u))

    def areas(self, x: Array) -> tuple[Array, Array]:
        e = self._exponential(x)
        near, far = -np.expm1(-e), np.exp(-e)
        return (near, far) if self.rising else (far, near)

    def draw(self, rng: Random, count: int) -> Array:
        return self._value(rng.standard_exponential(count))


@dataclass(frozen=True)
class Gumbel(_OfExponential):
    """Of largest values, or of smallest when `scale` is negative."""

    loc: float
    scale: float

    @property
    def rising(self) -> bool:
        return self.scale < 0

    def _value(self, e: Array) -> Array:
        return self.loc - self.scale * np.log(e)

    def _exponential(self, x: Array) -> Array:
        return np.exp((self.loc - x) / self.scale)


@dataclass(frozen=True)
class Weibull(_OfExponential):
    """Frechet's distribution when `shape` is negative, and the exponential when it is 1."""

    shape: float
    scale: float

    @property
    def rising(self) -> bool:
        return self.shape > 0

    @property
    def moments(self) -> float:
        return math.inf if self.rising else -self.shape

    def _value(self, e: Array) -> Array:
        if self.shape != 1:  # Quicker than a power.
            np.log(e, out=e)
            e *= 1 / self.shape
            np.exp(e, out=e)
        e *= self.scale
        return e

    def _exponential(self, x: Array) -> Array:
        return (np.maximum(x, 0) / self.scale) ** self.shape


@dataclass(frozen=True)
class Pareto(_OfExponential):
    shape: float
    scale: float

    @property
    def moments(self) -> float:
        return self.shape

    def _value(self, e: Array) -> Array:
        return self.scale * np.exp(e / self.shape)

    def _exponential(self, x: Array) -> Array:
        return self.shape * np.log(np.maximum(x / self.scale, 1))


@dataclass(frozen=True)
class Uniform(Distribution):
    low: float
    high: float

    def at(self, u: Array) -> Array:
        inset = normal.tail(np.abs(u)) * (self.high - self.low)
        return np.where(u < 0, self.low + inset, self.high - inset)

    def areas(self, x: Array) -> tuple[Array, Array]:
        width = self.high - self.low
        return (x - self.low) / width, (self.high - x) / width

    def draw(self, rng: Random, count: int) -> Array:
        return rng.uniform(self.low, self.high, count)


@dataclass(frozen=True)
class Triangular(Distribution):
    low: float
    mode: float
    high: float

    def at(self, u: Array) -> Array:
        outer, width = normal.tail(np.abs(u)), self.high - self.low
        near = np.where(u < 0, self.mode - self.low, self.high - self.mode) / width
        # Past the mode the inset is 1 - sqrt((1 - outer)(1 - near)), written so as not to cancel.
        past = (outer + near - outer * near) / (1 + np.sqrt((1 - outer) * (1 - near)))
        inset = width * np.where(outer < near, np.sqrt(outer * near), past)
        return np.where(u < 0, self.low + inset, self.high - inset)

    def areas(self, x: Array) -> tuple[Array, Array]:
        width = self.high - self.low

        def area(inset: Array, near: float) -> Array:
            past = (inset * (2 - inset) - near) / max(1 - near, 1e-300)
            return np.where(inset <= near, inset**2 / max(near, 1e-300), past)

        x = np.clip(x, self.low, self.high)
        return (
            area((x - self.low) / width, (self.mode - self.low) / width),
            area((self.high - x) / width, (self.high - self.mode) / width),
        )

    def draw(self, rng: Random, count: int) -> Array:
        return rng.triangular(self.low, self.mode, self.high, count)


def _tabulated(exact: Callable[[Array], Array]) -> Callable[[Array], Array]:
    """A smooth function of the score, by cubics to about 1e-11 within 10 sigma and exactly beyond.

    Inverting an incomplete gamma or beta function takes fifty times as long as this.
    """
    per_sigma, reach = 128, 10
    table = exact(np.arange(-reach * per_sigma - 1, reach * per_sigma + 3) / per_sigma)
    if not np.isfinite(table).all():
        return exact
    a, b, c, d = table[:-3], table[1:-2], table[2:-1], table[3:]
    cubic, square, linear = (d - a) / 6 + (b - c) / 2, (a + c) / 2 - b, c - a / 3 - b / 2 - d / 6

    def quick(u: Array) -> Array:
        far = ~(np.abs(u) <= reach)
        position = (np.where(far, 0, u) + reach) * per_sigma
        i = position.astype(np.intp)
        t = position - i
        value = ((cubic[i] * t + square[i]) * t + linear[i]) * t + b[i]
        if far.any():
            value[far] = exact(u[far])
        return value

    return quick


@lru_cache(maxsize=256)
def _log_gamma(shape: float) -> Callable[[Array], Array]:
    from scipy.special import gammainccinv, gammaincinv

    def exact(u: Array) -> Array:
        outer = normal.tail(np.abs(u))
        return np.log(np.where(u < 0, gammaincinv(shape, outer), gammainccinv(shape, outer)))

    return _tabulated(exact)


@lru_cache(maxsize=256)
def _logit_beta(a: float, b: float) -> Callable[[Array], Array]:
    from scipy.special import betainccinv, betaincinv

    def exact(u: Array) -> Array:
        outer, low = normal.tail(np.abs(u)), u < 0
        near, far = np.where(low, a, b), np.where(low, b, a)
        logit = np.log(betaincinv(near, far, outer)) - np.log(betainccinv(far, near, outer))
        # SciPy gives NaN for some areas below 1e-100, where the value is at the bound to any use.
        return np.where(low, 1, -1) * np.where(np.isnan(logit), -np.inf, logit)

    return _tabulated(exact)


@dataclass(frozen=True)
class Gamma(Distribution):
    shape: float
    scale: float

    def at(self, u: Array) -> Array:
        return self.scale * np.exp(_log_gamma(self.shape)(u))

    def areas(self, x: Array) -> tuple[Array, Array]:
        from scipy.special import gammainc, gammaincc

        x = np.maximum(x, 0) / self.scale
        return gammainc(self.shape, x), gammaincc(self.shape, x)

    def draw(self, rng: Random, count: int) -> Array:
        return rng.gamma(self.shape, self.scale, count)


@dataclass(frozen=True)
class Beta(Distribution):
    a: float
    b: float
    low: float
    high: float

    def at(self, u: Array) -> Array:
        logit = _logit_beta(self.a, self.b)(u)
        inset = (self.high - self.low) / (1 + np.exp(np.abs(logit)))
        return np.where(logit < 0, self.low + inset, self.high - inset)

    def areas(self, x: Array) -> tuple[Array, Array]:
        from scipy.special import betainc

        below, above = np.clip(Uniform(self.low, self.high).areas(x), 0, 1)
        return betainc(self.a, self.b, below), betainc(self.b, self.a, above)


@dataclass(frozen=True)
class Truncated(Distribution):
    whole: Distribution
    lower: float
    upper: float

    @cached_property
    def _cuts(self) -> Array:
        return self.whole.score(np.array([self.lower, self.upper]))

    @cached_property
    def kept(self) -> float:
        """The share of the whole distribution between the cuts."""
        return float(normal.between(self._cuts[:1], self._cuts[1:])[0])

    @property
    def moments(self) -> float:
        return math.inf if math.isfinite(self.upper) else self.whole.moments

    def at(self, u: Array) -> Array:
        below, above = normal.tail(self._cuts * [-1, 1])
        scores = normal.score(below + normal.tail(-u) * self.kept, above + normal.tail(u) * self.kept)
        return np.clip(self.whole.at(scores), self.lower, self.upper)

    def areas(self, x: Array) -> tuple[Array, Array]:
        low, high = self._cuts
        scores = np.clip(self.whole.score(x), low, high)
        return normal.between(low, scores) / self.kept, normal.between(scores, high) / self.kept


@dataclass(frozen=True)
class Present(Distribution):
    """`whole` with probability `chance`, and otherwise 0."""

    whole: Distribution
    chance: float

    @property
    def moments(self) -> float:
        return self.whole.moments

    @cached_property
    def mean(self) -> float:
        return self.chance * self.whole.mean

    @cached_property
    def sd(self) -> float:
        return math.sqrt(self.chance) * math.hypot(
            self.whole.sd, math.sqrt(1 - self.chance) * self.whole.mean
        )

    def at(self, u: Array) -> Array:
        zero = self.whole.score(np.zeros(1))
        below, above = normal.tail(-u) / self.chance, normal.tail(u) / self.chance
        negative, positive = below < normal.tail(-zero), above < normal.tail(zero)
        scores = np.where(negative, normal.score(below, 1 - below), normal.score(1 - above, above))
        return np.where(negative | positive, self.whole.at(np.clip(scores, -normal.REACH, normal.REACH)), 0.0)

    def areas(self, x: Array) -> tuple[Array, Array]:
        scores, atom = self.whole.score(x), 1 - self.chance
        return self.chance * normal.tail(-scores) + atom * (x >= 0), self.chance * normal.tail(
            scores
        ) + atom * (x < 0)
