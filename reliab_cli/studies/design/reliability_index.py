"""The reliability index of an estimate, which is what the searches for a design work with.

The index β = −Φ⁻¹(Pf) is close to linear in most inputs, where Pf itself spans many decades.
"""

from typing import NamedTuple

import numpy as np

from ...errors import NoAnswer
from ...probability import normal
from ...probability.estimate import Estimate

INFINITE_INDEX = 40.0  # Stands for that of a Pf of 0. The index of the least double is 38.5.
_LEAST_DENSITY = 1e-300  # Keeps a divisor above 0.


class Index(NamedTuple):
    beta: float
    error: float  # Its standard error.


def index_and_error(found: Estimate) -> Index:
    """To first order, the standard error of β is that of Pf over the normal density φ(β)."""
    if found.pf is None:
        raise NoAnswer(found.warnings[-1])
    beta = max(-INFINITE_INDEX, min(INFINITE_INDEX, normal.index_of(found.pf)))
    if abs(beta) == INFINITE_INDEX:
        return Index(beta, 0.0)
    density = max(float(normal.density(np.array(beta))), _LEAST_DENSITY)
    return Index(beta, (found.std_error or 0) / density)
