"""Statistical uncertainty: the true distribution of a variable whose parameters were estimated from n tests.

For a family of location and scale, in the value or its logarithm, the errors of the estimates have a law that
does not depend on the truth. Each error becomes a standard normal variable of the analysis, and

    true location = estimated location + estimated scale × offset
    true scale    = estimated scale × factor

For the normal family this is exact, and predicts by Student's t, as Annex D of EN 1990 does. For Gumbel's it
is the conditional method of Lawless (1978), Confidence interval estimation for the Weibull and extreme value
distributions, Technometrics. That method needs the sample itself, which a case does not give, so we use one
of ideal shape. The errors of a gamma distribution and of a GEV's shape are approximations of our own.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..frozen import frozen
from . import normal
from .distributions import Distribution, Gamma, GeneralExtreme, Gumbel, Lognormal, Normal, Parameter, Weibull
from .listed import broken_line
from .modifiers import Modified, Shifted
from .normal import Array
from .roots import crossing

# How many parameters each family estimates.
ESTIMATED = {
    "normal": 2,
    "lognormal": 2,
    "gumbel": 2,
    "gumbel_min": 2,
    "weibull": 2,
    "frechet": 2,
    "gamma": 2,
    "exponential": 1,
    "rayleigh": 1,
    "gev": 3,
}
LEAST_FOR_SHAPE = 15  # Fewer measurements say nothing of a GEV's shape.


class _Errors(NamedTuple):
    offset: Parameter  # The true location less its estimate, over the estimated scale.
    factor: Parameter  # The true scale over its estimate.


def true_distribution(estimate: Distribution, tests: int, scores: Sequence[Array]) -> Distribution:
    """`scores` are the standard normal errors of the estimated parameters: location, scale and shape."""
    match estimate:
        case Shifted(whole, shift):
            return Shifted(true_distribution(whole, tests, scores), shift)
        case Normal(mu, sigma):
            errors = _normal_errors(tests, scores)
            return Normal(mu + sigma * errors.offset, sigma * errors.factor)
        case Lognormal(mu, sigma):
            errors = _normal_errors(tests, scores)
            return Lognormal(mu + sigma * errors.offset, sigma * errors.factor)
        case Gumbel(loc, scale):
            errors = _gumbel_errors(tests, scores)
            return Gumbel(loc + scale * errors.offset, scale * errors.factor)
        case Weibull(shape, scale) if len(scores) == 1:  # The shape is known, so X^shape is exponential.
            mean = _mean_of_exponentials(tests, -scores[0])
            return Weibull(shape, scale * mean ** (-1 / shape))
        case Weibull(shape, scale):  # -ln X is a Gumbel variable of scale 1 / shape.
            errors = _gumbel_errors(tests, scores)
            return Weibull(shape / errors.factor, scale * np.exp(-errors.offset / shape))
        case GeneralExtreme():
            return _true_gev(estimate, tests, scores)
    errors = _normal_errors(tests, scores)
    unbiased = math.sqrt(tests / (tests - 1))  # A variance by likelihood has n, and not n - 1, below it.
    return _Rescored(estimate, unbiased * errors.offset, unbiased * errors.factor)


@frozen
class _Rescored(Modified):
    """A family that is not of location and scale, with the normal family's errors put on its score."""

    offset: Array
    factor: Array

    def at(self, u: Array) -> Array:
        return self.whole.at(np.clip(self.offset + self.factor * u, -normal.REACH, normal.REACH))

    def score(self, x: Array) -> Array:
        return (self.whole.score(x) - self.offset) / self.factor


def _mean_of_exponentials(count: int, score: Array) -> Parameter:
    return Gamma(count, 1 / count).at(score)


def _normal_errors(tests: int, scores: Sequence[Array]) -> _Errors:
    """s² / σ² is χ² with n - 1 degrees of freedom over n - 1, and the mean is off by a normal σ / √n."""
    variance_ratio = Gamma((tests - 1) / 2, 2 / (tests - 1)).at(-scores[1])
    factor = variance_ratio**-0.5
    return _Errors(offset=factor * scores[0] / math.sqrt(tests), factor=factor)


