"""The second-order reliability method: the limit state is replaced by a paraboloid at each design point.

    Pf = Phi(-beta) * product over i of (1 + kappa_i * phi(beta) / Phi(-beta)) ** -1/2

The kappa_i are the principal curvatures, positive where the surface bends away from the origin. Several
design points are joined as in FORM. The formula is asymptotic in beta, its error is unknown, and it does not
apply at a corner or where a factor nears 0.

Hohenbichler and Rackwitz (1988), Improvement of second-order reliability estimates by importance sampling,
Journal of Engineering Mechanics.
"""

from collections.abc import Sequence

import numpy as np

from ..probability import normal
from ..probability.estimate import DesignPoint, Estimate
from ..probability.normal import Array
from .form import combine, locate
from .planes import beyond_planes
from .search.meter import Meter
from .settings import Settings

_LEAST_CORRECTED = 1e-4  # Of the likeliest design point's probability. The others keep FORM's value.
_LEAST_MENTIONED = 0.01  # Of the sum of the probabilities, in design points that could not be corrected.
_LEAST_FACTOR = 0.05  # Nearer 0 the paraboloid hugs a sphere about the origin, and the formula blows up.
_SAME_DISTANCE = 1e-3  # A few times the tolerance to which a design point is found.
# A second difference loses twice the digits of a first, so it needs a longer step than a gradient does:
_LEAST_STEP = 1e-3
_GRADIENT_STEPS = 30
_TINY = 1e-300  # Keeps a divisor from 0.


def sorm(meter: Meter, settings: Settings) -> Estimate:
    """SORM's estimate, which no setting changes."""
    points = locate(meter)
    probabilities = [beyond_planes(point) for point in points]
    on_corners = 0.0
    too_curved = 0.0
    for i, point in enumerate(points):
        first_order = probabilities[i]
        if first_order < _LEAST_CORRECTED * max(probabilities):
            continue
        if _is_corner(point):
            on_corners += first_order
            continue
        curvatures = _curvatures_at(meter, point)
        factor = None if curvatures is None else correction(abs(point.beta), curvatures)
        if factor is not None:
            probabilities[i] = min(first_order * factor, 1.0)
        elif not _is_saddle(point, points):
            too_curved += first_order

    estimate = combine(meter, points, probabilities, "SORM")
    if on_corners > _LEAST_MENTIONED * sum(probabilities):
        estimate = estimate.warn(
            "A design point lies on a corner, which has no curvature: it keeps its FORM value."
        )
    if too_curved > _LEAST_MENTIONED * sum(probabilities):
        estimate = estimate.decline(
            "The limit state curves too sharply for SORM, so this is FORM's value. Use --method auto."
        )
    return estimate


def correction(beta: float, curvatures: Array) -> float | None:
    """SORM's probability over FORM's, or None where the formula does not apply."""
    factors = 1 + curvatures * normal.density(np.array(beta)) / normal.tail_area(beta)
    if not (factors > _LEAST_FACTOR).all():
        return None
    return float(np.prod(factors**-0.5))


def _is_corner(point: DesignPoint) -> bool:
    """Whether it lies on more than one of its cut set's planes."""
    distances = np.abs(point.normals @ point.u - point.offsets)
    return bool((distances < _SAME_DISTANCE).sum() > 1)


def _is_saddle(point: DesignPoint, points: Sequence[DesignPoint]) -> bool:
    """A point that is too curved is taken for a saddle if the same cut set has a nearer one."""
    return any(other.cut == point.cut and other.beta < point.beta - _SAME_DISTANCE for other in points)


def _curvatures_at(meter: Meter, point: DesignPoint) -> Array | None:
    step = max(_LEAST_STEP, _GRADIENT_STEPS * meter.problem.evaluation.difference_step)
    outward = point.alpha if point.beta >= 0 else -point.alpha
    u = point.u[:, None] + stencil(outward, step)
    if point.beta < 0:  # The origin fails, so the formula is applied to the safe region.
        heights = -meter.margin(u)
    else:
        heights = _active_piece(meter.pieces(u)[list(meter.cuts[point.cut])])
    return principal_curvatures(heights, outward.size, step)


def stencil(outward: Array, step: float) -> Array:
    """The moves for central differences, as (coordinates, moves).

    The first is no move. Then come a step along the unit vector `outward`, and steps along t_i + t_j for
    i <= j, where the t are an orthonormal basis of the tangent plane. The same steps backwards follow.
    """
    dimension = outward.size
    tangents = np.linalg.qr(np.column_stack([outward, np.eye(dimension)])).Q[:, 1:]
    i, j = np.triu_indices(dimension - 1)
    forwards = step * np.column_stack([outward, tangents[:, i] + tangents[:, j]])
    return np.column_stack([np.zeros(dimension), forwards, -forwards])


def _active_piece(pieces: Array) -> Array:
    """Of (pieces, moves of the stencil), the row whose zero is the fewest outward steps away."""
    at_point = pieces[:, 0]
    rises = pieces[:, 1] - at_point
    distances = np.abs(at_point) / (np.abs(rises) + _TINY)
    return pieces[np.where(np.isnan(distances), np.inf, distances).argmin()]


def principal_curvatures(heights: Array, dimension: int, step: float) -> Array | None:
    """The eigenvalues of H / |grad g|, where H is the Hessian of g in the tangent plane.

    `heights` is g at the moves of `stencil`. The result is None where g is flat or undefined.
    """
    ahead, behind = heights[1:].reshape(2, -1)
    slope = (behind[0] - ahead[0]) / (2 * step)
    # The second derivative along t_i + t_j is H[i, i] + 2 H[i, j] + H[j, j].
    second_differences = (ahead[1:] + behind[1:] - 2 * heights[0]) / step**2
    along_sums = np.zeros((dimension - 1, dimension - 1))
    i, j = np.triu_indices(dimension - 1)
    along_sums[i, j] = second_differences
    along_sums[j, i] = second_differences
    diagonal = along_sums.diagonal() / 4
    hessian = (along_sums - diagonal[:, None] - diagonal) / 2
    curvature_matrix = hessian / slope
    if not np.isfinite(curvature_matrix).all():
        return None
    try:
        return np.linalg.eigvalsh(curvature_matrix)
    except np.linalg.LinAlgError:
        return None
