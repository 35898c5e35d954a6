"""The `fit` study: distributions for a column of measurements, each with a line to paste into a case."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...inputs.sheets.measurements import Measurements
from ...probability.normal import Array
from ...results.fit import LEVELS, Bounds, Fit, Fitting, Summary
from ...results.records import FORMAT
from . import screening
from .cautions import cautions_on_annual_bounds, cautions_on_families, cautions_on_peaks
from .extremes import annual_maxima, peaks_over
from .families import Candidates, fit_every_family, fit_peaks

_LEAST = 5  # Measurements.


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
    data, what = _selected(series.warn(*codes.values()), threshold, first_month)
    _check_enough(data, what, data.warnings)
    is_serial = threshold is None and not first_month and screening.is_serial(series)

    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        plain = data.only(~np.isin(data.values, list(codes)))
        notes = [*data.warnings, *screening.outliers(plain), *screening.piles(plain)]
        if threshold is None:
            candidates = _fit_those_present(data)
            fits = _ranked(candidates, preferred, is_annual=bool(first_month))
            may_be_peaks = not (first_month or codes or is_serial)
            notes += cautions_on_families(data, fits, candidates.unsuited, may_be_peaks, is_serial)
            if first_month:
                notes += cautions_on_annual_bounds(data, fits[0])
        else:
            fits = [fit_peaks(data, threshold)]
            notes += cautions_on_peaks(data, fits[0])
    summary = _summary(data)
    if first_month:  # The maxima of incomplete years are few, and say little of the rest.
        summary = replace(_summary(data.only(data.sides <= 0)), max=summary.max)
    values, ranks = _plotting_positions(data)
    return Fitting(
        FORMAT,
        data.name,
        data.unit,
        data.total,
        summary,
        fits,
        notes,
        threshold=threshold,
        bounds=_bounds(data),
        is_annual=bool(first_month),
        preferred=preferred,
        values=values,
        ranks=ranks,
    )


def _selected(
    series: Measurements, threshold: float | None, first_month: int | None
) -> tuple[Measurements, str]:
    """The values to fit, in rising order, and what they are."""
    if threshold is not None:
        return peaks_over(series, threshold).in_order(), "peaks"
    if first_month and series.values.size:
        return annual_maxima(series, first_month).in_order(), "annual maxima"
    return series.in_order(), "measurements"


def _ranked(candidates: Candidates, preferred: str | None, is_annual: bool) -> list[Fit]:
    """A uniform distribution of annual maxima would say that the record can never be broken."""
    fits, unsuited = candidates
    kept = [each for each in fits if each.dist == preferred or not (is_annual and each.dist == "uniform")]
    if preferred and preferred in unsuited:
        raise InputError(
            f"--dist: a {preferred} cannot be fitted to these values. {unsuited[preferred]} "
            f"Choose from {', '.join(each.dist for each in kept)}."
        )
    return sorted(kept, key=lambda each: each.dist != preferred)


def _check_enough(data: Measurements, what: str, notes: Sequence[str]) -> None:
    exact = data.only(data.sides == 0)
    if exact.total < _LEAST or np.ptp(exact.values) <= 1e-9 * np.abs(exact.values).max():
        raise InputError(
            f"{data.source}: has {exact.total} exact {what} in the column {data.name}. "
            f"A fit needs at least {_LEAST}, and not all equal.",
            *notes,
        )


def _fit_those_present(data: Measurements) -> Candidates:
    """Exact zeros among positive values are years with no flood: they say how often, and not how much."""
    is_absent = (data.values == 0) & (data.sides == 0) & (data.values[0] >= 0)
    present = data.only(~is_absent)
    if present.total < _LEAST or not np.ptp(present.values):
        raise InputError(
            f"{data.name}: a fit needs at least {_LEAST} measurements above 0, and not all equal."
        )
    candidates = fit_every_family(present, present.total / data.total)
    if not candidates.fits:
        raise InputError(f"{data.name}: no family can describe these values. Check their exponents.")
    return candidates


def _bounds(data: Measurements) -> Bounds | None:
    if not (data.sides.any() or data.bound_rules):
        return None
    return Bounds(data.only(data.sides > 0).total, data.only(data.sides < 0).total, data.bound_rules)


def _summary(data: Measurements) -> Summary:
    """Bounds are not values, so censored data have no moments or quantiles of their own."""
    values = data.values
    total = data.total
    whole = not data.sides.any()
    mean = float(values @ data.counts / total)
    sd = math.sqrt((values - mean) ** 2 @ data.counts / (total - 1))
    ends = data.counts.cumsum()
    places = np.column_stack([ends - data.counts, ends - 1]).ravel() / (total - 1)
    quantiles = np.interp(LEVELS, places, values.repeat(2)).tolist()
    seen = {f"q{p:g}": x if whole and total * min(p, 1 - p) >= 1 else None for p, x in zip(LEVELS, quantiles)}
    return Summary(mean if whole else None, sd if whole else None, float(values[0]), float(values[-1]), seen)


def _plotting_positions(data: Measurements) -> tuple[Array, Array]:
    """Some 240 of the exact values, at the middles of the steps of Kaplan and Meier's curve."""
    values = data.values
    counts = data.counts
    sides = data.sides
    surviving = np.cumprod(1 - counts * (sides <= 0) / counts[::-1].cumsum()[::-1])
    ranks = (1 - (surviving + np.append(1, surviving[:-1])) / 2)[sides == 0]
    ends = np.arange(min(ranks.size, 20))
    shown = np.unique(
        np.concatenate([np.linspace(0, ranks.size - 1, 200), ends, ranks.size - 1 - ends]).astype(int)
    )
    return values[sides == 0][shown], ranks[shown]
