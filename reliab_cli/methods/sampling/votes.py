"""A sampling density for 'at least k of n modes fail' that covers every combination without listing any.

Each mode is linearised, and given a direction of its own. Given the coordinates that the modes share, they
then fail independently, mode i with probability p_i. The odds of every mode are multiplied by one factor f,

    p_i' = f p_i / (1 + (f - 1) p_i),

which is chosen so that about k fail. The ratio of the density to the standard normal one is then

    f^(number of modes that fail) / product over i of (1 + (f - 1) p_i),

times that of a shift of the shared coordinates. This is the exponential twisting of Glasserman and Li
(2005), "Importance sampling for portfolio credit risk", Management Science 51, with f = exp(theta). The
linearisation is our own. Where it is poor the density is less efficient, and its weights are still exact.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...probability import normal
from ...probability.estimate import Sample
from ...probability.normal import Array, Random
from ...probability.roots import bisect
from ...probability.structure import Vote
from ..search.meter import Meter

_FURTHEST = 12.0  # Standard deviations. A mode's threshold is held within this, so that its p_i is never 0.
_SPARE_FAILURES = 0.5  # The mean number that fail is aimed this far above k, so that most draws reach k.
_FACTOR_STEPS = 3  # Any factor gives exact weights, so a rough one will do.
_OVER_RELAXATION = 1.2  # The mean number grows more slowly than the factor. Set by trial.

_ALLOWANCES = (0.0, 0.1, 0.35)  # Taken off the thresholds, in case the modes are not linear. Set by trial.
_DIFFERENCE_STEP = 1e-5  # For finite differences, in standard deviations.
_NEGLIGIBLE_SLOPE = 1e-3  # Of a mode's whole gradient. Set by trial.
_BISECTIONS = 24  # They find a threshold to about a millionth of a standard deviation.
_MOST_SHARED_AXES = 8  # Each costs two searches for every threshold.
_TINY = 1e-300  # Keeps 0 / 0 out of the direction of a mode that has no slope.


def odds_factor(probabilities: Array, wanted: float) -> Array:
    """The f, at least 1, at which about `wanted` modes fail. `probabilities` is (modes, points)."""
    factor = np.maximum(wanted / probabilities.sum(axis=0), 1)
    for _ in range(_FACTOR_STEPS):
        expected = (factor * probabilities / (1 + (factor - 1) * probabilities)).sum(axis=0)
        factor = np.maximum(factor * (wanted / expected) ** _OVER_RELAXATION, 1)
    return factor


class _Twist(NamedTuple):
    """The modes, given the shared coordinates of some points."""

    thresholds: Array  # (modes, points)
    probabilities: Array  # The p_i, as (modes, points).
    factor: Array  # f, as (points,).


@dataclass(frozen=True, eq=False)
class Twisted:
    """The twisted density. Mode i fails where directions[i] @ u > thresholds[i] - slopes[i] @ u."""

    needed: int  # k.
    directions: Array  # Orthonormal, as (modes, coordinates).
    thresholds: Array  # (modes,)
    slopes: Array  # (modes, coordinates), at right angles to all the directions.
    shift: Array  # The mean of the shared coordinates, also at right angles to the directions.

    def _twist(self, u: Array) -> _Twist:
        thresholds = np.clip(self.thresholds[:, None] - self.slopes @ u, -_FURTHEST, _FURTHEST)
        probabilities = normal.tail(thresholds)
        return _Twist(thresholds, probabilities, odds_factor(probabilities, self.needed + _SPARE_FAILURES))

    def shape(self, z: Array, rng: Random) -> Array:
        """Shift the shared coordinates, draw which modes fail, and draw each on its side of the threshold."""
        u = z + self.shift[:, None]
        twist = self._twist(u)
        p = twist.probabilities
        fails = rng.random(p.shape) * (1 + (twist.factor - 1) * p) < twist.factor * p
        fraction = 1 - rng.random(p.shape)  # Of the probability on that side, from its outer end.
        above = np.where(fails, fraction * p, 1 - fraction * (1 - p))
        below = np.where(fails, 1 - above, fraction * (1 - p))
        return u + self.directions.T @ (normal.score(below, above) - self.directions @ u)

    def log_ratio(self, u: Array) -> Array:
        """log(this density / the standard normal one)."""
        twist = self._twist(u)
        failures = (self.directions @ u > twist.thresholds).sum(axis=0)
        log_normaliser = np.log1p((twist.factor - 1) * twist.probabilities).sum(axis=0)
        log_twist = failures * np.log(twist.factor) - log_normaliser
        return log_twist + self.shift @ u - self.shift @ self.shift / 2


def twisted(meter: Meter, vote: Vote, failures: Sample) -> list[Twisted]:
    """Twisted densities for a vote, linearised at the mean of the failures in which it is carried.

    There are none if it is carried in no failure, if its modes are too many to have a direction each, or if
    their gradients cannot be factorised. The mixture's other components must then cover the vote.
    """
    members = list(vote.members)
    carried = (meter.pieces(failures.u)[members] < 0).sum(axis=0) >= vote.needed
    if not carried.any() or len(members) > meter.dimension:
        return []
    mean = failures.u[:, carried] @ failures.weights[carried] / failures.weights[carried].sum()
    descents = _descents(meter, members, mean)
    try:
        directions = own_directions(descents, meter.span)
        onto_shared = np.eye(meter.dimension) - directions.T @ directions
        shared_axes = _shared_axes(descents, onto_shared)
    except np.linalg.LinAlgError:
        return []
    centre = onto_shared @ mean
    at_centre = _thresholds(meter, members, directions, centre)
    slopes = _threshold_slopes(meter, members, directions, centre, shared_axes)
    at_origin = at_centre + slopes @ centre
    shift = centre @ shared_axes.T @ shared_axes
    return [Twisted(vote.needed, directions, at_origin - each, slopes, shift) for each in _ALLOWANCES]


def _descents(meter: Meter, members: list[int], point: Array) -> Array:
    """How far each mode's margin falls over a small step in each coordinate, as (modes, coordinates)."""
    steps = _DIFFERENCE_STEP * np.eye(meter.dimension, meter.dimension + 1, 1)  # The first is no step.
    margins = meter.pieces(point[:, None] + steps)[members]
    return np.nan_to_num(margins[:, :1] - margins[:, 1:])


