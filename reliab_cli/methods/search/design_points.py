"""Every design point: wide probes, then HL-RF on each cut from many starts.

The restarts are ours: a failed probe short of every known tangent plane proves that a region is missing.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...probability.estimate import DesignPoint, Sample
from ...probability.normal import Array, Random
from ...probability.problem import failing
from ...probability.streams import Use, stream
from .constants import (
    AXIS_RADII,
    FEW_DIMENSIONS,
    MANY_CUTS,
    PRECISE,
    PROBES,
    RESTART_ROUNDS,
    RESTARTS,
    RIDGE,
    ROUGH,
    SAME_DIRECTION,
    SAME_POINT,
    SHORT_OF_PLANE,
    STARTS_IN_ALL,
    STARTS_PER_CUT,
)
from .hlrf import HLRF
from .meter import Meter, OutOfBudget
from .probes import Shell, log_chi_density


@dataclass(frozen=True)
class Findings:
    points: tuple[DesignPoint, ...]  # Nearest first.
    probes: Sample  # The probes that failed, weighted as an estimate of Pf.
    unexplained: Array  # Failed probes that no design point accounts for, nearest first, as columns.
    gradient_failed: bool  # Some failed probe had no slope to follow.
    scales: Array  # The spread of each piece, to put pieces of any units on one footing.
    probe_count: int
    flat: frozenset[int]  # Cuts in which no failure was found, and that gave no slope towards one.


def hlrf_for(meter: Meter, precise: bool = False) -> HLRF:
    tolerance, iterations = PRECISE if precise else ROUGH
    nudge = meter.problem.evaluation.difference_step
    return HLRF(meter.pieces, meter.cuts, max(tolerance, 3 * nudge), iterations, nudge)


def search(meter: Meter, rng: Random, precise: bool = False, probes: int = PROBES) -> Findings:
    dimension = meter.dimension
    cuts = meter.cuts
    count = max(1, meter.afford(probes, share=16))
    shell = Shell.wide(dimension)
    u = shell.shape(rng.standard_normal((dimension, count)), rng)
    margin, pieces = meter.both(u)
    radius = np.linalg.norm(u, axis=0)
    failed = np.flatnonzero(failing(margin))
    failed = failed[radius[failed].argsort()]
    log_ratio = shell.log_ratio(radius[failed], log_chi_density(radius[failed], dimension))
    weighted = Sample(u[:, failed], np.exp(-log_ratio) / count)
    scales = piece_scales(pieces[:, radius < dimension**0.5 + 3][:, :256])
    levels = cut_levels(pieces / scales[:, None], cuts)

    hlrf = replace(hlrf_for(meter, precise), support=_support(meter, rng))
    affordable = min(STARTS_IN_ALL // max(len(cuts), 1), 40_000 // (dimension**2 * len(cuts) + 1))
    extra = min(STARTS_PER_CUT, affordable + 1)
    starts = [(c, np.zeros(dimension)) for c in range(len(cuts))]
    starts += [(c, u[:, i]) for c in range(len(cuts)) for i in _promising(u, radius, levels[c], extra)]
    points: list[DesignPoint] = []
    unexplained = failed
    gradient_failed = False
    for round_ in range(1 + RESTART_ROUNDS):
        starts = starts[: max(round_ == 0, meter.afford(len(starts), 6 * (dimension + 8)))]
        if not starts:
            break
        try:
            found = hlrf.run(np.array([start for _, start in starts]), np.array([c for c, _ in starts]))
        except OutOfBudget:
            break
        known = len(points)
        points = _distinct(points, found)
        gradient_failed |= round_ > 0 and None in found
        unexplained = unexplained[_unexplained(u[:, unexplained], points)]
        if round_ and not 0 < len(points) - known < RIDGE:
            break
        picks = _apart(u, radius, unexplained[:400], RESTARTS if dimension < 200 else 2)
        starts = [(int(levels[:, i].argmin()), u[:, i]) for i in picks if cuts]
    with suppress(OutOfBudget):
        points = _distinct(points, _from_the_axes(meter, hlrf, points, scales))
    level = (levels > 0).all(axis=1) & ((levels == levels.max(axis=1)[:, None]).mean(axis=1) > 0.9)
    flat = frozenset(np.flatnonzero(level).tolist()) - {point.cut for point in points}
    points.sort(key=lambda point: point.beta)
    return Findings(tuple(points), weighted, u[:, unexplained], gradient_failed, scales, count, flat)


def _support(meter: Meter, rng: Random) -> Array | None:
    """The coordinates that move each piece, if there are many pieces and each has few, as along a levee."""
    dimension = meter.dimension
    if min(len(meter.cuts), dimension) < MANY_CUTS or not meter.afford(1, 2 * dimension + 2):
        return None
    centres = rng.standard_normal((2, dimension, 1)) * [[[1]], [[2.5]]]
    tables = [meter.pieces(centre + 0.5 * np.eye(dimension, dimension + 1, 1)) for centre in centres]
    support = np.any([table[:, 1:] != table[:, :1] for table in tables], axis=0)
    return (
        support
        if 0 < support[[p for cut in meter.cuts for p in cut]].sum(axis=1).max() < dimension / 4
        else None
    )


def _from_the_axes(
    meter: Meter, hlrf: HLRF, points: Sequence[DesignPoint], scales: Array
) -> list[DesignPoint | None]:
    """Where any one of many variables can cause the failure alone, each has a region that probes miss."""
    dimension = meter.dimension
    axes = (
        np.eye(dimension) if meter.span is None else meter.span[:, np.linalg.norm(meter.span, axis=0) > 0.9]
    )
    if (
        axes.shape[1] <= FEW_DIMENSIONS
        or not meter.cuts
        or not meter.afford(1, 2 * len(AXIS_RADII) * dimension)
    ):
        return []
    nearest = min((point.beta for point in points), default=np.inf)
    starts = []
    axes = np.hstack([axes, -axes])
    for inner, radius in pairwise((0, *AXIS_RADII)):
        if inner > nearest + 2 or not axes.size:
            break
        margin, pieces = meter.both(radius * axes)
        failed = failing(margin)
        owners = cut_levels(pieces / scales[:, None], meter.cuts).argmin(axis=0)
        new = np.flatnonzero(failed & _unexplained(radius * axes, points))
        starts += [(int(owners[i]), radius * axes[:, i]) for i in new]
        nearest = min(nearest, radius) if new.size else nearest
        axes = axes[:, ~failed]
    starts = starts[: meter.afford(40_000_000 // dimension**2, 6 * (dimension + 8), 4)]
    return hlrf.run(np.array([u for _, u in starts]), np.array([c for c, _ in starts])) if starts else []


def design_points(meter: Meter, precise: bool) -> tuple[DesignPoint, ...]:
    """The design points. Where the origin fails they are the nearest safe points, and have beta below 0."""
    dimension = meter.dimension
    rng = stream(0, Use.DESIGN_POINTS)
    if not failing(meter.margin(np.zeros((dimension, 1))))[0]:
        return search(meter, rng, precise).points
    hlrf = replace(hlrf_for(meter, precise), pieces=lambda u: -meter.margin(u)[None], cuts=[(0,)])
    starts = rng.standard_normal((max(1, meter.afford(8, 6 * (dimension + 8))), dimension))
    starts[0] = 0
    points = _distinct([], hlrf.run(starts, np.zeros(len(starts), int)))
    return tuple(replace(p, beta=-p.beta, alpha=-p.alpha) for p in sorted(points, key=lambda p: p.beta))


def cut_levels(pieces: Array, cuts: Sequence[tuple[int, ...]]) -> Array:
    """Each cut's greatest piece, which is below 0 inside the cut. An undefined piece counts as below."""
    pieces = np.where(np.isnan(pieces), -np.inf, pieces)
    levels = [pieces[cut[0]] if len(cut) == 1 else pieces[list(cut)].max(axis=0) for cut in cuts]
    return np.array(levels).reshape(len(cuts), pieces.shape[1])


