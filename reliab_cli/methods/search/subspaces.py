"""Splits a problem of many variables into regions, each seen only in the directions that matter to it.

A cut among a hundred variables often depends on three combinations of them. Within those three, probes
are dense, chains mix and fits are sharp; across them the standard normal is already the right density.
The directions are the span of the gradients, as in Constantine's active subspaces (2015).
"""

from collections.abc import Sequence

import numpy as np

from ...probability.normal import Array, Random
from ...probability.structure import Vote
from .constants import LEAST_TO_SPLIT, MOST_CUTS, MOST_DIMENSIONS, MOST_REGIONS, MOST_UNSPLIT, SUBSPACE_AGREES
from .design_points import cut_levels
from .meter import Meter, tabulate


class Region(Meter):
    """Some of a problem's cuts, as a problem in the coordinates of `span`. It spends the whole's budget."""

    def __init__(self, whole: Meter, cuts: Sequence[int], span: Array | None) -> None:
        super().__init__(whole.problem, whole.limit)
        self.whole = whole
        self.span = span
        self.places = cuts
        pieces = {piece for c in cuts for piece in whole.cuts[c]}
        votes = [vote for vote in whole.votes if vote.piece in pieces]
        rows = sorted(pieces.union(*(vote.members for vote in votes)))
        self._votes = [vote.moved(rows.index) for vote in votes]
        self._cuts = [tuple(map(rows.index, whole.cuts[c])) for c in cuts]
        self._program = whole.problem.structure.only(rows)

    @property
    def dimension(self) -> int:
        return self.whole.dimension if self.span is None else len(self.span)

    @property
    def cuts(self) -> Sequence[tuple[int, ...]]:
        return self._cuts

    @property
    def votes(self) -> Sequence[Vote]:
        return self._votes

    @property
    def left(self) -> int:
        return self.whole.left

    def pieces(self, u: Array) -> Array:
        return tabulate(
            self._program(self.whole.values(u if self.span is None else self.span.T @ u)), u.shape[1]
        )

    def margin(self, u: Array) -> Array:
        return self.both(u)[0]

    def both(self, u: Array) -> tuple[Array, Array]:
        pieces = self.pieces(u)
        return cut_levels(pieces, self.cuts).min(axis=0, initial=np.inf), pieces

    def lowered(self, u: Array) -> Array:
        return u if self.span is None else self.span @ u

    def lifted(self, u: Array, rng: Random) -> Array:
        """Points of the whole space, standard normal in every direction that the region ignores."""
        if self.span is None:
            return u
        z = rng.standard_normal((self.whole.dimension, u.shape[1]))
        return z + self.span.T @ (u - self.span @ z)


def deal(items: Sequence[int], hands: int) -> list[Sequence[int]]:
    return [items[i::hands] for i in range(min(hands, len(items)))]


def gradients_of(meter: Meter, rng: Random) -> list[Array]:
    """For each piece, its unit gradients as rows, at points near and far."""
    dimension = meter.dimension
    count = min(dimension + 20, 90)
    centres = rng.standard_normal((dimension, count, 1)) * np.linspace(0.7, 5, count)[:, None]
    u = centres + 1e-6 * np.eye(dimension, dimension + 1, 1)[:, None]
    table = meter.pieces(u.reshape(dimension, -1)).reshape(-1, count, dimension + 1)
    gradients = []
    for heights in table:
        rises = heights[:, 1:] - heights[:, :1]
        size = np.linalg.norm(rises, axis=1)
        sound = np.isfinite(size) & (size > 1e-10 * np.abs(heights[:, 0]))  # Any less is rounding.
        gradients.append(rises[sound] / size[sound, None])
    return gradients


def split(meter: Meter, rng: Random, above: int) -> list[Region]:
    """All planes make one region, and other cuts one each. None at all in `above` dimensions or fewer."""
    dimension = meter.dimension
    cuts = meter.cuts
    if (
        meter.left < LEAST_TO_SPLIT
        or not above < dimension <= MOST_DIMENSIONS
        or not 0 < len(cuts) <= MOST_CUTS
    ):
        return []
    if meter.problem.evaluation.work and dimension <= MOST_UNSPLIT:
        return []
    gradients = gradients_of(meter, rng)
    members = {vote.piece: vote.members for vote in meter.votes}

    voters = {piece for each in members.values() for piece in each}

    def is_plane(cut: tuple[int, ...]) -> bool:
        slopes = gradients[cut[0]]
        return (
            len(cut) == 1
            and cut[0] not in members
            and len(slopes) > min(dimension + 20, 90) // 4
            and bool((slopes @ slopes[0]).min() > 0.9999)
        )

    def span_of(group: Sequence[int]) -> Array | None:
        bases = []
        for piece in {each for c in group for row in cuts[c] for each in members.get(row, [row])}:
            slopes = gradients[piece]
            if len(slopes) < 8 or len(basis := _basis(slopes)) > len(slopes) - 6:
                return None
            # A vote tells a member's own variables from those that it shares, so it needs them apart.
            bases.append(np.eye(dimension)[slopes.any(axis=0)] if piece in voters else basis)
        span = _basis(np.vstack(bases))
        return span if len(span) < dimension else None

    wide = rng.standard_normal((dimension, 1500)) * np.linspace(1, 4, 1500)
    inside = cut_levels(meter.pieces(wide), cuts) < 0

    def region(group: Sequence[int]) -> Region:
        """Gradients can miss a direction that matters only far out, so the span is tried on wide probes."""
        narrow = Region(meter, group, span_of(group))
        if narrow.span is None:
            return narrow
        agrees = (narrow.margin(narrow.lowered(wide)) < 0) == inside[list(group)].any(axis=0)
        return narrow if agrees.mean() > SUBSPACE_AGREES else Region(meter, group, None)

    planes = [c for c, cut in enumerate(cuts) if is_plane(cut)]
    voting = [{vote.piece, *vote.members} for vote in meter.votes]
    voted = [c for c, cut in enumerate(cuts) if c not in planes and any(each & set(cut) for each in voting)]
    others = deal([c for c in range(len(cuts)) if c not in planes and c not in voted], MOST_REGIONS)
    groups = [group for group in (planes, voted, *others) if group]
    return [region(group) for group in groups]


def _basis(rows: Array) -> Array:
    _, sizes, directions = np.linalg.svd(rows, full_matrices=False)
    return directions[sizes > 1e-3]
