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
class UncertainSds:
    """Of measurements whose standard deviation rests on other inputs. It is no part of the likelihood."""

    inputs: Collection[str]  # Those that only the standard deviations depend on.
    discrepancies: Pieces  # Rows that are no larger than standard normal ones if the model is right.
    vanished: Pieces  # For each standard deviation, 1 where it is too near 0 for the likelihood to hold.
    of_equal_readings: Pieces  # Each sd that serves two or more readings with no scatter.


@frozen
class Evidence:
    """Inequality observations, measurements with normal errors, and a past that was survived."""

    holds: Callable[[Values], Array] | None = None  # 1 where all that was observed is true, 0 or NaN if not.
    region: Structure = Structure(lambda _: [], [()])  # Where it holds, as cut sets.
    # The likelihood is proportional to exp(-sum of their squares / 2). Each measurement gives its residual
    # in its own standard deviations, and one whose sd is uncertain gives a further row.
    misfits: Pieces | None = None
    survived: Life | None = None
    inputs: Collection[str] = ()  # Those that the observations and measurements depend on.
    times: tuple[float, ...] = ()  # Of the observations and measurements, in years from now.
    solved_at: tuple[float, ...] = ()  # Its times, in years from now, if it uses a solver's outputs.
    # The system that came through the past, where the question is of another event, such as one of its modes.
    survivor: Problem | None = None
    uncertain_sds: UncertainSds | None = None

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
