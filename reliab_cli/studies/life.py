"""A span of service, and the load events in it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from ..probability.normal import Array


@dataclass(frozen=True)
class Life:
    """Exactly `events`, or Poisson events at `rate` a year for `years`."""

    events: int | None = None
    rate: float | None = None
    years: float | None = None

    @property
    def exposure(self) -> float:
        """The mean number of events."""
        return self.events or (self.rate or 0) * (self.years or 0)

    def chance(self, p: Array) -> Array:
        """Of failing within the life."""
        return -np.expm1(self.events * np.log1p(-p) if self.events else -self.exposure * p)

    def stages(self) -> list["Life"]:
        """Shorter lives at round numbers, and last this one."""
        end = self.events or self.years or 0
        decades = math.log10(end)
        steps, first = ((1, 2, 5), min(0, math.floor(decades) - 1)) if decades < 3.1 else ((1,), 0)
        powers = range(
            max(first, 0) if self.events else first, math.ceil(decades) + 1, 1 + int(decades) // 11
        )
        marks = [mark for power in powers for step in steps if (mark := float(f"{step}e{power}")) < end]
        return [*(Life(int(mark)) if self.events else replace(self, years=mark) for mark in marks), self]


def check_life(given: Iterable[str]) -> None:
    if set(given) not in ({"events"}, {"rate", "years"}):
        raise InputError("A life is either --events N, or --rate R with --years T. Give one of the two.")
