"""The two ways to take the extremes from a series: each year's maximum, or the peaks over a threshold."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import stats

from ...errors import Slip, brief
from ...inputs.sheets.measurements import Measurements
from ...probability.normal import Array

_COMPLETE = 0.9  # Of a full year's readings. A year that lacks one month still counts.
_DAILY = 330  # Days in a year, from which a series is plainly meant to have them all.
_LEAST_REGULAR = 4  # Readings in a year. Fewer are a list of events, in which a gap means nothing.
_SHORT_YEAR_CHANCE = 1e-3
_CLUSTERED = 0.2  # Of the peaks, beyond chance, that directly follow another.


def annual_maxima(series: Measurements, first_month: int = 1) -> Measurements:
    """The maximum of an incomplete year is a lower bound, since the true one may lie in the gap.

    A year that starts after January is named for the year in which it ends, as a water year is.
    """
    years, months, _ = series.dates.T
    years = years + (months >= first_month) if first_month > 1 else years
    names, year_of = np.unique(years, return_inverse=True)
    by_year = np.lexsort((series.sides, series.values, year_of))
    maxima = series.only(by_year[np.cumsum(np.bincount(year_of)) - 1])
    maxima = maxima.warn(*_remarks_on_years(series, names, np.bincount(year_of)))

    coverage = _coverage(series, year_of)
    is_incomplete = coverage < _COMPLETE
    if not is_incomplete.any():
        return maxima
    listed = [f"{name} ({100 * share:.0f} %)" for name, share in zip(names, coverage) if share < _COMPLETE]
    warning = Slip(
        f"{series.source}: {len(listed)} year(s) are incomplete: {brief(', '.join(listed), 120)}. "
        "The greatest reading of each was taken as a lower bound on its maximum. To leave one out, delete it."
    )
    return replace(maxima, sides=np.where(is_incomplete, 1, maxima.sides)).warn(warning)


def _remarks_on_years(series: Measurements, years: Array, readings: Array) -> Iterator[str]:
    """`readings` is the number in each of the years."""
    doubled = years[readings == 2]
    if doubled.size and readings.max() == 2 and doubled.size < years.size / 2:
        yield Slip(
            f"{series.source}: has one value for most years, but two for {_listed(doubled)}, and only the "
            "greater was kept. If these are the maxima of water years, give their first month with "
            "--year-starts, or drop --annual-maxima."
        )
    elif (absent := np.setdiff1d(np.arange(years[0], years[-1]), years)).size:
        yield (
            f"{series.source}: {absent.size:,} year(s) have no reading, and were left out: "
            f"{_listed(absent)}. If that is because their values were too low to list, use --threshold."
        )


def _listed(years: Array) -> str:
    more = f" and {years.size - 6:,} more" if years.size > 6 else ""
    return ", ".join(map(str, years[:6])) + more


def _coverage(series: Measurements, year_of: Array) -> Array:
    """Each year's days with a reading, over those of a full year. It is 1 where that cannot be judged."""
    _, months, days = series.dates.T
    is_dated = months.any()
    readings = np.bincount(np.unique([year_of, months, days], axis=1)[0] if is_dated else year_of)
    if is_dated and readings.max() >= _DAILY:
        return readings / 365
    full = np.quantile(readings, 0.75, method="higher")
    typical = np.median(readings)
    if full >= _LEAST_REGULAR and typical >= _COMPLETE * full:
        return readings / full
    # At irregular times, a year is short only if it has fewer readings than chance would leave it.
    is_short = stats.poisson.cdf(readings, typical) < _SHORT_YEAR_CHANCE
    return np.where(is_short, readings / typical, 1.0)


def peaks_over(series: Measurements, threshold: float) -> Measurements:
    """Every value above the threshold, each of which is taken to be a separate event."""
    is_peak = series.values > threshold
    peaks = series.only(is_peak)
    is_sorted = (np.diff(series.values) >= 0).all() or (np.diff(series.values) <= 0).all()
    if is_sorted or not is_peak.any():
        return peaks
    following = int((is_peak[1:] & is_peak[:-1]).sum())
    by_chance = peaks.values.size * is_peak.mean()
    if following - by_chance <= _CLUSTERED * peaks.values.size + 3 * np.sqrt(by_chance):
        return peaks
    return peaks.warn(
        Slip(
            f"{series.source}: {following:,} of the {peaks.values.size:,} values above the threshold "
            "directly follow another, so they are not separate events. Keep only the peak of each event, "
            "or use --annual-maxima."
        )
    )
