"""What a user should know before relying on a fit."""

import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ...errors import Slip
from ...inputs.sheets.measurements import Measurements
from ...probability.estimated import ESTIMATED
from ...results.fit import Fit
from .families import BOUND_PENALTY, penalty
from .likelihood import FITTED, LEAST_FOR_SKEW, PEAKS, fit_excesses, log_likelihood

_RIVAL = 6.0  # A family within this of the best AIC has not been ruled out.
_FEW = 30  # Measurements, below which the standard deviation is itself in much doubt.
_POOR_FIT = 1.5  # Anderson and Darling's statistic.
_PEAKS_WIN_BY = 8.0  # In AIC. A family that starts at the least value has a head start in a small sample.
_LEAST_TO_SHOW_PEAKS = 20


def cautions_on_families(
    data: Measurements, fits: Sequence[Fit], unsuited: Mapping[str, str], may_be_peaks: bool, is_serial: bool
) -> Iterator[str]:
    best = fits[0]
    total = data.total
    if (present := best.parameters.get("present", 1)) < 1:
        yield (
            f"{round(total * (1 - present))} of the {total} measurements are 0. The families are fitted to "
            "the rest, and present gives their share. If 0 stands for a missing value, add --missing 0."
        )
    elif data.values[0] <= 0:
        yield "Some measurements are below 0, so families that are always positive were not fitted."
    elif total >= LEAST_FOR_SKEW and not data.sides.any() and "logpearson3" in unsuited:
        yield f"Log-Pearson III is left out. {unsuited['logpearson3']}"
    if may_be_peaks and _look_like_peaks(data, fits):
        yield Slip(
            f"{data.source}: the measurements are densest at their least, {data.values[0]:.10g}, as peaks "
            "over a threshold are. If they are such peaks, these families do not suit them: add --threshold."
        )
    if is_serial:
        yield (
            "Each measurement is much like the one before it, so they are not independent, and tests in the "
            "line is too high. For the extremes of a series in time, use --annual-maxima."
        )
    yield from _rivals(fits, total)
    if total < _FEW:
        keep = " Keep tests in the line." if best.dist in ESTIMATED else ""
        yield (
            f"With only {total} measurements the standard deviation is itself uncertain "
            f"by about {100 / np.sqrt(2 * total - 2):.0f} %.{keep}"
        )
    if best.parameters.get("shape" if best.dist == "gev" else "skew", 0) < 0:
        yield _upper_limit(best)
    elif FITTED[best.dist].bounded:
        yield (
            f"A {best.dist} rules out anything beyond the most extreme measurement. "
            "Use it only if that limit is physical."
        )
    elif (best.anderson_darling or 0) > _POOR_FIT and data.counts.max() == 1:  # Classes never pass this test.
        yield "Even the best family fits poorly. Look at --plot for outliers or two populations."


def cautions_on_annual_bounds(maxima: Measurements, best: Fit) -> Iterator[str]:
    """A lower bound only ever raises the fit, so where most years give one, little holds it down."""
    bounds = maxima.only(maxima.sides > 0).total
    if 2 * bounds <= maxima.total:
        return
    mean = "" if best.mean is None else f"Its mean is {best.mean:.4g}. "
    yield Slip(
        f"{maxima.source}: {bounds} of the {maxima.total} annual maxima are only lower bounds, so the fit "
        f"may be far too high. {mean}The greatest reading of all is {maxima.values[-1]:.10g}. "
        "Fit the complete years alone. Or, if the gaps cannot hold a year's peak, list each year's maximum "
        "and fit those without --annual-maxima."
    )


def cautions_on_peaks(data: Measurements, fit: Fit) -> Iterator[str]:
    shape = fit.parameters["shape"]
    error = max(1 + shape, 0.5) / math.sqrt(data.total)  # From Fisher's information, for a shape above -0.5.
    yield (
        f"From {data.total:,} peaks the shape is {shape:.2f} ± {2 * error:.2f} (95 %), and the far tail "
        "rests on it. Run the case with each end of that range, and try a higher threshold too."
    )
    if shape < 0:
        yield _upper_limit(fit)
    if (fit.anderson_darling or 0) > _POOR_FIT and data.counts.max() == 1:
        yield "The generalised Pareto fits these peaks poorly. Look at --plot, and try a higher threshold."


def _upper_limit(fit: Fit) -> str:
    limit = float(fit.variable.at(np.array([30.0]))[0])
    return f"This {fit.dist} rules out anything above {limit:.5g}. Use it only if that is physical."


def _rivals(fits: Sequence[Fit], total: int) -> Iterator[str]:
    best = fits[0]
    likeliest = min(fits, key=lambda each: each.aic + penalty(each))
    if best.aic - likeliest.aic > _RIVAL:
        yield f"A {likeliest.dist} fits far better than this {best.dist}. Compare them with --plot."
        return
    low, high = best.law.ppf([1e-4, 1 - 1e-4])
    rivals = {
        each.dist: max(
            abs(np.log10(max(area, 1e-12) / 1e-4)) for area in (each.law.cdf(low), each.law.sf(high))
        )
        for each in fits[1:]
        if each.aic - best.aic < _RIVAL and penalty(each) < BOUND_PENALTY
    }
    if apart := [dist for dist, decades in rivals.items() if decades > np.log10(2)]:
        factor = 10 ** max(rivals.values())
        yield (
            f"{total} measurements are too few to tell {best.dist} from {', '.join(apart)}. "
            "At the 1 in 10,000 tails, where Pf is decided, they differ by a factor of "
            f"{'over 1,000' if factor > 1000 else f'{factor:.0f}'}. Run the case with each."
        )


def _look_like_peaks(data: Measurements, fits: Sequence[Fit]) -> bool:
    """Whether a generalised Pareto that starts at the least value beats every family with a lower tail."""
    distinct = np.unique(data.values)
    if data.total < _LEAST_TO_SHOW_PEAKS or data.sides.any() or not distinct[0] or distinct.size < 8:
        return False
    excesses = data.values - distinct[0] + np.diff(distinct).min() / 2  # Each was rounded by up to that.
    shape, scale = fit_excesses(excesses, data.counts, data.sides)
    likelihood = log_likelihood(PEAKS.law, (shape, 0.0, scale), excesses, data.counts, data.sides)
    rival = min(each.aic for each in fits if each.dist in FITTED and not _starts_abruptly(each))
    return shape > -0.5 and 2 * 3 - 2 * likelihood < rival - _PEAKS_WIN_BY


def _starts_abruptly(fit: Fit) -> bool:
    """These can mimic peaks, though not their upper tail."""
    return fit.dist in ("pareto", "logpearson3", "gev")
