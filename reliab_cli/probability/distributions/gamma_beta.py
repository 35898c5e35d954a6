"""The distributions whose quantiles need the inverse of an incomplete gamma or beta function."""

import math
from functools import cached_property

import numpy as np

from ...frozen import frozen
from .. import normal
from ..normal import Array, Random
from .base import Distribution, Parameter
from .elementary import Uniform
from .tabulated import from_table

_NEARLY_NORMAL = 0.01  # Below this skew the gamma's digits cancel, and Wilson and Hilferty's cube is as good.
_NEARLY_ZERO = 1e-100  # Stands for a skew of 0, at which the cube is 0 / 0.


def _log_gamma(shape: float, u: Array) -> Array:
    """ln G for a gamma variable of scale 1. The logarithm is smooth enough to be tabulated."""
    from scipy.special import gammainccinv, gammaincinv

    tail = normal.tail(np.abs(u))
    is_low = u < 0
    shapes = np.broadcast_to(shape, u.shape)
    values = np.empty(u.shape)
    values[is_low] = gammaincinv(shapes[is_low], tail[is_low])
    values[~is_low] = gammainccinv(shapes[~is_low], tail[~is_low])
    with np.errstate(divide="ignore"):  # With a small shape, the far lower tail underflows to 0.
        return np.log(values)


def _logit_beta(a: float, b: float, u: Array) -> Array:
    """ln(B / (1 - B)) for a beta variable. The upper tail is found from 1 - B, whose shapes are b, a."""
    from scipy.special import betainccinv, betaincinv, betaln

    tail = normal.tail(np.abs(u))
    is_low = u < 0
    near = np.where(is_low, a, b)
    far = np.where(is_low, b, a)
    logit = np.log(betaincinv(near, far, tail)) - np.log(betainccinv(far, near, tail))
    # SciPy gives NaN for some areas below 1e-100. There the area is B^a / (a Beta(a, b)) to every digit.
    from_first_term = (np.log(tail) + np.log(near) + betaln(near, far)) / near
    return np.where(is_low, 1, -1) * np.where(np.isfinite(logit), logit, from_first_term)


@frozen
class Gamma(Distribution):
    shape: float
    scale: float

    def at(self, u: Array) -> Array:
        return self.scale * np.exp(from_table(_log_gamma, u, self.shape))

    def areas(self, x: Array) -> tuple[Array, Array]:
        from scipy.special import gammainc, gammaincc

        x = np.maximum(x, 0) / self.scale
        return gammainc(self.shape, x), gammaincc(self.shape, x)

    def draw(self, rng: Random, count: int) -> Array:
        return rng.gamma(self.shape, self.scale, count)


@frozen
class LogPearson3(Distribution):
    """log10 X = mean + sd K. The frequency factor K is Pearson's type III, with mean 0, sd 1 and skew g.

    K = (g / 2) (G - 4 / g²), where G has the gamma distribution of shape 4 / g² and scale 1. For a small skew
    K = (2 / g) ((1 + g U / 6 - g² / 36)³ - 1), after Wilson and Hilferty (1931), The distribution of
    chi-square, Proceedings of the National Academy of Sciences.
    """

    mean_log: float
    sd_log: float
    skew: float

    @property
    def moments(self) -> float:
        return 2 / (self.skew * self.sd_log * math.log(10)) if self.skew > 0 else math.inf

    @property
    def _is_nearly_normal(self) -> Array:
        return np.abs(self.skew) < _NEARLY_NORMAL

    # Both forms are computed for every draw, so each is given a harmless skew where the other one applies.

    @property
    def _cube_skew(self) -> Array:
        return np.where(self._is_nearly_normal & (self.skew != 0), self.skew, _NEARLY_ZERO)

    @property
    def _gamma_skew(self) -> Array:
        return np.where(self._is_nearly_normal, 1.0, self.skew)

    def at(self, u: Array) -> Array:
        g = self._cube_skew
        by_cube = 2 / g * np.expm1(3 * np.log1p(g * u / 6 - g**2 / 36))
        g = self._gamma_skew
        shape = 4 / g**2
        by_gamma = g / 2 * (np.exp(from_table(_log_gamma, u * np.sign(g), shape)) - shape)
        return 10 ** (self.mean_log + self.sd_log * np.where(self._is_nearly_normal, by_cube, by_gamma))

    def score(self, x: Array) -> Array:
        factor = (np.log10(np.maximum(x, 0)) - self.mean_log) / self.sd_log
        g = self._cube_skew
        by_cube = 6 / g * np.expm1(np.log1p(np.maximum(g * factor / 2, -1)) / 3) + g / 6
        g = self._gamma_skew
        shape: Parameter = 4 / g**2
        by_gamma = np.sign(g) * Gamma(shape, 1.0).score(shape + 2 * factor / g)
        return np.where(x > 0, np.where(self._is_nearly_normal, by_cube, by_gamma), -np.inf)


@frozen
class Beta(Distribution):
    a: float
    b: float
    low: float
    high: float

    def at(self, u: Array) -> Array:
        logit = from_table(_logit_beta, u, self.a, self.b)
        inset = (self.high - self.low) / (1 + np.exp(np.abs(logit)))  # From the nearer end.
        return np.where(logit < 0, self.low + inset, self.high - inset)

    def areas(self, x: Array) -> tuple[Array, Array]:
        from scipy.special import betainc

        below, above = np.clip(Uniform(self.low, self.high).areas(x), 0, 1)
        return betainc(self.a, self.b, below), betainc(self.b, self.a, above)


@frozen
class Student(Distribution):
    """X = loc + scale T, where T = √df sinh(logit(B) / 2) and B is a beta variable of shapes df / 2."""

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
        logit = from_table(_logit_beta, u, self.df / 2, self.df / 2)
        return self.loc + self.scale * np.sqrt(self.df) * np.sinh(logit / 2)

    def areas(self, x: Array) -> tuple[Array, Array]:
        from scipy.special import stdtr

        t = (x - self.loc) / self.scale
        return stdtr(self.df, t), stdtr(self.df, -t)
