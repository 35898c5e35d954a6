"""The normal, lognormal, uniform and triangular distributions.

The first two work in place, since plain trials spend much of their time here. The last two find a value as
its inset from the end of the range whose tail it lies in, so that it keeps its digits there.
"""

from functools import cached_property

import numpy as np

from ...frozen import frozen
from .. import normal
from ..normal import Array, Random
from .base import Distribution

_TINY = 1e-300  # Stands for 0 in a divisor, where the mode is at an end of the range.


@frozen
class Normal(Distribution):
    """X = mu + sigma U."""

    mu: float
    sigma: float

    def at(self, u: Array) -> Array:
        x = u * self.sigma
        x += self.mu
        return x

    def score(self, x: Array) -> Array:
        return (x - self.mu) / self.sigma

    @cached_property
    def mean(self) -> float:
        return self.mu


@frozen
class Lognormal(Distribution):
    """ln X = mu + sigma U."""

    mu: float
    sigma: float

    def at(self, u: Array) -> Array:
        x = u * self.sigma
        x += self.mu
        return np.exp(x, out=x)

    def score(self, x: Array) -> Array:
        return (np.log(np.maximum(x, 0)) - self.mu) / self.sigma


@frozen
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


@frozen
class Triangular(Distribution):
    low: float
    mode: float
    high: float

    def at(self, u: Array) -> Array:
        width = self.high - self.low
        mode_inset = np.where(u < 0, self.mode - self.low, self.high - self.mode) / width
        inset = width * _triangle_inset(normal.tail(np.abs(u)), mode_inset)
        return np.where(u < 0, self.low + inset, self.high - inset)

    def areas(self, x: Array) -> tuple[Array, Array]:
        width = self.high - self.low
        x = np.clip(x, self.low, self.high)
        below = _triangle_area((x - self.low) / width, (self.mode - self.low) / width)
        above = _triangle_area((self.high - x) / width, (self.high - self.mode) / width)
        return below, above

    def draw(self, rng: Random, count: int) -> Array:
        return rng.triangular(self.low, self.mode, self.high, count)


def _triangle_area(inset: Array, mode: float) -> Array:
    """The distribution function of a triangle on the range from 0 to 1."""
    before_mode = inset**2 / np.maximum(mode, _TINY)
    past_mode = (inset * (2 - inset) - mode) / np.maximum(1 - mode, _TINY)
    return np.where(inset <= mode, before_mode, past_mode)


def _triangle_inset(area: Array, mode: Array) -> Array:
    """Its inverse. Past the mode that is 1 - √((1 - area)(1 - mode)), written so as not to cancel."""
    past_mode = (area + mode - area * mode) / (1 + np.sqrt((1 - area) * (1 - mode)))
    return np.where(area < mode, np.sqrt(area * mode), past_mode)
