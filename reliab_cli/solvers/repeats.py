"""Repeats a solver's runs, to learn whether their answers still hold.

An answer stops holding when the model changes, and never held if two calls shared a scratch file. A solver
whose answers merely scatter from call to call is told from both by repeating the run several times.
"""

import math
import statistics
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

from ..methods.surrogate.solver import Row

# Two answers agree within the sum of these. It allows for a solver that prints six digits.
_OF_RANGE = 1e-4  # Of the output's interquartile range.
_OF_SIZE = 2e-5  # Of the answer itself.

_REPEATS_TO_REFUSE = 4  # Fewer could agree with each other by chance.
_MOST_REPEATS = 10  # Of one run, where the scatter leaves the verdict open.
_PLAINLY_SCATTER = 3.0  # Standard deviations of the repeats.
_FALSE_ALARM = 1e-3  # The probability that scatter alone is taken for a change.

_UNLIKE_IN = 3  # Inputs. Runs along two axes differ in two, and often have one answer by symmetry.

# Of --max-evaluations, a tenth is kept for repeats, within these bounds.
_LEAST_RESERVE = 2
MOST_RESERVE = 8


class Mismatch(NamedTuple):
    point: Row
    output: int
    before: float
    now: float
    may_be_scatter: bool  # The budget allowed too few repeats to tell.

    @property
    def caveat(self) -> str:
        if self.may_be_scatter:
            return " If the solver's results only scatter, raise --max-evaluations to allow more repeats."
        return ""


def reserve_for_repeats(budget: int, samples: int | None) -> int:
    """How many runs of a budget are kept for repeats. A number of samples that fits it is never cut."""
    wanted = min(max(budget // 10, _LEAST_RESERVE), MOST_RESERVE)
    needed = samples if samples and samples <= budget else 1
    return min(wanted, budget - needed)


def twins(runs: Mapping[Row, Row]) -> list[Row]:
    """The two most different points that have the same answer, as when one call reads another's file."""
    first_with: dict[Row, Row] = {}
    pairs = []
    for point, answer in runs.items():
        if answer in first_with:
            pairs.append([first_with[answer], point])
        else:
            first_with[answer] = point
    pair = max(pairs, key=_inputs_that_differ, default=[])
    varying = sum(len(set(column)) > 1 for column in zip(*runs))
    return pair if _inputs_that_differ(pair) >= min(varying, _UNLIKE_IN) else []


def _inputs_that_differ(pair: Sequence[Row]) -> int:
    return sum(len(set(values)) > 1 for values in zip(*pair))


class Repeater:
    def __init__(self, run_alone: Callable[[Row], Row], reserve: int | None) -> None:
        """`reserve` is the most runs that it may make, if there is a budget."""
        self._run_alone = run_alone
        self.left = math.inf if reserve is None else reserve
        self._has_seen_scatter = False

    def first_mismatch(
        self, points: Iterable[Row], runs: Mapping[Row, Row], keep_back: int = 0, slack: float = 1.0
    ) -> Mismatch | None:
        """Repeats these points in turn while more than `keep_back` runs are left.

        `slack` multiplies the tolerance.
        """
        ranges = [_interquartile_range(output) for output in zip(*runs.values())]
        for point in dict.fromkeys(points):
            if self.left <= keep_back:
                break
            before = runs[point]
            tolerances = [slack * (_OF_RANGE * width + _OF_SIZE * abs(y)) for width, y in zip(ranges, before)]
            if mismatch := self._compare(point, before, tolerances):
                return mismatch
            if self._has_seen_scatter and self.left < _REPEATS_TO_REFUSE:
                break
        return None

    def _compare(self, point: Row, before: Row, tolerances: Sequence[float]) -> Mismatch | None:
        repeats: list[Row] = []
        while True:
            self.left -= 1
            repeats.append(self._run_alone(point))
            count = len(repeats)
            gaps = [_gap(*each) for each in zip(before, zip(*repeats), tolerances)]
            worst = gaps.index(max(gaps))
            is_last = count == _MOST_REPEATS or not self.left
            if gaps[worst] <= _PLAINLY_SCATTER:
                break
            if count >= _REPEATS_TO_REFUSE or is_last:
                if count == 1 or gaps[worst] > _prediction_limit(count):
                    return Mismatch(point, worst, before[worst], repeats[0][worst], count == 1)
                if is_last:
                    break
        self._has_seen_scatter |= count > 1
        return None


def _gap(before: float, repeats: Sequence[float], tolerance: float) -> float:
    """How far the earlier answer lies beyond the tolerance, in standard deviations of the repeats."""
    excess = abs(before - statistics.fmean(repeats)) - tolerance
    if excess <= 0:
        return 0.0
    scatter = statistics.stdev(repeats) if len(repeats) > 1 else 0.0
    return excess / scatter if scatter else math.inf


def _prediction_limit(count: int) -> float:
    """Student's limit for one more value beside a sample of `count`: t(count - 1) * sqrt(1 + 1 / count)."""
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, 1 - _FALSE_ALARM / 2)) * math.sqrt(1 + 1 / count)


def _interquartile_range(values: Sequence[float]) -> float:
    """Unlike a standard deviation, it is not swollen by one run that is far out."""
    ordered = sorted(values)
    quarter = len(ordered) // 4
    return ordered[-1 - quarter] - ordered[quarter]
