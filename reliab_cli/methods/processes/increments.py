"""Gives a sum of many increments a few standard normal coordinates of its own.

A rare total needs all of its increments to be large together, and a reading fixes their sum and nothing else.
Neither can be sampled one increment at a time. So time is cut into *epochs*, and in each of them

1. one coordinate gives the number n of Poisson instants, if it is random;
2. one gives the sum Y of n gamma variables y of some shape a, which is gamma of shape n a;
3. Y is shared out among the y in Dirichlet proportions, which is their exact distribution given their sum
   (the gamma bridge: Avramidis and L'Ecuyer, 2006, Efficient Monte Carlo and quasi-Monte Carlo option pricing
   under the variance gamma model, Management Science);
4. each y becomes the normal score of one increment.

The scores are then independent and standard normal, so this is exact for increments of any distribution. The
shape only decides how well Y stands for their sum. It does so exactly if they are gamma or exponential. Using
the bridge for other distributions in this way is our own.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...probability import normal
from ...probability.distributions import Distribution, Gamma, Weibull
from ...probability.inputs import Conditional
from ...probability.joint import Joint
from ...probability.normal import Array, Random
from ...probability.renewal import Renewal

_SHAPES = (1e-3, 1e3)  # The first is nearly all zeros, and the second is nearly normal.
# An increment is heavy-tailed if the gamma distribution that fits it best has a shape below this.
# That is so for a lognormal with a coefficient of variation above about 0.8.
_HEAVY_BELOW = 0.5
_FITTED_SCORES = np.linspace(-5, 5, 61)
_FITTED_SD = 1.3  # The shape is fitted with weights that lean towards the tails. Set by trial.
_FITTING_ROUNDS = 7  # Each narrows the logarithm of the shape down to a fifth.
_UNDERFLOW = -30.0  # Below this logarithm, the first term of the gamma distribution function is exact.
_KNOTS = np.linspace(-12, 12, 6145)  # Scores. Straight lines between them are right to about 1e-6.
_COUNT_SDS = 12  # A Poisson count is tabulated to so many standard deviations above its mean,
_EXTRA_COUNTS = 60  # and this many further, since a small mean has a longer tail.


class Epoch(NamedTuple):
    start: float  # In years from now.
    end: float


class Bridged(NamedTuple):
    """A summed variable, with the coordinate of its own draws in the joint."""

    name: str
    coordinate: int
    shape: float
    is_gamma: bool  # So that an increment is a straight line in its gamma variable.


class Sums(NamedTuple):
    """The new coordinates of one renewal in one epoch, by their places among all the new ones."""

    renewal: int
    epoch: int
    instants: int | None  # That of their number. None for evenly spaced instants.
    totals: dict[Bridged, int]

    @property
    def places(self) -> list[int]:
        return [*([] if self.instants is None else [self.instants]), *self.totals.values()]


def sums_of(joint: Joint, epochs: int) -> list[Sums]:
    found = []
    used = 0
    for number, (renewal, coordinates) in enumerate(zip(joint.renewals, joint.coordinates)):
        bridged = _bridged(joint, renewal, coordinates)
        for epoch in range(epochs if renewal.summed else 0):
            count = used if renewal.rate else None
            used += 1 if renewal.rate else 0
            found.append(Sums(number, epoch, count, {each: used + i for i, each in enumerate(bridged)}))
            used += len(bridged)
    return found


def has_heavy_tail(joint: Joint) -> bool:
    """Whether a rare total is likely to come from one great increment."""
    bridged = [each for sums in sums_of(joint, epochs=1) for each in sums.totals]
    return any(each.shape < _HEAVY_BELOW and not each.is_gamma for each in bridged)


def coordinate_count(sums: Sequence[Sums]) -> int:
    return sum(len(each.places) for each in sums)


def _bridged(joint: Joint, renewal: Renewal, coordinates: slice) -> list[Bridged]:
    """A variable that a correlation of 1 ties to another has no coordinate of its own."""
    rows = dict(zip(joint.variables, joint.factor))
    found: dict[int, Bridged] = {}
    for name in renewal.summed:
        own = int(np.flatnonzero(rows[name])[-1])
        law = joint.variables[name]
        if own >= coordinates.start and own not in found:
            found[own] = Bridged(
                name, own, *likest_gamma(law.nominal if isinstance(law, Conditional) else law)
            )
    return list(found.values())


@lru_cache(maxsize=64)
def likest_gamma(increment: Distribution) -> tuple[float, bool]:
    """The shape whose quantiles are most nearly linear in the increment's, and whether they are."""
    if isinstance(increment, Gamma):
        return float(increment.shape), True
    if isinstance(increment, Weibull) and increment.shape == 1:
        return 1.0, True
    values = increment.at(_FITTED_SCORES)
    if not (np.isfinite(values).all() and np.ptp(values)):
        return _SHAPES[1], True
    weights = normal.density(_FITTED_SCORES / _FITTED_SD)
    low, high = np.log(_SHAPES)
    for _ in range(_FITTING_ROUNDS):
        logs = np.linspace(low, high, 11)
        quantiles = np.exp(log_gamma_at(np.exp(logs)[:, None], _FITTED_SCORES))
        covariance = np.cov(np.vstack([values / np.ptp(values), quantiles]), aweights=weights)
        best = int(np.argmax(covariance[0, 1:] / np.sqrt(covariance.diagonal()[1:])))
        low = logs[max(best - 1, 0)]
        high = logs[min(best + 1, logs.size - 1)]
    return math.exp(logs[best]), False


