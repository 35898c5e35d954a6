"""The two ways to take the extremes from a series: each year's maximum, or the peaks over a threshold."""

from dataclasses import replace

import numpy as np

from ...errors import Slip, brief
from ...inputs.sheets.measurements import Measurements
from ...probability.normal import Array

_COMPLETE = 0.9  # Of a full year's readings. A year that lacks one month still counts.
_DAILY = 330  # Days in a year, from which a series is plainly meant to have them all.
_LEAST_REGULAR = 4  # Readings in a year. Fewer are a list of events, in which a gap means nothing.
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


def _coverage(series: Measurements, year_of: Array) -> Array:
    """Each year's days with a reading, over those of a full year. It is 1 where the series is not regular."""
    _, months, days = series.dates.T
    is_dated = months.any()
    readings = np.bincount(np.unique([year_of, months, days], axis=1)[0] if is_dated else year_of)
    full = np.quantile(readings, 0.75, method="higher")
    is_regular = full >= _LEAST_REGULAR and np.median(readings) >= _COMPLETE * full
    if is_dated and readings.max() >= _DAILY:
        return readings / 365
    return readings / full if is_regular else np.ones(readings.size)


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
