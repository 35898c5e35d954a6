"""Quadrature in up to three dimensions: exact along lines, adaptive across them (Clenshaw and Curtis)."""

import math
from dataclasses import replace

import numpy as np

from ..errors import InputError, NoAnswer
from ..probability import normal
from ..probability.estimate import Estimate, integrated_mode, with_error
from ..probability.normal import Array
from ..probability.problem import failing
from ..probability.quadrature import expect
from ..probability.roots import bisect
from ..probability.values import Values, pick
from .importance import importance
from .sampling.tally import judge_undefined
from .search.meter import Meter
from .settings import Settings

MOST_DIMENSIONS = 3
_LINES_AT_ONCE = 2000
_MOST_EVALUATIONS = 200_000_000


def integral(meter: Meter, settings: Settings) -> Estimate:
    problem = meter.problem
    settings = Settings(pool=settings.pool)
    if problem.shortcuts.integral:
        return checked(problem.shortcuts.integral(), meter, settings)
    if problem.dimension > MOST_DIMENSIONS:
        raise InputError(
            f"--method integral takes up to {MOST_DIMENSIONS} random variables, and this case has "
            f"{problem.dimension}. Use --method auto."
        )
    sampled = _rough(meter, settings)  # It says how far out to look, and is the check.
    return _compare(_Lines(meter, sampled).estimate(), sampled) if sampled.pf else sampled


def checked(estimate: Estimate, meter: Meter, settings: Settings) -> Estimate:
    """A model's own quadrature, held against sampling."""
    meter.charge(estimate.evaluations)
    return _compare(estimate, _rough(meter, settings))


def _rough(meter: Meter, settings: Settings) -> Estimate:
    return importance(meter, replace(settings, target_cov=0.02, samples=None, progress=None))


def _compare(estimate: Estimate, sampled: Estimate) -> Estimate:
    pf = estimate.pf or 0.0
    other = sampled.pf or 0.0
    estimate = replace(
        estimate, design_points=sampled.design_points, failures=sampled.failures, history=sampled.history
    )
    if sampled.std_error is None and pf <= (sampled.ci_high or 0):
        return estimate
    if abs(pf - other) <= 5 * (sampled.std_error or 0) + 1e-3 * pf:
        return replace(estimate, cross_check=f"importance sampling agrees ({other:.2g})")
    return estimate.decline(
        f"The integral gives {pf:.3g}, but importance sampling gives {other:.3g}. Use --method auto."
    )


