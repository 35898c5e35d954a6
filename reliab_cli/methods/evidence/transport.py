"""A change of coordinates in which what is known after the measurements is about standard normal again.

A sharp measurement leaves a thin, curved sheet. Each point is moved onto it by Gauss and Newton's steps along
the sharpest directions, and is then spread across it. Those steps depend only on the other directions, so the
map is triangular and its weight is exact whether or not they converge, as in implicit sampling (Chorin and
Tu, 2009). Tails are stretched, which keeps the weight bounded. A sheet that folds or has
several parts takes several such charts, joined as a mixture is in importance sampling.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...errors import NoAnswer
from ...probability import normal
from ...probability.normal import Array, Random

Misfits = Callable[[Array], Array]  # From (coordinates, points) to (measurements, points).

_FELT, _SHARP = 0.05, 4.0  # The prior's spread over a measurement's, for it to count at all, and as a sheet.
_STRETCH = 0.35  # It costs 2 % in variance for each direction.
_MOST_FOLLOWED = 4  # With more sharp directions, their slopes are those at the mode.
_NUDGE = 1e-5
_MOST_CHARTS = 8
# The logarithm of a weight over the usual one, to want another chart, and to give up.
_COVERED = 2.5
_BEARABLE = 8.0
_IRRELEVANT = 28.0  # A density this many powers of e below the mode's cannot matter to a Pf of 1e-8.


def _slopes(misfits: Misfits, u: Array, axes: Array) -> tuple[Array, Array]:
    """(points, measurements), and (points, measurements, axes). What is undefined is far off, and level."""
    moved = u[:, None] + _NUDGE * np.vstack([np.zeros(len(u)), axes]).T[:, :, None]
    table = misfits(moved.reshape(len(u), -1)).reshape(-1, len(axes) + 1, u.shape[1]).transpose(2, 0, 1)
    slopes = (table[..., 1:] - table[..., :1]) / _NUDGE
    return np.nan_to_num(table[..., 0], nan=1e50).clip(-1e50, 1e50), np.where(
        np.abs(slopes) < 1e50, slopes, 0
    )


def _slopes_beside_steps(misfits: Misfits, u: Array) -> tuple[Array, Array]:
    """As `_slopes`, along every coordinate, but the lesser of the forward and backward difference (minmod).

    A point can lie on a step, as the median of a discrete variable often does. One of the two then spans the
    step and is no slope at all.
    """
    axes = np.eye(len(u))
    misfit, forward = _slopes(misfits, u, axes)
    backward = -_slopes(misfits, u, -axes)[1]
    return misfit, np.where(np.abs(forward) <= np.abs(backward), forward, backward)


def _step(offset: Array, misfit: Array, slopes: Array) -> tuple[Array, Array]:
    """Towards the least of |offset|^2 + |misfit|^2, for points in rows, and the curvature of that."""
    across = np.swapaxes(slopes, -1, -2)
    curvature = across @ slopes
    curvature += (
        np.eye(offset.shape[1]) * (1 + 1e-14 * np.trace(curvature, axis1=-2, axis2=-1))[..., None, None]
    )
    pull = offset[..., None] + across @ misfit[..., None]
    step = -(np.linalg.inv(curvature) @ pull)[..., 0]
    return step * np.minimum(1, 2 / (np.linalg.norm(step, axis=1, keepdims=True) + 1e-300)), curvature


def cost(misfits: Misfits, u: Array, centre: Array | float = 0.0) -> Array:
    """Minus the logarithm of the prior's density times the likelihood, but for a constant."""
    return np.nan_to_num(((u - centre) ** 2).sum(axis=0) + (misfits(u) ** 2).sum(axis=0), nan=np.inf) / 2


def descend(misfits: Misfits, u: Array, centres: Array) -> Array:
    """From each start, to the likeliest point for a prior that stands at its own centre."""
    fractions = np.array([1, 0.5, 0.2, 0.05, 0])
    for _ in range(40):
        step = _step((u - centres).T, *_slopes_beside_steps(misfits, u))[0].T
        tried = u[:, :, None] + step[:, :, None] * fractions
        costs = cost(misfits, tried.reshape(len(u), -1), centres.repeat(fractions.size, axis=1))
        costs = costs.reshape(-1, fractions.size)
        u = tried[:, np.arange(len(costs)), costs.argmin(axis=1)]
        if not (costs[:, -1] - costs.min(axis=1) > 1e-6).any():
            break
    return u


