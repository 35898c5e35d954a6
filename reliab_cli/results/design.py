"""The result of `design`."""

from collections.abc import Sequence
from dataclasses import field

from ..frozen import frozen
from .answer import Figures, Result
from .figures import Drivers
from .lifetime import LifeFigures
from .records import INLINE, Record, aside, optional


@frozen
class Solved(Record):
    name: str
    value: float | None
    std_error: float | None
    unit: str


@frozen
class Costs(Record):
    cost: float | None = None
    cost_std_error: float | None = None
    build_cost: float | None = None
    expected_loss: float | None = None
    expected_loss_std_error: float | None = optional()


@frozen
class CostAt(Record):
    name: str
    value: float
    costs: Costs = field(metadata=INLINE)
    beta: float


@frozen
class Optimum(Costs):
    central_safety_factor: float | None = None
    cost_around: Sequence[CostAt] = optional(())


@frozen
class Design(Result):
    life: LifeFigures | None = field(metadata=INLINE)
    solved: Solved
    solved_all: Sequence[Solved]
    target_beta: float | None
    drivers: Drivers = field(metadata=INLINE)
    optimum: Optimum | None = field(metadata=INLINE)
    response: Sequence[Sequence[float]] = aside(())  # Each value tried, its index and the error of that.
    safer: str = aside("")  # more or less
    slope: float | None = aside()  # Of the index, where that is smooth and only rises or only falls.
    missed: bool = aside(False)

    @property
    def annual(self) -> Figures | None:
        return self.life.of_worst_year if self.life and self.life.annual_target else None
