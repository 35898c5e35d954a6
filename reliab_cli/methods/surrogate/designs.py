"""Designs of experiments that need no surrogate: the first runs, and the far runs of a test.

Each is (coordinates, points), in standard normal space. The designs are our own, and their sizes and radii
were set by trial.
"""

import math

import numpy as np

from ...probability.normal import Array, Random

FIRST_RADIUS = 4.0  # Of the first runs on the axes.

_LEAST_SCATTERED = 6  # And one more for every two coordinates.
_NARROWEST_SCATTER = 0.7  # The standard deviation of the first scattered point,
_WIDEST_SCATTER = 2.2  # and of the last.

_MOST_PAIRS = 10  # Of opposite points in a test.
_PAIR_DISTANCES = (0.85, 1.1)  # The range of the random factor on their distance.
_LEAST_INNER = 4  # Points nearer in, and one more for every two pairs.
_INNER_DISTANCES = (0.4, 1.1)
_OVERSHOOT = 1  # No one coordinate passes the radius by more, since a solver may not take extreme inputs.


def axis_ends(dimension: int, radius: float) -> Array:
    return radius * np.hstack([np.eye(dimension), -np.eye(dimension)])


def scattered_points(dimension: int, rng: Random) -> Array:
    """Normal points with a rising standard deviation, so that they cover the body and the tails."""
    count = _LEAST_SCATTERED + dimension // 2
    return rng.standard_normal((dimension, count)) * np.linspace(_NARROWEST_SCATTER, _WIDEST_SCATTER, count)


def first_design(scattered: Array) -> Array:
    """The centre and the axes settle a plane and the squares. The scattered points show any interaction."""
    dimension = len(scattered)
    return np.hstack([np.zeros((dimension, 1)), scattered, axis_ends(dimension, FIRST_RADIUS)])


def far_design(dimension: int, radius: float, rng: Random) -> Array:
    """Points that should meet a failure region whose design point is within `radius`, in any direction.

    In n dimensions every direction has a cosine of at least 1/√n with one end of an axis of any orthonormal
    frame. So of the ends at a distance of radius √n, one lies beyond any plane that passes within `radius`.
    That is no guarantee here, since there are at most ten pairs, and they are moved at random and clipped.
    Further points at lesser distances look for a region that is bounded.
    """
    n = max(dimension, 1)
    pairs = min(_MOST_PAIRS, 2 * n)
    axes = np.hstack([_random_frame(n, rng), _random_frame(n, rng)])[:dimension, :pairs]
    ends = axes * radius * math.sqrt(n) * rng.uniform(*_PAIR_DISTANCES, pairs)

    # A usual point beyond such a plane is at `radius` along its normal, and at 1 in every other direction.
    usual_distance = math.hypot(radius, math.sqrt(n - 1))
    inner = rng.standard_normal((dimension, _LEAST_INNER + pairs // 2))
    inner *= rng.uniform(*_INNER_DISTANCES, inner.shape[1]) * usual_distance / np.linalg.norm(inner, axis=0)
    return np.hstack([ends, -ends, inner]).clip(-radius - _OVERSHOOT, radius + _OVERSHOOT)


def _random_frame(dimension: int, rng: Random) -> Array:
    """Orthonormal columns. Householder's QR gives them even for a singular matrix, so it cannot fail."""
    frame, _ = np.linalg.qr(rng.standard_normal((dimension, dimension)))
    return frame
