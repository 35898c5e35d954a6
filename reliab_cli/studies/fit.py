"""Distributions for a column of measurements, best first, each with a line to paste into a case."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import FieldError, InputError
from ..inputs.sheets.measurements import LEAST, Measurements
from ..probability.distributions import Distribution
from ..probability.estimated import ESTIMATED
from ..probability.normal import Array, index_of
from ..probability.recipe import build
from .likelihood import FITTED, fit_family, log_likelihood
from .records import FORMAT, INLINE, Record, aside, finite

LEVELS = (0.001, 0.05, 0.95, 0.999)
PERIODS = (10, 50, 100, 1000, 10_000)
_RIVAL = 6.0  # A family within this of the best AIC has not been ruled out.
_BOUND_PENALTY = 10.0  # Ten measurements show no hard limit, so a bounded family must win by a wide margin.
_PURE = ("shape", "sigma_ln", "present")


@dataclass(frozen=True)
class Summary(Record):
    mean: float | None
    sd: float | None
    min: float
    max: float
    quantiles: Mapping[str, float | None] = field(metadata=INLINE)


@dataclass(frozen=True)
class Fit(Record):
    dist: str
    mean: float | None
    sd: float | None
    aic: float
    anderson_darling: float | None
    quantiles: Mapping[str, float | None] = field(metadata=INLINE)
    line: str
    line_with_uncertainty: str | None
    parameters: Mapping[str, float]
    return_levels: Mapping[str, float | None]  # Passed once in so many measurements, on average.
    variable: Distribution = aside()  # What the line means in a case.
    law: Any = aside()  # SciPy's, for the values that are present.


@dataclass(frozen=True)
class Fitting(Record):
    format: int
    column: str
    unit: str
    n: int
    data: Summary
    fits: Sequence[Fit]
    warnings: Sequence[str]
    values: Array = aside()  # Some of the measurements, and the share below each.
    ranks: Array = aside()


def fit(data: Measurements) -> Fitting:
    # Exact zeros among positive values are years with no flood: they say how often, and not how much.
    absent = (data.values == 0) & (data.sides == 0) & (data.values[0] >= 0)
    kept = data.values[~absent], data.counts[~absent], data.sides[~absent]
    present = float(kept[1].sum() / data.total)
    if kept[1].sum() < LEAST or not np.ptp(kept[0]):
        raise InputError(
            f"{data.name}: a fit needs at least {LEAST} measurements above 0, and not all equal."
        )
    values, ranks = _plotting_positions(data)
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        fits = [each for dist in FITTED if (each := _fitted(dist, kept, present, data.unit))]
        fits.sort(key=lambda each: each.aic + _penalty(each))
        if not fits:
            raise InputError(f"{data.name}: no family can describe these values. Check their exponents.")
        notes = [*data.warnings, *_cautions(data, present, fits)]
    return Fitting(
        FORMAT, data.name, data.unit, data.total, _summary(data), fits, notes, values=values, ranks=ranks
    )


def _penalty(each: Fit) -> float:
    """A GEV's shape must pass a test at 5 % to count, and below 0 it sets a hard limit."""
    if each.dist == "gev":
        return _BOUND_PENALTY if each.parameters["shape"] < 0 else 1.84
    return _BOUND_PENALTY * FITTED[each.dist].bounded


def _summary(data: Measurements) -> Summary:
    """Bounds are not values, so censored data have no moments or quantiles of their own."""
    values, total, whole = data.values, data.total, not data.sides.any()
    mean = float(values @ data.counts / total)
    sd = math.sqrt((values - mean) ** 2 @ data.counts / (total - 1))
    ends = data.counts.cumsum()
    places = np.column_stack([ends - data.counts, ends - 1]).ravel() / (total - 1)
    quantiles = np.interp(LEVELS, places, values.repeat(2)).tolist()
    seen = {f"q{p:g}": x if whole and total * min(p, 1 - p) >= 1 else None for p, x in zip(LEVELS, quantiles)}
    return Summary(mean if whole else None, sd if whole else None, float(values[0]), float(values[-1]), seen)


def _plotting_positions(data: Measurements) -> tuple[Array, Array]:
    """Some 240 of the exact values, at the middles of the steps of Kaplan and Meier's curve."""
    order = np.lexsort((data.sides, data.values))
    values, counts, sides = data.values[order], data.counts[order], data.sides[order]
    surviving = np.cumprod(1 - counts * (sides <= 0) / counts[::-1].cumsum()[::-1])
    ranks = (1 - (surviving + np.append(1, surviving[:-1])) / 2)[sides == 0]
    ends = np.arange(min(ranks.size, 20))
    shown = np.unique(
        np.concatenate([np.linspace(0, ranks.size - 1, 200), ends, ranks.size - 1 - ends]).astype(int)
    )
    return values[sides == 0][shown], ranks[shown]


