"""A function that is given by its points."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..probability import normal
from ..probability.listed import broken_line
from ..probability.normal import Array

SCALES = ("linear", "log", "normal")


def on_scale(scale: str, x: Any) -> Any:
    return x if scale == "linear" else np.log(x) if scale == "log" else normal.score(x, 1 - x)


def _off_scale(scale: str, t: Any) -> Any:
    return t if scale == "linear" else np.exp(t) if scale == "log" else normal.tail(-t)


@dataclass(frozen=True)
class Lookup:
    """A call extends the end segments. A graph holds the ends by clipping the argument to `span`."""

    x: tuple[float, ...]  # Rising.
    y: tuple[float, ...]
    x_scale: str = "linear"
    y_scale: str = "linear"
    beyond: str = ""  # "hold", "extend", or nothing: held, with a warning if that matters.

    @cached_property
    def _points(self) -> tuple[Array, Array, Array]:
        """x on its scale, y, and y on its scale, less any level stretch at an end that is held."""
        x = np.array(self.x)
        y = np.array(self.y)
        if self.beyond != "extend" and (moves := np.flatnonzero(np.diff(y))).size:
            x = x[moves[0] : moves[-1] + 2]
            y = y[moves[0] : moves[-1] + 2]
        with np.errstate(all="ignore"):
            return on_scale(self.x_scale, x), y, on_scale(self.y_scale, y)

    @cached_property
    def span(self) -> tuple[float, float] | None:
        if self.beyond == "extend":
            return None
        moves = np.flatnonzero(np.diff(self.y)).tolist() or [0, len(self.x) - 2]
        return self.x[moves[0]], self.x[moves[-1] + 1]

    @cached_property
    def trend(self) -> int:
        """1 if it never falls, -1 if it never rises, and else 0."""
        steps = np.diff(self.y)
        return 1 if steps.min() >= 0 else -1 if steps.max() <= 0 else 0

    @cached_property
    def unsigned(self) -> bool:
        return self.y_scale != "linear" and bool(np.isfinite(self._points[2]).all())

    def __call__(self, x: Any) -> Any:
        knots, plain, scaled = self._points
        if self.span and self.x_scale != "linear":  # The search looks past a held end, and must find a value.
            x = np.clip(x, 1e-300, 1 - 1e-16 if self.x_scale == "normal" else np.inf)
        t = on_scale(self.x_scale, x)
        if (sound := np.isfinite(scaled)).all():
            return _off_scale(self.y_scale, broken_line(t, knots, scaled))
        # A 0 has no logarithm, so a segment that ends in one is straight.
        curved = (sound[:-1] & sound[1:])[(np.searchsorted(knots, t) - 1).clip(0, knots.size - 2)]
        bent = _off_scale(self.y_scale, broken_line(t, knots, np.where(sound, scaled, 0)))
        straight = broken_line(t, knots, plain)
        if not self.span:
            straight = np.clip(straight, 0, 1 if self.y_scale == "normal" else np.inf)
        return np.where(curved, bent, straight)