@dataclass(frozen=True, eq=False)
class Chart:
    misfits: Misfits
    mode: Array
    axes: Array  # Orthonormal rows, the sharpest first. With none, it is no change at all.
    slopes: Array  # Of the misfits along them, at the mode.
    sharp: int

    @property
    def _stretch(self) -> float:
        return _STRETCH * min(1, 6 / max(len(self.axes), 1)) ** 0.25

    def _onto_sheet(self, u: Array) -> tuple[Array, Array]:
        """The points, and for each the root R of the curvature across the sheet, which is R' R."""
        axes = self.axes[: self.sharp]
        slopes = self.slopes[:, : self.sharp]
        is_followed, u, live = self.sharp <= _MOST_FOLLOWED, u.copy(), np.arange(u.shape[1])
        curvatures = np.empty((live.size if is_followed else 1, self.sharp, self.sharp))
        for _ in range(12):
            if is_followed:
                misfit, slopes = _slopes(self.misfits, u[:, live], axes)
            else:
                misfit = np.nan_to_num(self.misfits(u[:, live]).T).clip(-1e50, 1e50)
            step, curvature = _step((axes @ u[:, live]).T, misfit, slopes)
            curvatures[live if is_followed else 0] = curvature
            u[:, live] += axes.T @ step.T
            live = live[np.abs(step * np.sqrt(curvature.diagonal(axis1=-2, axis2=-1))).max(axis=1) > 1e-3]
            if not live.size:
                break
        return u, np.swapaxes(np.linalg.cholesky(curvatures), -1, -2)

    def _log_weight(self, u: Array, v: Array, root: Array) -> Array:
        spreads = 1 + (self.slopes[:, self.sharp :] ** 2).sum(axis=0)
        volume = -np.log(root.diagonal(axis1=-2, axis2=-1)).sum(axis=-1) - np.log(spreads).sum() / 2
        volume = volume + np.log(np.cosh(self._stretch * (self.axes @ v))).sum(axis=0)
        return volume + (v * v).sum(axis=0) / 2

    def _scales(self) -> Array:
        return (1 + (self.slopes[:, self.sharp :] ** 2).sum(axis=0))[:, None] ** -0.5

    def __call__(self, v: Array) -> tuple[Array, Array]:
        """The prior's own coordinates, and the logarithm of each point's weight, but for its cost."""
        sharp = self.sharp
        along = self.axes @ v
        stretched = np.sinh(self._stretch * along.clip(-20, 20)) / self._stretch
        u = (
            self.mode[:, None]
            + v
            - self.axes.T @ along
            + self.axes[sharp:].T @ (self._scales() * stretched[sharp:])
        )
        root = np.empty((0, 0))
        if sharp:
            u, root = self._onto_sheet(u)
            u = u + self.axes[:sharp].T @ (np.linalg.inv(root) @ stretched[:sharp].T[..., None])[..., 0].T
        return u, self._log_weight(u, v, root)

    def log_weight_at(self, u: Array) -> Array:
        """The same weight, at points in the prior's coordinates."""
        sharp = self.axes[: self.sharp]
        offset = u - self.mode[:, None]
        along = self.axes @ offset
        root = np.empty((0, 0))
        stretched = along.copy()
        stretched[self.sharp :] /= self._scales()
        if self.sharp:
            centre, root = self._onto_sheet(u - sharp.T @ along[: self.sharp])
            stretched[: self.sharp] = (root @ (sharp @ (u - centre)).T[..., None])[..., 0].T
        v = offset + self.axes.T @ (np.arcsinh(self._stretch * stretched) / self._stretch - along)
        return self._log_weight(u, v, root)