def _fitted(dist: str, kept: tuple[Array, Array, Array], present: float, unit: str) -> Fit | None:
    family = FITTED[dist]
    if not (fitted := fit_family(family, *kept)):
        return None
    law, own = family.law(*fitted), family.parameters(*fitted)
    likelihood = log_likelihood(family.law, fitted, *kept)
    extra = {"present": present} if present < 1 else {}
    try:
        whole, x = build(dist, own), build(dist, own | extra)
    except FieldError:
        return None
    if not (math.isfinite(likelihood) and isinstance(x, Distribution) and isinstance(whole, Distribution)):
        return None
    # With a mean and sd, --set NAME.dist=... tries a rival family.
    by_moments = (
        len(own) == 2 and not family.bounded and whole.moments > 2.1 and whole.sd < 30 * abs(whole.mean)
    )
    written = {"mean": whole.mean, "sd": whole.sd} if by_moments else own
    spread = float(np.subtract(*law.ppf([0.84, 0.16])))
    misfit = None if kept[2].any() else finite(_anderson_darling(law, *kept[:2], family.bounded))
    tails = {f"q{p:g}": finite(x.at(np.array([-index_of(p)]))[0]) for p in LEVELS}
    line, aic = _line(dist, written | extra, unit, spread), 2 * len(own) - 2 * likelihood
    levels = {str(period): finite(x.at(np.array([index_of(1 / period)]))[0]) for period in PERIODS}
    tests, careful = int(kept[1][kept[2] == 0].sum()), None
    if dist in ESTIMATED:
        # The normal family's `tests` takes the sd with n - 1, and the others' the likeliest parameters.
        factors = dict.fromkeys(("sd", "sigma_ln"), math.sqrt(tests / (tests - 1)))
        estimates = (
            {key: x * factors.get(key, 1) for key, x in own.items()} if own.keys() & factors else written
        )
        careful = f"{_line(dist, estimates | extra, unit, spread)[:-1]}, tests: {min(tests, 10**6)}}}"
    moments = finite(x.mean), finite(x.sd)
    return Fit(dist, *moments, aic, misfit, tails, line, careful, own | extra, levels, variable=x, law=law)


def _line(dist: str, parameters: Mapping[str, float], unit: str, spread: float) -> str:
    """Six digits, or more where the spread is small beside the value, as that of a water level is."""
    parts = []
    for key, value in parameters.items():
        digits = 6 if key in _PURE else min(17, max(6, 5 + math.ceil(math.log10(abs(value) / spread + 1))))
        parts.append(f"{key}: {value:.{digits}g} {unit * (key not in _PURE)}".strip())
    return f"{{dist: {dist}, {', '.join(parts)}}}"


def _anderson_darling(law: Any, values: Array, counts: Array, bounded: bool) -> float:
    total = counts.sum()
    ranks, floor = (counts.cumsum() - counts / 2) / total, -np.log(100 * total) if bounded else -700
    below, above = np.maximum(law.logcdf(values), floor), np.maximum(law.logsf(values), floor)
    return float(-total - 2 * counts @ (ranks * below + (1 - ranks) * above))


def _cautions(data: Measurements, present: float, fits: list[Fit]) -> Iterator[str]:
    best, total = fits[0], data.total
    if present < 1:
        yield (
            f"{round(total * (1 - present))} of the {total} measurements are 0. "
            "The families are fitted to the "
            "rest, and present gives their share. If 0 stands for a missing value, leave its cell blank."
        )
    elif data.values[0] <= 0:
        yield "Some measurements are below 0, so families that are always positive were not fitted."
    low, high = best.law.ppf([1e-4, 1 - 1e-4])
    rivals = {
        each.dist: max(
            abs(np.log10(max(area, 1e-12) / 1e-4)) for area in (each.law.cdf(low), each.law.sf(high))
        )
        for each in fits[1:]
        if each.aic - best.aic < _RIVAL and _penalty(each) < _BOUND_PENALTY
    }
    if apart := [dist for dist, decades in rivals.items() if decades > np.log10(2)]:
        factor = 10 ** max(rivals.values())
        yield (
            f"{total} measurements are too few to tell {best.dist} from {', '.join(apart)}. "
            "At the 1 in 10,000 tails, where Pf is decided, they differ by a factor of "
            f"{'over 1,000' if factor > 1000 else f'{factor:.0f}'}. Run the case with each."
        )
    if total < 30:
        yield (
            f"With only {total} measurements the spread is itself uncertain "
            f"by about {100 / np.sqrt(2 * total - 2):.0f} %. "
            f"{'Keep tests in the line.' * (best.dist in ESTIMATED)}"
        )
    if best.dist == "gev" and best.parameters["shape"] < 0:
        yield f"This gev rules out anything above {best.law.ppf(1):.5g}. Use it only if that is physical."
    elif FITTED[best.dist].bounded:
        yield (
            f"A {best.dist} rules out anything beyond the most extreme measurement. "
            "Use it only if that limit is physical."
        )
    elif (best.anderson_darling or 0) > 1.5 and data.counts.max() == 1:  # Classes never pass this test.
        yield "Even the best family fits poorly. Look at --plot for outliers or two populations."
