"""SORM: a paraboloid at each design point, by Hohenbichler and Rackwitz's formula.

Pf = Phi(-beta) * product of (1 + kappa * phi(beta) / Phi(-beta)) ** -1/2, over the curvatures kappa.
"""

import numpy as np

from ..probability import normal
from ..probability.estimate import DesignPoint, Estimate
from ..probability.normal import Array
from .form import beyond_planes, combine, locate
from .search.meter import Meter
from .settings import Settings

_LEAST_FACTOR = 0.05  # Nearer 0 the paraboloid hugs a sphere about the origin, and the formula blows up.


def sorm(meter: Meter, settings: Settings) -> Estimate:
    points = locate(meter)
    chances = [beyond_planes(point) for point in points]
    corners = broken = 0.0
    for i, point in enumerate(points):
        if chances[i] < 1e-4 * max(chances):
            continue
        if (np.abs(point.normals @ point.u - point.offsets) < 1e-3).sum() > 1:
            corners += chances[i]
            continue
        beta = abs(point.beta)
        factors = 1 + _curvatures(meter, point) * normal.density(np.array(beta)) / normal.tail_area(beta)
        if factors.size == 0 or factors.min() > _LEAST_FACTOR:
            chances[i] = min(chances[i] * float(np.prod(factors**-0.5)), 1.0)
        elif not any(other.beta < point.beta - 1e-3 and other.cut == point.cut for other in points):
            broken += chances[i]  # With a nearer point on the same cut, this one is only a saddle.
    estimate = combine(meter, points, chances, "SORM")
    if corners > 0.01 * sum(chances):
        estimate = estimate.warn(
            "A design point lies on a corner, which has no curvature: it keeps its FORM value."
        )
    if broken > 0.01 * sum(chances):
        estimate = estimate.decline(
            "The limit state curves too sharply for SORM, so this is FORM's value. Use --method auto."
        )
    return estimate


def _curvatures(meter: Meter, point: DesignPoint) -> Array:
    """Principal curvatures, positive where the surface bends away from the origin."""
    dimension = point.u.size
    step = max(1e-3, 30 * meter.problem.evaluation.difference_step)
    away = point.alpha if point.beta >= 0 else -point.alpha
    across = np.linalg.qr(np.column_stack([away, np.eye(dimension)]))[0][:, 1:]
    first, second = np.triu_indices(dimension - 1)
    moves = step * np.column_stack([away, across[:, first] + across[:, second]])
    u = point.u[:, None] + np.column_stack([np.zeros(dimension), moves, -moves])
    if point.beta < 0:
        heights = -meter.margin(u)
    else:
        pieces = meter.pieces(u)[list(meter.cuts[point.cut])]
        distances = np.abs(pieces[:, 0]) / (np.abs(pieces[:, 1] - pieces[:, 0]) + 1e-300)
        heights = pieces[np.where(np.isnan(distances), np.inf, distances).argmin()]
    ahead, behind = heights[1:].reshape(2, -1)
    bends = np.zeros((dimension - 1, dimension - 1))
    bends[first, second] = bends[second, first] = (ahead[1:] + behind[1:] - 2 * heights[0]) / step**2
    own = bends.diagonal() / 4  # bends[i, j] is H[i, i] + 2 H[i, j] + H[j, j].
    hessian = (bends - own[:, None] - own) / 2
    slope = (behind[0] - ahead[0]) / (2 * step)
    return np.linalg.eigvalsh(hessian / slope) if np.isfinite(hessian / slope).all() else np.array([-np.inf])
