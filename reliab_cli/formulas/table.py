"""A function that is given by its points."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..frozen import frozen
from ..probability import normal
from ..probability.listed import broken_line
from ..probability.normal import Array

SCALES = ("linear", "log", "normal")
# The logarithm and the normal score are finite from the first of these to the second.
_NEARLY_0 = 1e-300
_NEARLY_1 = 1 - 1e-16


def _on_scale(scale: str, x: Any) -> Any:
    """x itself, ln x, or the normal score of the probability x."""
    if scale == "log":
        return np.log(x)
    if scale == "normal":
        return normal.score(x, 1 - x)
    return x


def _off_scale(scale: str, scaled: Any) -> Any:
    if scale == "log":
        return np.exp(scaled)
    if scale == "normal":
        return normal.tail(-scaled)
    return scaled


class _Knots(NamedTuple):
    scaled_x: Array
    y: Array
    scaled_y: Array  # Infinite where y is at an end of its scale.


@frozen
class Lookup:
    """Straight lines between the points, on the scales of x and y.

    A call extends the end segments. A graph holds the ends by clipping the argument to `span`, so that the
    search for failure regions can see the kink.
    """

    x: tuple[float, ...]  # Rising.
    y: tuple[float, ...]
    x_scale: str = "linear"
    y_scale: str = "linear"
    beyond: str = ""  # "hold", "extend", or nothing: held, with a warning if that matters.

    @cached_property
    def _used(self) -> slice:
        """The points that are left without the level stretch at each end that is held."""
        sloping = np.flatnonzero(np.diff(self.y)).tolist()
        if self.beyond == "extend" or not sloping:
            return slice(None)
        return slice(sloping[0], sloping[-1] + 2)

    @cached_property
    def _knots(self) -> _Knots:
        x = np.array(self.x[self._used])
        y = np.array(self.y[self._used])
        with np.errstate(all="ignore"):
            return _Knots(_on_scale(self.x_scale, x), y, _on_scale(self.y_scale, y))

    @cached_property
    def span(self) -> tuple[float, float] | None:
        """The least and greatest x beyond which y is held, or None if the ends are extended."""
        if self.beyond == "extend":
            return None
        x = self.x[self._used]
        return x[0], x[-1]

    @cached_property
    def trend(self) -> int:
        """1 if it never falls, -1 if it never rises, and else 0."""
        steps = np.diff(self.y)
        if steps.min() >= 0:
            return 1
        return -1 if steps.max() <= 0 else 0

    @cached_property
    def unsigned(self) -> bool:
        """Whether its scale keeps it from being negative, however far it is extended."""
        return self.y_scale != "linear" and bool(np.isfinite(self._knots.scaled_y).all())

    def __call__(self, x: Any) -> Any:
        knots = self._knots
        if self.span and self.x_scale != "linear":  # The search looks past a held end, and must find a value.
            x = np.clip(x, _NEARLY_0, _NEARLY_1 if self.x_scale == "normal" else np.inf)
        scaled_x = _on_scale(self.x_scale, x)
        if np.isfinite(knots.scaled_y).all():
            return _off_scale(self.y_scale, broken_line(scaled_x, knots.scaled_x, knots.scaled_y))
        return self._partly_straight(scaled_x)

    def _partly_straight(self, scaled_x: Any) -> Array:
        """A 0 has no logarithm, nor a 0 or 1 a normal score, so y is linear on a segment that ends in one."""
        knots = self._knots
        has_scale = np.isfinite(knots.scaled_y)
        is_curved = has_scale[:-1] & has_scale[1:]  # For each segment.
        segment = (np.searchsorted(knots.scaled_x, scaled_x) - 1).clip(0, is_curved.size - 1)
        finite_y = np.where(has_scale, knots.scaled_y, 0)
        curved = _off_scale(self.y_scale, broken_line(scaled_x, knots.scaled_x, finite_y))
        straight = broken_line(scaled_x, knots.scaled_x, knots.y)
        if not self.span:  # An extended segment must not leave the scale.
            straight = np.clip(straight, 0, 1 if self.y_scale == "normal" else np.inf)
        return np.where(is_curved[segment], curved, straight)