def _gumbel_errors(tests: int, scores: Sequence[Array]) -> _Errors:
    """t is the estimated scale over the true, and a is the standardised sample.

    Given t, exp(t × offset) mean(exp(-t a)) is distributed as the mean of n standard exponentials.
    """
    table = _gumbel_table(tests)
    factor = np.exp(-broken_line(-scores[1], table.scores, table.log_t))
    log_mean = np.interp(-scores[1], table.scores, table.log_mean)
    offset = factor * (np.log(_mean_of_exponentials(tests, scores[0])) - log_mean)
    return _Errors(offset, factor)


_LARGEST_IDEAL_SAMPLE = 400  # Only means over it are used, and these change little with more values.
_SCALE_BRACKET = (0.01, 5)  # The estimate from an ideal sample is near 1.
_TABLE_POINTS = 3000
_FARTHEST_TABLE_SCORE = 8.5  # Beyond it the table's ends cut off too much of the tail, so it is extrapolated.


class _GumbelTable(NamedTuple):
    scores: Array  # The normal score of each t.
    log_t: Array
    log_mean: Array  # ln mean(exp(-t a)).


@lru_cache(maxsize=64)
def _gumbel_table(tests: int) -> _GumbelTable:
    """The distribution of t, given the standardised sample a. The density of ln t is proportional to

    t^(n - 1) exp(-t Σa) / mean(exp(-t a))^n.
    """
    a = _ideal_gumbel_sample(min(tests, _LARGEST_IDEAL_SAMPLE))
    log_t = np.linspace(*_log_t_range(tests), _TABLE_POINTS)
    t = np.exp(log_t)
    log_mean = np.log(np.exp(-np.outer(t, a - a[0])).mean(axis=1)) - t * a[0]  # The least a is taken out.
    log_density = (tests - 1) * log_t - tests * (t * a.mean() + log_mean)
    mass = np.exp(log_density - log_density.max())
    mass /= mass.sum()
    below = mass.cumsum() - mass / 2
    above = mass[::-1].cumsum()[::-1] - mass / 2
    scores = normal.score(below, above)
    kept = np.abs(scores) < _FARTHEST_TABLE_SCORE
    return _GumbelTable(scores[kept], log_t[kept], log_mean[kept])


def _log_t_range(tests: int) -> tuple[float, float]:
    """Wide enough for the scores that are kept. With many tests ln t is normal, with an sd of 0.78 / √n."""
    normal_lower_tail = 12 / math.sqrt(tests)
    power_lower_tail = 60 / tests  # With few, the density falls only as t^(n - 1) towards 0.
    upper_tail = 14 / math.sqrt(tests)  # In t itself, since the density falls exponentially in it.
    return -normal_lower_tail - power_lower_tail, math.log1p(upper_tail)


def _ideal_gumbel_sample(size: int) -> Array:
    """Evenly spaced quantiles, standardised by their own estimates of greatest likelihood."""
    sample = -np.log(-np.log((np.arange(size) + 0.5) / size))

    def likelihood_equation(scale: float) -> float:
        return scale - sample.mean() + np.average(sample, weights=np.exp(-(sample - sample[0]) / scale))

    scale = crossing(likelihood_equation, *_SCALE_BRACKET)
    return sample / scale + math.log(np.exp(-sample / scale).mean())


# From the inverse of Fisher's information for a GEV of shape 0 and scale 1: n times the variance of the
# shape's estimate, and the regressions of the other two estimates on it.
_SHAPE_VARIANCE = 0.477
_LOCATION_BY_SHAPE = -0.542
_LOG_SCALE_BY_SHAPE = -0.308
_NEARLY_ZERO = 1e-100  # Keeps the shape off 0, where the GEV's formulas are 0 / 0.


def _true_gev(estimate: GeneralExtreme, tests: int, scores: Sequence[Array]) -> GeneralExtreme:
    """Gumbel's errors, and then an error in the shape that takes the location and the scale with it.

    That error is wider than Fisher's for few tests, and for a shape far from 0.
    """
    errors = _gumbel_errors(tests, scores)
    sd_at_zero = math.sqrt(_SHAPE_VARIANCE / (tests - LEAST_FOR_SHAPE / 2))
    change = scores[2] * (1 + np.abs(estimate.shape)) * sd_at_zero
    return GeneralExtreme(
        loc=estimate.loc + estimate.scale * (errors.offset + _LOCATION_BY_SHAPE * change),
        scale=estimate.scale * errors.factor * np.exp(_LOG_SCALE_BY_SHAPE * change),
        shape=estimate.shape + change + _NEARLY_ZERO,
    )
