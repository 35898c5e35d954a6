"""The improved HL-RF algorithm, which finds the design point of a cut from many starts at once.

The design point u* minimises |u|² / 2 subject to g_i(u) <= 0 for every piece g_i of the cut, and the
reliability index is β = |u*|. Each iteration solves that problem with the pieces made linear about the
present point u. For one piece the solution is the step of Hasofer, Lind, Rackwitz and Fiessler:

    u + d = (α · u + g(u) / |∇g(u)|) α,    where α = -∇g(u) / |∇g(u)|.

For several pieces it is a small quadratic programme. Whole steps d can cycle on a curved limit state, so a
line search along d minimises a merit function, as Zhang and Der Kiureghian's does. Their search backtracks by
Armijo's rule. Ours tries a fixed set of step lengths, so that all are evaluated in one call.

The result is a local design point, and may be a saddle. Finding every one is the job of `design_points`. The
pieces should be smooth. A design point on a slight kink is found roughly, and one on a sharp kink is missed.

Hasofer and Lind (1974), "Exact and invariant second-moment code format", Journal of the Engineering Mechanics
    Division 100.
Rackwitz and Fiessler (1978), "Structural reliability under combined random load sequences", Computers &
    Structures 9.
Zhang and Der Kiureghian (1995), "Two improved algorithms for reliability analysis", in Reliability and
    Optimization of Structural Systems.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...frozen import frozen
from ...probability.estimate import DesignPoint
from ...probability.normal import REACH, Array
from .cut_levels import Cut
from .nearest_point import nearest_point
from .tangent_planes import OwnPieces, TangentPlanes

# Distances are in standard deviations.
_LONGEST_STEP = 10.0  # A nearly flat start would otherwise be thrown past any probability that counts.
_FARTHEST = 1.5 * REACH  # A start is given up here, well beyond the least probability that a double holds.
_ON_PLANE = 1e-4  # The solution of the quadratic programme may miss a plane by this much, through rounding.
_NEAR_LIMIT_STATE = 0.1  # A point that has not converged is still kept if it is this near. Set by trial.
_AT_ORIGIN = 1e-9  # A design point this near the origin has no direction of its own.
_PLAIN_ITERATIONS = 3  # A cut whose point is found within so many steps is nearly a plane. Set by trial.

STEP_LENGTHS = np.array([1, 0.7, 0.5, 0.25, 0.1, 0.03, 0.01])  # As fractions of the whole step. Set by trial.
_PENALTY_FACTOR = 1.5  # Any factor above 1 makes the penalty outweigh the multipliers.
_LEAST_PENALTY = 0.5  # Keeps the penalty above 0 at the origin.
_LARGEST_MULTIPLIER = 1e4  # Planes that exclude one another have multipliers without bound.


@frozen
class HLRF:
    pieces: Callable[[Array], Array]  # From (variables, points) to (pieces, points).
    cuts: Sequence[Cut]
    tolerance: float  # A start has converged once its step is shorter than this.
    iterations: int
    difference_step: float = (
        1e-6  # The finite-difference step. A solver that prints six digits needs far more.
    )
    sparsity: Array | None = None  # (pieces, variables): which each depends on, where those are few.

    def run(self, starts: Array, cut_of_start: Array) -> list[DesignPoint | None]:
        """The design point that each of `starts`, (starts, variables), leads to, if it leads to one."""
        found: list[DesignPoint | None] = [None] * len(starts)
        own_pieces = OwnPieces.of_cuts(self.pieces, self.cuts, cut_of_start)
        unfinished = np.arange(len(starts))
        u = starts
        for iteration in range(self.iterations):
            planes = own_pieces.linearised(u, self.difference_step, self.sparsity)
            step = _Step.to_nearest_point(u, planes)

            is_last = iteration == self.iterations - 1
            for i, point in self._reached(step, iteration, is_last, cut_of_start[unfinished]).items():
                found[unfinished[i]] = point

            is_in_reach = np.linalg.norm(u, axis=1) < _FARTHEST
            going = planes.can_step & (step.length >= self.tolerance) & is_in_reach
            if is_last or not going.any():
                break
            unfinished = unfinished[going]
            own_pieces = own_pieces.of_starts(going)
            u = _line_search(
                own_pieces,
                u[going],
                step.shortened()[going],
                planes.gradient_norms[going],
                step.multipliers[going],
            )
        return found

    def _reached(self, step: "_Step", iteration: int, is_last: bool, cuts: Array) -> dict[int, DesignPoint]:
        """The design points that this iteration has reached, by their rows in `step`."""
        planes = step.planes
        converged = step.is_feasible & (step.length < self.tolerance)
        is_quick = iteration <= _PLAIN_ITERATIONS
        reached = {
            i: _design_point(step.target[i], planes, i, cuts[i], is_quick)
            for i in np.flatnonzero(converged).tolist()
        }
        if is_last:
            # At a kink, such as a table's knot, a point is on the limit state but its step never shrinks.
            is_near = planes.distances.max(axis=1) < _NEAR_LIMIT_STATE
            for i in np.flatnonzero(step.is_feasible & is_near & ~converged).tolist():
                reached[i] = _design_point(step.u[i], planes, i, cuts[i], is_quick=False)
        return reached


class _Step(NamedTuple):
    """From each point u to the design point of its tangent planes."""

    u: Array  # (starts, variables)
    planes: TangentPlanes
    target: Array  # (starts, variables)
    multipliers: Array  # (starts, pieces): the Lagrange multipliers at the target.
    length: Array  # (starts,)
    is_feasible: Array  # (starts,): the target is beyond every plane, so they do not exclude one another.

    @staticmethod
    def to_nearest_point(u: Array, planes: TangentPlanes) -> "_Step":
        nearest = nearest_point(planes.normals, planes.offsets)
        along_normals = (planes.normals @ nearest.u[:, :, None])[..., 0]
        is_feasible = planes.can_step & (along_normals > planes.offsets - _ON_PLANE).all(axis=1)
        length = np.linalg.norm(nearest.u - u, axis=1)
        return _Step(u, planes, nearest.u, nearest.multipliers, length, is_feasible)

    def shortened(self) -> Array:
        """(starts, variables): the step, cut down to the longest that is allowed."""
        return (self.target - self.u) * np.minimum(1, _LONGEST_STEP / self.length)[:, None]


def _design_point(u: Array, planes: TangentPlanes, row: int, cut: int, is_quick: bool) -> DesignPoint:
    normals = planes.normals[row]
    offsets = planes.offsets[row]
    has_gradient = np.isfinite(planes.gradient_norms[row])
    beta = float(np.linalg.norm(u))
    # Where the cut holds the origin, the way into failure is taken across its nearest face.
    alpha = u / beta if beta > _AT_ORIGIN else normals[offsets.argmax()]
    is_plain = is_quick and beta > 0
    return DesignPoint(u, beta, alpha, normals[has_gradient], offsets[has_gradient], int(cut), is_plain)


def _line_search(
    own_pieces: OwnPieces, u: Array, step: Array, gradient_norms: Array, multipliers: Array
) -> Array:
    """(starts, variables): of the trial points along each step, that with the least merit."""
    moves = STEP_LENGTHS[:, None] * step[:, None]  # (starts, trials, variables)
    trials = u[:, None] + moves
    merits = merit(trials, own_pieces.at(u, moves), gradient_norms, penalty(u, multipliers))
    # A tie goes to the shortest step, so that is taken where the limit state is undefined at every trial.
    best = STEP_LENGTHS.size - 1 - merits[:, ::-1].argmin(axis=1)
    return trials[np.arange(len(u)), best]


def penalty(u: Array, multipliers: Array) -> Array:
    """(starts,): the merit function's c.

    It must exceed every Lagrange multiplier, or the least merit would lie in the safe region. It also exceeds
    |u|, which is Zhang and Der Kiureghian's condition for the step to lower the merit.
    """
    largest = np.minimum(multipliers, _LARGEST_MULTIPLIER).max(axis=1)
    return _PENALTY_FACTOR * np.maximum(largest, np.linalg.norm(u, axis=1)) + _LEAST_PENALTY


def merit(trials: Array, g: Array, gradient_norms: Array, c: Array) -> Array:
    """(starts, trials): m(u) = |u|² / 2 + c Σ_i max(g_i(u), 0) / |∇g_i|, or infinity if a g_i is undefined.

    `trials` is (starts, trials, variables) and `g` is (starts, pieces, trials).
    """
    violations = np.where(np.isfinite(g), np.maximum(g, 0) / gradient_norms[..., None], np.inf)
    return 0.5 * (trials**2).sum(axis=2) + c[:, None] * violations.sum(axis=1)
