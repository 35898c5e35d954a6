"""Maximum likelihood for each family, with counts and censored values."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats

from ...probability.estimated import LEAST_FOR_SHAPE
from ...probability.normal import Array

LEAST_FOR_SKEW = 10  # Measurements.
_LEAST_PEAK_SHAPE = -0.95  # At -1 the likelihood has no greatest value.
_GREATEST_GEV_SHAPE = 0.95  # At -1 the likelihood has no greatest value, and at 1 there is no mean.
_SIMPLEX = {"xatol": 1e-7, "fatol": 1e-12, "maxfev": 2000}


class Unsuited(Exception):
    """A family cannot describe the values. The message is a sentence that says why."""


class _LogPearson3(stats.rv_continuous):
    """The base-10 logarithm has Pearson's type III distribution."""

    def _argcheck(self, mean: Array, sd: Array, skew: Array) -> Array:
        return sd > 0

    def _logpdf(self, x: Array, mean: Array, sd: Array, skew: Array) -> Array:
        return stats.pearson3.logpdf(np.log10(x), skew, mean, sd) - np.log(x * np.log(10))

    def _cdf(self, x: Array, mean: Array, sd: Array, skew: Array) -> Array:
        return stats.pearson3.cdf(np.log10(x), skew, mean, sd)

    def _sf(self, x: Array, mean: Array, sd: Array, skew: Array) -> Array:
        return stats.pearson3.cdf(-np.log10(x), -skew, -mean, sd)

    def _ppf(self, q: Array, mean: Array, sd: Array, skew: Array) -> Array:
        return 10 ** stats.pearson3.ppf(q, skew, mean, sd)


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
    "logpearson3": Family(
        _LogPearson3(a=0),
        lambda mean, sd, skew, *_: {"mean_log": mean, "sd_log": sd, "skew": skew},
        positive=True,
    ),
}
PEAKS = Family(stats.genpareto, lambda shape, loc, scale: {"loc": loc, "scale": scale, "shape": shape})


def log_likelihood(law: Any, fitted: tuple[float, ...], values: Array, counts: Array, sides: Array) -> float:
    parts = ((law.logpdf, sides == 0), (law.logsf, sides > 0), (law.logcdf, sides < 0))
    return float(sum(counts[some] @ log(values[some], *fitted) for log, some in parts if some.any()))


def fit_family(family: Family, values: Array, counts: Array, sides: Array) -> tuple[float, ...]:
    """SciPy's shapes, loc and scale for these sorted values, or else it raises Unsuited."""
    if family.positive and values[0] <= 0:
        raise Unsuited(f"It is always above 0, but the least value is {values[0]:.10g}.")
    if family.bounded and sides.any():
        raise Unsuited("It ends at the most extreme measurement, so it is not fitted where some are bounds.")
    if family.law is stats.genextreme:
        return _extreme(values, counts, sides)
    if isinstance(family.law, _LogPearson3):
        return _log_pearson(values, counts, sides)
    # The optimisers' tolerances are absolute, so they get numbers near 1.
    size = float(np.abs(values).mean())
    values = values / size
    # A long frequency table is thinned for the first guess. Its ends stay, since they fix a bounded family.
    thinned = np.ceil(counts * min(1, max(20_000, counts.size) / counts.sum())).astype(int)
    try:
        fitted = _plain(family, np.repeat(values, thinned))
    except (RuntimeError, ValueError, OverflowError):
        raise Unsuited("The search for its greatest likelihood did not converge.") from None
    if sides.any() or (thinned != counts).any():
        fitted = _refined(family, fitted, values, counts / counts.sum(), sides)
    *shapes, loc, scale = map(float, fitted)
    if family.bounded:  # Rounding must not leave the extreme measurement outside.
        loc, scale = (loc, scale * (1 - 1e-12)) if shapes else (loc - 1e-12, scale + 2e-12)
    return (*shapes, loc * size, scale * size)


