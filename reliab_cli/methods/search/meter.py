"""The one way to evaluate a problem, so that every evaluation is counted and no budget is passed."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ...errors import NoAnswer
from ...probability.normal import Array
from ...probability.problem import Problem
from ...probability.structure import Vote
from ...probability.values import Values

UNLIMITED = 2**62
_TUNING_WORK = 100_000_000  # Evaluations times the work of each: about six seconds.


class OutOfBudget(NoAnswer):
    pass


class Meter:
    """A problem with a budget. Points are in standard normal space, as (coordinates, points)."""

    def __init__(self, problem: Problem, limit: int | None) -> None:
        self.problem = problem
        self.limit = limit or UNLIMITED  # The budget, in evaluations.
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
    def budget_left(self) -> int | None:
        """As `max_evaluations` for further work: None if the run has no budget."""
        return None if self.limit == UNLIMITED else self.left

    def limit_or(self, default: int) -> int:
        """The budget. A method's own limit on its work is the `default`, for a run that was given none."""
        return default if self.limit == UNLIMITED else self.limit

    def left_or(self, default: int) -> int:
        """What is left of the budget, or `default` if there is none."""
        return default if self.limit == UNLIMITED else self.left

    @property
    def is_past_tuning(self) -> bool:
        """Whether so much work has been done that no more should go on improving a sampling density."""
        spent = self.limit - self.left
        return spent > self.limit_or(_TUNING_WORK // self.problem.trial_work)

    def afford(self, wanted: int, each: int = 1, share: int = 8) -> int:
        """How many of the `wanted` steps, of `each` evaluations, fit into 1 / `share` of what is left."""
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
        """Counts evaluations that are about to be made, or refuses them."""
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
        """The margin and the pieces, for the price of one evaluation."""
        values = self.values(u)
        count = u.shape[1]
        return self.problem.margins(values, count), tabulate(self.problem.structure.pieces(values), count)


def tabulate(rows: Sequence[Array], count: int) -> Array:
    """As (rows, points), even where a row is the same at every point and has only one entry."""
    table = np.empty((len(rows), count))
    for i, row in enumerate(rows):
        table[i] = row
    return table
