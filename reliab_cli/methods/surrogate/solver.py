"""What a surrogate needs of the user's solver. The real one is `solvers.solver.Solver`."""

from collections.abc import Mapping, Sequence
from typing import Protocol

Row = tuple[float, ...]  # The inputs of one run, or its outputs, in the user's units.


class SolverInterface(Protocol):
    @property
    def outputs(self) -> Mapping[str, float]:
        """The size of each output's unit, by its name."""

    @property
    def together(self) -> int:
        """The least number of points to choose at once."""


class RunsPoints(Protocol):
    @property
    def spec(self) -> SolverInterface: ...

    def __call__(self, points: Sequence[Row]) -> list[Row]:
        """The outputs at each point."""
