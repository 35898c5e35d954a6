"""The least of a cost that is known only by noisy estimates, under a limit on the reliability index.

A scan along each input finds the valley. Quadratics, fitted around the best point, then average out the noise
that would defeat an ordinary optimiser on so flat a minimum. Cubics finish, since a loss from several modes
is too lopsided for a quadratic to find its least.

The search is our own, and a number below that is given no other reason was set by trial.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple, Protocol

import numpy as np

from ...errors import NoAnswer
from ...probability.normal import Array, Random
from .reliability_index import INFINITE_INDEX
from .response_surface import Limits, Point, Stencil, least_of_fit, standard_errors, stencil_offsets
from .scan import UNLIMITED, Range, widening_groups

_SCAN_ROUNDS = 2  # With several inputs, the best of each rests on the others.
_LEAST_GROUPS = 4  # Of a scan. These reach half and twice the start.
_PLAINLY_WORSE = 0.2  # Of the expected loss. It is four standard errors of a rough estimate.

_SAME_LOSS_IN_ERRORS = 4
_SAME_LOSS = 1e-6  # Of the loss, for a method that states no error.
_SAVING_STEPS = 24  # Across the values of an input whose price is less than the whole expected loss.
_FIRST_PRICED_STEP = 1e-9  # Of the input's size.
_PRICED_STEP_GROWTH = 1.5
_MOST_PRICED_STEPS = 200  # These grow the step by 1e35.

_FIRST_HALF_WIDTH = 0.04  # Of each input.
_GREATEST_HALF_WIDTH = 0.15  # Of each input.
_INVALID_SHRINK = 3  # The factor by which a stencil narrows if it reaches a value that has no estimate.
_LEAST_MOVES = 12
_MOVES_PER_INPUT = 6
_AIMED_LOG_RANGE = 1.2  # Of ln L along each axis. Less drowns in noise, and more bends the fit.
_GREATEST_LOG_RANGE = 2.5
_FLAT_LOG_RANGE = 0.02  # Two standard errors at the usual precision, so the least there is only noise.
_TINY_LOG_RANGE = 1e-9  # Keeps a divisor above 0.
_LEAST_RESIZE = 0.25  # As a factor, in one move.
_GREATEST_RESIZE = 2.5
_EDGE = 1.001  # Half-widths: the edge of a stencil, with room for rounding.
_CUBIC_MOVES = 2
_CENTRED = 0.25  # Half-widths. A cubic's least within this of its centre needs no further move.


class UnknownLoss(NoAnswer):
    """A design has a Pf, but no expected loss."""


class CostFunction(Protocol):
    """The costs as functions of the inputs being sized."""

    def build_cost_at(self, x: Sequence[float]) -> float | None:
        """None where the values make no valid case. This costs no estimate."""

    def point_at(self, x: Sequence[float], rough: bool) -> Point | None:
        """None for an invalid case, or one whose evidence cannot be true. It may raise UnknownLoss."""


class LeastCost(NamedTuple):
    x: Array
    errors: Array | None  # The standard errors of x, or None if it is only the best of the points tried.
    start: Point  # The best point of the scan.
    is_uneconomic: bool = False  # No amount of the one input saves what it costs.


class _Refined(NamedTuple):
    x: Array
    errors: Array


class CostSearch:
    """It keeps every estimate that it has made."""

    def __init__(
        self, function: CostFunction, start: Sequence[float], ranges: Sequence[Range] | None, target: float
    ) -> None:
        """`target` is the least reliability index, or minus infinity."""
        self._function = function
        self._start = start
        self._ranges = ranges
        low, high = np.array(ranges or [UNLIMITED for _ in start]).T
        self.limits = Limits(low, high, target)
        self._tried: list[Point] = []

    def minimise(self, rng: Random) -> LeastCost | None:
        """None if no value that was tried has an estimate. `rng` serves only the standard errors."""
        start = self._scan()
        if start is None:
            return None
        without = self._on_plateau(start)
        if without:
            start = self._best_that_could_pay(without)
            if start is without:
                return LeastCost(np.array(start.x), None, start, is_uneconomic=True)
        if not self.meets_target(start):
            return LeastCost(np.array(start.x), None, start)
        stencil = self._settled_stencil(start)
        refined = self._by_cubics(stencil, rng) if stencil else None
        if refined is None:
            return LeastCost(np.array(self.best().x), None, start)
        return LeastCost(refined.x, refined.errors, start)

    def best(self) -> Point:
        return min(self._tried, key=self._rank)

    def meets_target(self, point: Point) -> bool:
        return point.beta >= self.limits.target

    def try_at(self, x: Sequence[float], rough: bool = True) -> Point | None:
        try:
            point = self._function.point_at(x, rough)
        except UnknownLoss:
            if not self._tried:
                raise
            return None  # It may lie far from the optimum, and the search can go on without it.
        if point:
            self._tried.append(point)
        return point

    def _rank(self, point: Point) -> tuple[float, float]:
        """A key that sorts by any shortfall from the target, and then by cost."""
        return max(self.limits.target - point.beta, 0), point.cost

    # The scan.

    def _scan(self) -> Point | None:
        """Along each input in turn, through the best point so far."""
        x = np.clip(self._start, self.limits.low, self.limits.high).tolist()
        for _ in range(_SCAN_ROUNDS if len(x) > 1 else 1):
            for axis in range(len(x)):
                self._scan_along(x, axis)
                if not self._tried:
                    return None
                x = list(self.best().x)
        return self.best()

    def _scan_along(self, x: Sequence[float], axis: int) -> None:
        """Outwards, until both sides are plainly worse."""
        line: list[Point] = []
        groups = widening_groups(x[axis], self._ranges[axis] if self._ranges else None)
        for count, group in enumerate(groups, start=1):
            for value in group:
                point = self._scanned(with_value(x, axis, value))
                if point:
                    line.append(point)
            if line and count >= _LEAST_GROUPS and self._holds_a_valley(line):
                break
        if x[axis] > 0 and not self._ranges:  # Doing without may be cheaper than the valley that was found.
            with suppress(NoAnswer):
                self.try_at(with_value(x, axis, 0.0))

    def _scanned(self, x: Sequence[float]) -> Point | None:
        """A design whose price alone passes the least cost so far is plainly worse, and needs no estimate."""
        least = min((point.cost for point in self._tried if self.meets_target(point)), default=math.inf)
        price = self._function.build_cost_at(x)
        if price is not None and price > least:
            return Point(tuple(x), price, loss=0.0, loss_cov=0.0, beta=INFINITE_INDEX, beta_error=0.0)
        return self.try_at(x)

    def _holds_a_valley(self, line: Sequence[Point]) -> bool:
        """Whether its best point meets the target, and each of its ends is plainly worse."""
        best = min(line, key=self._rank)
        worse = best.cost + _PLAINLY_WORSE * abs(best.loss)
        ends = (min(line, key=lambda point: point.x), max(line, key=lambda point: point.x))
        return self.meets_target(best) and all(not self.meets_target(end) or end.cost > worse for end in ends)

    # One input, such as a proof load, of which a little changes only the price.

    def _on_plateau(self, best: Point) -> Point | None:
        """The point with none of the input, if the scan ended there and the loss is level next to it."""
        least = max(0.0, float(self.limits.low[0]))
        if len(best.x) > 1 or best.x[0] > least or least > self.limits.high[0]:
            return None
        without = self.try_at([least], rough=False)
        if without is None or not self.meets_target(without) or not _same_loss(best, without):
            return None
        most = self._most_that_could_pay(without)
        if most is None:
            return None
        near = self.try_at([least + (most - least) / _SAVING_STEPS], rough=False)
        return without if near and _same_loss(near, without) else None

    def _most_that_could_pay(self, without: Point) -> float | None:
        """A value whose extra price has passed the whole expected loss. None if more costs no more."""
        highest = float(self.limits.high[0])
        step = _FIRST_PRICED_STEP * max(abs(self._start[0]), 1)
        for _ in range(_MOST_PRICED_STEPS):
            value = min(without.x[0] + step, highest)
            price = self._function.build_cost_at([value])
            if price is None:
                return None
            if price > without.cost or value == highest:
                return value if price > without.build else None
            step *= _PRICED_STEP_GROWTH
        return None

    def _best_that_could_pay(self, without: Point) -> Point:
        """The best of evenly spaced values, or `without` if none of them plainly pays."""
        values = np.linspace(without.x[0], self._most_that_could_pay(without) or 0, _SAVING_STEPS + 1)
        # A negative amount only seemed cheaper, by its negative price.
        self._tried = [point for point in self._tried if point.x >= without.x]
        points = [self.try_at([value]) for value in values[2:].tolist()]  # The first two are on the plateau.
        best = min([without, *filter(None, points)], key=self._rank)
        return without if _same_loss(best, without) else best

    # The response surfaces.

    def _settled_stencil(self, start: Point) -> Stencil | None:
        """One of full precision that holds the least of its own quadratic, or None if no least is clear.

        The stencil moves to the least of each quadratic, and is resized to suit the slope of the loss.
        """
        x = np.array(start.x)
        half_ranges = (self.limits.high - self.limits.low) / 2
        half_widths = _first_half_widths(x, half_ranges)
        rough = True
        for _ in range(_LEAST_MOVES + _MOVES_PER_INPUT * x.size):
            stencil = self._stencil(self._centre_near(x, half_widths), half_widths, rough)
            if stencil is None:
                half_widths = half_widths / _INVALID_SHRINK
                continue
            offset = least_of_fit(stencil, self.limits, degree=2).offset
            log_ranges = stencil.log_loss_ranges()
            is_settled = np.abs(offset).max() <= _EDGE and log_ranges.max() < _GREATEST_LOG_RANGE
            if is_settled and not rough:
                return None if self._is_flat(stencil) else stencil
            rough = not is_settled
            x = stencil.at(offset)
            half_widths = np.minimum(_resized(half_widths, log_ranges, x), half_ranges)
        return None

    def _is_flat(self, stencil: Stencil) -> bool:
        """Whether the loss ignores some input that no end of a range holds in place."""
        reach = _EDGE * stencil.half_widths
        is_at_an_end = (stencil.centre - reach <= self.limits.low) | (
            stencil.centre + reach >= self.limits.high
        )
        return bool(((stencil.log_loss_ranges() < _FLAT_LOG_RANGE) & ~is_at_an_end).any())

    def _by_cubics(self, stencil: Stencil, rng: Random) -> _Refined | None:
        """A cubic is best at its centre, so the stencil follows its least. None if the optimiser fails."""
        least = least_of_fit(stencil, self.limits, degree=3)
        for _ in range(_CUBIC_MOVES):
            centre = self._centre_near(stencil.at(least.offset), stencil.half_widths)
            if (np.abs(centre - stencil.centre) < _CENTRED * stencil.half_widths).all():
                break
            moved = self._stencil(centre, stencil.half_widths, rough=False)
            if moved is None:
                break
            stencil = moved
            least = least_of_fit(stencil, self.limits, degree=3)
        if not least.is_found:
            return None
        return _Refined(stencil.at(least.offset), standard_errors(stencil, self.limits, least.offset, rng))

    def _centre_near(self, x: Array, half_widths: Array) -> Array:
        """The nearest at which a stencil stays within the ranges."""
        return np.clip(x, self.limits.low + half_widths, self.limits.high - half_widths)

    def _stencil(self, centre: Array, half_widths: Array, rough: bool) -> Stencil | None:
        """None unless each of its points has an estimate."""
        places = centre + half_widths * stencil_offsets(centre.size)  # (points, inputs)
        points = [self.try_at(x, rough) for x in places.tolist()]
        estimated = [point for point in points if point]
        return Stencil(centre, half_widths, estimated) if len(estimated) == len(points) else None


def with_value(x: Sequence[float], axis: int, value: float) -> list[float]:
    return [*x[:axis], value, *x[axis + 1 :]]


def _same_loss(one: Point, other: Point) -> bool:
    noise = math.hypot(one.loss_error, other.loss_error)
    return abs(one.loss - other.loss) <= _SAME_LOSS_IN_ERRORS * noise + _SAME_LOSS * other.loss


def _first_half_widths(x: Array, half_ranges: Array) -> Array:
    """An input at 0 has no size of its own, so it takes that of its range, or else 1."""
    fallbacks = np.where(np.isfinite(half_ranges), half_ranges, 1)
    sizes = np.where(x == 0, fallbacks, np.abs(x))
    return np.minimum(_FIRST_HALF_WIDTH * sizes, half_ranges)


def _resized(half_widths: Array, log_ranges: Array, x: Array) -> Array:
    """Half-widths across which ln L would vary by about the aimed range."""
    factors = np.clip(_AIMED_LOG_RANGE / (log_ranges + _TINY_LOG_RANGE), _LEAST_RESIZE, _GREATEST_RESIZE)
    greatest = np.where(x == 0, half_widths, _GREATEST_HALF_WIDTH * np.abs(x))
    return np.minimum(half_widths * factors, greatest)
