"""A quick table of a smooth function of the normal score.

Inverting an incomplete gamma or beta function takes fifty times as long as looking it up here.
"""

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

from ..normal import Array
from .base import Parameter

_FARTHEST_KNOT = 10  # A score. Points beyond it are so few that the function itself is called.
_KNOTS_PER_UNIT = 128  # The cubics are then right to about 1e-11.
_ROUNDING = 1e-13


def from_table(function: Callable[..., Array], u: Array, *shapes: Parameter) -> Array:
    """function(*shapes, u). It is called itself if each draw has shapes of its own."""
    common = [_common_value(shape) for shape in shapes]
    if None in common:
        return function(*shapes, u)
    return _table(function, *common)(u)


def _common_value(shape: Parameter) -> float | None:
    """A fixed cov beside a mean that varies gives an array of shapes that differ only by rounding."""
    if not (isinstance(shape, np.ndarray) and shape.ndim):
        return float(shape)
    if not shape.size or not np.ptp(shape) <= _ROUNDING * np.abs(shape).min():
        return None
    return float(f"{shape.flat[0]:.12g}")


@lru_cache(maxsize=256)
def _table(function: Callable[..., Array], *shapes: float) -> Callable[[Array], Array]:
    """Between two knots, Lagrange's cubic through them and their two neighbours."""
    exact = partial(function, *shapes)
    last = _FARTHEST_KNOT * _KNOTS_PER_UNIT
    heights = exact(np.arange(-last - 1, last + 3) / _KNOTS_PER_UNIT)
    if not np.isfinite(heights).all():
        return exact

    # For each interval, the heights at t = -1, 0, 1 and 2, and the coefficients of the powers of t.
    before = heights[:-3]
    start = heights[1:-2]
    end = heights[2:-1]
    after = heights[3:]
    cubic = (after - before) / 6 + (start - end) / 2
    square = (before + end) / 2 - start
    linear = end - before / 3 - start / 2 - after / 6

    def interpolated(u: Array) -> Array:
        is_far = ~(np.abs(u) <= _FARTHEST_KNOT)  # So is NaN.
        within = np.where(is_far, 0, u) if is_far.any() else u
        t = (within + _FARTHEST_KNOT) * _KNOTS_PER_UNIT
        interval = t.astype(np.intp)
        t -= interval
        value = cubic.take(interval)
        for coefficient in (square, linear, start):  # Horner's rule, in place.
            value *= t
            value += coefficient.take(interval)
        if is_far.any():
            value[is_far] = exact(u[is_far])
        return value

    return interpolated
