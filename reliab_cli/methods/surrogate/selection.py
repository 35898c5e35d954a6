"""The choice of the next runs, among the points that the surrogate may have put on the wrong side.

With C the correlation matrix of the errors of prediction at those candidates, a run at j takes

    Σᵢ Cᵢⱼ² / Cⱼⱼ

from the sum of their variances, and leaves C - C·ⱼ Cⱼ· / Cⱼⱼ. Neither depends on what the run will give, so
a batch can be chosen one run at a time before any is made. This is the integrated mean squared error of
Sacks, Welch, Mitchell and Wynn (1989), Design and analysis of computer experiments, Statistical Science.
Taking it over the misclassified points, each with a variance of 1, is our own step.
"""

from collections.abc import Sequence

import numpy as np

from ...probability.estimate import Sample
from ...probability.normal import Array, Random
from ...probability.problem import Problem
from ..sampling.resampling import resample
from .surrogate import Surrogate

_CANDIDATES = 200  # Each choice takes a time that grows as the square of this.
_RUN_NOISE = 0.02  # Added to Cⱼⱼ, so that a candidate that is all but known never gives 0 / 0.


def next_runs(surrogate: Surrogate, event: Problem, misclassified: Sample, count: int, rng: Random) -> Array:
    """Some of the misclassified points, as (coordinates, points)."""
    u = resample(misclassified, _CANDIDATES, rng)
    x = np.nan_to_num(surrogate.points(event.joint.at(u[: event.dimension])))
    # There is only one row in x if none of the solver's inputs is random.
    square = (_CANDIDATES, _CANDIDATES)
    correlations = [np.broadcast_to(each.correlation(x), square) for each in surrogate.regressions]
    candidates = np.broadcast_to(x, (_CANDIDATES, x.shape[1]))
    return u[:, most_informative(candidates, correlations, min(count, _CANDIDATES))]


def most_informative(candidates: Array, covariances: Sequence[Array], count: int) -> list[int]:
    """Indices of `candidates`, which is (candidates, inputs). Each output has a matrix of its own."""
    chosen = []
    is_taken = np.zeros(len(candidates), bool)
    for _ in range(count):
        reductions = np.sum([variance_reductions(each) for each in covariances], axis=0)
        best = int(np.where(is_taken, -1, reductions).argmax())
        chosen.append(best)
        is_taken |= (candidates == candidates[best]).all(axis=1)  # Resampling repeats a point.
        covariances = [after_run(each, best) for each in covariances]
    return chosen


def variance_reductions(covariance: Array) -> Array:
    """For each candidate, what a run there would take from the sum of all their variances."""
    return (covariance**2).sum(axis=0) / (covariance.diagonal().clip(min=0) + _RUN_NOISE)


def after_run(covariance: Array, run: int) -> Array:
    """The covariance that is left, given the output at one candidate."""
    return covariance - np.outer(covariance[run], covariance[run]) / (
        max(covariance[run, run], 0) + _RUN_NOISE
    )
