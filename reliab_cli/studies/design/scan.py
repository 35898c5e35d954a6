"""The values of an input that a search for a design tries first."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

_VALUES_IN_RANGE = 9  # The two ends, and every eighth of the way between them.
_WIDE_RANGE = 20  # A range whose ends differ by more than this factor is divided evenly in the logarithm.
_LOG_STEPS = (0.1, 0.3, 0.7, 1.5, 3, 6, 12)  # Each about doubles the last, up to a factor of 160,000.
_OPPOSITE_FACTORS = (0, 0.3, 1, 10, 1000)  # A design seldom changes an input's sign, so these are few.
_POWERS_OF_TEN = (-3, -2, -1, 0, 1, 2, 4, 6, 9)  # A start of 0 shows nothing of the input's size.


class Range(NamedTuple):
    """That of `--between`."""

    low: float
    high: float


UNLIMITED = Range(-math.inf, math.inf)


def widening_groups(start: float, within: Range | None) -> Iterator[list[float]]:
    """Groups of values, each farther from `start` than the last. A range is covered by a single group."""
    if within:
        is_wide = within.low > 0 and within.high > _WIDE_RANGE * within.low
        spaced = np.geomspace if is_wide else np.linspace
        yield spaced(within.low, within.high, _VALUES_IN_RANGE).tolist()
    elif start:
        yield [start]
        for step in _LOG_STEPS:
            yield [start * math.exp(-step), start * math.exp(step)]
        for factor in _OPPOSITE_FACTORS:
            yield [-start * factor]
    else:
        yield [0.0]
        for power in _POWERS_OF_TEN:
            yield [-(10.0**power), 10.0**power]
