"""Where HL-RF starts from. Each start leads to at most one design point. These rules are our own.

Distances are in standard deviations.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ...probability.estimate import DesignPoint
from ...probability.normal import Array
from ...probability.problem import failing
from .constants import FEW_DIMENSIONS
from .cut_levels import cut_levels
from .meter import Meter
from .probes import Probes

_STARTS_PER_CUT = 6  # Beside the origin. More find the same points again.
_STARTS_IN_ALL = 48  # These are shared among the cuts, and each has one more. Set by trial.
_FIRST_STARTS_WORK = 40_000  # Starts times variables², as the time of a gradient grows so. Set by trial.
_CANDIDATES_PER_CUT = 200  # Only the best probes are sorted and compared, to save time.
_SAME_DIRECTION = 0.93  # The cosine of 22 degrees. Starts closer than this end at one point.

_RESTARTS = 16  # In one round. Set by trial.
_COSTLY_DIMENSIONS = 200  # From here a gradient takes so many evaluations that fewer restarts are made.
_COSTLY_RESTARTS = 2
_RESTART_CANDIDATES = 400  # Only the nearest unexplained probes are compared, to save time.
_SHORT_OF_PLANE = 0.3  # A failure this far before every tangent plane belongs to another region.

_AXIS_RADII = (4.5, 6.5, 9.0)  # Each variable is tried alone this far out. HL-RF does the rest.
_NEGLIGIBLY_FURTHER = 2  # A region so much further than the nearest has under 0.2 % of its Pf, if β > 2.
_AXIS_IN_SUBSPACE = 0.9  # The length that a variable's axis must keep when projected on a subspace.


class Start(NamedTuple):
    cut: int
    u: Array


def first_starts(probes: Probes) -> list[Start]:
    """The origin for every cut, and then the probes that promise most for each."""
    dimension = len(probes.u)
    cuts = range(len(probes.levels))
    by_number = _STARTS_IN_ALL // max(len(cuts), 1)
    by_work = _FIRST_STARTS_WORK // (dimension**2 * len(cuts) + 1)
    per_cut = min(_STARTS_PER_CUT, 1 + min(by_number, by_work))
    starts = [Start(cut, np.zeros(dimension)) for cut in cuts]
    for cut in cuts:
        chosen = _in_different_directions(probes, _most_promising(probes, cut), per_cut)
        starts += [Start(cut, probes.u[:, probe]) for probe in chosen]
    return starts


def restarts(probes: Probes, unexplained: Array) -> list[Start]:
    """Some of the probes with the indices `unexplained`, each for the cut that it lies deepest in."""
    if not len(probes.levels):
        return []
    count = _RESTARTS if len(probes.u) < _COSTLY_DIMENSIONS else _COSTLY_RESTARTS
    chosen = _in_different_directions(probes, unexplained[:_RESTART_CANDIDATES], count)
    return [Start(int(probes.levels[:, probe].argmin()), probes.u[:, probe]) for probe in chosen]


def axis_starts(meter: Meter, points: Sequence[DesignPoint], scales: Array) -> list[Start]:
    """Failures that one variable causes alone, and that `points` do not explain.

    Where any one of many variables can cause the failure, each has a region that random probes miss.
    """
    axes = _variables_axes(meter)
    evaluations = 2 * len(_AXIS_RADII) * meter.dimension
    if axes.shape[1] <= FEW_DIMENSIONS or not meter.cuts or not meter.afford(1, evaluations):
        return []
    directions = np.hstack([axes, -axes])  # Those that have not failed yet.
    nearest = min((point.beta for point in points), default=np.inf)
    starts = []
    for safe_radius, radius in pairwise((0, *_AXIS_RADII)):
        if safe_radius > nearest + _NEGLIGIBLY_FURTHER or not directions.size:
            break
        u = radius * directions
        margin, pieces = meter.both(u)
        failed = failing(margin)
        deepest_cut = cut_levels(pieces / scales[:, None], meter.cuts).argmin(axis=0)
        for i in np.flatnonzero(failed & is_unexplained(u, points)):
            starts.append(Start(int(deepest_cut[i]), u[:, i]))
        directions = directions[:, ~failed]
    return starts


def is_unexplained(u: Array, points: Sequence[DesignPoint]) -> Array:
    """Whether each column of `u` is well short of every design point's tangent plane, α · u = β."""
    if not points:
        return np.ones(u.shape[1], bool)
    alphas = np.array([point.alpha for point in points])
    betas = np.array([point.beta for point in points])
    beyond_planes = alphas @ u - betas[:, None]  # (design points, columns)
    return beyond_planes.max(axis=0) < -_SHORT_OF_PLANE


def _variables_axes(meter: Meter) -> Array:
    """(coordinates, axes): the problem's own variables. A subspace has only those that nearly lie in it."""
    if meter.span is None:
        return np.eye(meter.dimension)
    return meter.span[:, np.linalg.norm(meter.span, axis=0) > _AXIS_IN_SUBSPACE]


def _most_promising(probes: Probes, cut: int) -> Array:
    """Indices of probes: first those inside the cut, nearest first, and then those with the lowest levels."""
    level = probes.levels[cut]
    rank = np.where(level < 0, -1 / (1 + probes.radius), level)
    best = rank.argpartition(min(_CANDIDATES_PER_CUT, rank.size - 1))[:_CANDIDATES_PER_CUT]
    return best[rank[best].argsort()]


def _in_different_directions(probes: Probes, candidates: Array, count: int) -> list[int]:
    """The first `count` of the indices `candidates`, passing over any in the direction of an earlier one."""
    directions = probes.u[:, candidates] / probes.radius[candidates]
    is_free = np.ones(candidates.size, bool)
    chosen: list[int] = []
    while len(chosen) < count and is_free.any():
        first = is_free.argmax()
        chosen.append(int(candidates[first]))
        is_free &= directions[:, first] @ directions < _SAME_DIRECTION
    return chosen
