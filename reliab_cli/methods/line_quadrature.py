"""Quadrature of any limit state in up to three dimensions: exact along parallel lines, adaptive across them.

    Pf = E[sum of Phi(b) - Phi(a), over the intervals (a, b) in which the line through V fails]

V is the standard normal foot of a line, in the plane across the lines. The ends of the intervals are where a
smooth piece of the limit state changes sign. They are bracketed on a grid and then bisected, so a feature
much finer than the grid can be missed. The scheme is our own.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..errors import NoAnswer
from ..probability import normal
from ..probability.estimate import Estimate, Mode, integrated_mode, with_error
from ..probability.normal import Array
from ..probability.problem import failing
from ..probability.quadrature import Integrals, expect
from ..probability.roots import bisect
from ..probability.values import Values, pick
from .sampling.tally import judge_undefined
from .search.meter import Meter

# The rows of what is integrated. The modes' failures follow, and then their survivals if they have any.
_FAILED = 0
_UNDEFINED = 1
_FIRST_MODE = 2

_MARGIN_RADIUS = 6.5  # The integral reaches to where the density is exp(-6.5^2 / 2), or 7e-10, of beta's.
_SKEW = 0.05 * np.sqrt([2, 3, 5])  # It turns the lines a little, so that no flat face lies along them.
_GRID_SPACING = 0.3  # Standard deviations along a line. Set by trial.
_BISECTIONS = 30  # They place a crossing to 3e-10.
_LINE_ERROR = 1e-7  # Of Pf. It is always stated, for the crossings' tolerance and for what is out of reach.
_LINES_AT_ONCE = 2000  # This limits the memory.
_MOST_EVALUATIONS = 200_000_000  # An intricate limit state would otherwise be refined for many minutes.

_PANEL_WIDTH = 2  # Standard deviations across the lines, before any panel is halved.
_TOLERANCE_2D = 1e-6  # Of Pf.
_FLOOR_2D = 1e-7  # Of Pf. No mode is refined beyond it.
_TOLERANCE_3D = 1e-4  # Looser, since the work is squared.
_INNER_TOLERANCE_3D = 2e-5  # The outer integral would take a larger error in the inner ones for detail.
_TINY = 1e-300  # Keeps a divisor from 0.


def integrate(meter: Meter, sampled: Estimate) -> Estimate:
    """`sampled` is a rough estimate, whose index and chief design point say where failure lies."""
    dimension = meter.dimension
    reach = min(math.hypot(max(sampled.beta or 0, 0), _MARGIN_RADIUS), normal.REACH)
    alpha = sampled.design_points[0].alpha if sampled.design_points else np.zeros(dimension)
    lines = _Lines(meter, alpha + _SKEW[:dimension], reach)
    across = _across_lines(lines.probabilities, dimension - 1, reach)

    pf = float(across.probabilities[_FAILED])
    bound = float(across.bounds[_FAILED]) + (_LINE_ERROR + across.inner_error) * pf
    noun = "dimensions" if dimension > 1 else "dimension"
    estimate = with_error(pf, bound / 2, f"Quadrature in {dimension} {noun}")
    estimate = replace(estimate, modes=_modes(meter.problem.mode_names, across, bound))
    undefined = float(across.probabilities[_UNDEFINED])
    return judge_undefined(estimate, meter.problem, undefined, lines.undefined_point)


class _Totals(NamedTuple):
    probabilities: Array  # One for each row.
    bounds: Array  # On the error of each, from the outermost integral.
    inner_error: float = 0.0  # That of the inner integrals, as a fraction of Pf.


def _across_lines(on_lines: Callable[[Array], Array], dimension: int, reach: float) -> _Totals:
    """The mean of `on_lines`, which takes feet as (dimension, lines) and gives (rows, lines)."""
    if dimension == 0:
        probabilities = on_lines(np.empty((0, 1)))[:, 0]
        return _Totals(probabilities, np.zeros_like(probabilities))
    edges = np.linspace(-reach, reach, 2 * math.ceil(reach / _PANEL_WIDTH) + 1)
    if dimension == 1:
        found = expect(lambda _, v: on_lines(v[None]), edges, _TOLERANCE_2D, floor=_FLOOR_2D)
        return _Totals(found.values[:, 0], found.bounds[:, 0])
    return _across_a_plane(on_lines, edges)


def _across_a_plane(on_lines: Callable[[Array], Array], edges: Array) -> _Totals:
    """An inner integral over w at each node v of an outer one."""
    inner_errors = []

    def over_w(_: Array, v: Array) -> Array:
        def at(which: Array, w: Array) -> Array:
            return on_lines(np.array([v[which], w]))

        densities = normal.density(v)
        inner = expect(at, edges, _INNER_TOLERANCE_3D, densities, floor=_INNER_TOLERANCE_3D)
        inner_errors.append(_relative_error(inner, densities))
        return inner.values

    outer = expect(over_w, edges, _TOLERANCE_3D, floor=_TOLERANCE_3D)
    # Only the first round's nodes span the whole range of v, so its error stands for all.
    return _Totals(outer.values[:, 0], outer.bounds[:, 0], inner_errors[0])


def _relative_error(inner: Integrals, densities: Array) -> float:
    return float(inner.bounds[_FAILED] @ densities / max(inner.values[_FAILED] @ densities, _TINY))


def _modes(names: tuple[str, ...], totals: _Totals, pf_bound: float) -> tuple[Mode, ...]:
    modes = []
    has_survivals = totals.probabilities.size > _FIRST_MODE + len(names)
    for row, name in enumerate(names, start=_FIRST_MODE):
        survival = float(totals.probabilities[row + len(names)]) if has_survivals else None
        bound = float(totals.bounds[row]) + pf_bound
        modes.append(integrated_mode(name, float(totals.probabilities[row]), bound, survival))
    return tuple(modes)


class _Brackets(NamedTuple):
    """Stretches of the lines, in each of which one piece changes sign. Each field has an entry for each."""

    piece: Array
    line: Array
    start: Array
    end: Array
    fails_at_start: Array


class _Intervals(NamedTuple):
    """Stretches of the lines, in which no piece changes sign."""

    line: Array
    low: Array
    high: Array


class _Lines:
    """Parallel lines through standard normal space. A place on one is its distance from the line's foot."""

    def __init__(self, meter: Meter, direction: Array, reach: float) -> None:
        axes = np.linalg.qr(np.column_stack([direction, np.eye(meter.dimension)])).Q
        self._along = axes[:, :1]
        self._across = axes[:, 1:]
        self._reach = reach
        self._grid = np.linspace(-reach, reach, 2 * math.ceil(reach / _GRID_SPACING))
        self._meter = meter
        self._last_evaluation = meter.used + _MOST_EVALUATIONS
        self.undefined_point: Values | None = None  # One to name in the warning, once any has been met.

    def probabilities(self, coordinates: Array) -> Array:
        """(rows, lines), for the lines whose feet have these (coordinates across, lines)."""
        feet = self._across @ coordinates
        firsts = range(0, feet.shape[1], _LINES_AT_ONCE)
        return np.hstack([self._through(feet[:, first : first + _LINES_AT_ONCE]) for first in firsts])

    def _through(self, feet: Array) -> Array:
        """Nothing changes within an interval, so each is judged at its middle."""
        if self._meter.used > self._last_evaluation:
            raise NoAnswer("The limit state is too intricate for quadrature. Use --method auto.")
        line_count = feet.shape[1]
        brackets = self._brackets(feet)
        intervals = _intervals(brackets.line, self._crossings(feet, brackets), line_count)
        middles = (np.maximum(intervals.low, -self._reach) + np.minimum(intervals.high, self._reach)) / 2
        outcomes = self._outcomes(feet[:, intervals.line], middles)
        areas = normal.between(intervals.low, intervals.high)
        return np.array([np.bincount(intervals.line, areas * row, line_count) for row in outcomes])

    def _outcomes(self, feet: Array, places: Array) -> list[Array]:
        """For each row, whether it holds at each of these points."""
        problem = self._meter.problem
        values = self._meter.values(feet + self._along * places)
        margin = problem.margins(values, places.size)
        failed = failing(margin)
        undefined = np.isnan(margin)
        if undefined.any() and self.undefined_point is None:
            squared_radii = np.where(undefined, places**2 + (feet**2).sum(axis=0), np.inf)
            self.undefined_point = pick(values, [squared_radii.argmin()])
        rows = [failed, undefined]
        if problem.modes:
            in_mode = problem.modes.failed(values)
            rows.extend(in_mode & failed)
            if problem.modes.is_partition:
                rows.extend(in_mode & ~failed)
        return rows

    def _brackets(self, feet: Array) -> _Brackets:
        grid = self._grid
        points = feet[:, :, None] + self._along[:, :, None] * grid  # (coordinates, lines, nodes)
        pieces = self._meter.pieces(points.reshape(len(feet), -1))
        heights = pieces.reshape(-1, feet.shape[1], grid.size)  # (pieces, lines, nodes)
        fails = failing(heights)
        piece, line, node = np.nonzero(fails[..., :-1] != fails[..., 1:])
        between_nodes = _Brackets(piece, line, grid[node], grid[node + 1], fails[piece, line, node])
        every = [between_nodes, *self._brackets_of_dips(feet, heights, fails)]
        return _Brackets(*(np.concatenate(field) for field in zip(*every)))

    def _brackets_of_dips(self, feet: Array, heights: Array, fails: Array) -> list[_Brackets]:
        """A piece may pass through 0 and back between two nodes.

        So where it is nearer 0 than at the nodes either side, it is tried at the vertex of their parabola.
        """
        grid = self._grid
        sizes = np.abs(heights)
        is_nearest = (sizes[..., 1:-1] < sizes[..., :-2]) & (sizes[..., 1:-1] <= sizes[..., 2:])
        keeps_sign = (fails[..., :-2] == fails[..., 1:-1]) & (fails[..., 2:] == fails[..., 1:-1])
        piece, line, first = np.nonzero(is_nearest & keeps_sign)
        left, centre, right = (heights[piece, line, first + k] for k in range(3))
        vertex = grid[first + 1] + vertex_offset(left, centre, right, grid[1] - grid[0])
        fails_outside = fails[piece, line, first]
        crosses = self._piece_fails(feet, piece, line, vertex) != fails_outside
        return [
            _Brackets(piece[crosses], line[crosses], node[crosses], vertex[crosses], fails_outside[crosses])
            for node in (grid[first], grid[first + 2])
        ]

    def _crossings(self, feet: Array, brackets: _Brackets) -> Array:
        def is_past(places: Array) -> Array:
            return self._piece_fails(feet, brackets.piece, brackets.line, places) != brackets.fails_at_start

        return bisect(is_past, brackets.start, brackets.end, steps=_BISECTIONS)

    def _piece_fails(self, feet: Array, piece: Array, line: Array, place: Array) -> Array:
        """Whether each piece fails at its own place on its own line."""
        pieces = self._meter.pieces(feet[:, line] + self._along * place)
        return failing(pieces[piece, np.arange(piece.size)])


def vertex_offset(left: Array, centre: Array, right: Array, spacing: float) -> Array:
    """How far from the centre the parabola through three evenly spaced heights has its vertex."""
    return np.nan_to_num(spacing * (left - right) / (2 * (left - 2 * centre + right)))


def _intervals(line: Array, crossings: Array, line_count: int) -> _Intervals:
    """Every line from minus to plus infinity, divided at its crossings. `line` says whose each one is."""
    every_line = np.arange(line_count)
    line = np.concatenate([line, every_line, every_line])
    ends = np.concatenate([crossings, np.full(line_count, -np.inf), np.full(line_count, np.inf)])
    order = np.lexsort((ends, line))
    line = line[order]
    ends = ends[order]
    on_one_line = line[:-1] == line[1:]
    return _Intervals(line[:-1][on_one_line], ends[:-1][on_one_line], ends[1:][on_one_line])
