"""Finds a study's kept runs again where the file has no exact copy, and a spreadsheet may have rounded them.

Rounded answers move the next points that the study asks for, by about a millionth. A kept run that is so near
takes the place of the point that was asked for, so the regression still sees a true input and its answer.
Where the study parts from its kept runs altogether, it learns from them as from another study's.
"""

from collections.abc import Container, Mapping, Sequence

import numpy as np

from ...probability.normal import Array
from .solver import Row

_SPREADSHEET_DIGITS = 15  # The most that a spreadsheet keeps.
_NEAR = 1e-3  # Of a random input's interquartile range. It is far more than rounding moves a point.
_LEAST_FIXED_DIGITS = 6  # A fixed input such as 2.5 was typed so, and is not rounded to two digits.

# An input is continuous if it takes more values than this, and more than one for every so many runs.
_FEW_VALUES = 5
_RUNS_PER_VALUE = 3

# These keep the squares of the scaled distances finite.
_LEAST_SCALE = 1e-100
_FARTHEST = 1e150


def digits_in(number: float) -> int:
    """The significant digits that it takes to write it."""
    mantissa = repr(float(number)).partition("e")[0]
    return len(mantissa.replace(".", "").strip("-0"))


def last_place(numbers: Array, digits: Array) -> Array:
    """A unit in the last of so many digits. The fifteenth is itself inexact, so the one before it counts."""
    leading = 10 ** np.floor(np.log10(np.abs(numbers).clip(min=1e-300)))
    return leading * 10.0 ** (1 - np.minimum(digits, _SPREADSHEET_DIGITS - 1))


class Replay:
    """Matches the points that a study asks for with the runs that may have been rounded."""

    def __init__(self, rounded: Mapping[Row, Row], is_drawn: Sequence[bool] = ()) -> None:
        """`is_drawn` says of each input whether the study draws it at random."""
        self.digits = _SPREADSHEET_DIGITS  # The fewest that any random input has kept.
        self._runs = rounded
        self._rows = list(rounded)
        if not rounded:
            return
        from scipy.spatial import KDTree

        self._points = np.array(self._rows)  # (runs, inputs)
        columns = list(zip(*rounded))
        # A variable that takes few values, such as a count, is short without being rounded.
        few_values = max(len(rounded) / _RUNS_PER_VALUE, _FEW_VALUES)
        is_varied = [len(set(column)) > few_values for column in columns]
        is_continuous = np.logical_and(is_drawn, is_varied)
        digits = np.array([max(map(digits_in, column)) for column in columns])
        self.digits = int(digits[is_continuous].min(initial=_SPREADSHEET_DIGITS))
        digits = np.where(is_continuous, digits, np.maximum(digits, _LEAST_FIXED_DIGITS))
        interquartile = np.ptp(np.quantile(self._points, [0.25, 0.75], axis=0), axis=0)
        drift = np.where(is_continuous, _NEAR * interquartile, 0)
        self._tolerances = last_place(self._points, digits) / 2 + drift  # (runs, inputs)
        self._scales = self._tolerances.max(axis=0).clip(min=_LEAST_SCALE)
        self._tree = KDTree(self._points / self._scales)

    def as_kept(self, asked: list[Row]) -> list[Row]:
        """Each point, or the rounded run that stands for it."""
        if not (self._runs and asked):
            return asked
        points = np.nan_to_num(np.array(asked), nan=np.inf)
        _, nearest = self._tree.query((points / self._scales).clip(-_FARTHEST, _FARTHEST))
        is_near = (np.abs(points - self._points[nearest]) <= self._tolerances[nearest]).all(axis=1)
        return [self._rows[run] if near else point for point, run, near in zip(asked, nearest, is_near)]

    def runs_left_behind(self, asked: Sequence[Row], learnt: Container[Row]) -> dict[Row, Row]:
        """If a point that is asked for was not kept, the kept runs that the study would now never reach."""
        if all(point in self._runs for point in asked):
            return {}
        unused = {point: answer for point, answer in self._runs.items() if point not in learnt}
        return unused if unused.keys() - set(asked) else {}
