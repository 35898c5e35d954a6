"""The inputs at a set of points, as a limit state receives them."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np


class Auxiliary(NamedTuple):
    """The key of a variable that a method adds to the user's own. It can never equal one of their names."""

    role: str
    of: Hashable = 0


# A float for each fixed input, and an array with an entry for each point for every other. A key is a name or
# an `Auxiliary`. It is not typed so, because a mapping of names alone would then no longer count as values.
Values = Mapping[Any, Any]


def score_key(name: str) -> Auxiliary:
    """The standard normal score of a variable that has steps or parents, whose value does not give it."""
    return Auxiliary("score", name)


def total_key(name: str, years: Any) -> Auxiliary:
    """The total of an accumulating variable at the time of some evidence, in years from now."""
    return Auxiliary("total", (name, None if np.ndim(years) else float(years)))


def pick(values: Values, which: Any) -> Values:
    """The same inputs at some of the points."""
    return {name: x[which] if isinstance(x, np.ndarray) else x for name, x in values.items()}
