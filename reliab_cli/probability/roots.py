"""Roots of many equations at once, and of one without loading scipy.optimize."""

from collections.abc import Callable

import numpy as np

from .normal import Array


def bisect(is_past: Callable[[Array], Array], before: Array, past: Array, steps: int = 60) -> Array:
    """Where each element turns from `before` to `past`. Needs no continuity."""
    for _ in range(steps):
        middle = (before + past) / 2
        beyond = is_past(middle)
        before = np.where(beyond, before, middle)
        past = np.where(beyond, middle, past)
    return (before + past) / 2


def crossing(function: Callable[[float], float], low: float, high: float) -> float:
    """The zero of an increasing function between `low` and `high`, to the last digit."""
    while low < (middle := (low + high) / 2) < high and high - low > 1e-17:
        low, high = (low, middle) if function(middle) > 0 else (middle, high)
    return middle
