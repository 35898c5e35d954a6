"""Formulas for a structure under repeated loads, in terms of its probabilities of failure.

The bounds are Cornell's, as Spence and Hoshiya (1970) use them in Reliability of a single flexible column
with three spring supports. The Poisson count is from Hoshiya and Spence (1970), Reliability analysis of a
Tainter gate.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...probability.estimate import Estimate
from ...probability.growth import NEARLY_ALL
from ...probability.normal import Array

_COUNT_SDS = 8  # Standard deviations either side of the mean count. The normal area beyond is 1e-15.
_EXTRA_COUNTS = 12  # Above those, since a Poisson count with a small mean has a longer tail.
_COUNTS_PER_SD = 2  # A sum over a bell-shaped curve at this spacing is exact to the last digit.
_NORMAL_FROM = 1e7  # A mean count so great that it is normal, while ln n! would start to lose digits.


class CornellBounds(NamedTuple):
    low: float | None = None
    high: float | None = None


class FailureRate(NamedTuple):
    rate: float | None = None
    std_error: float | None = None


def cornell_bounds(single_pf: float, mean_events: float, any_event: float) -> CornellBounds:
    """P(N > 0) Pf₁ ≤ Pf ≤ E[N] Pf₁, for N events that each have the probability of failure Pf₁.

    `any_event` is P(N > 0). The lower bound is reached if the first event decides all the rest, and the upper
    if no two events could fail the same structure.
    """
    return CornellBounds(low=single_pf * any_event, high=min(1.0, mean_events * single_pf))


def mean_failure_rate(pf: float, years: float) -> float | None:
    """The constant annual rate −ln(1 − Pf) / T that would give this Pf in T years."""
    return -math.log1p(-pf) / years if pf < 1 else None


def failure_rate(so_far: Estimate, in_next: Estimate) -> FailureRate:
    """h = P(first failure in the next year or event) / (1 − Pf so far), with its standard error.

    The two estimates come from the same draws, so their errors are added as if they moved together.
    """
    if in_next.pf is None or so_far.pf is None or so_far.pf >= NEARLY_ALL:
        return FailureRate()
    survivors = 1 - so_far.pf
    rate = in_next.pf / survivors
    if in_next.std_error is None:
        return FailureRate(rate)
    return FailureRate(rate, (in_next.std_error + rate * (so_far.std_error or 0)) / survivors)


def variance_over_poisson_count(pf_after: Callable[[int], float], mean: float) -> float:
    """Var[Pf(N)] for a Poisson count N with this mean, where `pf_after` gives Pf(N) for N above 0.

    It is also the variance of the reliability, which is equation 33 of Hoshiya and Spence.
    """
    counts = _likely_counts(mean)
    weights = _poisson_weights(counts, mean)
    pfs = np.array([pf_after(int(count)) if count else 0 for count in counts.tolist()])
    deviations = pfs - np.average(pfs, weights=weights)
    return float(np.average(deviations**2, weights=weights))


def _likely_counts(mean: float) -> Array:
    """Every count that matters, or evenly spaced ones where there are many."""
    sd = math.sqrt(mean)
    first = max(0, int(mean - _COUNT_SDS * sd))
    end = mean + _COUNT_SDS * sd + _EXTRA_COUNTS
    stride = max(1, int(sd / _COUNTS_PER_SD))
    return np.arange(first, end, stride)


def _poisson_weights(counts: Array, mean: float) -> Array:
    """In proportion to meanⁿ / n!."""
    if mean < _NORMAL_FROM:
        logs = np.array([n * math.log(mean) - math.lgamma(n + 1) for n in counts.tolist()])
    else:
        logs = -0.5 * ((counts - mean) / math.sqrt(mean)) ** 2
    return np.exp(logs - logs.max())
