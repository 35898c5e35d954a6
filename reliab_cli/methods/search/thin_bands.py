"""Moves failed points along a thin band, such as a resonance, in which ordinary Markov chains stall.

Stalled chains show only scraps of the band. The moves here step along its tangent plane and are projected
back onto it. They are our own, and keep the conditional distribution only roughly. That is enough to show a
sampling density what it must cover, but they must not be used to estimate a probability.

Points are (variables, points), and distances are in standard deviations.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...probability.normal import Array, Random
from ...probability.problem import failing
from .cut_levels import union_level
from .meter import Meter

_LimitState = Callable[[Array], Array]

_DIFFERENCE_STEP = 1e-8  # Finer than usual, as the step must stay within the band.

_POINTS_TRIED = 8  # Of which it is asked whether they lie in a band. Set by trial.
_THIN = 0.02  # A point is in a band if it is safe this far to either side. Set by trial.
_MOST_NOT_THIN = 0.3  # The fraction of the points tried that may be in a thicker region. Set by trial.

_STEPS_ALONG = 14  # Set by trial.
_STEP_LENGTH = 1.6  # It is shared among the variables, as usual in a random-walk Metropolis step.
_LONGEST_STEP_PER_VARIABLE = 0.8  # Set by trial.
_NEWTON_ITERATIONS = 12  # To project a point back onto the band. Set by trial.
_LONGEST_NEWTON_STEP = 1  # Where the slope nearly vanishes, a whole step would throw the point far away.

_STEPS_ACROSS = 60  # Only those near the band's thickness do any good. Set by trial.
# The thickness is unknown, so steps across are log-uniform between these powers of ten.
_LOG_THINNEST = -8
_LOG_THICKEST = -1.5


class _Slope(NamedTuple):
    g: Array  # (points,)
    normals: Array  # (variables, points): unit gradients, or 0 where there is none.


def along_band(meter: Meter, group: Sequence[int], u: Array, rng: Random) -> Array | None:
    """The failed points `u`, scattered along the band of the cuts `group`. None if they are not in a band."""
    cuts = [meter.cuts[cut] for cut in group]

    def limit_state(u: Array) -> Array:
        """That of the band's own cuts. Just outside the band, the whole margin may be another cut's."""
        return union_level(meter.pieces(u), cuts)

    if not _is_thin(limit_state, u):
        return None
    for _ in range(_STEPS_ALONG):
        u = _step_along(limit_state, u, rng)
    return _fill_thickness(limit_state, u, rng)


def _is_thin(limit_state: _LimitState, u: Array) -> bool:
    few = u[:, :: u.shape[1] // _POINTS_TRIED + 1]
    across = _THIN * _slope(limit_state, few).normals
    fails = failing(limit_state(np.hstack([few + across, few - across]))).reshape(2, -1)  # (sides, points)
    return bool(fails.any(axis=0).mean() <= _MOST_NOT_THIN)


def _step_along(limit_state: _LimitState, u: Array, rng: Random) -> Array:
    """A Metropolis step in the tangent plane, projected back to the value of g that it left."""
    slope = _slope(limit_state, u)
    sd = min(_LONGEST_STEP_PER_VARIABLE, _STEP_LENGTH / math.sqrt(len(u)))
    step = rng.standard_normal(u.shape) * sd
    in_tangent_plane = u + step - slope.normals * (slope.normals * step).sum(axis=0)
    proposal = _projected(limit_state, in_tangent_plane, slope)
    # This accepts with the probability φ(proposal) / φ(u), as -log of a uniform draw is exponential.
    accepted = 2 * rng.standard_exponential(u.shape[1]) > (proposal * proposal - u * u).sum(axis=0)
    return np.where(accepted & failing(limit_state(proposal)), proposal, u)


def _projected(limit_state: _LimitState, u: Array, target: _Slope) -> Array:
    """Newton's method along the target's normals, to where g has the target's value."""
    for _ in range(_NEWTON_ITERATIONS):
        here, ahead = limit_state(np.hstack([u, u + _DIFFERENCE_STEP * target.normals])).reshape(2, -1)
        distance = (here - target.g) / (ahead - here) * _DIFFERENCE_STEP
        distance = np.clip(distance, -_LONGEST_NEWTON_STEP, _LONGEST_NEWTON_STEP)
        u = u - target.normals * np.nan_to_num(distance)
    return u


def _fill_thickness(limit_state: _LimitState, u: Array, rng: Random) -> Array:
    """Projection keeps each point at its first depth in the band. Steps of every size across it free them."""
    normals = _slope(limit_state, u).normals
    count = u.shape[1]
    for _ in range(_STEPS_ACROSS):
        noise = rng.standard_normal(count)
        sd = 10 ** rng.uniform(_LOG_THINNEST, _LOG_THICKEST, count)
        proposal = u + normals * noise * sd
        u = np.where(failing(limit_state(proposal)), proposal, u)
    return u


def _slope(limit_state: _LimitState, u: Array) -> _Slope:
    dimension = len(u)
    moves = _DIFFERENCE_STEP * np.eye(dimension, dimension + 1, 1)  # No move, then one along each variable.
    moved = u[:, :, None] + moves[:, None]  # (variables, points, moves)
    g = limit_state(moved.reshape(dimension, -1)).reshape(-1, dimension + 1)  # (points, moves)
    rises = (g[:, 1:] - g[:, :1]).T
    return _Slope(g[:, 0], np.nan_to_num(rises / np.linalg.norm(rises, axis=0)))