class _Lines:
    """Outputs are failure, undefined, failure in each mode, then survival in each mode."""

    def __init__(self, meter: Meter, sampled: Estimate) -> None:
        self.meter = meter
        self.problem = meter.problem
        self.end = meter.used + _MOST_EVALUATIONS
        dimension = meter.dimension
        self.reach = min(math.hypot(max(sampled.beta or 0, 0), 6.5), normal.REACH)
        # Lines run towards the chief design point, a little askew so that no flat face lies along them.
        towards = sampled.design_points[0].alpha if sampled.design_points else np.zeros(dimension)
        self.axes = np.linalg.qr(
            np.column_stack([towards + 0.05 * np.sqrt([2, 3, 5][:dimension]), np.eye(dimension)])
        )[0]
        self.grid = np.linspace(-self.reach, self.reach, 2 * math.ceil(self.reach / 0.3))
        self.witness: Values | None = None

    def estimate(self) -> Estimate:
        dimension = self.problem.dimension
        names = self.problem.mode_names
        edges = np.linspace(-self.reach, self.reach, 2 * math.ceil(self.reach / 2) + 1)

        def over_third(_: Array, second: Array) -> Array:
            def on_lines(which: Array, third: Array) -> Array:
                return self.along(np.array([second[which], third]))

            inner, error = expect(on_lines, edges, 2e-5, normal.density(second), floor=2e-5)
            inner_errors.append(
                float(error[0] @ normal.density(second) / max(inner[0] @ normal.density(second), 1e-300))
            )
            return inner

        inner_errors = [0.0]
        if dimension == 1:
            total = self.along(np.empty((0, 1)))
            error = np.zeros((1, 1))
        elif dimension == 2:
            total, error = expect(lambda _, second: self.along(second[None]), edges, 1e-6, floor=1e-7)
        else:
            total, error = expect(over_third, edges, 1e-4, floor=1e-4)
        pf, undefined, *modes = total[:, 0].tolist()
        bound = float(error[0, 0]) + (1e-7 + inner_errors[min(1, len(inner_errors) - 1)]) * pf
        estimate = with_error(pf, bound / 2, f"Quadrature in {dimension} dimension{'s' * (dimension > 1)}")
        survivals = modes[len(names) :] or [None] * len(names)
        own_bounds = np.broadcast_to(error[:, 0], total.shape[0])[2:].tolist()
        rows = zip(names, modes, own_bounds, survivals)
        found = (integrated_mode(name, part, own + bound, survival) for name, part, own, survival in rows)
        estimate = replace(estimate, modes=tuple(found))
        return judge_undefined(estimate, self.problem, undefined, self.witness)

    def along(self, across: Array) -> Array:
        feet = self.axes[:, 1:] @ across
        chunks = range(0, feet.shape[1], _LINES_AT_ONCE)
        return np.hstack([self._areas(feet[:, i : i + _LINES_AT_ONCE]) for i in chunks])

    def _areas(self, feet: Array) -> Array:
        """Between two crossings of any piece nothing changes, so the middle speaks for the stretch."""
        if self.meter.used > self.end:
            raise NoAnswer("The limit state is too intricate for quadrature. Use --method auto.")
        count = feet.shape[1]
        line, place = self._crossings(feet)
        line = np.concatenate([line, np.arange(count), np.arange(count)])
        place = np.concatenate([place, np.full(count, -np.inf), np.full(count, np.inf)])
        order = np.lexsort((place, line))
        line = line[order]
        place = place[order]
        same = line[:-1] == line[1:]
        line = line[:-1][same]
        low = place[:-1][same]
        high = place[1:][same]
        middle = (np.maximum(low, -self.reach) + np.minimum(high, self.reach)) / 2
        values = self.meter.values(feet[:, line] + self.axes[:, :1] * middle)
        margin = self.problem.margins(values, line.size)
        failed = failing(margin)
        undefined = np.isnan(margin)
        if undefined.any() and self.witness is None:
            nearness = np.where(undefined, middle**2 + (feet[:, line] ** 2).sum(axis=0), np.inf)
            self.witness = pick(values, [nearness.argmin()])
        rows = [failed, undefined]
        if self.problem.modes:
            modes = self.problem.modes.failed(values)
            rows += [*(modes & failed), *(modes & ~failed if self.problem.modes.is_partition else [])]
        area = normal.between(low, high)
        return np.array([np.bincount(line, area * row, count) for row in rows])

    def _crossings(self, feet: Array) -> tuple[Array, Array]:
        grid = self.grid
        axis = self.axes[:, :1]
        points = feet[:, :, None] + axis[:, :, None] * grid
        table = self.meter.pieces(points.reshape(len(feet), -1)).reshape(-1, feet.shape[1], grid.size)
        below = failing(table)
        piece, line, i = np.nonzero(below[..., :-1] != below[..., 1:])
        brackets = [(piece, line, grid[i], grid[i + 1], below[piece, line, i])]

        def is_below(piece: Array, line: Array, place: Array) -> Array:
            return failing(self.meter.pieces(feet[:, line] + axis * place)[piece, np.arange(piece.size)])

        # A piece may dip through 0 and back between two nodes: look at the vertex of its parabola.
        size = np.abs(table)
        dips = (size[..., 1:-1] < size[..., :-2]) & (size[..., 1:-1] <= size[..., 2:])
        piece, line, i = np.nonzero(
            dips & (below[..., :-2] == below[..., 1:-1]) & (below[..., 2:] == below[..., 1:-1])
        )
        left, centre, right = (table[piece, line, i + k] for k in range(3))
        vertex = grid[i + 1] + np.nan_to_num(
            (grid[1] - grid[0]) * (left - right) / (2 * (left - 2 * centre + right))
        )
        outer = below[piece, line, i]
        through = is_below(piece, line, vertex) != outer
        for end in (grid[i], grid[i + 2]):
            brackets.append((piece[through], line[through], end[through], vertex[through], outer[through]))

        piece, line, before, past, start = (np.concatenate(part) for part in zip(*brackets))
        return line, bisect(lambda place: is_below(piece, line, place) != start, before, past, steps=30)
