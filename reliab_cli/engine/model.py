"""The model: the random variables, and what can be computed from them. It holds no question."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import field, replace
from typing import TYPE_CHECKING

from ..frozen import frozen
from ..probability.events import Quantity
from ..probability.joint import Joint
from ..probability.problem import Problem

if TYPE_CHECKING:
    from ..methods.surrogate.surrogate import Surrogate


@frozen
class StochasticModel:
    failure: Problem  # The limit state of the whole system, with its modes.
    quantities: Mapping[str, Quantity] = field(default_factory=dict)  # By the names that the case gives them.
    # What the formulas call in place of the user's solver. It must be learnt anew for each question.
    surrogate: Surrogate | None = None

    @property
    def joint(self) -> Joint:
        """The variables, with their dependence and their renewal in time."""
        return self.failure.joint

    def without_learning(self) -> StochasticModel:
        """The same model with its surrogate taken as it now is, so that a question costs no solver runs."""
        return replace(self, surrogate=None)
