"""The probability of regions bounded by planes in standard normal space, as FORM and SORM need it.

One plane has a closed form. For several, the integral along one direction is exact, and the others are
sampled. The draws are always the same and cost no evaluations of the limit state. That scheme is our own.
"""

import numpy as np

from ..probability import normal
from ..probability.estimate import DesignPoint
from ..probability.normal import Array
from ..probability.streams import Use, stream

_CORNER_DRAWS = 2**14  # The error of a corner's probability is then 1 or 2 %.
_OVERLAP_DRAWS = 2**13  # The standard error of each fraction is then under 0.006.
_PARALLEL = 1e-12  # A plane whose normal has a smaller cosine with a line is taken as parallel to it.


def beyond_planes(point: DesignPoint) -> float:
    """P(normals @ U >= offsets): the probability of a design point's cut set, made linear there.

    Where the origin fails, beta is below 0 and this is the probability of the safe side.
    """
    if len(point.normals) == 1:
        return normal.tail_area(abs(point.beta))
    direction = point.u / abs(point.beta) if point.beta else point.alpha
    return of_intersection(point.normals, point.offsets, direction)


def of_intersection(normals: Array, offsets: Array, direction: Array) -> float:
    """P(normals @ U >= offsets), as the mean over random lines along the unit vector `direction`.

    `normals` is (planes, coordinates). The region is convex, so each line is inside it for one interval.
    """
    draws = stream(0, Use.PLANES).standard_normal((direction.size, _CORNER_DRAWS))
    feet = draws - np.outer(direction, direction @ draws)  # (coordinates, lines), at right angles to them.
    cosines = (normals @ direction)[:, None]
    shortfalls = offsets[:, None] - normals @ feet  # (planes, lines)
    crossings = shortfalls / np.where(np.abs(cosines) < _PARALLEL, _PARALLEL, cosines)
    is_entry = cosines > -_PARALLEL
    last_entry = np.where(is_entry, crossings, -np.inf).max(axis=0)
    first_exit = np.where(is_entry, np.inf, crossings).min(axis=0)
    return float(normal.between(last_entry, np.maximum(last_entry, first_exit)).mean())


def outside_earlier(alphas: Array, probabilities: Array) -> Array:
    """P(in no earlier half-space | in this one), for each of the half-spaces alpha @ U >= beta.

    `alphas` is (half-spaces, coordinates), and each beta is the index of its probability. The probability of
    the union is the sum of the probabilities, each times this fraction.
    """
    fractions = np.ones(len(probabilities))
    if len(probabilities) == 1:
        return fractions
    draws = stream(0, Use.PLANES).standard_normal((alphas.shape[1], _OVERLAP_DRAWS))
    projections = alphas @ draws  # (half-spaces, draws)
    ranks = (np.arange(_OVERLAP_DRAWS) + 0.5) / _OVERLAP_DRAWS
    betas = np.array([normal.index_of(probability) for probability in probabilities])
    for i in range(1, len(probabilities)):
        # Each draw is moved along alpha to one of the evenly spaced quantiles of this half-space.
        tail_areas = ranks * probabilities[i]
        moves = normal.score(1 - tail_areas, tail_areas) - projections[i]
        correlations = alphas[:i] @ alphas[i]
        moved_projections = projections[:i] + np.outer(correlations, moves)
        fractions[i] = (moved_projections < betas[:i, None]).all(axis=0).mean()
    return fractions