def own_directions(descents: Array, span: Array | None) -> Array:
    """An orthonormal direction for each mode, as (modes, coordinates).

    If every mode has variables that move it alone, its direction lies in those. Otherwise the directions
    are the orthonormal set that is nearest to the modes' gradients, which is U V' of their singular value
    decomposition. `span` gives the coordinates as (coordinates, variables), unless they are the variables.
    """
    if span is None:
        span = np.eye(descents.shape[1])
    by_variable = descents @ span  # (modes, variables)
    moves = np.abs(by_variable) > _NEGLIGIBLE_SLOPE * np.linalg.norm(descents, axis=1)[:, None]
    moves_one_mode = moves.sum(axis=0) == 1
    private = by_variable * (moves & moves_one_mode)
    rows = private @ span.T if private.any(axis=1).all() else descents
    unit_rows = rows / (np.linalg.norm(rows, axis=1)[:, None] + _TINY)
    decomposition = np.linalg.svd(unit_rows, full_matrices=False)
    return decomposition.U @ decomposition.Vh


def _shared_axes(descents: Array, onto_shared: Array) -> Array:
    """The few shared directions in which some mode's margin falls, as (axes, coordinates)."""
    _, singular_values, axes = np.linalg.svd(descents @ onto_shared, full_matrices=False)
    matters = singular_values > _NEGLIGIBLE_SLOPE * np.linalg.norm(descents, axis=1).max()
    return axes[matters][:_MOST_SHARED_AXES]


def _thresholds(meter: Meter, members: list[int], directions: Array, point: Array) -> Array:
    """How far from the point each mode begins to fail, along its own direction."""

    def fails(distances: Array) -> Array:
        return meter.pieces(point[:, None] + directions.T * distances)[members].diagonal() < 0

    furthest = np.full(len(members), _FURTHEST)
    return bisect(fails, -furthest, furthest, steps=_BISECTIONS)


def _threshold_slopes(
    meter: Meter, members: list[int], directions: Array, centre: Array, axes: Array
) -> Array:
    """How fast the thresholds fall, as (modes, coordinates), by secants one standard deviation long."""
    falls = np.empty((len(axes), len(members)))
    for fall, axis in zip(falls, axes):
        behind = _thresholds(meter, members, directions, centre - axis / 2)
        ahead = _thresholds(meter, members, directions, centre + axis / 2)
        fall[:] = behind - ahead
    return falls.T @ axes