def _chart_at(misfits: Misfits, point: Array) -> Chart:
    slopes = _slopes_beside_steps(misfits, point[:, None])[1][0]
    _, sizes, axes = np.linalg.svd(slopes, full_matrices=False)
    axes = axes[sizes > _FELT]
    sharp = int((sizes > _SHARP).sum())
    return Chart(misfits, point, axes, slopes @ axes.T, sharp if sharp < point.size else 0)


@dataclass(frozen=True)
class Transport:
    """The first chart's sharpest coordinate hardly moves a point, so bands of it also choose the chart."""

    charts: Sequence[Chart]

    def __call__(self, v: Array) -> tuple[Array, Array]:
        """The prior's own coordinates, and the logarithm of each point's weight."""
        if (count := len(self.charts)) == 1:
            u, log_weight = self.charts[0](v)
            return u, log_weight - cost(self.charts[0].misfits, u)
        axis = self._first_axis(self.charts[0])
        along = axis @ v
        band, rank = np.divmod(count * normal.tail(-along).clip(1e-15, 1 - 1e-15), 1)
        v = v + np.outer(axis, normal.score(rank, 1 - rank).clip(-9, 9) - along)
        u = np.empty(v.shape)
        for i, chart in enumerate(self.charts):
            mirror = axis - self._first_axis(chart)
            own = v[:, band == i]
            if own.size:
                own = own - np.outer(mirror, 2 * mirror @ own / max(mirror @ mirror, 1e-300))
                u[:, band == i] = chart(own)[0]
        return u, self.log_weight_at(u)

    @staticmethod
    def _first_axis(chart: Chart) -> Array:
        return chart.axes[0] if len(chart.axes) else np.eye(chart.mode.size)[0]

    def log_weight_at(self, u: Array) -> Array:
        each = np.nan_to_num([chart.log_weight_at(u) for chart in self.charts], nan=-np.inf, neginf=-1e300)
        return np.log(len(each)) - np.logaddexp.reduce(-each, axis=0) - cost(self.charts[0].misfits, u)


class Explored(NamedTuple):
    points: Array  # (coordinates, points): those that fit well enough to matter, the likeliest first.
    least: float  # The cost of the first. It is infinite if the measurements are undefined everywhere.


def explore(misfits: Misfits, dimension: int, rng: Random) -> Explored:
    """Priors moved at random lead to every part of the sheet (Oliver, He and Reynolds, 1996)."""
    count = int(np.clip(1000 // dimension, 32, 200))
    starts = rng.standard_normal((dimension, count)) * np.linspace(0, min(3, 1 + 6 / dimension), count)
    wide = rng.standard_normal((dimension, 2000)) * np.linspace(1, 4, 2000)
    seen = np.hstack([descend(misfits, starts, 0 * starts), descend(misfits, starts, starts), wide])
    costs = cost(misfits, seen)
    least = float(costs.min())
    return Explored(seen[:, costs.argsort()[: int((costs <= least + _IRRELEVANT + dimension).sum())]], least)


def covering(misfits: Misfits, found: Explored, rng: Random) -> tuple[Transport, float]:
    """The map, and the logarithm of its greatest weight.

    A part of the sheet that the charts so far would seldom reach gets a chart of its own.
    """
    if not np.isfinite(found.least):
        raise NoAnswer("The evidence measures something that is undefined everywhere. Check its formula.")
    seen = found.points
    moved = Transport([_chart_at(misfits, seen[:, 0])])
    plain = rng.standard_normal((len(seen), 2000))
    usual = float(np.quantile(moved(plain)[1], 0.9))
    while (
        heavy := (weights := moved.log_weight_at(seen)) > usual + _COVERED + np.log(len(moved.charts))
    ).any():
        if len(moved.charts) == _MOST_CHARTS:
            if weights.max() > usual + _BEARABLE:
                raise NoAnswer(
                    "The evidence has measurements that fit too many separate values. "
                    "Measure the variables themselves, or allow a larger sd."
                )
            break
        moved = Transport([*moved.charts, _chart_at(misfits, seen[:, heavy.argmax()])])
    return moved, float(max(np.quantile(moved(plain)[1], 0.995), weights.max()))
