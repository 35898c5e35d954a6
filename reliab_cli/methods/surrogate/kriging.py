"""Kriging, or Gaussian process regression, with the covariance k of `covariance.py`.

With K the covariance matrix of the runs, noise included, y their standardised responses, and k(x) the
covariances of a new point x with the runs:

    weights       α = K⁻¹ y
    mean          μ(x) = k(x)ᵀ α
    variance      σ²(x) = k(x, x) - k(x)ᵀ K⁻¹ k(x) + noise
    likelihood    -log p(y | θ) = ½ yᵀ α + ½ log det K + a constant
    its gradient  ∂(-log p) / ∂θ = ½ trace((K⁻¹ - α αᵀ) ∂K/∂θ)

The hyperparameters θ are those of greatest likelihood, with a weak prior of our own on the lengths. Their
error is not in σ, and the search for them is local. It starts from almost no noise, and may then miss a
solver's scatter. So the learning checks σ against runs that the fit has not seen.

Source: Rasmussen and Williams (2006), Gaussian Processes for Machine Learning, MIT Press, chapters 2 and 5.

Points are rows, in coordinates that are about 1 at three standard deviations.
"""

import math
from typing import NamedTuple

import numpy as np

from ...frozen import frozen
from ...probability.normal import Array
from .covariance import (
    CONSTANT_VARIANCE,
    TERMS,
    Hyperparameters,
    covariance,
    matern_distances,
    prior_variance,
    trend_terms,
)

# Shares of the diagonal that are added in turn, until rounding no longer stops the factorisation.
_JITTERS = (1e-13, 1e-10, 1e-7, 1e-3)

# The prior standard deviation of each log length about their mean. Few runs cannot settle a length for each
# input, and this keeps the lengths alike until they can. It was set by trial.
_LOG_LENGTH_SD = 1.5

# Bounds on the logarithms. Any term may all but vanish, and the noise is at most the response's variance.
_LOG_VARIANCE_BOUNDS = (-20.0, 7.0)
_LOG_NOISE_BOUNDS = (-23.0, 0.0)
_LOG_LENGTH_BOUNDS = (-4.0, 5.0)

# Where the optimiser may start, as log variances in the order of TERMS. They were set by trial.
_STARTING_LOG_VARIANCES = (
    (-1, -3, -4, -1, -14),  # For any smooth response.
    (-3, -3, -15, -15, -20),  # For a sum of squares.
    (-3, -6, -3, -15, -20),  # For a sum of products.
)
_STARTING_LOG_LENGTH = 0.3  # With one input. It grows as the distances do, with the root of their number.

# The optimiser is stopped early, since each refit starts from the last. These were set by trial.
_MOST_LIKELIHOODS = 40
_MOST_LIKELIHOODS_OF_MANY_RUNS = 16
_MANY_RUNS = 200
_LIKELIHOOD_TOLERANCE = 1e-5

_COVARIANCES_AT_ONCE = 40_000  # A prediction works in blocks that stay in the processor's cache.
_LEAST_POINTS_AT_ONCE = 64

# A posterior variance is a difference, which is rounding below about these shares of the prior variance.
_LEAST_VARIANCE = 1e-12
_CORRELATION_JITTER = 1e-11


class Prediction(NamedTuple):
    mean: Array
    sd: Array  # Of a new run about the mean, so the noise is included.


