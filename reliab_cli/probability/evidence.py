"""What is known about a structure, as functions of its time-invariant variables."""

from collections.abc import Callable, Collection

import numpy as np

from ..frozen import frozen
from .joint import Joint
from .life import Life
from .normal import Array
from .problem import Problem
from .structure import Pieces, Structure
from .values import Values

_MOST_STRATA = 64  # Each takes some hundredths of a second to fit to the measurements.


@frozen
class Evidence:
    """Inequality observations, measurements with normal errors, and a past that was survived."""

    holds: Callable[[Values], Array] | None = None  # 1 where all that was observed is true, 0 or NaN if not.
    region: Structure = Structure(lambda _: [], [()])  # Where it holds, as cut sets.
    misfits: Pieces | None = None  # The residual of each measurement, in its own standard deviations.
    survived: Life | None = None
    inputs: Collection[str] = ()  # Those that the observations and measurements depend on.
    times: tuple[float, ...] = ()  # Of the observations and measurements, in years from now.
    solved_at: tuple[float, ...] = ()  # Its times, in years from now, if it uses a solver's outputs.
    # The system that came through the past, where the question is of another event, such as one of its modes.
    survivor: Problem | None = None

    def stratified(self, joint: Joint) -> list[str]:
        """The measured variables with steps that the sampling can divide at. They are independent."""
        if not self.misfits:
            return []
        axes = dict(zip(joint.variables, joint.factor))
        names: list[str] = []
        strata = 1
        for name in joint.stepped:
            more_strata = strata * (len(joint.variables[name].steps) + 1)
            is_independent = np.allclose([axes[name] @ axes[other] for other in names], 0)
            if name in self.inputs and is_independent and more_strata <= _MOST_STRATA:
                names.append(name)
                strata = more_strata
        return names
