"""How much of each year a series covers, and at what step."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from ...probability.normal import Array

COMPLETE = 0.9  # Of a year. One that lacks a month still counts.
_YEAR = 365  # Days.
_DAYS_BEFORE_MONTH = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
_DAILY = 330  # Days in a year, from which a series is plainly meant to have them all.
_LEAST_REGULAR = 4  # Readings in a year. Fewer are a list of events, in which a gap means nothing.
_SHORT_YEAR_CHANCE = 1e-3
_LONGEST_STEP = 35  # Days: monthly visits, with some slack. Rarer ones say little of a year's maximum.
_LATE = 1.5  # Steps. A longer interval is nearer to two steps than to one, so a reading was missed.


class Coverage(NamedTuple):
    """Each array has an entry for each year that has a reading."""

    fractions: Array  # Of the year. It is 1 where that cannot be judged.
    steps: Array  # The usual days between readings, or NaN for a year that was not judged by its step.
    finest_step: float  # Of any year that is complete, or infinity if none has a step.


def coverage_of(dates: Array, year_of: Array) -> Coverage:
    """`dates` is (readings, 3) of the year, month and day, and `year_of` numbers their years from 0.

    A year is judged by the gaps at its own step. A list of events or a gauge that is read in summer only has
    gaps in most years, so there a year with gaps is judged by how many readings the other years have.
    """
    by_count = _by_count(dates, year_of)
    by_year = [_at_own_step(dates[year_of == year]) for year in range(by_count.size)]
    by_gaps, steps = np.array(by_year).T
    is_even = by_gaps >= COMPLETE
    is_year_round = is_even.mean() > 0.5
    has_step = np.isfinite(steps) if is_year_round else is_even & (by_count < COMPLETE)
    fractions = np.where(has_step, by_gaps, by_count)
    finest_step = steps[np.isfinite(steps) & (fractions >= COMPLETE)].min(initial=np.inf)
    return Coverage(fractions, np.where(has_step, steps, np.nan), float(finest_step))


def _at_own_step(dates: Array) -> tuple[float, float]:
    """The fraction of one year that is not in a gap, and the median step in days. Both are NaN with none."""
    _, months, days = dates[dates[:, 1] > 0].T
    days_of_year = np.unique(_DAYS_BEFORE_MONTH[months - 1] + days)
    if days_of_year.size < _LEAST_REGULAR:
        return np.nan, np.nan
    # The year is closed into a ring, so its two ends make one interval, in whichever month it starts.
    intervals = np.diff(days_of_year, append=days_of_year[0] + _YEAR)
    step = float(np.median(intervals))
    if step > _LONGEST_STEP:
        return np.nan, np.nan
    gaps = intervals[intervals > _LATE * step] - step
    return 1 - float(gaps.sum()) / _YEAR, step


def _by_count(dates: Array, year_of: Array) -> Array:
    """Each year's days with a reading, over those of a full year."""
    _, months, days = dates.T
    is_dated = months.any()
    readings = np.bincount(np.unique([year_of, months, days], axis=1)[0] if is_dated else year_of)
    if is_dated and readings.max() >= _DAILY:
        return readings / _YEAR
    full = np.quantile(readings, 0.75, method="higher")
    typical = np.median(readings)
    if full >= _LEAST_REGULAR and typical >= COMPLETE * full:
        return readings / full
    # At irregular times, a year is short only if it has fewer readings than chance would leave it.
    is_short = stats.poisson.cdf(readings, typical) < _SHORT_YEAR_CHANCE
    return np.where(is_short, readings / typical, 1.0)
