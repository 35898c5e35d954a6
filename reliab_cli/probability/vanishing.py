"""Where a distribution has shrunk to one value, as a loss has at the age of 0.

A family's formulas are 0 / 0 there, or its rules forbid the parameters, but the limit is plain. It holds only
where every parameter agrees with it: a lognormal with a mean of 0 and an sd above 0 is still impossible.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from .distributions import Parameter
from .families import FROM_ZERO, Parameters

_UNBOUNDED = ("normal", "gumbel", "gumbel_min", "student")


class Point(NamedTuple):
    where: Parameter  # Whether it is one value: for all the draws, or for each.
    value: Parameter


@np.errstate(all="ignore")
def point_of(family: str, given: Parameters) -> Point:
    """`given` has a whole set of the family's parameters, and any modifiers."""
    where, value = _of_family(family, given)
    if not np.any(where) and "upper" not in given:
        return Point(False, 0.0)
    if "characteristic" in given and "fractile" in given:
        where = where & (value == given["characteristic"])
    where = where & (given.get("lower", -math.inf) <= value) & (value <= given.get("upper", math.inf))
    if "upper" in given and family in (*FROM_ZERO, *_UNBOUNDED):
        where, value = _either(Point(where, value), _between_cuts(family, given))
    if "present" in given:  # Any other value would be one of two.
        where = where & (value == 0) & (given["present"] >= 0) & (given["present"] <= 1)
    return Point(where, value + 0.0)  # A negative zero would be printed with its sign.


def _of_family(family: str, given: Parameters) -> Point:
    shift = given.get("shift", 0.0)
    if family == "table":
        first = given["values"][0]
        return Point(reduce(np.logical_and, (value == first for value in given["values"])), first)
    if "sd" in given or "cov" in given:
        return _by_moments(family, given)
    if "mean" in given:
        return Point(given["mean"] == shift, shift)
    if "rate" in given:
        return Point(given["rate"] == math.inf, shift)
    if "median" in given:
        return Point((given["median"] == shift) & (given["sigma_ln"] >= 0), shift)
    if "mu_ln" in given:
        return Point((given["mu_ln"] == -math.inf) & (given["sigma_ln"] >= 0), shift)
    if "mean_log" in given:
        return Point((given["mean_log"] == -math.inf) & (given["sd_log"] >= 0), 0.0)
    if "loc" in given:
        return Point((given["scale"] == 0) & (given.get("df", 1) > 0), given["loc"])
    if "min" in given:
        return _by_range(given)
    shape = given.get("shape", 1.0)
    if family == "gamma":
        return Point(np.minimum(shape, given["scale"]) == 0, shift)
    return Point((given["scale"] == 0) & (shape > 0), shift)


def _by_moments(family: str, given: Parameters) -> Point:
    mean = given["mean"]
    where = given.get("sd", 0) == 0
    if "cov" in given:
        cov = given["cov"]
        # What is never negative goes to 0 with its mean, even if its cov grows without bound.
        may_be_zero = (cov >= 0) & ((cov < math.inf) | (family in FROM_ZERO))
        where = where & (((mean == 0) & may_be_zero) | (cov == 0))
    least = given.get("shift", 0.0) if family in FROM_ZERO else given.get("min", -math.inf)
    return Point(where & (least <= mean) & (mean <= given.get("max", math.inf)), mean)


def _by_range(given: Parameters) -> Point:
    low = given["min"]
    high = given["max"]
    if "a" not in given:
        return Point((low == high) & (given.get("mode", low) == low), low)
    a = given["a"]
    b = given["b"]
    is_possible = (np.minimum(a, b) >= 0) & (low <= high)
    return Point(is_possible & ((low == high) | ((a == 0) != (b == 0))), _chosen(b == 0, high, low))


def _between_cuts(family: str, given: Parameters) -> Point:
    """The cuts may close on each other, or `upper` on the start of the range."""
    start = given.get("shift", 0.0) if family in FROM_ZERO else -math.inf
    return Point(given["upper"] == np.maximum(given.get("lower", -math.inf), start), given["upper"])


def _either(first: Point, second: Point) -> Point:
    return Point(first.where | second.where, _chosen(first.where, first.value, second.value))


def _chosen(test: Parameter, if_true: Parameter, if_false: Parameter) -> Parameter:
    """As np.where, but numbers give a number."""
    chosen: Parameter = np.where(test, if_true, if_false)
    return chosen[()]
