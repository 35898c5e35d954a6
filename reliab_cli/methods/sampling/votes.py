"""A density for 'at least k of n modes fail' that covers every combination without listing any.

Each mode is made linear in a direction of its own. Given the directions that they share, the modes then
fail independently, and each one's odds are raised by one factor until about k of them do. That is the
exponential twisting of Glasserman and Li (2005), who use it for the defaults in a portfolio.
"""

from dataclasses import dataclass

import numpy as np

from ...probability import normal
from ...probability.estimate import Sample
from ...probability.normal import Array, Random
from ...probability.roots import bisect
from ...probability.structure import Vote
from ..search.meter import Meter

_SLACKS = (0.0, 0.1, 0.35)  # Depth given up, in case the modes are not as linear as they were made.
_DEEPEST = 12.0


@dataclass(frozen=True, eq=False)
class Twisted:
    """Mode i fails where own[i] @ u passes depths[i] - slopes[i] @ u. The rest of u centres on `shift`."""

    needed: int
    own: Array  # Orthonormal rows.
    depths: Array
    slopes: Array
    shift: Array

    def _odds(self, u: Array) -> tuple[Array, Array, Array]:
        """Each mode's depth and chance of failing, and the factor on their odds, at each point."""
        depths = np.clip(self.depths[:, None] - self.slopes @ u, -_DEEPEST, _DEEPEST)
        chances = normal.tail(depths)
        wanted = self.needed + 0.5
        factor = np.maximum(wanted / chances.sum(axis=0), 1)
        for _ in range(3):
            raised = (factor * chances / (1 + (factor - 1) * chances)).sum(axis=0)
            factor = np.maximum(factor * (wanted / raised) ** 1.2, 1)
        return depths, chances, factor

    def shape(self, z: Array, rng: Random) -> Array:
        u = z + self.shift[:, None]
        _, chances, factor = self._odds(u)
        fails = rng.random(chances.shape) * (1 + (factor - 1) * chances) < factor * chances
        share = 1 - rng.random(chances.shape)
        above = np.where(fails, share * chances, 1 - share * (1 - chances))
        return u + self.own.T @ (
            normal.score(np.where(fails, 1 - above, share * (1 - chances)), above) - self.own @ u
        )

    def log_ratio(self, u: Array) -> Array:
        """log(this density / the standard normal one)."""
        depths, chances, factor = self._odds(u)
        twist = (self.own @ u > depths).sum(axis=0) * np.log(factor) - np.log1p((factor - 1) * chances).sum(
            axis=0
        )
        return twist + self.shift @ u - self.shift @ self.shift / 2


def twisted(meter: Meter, vote: Vote, failures: Sample) -> list[Twisted]:
    """Fitted around the failures in which the vote is carried."""
    members = list(vote.members)
    dimension = meter.dimension
    carried = (meter.pieces(failures.u)[members] < 0).sum(axis=0) >= vote.needed
    if not carried.any() or len(members) > dimension:
        return []
    mean = failures.u[:, carried] @ failures.weights[carried] / failures.weights[carried].sum()
    table = meter.pieces(mean[:, None] + 1e-5 * np.eye(dimension, dimension + 1, 1))[members]
    falls = np.nan_to_num(table[:, :1] - table[:, 1:])
    span = np.eye(dimension) if meter.span is None else meter.span
    by_variable = falls @ span
    moves = np.abs(by_variable) > 1e-3 * np.linalg.norm(falls, axis=1)[:, None]
    private = by_variable * (moves & (moves.sum(axis=0) == 1))
    rows = private @ span.T if private.any(axis=1).all() else falls
    left, _, right = np.linalg.svd(
        rows / (np.linalg.norm(rows, axis=1)[:, None] + 1e-300), full_matrices=False
    )
    own = left @ right
    shared = np.eye(dimension) - own.T @ own
    centre = shared @ mean

    def depths_at(point: Array) -> Array:
        def fails(depth: Array) -> Array:
            return meter.pieces(point[:, None] + own.T * depth)[members].diagonal() < 0

        return bisect(fails, np.full(len(members), -_DEEPEST), np.full(len(members), _DEEPEST), steps=24)

    depths = depths_at(centre)
    # Only the shared directions in which some mode falls matter, and those are few.
    _, sizes, axes = np.linalg.svd(falls @ shared, full_matrices=False)
    axes = axes[sizes > 1e-3 * np.linalg.norm(falls, axis=1).max()][:8]
    rates = [depths_at(centre - axis / 2) - depths_at(centre + axis / 2) for axis in axes]
    slopes = np.reshape(rates, (-1, len(members))).T @ axes
    shift = centre @ axes.T @ axes
    return [Twisted(vote.needed, own, depths + slopes @ centre - slack, slopes, shift) for slack in _SLACKS]
