"""The root x of β(x) = target, where each β is a costly estimate with a standard error.

A scan with rough estimates brackets the root. False position, guarded by bisection, narrows the bracket until
β is nearly straight across it. The secant method then finishes with estimates of full precision, and stops
once the miss is within their noise. To first order, the standard error of x is that of β over |dβ/dx|.

The steps are those of any text on root finding. The rules for noise, jumps and invalid values are our own,
and a number below that is given no other reason was set by trial.
"""

import math
from itertools import combinations, pairwise
from typing import NamedTuple, Protocol

from .reliability_index import INFINITE_INDEX, Index
from .scan import UNLIMITED, Range, widening_groups

_EDGE_BISECTIONS = 30  # These find the last valid value to nine digits.
_PEAK_BISECTIONS = 5

_CHANGE_IN_ERRORS = 5  # Standard errors by which two indices must differ to show a rise or a fall.
_LEAST_CHANGE = 0.01  # In the index, for a method that states no error.
_GREATEST_MEASURED_INDEX = 8  # Two indices that are both beyond this are too rough to compare.

_STRAIGHT_SPAN = 0.4  # In the index. Across a bracket this narrow, the index is taken to be straight.
_JUMP_WIDTH = 1e-9  # Of x. A bracket this narrow that still spans more holds a jump.
_MOST_NARROWINGS = 60
_BISECT_EVERY = 3  # Steps. False position alone can crawl along a curved response.
_OVERSHOOT = 0.1  # In the index. Aiming past the target moves the farther end, which false position leaves.
_LEAST_FRACTION = 0.02  # Of the bracket, between a new value and either end.

_ROUGH_SLOPE_IN_ERRORS = 20  # A rise of so many standard errors gives the first slope to 5 %.
_NEW_SLOPE_IN_ERRORS = 30  # A smaller change between steps would give a slope that is mostly noise.
_MOST_SECANT_STEPS = 8
_SETTLED_IN_ERRORS = 3  # A miss within so many standard errors may be only noise.
_SETTLED_MISS = 1e-6  # In the index, for a method that states no error.
_SLOPE_ERROR = 0.2  # Of the slope, and so of the last step, which no estimate checks.
_LEAST_INDEX_ERROR = 1e-8

_FARTHEST_GUESS = 1.0  # In the index. A guess that misses by more is no guide to the root.
_SLOPES_APART = 2  # As a factor. A slope further than this from the guessed one may belong to another root.


class IndexFunction(Protocol):
    """The reliability index as a function of one input."""

    def is_valid(self, x: float) -> bool:
        """Whether the value makes a valid case. This costs no estimate."""

    def index_at(self, x: float, rough: bool) -> Index | None:
        """None where the value makes no valid case, or one whose evidence cannot be true."""


class Point(NamedTuple):
    x: float
    beta: float
    error: float  # The standard error of beta.


class Bracket(NamedTuple):
    """Two points on opposite sides of the target."""

    left: Point
    right: Point

    @property
    def middle(self) -> float:
        return (self.left.x + self.right.x) / 2

    @property
    def width(self) -> float:
        return self.right.x - self.left.x

    @property
    def rise(self) -> float:
        return self.right.beta - self.left.beta

    @property
    def is_straight(self) -> bool:
        return abs(self.rise) < _STRAIGHT_SPAN


class Root(NamedTuple):
    x: float
    error: float  # The standard error of x.
    index_error: float  # The standard error of the index there.
    slope: float  # dβ/dx
    is_settled: bool  # Whether the last estimate met the target within its noise.
    is_jump: bool = False  # The index jumps past the target, and x is on the safe side.


