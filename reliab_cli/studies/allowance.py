"""What `--max-evaluations` leaves for the figures and pictures that go with an answer."""

from dataclasses import replace

from ..engine.solution import Solution
from ..probability.estimate import Estimate
from .analysis import Analysis

_AMPLE = 10**9  # No such figure takes this many, so it may be worked out as if there were no limit.
_LEAST = 100  # Fewer would give nothing.


class Allowance:
    def __init__(self, budget: int | None, used: int = 0) -> None:
        self.left = None if budget is None or budget - used >= _AMPLE else max(budget - used, 0)
        self.spent = 0

    def take(self, count: int) -> bool:
        """Spends so many evaluations, if they are there."""
        if self.left is not None:
            if count > self.left:
                return False
            self.left -= count
        self.spent += count
        return True

    def solve(self, analysis: Analysis) -> Solution | None:
        """With no more evaluations than are left. None if those are too few to begin with."""
        if self.left is not None:
            most = min(self.left, analysis.settings.max_evaluations or self.left)
            if most < _LEAST:
                return None
            analysis = analysis.using(replace(analysis.settings, max_evaluations=most))
        solution = analysis.solve()
        self.take(solution.probability.evaluations)
        return solution

    def estimate(self, analysis: Analysis) -> Estimate | None:
        """The probability alone. None unless it meets its target within the allowance."""
        solution = self.solve(analysis.without_consequence())
        return solution.probability if solution and solution.probability.converged else None
