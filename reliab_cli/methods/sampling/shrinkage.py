"""One Gaussian fitted to weighted points, with only as much shape as their number can show.

The fit of greatest weighted likelihood, which is the M step of expectation-maximisation, is

    mean = sum of m_i u_i,    covariance = sum of m_i (u_i - mean)(u_i - mean)',

for masses m_i that sum to 1. With d variables and an effective sample size n that is not far above d, most
of that covariance is noise, and importance weights from it degenerate. So it is shrunk, by two results:

- Marchenko and Pastur (1967), "Distribution of eigenvalues for some sets of random matrices", Mathematics
  of the USSR-Sbornik 1: noise alone scatters equal variances v over v (1 +- sqrt(d / n))^2.
- James and Stein (1961), "Estimation with quadratic loss", Proceedings of the Fourth Berkeley Symposium on
  Mathematical Statistics and Probability: many noisy means are better estimated when shrunk together.

How they are combined is our own, and the numbers below were set by trial.
"""

import math
from typing import NamedTuple

import numpy as np

from ...probability.normal import Array
from ..search.constants import FEW_DIMENSIONS
from .gaussian import Gaussian
from .resampling import effective_size

_CHAIN_POINTS_PER_DRAW = 6  # So many points of a Markov chain count as one independent draw.
_LEAST_SIZE = 5  # With a smaller effective size, only the mean is fitted.
_LEAST_SPARE_POINTS = 4  # So too with fewer points than this beyond the number of variables.
_AMPLE_POINTS = 4  # For each variable. In a few dimensions the whole covariance is then kept.
_LEAST_VARIANCE = 1e-18  # Rounding can make an eigenvalue negative.

_LOWER_MARGIN = 0.7  # A variance stands out from noise below this times the lower Marchenko-Pastur edge.
_UPPER_MARGIN = 1.1  # It stands out above this times the upper edge.
_THIN = 1e-4  # Of the typical variance. With ample points a thinner axis is real, however uneven the weights.
_MOST_SCATTER_FOR_MEDIAN = 0.5  # Of sqrt(d / n). Below it the median's bias is nearly d / 3n.
_SIGNIFICANT_MEAN = 3  # Standard errors, for a coordinate of the mean.
_SIGNIFICANT_LOG_VARIANCE = 3  # Times 1 / sqrt(d n), for the common variance. That is 2.1 standard errors.

_WIDENING = 1.2  # The fraction of a variance that is added, shared among the fitted axes.
_LEAST_SHARERS = 2  # It is shared as if among at least this many.
_WIDE_AXIS_POWER = 0.2  # A variance near or above 1 is widened only by this power of the factor.


class Moments(NamedTuple):
    """A mean, and a covariance by its principal axes."""

    mean: Array  # (coordinates,)
    variances: Array  # (axes,), in rising order until the mean is shrunk.
    axes: Array  # (coordinates, axes)


def fit_gaussian(u: Array, mass: Array, chained: bool) -> Gaussian:
    """`u` is (coordinates, points). `chained` points come from Markov chains, and so are correlated."""
    dimension, count = u.shape
    mass = mass / mass.sum()
    size = effective_size(mass) / (_CHAIN_POINTS_PER_DRAW if chained else 1)
    if size < _LEAST_SIZE or count < dimension + _LEAST_SPARE_POINTS:
        return Gaussian.round(u @ mass)
    try:
        moments = weighted_moments(u, mass)
    except np.linalg.LinAlgError:
        # A poorer density costs draws, and cannot bias the estimate.
        return Gaussian.round(u @ mass)
    if dimension > FEW_DIMENSIONS:
        if chained:
            size = min(size, size_from_scatter(moments.variances))
        return _in_many_dimensions(moments, size, count)
    return _in_few_dimensions(moments, size, count)


def _in_few_dimensions(moments: Moments, size: float, count: int) -> Gaussian:
    """Keep every axis if the points are ample. If not, keep those that stand out, with 1 for the rest."""
    dimension = moments.mean.size
    fitted = np.ones(dimension, bool)
    if size < _AMPLE_POINTS * dimension:
        fitted = stands_out(moments.variances, typical_variance(moments.variances, size), size, count)
    return _gaussian(moments, fitted, variance_across=1.0)


