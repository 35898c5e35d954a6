"""Tests of whether the end of a sample is too far from the rest, or too crowded. Both are our own.

Values are sorted, and are written out as often as they were seen. `benchmarks/screening.py` measures how
often each test warns. A number below that is given no other reason was set by trial.
"""

from decimal import Decimal

import numpy as np
from scipy import stats

from ...probability.normal import Array

_TINY = 1e-300  # Keeps a divisor, or the argument of a logarithm, above 0.

_LEAST_FOR_TAIL = 4  # Values, which leave three gaps to show the scale of a tail.
_MOST_GAPS = 20  # Gaps further in belong to the body of the distribution.
_LEAST_GAP = 0.25  # Of the interquartile range. It stops a tail that is short by chance from raising alarms.
_ROUNDING_STEPS = 2  # In a sample of classes, a gap of so many steps is only one empty class.

_LEAST_FOR_RANGE = 7  # Values.
_LEAST_DISTINCT_FOR_RANGE = 4
_LEAST_SLIP = 2.5  # As a factor. Feet for metres, or km/h for m/s, is a little more.
_RANGES_APART = 2.5  # Of the other values' logarithms.

_PILE_WIDTH = 0.005  # Of the distance from the median. Tests that are stopped by hand end a little apart.
_PILE_NEIGHBOURS = 10  # Values that show the density next to a pile.
_PILE_CHANCE = 3e-3
_LEAST_PILE = 3  # Values, unless they stand at a round number.
_ROUND_PILE_CHANCE = 0.05  # It takes less to suspect a pile at a number as round as 1e7.
_ROUND_STEPS = 100  # A number is round among values that have two more digits.
_ROUNDING_NEIGHBOURS = 20  # Different values that show how the greatest was rounded.
_DIGITS = 12  # Any more may be the noise of a conversion.


def gap_chance(value: float, count: int, rest: Array) -> float:
    """The chance of a gap so wide between the `rest` and the `count` values that start at `value`.

    A power-law tail is exponential in the logarithm, so the gap must be wide on both scales.
    """
    if rest.size < _LEAST_FOR_TAIL:
        return 1.0
    inwards = rest[::-1] if value > rest[-1] else rest
    gaps = max(_LEAST_FOR_TAIL - 1, min(_MOST_GAPS, rest.size * 2 // 3))  # Up to two thirds of the sample.
    tail = np.append(value, inwards[: gaps + 1])
    nearest = inwards[0]

    steps = np.diff(np.unique(rest))
    rounding = float(steps.min()) if steps.size else 0.0  # Rounding alone leaves gaps of this size.
    is_classed = rest.size > 2 * steps.size
    if is_classed and abs(value - nearest) <= _ROUNDING_STEPS * rounding:
        return 1.0

    lower_quartile, upper_quartile = np.quantile(rest, [0.25, 0.75])
    least_gap = max(rounding, _LEAST_GAP * float(upper_quartile - lower_quartile))
    chance = exponential_gap_chance(tail, count, least_gap)
    if tail.min() <= 0:
        return chance
    return max(chance, exponential_gap_chance(np.log(tail), count, rounding / nearest))


def exponential_gap_chance(tail: Array, rank: int, least_scale: float = 0.0) -> float:
    """The chance of so wide a first gap in an exponential tail that runs inwards from the `rank`-th value.

    The k-th gap from the end, times k, is exponential with the same mean for each k. So one such gap over
    the mean of the next m has Fisher's F(2, 2m) distribution. That mean is held to at least `least_scale`.

    Rényi (1953), On the theory of order statistics, Acta Mathematica Academiae Scientiarum Hungaricae 4.
    """
    gaps = np.abs(np.diff(tail))
    scaled = gaps * np.arange(rank, rank + gaps.size)
    others = scaled[1:]
    scale = max(float(others.mean()), least_scale, _TINY)
    return float(stats.f.sf(scaled[0] / scale, 2, 2 * others.size))


def dwarfs_the_range(value: float, rest: Array) -> bool:
    """A small sample shows little of its tail, but a slip of the decimal point dwarfs its whole range."""
    if rest.size < _LEAST_FOR_RANGE or np.unique(rest).size < _LEAST_DISTINCT_FOR_RANGE:
        return False
    if min(value, rest[0]) <= 0:
        return False
    factor_beyond = max(value / rest[-1], rest[0] / value)
    factor_within = rest[-1] / rest[0]
    return bool(factor_beyond > max(_LEAST_SLIP, factor_within**_RANGES_APART))


def pile_at_top(values: Array) -> int:
    """How many values stand at the greatest, if that is too many for the density below them, or else 0."""
    end = float(values[-1])
    width = _PILE_WIDTH * (end - np.median(np.unique(values)))
    count = int((values >= end - width).sum())
    if count < 2 or count == values.size:
        return 0
    step = rounding_step(values)
    chance = pile_chance(values, count, step)
    is_round = 10.0 ** last_digit(end) >= _ROUND_STEPS * step and (values == end).sum() > 1
    if is_round:
        return count if chance < _ROUND_PILE_CHANCE else 0
    return count if count >= _LEAST_PILE and chance < _PILE_CHANCE else 0


def pile_chance(values: Array, count: int, step: float) -> float:
    """The chance that the greatest `count` values, rounded to `step`, are so close together.

    Were the density even over the pile and the values next to it, the number in the pile would be binomial.
    """
    end = float(values[-1])
    rest = values[:-count]
    start = rest[-_PILE_NEIGHBOURS:][0]
    neighbours = int((rest >= start).sum())
    fraction_of_width = (end - values[-count] + step) / (end - start + step)
    others_in_pile = count - 1  # One value has to be the greatest, so it is no evidence.
    return float(stats.binom.sf(others_in_pile - 1, others_in_pile + neighbours, fraction_of_width))


def rounding_step(values: Array) -> float:
    """The step to which the greatest values were rounded, or the width of their classes."""
    distinct = np.unique(values)
    greatest = distinct[-_ROUNDING_NEIGHBOURS:]
    # Three significant figures give a step of 0.1 at 99.9, but of 1 at 101.
    decades = np.floor(np.log10(np.abs(greatest) + _TINY))
    in_top_decade = greatest[decades == decades[-1]]
    compared = in_top_decade if in_top_decade.size > 1 else greatest
    step = 10.0 ** min(last_digit(x) for x in compared.tolist())
    is_classed = values.size > 2 * distinct.size
    return max(step, float(np.diff(distinct).min())) if is_classed else step


def last_digit(value: float) -> int:
    """The power of ten of its last digit that is not 0."""
    rounded = Decimal(f"{value:.{_DIGITS}g}")
    return int(rounded.normalize().as_tuple().exponent)
