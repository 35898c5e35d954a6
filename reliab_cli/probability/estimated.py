"""A distribution whose parameters were estimated from a few tests, as it may truly be.

For a family of location and scale, in the value or its logarithm, the errors of the estimates have a law that
does not depend on the truth. Drawing the truth from it is exact for the normal family (EN 1990, Annex D). For
Gumbel's it is the conditional method of Lawless (1978), on a sample of ideal shape since the real one is not
known.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from . import distributions as d
from . import normal
from .listed import broken_line
from .modifiers import Modified, Shifted
from .normal import Array
from .roots import crossing

# How many parameters each family estimates.
ESTIMATED = dict.fromkeys(["normal", "lognormal", "gumbel", "gumbel_min", "weibull", "frechet", "gamma"], 2)
ESTIMATED |= {"exponential": 1, "rayleigh": 1, "gev": 3}
LEAST_FOR_SHAPE = 15  # Fewer measurements say nothing of a GEV's shape.


@dataclass(frozen=True)
class _Rescored(Modified):
    """For a family with no such law, the normal family's errors are put on its score."""

    offset: Array
    factor: Array

    def at(self, u: Array) -> Array:
        return self.whole.at(np.clip(self.offset + self.factor * u, -normal.REACH, normal.REACH))

    def score(self, x: Array) -> Array:
        return (self.whole.score(x) - self.offset) / self.factor


def _normal_errors(tests: int, errors: Sequence[Array]) -> tuple[Any, Any]:
    """The true location less the estimate, and the true scale, both over the estimated scale."""
    factor = d.Gamma((tests - 1) / 2, 2 / (tests - 1)).at(-errors[1]) ** -0.5
    return factor * errors[0] / math.sqrt(tests), factor


@lru_cache(maxsize=64)
def _gumbel_table(tests: int) -> tuple[Array, Array, Array]:
    """Scores, log t at each, and log mean exp(-t a): t is the estimated scale over the true, a the data."""
    a = -np.log(-np.log((np.arange(size := min(tests, 400)) + 0.5) / size))
    scale = crossing(lambda s: s - a.mean() + np.average(a, weights=np.exp(-(a - a[0]) / s)), 0.01, 5)
    a = a / scale + math.log(np.exp(-a / scale).mean())
    log_t = np.linspace(-12 / math.sqrt(tests) - 60 / tests, math.log1p(14 / math.sqrt(tests)), 3000)
    t = np.exp(log_t)
    log_mean = np.log(np.exp(-np.outer(t, a - a[0])).mean(axis=1)) - t * a[0]
    logs = (tests - 1) * log_t - tests * (t * a.mean() + log_mean)
    mass = np.exp(logs - logs.max())
    mass /= mass.sum()
    scores = normal.score(mass.cumsum() - mass / 2, mass[::-1].cumsum()[::-1] - mass / 2)
    kept = np.abs(scores) < 8.5
    return scores[kept], log_t[kept], log_mean[kept]


def _gumbel_errors(tests: int, errors: Sequence[Array]) -> tuple[Any, Any]:
    scores, log_t, log_mean = _gumbel_table(tests)
    factor = np.exp(-broken_line(-errors[1], scores, log_t))
    level = np.log(d.Gamma(tests, 1 / tests).at(errors[0]))
    return factor * (level - np.interp(-errors[1], scores, log_mean)), factor


def as_it_may_be(law: d.Distribution, tests: int, errors: Sequence[Array]) -> d.Distribution:
    """`errors` are standard normal, one for each estimated parameter."""
    if isinstance(law, Shifted):
        return Shifted(as_it_may_be(law.whole, tests, errors), law.shift)
    if isinstance(law, d.Weibull) and len(errors) == 1:
        level: Any = d.Gamma(tests, 1 / tests).at(-errors[0])
        return d.Weibull(law.shape, law.scale * level ** (-1 / law.shape))
    extreme = isinstance(law, d.Gumbel | d.Weibull | d.GeneralExtreme)
    offset, factor = (_gumbel_errors if extreme else _normal_errors)(tests, errors)
    match law:
        case d.Normal(centre, spread):
            return d.Normal(centre + spread * offset, spread * factor)
        case d.Lognormal(mu, sigma):
            return d.Lognormal(mu + sigma * offset, sigma * factor)
        case d.Gumbel(loc, scale):
            return d.Gumbel(loc + scale * offset, scale * factor)
        case d.Weibull(shape, scale):
            return d.Weibull(shape / factor, scale * np.exp(-offset / shape))
        case d.GeneralExtreme(loc, scale, shape):
            # Fisher's information at a shape of 0 gives its variance, and how the others move with it.
            change = errors[2] * (1 + np.abs(shape)) * math.sqrt(0.477 / (tests - LEAST_FOR_SHAPE / 2))
            loc = loc + scale * (offset - 0.542 * change)
            return d.GeneralExtreme(loc, scale * factor * np.exp(-0.308 * change), shape + change + 1e-100)
    unbiased = math.sqrt(tests / (tests - 1))
    return _Rescored(law, unbiased * offset, unbiased * factor)