def piece_scales(pieces: Array) -> Array:
    """The interquartile range of each piece."""
    if pieces.shape[1] < 4:
        return np.ones(len(pieces))
    ordered = np.sort(pieces, axis=1)
    spread = ordered[:, pieces.shape[1] * 3 // 4] - ordered[:, pieces.shape[1] // 4]
    return np.where(np.isfinite(spread) & (spread > 0), spread, 1.0)


def _promising(u: Array, radius: Array, level: Array, count: int) -> list[int]:
    """Probes in different directions: first those in the cut, nearest first, then those closest to it."""
    if not count:
        return []
    rank = np.where(level < 0, -1 / (1 + radius), level)
    best = rank.argpartition(min(200, rank.size - 1))[:200]
    return _apart(u, radius, best[rank[best].argsort()], count)


def _apart(u: Array, radius: Array, ranked: Array, count: int) -> list[int]:
    directions = u[:, ranked] / radius[ranked]
    free = np.ones(ranked.size, bool)
    chosen: list[int] = []
    while len(chosen) < count and free.any():
        first = free.argmax()
        chosen.append(int(ranked[first]))
        free &= directions[:, first] @ directions < SAME_DIRECTION
        free[first] = False
    return chosen


def _unexplained(u: Array, points: Sequence[DesignPoint]) -> Array:
    """Points well short of every design point's plane."""
    if not points:
        return np.ones(u.shape[1], bool)
    ahead = np.array([p.alpha for p in points]) @ u - np.array([p.beta for p in points])[:, None]
    return ahead.max(axis=0) < -SHORT_OF_PLANE


def _distinct(known: list[DesignPoint], found: Sequence[DesignPoint | None]) -> list[DesignPoint]:
    points = list(known)
    for point in sorted((p for p in found if p), key=lambda p: (not p.plain, p.beta)):
        if all(other.cut != point.cut or np.linalg.norm(other.u - point.u) > SAME_POINT for other in points):
            points.append(point)
    return points
