"""The `fit` study: distributions for a column of measurements, each with a line to paste into a case."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...inputs.sheets.measurements import Measurements
from ...probability.normal import Array
from ...results.fit import LEVELS, Bounds, Fit, Fitting, Summary
from ...results.records import FORMAT
from . import screening
from .cautions import cautions_on_annual_bounds, cautions_on_families, cautions_on_peaks
from .empirical import plotting_positions, sample_mean, sample_quantiles, sample_sd
from .extremes import annual_maxima, peaks_over
from .families import Candidates, fit_every_family, fit_peaks
from .observations import Observations

_LEAST_VALUES = 5
_LEAST_RANGE = 1e-9  # Of the values' size. Values that are closer than this count as equal.
_PLOTTED_EVENLY = 200  # Values. More would not show in a plot.
_PLOTTED_AT_EACH_END = 20  # Every value is plotted there, since the tails matter most.


class _Fitted(NamedTuple):
    fits: Sequence[Fit]
    cautions: Sequence[str]


def fit(
    series: Measurements,
    threshold: float | None = None,
    first_month: int | None = None,
    preferred: str | None = None,
) -> Fitting:
    """Of the values above `threshold`; or of the maxima of years from `first_month`; or else of them all.

    The `preferred` family comes first, however it ranks.
    """
    codes = screening.likely_codes(series)
    data = _selected(series.warn(*codes.values()), threshold, first_month)
    is_annual = bool(first_month)
    # A family that does not suit the values overflows on the way to being left out.
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        suspect_values = _suspect_values(data, codes)
        if threshold is not None:
            fitted = _fit_to_peaks(data, threshold)
        elif is_annual:
            fitted = _fit_to_annual_maxima(data, preferred)
        else:
            fitted = _fit_to_all(
                data, preferred, has_codes=bool(codes), is_serial=screening.is_serial(series)
            )
    exact_values = data.values[data.sides == 0]
    plotted = _places_to_plot(exact_values.size)
    return Fitting(
        format=FORMAT,
        column=data.name,
        unit=data.unit,
        n=data.total,
        data=_summary_of_complete_years(data) if is_annual else _summary(data),
        fits=fitted.fits,
        warnings=[*data.warnings, *suspect_values, *fitted.cautions],
        threshold=threshold,
        bounds=_bounds(data),
        is_annual=is_annual,
        preferred=preferred,
        values=exact_values[plotted],
        ranks=plotting_positions(Observations.of(data))[plotted],
    )


def _selected(series: Measurements, threshold: float | None, first_month: int | None) -> Measurements:
    """The values to fit, in rising order."""
    if threshold is not None:
        return _enough(peaks_over(series, threshold).in_order(), "peaks")
    if first_month and series.values.size:
        return _enough(annual_maxima(series, first_month).in_order(), "annual maxima")
    return _enough(series.in_order(), "measurements")


def _enough(data: Measurements, what: str) -> Measurements:
    """The same data, unless they are too few to fit."""
    exact = data.only(data.sides == 0)
    if exact.total < _LEAST_VALUES or np.ptp(exact.values) <= _LEAST_RANGE * np.abs(exact.values).max():
        raise InputError(
            f"{data.source}: has {exact.total} exact {what} in the column {data.name}. "
            f"A fit needs at least {_LEAST_VALUES}, and not all equal.",
            *data.warnings,
        )
    return data


def _suspect_values(data: Measurements, codes: Collection[float]) -> list[str]:
    """Warnings of outliers and of piles at an end. The likely `codes` have had their own."""
    others = data.only(~np.isin(data.values, list(codes)))
    return [*screening.outliers(others), *screening.piles(others)]


def _fit_to_peaks(peaks: Measurements, threshold: float) -> _Fitted:
    pareto = fit_peaks(peaks, threshold)
    return _Fitted([pareto], list(cautions_on_peaks(peaks, pareto)))


def _fit_to_annual_maxima(maxima: Measurements, preferred: str | None) -> _Fitted:
    fits, unsuited = _candidates(maxima)
    # A uniform distribution of annual maxima would say that the record can never be broken.
    fits = [each for each in fits if each.dist != "uniform" or each.dist == preferred]
    fits = _preferred_first(fits, unsuited, preferred)
    cautions = cautions_on_families(maxima, fits, unsuited, may_be_peaks=False, is_serial=False)
    return _Fitted(fits, [*cautions, *cautions_on_annual_bounds(maxima, fits[0])])


def _fit_to_all(data: Measurements, preferred: str | None, has_codes: bool, is_serial: bool) -> _Fitted:
    fits, unsuited = _candidates(data)
    fits = _preferred_first(fits, unsuited, preferred)
    may_be_peaks = not (has_codes or is_serial)
    return _Fitted(fits, list(cautions_on_families(data, fits, unsuited, may_be_peaks, is_serial)))


def _candidates(data: Measurements) -> Candidates:
    """Exact zeros among positive values are years with no flood: they say how often, and not how much."""
    is_absent = (data.values == 0) & (data.sides == 0) & (data.values[0] >= 0)
    present = data.only(~is_absent)
    if present.total < _LEAST_VALUES or np.ptp(present.values) == 0:
        raise InputError(
            f"{data.name}: a fit needs at least {_LEAST_VALUES} measurements above 0, and not all equal."
        )
    candidates = fit_every_family(present, present.total / data.total)
    if not candidates.fits:
        raise InputError(f"{data.name}: no family can describe these values. Check their exponents.")
    return candidates


def _preferred_first(fits: Sequence[Fit], unsuited: dict[str, str], preferred: str | None) -> list[Fit]:
    if preferred and preferred in unsuited:
        raise InputError(
            f"--dist: a {preferred} cannot be fitted to these values. {unsuited[preferred]} "
            f"Choose from {', '.join(each.dist for each in fits)}."
        )
    return sorted(fits, key=lambda each: each.dist != preferred)


def _bounds(data: Measurements) -> Bounds | None:
    if not (data.sides.any() or data.bound_rules):
        return None
    lower = data.only(data.sides > 0).total
    upper = data.only(data.sides < 0).total
    return Bounds(lower, upper, data.bound_rules)


def _summary(data: Measurements) -> Summary:
    keys = [f"q{level:g}" for level in LEVELS]
    least = float(data.values[0])
    greatest = float(data.values[-1])
    if data.sides.any():  # Bounds are not values, so censored data have no moments or quantiles of their own.
        return Summary(mean=None, sd=None, min=least, max=greatest, quantiles=dict.fromkeys(keys))
    return Summary(
        mean=sample_mean(data.values, data.counts),
        sd=sample_sd(data.values, data.counts),
        min=least,
        max=greatest,
        quantiles=dict(zip(keys, sample_quantiles(data.values, data.counts, LEVELS))),
    )


def _summary_of_complete_years(maxima: Measurements) -> Summary:
    """The maxima of incomplete years are few, and say little of the rest. One may still be the record."""
    return replace(_summary(maxima.only(maxima.sides <= 0)), max=float(maxima.values[-1]))


def _places_to_plot(size: int) -> Array:
    evenly = np.linspace(0, size - 1, _PLOTTED_EVENLY).astype(int)
    lowest = np.arange(min(size, _PLOTTED_AT_EACH_END))
    highest = size - 1 - lowest
    return np.unique(np.concatenate([evenly, lowest, highest]))
