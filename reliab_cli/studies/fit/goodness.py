"""Measures of how well a distribution fits, and of how well its shape is known."""

import math

import numpy as np

from ...probability.normal import Array

_LEAST_REGULAR_SHAPE = -0.5  # Below this, maximum likelihood loses its usual large-sample variance.


def akaike_criterion(log_likelihood: float, estimated: int) -> float:
    """AIC = 2 k − 2 ln L, for k `estimated` parameters. Less is better.

    Akaike (1974), A new look at the statistical model identification, IEEE Transactions on Automatic
    Control 19.
    """
    return 2 * estimated - 2 * log_likelihood


def anderson_darling(log_below: Array, log_above: Array, counts: Array) -> float:
    """A² = −n − 2 Σ [r ln F(x) + (1 − r) ln(1 − F(x))] over n values, of which the i-th has r = (i − ½) / n.

    `log_below` and `log_above` are ln F and ln(1 − F) at the values, in rising order. Tied values share their
    mean r, which gives the same sum as writing them out.

    Anderson and Darling (1954), A test of goodness of fit, Journal of the American Statistical
    Association 49.
    """
    total = counts.sum()
    ranks = (counts.cumsum() - counts / 2) / total
    return float(-total - 2 * counts @ (ranks * log_below + (1 - ranks) * log_above))


def pareto_shape_error(shape: float, peaks: int) -> float:
    """The large-sample standard error (1 + ξ) / √n of a generalised Pareto's shape ξ, fitted to n peaks.

    That holds for ξ above −0.5. For a lower shape we use the error at −0.5.

    Hosking and Wallis (1987), Parameter and quantile estimation for the generalized Pareto distribution,
    Technometrics 29.
    """
    return (1 + max(shape, _LEAST_REGULAR_SHAPE)) / math.sqrt(peaks)


def is_regular_shape(shape: float) -> bool:
    """Whether likelihoods, and so AIC, can be compared as usual at this generalised Pareto shape."""
    return shape > _LEAST_REGULAR_SHAPE


def sd_relative_error(size: int) -> float:
    """1 / √(2 (n − 1)): about the coefficient of variation of the standard deviation of n normal values."""
    return float(1 / np.sqrt(2 * size - 2))
