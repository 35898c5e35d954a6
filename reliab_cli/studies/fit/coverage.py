"""How much of each year a series covers, and at what step. The rules are our own."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from ...probability.normal import Array

COMPLETE = 0.9  # Of a year. One that lacks a month still counts.
_YEAR = 365  # Days.
_DAYS_BEFORE_MONTH = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
_DAILY = 330  # Days in a year, from which a series is plainly meant to have them all.
_LEAST_REGULAR = 4  # Readings in a year. Fewer are a list of events, in which a gap means nothing.
_FULL_YEAR_QUANTILE = (
    0.75  # Of the years' counts of readings. Neither a few extra nor many short years move it.
)
_SHORT_YEAR_CHANCE = 1e-3  # Small enough that a century of complete years seldom has one so short.
_LONGEST_STEP = 35  # Days: monthly visits, with some slack. Rarer ones say little of a year's maximum.
_LATE = 1.5  # Steps. A longer interval is nearer to two steps than to one, so a reading was missed.


class Coverage(NamedTuple):
    """Each array has an entry for each year that has a reading."""

    fractions: Array  # Of the year. It is 1 where that cannot be judged.
    steps: Array  # The usual days between readings, or NaN for a year that was not judged by its step.
    finest_step: float  # Of any year that is complete, or infinity if none has a step.


class _Spacing(NamedTuple):
    """Of one year's readings. Both are NaN if they are too few or too far apart to have a step."""

    fraction: float = np.nan  # Of the year that is not in a gap.
    step: float = np.nan  # The median interval, in days.


def coverage_of(dates: Array, year_of: Array) -> Coverage:
    """`dates` is (readings, 3) of the year, month and day, and `year_of` numbers their years from 0.

    A year is judged by the gaps at its own step. A list of events or a gauge that is read in summer only has
    gaps in most years, so there a year with gaps is judged by how many readings the other years have.
    """
    by_count = _by_count(dates, year_of)
    spacings = [_spacing(dates[year_of == year]) for year in range(by_count.size)]
    by_gaps = np.array([each.fraction for each in spacings])
    steps = np.array([each.step for each in spacings])
    is_even = by_gaps >= COMPLETE
    is_year_round = is_even.mean() > 0.5
    has_step = np.isfinite(steps) if is_year_round else is_even & (by_count < COMPLETE)
    fractions = np.where(has_step, by_gaps, by_count)
    finest_step = steps[np.isfinite(steps) & (fractions >= COMPLETE)].min(initial=np.inf)
    return Coverage(fractions, np.where(has_step, steps, np.nan), float(finest_step))


def _spacing(dates: Array) -> _Spacing:
    """`dates` are those of one year."""
    _, months, days = dates.T
    is_dated = months > 0  # A bare year has the month 0.
    days_of_year = np.unique(_DAYS_BEFORE_MONTH[months[is_dated] - 1] + days[is_dated])
    if days_of_year.size < _LEAST_REGULAR:
        return _Spacing()
    # The year is closed into a ring, so its two ends make one interval, in whichever month it starts.
    intervals = np.diff(days_of_year, append=days_of_year[0] + _YEAR)
    step = float(np.median(intervals))
    if step > _LONGEST_STEP:
        return _Spacing()
    gaps = intervals[intervals > _LATE * step] - step
    return _Spacing(fraction=1 - float(gaps.sum()) / _YEAR, step=step)


def _by_count(dates: Array, year_of: Array) -> Array:
    """Each year's days with a reading, over those of a full year."""
    _, months, days = dates.T
    is_dated = months.any()
    if is_dated:  # Several readings on one day count once.
        year_of, _, _ = np.unique([year_of, months, days], axis=1)
    readings = np.bincount(year_of)
    if is_dated and readings.max() >= _DAILY:
        return readings / _YEAR
    full = np.quantile(readings, _FULL_YEAR_QUANTILE, method="higher")
    typical = np.median(readings)
    if full >= _LEAST_REGULAR and typical >= COMPLETE * full:
        return readings / full
    # At irregular times, a year is short only if it has fewer readings than chance would leave it.
    is_short = stats.poisson.cdf(readings, typical) < _SHORT_YEAR_CHANCE
    return np.where(is_short, readings / typical, 1.0)
