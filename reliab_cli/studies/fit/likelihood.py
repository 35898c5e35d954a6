"""The families that are fitted, and how each one's parameters are estimated.

All but log-Pearson III are fitted by maximum likelihood. For the extreme-value families see Coles (2001),
An Introduction to Statistical Modeling of Extreme Values, Springer.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from ...probability.estimated import LEAST_FOR_SHAPE
from ...probability.normal import Array
from .log_pearson import LOG_PEARSON, fit_log_pearson
from .observations import NotConverged, Observations, Parameters, Unsuited, maximise_likelihood

_MOST_WRITTEN_OUT = 20_000  # Values. SciPy's fits take no counts, so they get a thinned frequency table.
_ROUNDING_MARGIN = 1e-12  # Of the values' size. It keeps the extreme value inside a bounded family.
_GREATEST_GEV_SHAPE = 0.95  # At -1 the likelihood has no maximum, and at 1 the distribution has no mean.
_LEAST_PEAK_SHAPE = -0.95  # At -1 the likelihood has no maximum.


class Family(NamedTuple):
    law: stats.rv_continuous
    parameters: Callable[..., dict[str, float]]  # From SciPy's shapes, loc and scale to a case's.
    positive: bool = False  # Its loc is held at 0.
    bounded: bool = False  # Its fit puts a hard limit at the most extreme measurement.
    estimator: Callable[[Observations], Parameters] | None = None  # If SciPy's fit will not do.


def fit_family(family: Family, observations: Observations) -> Parameters:
    """It raises Unsuited if the family cannot describe the values."""
    least = observations.values[0]
    if family.positive and least <= 0:
        raise Unsuited(f"It is always above 0, but the least value is {least:.10g}.")
    if family.bounded and observations.is_censored:
        raise Unsuited("It ends at the most extreme measurement, so it is not fitted where some are bounds.")
    if family.estimator:
        return family.estimator(observations)
    # The optimisers' tolerances are absolute, so they are given numbers near 1.
    size = float(np.abs(observations.values).mean())
    *shapes, loc, scale = _fit_scaled(family, observations.with_values(observations.values / size))
    return (*shapes, loc * size, scale * size)


def _fit_scaled(family: Family, observations: Observations) -> Parameters:
    """SciPy's fit, which is corrected afterwards for any censoring or thinning."""
    counts = _thinned(observations.counts)
    parameters = _fit_exact(family, np.repeat(observations.values, counts))
    if observations.is_censored or (counts != observations.counts).any():
        parameters = _refined(family, parameters, observations.as_frequencies())
    parameters = tuple(map(float, parameters))
    return _widened(parameters) if family.bounded else parameters


def _thinned(counts: Array) -> Array:
    """Smaller counts in about the same proportions. None becomes 0, since the ends fix a bounded family."""
    fraction = min(1, max(_MOST_WRITTEN_OUT, counts.size) / counts.sum())
    return np.ceil(counts * fraction).astype(int)


def _fit_exact(family: Family, values: Array) -> Parameters:
    """Maximum likelihood for values that are all exact, and are each seen once."""
    try:
        if family.law is stats.weibull_min:
            return _fit_by_logarithms(stats.gumbel_l, values)
        if family.law is stats.invweibull:
            return _fit_by_logarithms(stats.gumbel_r, values)
        return family.law.fit(values, floc=0) if family.positive else family.law.fit(values)
    except (RuntimeError, ValueError, OverflowError):  # SciPy's FitError is a RuntimeError.
        raise NotConverged from None


def _fit_by_logarithms(gumbel: stats.rv_continuous, values: Array) -> Parameters:
    """The logarithm of a Weibull or Fréchet variable is a Gumbel variable, whose fit needs only one root."""
    loc, scale = gumbel.fit(np.log(values))
    return 1 / scale, 0.0, np.exp(loc)


def _refined(family: Family, start: Parameters, frequencies: Observations) -> Parameters:
    """The maximum of the true likelihood, from a `start` that is near it."""
    *shapes, loc, scale = start
    if family.law is stats.uniform:  # Only the two ends matter, and thinning keeps them.
        return start
    if family.law is stats.pareto:  # The scale is the least value, and the shape has a closed form.
        return 1 / (frequencies.counts @ np.log(frequencies.values / scale)), loc, scale

    def with_loc_at_zero(coordinates: Array) -> Parameters:
        return *(np.array(shapes) * np.exp(coordinates[1:])), 0.0, scale * np.exp(coordinates[0])

    def with_free_loc(coordinates: Array) -> Parameters:
        return (
            *(np.array(shapes) + coordinates[2:]),
            loc + scale * coordinates[1],
            scale * np.exp(coordinates[0]),
        )

    if family.positive:
        return maximise_likelihood(family.law, with_loc_at_zero, len(shapes) + 1, frequencies)
    return maximise_likelihood(family.law, with_free_loc, len(shapes) + 2, frequencies)