def _extreme(values: Array, counts: Array, sides: Array) -> tuple[float, ...]:
    """From Gumbel's fit, since SciPy's own start can end far from the best. Few values cannot fix a shape."""
    if (n := counts[sides == 0].sum()) < LEAST_FOR_SHAPE:
        raise Unsuited(f"Its shape needs at least {LEAST_FOR_SHAPE} exact values, and there are {n:.0f}.")
    start = fit_family(FITTED["gumbel"], values, counts, sides)
    fitted = _refined(FITTED["gev"], (0.0, *start), values, counts / counts.sum(), sides)
    if not abs(fitted[0]) < _GREATEST_GEV_SHAPE:
        raise Unsuited(
            f"Its shape runs to {-fitted[0]:.2f}, and a fit outside ±{_GREATEST_GEV_SHAPE} is not reliable."
        )
    return tuple(map(float, fitted))


def _log_pearson(values: Array, counts: Array, sides: Array) -> tuple[float, ...]:
    """By the moments of the logarithms, as flood studies fit it. Bounds need the likelihood."""
    exact = sides == 0
    if (n := counts[exact].sum()) < LEAST_FOR_SKEW:
        raise Unsuited(f"Its skew needs at least {LEAST_FOR_SKEW} exact values, and there are {n:.0f}.")
    logs = np.log10(values[exact])
    times = counts[exact]
    mean = times @ logs / n
    sd = np.sqrt(times @ (logs - mean) ** 2 / (n - 1))
    skew = n * (times @ (logs - mean) ** 3) / ((n - 1) * (n - 2) * sd**3)
    if not sides.any():
        _check_pearson_limit(mean, sd, skew, values)
        return float(mean), float(sd), float(skew), 0.0, 1.0

    def moved(steps: Array) -> tuple[float, ...]:
        """The skew stays within 2, beyond which the likelihood has no greatest value."""
        return mean + sd * steps[0], sd * np.exp(steps[1]), 1.9 * np.tanh(steps[2]), 0.0, 1.0

    return _likeliest(FITTED["logpearson3"].law, moved, 3, values, counts, sides)


def _check_pearson_limit(mean: float, sd: float, skew: float, values: Array) -> None:
    """Pearson's type III ends at mean - 2 sd / skew, and a fit by moments can put that among the values."""
    extreme = values[-1] if skew < 0 else values[0]
    if skew * (np.log10(extreme) - mean) > -2 * sd or not np.isfinite(skew):
        return
    limit = 10 ** (mean - 2 * sd / skew)
    end, beyond = ("an upper", "below the greatest") if skew < 0 else ("a lower", "above the least")
    raise Unsuited(
        f"The base-10 logarithms have the mean {mean:.6g}, standard deviation {sd:.4g} and skew {skew:.4g}. "
        f"These set {end} limit of {limit:.5g}, {beyond} value, {extreme:.10g}."
    )


def fit_excesses(excesses: Array, counts: Array, sides: Array) -> tuple[float, float]:
    """The shape and scale of a generalised Pareto that starts at 0, from the exponential's fit."""
    mean = float(counts @ excesses / counts.sum())

    def moved(steps: Array) -> tuple[float, ...]:
        return max(steps[1], _LEAST_PEAK_SHAPE), 0.0, mean * np.exp(steps[0])

    shape, _, scale = _likeliest(PEAKS.law, moved, 2, excesses, counts, sides)
    return shape, scale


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

    return _likeliest(family.law, moved, len(start) - family.positive, values, shares, sides)


def _likeliest(
    law: Any,
    moved: Callable[[Array], tuple[float, ...]],
    free: int,
    values: Array,
    counts: Array,
    sides: Array,
) -> tuple[float, ...]:
    """`moved` gives the parameters from `free` steps of about 1 in size, which start at 0."""
    shares = counts / counts.sum()

    def cost(steps: Array) -> float:
        return float(np.nan_to_num(-log_likelihood(law, moved(steps), values, shares, sides), nan=np.inf))

    options = _SIMPLEX | {"initial_simplex": 0.2 * np.eye(free + 1, free, -1)}
    best = optimize.minimize(cost, np.zeros(free), method="Nelder-Mead", options=options)
    return tuple(map(float, moved(best.x)))