@frozen
class Kriging:
    """A Gaussian process that is conditioned on the runs."""

    points: Array  # (runs, inputs)
    response_mean: float
    response_sd: float
    hyperparameters: Hyperparameters
    weights: Array  # (runs,): α.
    whitening: Array  # (runs, runs): L⁻ᵀ, where L Lᵀ = K. So kᵀ K⁻¹ k is the squared length of kᵀ L⁻ᵀ.
    negative_log_likelihood: float  # Of the responses as they were given, so that scales can be compared.

    def mean(self, x: Array) -> Array:
        """μ alone, which takes far less time than σ."""
        mean = np.empty(len(x))
        for block in self._blocks(len(x)):
            mean[block] = self._with_runs(x[block]) @ self.weights
        return self.response_mean + self.response_sd * mean

    def predict(self, x: Array) -> Prediction:
        """μ and σ."""
        mean = np.empty(len(x))
        variance = np.empty(len(x))
        for block in self._blocks(len(x)):
            with_runs = self._with_runs(x[block])
            mean[block] = with_runs @ self.weights
            prior = prior_variance(x[block], self.hyperparameters)
            explained = np.square(with_runs @ self.whitening).sum(axis=1)
            posterior = np.maximum(prior - explained, _LEAST_VARIANCE * prior)
            variance[block] = posterior + self.hyperparameters.noise_variance
        return Prediction(self.response_mean + self.response_sd * mean, self.response_sd * np.sqrt(variance))

    def correlation(self, x: Array) -> Array:
        """Of the errors of prediction at these points, as (points, points)."""
        whitened = self._with_runs(x) @ self.whitening
        prior = covariance(x, x, self.hyperparameters)
        noise = np.diag(self.hyperparameters.noise_variance + _CORRELATION_JITTER * prior.diagonal())
        posterior = prior - whitened @ whitened.T + noise
        sd = np.sqrt(np.maximum(posterior.diagonal(), 1e-300))
        return (posterior / np.outer(sd, sd)).clip(-1, 1)

    def _with_runs(self, x: Array) -> Array:
        """k(x), as (points, runs)."""
        return covariance(x, self.points, self.hyperparameters)

    def _blocks(self, count: int) -> list[slice]:
        size = max(_LEAST_POINTS_AT_ONCE, _COVARIANCES_AT_ONCE // len(self.points))
        return [slice(first, first + size) for first in range(0, count, size)]


def fit_kriging(x: Array, y: Array, earlier: Hyperparameters | None = None) -> Kriging:
    """`earlier` is from a fit to fewer runs. Raises LinAlgError if the runs cannot be fitted at all."""
    from scipy.linalg import solve_triangular

    mean = float(y.mean())
    sd = float(y.std() or abs(y[0]) or 1)
    if not (math.isfinite(sd) and np.isfinite(x).all()):
        raise np.linalg.LinAlgError("The runs are too large to compute with.")
    likelihood = Likelihood(x, (y - mean) / sd)
    starts = [likelihood.at(start) for start in _starts(x.shape[1], earlier)]
    best = maximise(likelihood, min(starts, key=lambda start: start.cost))
    return Kriging(
        points=x,
        response_mean=mean,
        response_sd=sd,
        hyperparameters=best.hyperparameters,
        weights=best.weights,
        whitening=solve_triangular(best.factor, np.eye(y.size), lower=True, check_finite=False).T,
        negative_log_likelihood=best.cost + y.size * math.log(sd),
    )


def _starts(inputs: int, earlier: Hyperparameters | None) -> list[Hyperparameters]:
    log_lengths = [_STARTING_LOG_LENGTH + math.log(inputs) / 2] * inputs
    starts = [Hyperparameters(np.array([*each, *log_lengths])) for each in _STARTING_LOG_VARIANCES]
    if earlier is not None and earlier.log_lengths.size == inputs:  # A sweep may have added an input since.
        starts.append(earlier)
    return starts


class Evaluation(NamedTuple):
    """The likelihood at one set of hyperparameters, and what was solved on the way."""

    hyperparameters: Hyperparameters
    cost: float  # Minus the log of the likelihood and of the lengths' prior, without their constants.
    gradient: Array  # Of the cost, by the logarithms of the hyperparameters.
    factor: Array  # (runs, runs): L, where L Lᵀ = K.
    weights: Array  # (runs,): α.


class Likelihood:
    """Of the standardised responses `y` at the points `x`."""

    def __init__(self, x: Array, y: Array) -> None:
        self.x = x
        self.y = y
        self._trend_terms = trend_terms(x, x)

    def at(self, hyperparameters: Hyperparameters) -> Evaluation:
        from scipy.linalg import cho_solve

        z = self.x / hyperparameters.lengths
        s = matern_distances(z, z)
        decay = np.exp(-s)
        terms = [*self._trend_terms, (1 + s + s * s / 3) * decay, np.eye(len(z))]  # In the order of TERMS.
        factor = cholesky_with_jitter(CONSTANT_VARIANCE + np.tensordot(hyperparameters.variances, terms, 1))
        weights = cho_solve((factor, True), self.y, check_finite=False)

        # The lengths' departures from their mean, in standard deviations of the prior.
        departures = (hyperparameters.log_lengths - hyperparameters.log_lengths.mean()) / _LOG_LENGTH_SD
        cost = self.y @ weights / 2 + np.log(factor.diagonal()).sum() + departures @ departures / 2

        # The gradient is half of the sum of ∂K/∂θ times this matrix, entry by entry.
        sensitivity = _inverse(factor) - np.outer(weights, weights)
        # By a log variance, ∂K/∂θ is that variance's own term.
        by_variance = [
            v * np.vdot(sensitivity, term) / 2 for v, term in zip(hyperparameters.variances, terms)
        ]
        # By log lᵢ it is v4 (5/3) (1 + s) exp(-s) (zᵢ - zᵢ')². The square is multiplied out, so that no array
        # of (runs, runs, inputs) is made.
        pairs = sensitivity * (hyperparameters.matern_variance * 5 / 3 * (1 + s) * decay)
        by_length = pairs.sum(axis=1) @ (z * z) - (z * (pairs @ z)).sum(axis=0)
        gradient = np.concatenate([by_variance, by_length + departures / _LOG_LENGTH_SD])
        return Evaluation(hyperparameters, float(cost), gradient, factor, weights)


def maximise(likelihood: Likelihood, start: Evaluation) -> Evaluation:
    """The hyperparameters of greatest likelihood near `start`, by L-BFGS-B.

    It often reports no success, because its evaluations are used up or its line search is lost in rounding.
    Any hyperparameters give a valid regression, so its last point is judged by its cost instead. If that is
    no lower than the start's, or a matrix on the way cannot be factorised, the start is kept.
    """
    from scipy.optimize import minimize

    # L-BFGS-B's first step is as long as the gradient, and would end on a bound that it could not leave.
    scale = max(1.0, float(np.abs(start.gradient).max()))

    def scaled_cost(logs: Array) -> tuple[float, Array]:
        evaluation = likelihood.at(Hyperparameters(logs))
        return evaluation.cost / scale, evaluation.gradient / scale

    runs, inputs = likelihood.x.shape
    bounds = [_LOG_NOISE_BOUNDS if term == "noise" else _LOG_VARIANCE_BOUNDS for term in TERMS]
    bounds += [_LOG_LENGTH_BOUNDS for _ in range(inputs)]
    options = {
        "maxfun": _MOST_LIKELIHOODS if runs < _MANY_RUNS else _MOST_LIKELIHOODS_OF_MANY_RUNS,
        "ftol": _LIKELIHOOD_TOLERANCE,
    }
    try:
        found = minimize(
            scaled_cost,
            start.hyperparameters.logs,
            method="L-BFGS-B",
            jac=True,
            bounds=bounds,
            options=options,
        )
        end = likelihood.at(Hyperparameters(found.x))
    except np.linalg.LinAlgError:
        return start
    return end if end.cost <= start.cost else start


def cholesky_with_jitter(matrix: Array) -> Array:
    """The lower triangular L with L Lᵀ = matrix, after the least jitter that makes it positive definite."""
    from scipy.linalg.lapack import dpotrf

    for jitter in _JITTERS:
        factor, info = dpotrf(matrix + np.diag(jitter * matrix.diagonal()), lower=True)
        if info == 0 and np.isfinite(factor.diagonal()).all():  # Some builds of LAPACK report no NaN.
            return factor
    raise np.linalg.LinAlgError("The covariance of the runs is not positive definite.")


def _inverse(factor: Array) -> Array:
    """K⁻¹ from L."""
    from scipy.linalg.lapack import dpotri

    lower, info = dpotri(factor, lower=True)
    if info != 0:
        raise np.linalg.LinAlgError("The covariance of the runs is singular.")
    return lower + np.tril(lower, -1).T
