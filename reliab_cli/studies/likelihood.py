"""Maximum likelihood for each family, with counts and censored values."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats

from ..probability.estimated import LEAST_FOR_SHAPE
from ..probability.normal import Array


class Family(NamedTuple):
    law: Any
    parameters: Callable[..., dict[str, float]]  # From SciPy's shapes, loc and scale to a case's.
    positive: bool = False
    bounded: bool = False  # Its fit puts a hard limit at the most extreme measurement.


def _shape_scale(shape: float, _: float, scale: float) -> dict[str, float]:
    return {"shape": shape, "scale": scale}


FITTED = {
    "normal": Family(stats.norm, lambda loc, scale: {"mean": loc, "sd": scale}),
    "lognormal": Family(stats.lognorm, lambda s, _, scale: {"median": scale, "sigma_ln": s}, positive=True),
    "gumbel": Family(stats.gumbel_r, lambda loc, scale: {"loc": loc, "scale": scale}),
    "gumbel_min": Family(stats.gumbel_l, lambda loc, scale: {"loc": loc, "scale": scale}),
    "gev": Family(stats.genextreme, lambda c, loc, scale: {"loc": loc, "scale": scale, "shape": -c}),
    "weibull": Family(stats.weibull_min, _shape_scale, positive=True),
    "frechet": Family(stats.invweibull, _shape_scale, positive=True),
    "gamma": Family(stats.gamma, _shape_scale, positive=True),
    "exponential": Family(stats.expon, lambda _, scale: {"mean": scale}, positive=True),
    "pareto": Family(stats.pareto, _shape_scale, positive=True, bounded=True),
    "uniform": Family(stats.uniform, lambda loc, scale: {"min": loc, "max": loc + scale}, bounded=True),
}


def log_likelihood(law: Any, fitted: tuple[float, ...], values: Array, counts: Array, sides: Array) -> float:
    parts = ((law.logpdf, sides == 0), (law.logsf, sides > 0), (law.logcdf, sides < 0))
    return float(sum(counts[some] @ log(values[some], *fitted) for log, some in parts if some.any()))


def fit_family(family: Family, values: Array, counts: Array, sides: Array) -> tuple[float, ...] | None:
    """SciPy's shapes, loc and scale, or None if the family cannot describe these sorted values."""
    if (family.positive and values[0] <= 0) or (family.bounded and sides.any()):
        return None
    if family.law is stats.genextreme:
        return _extreme(values, counts, sides)
    # The optimisers' tolerances are absolute, so they get numbers near 1.
    size = float(np.abs(values).mean())
    values = values / size
    # A long frequency table is thinned for the first guess. Its ends stay, since they fix a bounded family.
    thinned = np.ceil(counts * min(1, max(20_000, counts.size) / counts.sum())).astype(int)
    try:
        fitted = _plain(family, np.repeat(values, thinned))
    except (RuntimeError, ValueError, OverflowError):
        return None
    if sides.any() or (thinned != counts).any():
        fitted = _refined(family, fitted, values, counts / counts.sum(), sides)
    *shapes, loc, scale = map(float, fitted)
    if family.bounded:  # Rounding must not leave the extreme measurement outside.
        loc, scale = (loc, scale * (1 - 1e-12)) if shapes else (loc - 1e-12, scale + 2e-12)
    return (*shapes, loc * size, scale * size)


def _extreme(values: Array, counts: Array, sides: Array) -> tuple[float, ...] | None:
    """From Gumbel's fit, since SciPy's own start can end far from the best. Few values cannot fix a shape."""
    start = fit_family(FITTED["gumbel"], values, counts, sides)
    if start is None or counts[sides == 0].sum() < LEAST_FOR_SHAPE:
        return None
    fitted = _refined(FITTED["gev"], (0.0, *start), values, counts / counts.sum(), sides)
    return tuple(map(float, fitted)) if abs(fitted[0]) < 0.95 else None  # Beyond, the likelihood has no top.


def _plain(family: Family, data: Array) -> tuple[float, ...]:
    if family.law in (stats.weibull_min, stats.invweibull):  # Their logarithms have Gumbel's exact fit.
        loc, scale = (stats.gumbel_l if family.law is stats.weibull_min else stats.gumbel_r).fit(np.log(data))
        return 1 / scale, 0.0, np.exp(loc)
    return family.law.fit(data, **({"floc": 0} if family.positive else {}))


def _refined(
    family: Family, start: tuple[float, ...], values: Array, shares: Array, sides: Array
) -> tuple[float, ...]:
    *shapes, loc, scale = start
    if family.bounded:
        return (1 / (shares @ np.log(values / scale)), loc, scale) if shapes else start

    def moved(steps: Array) -> tuple[float, ...]:
        if family.positive:
            return (*(shapes * np.exp(steps[1:])), 0.0, scale * np.exp(steps[0]))
        return *(shapes + steps[2:]), loc + scale * steps[1], scale * np.exp(steps[0])

    def cost(steps: Array) -> float:
        return float(
            np.nan_to_num(-log_likelihood(family.law, moved(steps), values, shares, sides), nan=np.inf)
        )

    free = len(start) - family.positive
    options = {
        "initial_simplex": 0.2 * np.eye(free + 1, free, -1),
        "xatol": 1e-7,
        "fatol": 1e-12,
        "maxfev": 2000,
    }
    return moved(optimize.minimize(cost, np.zeros(free), method="Nelder-Mead", options=options).x)
