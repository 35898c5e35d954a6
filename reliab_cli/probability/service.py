"""A structure's time as a question gives it: the past, the life to come, and what a failure costs."""

import math
from functools import cached_property

import numpy as np

from ..frozen import frozen
from .events import Quantity
from .evidence import Evidence
from .life import Life
from .normal import Array
from .problem import Problem
from .renewal import TIME_DECIMALS

_MOST_YEARLY_EDGES = 5000  # A longer life is reported at fewer times.


@frozen
class Service:
    """Times are in years from now. Events that are only counted take one year each."""

    problem: Problem
    life: Life | None  # None asks about one event, now.
    evidence: Evidence = Evidence()
    loss: Quantity | None = None  # What a failure costs.
    interest: float = 0.0  # A loss after t years counts exp(-interest t) times.
    looks_ahead: bool = False  # The year after the life is followed too, for the failure rate at its end.
    is_annual: bool = False  # The figure of the worst year must meet the target too.

    @property
    def is_conditional(self) -> bool:
        return bool(self.evidence.holds or self.evidence.misfits or self.evidence.survived)

    @property
    def changes_with_time(self) -> bool:
        """Whether one instant can differ from another by more than its draws."""
        return bool(self.problem.joint.clock or self.problem.joint.summed)

    @property
    def has_random_loss(self) -> bool:
        return self.loss is not None and self.loss.constant is None

    @property
    def span(self) -> float:
        return self.life.span if self.life else 0.0

    @property
    def end(self) -> float:
        """How far it is followed. A life is followed for at least a year, which gives its annual Pf."""
        if not self.life:
            return 0.0
        return self.span + 1 if self.looks_ahead else max(self.span, 1)

    @property
    def survived_from(self) -> float:
        return -self.evidence.survived.span if self.evidence.survived else 0.0

    @property
    def start(self) -> float:
        """The earliest time that matters. Increments count from the age of 0."""
        joint = self.problem.joint
        return round(min(self.survived_from, -joint.age if joint.summed else 0.0), TIME_DECIMALS)

    @cached_property
    def edges(self) -> Array:
        """The times at which the probability of a first failure is reported. The first is 0."""
        if not self.life:
            return np.array([0.0, 1.0])
        stages = np.array([stage.span for stage in self.life.stages()])
        years = np.arange(math.floor(self.end) + 1) if self.end <= _MOST_YEARLY_EDGES else [1]
        times = np.concatenate([self.life.edges(), stages + 1, years, [self.span - 1, self.end]])
        return np.unique(times.round(TIME_DECIMALS).clip(0, self.end))

    def bins_of(self, times: Array) -> Array:
        """For each time, the number of the span between two edges that ends at or after it."""
        return (np.searchsorted(self.edges, times) - 1).clip(0, self.edges.size - 2)

    def discounts(self, times: Array) -> Array:
        """What a loss at each time counts for now. One after the end of the life counts for nothing."""
        return np.where(times <= self.span, np.exp(-self.interest * times), 0.0)
