"""Components of the first sampling density at the design points.

A unit Gaussian at each is the density of Au, Papadimitriou and Beck (1999), "Reliability of uncertain
dynamical systems with multiple design points", Structural Safety 21. It would seldom hit a thin region, so
we add two of our own: one as deep as the region is, and at a corner one as thin as it is across its faces.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...probability import normal
from ...probability.estimate import DesignPoint
from ...probability.normal import Array
from ...probability.problem import failing
from ..search.design_points import hlrf_for
from ..search.meter import Meter
from .gaussian import Gaussian
from .mixture import Component, Components

# The distances beyond a design point at which the limit state is tried, in standard deviations. They grow
# geometrically, so that a band of any thickness holds some of them.
DEPTHS = np.concatenate([np.geomspace(1e-8, 0.01, 25), np.geomspace(0.02, 3, 13)])
_EDGES = np.concatenate([[0], DEPTHS])  # Each depth stands for the stretch back to the one before it.

# A second search, for a design point whose line never fails. It must land within the thinnest of bands.
_FINE_TOLERANCE = 1e-7
_FINE_DIFFERENCE_STEP = 1e-8
_FINE_ITERATIONS = 30
_LINE_SEARCH_EVALUATIONS = 8  # In each iteration, beside one for each variable.

_MISSED_FRACTION = 1e-6  # Of FORM's probability, for a point whose line still never fails. Set by trial.
_NEGLIGIBLE = 1e-12  # Of the greatest probability. A design point with less gets no component.
_MOST_WITH_DEPTH = 100  # Beyond so many design points, a second Gaussian at each costs more than it saves.
_DEPTH_WIDENING = 1.1  # The standard deviation along the line, over the mean depth. Set by trial.

# The thin Gaussian at a corner. These were set by trial.
_MOST_FACES = 12
_THIN_HALF_WIDTH = 0.1  # Standard deviations. A unit Gaussian hits a wider region often enough.
_LEAST_NEW_DIRECTION = 0.5  # The squared sine of a face's angle to the thin axes that are already taken.
_SLAB_WIDENING = 1.5  # The standard deviation across a face, over the half width.
_SLAB_SHARE = 2  # Times the share of the unit Gaussian.


class AtDesignPoints(NamedTuple):
    points: tuple[DesignPoint, ...]  # Those whose lines lead into failure, the most probable first.
    components: Components


def at_design_points(meter: Meter, points: Sequence[DesignPoint]) -> AtDesignPoints:
    """Gaussians at each design point, with shares that go as the square root of its probability.

    The root keeps draws for the lesser points, whose probabilities are known only roughly.
    """
    if not points:
        return AtDesignPoints((), Components.even([]))
    points, fails = _lines_into_failure(meter, points)
    betas = np.array([point.beta for point in points])
    stretches = stretch_probabilities(betas, fails)
    on_lines = stretches.sum(axis=1)
    # A point that is not quite on a thin region still marks it, but counts for little.
    probabilities = np.where(on_lines > 0, on_lines, _MISSED_FRACTION * normal.tail(betas))

    leading_in = []
    parts: list[Component] = []
    shares = []
    for i in probabilities.argsort()[::-1]:
        if not probabilities[i] > _NEGLIGIBLE * probabilities.max():
            break
        share = float(np.sqrt(probabilities[i] / probabilities.max()))
        parts.append(Gaussian.round(points[i].u))
        shares.append(share)
        if not on_lines[i]:
            continue
        leading_in.append(points[i])
        if len(points) > _MOST_WITH_DEPTH:
            continue
        mean_depth = float(stretches[i] @ (_EDGES[:-1] + _EDGES[1:]) / 2 / on_lines[i])
        at_depth = _at_depth(points[i], mean_depth)
        parts.append(at_depth)
        shares.append(share)
        slab = _in_slab(meter, points[i].normals, at_depth.mean)
        if slab is not None:
            parts.append(slab)
            shares.append(_SLAB_SHARE * share)
    return AtDesignPoints(tuple(leading_in), Components(parts, np.array(shares)))


def fails_beyond(meter: Meter, points: Sequence[DesignPoint]) -> Array:
    """Whether the line from the origin through each point fails at each depth, as (points, depths)."""
    lines = [point.u[:, None] + np.outer(point.alpha, DEPTHS) for point in points]
    return failing(meter.margin(np.hstack(lines))).reshape(len(points), DEPTHS.size)


def stretch_probabilities(betas: Array, fails: Array) -> Array:
    """The standard normal probability of each failed stretch of each line, as (points, depths)."""
    probabilities = normal.between(betas[:, None] + _EDGES[:-1], betas[:, None] + _EDGES[1:]) * fails
    probabilities[betas > normal.REACH] = 0  # So far out they underflow, and would give a depth of 0.
    return probabilities


def _lines_into_failure(meter: Meter, points: Sequence[DesignPoint]) -> tuple[Sequence[DesignPoint], Array]:
    """The points and where their lines fail, after a finer search from each whose line does not.

    A thin region can lie just beside the place where a rough search stopped.
    """
    fails = fails_beyond(meter, points)
    hits = [point for point, line in zip(points, fails) if line.any()]
    misses = [point for point, line in zip(points, fails) if not line.any()]
    evaluations = _FINE_ITERATIONS * (meter.dimension + _LINE_SEARCH_EVALUATIONS) * len(misses)
    if not misses or not meter.afford(1, evaluations):
        return points, fails
    hlrf = replace(
        hlrf_for(meter),
        tolerance=_FINE_TOLERANCE,
        iterations=_FINE_ITERATIONS,
        difference_step=_FINE_DIFFERENCE_STEP,
    )
    finer = hlrf.run(np.array([point.u for point in misses]), np.array([point.cut for point in misses]))
    points = hits + [new or old for new, old in zip(finer, misses)]
    return points, fails_beyond(meter, points)


def _at_depth(point: DesignPoint, mean_depth: float) -> Gaussian:
    """Centred on the failed part of the point's line, and about as deep as that is."""
    centre = point.u + mean_depth * point.alpha
    return Gaussian(centre, point.alpha[None], np.array([_DEPTH_WIDENING * mean_depth]))


def _in_slab(meter: Meter, faces: Array, inside: Array) -> Gaussian | None:
    """At a corner, a Gaussian as thin as the region is across its faces, if it is thin across any.

    `faces` holds their unit normals, as (faces, coordinates), and `inside` is a failed point.
    """
    if not 1 < len(faces) <= _MOST_FACES:
        return None
    steps = np.concatenate([-DEPTHS[::-1], DEPTHS])
    lines = inside[:, None, None] + faces.T[:, :, None] * steps  # (coordinates, faces, steps)
    fails = failing(meter.margin(lines.reshape(inside.size, -1))).reshape(len(faces), steps.size)
    axes = np.empty((0, inside.size))
    sds = []
    for face, failed in zip(faces, fails):
        if not failed.any():
            continue
        half_width = np.abs(steps[failed]).max()
        new_direction = face - face @ axes.T @ axes  # A step of Gram-Schmidt.
        if half_width < _THIN_HALF_WIDTH and new_direction @ new_direction > _LEAST_NEW_DIRECTION:
            axes = np.vstack([axes, new_direction / np.linalg.norm(new_direction)])
            sds.append(_SLAB_WIDENING * half_width)
    return Gaussian(inside, axes, np.array(sds)) if sds else None
