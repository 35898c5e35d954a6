"""Design points from many starts at once: the least |u| at which all of a cut's pieces are below 0.

Each step solves the problem with the pieces made linear, which for one piece is the step of Hasofer,
Lind, Rackwitz and Fiessler, and then searches along it on a penalty function
(Zhang and Der Kiureghian, 1995).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...probability.estimate import DesignPoint
from ...probability.normal import REACH, Array
from .constants import LONGEST_STEP

_MOST_NUMBERS = 2_000_000


@dataclass(frozen=True)
class HLRF:
    pieces: Callable[[Array], Array]
    cuts: Sequence[tuple[int, ...]]
    tolerance: float
    iterations: int
    nudge: float = 1e-6  # For finite differences. A solver that prints six digits needs far more.
    fractions: tuple[float, ...] = (1, 0.7, 0.5, 0.25, 0.1, 0.03, 0.01)
    support: Array | None = None  # (pieces, coordinates): which each depends on, where those are few.

    def run(self, starts: Array, owners: Array) -> list[DesignPoint | None]:
        """`starts` has a row for each start, and `owners` gives its cut."""
        widest = max(len(self.cuts[c]) for c in set(owners.tolist()))
        rows = np.array([self.cuts[c] + (-1,) * (widest - len(self.cuts[c])) for c in owners])
        found: list[DesignPoint | None] = [None] * len(starts)
        live = np.arange(len(starts))
        u = starts
        for iteration in range(self.iterations):
            normals, gaps, slopes, alive = self._linearise(u, rows[live])
            offsets = (normals @ u[:, :, None])[..., 0] + gaps
            goal, pulls = nearest_point(normals, offsets)
            step = goal - u
            length = np.linalg.norm(step, axis=1)
            # Where a cut's pieces exclude one another, the goal is a compromise that meets none.
            feasible = alive & ((normals @ goal[:, :, None])[..., 0] > offsets - 1e-4).all(axis=1)
            done = feasible & (length < self.tolerance)
            # At a table's knot a point is on the limit state but never settles. It is kept at last.
            near = feasible & (gaps.max(axis=1) < 0.1)
            for i in np.flatnonzero(done | (near & (iteration == self.iterations - 1))):
                real = np.isfinite(slopes[i])
                point = goal[i] if done[i] else u[i]
                beta = float(np.linalg.norm(point))
                towards = point / beta if beta > 1e-9 else normals[i, offsets[i].argmax()]
                plain = bool(done[i]) and iteration <= 3 and beta > 0
                cut = int(owners[live[i]])
                found[live[i]] = DesignPoint(
                    point, beta, towards, normals[i, real], offsets[i, real], cut, plain
                )
            going = alive & (length >= self.tolerance) & (np.linalg.norm(u, axis=1) < 1.5 * REACH)
            if not going.any() or iteration == self.iterations - 1:
                break
            step *= np.minimum(1, LONGEST_STEP / length)[:, None]
            live = live[going]
            u = self._line_search(u[going], step[going], rows[live], slopes[going], pulls[going])
        return found

    def _conditions(self, u: Array, moves: Array, rows: Array) -> Array:
        """(starts, pieces of the cut, moves): each start's own pieces at the start plus each move."""
        count, dimension = u.shape
        per_start = moves.shape[-2]
        at_once = max(1, _MOST_NUMBERS // (per_start * (dimension + len(self.cuts))))
        parts = []
        for i in range(0, count, at_once):
            some = slice(i, i + at_once)
            points = u[some, None] + (moves if moves.ndim == 2 else moves[some])
            table = self.pieces(points.reshape(-1, dimension).T).reshape(-1, len(points), per_start)
            parts.append(table[rows[some], np.arange(len(points))[:, None]])
        return np.where(rows[..., None] < 0, -1.0, np.concatenate(parts))

    def _linearise(self, u: Array, rows: Array) -> tuple[Array, Array, Array, Array]:
        """Unit normals into failure, distances still to go, slopes, and which starts can go on."""
        dimension = u.shape[1]
        moves = np.eye(dimension + 1, dimension, -1)
        if self.support is not None:
            used = (self.support[rows] & (rows >= 0)[..., None]).any(axis=1)
            own = np.argsort(~used, axis=1, kind="stable")[:, : used.sum(axis=1).max()]
            moves = moves[np.pad(own + 1, ((0, 0), (1, 0)))]
        table = self._conditions(u, self.nudge * moves, rows)
        here = table[..., 0]
        gradients = (table[..., 1:] - table[..., :1]) / self.nudge
        if self.support is not None:
            gradients = gradients @ moves[:, 1:]
        largest = np.abs(gradients).max(axis=2)
        slopes = largest * np.linalg.norm(gradients / largest[..., None], axis=2)
        usable = np.isfinite(slopes)
        alive = usable.any(axis=1) & (usable | (here < 0)).all(axis=1)
        normals = np.where(usable[..., None], -gradients / slopes[..., None], 0)
        return normals, np.where(usable, here / slopes, -1), np.where(usable, slopes, np.inf), alive

    def _line_search(self, u: Array, step: Array, rows: Array, slopes: Array, pulls: Array) -> Array:
        moves = np.array(self.fractions)[:, None] * step[:, None]
        if len(self.fractions) == 1:
            return u + moves[:, 0]
        table = self._conditions(u, moves, rows)
        points = u[:, None] + moves
        # The penalty must outweigh the multipliers, or the least merit would lie in the safe region.
        penalty = 1.5 * np.maximum(np.minimum(pulls, 1e4).max(axis=1), np.linalg.norm(u, axis=1)) + 0.5
        shortfall = np.where(np.isfinite(table), np.maximum(table, 0) / slopes[..., None], np.inf).sum(axis=1)
        merit = 0.5 * (points**2).sum(axis=2) + penalty[:, None] * shortfall
        last = len(self.fractions) - 1  # Where every move is undefined, the shortest is tried.
        return points[np.arange(len(u)), last - merit[:, ::-1].argmin(axis=1)]


def nearest_point(normals: Array, offsets: Array) -> tuple[Array, Array]:
    """The least v with normals @ v >= offsets, and its multipliers, for a stack of such problems."""
    width = offsets.shape[1]
    if width == 1:
        pulls = np.maximum(offsets, 0)
    else:
        gram = normals @ normals.transpose(0, 2, 1)
        active = offsets > 0
        for turn in range(3 * width + 3):
            system = np.where(active[:, :, None] & active[:, None, :], gram, 0)
            system += np.eye(width) * np.where(active, 1e-9, 1)[:, None]
            pulls = np.linalg.solve(system, np.where(active, offsets, 0)[..., None])[..., 0]
            unmet = offsets - (gram @ pulls[..., None])[..., 0]
            wrong = np.where(active, pulls < 0, unmet > 1e-9)
            if not wrong.any():
                break
            # Swapping all at once can cycle. One at a time, lowest first, cannot (Murty's rule).
            active ^= wrong if turn < 3 else wrong & (wrong.cumsum(axis=1) == 1)
        pulls = np.maximum(pulls, 0)
    return (pulls[:, None] @ normals)[:, 0], pulls
