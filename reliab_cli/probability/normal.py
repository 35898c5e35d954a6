"""The standard normal distribution, exact in both tails.

Importing scipy.special takes as long as all the rest of a usual run, so the tail is computed here and
SciPy is loaded only to invert whole arrays.
"""

import math
from functools import cache
from statistics import NormalDist
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Random = np.random.Generator

Z95 = 1.959963984540054
REACH = 37.0  # Beyond this many sigma a tail area is below the least double.
LOG_ROOT_TAU = 0.5 * math.log(math.tau)
_KNOTS_PER_SIGMA = 128


@cache
def _mills_series() -> Array:
    """Taylor coefficients of Mills' ratio R = tail / density about each knot, from R' = uR - 1."""
    knots = np.arange(int(REACH) * _KNOTS_PER_SIGMA + 1) / _KNOTS_PER_SIGMA
    areas = np.array([tail_area(u) for u in knots.tolist()])
    terms = [areas * np.exp(knots**2 / 2 + LOG_ROOT_TAU)]
    terms.append(knots * terms[0] - 1)
    for k in range(2, 6):
        terms.append((knots * terms[-1] + terms[-2]) / k)
    return np.array(terms[::-1])


def _log_outer_tail(u: Array) -> Array:
    """log P(U > |u|)."""
    size = np.abs(u)
    scaled = np.fmin(size, REACH) * _KNOTS_PER_SIGMA
    knot = np.rint(scaled)
    offset = (scaled - knot) / _KNOTS_PER_SIGMA
    index = knot.astype(np.intp)
    first, *rest = _mills_series()
    ratio = first.take(index)
    for term in rest:
        ratio *= offset
        ratio += term.take(index)
    return np.log(ratio) - 0.5 * size * size - LOG_ROOT_TAU


def tail(u: Array) -> Array:
    """P(U > u)."""
    outer = np.exp(_log_outer_tail(u))
    return np.where(u > 0, outer, 1 - outer)


def hazard(u: Array) -> Array:
    """-log P(U > u): the standard exponential value with the same rank as u."""
    outer = _log_outer_tail(u)
    return -np.where(u > 0, outer, np.log1p(-np.exp(outer)))


def between(low: Array, high: Array) -> Array:
    """P(low < U < high), taken from whichever side keeps its digits."""
    flip = low < -high
    return np.maximum(tail(np.where(flip, -high, low)) - tail(np.where(flip, -low, high)), 0)


def density(u: Array) -> Array:
    return np.exp(-0.5 * u * u - LOG_ROOT_TAU)


def score(below: Array, above: Array) -> Array:
    """The u with these areas below and above it. Only the smaller area holds its digits."""
    from scipy.special import ndtri

    outer = ndtri(np.clip(np.minimum(below, above), 0, 1))
    return np.where(below < above, outer, -outer)


def tail_area(beta: float) -> float:
    """The probability of failure that a reliability index stands for."""
    return 0.5 * math.erfc(beta / math.sqrt(2))


def index_of(pf: float) -> float:
    """The reliability index of a probability of failure."""
    if 0 < pf < 1:
        return 0.0 - NormalDist().inv_cdf(pf)
    return math.inf if pf <= 0 else -math.inf


def plain_draws(rng: Random, count: int) -> Array:
    """Standard normal draws for counting failures, by Box and Muller, at twice the speed of NumPy's own.

    Each 64 random bits give two. They are good to seven digits and reach 7.5 sigma, past which a run of
    1e12 trials expects none. Weighted sampling can see finer and further, so it does not use these.
    """
    bits = rng.bit_generator.random_raw((count + 1) // 2)
    radius = (bits >> 24).view(np.int64).astype(np.float32)
    radius += 0.5
    radius *= 2.0**-40
    np.log(radius, out=radius)
    radius *= -2
    np.sqrt(radius, out=radius)
    bits &= 2**24 - 1
    angle = bits.view(np.int64).astype(np.float32)
    angle *= math.tau / 2**24
    pairs = np.empty((2, bits.size), np.float32)
    np.cos(angle, out=pairs[0])
    np.sin(angle, out=pairs[1])
    pairs *= radius
    return pairs.ravel()[:count].astype(float)
