"""How the probability of failure grows over a life, in a form that every route can give.

With F(t) the probability of a first failure within t years, the annual probability of failure in the year
after t, given survival until then, is the hazard function over one year:

    h(t) = (F(t + 1) - F(t)) / (1 - F(t)).

The worst year of a life is the one with the greatest h.
"""

import math
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from .estimate import ROUGHEST_STATED, Estimate, from_replicates, student_multiple
from .normal import Z95, Array, index_of

NEARLY_ALL = 0.99  # With a Pf above this, too few survive to have a failure rate.
UNMEASURED = Estimate(None, "")
_CERTAIN = 1 - 1e-9  # A probability of 1, but for rounding. No other year can be worse.
# The interval of a flat hazard ends about so many standard errors above it. If it ends higher, a year that is
# less well measured may be the worst, and the standard error is raised to show that.
_MOST_ERRORS_ABOVE = 5
_TAIL = 0.025  # The probability on each side of a 95 % confidence interval.


class Cumulative(NamedTuple):
    """Independent estimates of F. Their mean is the figure, and their scatter gives its error."""

    edges: Array  # Years or events from now, from 0: normally every whole year, and one year past the life.
    rows: Array  # (replicates, edges)

    def at(self, spans: Array) -> Array:
        """(replicates, spans). F is taken as linear between the edges."""
        return np.array([np.interp(spans, self.edges, row) for row in self.rows])


class WorstYear(NamedTuple):
    year: float  # When it ends, in years from now, so the first is 1.
    estimate: Estimate  # Of failure in that year, given survival until it begins.


class Growth(Protocol):
    """A figure that could not be measured is an estimate whose Pf is None."""

    def within(self, span: float) -> Estimate:
        """A first failure within so many years or events."""

    def in_next(self, span: float) -> Estimate:
        """A first failure in the year or event after so many. It is not yet divided by the survival."""

    def cumulative(self) -> Cumulative | None:
        """None where F has no sample of its own at each time."""


class Hazards(NamedTuple):
    """Independent estimates of h, in the years of a life that enough structures reach."""

    years: Array  # When each ends.
    rows: Array  # (replicates, years)

    @property
    def means(self) -> Array:
        return self.rows.mean(axis=0)

    @property
    def errors(self) -> Array:
        return _standard_errors(self.rows)


def years_of(span: float) -> Array:
    """When each year of a life ends. If the life is not a whole number of them, the last ends with it."""
    return np.append(np.arange(1, math.ceil(span)), max(span, 1)).astype(float)


def annual_hazards(cumulative: Cumulative, span: float) -> Hazards:
    """h in each year of a life.

    Each row is the ratio made linear about the means: the delta method (Cochran, 1977, Sampling Techniques).
    """
    years = years_of(span)
    before = cumulative.at(years - 1)
    is_reached = before.mean(axis=0) < NEARLY_ALL
    failing = (cumulative.at(years) - before)[:, is_reached]
    surviving = 1 - before[:, is_reached]
    survivors = surviving.mean(axis=0)
    ratios = failing.mean(axis=0) / survivors
    return Hazards(years[is_reached], ratios + (failing - ratios * surviving) / survivors)


def worst_year(cumulative: Cumulative, span: float, roughest: float = ROUGHEST_STATED) -> WorstYear:
    """The year of greatest h within a life of `span` years.

    Its Pf is None if its error is over the share `roughest` of it, or if too few reach the life's last year.

    The greatest of many noisy figures is too high. So the worse of the first and last years is taken, unless
    another is significantly worse than that, by a paired test with Bonferroni's correction. Among those,
    each half of the replicates measures the year that the other half finds worst.

    The interval holds for the greatest h whichever year has it. Its upper end is the greatest of the years'
    own (Berger, 1982, Multiparameter hypothesis testing and acceptance sampling, Technometrics), and the
    lower end of a year that was picked from many has Bonferroni's correction too.
    """
    hazards = annual_hazards(cumulative, span)
    means = hazards.means
    last = means.size - 1
    end = last if means[last] > means[0] else 0
    student = student_multiple(len(hazards.rows) - 1)
    one_of_many = index_of(_TAIL / means.size) * student / Z95

    excess = hazards.rows - hazards.rows[:, [end]]
    is_worse = excess.mean(axis=0) > one_of_many * _standard_errors(excess)
    worst = _greatest(hazards.rows, is_worse) if is_worse.any() else end
    values = _cross_fitted(hazards.rows, is_worse) if is_worse.any() else hazards.rows[:, end]

    year = float(hazards.years[worst])
    found = from_replicates(values, "")
    pf = found.pf
    may_rise_later = hazards.years[last] < span and means[worst] < _CERTAIN
    if may_rise_later or not pf:
        return WorstYear(year, UNMEASURED)
    highest = min(float((means + student * hazards.errors).max()), 1.0)
    error = max(found.std_error or 0, (highest - pf) / _MOST_ERRORS_ABOVE)
    if error >= roughest * pf:
        return WorstYear(year, UNMEASURED)
    found = replace(found, std_error=error, ci_high=max(found.ci_high or 0, highest))
    if worst != end:
        found = replace(found, ci_low=pf * math.exp(-one_of_many * hazards.errors[worst] / pf))
    return WorstYear(year, found)


def _greatest(rows: Array, is_eligible: Array) -> int:
    return int(np.where(is_eligible, rows.mean(axis=0), -np.inf).argmax())


def _cross_fitted(rows: Array, is_eligible: Array) -> Array:
    even = rows[::2]
    odd = rows[1::2]
    return np.concatenate([even[:, _greatest(odd, is_eligible)], odd[:, _greatest(even, is_eligible)]])


def discounted(cumulative: Cumulative, span: float, interest: float, at_year_end: bool) -> Estimate:
    """A first failure within `span`, times exp(-interest t) for a failure after t years.

    A failure counts at the end of its year, or else midway between two edges.
    """
    edges = np.append(cumulative.edges[cumulative.edges < span], span)
    midpoints = (edges[:-1] + edges[1:]) / 2
    times = np.ceil(midpoints) if at_year_end else midpoints
    first_failures = np.diff(cumulative.at(edges), axis=1)
    return from_replicates(first_failures @ np.exp(-interest * times), "")


def _standard_errors(rows: Array) -> Array:
    """Of each column's mean. Scaling first keeps tiny squares from underflowing."""
    scale = np.abs(rows).max(initial=0) or 1.0
    return scale * (rows / scale).std(axis=0, ddof=1) / math.sqrt(len(rows))
