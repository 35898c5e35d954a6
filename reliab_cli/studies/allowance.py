"""What `--max-evaluations` leaves for the figures and pictures that go with an answer."""

from dataclasses import replace

from ..methods import estimate
from ..probability.estimate import Estimate
from ..probability.problem import Problem
from ..probability.settings import Settings

_AMPLE = 10**9  # No such figure takes this many, so it may be worked out as if there were no limit.
_LEAST = 100  # Fewer would give nothing.


class Allowance:
    def __init__(self, budget: int | None, used: int = 0) -> None:
        left = None if budget is None else max(budget - used, 0)
        self.left = None if left is None or left >= _AMPLE else left
        self.spent = 0

    def take(self, count: int) -> bool:
        """Spends so many, if they are there."""
        if self.left is not None:
            if count > self.left:
                return False
            self.left -= count
        self.spent += count
        return True

    def limited(self, settings: Settings) -> Settings | None:
        """The settings, with no more than is left. None if that is too little to begin with."""
        if self.left is None:
            return settings
        most = min(self.left, settings.max_evaluations or self.left)
        return replace(settings, max_evaluations=most) if most >= _LEAST else None

    def estimate(self, problem: Problem, settings: Settings) -> Estimate | None:
        """None unless it meets its target within the allowance."""
        if not (own := self.limited(settings)):
            return None
        found = estimate(problem, own)
        self.take(found.evaluations)
        return found if found.converged else None