def _widened(parameters: Parameters) -> Parameters:
    """A bounded family's limits, moved outwards so that rounding cannot leave the extreme value outside."""
    *shapes, loc, scale = parameters
    if shapes:  # A Pareto distribution starts at its scale.
        return *shapes, loc, scale * (1 - _ROUNDING_MARGIN)
    return loc - _ROUNDING_MARGIN, scale + 2 * _ROUNDING_MARGIN


def _fit_gev(observations: Observations) -> Parameters:
    """From Gumbel's fit, which is the GEV of shape 0, since SciPy's own start can end far from the best."""
    if observations.exact_count < LEAST_FOR_SHAPE:
        raise Unsuited(
            f"Its shape needs at least {LEAST_FOR_SHAPE} exact values, "
            f"and there are {observations.exact_count:.0f}."
        )
    gumbel = fit_family(FITTED["gumbel"], observations)
    try:
        parameters = _refined(FITTED["gev"], (0.0, *gumbel), observations.as_frequencies())
    except NotConverged as failure:
        _check_gev_shape(failure.last)  # A shape that runs away is the usual cause, and says more.
        raise
    _check_gev_shape(parameters)
    return parameters


def _check_gev_shape(parameters: Parameters) -> None:
    shape = FITTED["gev"].parameters(*parameters)["shape"]
    if not abs(shape) < _GREATEST_GEV_SHAPE:
        raise Unsuited(
            f"Its shape runs to {shape:.2f}, and a fit outside ±{_GREATEST_GEV_SHAPE} is not reliable."
        )


def fit_excesses(excesses: Observations) -> Parameters:
    """A generalised Pareto that starts at 0. The search begins at the exponential's fit, of shape 0."""
    mean = float(excesses.counts @ excesses.values / excesses.counts.sum())

    def parameters_at(coordinates: Array) -> Parameters:
        log_stretch, shape = coordinates
        return max(shape, _LEAST_PEAK_SHAPE), 0.0, mean * np.exp(log_stretch)

    return maximise_likelihood(PEAKS.law, parameters_at, 2, excesses)


def _shape_and_scale(shape: float, _: float, scale: float) -> dict[str, float]:
    return {"shape": shape, "scale": scale}


FITTED = {
    "normal": Family(stats.norm, lambda loc, scale: {"mean": loc, "sd": scale}),
    "lognormal": Family(stats.lognorm, lambda s, _, scale: {"median": scale, "sigma_ln": s}, positive=True),
    "gumbel": Family(stats.gumbel_r, lambda loc, scale: {"loc": loc, "scale": scale}),
    "gumbel_min": Family(stats.gumbel_l, lambda loc, scale: {"loc": loc, "scale": scale}),
    "gev": Family(
        stats.genextreme,
        lambda c, loc, scale: {"loc": loc, "scale": scale, "shape": -c},  # SciPy's sign is the opposite one.
        estimator=_fit_gev,
    ),
    "weibull": Family(stats.weibull_min, _shape_and_scale, positive=True),
    "frechet": Family(stats.invweibull, _shape_and_scale, positive=True),
    "gamma": Family(stats.gamma, _shape_and_scale, positive=True),
    "exponential": Family(stats.expon, lambda _, scale: {"mean": scale}, positive=True),
    "pareto": Family(stats.pareto, _shape_and_scale, positive=True, bounded=True),
    "uniform": Family(stats.uniform, lambda loc, scale: {"min": loc, "max": loc + scale}, bounded=True),
    "logpearson3": Family(
        LOG_PEARSON,
        lambda mean, sd, skew, *_: {"mean_log": mean, "sd_log": sd, "skew": skew},
        positive=True,
        estimator=fit_log_pearson,
    ),
}
PEAKS = Family(stats.genpareto, lambda shape, loc, scale: {"loc": loc, "scale": scale, "shape": shape})
