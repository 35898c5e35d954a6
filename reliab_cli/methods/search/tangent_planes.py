"""The pieces of a cut, made linear about a point by forward differences, for many points at once."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...probability.normal import Array
from .cut_levels import Cut

_NO_PIECE = -1  # Pads the narrower cuts, so that cuts of different widths fit one array.
_MOST_NUMBERS = 2_000_000  # Held for one batch of evaluations, which is 16 MB.


class TangentPlanes(NamedTuple):
    """Each piece g, made linear about u. It fails where normal · v >= offset.

    A piece with no gradient has a normal of 0 and an offset of -1, so that it constrains nothing.
    """

    normals: Array  # (starts, pieces, variables): -∇g / |∇g|, which points into failure.
    offsets: Array  # (starts, pieces)
    distances: Array  # (starts, pieces): g / |∇g|, from u to the plane. It is below 0 beyond the plane.
    gradient_norms: Array  # (starts, pieces): |∇g|, or infinity where there is no gradient.
    can_step: Array  # (starts,): some piece has a gradient, and any that has none fails already.


def tangent_planes(u: Array, g: Array, gradients: Array) -> TangentPlanes:
    """`u` is (starts, variables), `g` is (starts, pieces) and `gradients` is (starts, pieces, variables)."""
    # Dividing by the largest component keeps the squares from overflowing, and makes a zero gradient NaN.
    largest = np.abs(gradients).max(axis=2)
    norms = largest * np.linalg.norm(gradients / largest[..., None], axis=2)
    has_gradient = np.isfinite(norms)
    normals = np.where(has_gradient[..., None], -gradients / norms[..., None], 0)
    distances = np.where(has_gradient, g / norms, -1)
    return TangentPlanes(
        normals=normals,
        offsets=(normals @ u[:, :, None])[..., 0] + distances,
        distances=distances,
        gradient_norms=np.where(has_gradient, norms, np.inf),
        can_step=has_gradient.any(axis=1) & (has_gradient | (g < 0)).all(axis=1),
    )


class OwnPieces(NamedTuple):
    """Evaluates, for each of many starts, the pieces of that start's own cut."""

    pieces: Callable[[Array], Array]  # From (variables, points) to (all pieces, points).
    indices: Array  # (starts, pieces): which of all the pieces each start has.
    cut_count: int

    @staticmethod
    def of_cuts(pieces: Callable[[Array], Array], cuts: Sequence[Cut], cut_of_start: Array) -> "OwnPieces":
        own_cuts = [cuts[cut] for cut in cut_of_start]
        indices = np.full((len(own_cuts), max(map(len, own_cuts))), _NO_PIECE)
        for row, cut in zip(indices, own_cuts):
            row[: len(cut)] = cut
        return OwnPieces(pieces, indices, len(cuts))

    def of_starts(self, chosen: Array) -> "OwnPieces":
        return OwnPieces(self.pieces, self.indices[chosen], self.cut_count)

    def at(self, u: Array, moves: Array) -> Array:
        """(starts, pieces, moves): g(u + move). Padding has the value -1, so it has always failed.

        `moves` is (starts, moves, variables), or (moves, variables) if all starts make the same ones.
        """
        start_count, dimension = u.shape
        move_count = moves.shape[-2]
        batch_size = max(1, _MOST_NUMBERS // (move_count * (dimension + self.cut_count)))
        batches = []
        for first in range(0, start_count, batch_size):
            batch = slice(first, first + batch_size)
            points = u[batch, None] + (moves if moves.ndim == 2 else moves[batch])
            all_pieces = self.pieces(points.reshape(-1, dimension).T).reshape(-1, len(points), move_count)
            batches.append(all_pieces[self.indices[batch], np.arange(len(points))[:, None]])
        return np.where(self.indices[..., None] == _NO_PIECE, -1.0, np.concatenate(batches))

    def linearised(self, u: Array, difference_step: float, sparsity: Array | None) -> TangentPlanes:
        """`sparsity`, (all pieces, variables), says which variables each piece depends on, if known."""
        dimension = u.shape[1]
        moves = np.eye(dimension + 1, dimension, -1)  # No move, and then one along each variable.
        if sparsity is not None:
            variables = self._variables_used(sparsity)
            moves = moves[np.pad(variables + 1, ((0, 0), (1, 0)))]
        g = self.at(u, difference_step * moves)
        gradients = (g[..., 1:] - g[..., :1]) / difference_step
        if sparsity is not None:
            gradients = gradients @ moves[:, 1:]  # This puts each derivative in its own variable's place.
        return tangent_planes(u, g[..., 0], gradients)

    def _variables_used(self, sparsity: Array) -> Array:
        """(starts, most used): the variables of each start's cut, and then others to fill the row."""
        is_piece = self.indices != _NO_PIECE
        is_used = (sparsity[self.indices] & is_piece[..., None]).any(axis=1)
        used_first = np.argsort(~is_used, axis=1, kind="stable")
        return used_first[:, : is_used.sum(axis=1).max()]
