"""The method of moments: the member of a family that has a given mean and standard deviation."""

import math
from functools import lru_cache

import numpy as np

from .distributions import Beta, Distribution, Gamma, Gumbel, Lognormal, Parameter, Uniform, Weibull
from .normal import Array
from .roots import bisect, crossing


def lognormal(mean: Parameter, sd: Parameter) -> Distribution:
    log_variance = np.log1p((sd / mean) ** 2)
    return Lognormal(np.log(mean) - log_variance / 2, np.sqrt(log_variance))


def gumbel(mean: Parameter, sd: Parameter) -> Distribution:
    scale = sd * math.sqrt(6) / math.pi
    return Gumbel(mean - np.euler_gamma * scale, scale)


def gumbel_min(mean: Parameter, sd: Parameter) -> Distribution:
    return gumbel(mean, -sd)


def gamma(mean: Parameter, sd: Parameter) -> Distribution:
    return Gamma((mean / sd) ** 2, sd**2 / mean)


def uniform(mean: Parameter, sd: Parameter) -> Distribution:
    half_width = sd * math.sqrt(3)
    return Uniform(mean - half_width, mean + half_width)


def beta(mean: Parameter, sd: Parameter, low: Parameter, high: Parameter) -> Distribution:
    sum_of_shapes = (mean - low) * (high - mean) / sd**2 - 1
    fraction = (mean - low) / (high - low)
    return Beta(sum_of_shapes * fraction, sum_of_shapes * (1 - fraction), low, high)


def weibull(mean: Parameter, sd: Parameter) -> Distribution:
    return _power_of_exponential(mean, sd, sign=1)


def frechet(mean: Parameter, sd: Parameter) -> Distribution:
    return _power_of_exponential(mean, sd, sign=-1)


_LARGEST_WEIBULL_POWER = 100  # Its cov is about 3e29.
_LARGEST_FRECHET_POWER = 0.5  # Its variance is infinite,
_OFF_THE_POLE = 1e-15  # so the search stops this far short of it.
_SMALL_COV = 1e-5  # Below it the gamma functions cancel, and Gumbel's limit is good to six digits.
_TABULATED_COVS = (1e-4, 1e3)
_TABLE_POINTS = 20_000


def _power_of_exponential(mean: Parameter, sd: Parameter, sign: int) -> Distribution:
    """X = scale E^t for a standard exponential E. The power t is 1 / shape, and has this sign.

    The mean is scale Γ(1 + t), and 1 + cov² = Γ(1 + 2t) / Γ(1 + t)².
    """
    cov = abs(sd / mean)
    if not np.ndim(cov):
        power = _power_for(float(cov), sign)
        return Weibull(1 / power, mean / math.gamma(1 + power))
    from scipy import special

    powers = sign * cov * np.exp(np.interp(np.log(cov), *_power_table(sign)))
    return Weibull(1 / powers, mean / special.gamma(1 + powers))


@lru_cache(maxsize=256)
def _power_for(cov: float, sign: int) -> float:
    if cov < _SMALL_COV:
        return sign * cov * math.sqrt(6) / math.pi

    def excess(size: float) -> float:
        return math.lgamma(1 + 2 * sign * size) - 2 * math.lgamma(1 + sign * size) - math.log1p(cov**2)

    largest = _LARGEST_WEIBULL_POWER if sign > 0 else _LARGEST_FRECHET_POWER - _OFF_THE_POLE
    return sign * crossing(excess, 0, largest)


@lru_cache(maxsize=2)
def _power_table(sign: int) -> tuple[Array, Array]:
    """ln cov, and ln(|t| / cov) at each. That ratio tends to a constant, so it serves for any smaller cov."""
    from scipy.special import gammaln

    covs = np.geomspace(*_TABULATED_COVS, _TABLE_POINTS)

    def is_too_large(size: Array) -> Array:
        return gammaln(1 + 2 * sign * size) - 2 * gammaln(1 + sign * size) > np.log1p(covs**2)

    largest = _LARGEST_WEIBULL_POWER if sign > 0 else _LARGEST_FRECHET_POWER
    sizes = bisect(is_too_large, np.zeros_like(covs), np.full_like(covs, largest))
    return np.log(covs), np.log(sizes / covs)
