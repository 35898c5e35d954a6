"""FORM (Hasofer and Lind, 1974): a tangent plane at each design point, so Pf = Phi(-beta)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError, NoAnswer
from ..probability import normal
from ..probability.estimate import DesignPoint, Estimate, Mode
from ..probability.normal import Array
from ..probability.problem import failing
from ..probability.streams import Use, stream
from ..probability.values import pick
from .sampling.tally import judge_undefined
from .search.design_points import design_points
from .search.hlrf import nearest_point
from .search.meter import Meter
from .settings import Settings

_DRAWS = 2**14  # Of the planes, not of the limit state.


def form(meter: Meter, settings: Settings) -> Estimate:
    points = locate(meter)
    return combine(meter, points, [beyond_planes(point) for point in points], "FORM")


def locate(meter: Meter) -> list[DesignPoint]:
    if meter.problem.structure.votes:
        raise InputError(
            "FORM and SORM would need every combination of the modes in at_least. Use --method auto."
        )
    points = list(design_points(meter, precise=True))
    if points and points[0].beta >= 0:
        # A guard such as where(a > 0, sqrt(a), 0) leaves cuts behind which nothing fails.
        inside = np.array([[_inside(p, depth) for depth in (1e-7, 1e-5, 1e-3, 0.1)] for p in points])
        real = (
            failing(meter.margin(inside.reshape(-1, inside.shape[2]).T)).reshape(len(points), -1).any(axis=1)
        )
        points = [point for point, keep in zip(points, np.ravel(real)) if keep]
    if not points:
        raise NoAnswer(
            "No design point was found: the limit state may never fail, or have no slope. Use --method auto."
        )
    return points


def _inside(point: DesignPoint, depth: float) -> Array:
    """A point this far behind every plane. At a corner, straight on from the origin may be safe."""
    if len(point.normals) == 1:
        return point.u + depth * point.alpha
    gaps = point.offsets - point.normals @ point.u
    return point.u + depth * nearest_point(point.normals[None], 1 + gaps[None] / depth)[0][0]


def beyond_planes(point: DesignPoint) -> float:
    """The probability beyond all of a point's planes: exact along the line to it, sampled across."""
    if len(point.normals) == 1:
        return normal.tail_area(abs(point.beta))
    axis = point.u / abs(point.beta) if point.beta else point.alpha
    z = stream(0, Use.PLANES).standard_normal((axis.size, _DRAWS))
    slope = (point.normals @ axis)[:, None]
    room = point.offsets[:, None] - point.normals @ (z - np.outer(axis, axis @ z))
    ends = room / np.where(np.abs(slope) < 1e-12, 1e-12, slope)
    low = np.where(slope > -1e-12, ends, -np.inf).max(axis=0)
    high = np.where(slope > -1e-12, np.inf, ends).min(axis=0)
    return float(normal.between(low, np.maximum(low, high)).mean())


def combine(meter: Meter, points: Sequence[DesignPoint], chances: Sequence[float], name: str) -> Estimate:
    """Join the points' probabilities, counting their overlap once."""
    problem = meter.problem
    ranked = sorted(zip(chances, points), key=lambda pair: -pair[0])
    ranked = [pair for pair in ranked if pair[0] >= 1e-6 * ranked[0][0]][:200]
    points = [point for _, point in ranked]
    each = np.array([chance for chance, _ in ranked])
    shares = each * _unshared(np.array([point.alpha for point in points]), each)
    flipped = points[0].beta < 0
    pf = 1 - float(shares.sum()) if flipped else min(float(shares.sum()), 1.0)
    summary = f"{name} at {len(points)} design point{'s' * (len(points) > 1)}"
    estimate = Estimate(pf, summary, design_points=tuple(points)).warn(
        f"{name} is an approximation with no error estimate, and can be wrong many times over on a curved "
        "limit state. Confirm it with --method auto."
    )
    values = meter.values(np.array([_inside(point, 1e-3) for point in points]).T)
    undefined = np.isnan(problem.margins(values, len(points)))
    if problem.modes and not flipped:
        failed = np.broadcast_to(problem.modes.failed(values), (len(problem.mode_names), len(points)))
        counted = shares if problem.modes.is_partition else each
        modes = (Mode(mode, min(float(row @ counted), pf)) for mode, row in zip(problem.mode_names, failed))
        estimate = replace(estimate, modes=tuple(modes))
    witness = pick(values, [undefined.argmax()]) if undefined.any() else None
    return judge_undefined(estimate, problem, float(shares[undefined].sum()), witness)


def _unshared(directions: Array, chances: Array) -> Array:
    """For half-spaces with these probabilities, the part of each that lies in no earlier one."""
    fractions = np.ones(len(chances))
    if len(chances) == 1:
        return fractions
    z = stream(0, Use.PLANES).standard_normal((directions.shape[1], _DRAWS // 2))
    ranks = (np.arange(z.shape[1]) + 0.5) / z.shape[1]
    betas = np.array([normal.index_of(chance) for chance in chances])
    projected = directions @ z
    for i in range(1, len(chances)):
        depth = normal.score(1 - ranks * chances[i], ranks * chances[i])
        ahead = projected[:i] + np.outer(directions[:i] @ directions[i], depth - projected[i])
        fractions[i] = (ahead < betas[:i, None]).all(axis=0).mean()
    return fractions
