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

Z95 = 1.959963984540054  # 95 % of the distribution lies within this of 0.
REACH = 37.0  # Standard deviations. The tail area there is 6e-300, near the least that a double can hold.
LOG_ROOT_TAU = 0.5 * math.log(math.tau)  # -log phi(0)
_KNOTS_PER_SIGMA = 128  # No point is then over 1 / 256 from a knot,
_TERMS = 6  # and so many terms of the series about it reach the precision of a double.


@cache
def _mills_series() -> Array:
    """Taylor coefficients of Mills' ratio R = tail / density, as (terms, knots), the highest power first.

    Since R' = uR - 1, those about the knot u follow from c[k] = (u c[k - 1] + c[k - 2]) / k.
    """
    knots = np.arange(int(REACH) * _KNOTS_PER_SIGMA + 1) / _KNOTS_PER_SIGMA
    areas = np.array([tail_area(u) for u in knots.tolist()])
    ratios = areas * np.exp(knots**2 / 2 + LOG_ROOT_TAU)
    terms = [ratios, knots * ratios - 1]
    for k in range(2, _TERMS):
        terms.append((knots * terms[k - 1] + terms[k - 2]) / k)
    return np.array(terms[::-1])


def _log_outer_tail(u: Array) -> Array:
    """log P(U > |u|) = log R(|u|) + log phi(u), with Mills' ratio R from its series at the nearest knot."""
    size = np.abs(u)
    in_knots = np.fmin(size, REACH) * _KNOTS_PER_SIGMA
    nearest = np.rint(in_knots)
    offset = (in_knots - nearest) / _KNOTS_PER_SIGMA
    index = nearest.astype(np.intp)
    series = _mills_series()
    ratio = series[0].take(index)
    for term in series[1:]:  # Horner's rule, in place for speed.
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
    is_mostly_negative = low < -high
    inner = np.where(is_mostly_negative, -high, low)
    outer = np.where(is_mostly_negative, -low, high)
    return np.maximum(tail(inner) - tail(outer), 0)


def density(u: Array) -> Array:
    """phi(u)."""
    return np.exp(-0.5 * u * u - LOG_ROOT_TAU)


def score(below: Array, above: Array) -> Array:
    """The u with these areas below and above it. Only the smaller area holds its digits."""
    from scipy.special import ndtri

    outer = ndtri(np.clip(np.minimum(below, above), 0, 1))
    return np.where(below < above, outer, -outer)


def tail_area(beta: float) -> float:
    """Phi(-beta): the probability of failure that a reliability index stands for."""
    return 0.5 * math.erfc(beta / math.sqrt(2))


def index_of(pf: float) -> float:
    """The reliability index of a probability of failure."""
    if 0 < pf < 1:
        return 0.0 - NormalDist().inv_cdf(pf)  # A bare minus sign would turn an index of 0 into -0.
    return math.inf if pf <= 0 else -math.inf


_ANGLE_BITS = 24  # As many as a single-precision number holds.
_RADIUS_BITS = 64 - _ANGLE_BITS


def plain_draws(rng: Random, count: int) -> Array:
    """Standard normal draws for counting failures, at twice the speed of NumPy's own.

    With A and B uniform, sqrt(-2 log A) times the cosine and the sine of 2 pi B are two independent draws:
    Box and Muller (1958), A note on the generation of random normal deviates, Annals of Mathematical
    Statistics. Here A and B share 64 random bits, and the work is in single precision and in place.

    The draws are good to seven digits and reach 7.5 standard deviations, past which a run of 1e12 trials
    expects none. Weighted sampling can see finer and further, so it does not use these.
    """
    bits = rng.bit_generator.random_raw((count + 1) // 2)
    radius = (bits >> _ANGLE_BITS).view(np.int64).astype(np.float32)
    radius += 0.5  # So that A is never 0.
    radius *= 2.0**-_RADIUS_BITS
    np.log(radius, out=radius)
    radius *= -2
    np.sqrt(radius, out=radius)

    bits &= 2**_ANGLE_BITS - 1
    angle = bits.view(np.int64).astype(np.float32)
    angle *= math.tau / 2**_ANGLE_BITS

    pairs = np.empty((2, bits.size), np.float32)
    np.cos(angle, out=pairs[0])
    np.sin(angle, out=pairs[1])
    pairs *= radius
    return pairs.ravel()[:count].astype(float)