def log_gamma_at(shape: Array | float, scores: Array) -> Array:
    """ln y for a gamma variable of scale 1, since a small shape makes y itself underflow.

    Near 0 the distribution function is y^shape / Gamma(shape + 1).
    """
    from scipy.special import gammainccinv, gammaincinv, gammaln, log_ndtr

    shapes, scores = np.broadcast_arrays(shape, scores)
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.where(shapes > 0, (log_ndtr(scores) + gammaln(shapes + 1)) / shapes, -np.inf)
        tails = normal.tail(np.abs(scores))
        for inverse, side in ((gammaincinv, scores < 0), (gammainccinv, scores >= 0)):
            which = side & (logs > _UNDERFLOW)
            logs[which] = np.log(inverse(shapes[which], tails[which]))
    return logs


def bridge(shape: float, counts: Array, score_of_sum: Array, rng: Random) -> Array:
    """Steps 2 to 4: the scores of each life's increments, as (lives, most increments). Spare places are 0."""
    size = (counts.size, int(counts.max(initial=0)))
    if not size[1]:
        return np.zeros(size)
    is_used = np.arange(size[1]) < counts[:, None]
    # A gamma variable is one of shape + 1 times a uniform one to the power 1 / shape, which cannot underflow.
    logs = np.log(rng.standard_gamma(shape + 1, size)) - rng.standard_exponential(size) / shape
    logs = np.where(is_used, logs, -np.inf)
    with np.errstate(invalid="ignore", divide="ignore"):
        logs -= logs.max(axis=1, keepdims=True)
        logs -= np.log(np.exp(logs).sum(axis=1, keepdims=True))
        logs += log_gamma_at(shape * counts, score_of_sum)[:, None]
    return np.where(is_used, score_of_log_gamma(shape, logs), 0.0)


def score_of_log_gamma(shape: float, logs: Array) -> Array:
    """The inverse of `log_gamma_at`."""
    return np.interp(logs, _logs_at_knots(shape), _KNOTS)


@lru_cache(maxsize=64)
def _logs_at_knots(shape: float) -> Array:
    return log_gamma_at(shape, _KNOTS)


def poisson_count(mean: float, scores: Array) -> Array:
    """Step 1: the Poisson count that has each normal score."""
    return np.searchsorted(_steps_of_count(mean), scores)


def smooth_count(mean: float, scores: Array) -> Array:
    """The same with its steps smoothed out, so that a search has a slope to follow."""
    steps = _steps_of_count(mean)
    counts = np.flatnonzero(np.isfinite(steps))
    if not counts.size:
        return np.zeros(scores.shape)
    before_first = np.exp(np.minimum(scores - steps[counts[0]], 0))
    return before_first * np.interp(scores, steps[counts], counts + 1 / 2)


@lru_cache(maxsize=256)
def _steps_of_count(mean: float) -> Array:
    """For each k, the score above which the count passes k."""
    from scipy.special import pdtr, pdtrc

    counts = np.arange(int(mean + _COUNT_SDS * math.sqrt(mean)) + _EXTRA_COUNTS)
    return normal.score(pdtr(counts, mean), pdtrc(counts, mean))
