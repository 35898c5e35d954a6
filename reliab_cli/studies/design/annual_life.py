"""The longest life in which every year meets a target: where the annual probability h first passes it."""

import math
from typing import NamedTuple

import numpy as np

from ...engine.solution import LifeEstimates
from ...probability.estimate import Estimate, from_replicates
from ...probability.growth import UNMEASURED, Hazards, annual_hazards
from .reliability_index import index_and_error
from .root import Point

# A line is fitted to h around the crossing. These were set by trial.
_NEAR = 0.3  # Of the life, on either side.
_LEAST_ON_LINE = 5  # Years.
_OFF_LINE = 4  # Standard errors. Noise in a dozen replicates seldom puts a year so far from it.


class Crossing(NamedTuple):
    years: float  # Its whole part is the last year that meets the target. Infinite if they all do.
    error: float | None = None  # The standard error of that: the error of h over its slope.
    at: Estimate = UNMEASURED  # Of h there.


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
    years = float(np.interp(pf, means[around], hazards.years[around]))
    as_found = Crossing(years, error / float(means[missed] - means[missed - 1]), at)
    return _on_line(hazards, pf, as_found) or as_found


def _on_line(hazards: Hazards, pf: float, as_found: Crossing) -> Crossing | None:
    """Where h rises slowly, noise alone lifts some early year over the target. A fitted line is not misled.

    None if the years around the crossing do not lie on a line, within their errors.
    """
    is_near = np.abs(hazards.years - as_found.years) <= _NEAR * as_found.years
    if is_near.sum() < _LEAST_ON_LINE:
        return None
    years = hazards.years[is_near]
    rows = hazards.rows[:, is_near]
    slopes, intercepts = np.polyfit(years, rows.T, 1)  # One of each for every replicate.
    residuals = Hazards(years, rows - intercepts[:, None] - slopes[:, None] * years)
    if (np.abs(residuals.means) >= _OFF_LINE * residuals.errors).any():
        return None
    slope = float(slopes.mean())
    if slope <= 0:  # Then h only hovers about the target, and the life could be anything.
        return as_found._replace(error=as_found.years)
    root = (pf - float(intercepts.mean())) / slope
    if root >= hazards.years[-1]:
        return Crossing(math.inf)
    root = float(np.clip(root, years[0], years[-1]))
    on_line = from_replicates(intercepts + slopes * root, "")
    return Crossing(root, (on_line.std_error or 0) / slope, on_line)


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
