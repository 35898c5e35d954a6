"""Some of a problem's cuts, seen as a problem of their own in a subspace."""

from collections.abc import Sequence

from ...probability.normal import Array, Random
from ...probability.structure import Vote
from .cut_levels import Cut, union_level
from .meter import Meter, tabulate


class Region(Meter):
    """The cuts `cuts` of `whole`, in the coordinates of `span`. It spends the whole problem's budget.

    `span` is (coordinates, the whole's variables), with orthonormal rows, so the coordinates are standard
    normal too. None keeps the whole's own variables. Only the pieces that the cuts need are evaluated, and
    they are numbered afresh.
    """

    def __init__(self, whole: Meter, cuts: Sequence[int], span: Array | None) -> None:
        super().__init__(whole.problem, whole.limit)
        self.whole = whole
        self.span = span
        self.cut_indices = cuts  # The index of each cut in the whole.
        in_cuts = {piece for cut in cuts for piece in whole.cuts[cut]}
        votes = [vote for vote in whole.votes if vote.piece in in_cuts]
        needed = sorted(in_cuts.union(*(vote.members for vote in votes)))
        self._votes = [vote.moved(needed.index) for vote in votes]
        self._cuts = [tuple(map(needed.index, whole.cuts[cut])) for cut in cuts]
        self._needed_pieces = whole.problem.structure.only(needed)

    @property
    def dimension(self) -> int:
        return self.whole.dimension if self.span is None else len(self.span)

    @property
    def cuts(self) -> Sequence[Cut]:
        return self._cuts

    @property
    def votes(self) -> Sequence[Vote]:
        return self._votes

    @property
    def left(self) -> int:
        return self.whole.left

    def pieces(self, u: Array) -> Array:
        in_whole = u if self.span is None else self.span.T @ u
        return tabulate(self._needed_pieces(self.whole.values(in_whole)), u.shape[1])

    def margin(self, u: Array) -> Array:
        return union_level(self.pieces(u), self.cuts)

    def both(self, u: Array) -> tuple[Array, Array]:
        pieces = self.pieces(u)
        return union_level(pieces, self.cuts), pieces

    def lowered(self, u: Array) -> Array:
        """Points of the whole space, projected on the region's coordinates."""
        return u if self.span is None else self.span @ u

    def lifted(self, u: Array, rng: Random) -> Array:
        """Points of the whole space with these coordinates, and standard normal in every other direction."""
        if self.span is None:
            return u
        z = rng.standard_normal((self.whole.dimension, u.shape[1]))
        return z + self.span.T @ (u - self.span @ z)