def _in_many_dimensions(moments: Moments, size: float, count: int) -> Gaussian:
    """Keep the axes that stand out, shrink the mean, and give the other axes one variance."""
    typical = typical_variance(moments.variances, size)
    fitted = stands_out(moments.variances, typical, size, count)
    moments = about_mean(moments, james_stein(moments.mean, typical / size))
    return _gaussian(moments, fitted, common_variance(moments.variances, fitted, size))


def _gaussian(moments: Moments, fitted: Array, variance_across: float) -> Gaussian:
    sd_along = np.sqrt(widened_variances(moments.variances[fitted]))
    return Gaussian(moments.mean, moments.axes.T[fitted], sd_along, math.sqrt(variance_across))


def weighted_moments(u: Array, mass: Array) -> Moments:
    """The mean and covariance of greatest weighted likelihood. The masses sum to 1."""
    mean = u @ mass
    centred = u - mean[:, None]
    variances, axes = np.linalg.eigh((centred * mass) @ centred.T)
    if not np.isfinite(variances).all():
        raise np.linalg.LinAlgError("The covariance is not finite.")
    return Moments(mean, np.maximum(variances, _LEAST_VARIANCE), axes)


def size_from_scatter(variances: Array) -> float:
    """The number of independent draws that would scatter equal variances as far as these.

    Their squared coefficient of variation is d / n. The greatest is left out, since it may be real.
    """
    rest = variances[:-1]
    return variances.size * rest.mean() ** 2 / rest.var()


def typical_variance(variances: Array, size: float) -> float:
    """The variance that most axes share, estimated so that the few real ones do not sway it."""
    dimension = variances.size
    scatter = math.sqrt(dimension / size)
    if dimension > FEW_DIMENSIONS and scatter < _MOST_SCATTER_FOR_MEDIAN:
        median_of_noise = 1 - scatter**2 / 3
        return float(variances[dimension // 2]) / median_of_noise
    upper_edge = (1 + scatter) ** 2 * variances.mean()
    return float(np.minimum(variances, upper_edge).mean())


def stands_out(variances: Array, typical: float, size: float, count: int) -> Array:
    """Which variances lie beyond the Marchenko-Pastur edges, and so are shape and not noise."""
    dimension = variances.size
    scatter = math.sqrt(dimension / size)
    lower = _LOWER_MARGIN * max(1 - scatter, 0) ** 2
    upper = _UPPER_MARGIN * (1 + scatter) ** 2
    if count > _AMPLE_POINTS * dimension:
        lower = max(lower, _THIN)
    return (variances < lower * typical) | (variances > upper * typical)


def james_stein(mean: Array, noise_variance: float) -> Array:
    """The mean, with its insignificant coordinates shrunk together towards 0.

    Left in, their noise would multiply the second moment of the weights by exp(d / n).
    """
    insignificant = mean**2 < _SIGNIFICANT_MEAN**2 * noise_variance
    if insignificant.sum() <= 2:  # Shrinking gains nothing in one or two dimensions.
        return mean
    factor = max(0, 1 - noise_variance / np.mean(mean[insignificant] ** 2))
    return np.where(insignificant, mean * factor, mean)


def about_mean(moments: Moments, mean: Array) -> Moments:
    """The second moments along the same axes about another mean."""
    offsets = (moments.mean - mean) @ moments.axes
    return Moments(mean, moments.variances + offsets**2, moments.axes)


def common_variance(variances: Array, fitted: Array, size: float) -> float:
    """The mean variance of the axes that are not fitted, or exactly 1 if it is not significantly other."""
    if fitted.all():
        return 1.0
    variance = float(variances[~fitted].mean())
    if abs(math.log(variance)) < _SIGNIFICANT_LOG_VARIANCE / math.sqrt(variances.size * size):
        return 1.0
    return variance


def widened_variances(variances: Array) -> Array:
    """A density that is too narrow costs far more than one too wide, but widening many axes costs more."""
    factor = 1 + _WIDENING / max(variances.size, _LEAST_SHARERS)
    towards_one = np.minimum(variances * factor, 1)
    return np.maximum(variances * factor**_WIDE_AXIS_POWER, towards_one)
