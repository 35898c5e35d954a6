"""The one way to evaluate a problem, so that every evaluation is counted and no budget is passed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ...errors import NoAnswer
from ...probability.inputs import Values
from ...probability.normal import Array
from ...probability.problem import Problem, Vote
from .constants import WEARY

UNLIMITED = 2**62


class OutOfBudget(NoAnswer):
    pass


class Meter:
    def __init__(self, problem: Problem, limit: int | None) -> None:
        self.problem = problem
        self.limit = limit or UNLIMITED
        self.used = 0
        self.span: Array | None = None  # Its coordinates, as rows in the problem's own, if they are others.

    @property
    def dimension(self) -> int:
        return self.problem.dimension

    @property
    def cuts(self) -> Sequence[tuple[int, ...]]:
        return self.problem.structure.cuts

    @property
    def votes(self) -> Sequence[Vote]:
        return self.problem.structure.votes

    @property
    def left(self) -> int:
        return self.limit - self.used

    @property
    def is_weary(self) -> bool:
        """Whether so many seconds have gone that no more should go on tuning. A budget overrules it."""
        return self.limit == UNLIMITED and (UNLIMITED - self.left) * self.problem.trial_work > WEARY

    def afford(self, wanted: int, each: int = 1, share: int = 8) -> int:
        """As many as are wanted, while at `each` evaluations they take under 1 / `share` of what is left."""
        return min(wanted, self.left // (each * share))

    @contextmanager
    def on(self, problem: Problem) -> Iterator["Meter"]:
        """A meter for another problem, which spends this one's budget."""
        other = Meter(problem, self.limit)
        other.used = self.used
        try:
            yield other
        finally:
            self.used = other.used

    def charge(self, count: int) -> None:
        if count > self.left:
            raise OutOfBudget(
                f"{self.limit:,} evaluations are too few for this method. Raise --max-evaluations."
            )
        self.used += count

    def values(self, u: Array) -> Values:
        """The inputs at points that are about to be evaluated."""
        self.charge(u.shape[1])
        return self.problem.joint.at(u)

    def margin(self, u: Array) -> Array:
        return self.problem.margins(self.values(u), u.shape[1])

    def pieces(self, u: Array) -> Array:
        """The smooth pieces of the limit state, a row each."""
        return tabulate(self.problem.structure.pieces(self.values(u)), u.shape[1])

    def both(self, u: Array) -> tuple[Array, Array]:
        values, count = self.values(u), u.shape[1]
        return self.problem.margins(values, count), tabulate(self.problem.structure.pieces(values), count)


def tabulate(rows: Sequence[Array], count: int) -> Array:
    table = np.empty((len(rows), count))
    for i, row in enumerate(rows):
        table[i] = row
    return table
