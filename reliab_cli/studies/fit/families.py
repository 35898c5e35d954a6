"""Each family's fit: how good it is, its tails, and its line for a case."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ...errors import FieldError, InputError
from ...inputs.sheets.measurements import Measurements
from ...probability.distributions import Distribution
from ...probability.estimated import ESTIMATED
from ...probability.normal import Array, index_of
from ...probability.recipe import build
from ...results.fit import LEVELS, PERIODS, Fit
from ...results.records import finite
from .likelihood import FITTED, PEAKS, Family, Unsuited, fit_excesses, fit_family, log_likelihood

BOUND_PENALTY = 10.0  # Ten measurements show no hard limit, so a bounded family must win by a wide margin.
_SHAPE_PENALTY = 1.84  # With the 2 that AIC charges, it is the 5 % point of the likelihood-ratio test.
_PURE = ("shape", "sigma_ln", "present", "mean_log", "sd_log", "skew")


class Candidates(NamedTuple):
    fits: list[Fit]  # Best first.
    unsuited: dict[str, str]  # Why each other family was left out.


def fit_every_family(data: Measurements, present: float) -> Candidates:
    """The data are in order, and are the share `present` of all measurements."""
    fits = []
    unsuited = {}
    for dist, family in FITTED.items():
        try:
            fitted = fit_family(family, data.values, data.counts, data.sides)
            fits.append(_described(dist, family, fitted, data, present))
        except Unsuited as reason:
            unsuited[dist] = str(reason)
    return Candidates(sorted(fits, key=lambda each: each.aic + penalty(each)), unsuited)


def fit_peaks(data: Measurements, threshold: float) -> Fit:
    shape, scale = fit_excesses(data.values - threshold, data.counts, data.sides)
    try:
        return _described("genpareto", PEAKS, (shape, threshold, scale), data, given=1)
    except Unsuited as reason:
        raise InputError(
            f"--threshold: no generalised Pareto fits the values above {threshold:g}. {reason} Try another."
        ) from None


def penalty(each: Fit) -> float:
    """Added to its AIC for the ranking. A GEV's shape below 0 sets a hard limit, as any Pearson skew does."""
    if each.dist == "gev":
        return BOUND_PENALTY if each.parameters["shape"] < 0 else _SHAPE_PENALTY
    return BOUND_PENALTY if FITTED[each.dist].bounded or each.dist == "logpearson3" else 0.0


def _described(
    dist: str,
    family: Family,
    fitted: tuple[float, ...],
    data: Measurements,
    present: float = 1.0,
    given: int = 0,
) -> Fit:
    """`given` of its parameters were not estimated."""
    law = family.law(*fitted)
    own = family.parameters(*fitted)
    likelihood = log_likelihood(family.law, fitted, data.values, data.counts, data.sides)
    extra = {"present": present} if present < 1 else {}
    try:
        whole = build(dist, own)
        x = build(dist, own | extra)
    except FieldError as error:
        raise Unsuited(f"Its fit has {_parameters_in_words(own)}, which a case refuses: {error}") from None
    if not (isinstance(x, Distribution) and isinstance(whole, Distribution)):
        raise Unsuited(f"Its fit has {_parameters_in_words(own)}, which leave it no scatter.")
    if not math.isfinite(likelihood):
        raise Unsuited(f"Its fit has {_parameters_in_words(own)}, which rule out one of the values.")
    # With a mean and sd, --set NAME.dist=... tries a rival family.
    by_moments = (
        len(own) == 2 and not family.bounded and whole.moments > 2.1 and whole.sd < 30 * abs(whole.mean)
    )
    written = {"mean": whole.mean, "sd": whole.sd} if by_moments else own
    spread = float(np.subtract(*law.ppf([0.84, 0.16])))
    line = _line(dist, written | extra, data.unit, spread)
    with_uncertainty = None
    if dist in ESTIMATED:
        tests = min(data.only(data.sides == 0).total, 10**6)
        # The normal family's `tests` takes the sd with n - 1, and the others' the likeliest parameters.
        factors = dict.fromkeys(("sd", "sigma_ln"), math.sqrt(tests / (tests - 1)))
        unbiased = {key: value * factors.get(key, 1) for key, value in own.items()}
        estimates = unbiased if own.keys() & factors else written
        with_uncertainty = _line(dist, estimates | extra, data.unit, spread, tests)
    aic = 2 * (len(own) - given) - 2 * likelihood
    misfit = None
    if not data.sides.any():
        misfit = finite(_anderson_darling(law, data.values, data.counts, family.bounded))
    tails = {f"q{p:g}": finite(x.at(np.array([-index_of(p)]))[0]) for p in LEVELS}
    levels = {str(period): finite(x.at(np.array([index_of(1 / period)]))[0]) for period in PERIODS}
    mean = finite(x.mean)
    sd = finite(x.sd)
    return Fit(
        dist, mean, sd, aic, misfit, tails, line, with_uncertainty, own | extra, levels, variable=x, law=law
    )


def _parameters_in_words(parameters: Mapping[str, float]) -> str:
    return ", ".join(f"{key} {value:.4g}" for key, value in parameters.items())


def _line(dist: str, parameters: Mapping[str, float], unit: str, spread: float, tests: int = 0) -> str:
    """Six digits, or more where the spread is small beside the value, as that of a water level is."""
    parts = [f"dist: {dist}"]
    for key, value in parameters.items():
        size = abs(value) / (parameters["sd_log"] if key == "mean_log" else spread)
        digits = min(17, max(6, 5 + math.ceil(math.log10(size + 1))))
        if key in _PURE:
            parts.append(f"{key}: {value:.{digits if key == 'mean_log' else 6}g}")
        else:
            parts.append(f"{key}: {value:.{digits}g} {unit}".strip())
    if unit and dist == "logpearson3":
        parts.append(f"values_unit: {'percent' if unit == '%' else unit}")
    if tests:
        parts.append(f"tests: {tests}")
    return f"{{{', '.join(parts)}}}"


def _anderson_darling(law: Any, values: Array, counts: Array, bounded: bool) -> float:
    total = counts.sum()
    ranks = (counts.cumsum() - counts / 2) / total
    floor = -np.log(100 * total) if bounded else -700
    below = np.maximum(law.logcdf(values), floor)
    above = np.maximum(law.logsf(values), floor)
    return float(-total - 2 * counts @ (ranks * below + (1 - ranks) * above))