class RootSearch:
    """It keeps the latest estimate at each value that it has tried."""

    def __init__(self, function: IndexFunction, target: float, start: float, within: Range | None) -> None:
        self._function = function
        self._target = target
        self._start = start
        self._within = within
        self._tried: dict[float, Point] = {}

    def scan(self) -> None:
        """Widens until the target is bracketed, and once more to see whether the response turns."""
        self._tried.clear()  # A guess that proved poor must not change the result.
        closed_sides: set[bool] = set()  # True for that above the start.
        was_bracketed = False
        for group in widening_groups(self._start, self._within):
            for x in group:
                side = x > self._start
                if side in closed_sides and not self._within:
                    continue
                if self._try(x) is None and self._tried:
                    closed_sides.add(side)
                    self._try_last_valid_before(x)
            if was_bracketed:
                return
            was_bracketed = bool(self.brackets())
        self._climb_peak()

    def root_in(self, bracket: Bracket) -> Root:
        bracket = self._narrowed(bracket)
        return self._polished(bracket) if bracket.is_straight else _at_jump(bracket)

    def from_guess(self, x: float, slope: float) -> Root | None:
        """The root near a guess at it and at the slope there, or None if the guess proves poor."""
        guess = self._try(x, rough=False)
        if guess is None or abs(guess.beta - self._target) > _FARTHEST_GUESS:
            return None
        root = self._secant(guess, slope, is_precise=True)
        if root and root.is_settled and 1 / _SLOPES_APART < root.slope / slope < _SLOPES_APART:
            return root
        return None

    def points(self) -> list[Point]:
        """In rising order of x."""
        return sorted(self._tried.values())

    def brackets(self) -> list[Bracket]:
        """Each pair of neighbouring points that the target lies between, nearest the start first."""
        pairs = [Bracket(left, right) for left, right in pairwise(self.points())]
        crossed = [pair for pair in pairs if self._is_short(pair.left) != self._is_short(pair.right)]
        return sorted(crossed, key=lambda bracket: abs(bracket.middle - self._start))

    def _is_short(self, point: Point) -> bool:
        return point.beta < self._target

    def _try(self, x: float, rough: bool = True) -> Point | None:
        index = self._function.index_at(x, rough)
        if index is not None:
            self._tried[x] = Point(x, index.beta, index.error)
        return self._tried.get(x)

    def _try_last_valid_before(self, beyond: float) -> None:
        """The root may lie just inside a limit, such as that of 1 on a correlation."""
        valid = min(self._tried, key=lambda x: abs(x - beyond))
        for _ in range(_EDGE_BISECTIONS):
            middle = (valid + beyond) / 2
            if self._function.is_valid(middle):
                valid = middle
            else:
                beyond = middle
        if not self._function.is_valid(beyond):  # Otherwise the evidence failed there, and not the case.
            self._try(valid)

    def _climb_peak(self) -> None:
        """The target may be met only on a peak between two of the values that were tried."""
        for _ in range(_PEAK_BISECTIONS):
            points = self.points()
            if self.brackets() or not rises_and_falls(points):
                return
            misses = [abs(point.beta - self._target) for point in points]
            nearest = misses.index(min(misses))
            if nearest in (0, len(points) - 1):
                return
            for neighbour in (points[nearest - 1], points[nearest + 1]):
                self._try((points[nearest].x + neighbour.x) / 2)

    def _narrowed(self, bracket: Bracket) -> Bracket:
        """Closed until the response is nearly straight across it, or plainly jumps."""
        for step in range(1, _MOST_NARROWINGS + 1):
            left, right = bracket
            if bracket.is_straight or bracket.width < _JUMP_WIDTH * max(abs(left.x), abs(right.x)):
                break
            is_finite = max(abs(left.beta), abs(right.beta)) < INFINITE_INDEX
            fraction = false_position(bracket, self._target) if is_finite and step % _BISECT_EVERY else 0.5
            inner = self._try(left.x + fraction * bracket.width)
            if inner is None:
                break
            replaces_left = self._is_short(inner) == self._is_short(left)
            bracket = Bracket(inner, right) if replaces_left else Bracket(left, inner)
        return bracket

    def _polished(self, bracket: Bracket) -> Root:
        left, right = bracket
        if abs(bracket.rise) < _ROUGH_SLOPE_IN_ERRORS * math.hypot(left.error, right.error):
            left = self._try(left.x, rough=False) or left
            right = self._try(right.x, rough=False) or right
        slope = Bracket(left, right).rise / bracket.width or math.inf  # An infinite slope takes no step.
        root = self._secant(left, slope, is_precise=False)
        return root or Root(left.x, bracket.width, left.error, slope, is_settled=False)

    def _secant(self, last: Point, slope: float, is_precise: bool) -> Root | None:
        """`is_precise` says whether `last` has full precision. None if a step makes no valid case."""
        is_settled = False
        for _ in range(_MOST_SECANT_STEPS):
            miss = self._target - last.beta
            is_settled = is_precise and abs(miss) < _SETTLED_IN_ERRORS * last.error + _SETTLED_MISS
            if is_settled:
                break
            point = self._try(self._step(last, slope), rough=False)
            if point is None:
                return None
            change = point.beta - last.beta
            if is_precise and abs(change) > _NEW_SLOPE_IN_ERRORS * point.error and point.x != last.x:
                slope = change / (point.x - last.x)
            last = point
            is_precise = True
        miss = self._target - last.beta
        index_error = math.hypot(last.error, _SLOPE_ERROR * miss, _LEAST_INDEX_ERROR)
        return Root(self._step(last, slope), index_error / abs(slope), index_error, slope, is_settled)

    def _step(self, point: Point, slope: float) -> float:
        """Where the line through the point meets the target, or the nearer end of the range."""
        low, high = self._within or UNLIMITED
        return min(max(point.x + (self._target - point.beta) / slope, low), high)


def false_position(bracket: Bracket, target: float) -> float:
    """The fraction of the bracket at which its chord has just passed the target, towards the farther end."""
    farther_miss = max(bracket.left.beta - target, bracket.right.beta - target, key=abs)
    aim = target + math.copysign(_OVERSHOOT, farther_miss)
    fraction = (aim - bracket.left.beta) / bracket.rise
    return min(max(fraction, _LEAST_FRACTION), 1 - _LEAST_FRACTION)


def rises_and_falls(points: list[Point]) -> bool:
    """Whether the index is plainly not monotone along these points, which are in rising order of x."""
    changes = [right.beta - left.beta for left, right in combinations(points, 2) if _differ(left, right)]
    return any(change > 0 for change in changes) and any(change < 0 for change in changes)


def _differ(one: Point, other: Point) -> bool:
    noise = _CHANGE_IN_ERRORS * math.hypot(one.error, other.error) + _LEAST_CHANGE
    is_measured = min(abs(one.beta), abs(other.beta)) < _GREATEST_MEASURED_INDEX
    return is_measured and abs(other.beta - one.beta) > noise


def _at_jump(bracket: Bracket) -> Root:
    safe = max(bracket, key=lambda point: point.beta)
    slope = math.copysign(math.inf, bracket.rise)
    return Root(safe.x, bracket.width, math.inf, slope, is_settled=False, is_jump=True)
