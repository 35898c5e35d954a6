"""The prior covariance of a standardised response at two points a and b.

    k(a, b) = c + v1 Σ aᵢbᵢ + v2 Σ aᵢ²bᵢ² + v3 (Σ aᵢbᵢ)²     the trend
              + v4 (1 + s + s²/3) exp(-s)                    Matérn's correlation of order 5/2
              + v5, if a and b are the same run              the noise, or nugget

Here s = √5 r and r² = Σ ((aᵢ - bᵢ) / lᵢ)², with a correlation length lᵢ for each input.

The trend is a polynomial of the second degree whose coefficients have normal priors and are integrated out.
It is universal kriging with a proper prior, so it can be fitted to fewer runs than the polynomial has terms.
The squares have a variance of their own, so a response without products is learnt from few runs.

Source: Rasmussen and Williams (2006), Gaussian Processes for Machine Learning, MIT Press, chapters 2 and 4.
This sum of terms is our own choice.

Points are rows throughout.
"""

from functools import cached_property

import numpy as np

from ...frozen import frozen
from ...probability.normal import Array

CONSTANT_VARIANCE = 10.0  # c. It is wide beside the response's variance of 1, so the runs set the level.

# The order of the variances v1 to v5.
TERMS = ("linear", "squares", "products", "matern", "noise")
_TREND_TERMS = 3


@frozen
class Hyperparameters:
    logs: Array  # (terms + inputs,): the logarithms of the variances, and then of the lengths.

    @cached_property
    def variances(self) -> Array:
        return np.exp(self.logs[: len(TERMS)])

    @property
    def trend_variances(self) -> Array:
        return self.variances[:_TREND_TERMS]

    @property
    def matern_variance(self) -> float:
        return self.variances[TERMS.index("matern")]

    @property
    def noise_variance(self) -> float:
        return self.variances[TERMS.index("noise")]

    @property
    def log_lengths(self) -> Array:
        return self.logs[len(TERMS) :]

    @cached_property
    def lengths(self) -> Array:
        return np.exp(self.log_lengths)


def trend_terms(a: Array, b: Array) -> list[Array]:
    """The linear term, the squares and the products, without their variances. Each is (a's points, b's)."""
    linear = a @ b.T
    squares = (a * a) @ (b * b).T
    return [linear, squares, linear * linear]


def matern_distances(a: Array, b: Array) -> Array:
    """s = √5 r, as (a's points, b's). The points are already divided by the correlation lengths."""
    squared = (a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T
    return np.sqrt(5 * np.maximum(squared, 0))


def covariance(a: Array, b: Array, hyperparameters: Hyperparameters) -> Array:
    """k(a, b) without the noise, as (a's points, b's). Predictions spend their time here."""
    s = matern_distances(a / hyperparameters.lengths, b / hyperparameters.lengths)
    total = np.exp(-s)
    total *= hyperparameters.matern_variance * (1 + s * (1 + s / 3))
    for variance, term in zip(hyperparameters.trend_variances, trend_terms(a, b)):
        total += variance * term
    return total + CONSTANT_VARIANCE


def prior_variance(x: Array, hyperparameters: Hyperparameters) -> Array:
    """k(x, x) without the noise, at each point."""
    linear = (x * x).sum(axis=1)
    squares = np.square(x * x).sum(axis=1)
    trend = hyperparameters.trend_variances @ np.array([linear, squares, linear * linear])
    return CONSTANT_VARIANCE + trend + hyperparameters.matern_variance
