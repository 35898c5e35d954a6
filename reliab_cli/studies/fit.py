"""Distributions for a column of measurements, by maximum likelihood."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..casefile.axes import in_unit, unit_in
from ..casefile.sheet import SheetFormat, read_sheet, split_header
from ..core.errors import FieldError, InputError, brief
from ..core.normal import Array
from .record import FORMAT, Record, finite

LEVELS = (0.001, 0.05, 0.95, 0.999)
_LEAST = 5
_RIVAL = 6.0  # A family within this of the best AIC has not been ruled out.
_BOUND_PENALTY = 10.0


class Family(NamedTuple):
    scipy_name: str
    parameters: Callable[..., dict[str, float]]  # From SciPy's shapes, loc and scale to a case's.
    positive: bool = False
    bounded: bool = False  # Its fit puts a hard limit at the most extreme measurement.


def _shape_scale(shape: float, _: float, scale: float) -> dict[str, float]:
    return {"shape": shape, "scale": scale}


FITTED = {
    "normal": Family("norm", lambda loc, scale: {"mean": loc, "sd": scale}),
    "lognormal": Family("lognorm", lambda s, _, scale: {"median": scale, "sigma_ln": s}, positive=True),
    "gumbel": Family("gumbel_r", lambda loc, scale: {"loc": loc, "scale": scale}),
    "gumbel_min": Family("gumbel_l", lambda loc, scale: {"loc": loc, "scale": scale}),
    "weibull": Family("weibull_min", _shape_scale, positive=True),
    "frechet": Family("invweibull", _shape_scale, positive=True),
    "gamma": Family("gamma", _shape_scale, positive=True),
    "exponential": Family("expon", lambda _, scale: {"mean": scale}, positive=True),
    "pareto": Family("pareto", _shape_scale, positive=True, bounded=True),
    "uniform": Family("uniform", lambda loc, scale: {"min": loc, "max": loc + scale}, bounded=True),
}


def fit_column(path: str, column: str | None, form: SheetFormat) -> Record:
    def matches(header: str) -> bool:
        if column is None:
            return any(character.isalpha() for character in header) and not header[:1].isdigit()
        return column.strip().lower() in (header.lower(), split_header(header)[0].lower())

    sheet = read_sheet(path, form, matches, f"the column {brief(column)}" if column else "a column", column)
    found = [i for i, header in enumerate(sheet.header) if matches(header)]
    found = [i for i in found if sheet.header[i] == column] or found
    if len(found) > 1:
        raise InputError(
            f"{path}: has the columns {', '.join(brief(sheet.header[i]) for i in found[:12])}. "
            "Name just one with --column."
        )
    texts = sheet.numbers(found, blanks=True)[found[0]]
    notes, unit, data = list(sheet.warnings), unit_in(next(filter(None, texts), "")), []
    if blank := [str(row.number) for row, text in zip(sheet.rows, texts) if not text]:
        notes.append(
            f"{path}: {len(blank)} blank cell(s) in the column were left out: row {brief(', '.join(blank))}."
        )
    for row, text in zip(sheet.rows, texts):
        try:
            data += [in_unit(text, unit)] if text else []
        except FieldError as error:
            raise InputError(f"{sheet.place(row.number, found[0])}: {error}") from None
    if len(data) < _LEAST or np.ptp(data) <= 1e-9 * np.abs(data).max():
        raise InputError(
            f"{path}: has {len(data)} measurements in that column. "
            f"A fit needs at least {_LEAST}, and not all equal."
        )
    return fit(np.sort(data), split_header(sheet.header[found[0]])[0], unit, notes)


def _fitted(family: Family, data: Array) -> tuple[Any, tuple[float, ...]] | None:
    from scipy import stats

    law = getattr(stats, family.scipy_name)
    if family.positive and data[0] <= 0:
        return None
    # The optimisers' tolerances are absolute, so they are given numbers near 1.
    size = float(np.abs(data).mean())
    try:
        if family.scipy_name in ("weibull_min", "invweibull"):
            # Their logarithms are Gumbel, whose fit is exact.
            loc, scale = (stats.gumbel_l if family.scipy_name == "weibull_min" else stats.gumbel_r).fit(
                np.log(data / size)
            )
            found = (1 / scale, 0.0, np.exp(loc))
        else:
            found = law.fit(data / size, **({"floc": 0} if family.positive else {}))
    except (RuntimeError, ValueError, OverflowError):
        return None
    *shapes, loc, scale = map(float, found)
    if family.bounded:  # Rounding must not leave the extreme measurement outside.
        loc, scale = (loc, scale * (1 - 1e-12)) if shapes else (loc - 1e-12, scale + 2e-12)
    return law, (*shapes, loc * size, scale * size)


def fit(data: Array, name: str, unit: str, notes: list[str]) -> Record:
    """`data` is sorted."""
    count, fits, laws = data.size, [], {}
    ranks = (np.arange(count) + 0.5) / count
    shown = np.unique(
        np.concatenate(
            [np.linspace(0, count - 1, 200), np.arange(min(count, 20)), count - 1 - np.arange(min(count, 20))]
        ).astype(int)
    )
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        for dist, family in FITTED.items():
            if not (found := _fitted(family, data)):
                continue
            law = laws[dist] = found[0](*found[1])
            parameters, likelihood = family.parameters(*found[1]), float(law.logpdf(data).sum())
            if not np.isfinite(likelihood):
                continue
            moments = found[1][0] if dist in ("frechet", "pareto") else np.inf
            tails = (
                np.maximum(law.logcdf(data), -np.log(100 * count) if family.bounded else -700),
                np.maximum(law.logsf(data), -np.log(100 * count) if family.bounded else -700),
            )
            mean, sd = finite(law.mean()) if moments > 1 else None, finite(law.std()) if moments > 2 else None
            # With a mean and sd, --set NAME.dist=... tries a rival family.
            by_moments = len(parameters) == 2 and not family.bounded and mean is not None and sd is not None
            written = ", ".join(
                f"{key}: {value:.6g}{f' {unit}' * bool(unit and key not in ('shape', 'sigma_ln'))}"
                for key, value in ({"mean": mean, "sd": sd} if by_moments else parameters).items()
            )
            fits.append(
                {
                    "dist": dist,
                    "mean": mean,
                    "sd": sd,
                    "aic": 2 * len(parameters) - 2 * likelihood,
                    "anderson_darling": finite(-count - 2 * ranks @ (tails[0] + tails[1][::-1])),
                    **{f"q{level:g}": finite(law.ppf(level)) for level in LEVELS},
                    "line": f"{{dist: {dist}, {written}}}",
                    "parameters": parameters,
                    "_quantiles": law.ppf(ranks[shown]).tolist(),
                }
            )
        # Ten measurements show no hard limit, so a bounded family must win by a wide margin to come first.
        fits.sort(key=lambda each: each["aic"] + _BOUND_PENALTY * FITTED[each["dist"]].bounded)
        notes = notes + _cautions(data, fits, laws)
    observed = {
        f"q{level:g}": float(np.quantile(data, level)) if count * min(level, 1 - level) >= 1 else None
        for level in LEVELS
    }
    summary = {
        "mean": float(data.mean()),
        "sd": float(data.std(ddof=1)),
        "min": float(data[0]),
        "max": float(data[-1]),
    }
    return {
        "format": FORMAT,
        "column": name,
        "unit": unit,
        "n": count,
        "data": summary | observed,
        "fits": fits,
        "warnings": notes,
        "_points": (data[shown].tolist(), ranks[shown].tolist()),
    }


def _cautions(data: Array, fits: list[Record], laws: dict[str, Any]) -> list[str]:
    best, notes = fits[0], []
    if data[0] <= 0:
        notes.append("Some measurements are 0 or less, so families that are always positive were not fitted.")
    low, high = laws[best["dist"]].ppf([1e-4, 1 - 1e-4])
    rivals = {
        each["dist"]: max(
            abs(np.log10(max(area, 1e-12) / 1e-4))
            for area in (laws[each["dist"]].cdf(low), laws[each["dist"]].sf(high))
        )
        for each in fits[1:]
        if each["aic"] - best["aic"] < _RIVAL and not FITTED[each["dist"]].bounded
    }
    if apart := [dist for dist, decades in rivals.items() if decades > np.log10(2)]:
        factor = 10 ** max(rivals.values())
        notes.append(
            f"{data.size} measurements are too few to tell {best['dist']} from {', '.join(apart)}. "
            "At the 1 in 10,000 tails, "
            "where Pf is decided, they differ by a factor of "
            f"{'over 1,000' if factor > 1000 else f'{factor:.0f}'}. Run the case with each."
        )
    if data.size < 30:
        notes.append(
            f"With only {data.size} measurements the spread is itself uncertain "
            f"by about {100 / np.sqrt(2 * data.size - 2):.0f} %."
        )
    if FITTED[best["dist"]].bounded:
        notes.append(
            f"A {best['dist']} rules out anything beyond the most extreme measurement. "
            "Use it only if that limit is physical."
        )
    elif (best["anderson_darling"] or np.inf) > 1.5:
        notes.append("Even the best family fits poorly. Look at --plot for outliers or two populations.")
    return notes
