"""Distributions as increasing maps from a standard normal score, which keep their digits in both tails."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial
from typing import Any

import numpy as np

from . import normal
from .normal import Array, Random

SCORES = np.arange(-36 * 32, 36 * 32 + 1) / 32  # The trapezoid rule on these gives moments to rounding.
SCORE_WEIGHTS = normal.density(SCORES) / 32
FARTHEST_STEP = 12.0  # Standard deviations. An atom beyond this has no probability that counts.


@cache
def fine_scores() -> tuple[Array, Array]:
    """Midpoints and weights that are close enough together to integrate across a step."""
    scores = (np.arange(-12 * 2048, 12 * 2048) + 0.5) / 2048
    return scores, normal.density(scores) / 2048


class Distribution:
    """A parameter may be an array with an entry for each draw. Only `at`, `areas` and `score` then apply."""

    def at(self, u: Array) -> Array:
        """The values whose normal scores are `u`."""
        raise NotImplementedError

    def areas(self, x: Array) -> tuple[Array, Array]:
        """P(X <= x) and P(X > x), each computed from its own side. A law gives this or `score`."""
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

    @property
    def atoms(self) -> tuple[float, ...]:
        """The values that have a probability of their own."""
        return ()

    @cached_property
    def steps(self) -> tuple[float, ...]:
        """The scores at which it enters or leaves an atom."""
        if not self.atoms:
            return ()
        edges = self.score(np.concatenate([self.atoms, np.nextafter(self.atoms, -np.inf)]))
        return tuple(np.unique(edges[np.abs(edges) < FARTHEST_STEP].round(9)).tolist())

    @property
    def _grid(self) -> tuple[Array, Array]:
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
        return mean if abs(mean) > 1e-9 * (np.abs(values) @ weights) else 0.0  # The rest is rounding.

    @cached_property
    def sd(self) -> float:
        if self.moments <= 2:
            return math.inf
        scores, weights = self._grid
        return float(np.linalg.norm((self.at(scores) - self.mean) * np.sqrt(weights)))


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
        near = -np.expm1(-e)
        far = np.exp(-e)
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
        return bool(np.any(self.scale < 0))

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
        return bool(np.any(self.shape > 0))

    @property
    def moments(self) -> float:
        return math.inf if self.rising else -self.shape

    def _value(self, e: Array) -> Array:
        if np.ndim(self.shape) or self.shape != 1:  # Quicker than a power.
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
class GeneralPareto(_OfExponential):
    """`shape` is xi, which is above 0 for a heavy tail. It is never exactly 0."""

    loc: float
    scale: float
    shape: float

    @property
    def moments(self) -> float:
        return 1 / self.shape if self.shape > 0 else math.inf

    def _value(self, e: Array) -> Array:
        return self.loc + self.scale * (np.expm1(self.shape * e) / self.shape)

    def _reduced(self, x: Array) -> Array:
        return np.log1p(np.maximum(self.shape * ((x - self.loc) / self.scale), -1)) / self.shape

    def _exponential(self, x: Array) -> Array:
        return np.maximum(self._reduced(x), 0)


@dataclass(frozen=True)
class GeneralExtreme(GeneralPareto):
    """The same map, of a standard Gumbel value."""

    @property
    def rising(self) -> bool:
        return False

    def _value(self, e: Array) -> Array:
        return super()._value(-np.log(e))

    def _exponential(self, x: Array) -> Array:
        return np.exp(-self._reduced(x))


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
        outer = normal.tail(np.abs(u))
        width = self.high - self.low
        near = np.where(u < 0, self.mode - self.low, self.high - self.mode) / width
        # Past the mode the inset is 1 - sqrt((1 - outer)(1 - near)), written so as not to cancel.
        past = (outer + near - outer * near) / (1 + np.sqrt((1 - outer) * (1 - near)))
        inset = width * np.where(outer < near, np.sqrt(outer * near), past)
        return np.where(u < 0, self.low + inset, self.high - inset)

    def areas(self, x: Array) -> tuple[Array, Array]:
        width = self.high - self.low

        def area(inset: Array, near: float) -> Array:
            past = (inset * (2 - inset) - near) / np.maximum(1 - near, 1e-300)
            return np.where(inset <= near, inset**2 / np.maximum(near, 1e-300), past)

        x = np.clip(x, self.low, self.high)
        return (
            area((x - self.low) / width, (self.mode - self.low) / width),
            area((self.high - x) / width, (self.high - self.mode) / width),
        )

    def draw(self, rng: Random, count: int) -> Array:
        return rng.triangular(self.low, self.mode, self.high, count)


@lru_cache(maxsize=256)
def _tabulated(function: Callable[..., Array], *shapes: float) -> Callable[[Array], Array]:
    """A smooth function of the score, by cubics to about 1e-11 within 10 sigma and exactly beyond.

    Inverting an incomplete gamma or beta function takes fifty times as long as this.
    """
    exact = partial(function, *shapes)
    per_sigma = 128
    reach = 10
    table = exact(np.arange(-reach * per_sigma - 1, reach * per_sigma + 3) / per_sigma)
    if not np.isfinite(table).all():
        return exact
    a = table[:-3]
    b = table[1:-2]
    c = table[2:-1]
    d = table[3:]
    cubic = (d - a) / 6 + (b - c) / 2
    square = (a + c) / 2 - b
    linear = c - a / 3 - b / 2 - d / 6

    def quick(u: Array) -> Array:
        far = ~(np.abs(u) <= reach)
        t = ((np.where(far, 0, u) if far.any() else u) + reach) * per_sigma
        i = t.astype(np.intp)
        t -= i
        value = cubic.take(i)
        for term in (square, linear, b):
            value *= t
            value += term.take(i)
        if far.any():
            value[far] = exact(u[far])
        return value

    return quick


def _log_gamma(shape: float, u: Array) -> Array:
    from scipy.special import gammainccinv, gammaincinv

    outer = normal.tail(np.abs(u))
    low = u < 0
    shapes = np.broadcast_to(shape, u.shape)
    values = np.empty(u.shape)
    values[low] = gammaincinv(shapes[low], outer[low])
    values[~low] = gammainccinv(shapes[~low], outer[~low])
    return np.log(values)


def _logit_beta(a: float, b: float, u: Array) -> Array:
    from scipy.special import betainccinv, betaincinv

    outer = normal.tail(np.abs(u))
    low = u < 0
    near = np.where(low, a, b)
    far = np.where(low, b, a)
    logit = np.log(betaincinv(near, far, outer)) - np.log(betainccinv(far, near, outer))
    # SciPy gives NaN for some areas below 1e-100, where the value is at the bound to any use.
    return np.where(low, 1, -1) * np.where(np.isnan(logit), -np.inf, logit)


def _inverse(exact: Callable[..., Array], u: Array, *shapes: float) -> Array:
    """From a table, unless each draw has shapes of its own."""
    if any(isinstance(shape, np.ndarray) and shape.ndim for shape in shapes):
        return exact(*shapes, u)
    return _tabulated(exact, *map(float, shapes))(u)


@dataclass(frozen=True)
class Gamma(Distribution):
    shape: float
    scale: float

    def at(self, u: Array) -> Array:
        return self.scale * np.exp(_inverse(_log_gamma, u, self.shape))

    def areas(self, x: Array) -> tuple[Array, Array]:
        from scipy.special import gammainc, gammaincc

        x = np.maximum(x, 0) / self.scale
        return gammainc(self.shape, x), gammaincc(self.shape, x)

    def draw(self, rng: Random, count: int) -> Array:
        return rng.gamma(self.shape, self.scale, count)


@dataclass(frozen=True)
class LogPearson3(Distribution):
    """log10 X = mean + sd * K, where K is Pearson's type III with mean 0, sd 1 and this skew g.

    K = (g / 2) * (G - 4 / g^2), where G has the gamma distribution of shape 4 / g^2 and scale 1.
    """

    mean_log: float
    sd_log: float
    skew: float

    _NEARLY_NORMAL = 0.01  # Below this skew G's digits cancel, and Wilson and Hilferty's cube is as good.

    @property
    def moments(self) -> float:
        return 2 / (self.skew * self.sd_log * math.log(10)) if self.skew > 0 else math.inf

    def _skews(self) -> tuple[Array, Array, Array]:
        """Whether it is nearly normal, and a skew that is safe to use if it is, and if it is not."""
        is_small = np.abs(self.skew) < self._NEARLY_NORMAL
        small = np.where(is_small & (self.skew != 0), self.skew, 1e-100)
        return is_small, small, np.where(is_small, 1.0, self.skew)

    def at(self, u: Array) -> Array:
        is_small, small, skew = self._skews()
        by_cube = 2 / small * np.expm1(3 * np.log1p(small * u / 6 - small**2 / 36))
        shape = 4 / skew**2
        by_gamma = skew / 2 * (np.exp(_inverse(_log_gamma, u * np.sign(skew), shape)) - shape)
        return 10 ** (self.mean_log + self.sd_log * np.where(is_small, by_cube, by_gamma))

    def score(self, x: Array) -> Array:
        is_small, small, skew = self._skews()
        factor = (np.log10(np.maximum(x, 0)) - self.mean_log) / self.sd_log
        by_cube = 6 / small * np.expm1(np.log1p(np.maximum(small * factor / 2, -1)) / 3) + small / 6
        shape: Any = 4 / skew**2
        by_gamma = np.sign(skew) * Gamma(shape, 1.0).score(shape + 2 * factor / skew)
        return np.where(x > 0, np.where(is_small, by_cube, by_gamma), -np.inf)


@dataclass(frozen=True)
class Beta(Distribution):
    a: float
    b: float
    low: float
    high: float

    def at(self, u: Array) -> Array:
        logit = _inverse(_logit_beta, u, self.a, self.b)
        inset = (self.high - self.low) / (1 + np.exp(np.abs(logit)))
        return np.where(logit < 0, self.low + inset, self.high - inset)

    def areas(self, x: Array) -> tuple[Array, Array]:
        from scipy.special import betainc

        below, above = np.clip(Uniform(self.low, self.high).areas(x), 0, 1)
        return betainc(self.a, self.b, below), betainc(self.b, self.a, above)


@dataclass(frozen=True)
class Student(Distribution):
    loc: float
    scale: float
    df: float

    @property
    def moments(self) -> float:
        return self.df

    @cached_property
    def mean(self) -> float:
        return self.loc if self.df > 1 else math.inf

    @cached_property
    def sd(self) -> float:
        return self.scale * math.sqrt(self.df / (self.df - 2)) if self.df > 2 else math.inf

    def at(self, u: Array) -> Array:
        logit = _inverse(_logit_beta, u, self.df / 2, self.df / 2)
        return self.loc + self.scale * np.sqrt(self.df) * np.sinh(logit / 2)

    def areas(self, x: Array) -> tuple[Array, Array]:
        from scipy.special import stdtr

        t = (x - self.loc) / self.scale
        return stdtr(self.df, t), stdtr(self.df, -t)
