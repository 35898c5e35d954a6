"""Bisection: of many equations at once, and of one without the time that importing scipy.optimize takes."""

from collections.abc import Callable

import numpy as np

from .normal import Array

_FULL_PRECISION = 60  # Halvings. A double has 53 bits, and the rest allow for a root well inside its bracket.
_NARROWEST = 1e-17  # A root at 0 would otherwise be followed through a thousand ever smaller doubles.


def bisect(
    is_past: Callable[[Array], Array], before: Array, past: Array, steps: int = _FULL_PRECISION
) -> Array:
    """For each element, the place between `before` and `past` at which `is_past` turns true.

    It needs no continuity, and `before` may be the greater.
    """
    for _ in range(steps):
        middle = (before + past) / 2
        has_turned = is_past(middle)
        before = np.where(has_turned, before, middle)
        past = np.where(has_turned, middle, past)
    return (before + past) / 2


def crossing(function: Callable[[float], float], low: float, high: float) -> float:
    """The zero of an increasing function between `low` and `high`, to the last digit.

    If the function keeps one sign, this is the end at which it is nearer 0. The ends are never evaluated.
    """
    middle = (low + high) / 2
    while low < middle < high and high - low > _NARROWEST:
        if function(middle) > 0:
            high = middle
        else:
            low = middle
        middle = (low + high) / 2
    return middle
