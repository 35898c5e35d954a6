"""The search for every design point: wide probes, and then HL-RF on each cut from many starts.

HL-RF finds one local design point from each start. The way to find the rest is our own, and rests on one
fact: a failed point that is short of every known tangent plane shows that a region is missing. A region that
no probe hits, and that no gradient leads to, can still be missed.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...frozen import frozen
from ...probability.estimate import DesignPoint, Sample
from ...probability.normal import Array, Random
from ...probability.problem import failing
from ...probability.streams import Use, stream
from .hlrf import HLRF, STEP_LENGTHS
from .meter import Meter, OutOfBudget
from .probes import Probes, wide_probes
from .starts import Start, axis_starts, first_starts, is_unexplained, restarts

_PROBES = 3072  # A region that fills 0.2 % of the wide shell is then hit some six times.
_PROBES_BUDGET_SHARE = 16  # Probes take at most one part in this many of a budget. Set by trial.

# Distances are in standard deviations.
_ROUGH_TOLERANCE = 0.03  # Near enough to centre a sampling density.
_ROUGH_ITERATIONS = 14  # Set by trial.
_PRECISE_TOLERANCE = 2e-4  # For FORM, whose answer is the design point itself.
_PRECISE_ITERATIONS = 150  # Convergence is only linear on a curved limit state.
_TOLERANCE_IN_DIFFERENCE_STEPS = 3  # A forward difference cannot place a point more finely than its own step.
_USUAL_ITERATIONS = 6  # What a start is expected to take, in sharing out a budget. Set by trial.
_SAME_POINT = 0.4  # A unit Gaussian at either of two points this close covers both.

_RESTART_ROUNDS = 3  # Set by trial.
_RIDGE = 12  # So many new points in one round lie on a ridge, as on a sphere, and are not separate regions.
_AXIS_STARTS_WORK = 40_000_000  # Starts times variables², which bounds their time. Set by trial.
_AXIS_BUDGET_SHARE = 4  # Starts from the axes take at most one part in this many of a budget. Set by trial.
_STARTS_IF_ORIGIN_FAILS = 8  # Set by trial.
_FLAT = 0.9  # A cut is flat if its level is at its greatest at more than this fraction of the probes.

_MANY_CUTS = 40  # From so many cuts and variables, it pays to find which variables each piece depends on.
_SPARSITY_RADII = (1, 2.5)  # That is tried at a likely point and at a far one, in standard deviations.
_SPARSITY_STEP = 0.5  # Long, so that a weak dependence is not lost in rounding.
_SPARSE = 0.25  # It is used if every piece depends on under this fraction of the variables. Set by trial.


@frozen
class Findings:
    points: tuple[DesignPoint, ...]  # Nearest first.
    probes: Sample  # The probes that failed, weighted as an estimate of Pf.
    unexplained: Array  # (variables, probes): failed probes that no design point accounts for, nearest first.
    gradient_failed: bool  # HL-RF found nothing from some failed probe.
    scales: Array  # (pieces,): the interquartile range of each.
    probe_count: int
    flat: frozenset[int]  # Cuts in which no failure was found, and that gave no slope towards one.


def search(meter: Meter, rng: Random, precise: bool = False, probes: int = _PROBES) -> Findings:
    """The design points of every cut. If the budget runs out, those found so far are returned."""
    count = max(1, meter.afford(probes, share=_PROBES_BUDGET_SHARE))
    probed = wide_probes(meter, count, rng)
    hlrf = replace(hlrf_for(meter, precise), sparsity=_sparsity(meter, rng))
    multistart = _Multistart(meter, hlrf, probed)
    with suppress(OutOfBudget):
        multistart.from_origin_and_probes()
        multistart.from_unexplained_failures()
    with suppress(OutOfBudget):
        multistart.from_the_axes()
    return Findings(
        points=_nearest_first(multistart.points),
        probes=probed.failures(),
        unexplained=probed.u[:, multistart.unexplained],
        gradient_failed=multistart.gradient_failed,
        scales=probed.scales,
        probe_count=count,
        flat=_flat_cuts(probed.levels) - {point.cut for point in multistart.points},
    )


def design_points(meter: Meter, precise: bool) -> tuple[DesignPoint, ...]:
    """The design points. Where the origin fails they are the nearest safe points, and have β below 0."""
    rng = stream(0, Use.DESIGN_POINTS)
    origin = np.zeros((meter.dimension, 1))
    if failing(meter.margin(origin))[0]:
        return _nearest_safe_points(meter, precise, rng)
    return search(meter, rng, precise).points


def hlrf_for(meter: Meter, precise: bool = False) -> HLRF:
    tolerance = _PRECISE_TOLERANCE if precise else _ROUGH_TOLERANCE
    iterations = _PRECISE_ITERATIONS if precise else _ROUGH_ITERATIONS
    difference_step = meter.problem.evaluation.difference_step
    tolerance = max(tolerance, _TOLERANCE_IN_DIFFERENCE_STEPS * difference_step)
    return HLRF(meter.pieces, meter.cuts, tolerance, iterations, difference_step)


class _Multistart:
    """Runs HL-RF from one set of starts after another, and gathers the distinct design points."""

    def __init__(self, meter: Meter, hlrf: HLRF, probes: Probes) -> None:
        self.meter = meter
        self.hlrf = hlrf
        self.probes = probes
        self.points: list[DesignPoint] = []
        self.unexplained = probes.failed  # Indices of probes, nearest first.
        self.gradient_failed = False

    def from_origin_and_probes(self) -> None:
        starts = first_starts(self.probes)
        affordable = self.meter.afford(len(starts), _evaluations_per_start(self.meter))
        self._run(starts[: max(1, affordable)])
        self._drop_explained_probes()

    def from_unexplained_failures(self) -> None:
        for _ in range(_RESTART_ROUNDS):
            starts = restarts(self.probes, self.unexplained)
            affordable = self.meter.afford(len(starts), _evaluations_per_start(self.meter))
            known = len(self.points)
            if None in self._run(starts[:affordable]):
                self.gradient_failed = True
            new = len(self.points) - known
            if not new:
                break
            self._drop_explained_probes()
            if new >= _RIDGE:
                break

    def from_the_axes(self) -> None:
        starts = axis_starts(self.meter, self.points, self.probes.scales)
        most = _AXIS_STARTS_WORK // self.meter.dimension**2
        affordable = self.meter.afford(most, _evaluations_per_start(self.meter), _AXIS_BUDGET_SHARE)
        self._run(starts[:affordable])

    def _run(self, starts: Sequence[Start]) -> list[DesignPoint | None]:
        if not starts:
            return []
        u = np.array([start.u for start in starts])
        cuts = np.array([start.cut for start in starts])
        found = self.hlrf.run(u, cuts)
        self.points = distinct(self.points, found)
        return found

    def _drop_explained_probes(self) -> None:
        u = self.probes.u[:, self.unexplained]
        self.unexplained = self.unexplained[is_unexplained(u, self.points)]


def distinct(known: Sequence[DesignPoint], found: Sequence[DesignPoint | None]) -> list[DesignPoint]:
    """`known`, and those of `found` that are new. Of duplicates, a plain one is kept, or else the nearest."""
    points = list(known)
    for point in sorted(filter(None, found), key=lambda point: (not point.is_planar, point.beta)):
        of_same_cut = (other for other in points if other.cut == point.cut)
        if all(np.linalg.norm(other.u - point.u) > _SAME_POINT for other in of_same_cut):
            points.append(point)
    return points


def _nearest_first(points: Sequence[DesignPoint]) -> tuple[DesignPoint, ...]:
    return tuple(sorted(points, key=lambda point: point.beta))


def _evaluations_per_start(meter: Meter) -> int:
    gradient = meter.dimension + 1
    return _USUAL_ITERATIONS * (gradient + STEP_LENGTHS.size)


def _nearest_safe_points(meter: Meter, precise: bool, rng: Random) -> tuple[DesignPoint, ...]:
    """The design points of -g, from the origin and from random starts, with the signs of β and α reversed."""
    hlrf = replace(hlrf_for(meter, precise), pieces=lambda u: -meter.margin(u)[None], cuts=[(0,)])
    count = max(1, meter.afford(_STARTS_IF_ORIGIN_FAILS, _evaluations_per_start(meter)))
    starts = rng.standard_normal((count, meter.dimension))
    starts[0] = 0
    points = _nearest_first(distinct([], hlrf.run(starts, np.zeros(count, int))))
    return tuple(replace(point, beta=-point.beta, alpha=-point.alpha) for point in points)


def _flat_cuts(levels: Array) -> frozenset[int]:
    """The cuts that no probe fails in, and whose `levels`, (cuts, probes), are nearly all the same."""
    never_fails = (levels > 0).all(axis=1)
    is_on_plateau = levels == levels.max(axis=1)[:, None]
    return frozenset(np.flatnonzero(never_fails & (is_on_plateau.mean(axis=1) > _FLAT)).tolist())


def _sparsity(meter: Meter, rng: Random) -> Array | None:
    """(pieces, variables): which each piece depends on, if many cuts have a few each, as along a levee."""
    dimension = meter.dimension
    evaluations = len(_SPARSITY_RADII) * (dimension + 1)
    if min(len(meter.cuts), dimension) < _MANY_CUTS or not meter.afford(1, evaluations):
        return None
    moves = _SPARSITY_STEP * np.eye(dimension, dimension + 1, 1)  # No move, and then one along each variable.
    changed = []
    for radius in _SPARSITY_RADII:
        pieces = meter.pieces(radius * rng.standard_normal((dimension, 1)) + moves)
        changed.append(pieces[:, 1:] != pieces[:, :1])
    depends_on = np.any(changed, axis=0)
    in_cuts = [piece for cut in meter.cuts for piece in cut]
    most_variables = depends_on[in_cuts].sum(axis=1).max()
    return depends_on if 0 < most_variables < _SPARSE * dimension else None
