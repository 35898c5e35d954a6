"""The user's solver, as the case describes it."""

from collections.abc import Mapping

from ..frozen import frozen


@frozen
class SolverSpec:
    command: tuple[str, ...]  # For a Python function: nothing, its file and its name.
    folder: str
    outputs: Mapping[str, float]  # The size of each one's unit.
    timeout: float
    batch: int  # The most points in one call, or 0 if the case does not say.
    together: int  # The least points that are chosen at once.
    label: str
    inputs: tuple[str, ...] = ()

    @property
    def is_python(self) -> bool:
        return not self.command[0]
