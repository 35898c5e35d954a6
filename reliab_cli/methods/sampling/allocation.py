"""Neyman's allocation of draws among the failure regions, and the number of draws that the target needs.

Region k has the probability P_k and a density of its own, under which one draw has the variance v_k P_k^2.
If each draw is from region k's density with probability a_k, and the regions lie apart, then for N draws

    cov(Pf)^2 = (sum over k of s_k^2 / a_k  -  1) / N,    s_k = (P_k / Pf) sqrt(1 + v_k).

This is least when a_k is in proportion to s_k. Neyman (1934), "On the two different aspects of the
representative method", Journal of the Royal Statistical Society 97. His strata have fixed numbers of draws,
and so standard deviations where these have root mean squares. Every array here is (regions,).
"""

from typing import NamedTuple

import numpy as np

from ...probability.normal import Array
from .constants import LEAST_SHARE

_TOLERATED_FRACTION = 0.5  # Of the target's standard error, that an undrawn part may hold. Set by trial.
_FINEST_STEP = 0.005  # Of Pf. However fine the target, one draw may move the estimate this far. Set by trial.


class Allocation(NamedTuple):
    pf: float
    shares: Array  # The a_k.
    draws: float  # N, to meet the target. It is never below `least_draws`.
    least_draws: float  # Before every known part of the failure region can be expected to be drawn.
    draws_by_region: Array  # The N that each region would call for by itself.


def allocate(pfs: Array, relative_variances: Array, greatest_weights: Array, target_cov: float) -> Allocation:
    """`greatest_weights` are those at each region's known failures, under its own density."""
    pf = float(pfs.sum())
    root_mean_squares = pfs / pf * np.sqrt(1 + relative_variances)
    shares = neyman_shares(root_mean_squares)
    second_moments = root_mean_squares**2 / shares
    for_variance = (second_moments.sum() - 1) / target_cov**2
    for_coverage = draws_for_coverage(greatest_weights / shares, pf, target_cov)
    least_draws = float(for_coverage.max())
    by_region = np.maximum(second_moments / target_cov**2, for_coverage)
    return Allocation(pf, shares, max(for_variance, least_draws), least_draws, by_region)


def neyman_shares(root_mean_squares: Array) -> Array:
    """In proportion to the s_k, with a little more for every region."""
    shares = root_mean_squares / root_mean_squares.sum() + LEAST_SHARE / root_mean_squares.size
    return shares / shares.sum()


def draws_for_coverage(greatest_weights: Array, pf: float, target_cov: float) -> Array:
    """Enough draws that one at the greatest weight moves the estimate by no more than is tolerated.

    A part of the failure region that is never drawn leaves no trace in the sample variance, so the variance
    alone would stop a run too soon. This rule is our own.
    """
    return greatest_weights / max(_tolerated(pf, target_cov), _FINEST_STEP * pf)


def ignored_probabilities(pfs: Array, target_cov: float) -> Array:
    """How much of each region may go undrawn. The squares add up to that of what is tolerated in all."""
    pf = float(pfs.sum())
    return _tolerated(pf, target_cov) * np.sqrt(pfs / pf)


def _tolerated(pf: float, target_cov: float) -> float:
    return _TOLERATED_FRACTION * target_cov * pf
