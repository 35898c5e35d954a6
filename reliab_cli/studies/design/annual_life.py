"""The longest life in which every year meets a target: where the annual probability h first passes it."""

import math
from typing import NamedTuple

import numpy as np

from ...engine.solution import LifeEstimates
from ...probability.estimate import Estimate
from ...probability.growth import UNMEASURED, annual_hazards
from .reliability_index import index_and_error
from .root import Point

_SLOPE_STEP = 0.1  # Of the life. The slope of h is taken over this last part of it, or over one year.


class Crossing(NamedTuple):
    years: float  # Its whole part is the last year that meets the target. Infinite if they all do.
    error: float | None = None  # The standard error of that: the error of h over its slope.
    at: Estimate = UNMEASURED  # Of h, in the first year that misses the target.


def first_miss(estimates: LifeEstimates, pf: float) -> Crossing:
    cumulative = estimates.growth.cumulative()
    if cumulative is None:  # Nothing changes with time, so the first year is the worst.
        first = estimates.growth.within(1)
        return Crossing(0.0 if (first.pf or 0) > pf else math.inf, at=first)
    hazards = annual_hazards(cumulative, estimates.life.span)
    means = hazards.means
    if not (means > pf).any():
        return Crossing(math.inf)
    missed = int((means > pf).argmax())
    error = float(hazards.errors[missed])
    at = Estimate(float(means[missed]), "", error)
    if not missed:
        return Crossing(0.0, at=at)
    around = slice(missed - 1, missed + 1)
    step = max(1, round(_SLOPE_STEP * missed))
    slope = float(means[missed] - means[missed - step]) / step
    return Crossing(float(np.interp(pf, means[around], hazards.years[around])), error / slope, at)


def annual_indices(estimates: LifeEstimates) -> list[Point]:
    """For each length of life, the index of its worst year."""
    cumulative = estimates.growth.cumulative()
    if cumulative is None:
        return []
    hazards = annual_hazards(cumulative, estimates.life.span)
    points = []
    worst = Estimate(0.0, "")
    for years, mean, error in zip(hazards.years.tolist(), hazards.means.tolist(), hazards.errors.tolist()):
        if mean > (worst.pf or 0):
            worst = Estimate(mean, "", error)
        if worst.pf:
            points.append(Point(years, *index_and_error(worst)))
    return points
