"""What a method may know about a case."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .estimate import Estimate
from .joint import Joint, Values
from .normal import Array

Pieces = Callable[[Values], Sequence[Array]]


@dataclass(frozen=True)
class Structure:
    """Failure as a union of cuts. A cut fails where all of its pieces are below 0."""

    pieces: Pieces
    cuts: Sequence[tuple[int, ...]]
    select: Callable[[Sequence[int]], Pieces] | None = None  # A quicker way to some of the pieces.

    def only(self, rows: Sequence[int]) -> Pieces:
        if self.select:
            return self.select(rows)
        return lambda values: [piece for i, piece in enumerate(self.pieces(values)) if i in rows]


@dataclass(frozen=True)
class Problem:
    joint: Joint
    margin: Callable[[Values], Array]  # Below 0 is failure; NaN is undefined.
    describe: Callable[[Values], str]  # Names what is undefined at one point, and the inputs there.
    split: Callable[[], Structure] | None = None
    mode_names: tuple[str, ...] = ()
    modes: Callable[[Values], Array] | None = None  # (modes, points): which modes a failure counts for.
    modes_partition: bool = False  # Every point, safe or not, belongs to exactly one mode.
    series: bool = True  # The system fails whenever a mode does.
    alone: "Callable[[int], Problem] | None" = None  # One mode as a problem of its own.
    integral: Callable[[], Estimate] | None = None  # The model's own quadrature.
    convex: bool = False  # The safe set is convex in standard normal space.
    costly: bool = False  # Evaluations are the cost: each is a run of the user's solver.

    @property
    def dimension(self) -> int:
        return self.joint.dimension

    @property
    def block(self) -> int:
        """Points at a time: few enough to stay near the cache, and enough that threads seldom wait."""
        return 64 if self.costly else max(2**11, min(100_000, 2**20 // max(1, len(self.joint.variables))))

    @cached_property
    def structure(self) -> Structure:
        return self.split() if self.split else Structure(lambda values: [self.margin(values)], [(0,)])

    def margins(self, values: Values, count: int) -> Array:
        """One margin for each point, even if nothing random enters it."""
        margin = self.margin(values)
        return margin if np.shape(margin) == (count,) else np.full(count, margin, dtype=float)


def failing(margin: Array) -> Array:
    """An undefined margin is never safe."""
    return ~(margin >= 0)
