"""A distribution that is given by the points of its hazard curve (`dist: table`)."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..errors import FieldError
from ..frozen import frozen
from . import normal
from .distributions import FARTHEST_STEP, Distribution, Parameter, fine_scores
from .normal import Array
from .rules import Rules

# The ways in which a curve can say how often each value is exceeded.
FREQUENCIES = ("cumulative", "exceedance", "return_period", "rate", "recurrence_interval")
CURVE_KEYS = ("values", *FREQUENCIES, "period")
_LONGEST_PERIOD = 1e9  # Years. Anything longer is refused as a mistake.
_TINY = 1e-300  # Stands for the width of a jump, in a divisor.


@frozen
class HazardCurve(Distribution):
    """The value is linear in the normal score between the points.

    The end segments are extended, and whatever passes `lower` or `upper` is held there. Neither changes the
    probability of any point between them. A value or a bound may be an array with an entry for each draw.
    """

    values: tuple[Parameter, ...]  # Never falling.
    scores: tuple[float, ...]  # Never falling, and not all equal. Where two are equal, the value jumps.
    lower: Parameter = -math.inf
    upper: Parameter = math.inf
    is_annual: bool = False  # Its points were given as rates, return periods or for a number of years.

    @cached_property
    def _values(self) -> Array:
        """(points,), or (points, draws)."""
        return np.array(np.broadcast_arrays(*self.values), dtype=float)

    @cached_property
    def _scores(self) -> Array:
        return np.array(self.scores)

    @cached_property
    def _end_slopes(self) -> tuple[Parameter, Parameter]:
        """Of the first and the last segment that is not a jump, in value per unit of score."""
        widths = np.diff(self._scores)
        first, last = np.flatnonzero(widths)[[0, -1]]
        rises = np.diff(self._values, axis=0)
        return rises[first] / widths[first], rises[last] / widths[last]

    def _value_of(self, point: Array) -> Array:
        """For each draw, the value of the point with this index."""
        if self._values.ndim == 1:
            return self._values[point]
        return self._values[point, np.arange(self._values.shape[1])]

    def _between_points(self, u: Array) -> Array:
        if self._values.ndim == 1:
            return np.interp(u, self._scores, self._values)
        end = np.searchsorted(self._scores, u, "right").clip(1, len(self.scores) - 1)
        width = np.maximum(self._scores[end] - self._scores[end - 1], _TINY)
        fraction = np.clip((u - self._scores[end - 1]) / width, 0, 1)
        start = self._value_of(end - 1)
        return start + fraction * (self._value_of(end) - start)

    def at(self, u: Array) -> Array:
        first_slope, last_slope = self._end_slopes
        before = first_slope * np.minimum(u - self.scores[0], 0)
        after = last_slope * np.maximum(u - self.scores[-1], 0)
        return np.clip(self._between_points(u) + before + after, self.lower, self.upper)

    @np.errstate(divide="ignore", invalid="ignore")
    def score(self, x: Array) -> Array:
        values = self._values
        scores = self._scores
        # The number of points at or below each x.
        passed = np.searchsorted(values, x, "right") if values.ndim == 1 else (values <= x).sum(axis=0)
        end = passed.clip(1, scores.size - 1)
        start = self._value_of(end - 1)
        fraction = (x - start) / (self._value_of(end) - start)
        u = scores[end - 1] + fraction * (scores[end] - scores[end - 1])
        first_slope, last_slope = self._end_slopes
        u = np.where(passed == 0, scores[0] + (x - values[0]) / first_slope, u)
        after = np.where(last_slope > 0, (x - values[-1]) / last_slope, np.inf)
        u = np.where(passed == scores.size, scores[-1] + after, u)
        u = np.where(x >= self.upper, np.inf, u)
        return np.where(x < self.lower, -np.inf, u)

    @cached_property
    def atoms(self) -> tuple[float, ...]:
        """A value that stands at two points, and a bound that the curve comes to."""
        if self._values.ndim > 1 or np.ndim(self.lower) or np.ndim(self.upper):
            return ()
        repeated = [a for a, b in pairwise(self.values) if a == b and self.lower < a < self.upper]
        reached = self.at(np.array([-FARTHEST_STEP, FARTHEST_STEP])).tolist()
        return tuple(dict.fromkeys([*repeated, *(x for x in reached if x in (self.lower, self.upper))]))

    @property
    def _grid(self) -> tuple[Array, Array]:
        return fine_scores()  # It has a kink at each point.


def hazard_curve(given: Mapping[str, Parameter], rules: Rules) -> HazardCurve:
    """From `values`, one of the frequencies, and any `period`, `lower` and `upper`."""
    key = _frequency_key(given)
    values = list(given["values"])
    scores = annual_scores(key, np.array(given[key], dtype=float), given.get("period"))
    if len(values) != scores.size:
        raise FieldError(f"has {scores.size} entries, but values has {len(values)}. Give one for each.", key)
    order = _rising_order(scores)
    _check_order(values, order, key, rules)
    values = [values[i] for i in order]
    scores = scores[order]

    # A point that is always exceeded, or never, has no finite score. It is a bound.
    inner = np.flatnonzero(np.isfinite(scores))
    if not inner.size or scores[inner[0]] == scores[inner[-1]]:
        raise FieldError(
            "needs at least two points with different probabilities, each above 0 and below 1. "
            "Add points, or use a uniform distribution with present.",
            key,
        )
    first = int(inner[0])
    last = int(inner[-1])
    rules.need(values[first] < values[last], "values", "needs at least two different values.")
    lower, upper = _bounds(given, values, first, last, rules)
    return HazardCurve(
        values=tuple(values[first : last + 1]),
        scores=tuple(scores[inner].tolist()),
        lower=lower,
        upper=upper,
        is_annual=key not in ("cumulative", "exceedance") or "period" in given,
    )


def _bounds(
    given: Mapping[str, Parameter], values: Sequence[Parameter], first: int, last: int, rules: Rules
) -> tuple[Parameter, Parameter]:
    """The lower and the upper bound. Any values before `first` or after `last` are bounds too."""
    floor = np.where(values[0] >= 0, 0.0, -math.inf)[()]  # A wind speed or an acceleration is never below 0.
    lower = given.get("lower", floor)
    upper = given.get("upper", math.inf)
    rules.need(given.get("lower", -math.inf) < upper, "lower", "must be below upper.")
    rules.need(lower < values[last], "lower", "is not below the curve's last value. Check it and its unit.")
    rules.need(upper > values[first], "upper", "is not above the curve's first value. Check it and its unit.")
    if first > 0:
        lower = np.maximum(lower, values[first - 1])
    if last < len(values) - 1:
        upper = np.minimum(upper, values[last + 1])
    return lower, upper


def _frequency_key(given: Mapping[str, Parameter]) -> str:
    keys = [key for key in FREQUENCIES if key in given]
    if "values" not in given or len(keys) != 1:
        raise FieldError(f"needs values, and one of {', '.join(FREQUENCIES)}.")
    return keys[0]


def _rising_order(scores: Array) -> list[int]:
    """The points may come in any order. Those of equal probability keep the direction of the list."""
    way = 1 if scores[-1] >= scores[0] else -1
    return np.lexsort((way * np.arange(scores.size), scores)).tolist()


def _check_order(values: Sequence[Parameter], order: Sequence[int], key: str, rules: Rules) -> None:
    trend = "falls" if key in ("exceedance", "rate") else "rises"
    message = f"is out of order at points {{}} and {{}}. The values must rise as {key} {trend}."
    for commoner, rarer in pairwise(order):
        points = sorted((commoner + 1, rarer + 1))
        rules.need(values[rarer] >= values[commoner], "values", message, *points)


def annual_scores(key: str, frequencies: Array, period: float | None = None) -> Array:
    """The normal score of each point in the distribution of the annual maximum.

    Exceedances at a rate r a year are a Poisson process, so a year has none with probability exp(-r). Years
    are independent, so if N of them have none with probability F, one has none with probability F^(1/N).
    """
    _check_frequencies(key, frequencies)
    log_below = _log_of_non_exceedance(key, frequencies)
    if period is not None:
        _check_period(key, period)
        log_below = log_below / period
    return normal.score(np.exp(log_below), -np.expm1(log_below))


@np.errstate(divide="ignore")
def _log_of_non_exceedance(key: str, frequencies: Array) -> Array:
    if key == "cumulative":
        return np.log(frequencies)
    if key == "exceedance":
        return np.log1p(-frequencies)
    if key == "return_period":
        return np.log1p(-1 / frequencies)
    if key == "rate":
        return -frequencies
    return -1 / frequencies  # A recurrence interval is one over the rate.


def _check_frequencies(key: str, frequencies: Array) -> None:
    if key == "rate":
        sound = frequencies >= 0
        rule = "be 0 or more."
    elif key == "recurrence_interval":
        sound = frequencies > 0
        rule = "be above 0."
    elif key == "return_period":
        sound = frequencies >= 1
        rule = "be 1 or more. For the mean time between exceedances, write recurrence_interval."
    else:
        sound = (frequencies >= 0) & (frequencies <= 1)
        rule = "lie between 0 and 1. Write per cents with their sign, and annual rates under rate."
    if not sound.all():
        raise FieldError(f"has {frequencies[sound.argmin()]:g}, but each must {rule}", key)


def _check_period(key: str, period: float) -> None:
    if key not in ("exceedance", "cumulative"):
        raise FieldError(
            f"gives the years that exceedance or cumulative covers, but {key} is already annual. Remove it.",
            "period",
        )
    if not 0 < period <= _LONGEST_PERIOD:
        raise FieldError(f"is {period:g}, but must be a number of years above 0, such as 50.", "period")
