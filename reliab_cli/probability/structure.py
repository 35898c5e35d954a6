"""The shape of a failure region: a union of cut sets, each an intersection of smooth pieces."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ..frozen import frozen
from .normal import Array
from .values import Values

# Gives the margins of several smooth limit states at once, each with an entry for each point.
Pieces = Callable[[Values], Sequence[Array]]


class Vote(NamedTuple):
    """A k-out-of-n system: `piece` is below 0 where at least `needed` of the pieces `members` are."""

    piece: int
    needed: int
    members: tuple[int, ...]

    def moved(self, place: Callable[[int], int]) -> "Vote":
        """The same vote, where `place` gives each piece a new number."""
        return Vote(place(self.piece), self.needed, tuple(map(place, self.members)))


class Ages(NamedTuple):
    """When events come, in years from now: each year from `first` to `last`, or at any time between."""

    first: float
    last: float
    yearly: bool

    @property
    def duration(self) -> float:
        """A yearly event stands for its whole year."""
        return self.last - self.first + (1 if self.yearly else 0)


NOW = Ages(0.0, 0.0, yearly=True)


class Phase(NamedTuple):
    """A part of a life, such as that before a repair, with only the cuts that can fail in it."""

    ages: Ages
    structure: "Structure"


@frozen
class Structure:
    """Failure as a union of cut sets ("cuts"). A cut fails where all of its pieces are below 0.

    It only guides the search. Whether a drawn point has failed is always decided by the problem's own margin.
    """

    pieces: Pieces
    cuts: Sequence[tuple[int, ...]]  # Each lists the numbers of its pieces.
    select: Callable[[Sequence[int]], Pieces] | None = None  # A quicker way to some of the pieces.
    votes: Sequence[Vote] = ()
    by_age: Callable[[Ages], Sequence[Phase]] | None = None  # Where the age may decide between its cuts.

    def phases(self, ages: Ages) -> Sequence[Phase]:
        return self.by_age(ages) if self.by_age else [Phase(ages, self)]

    def only(self, rows: Sequence[int]) -> Pieces:
        """Some of the pieces. `rows` must be in rising order."""
        if self.select:
            return self.select(rows)
        return lambda values: [piece for i, piece in enumerate(self.pieces(values)) if i in rows]
