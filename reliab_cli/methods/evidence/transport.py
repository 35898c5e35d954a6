"""A change of coordinates in which the posterior, given the measurements, is about standard normal again.

A transport takes a standard normal point v to a point u of the prior's space, with a weight w such that

    E[w g(u)] = E_prior[L(u) g(u)]    for any g,    where L = exp(-|misfits|^2 / 2) is the likelihood.

That holds however well the map fits. A good fit makes the weights nearly equal, so that a sharp measurement
costs no more than a vague one.

One chart (`chart.py`) serves one smooth part of the posterior. A sheet that folds or has several parts takes
several. They are drawn from equally, and weighted as one mixture: the balance heuristic of Veach and Guibas
(1995, Optimally combining sampling techniques for Monte Carlo rendering, SIGGRAPH).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...errors import NoAnswer
from ...frozen import frozen
from ...probability import normal
from ...probability.normal import Array, Random
from .chart import Chart, Moved, chart_at, chart_of_prior
from .funnel import funnel_at
from .least_squares import Misfits, descend, objective

_LEAST_TAIL = 1e-15  # Keeps a point at the very end of the axis within the first or the last band.
_FURTHEST_SCORE = 9  # Keeps a point on the very edge of a band finite.
_TINY = 1e-300
_LOG_OF_ZERO = -1e300  # Finite, so that sums and differences of such logarithms are not NaN.

# The search for the parts of the posterior. These were set by trial.
_START_COORDINATES = 1000  # Starts times dimension, since a descent's Jacobians grow with the dimension.
_LEAST_STARTS = 32
_MOST_STARTS = 200
_WIDEST_START = 3  # Times the prior's standard deviation, in a few dimensions.
_START_WIDENING = 6  # In many dimensions, the widest start is 1 + this / dimension.
_PROBES = 2000  # Points that are only evaluated, for the parts to which no slope leads.
_WIDEST_PROBE = 4
_IRRELEVANT = 28.0  # A density this many powers of e below the mode's cannot matter to a Pf of 1e-8.

_PILOTS = 2000  # Draws that show how the weights are distributed.
_USUAL_QUANTILE = 0.9
_GREATEST_QUANTILE = 0.995
_MOST_CHARTS = 8  # Each point is weighed by every chart, so the time grows with their number.
# Logarithms of a weight over the usual one, set by trial.
_NEEDS_CHART = 2.5
_UNBEARABLE = 8.0
_FAIR_SHARE = 0.01  # The mean likelihood over the greatest. Set by trial.


@frozen
class Transport:
    charts: Sequence[Chart]

    def __call__(self, v: Array) -> Moved:
        if len(self.charts) == 1:
            moved = self.charts[0](v)
            return Moved(moved.u, moved.log_weights - objective(self._misfits, moved.u))
        u = self._each_by_its_chart(v)
        return Moved(u, self.log_weights_at(u))

    def log_weights_at(self, u: Array) -> Array:
        """A mixture's weight is the harmonic mean of those that its charts would give."""
        of_charts = np.array([chart.log_weights_at(u) for chart in self.charts])  # (charts, points)
        of_charts = np.nan_to_num(of_charts, nan=-np.inf, neginf=_LOG_OF_ZERO)
        harmonic_mean = np.log(len(self.charts)) - np.logaddexp.reduce(-of_charts, axis=0)
        return harmonic_mean - objective(self._misfits, u)

    @property
    def _misfits(self) -> Misfits:
        return self.charts[0].misfits

    def _each_by_its_chart(self, v: Array) -> Array:
        """Equally likely bands of one coordinate choose the chart, so that no further coordinate is needed.

        It is the sharpest coordinate, which hardly moves a point. A point's rank within its band makes that
        coordinate standard normal again, and a reflection turns it into the chosen chart's own sharpest.
        """
        axis = self.charts[0].first_axis
        along = axis @ v
        share_below = normal.tail(-along).clip(_LEAST_TAIL, 1 - _LEAST_TAIL)
        band, rank = np.divmod(len(self.charts) * share_below, 1)
        within_band = normal.score(rank, 1 - rank).clip(-_FURTHEST_SCORE, _FURTHEST_SCORE)
        v = v + np.outer(axis, within_band - along)
        u = np.empty(v.shape)
        for number, chart in enumerate(self.charts):
            chosen = band == number
            if chosen.any():
                u[:, chosen] = chart(_reflected(v[:, chosen], axis, chart.first_axis)).u
        return u


def _reflected(v: Array, source: Array, target: Array) -> Array:
    """By the Householder reflection that takes one unit vector to the other."""
    mirror = source - target
    return v - np.outer(mirror, 2 * mirror @ v / max(mirror @ mirror, _TINY))


class Explored(NamedTuple):
    points: Array  # (coordinates, points): those that fit well enough to matter, the likeliest first.
    least_objective: float  # That of the first. It is infinite if the measurements are undefined everywhere.


def explore(misfits: Misfits, dimension: int, rng: Random) -> Explored:
    """Points from every part of the posterior.

    Descents find its modes. Descents for priors whose means are moved at random spread along its sheets, as
    in randomised maximum likelihood (Oliver, He and Reynolds, 1996, Conditioning permeability fields to
    pressure data, 5th European Conference on the Mathematics of Oil Recovery).
    """
    count = int(np.clip(_START_COORDINATES // dimension, _LEAST_STARTS, _MOST_STARTS))
    widest = min(_WIDEST_START, 1 + _START_WIDENING / dimension)
    starts = rng.standard_normal((dimension, count)) * np.linspace(0, widest, count)
    probes = rng.standard_normal((dimension, _PROBES)) * np.linspace(1, _WIDEST_PROBE, _PROBES)
    modes = descend(misfits, starts, prior_means=np.zeros(starts.shape))
    along_sheets = descend(misfits, starts, prior_means=starts)
    points = np.hstack([modes, along_sheets, probes])
    values = objective(misfits, points)
    least = float(values.min())
    # Even a typical point lies above the mode, by an amount that grows with the dimension.
    relevant = int((values <= least + _IRRELEVANT + dimension).sum())
    return Explored(points[:, values.argsort()[:relevant]], least)


class Covering(NamedTuple):
    transport: Transport
    log_greatest_weight: float  # Of all the explored points and nearly all draws. It is not a strict bound.


def covering(misfits: Misfits, explored: Explored, rng: Random, sd_axes: Array | None = None) -> Covering:
    """Adds a chart at the likeliest point that the others would seldom reach, until there is none."""
    if not np.isfinite(explored.least_objective):
        raise NoAnswer("The evidence measures something that is undefined everywhere. Check its formula.")
    points = explored.points

    def chart_near(point: Array) -> Chart:
        return chart_at(misfits, point) if sd_axes is None else funnel_at(misfits, point, sd_axes, rng)

    transport = Transport([chart_near(points[:, 0])])
    pilots = rng.standard_normal((len(points), _PILOTS))
    if sd_axes is not None and (vague := _by_prior_alone(misfits, explored, pilots)):
        return vague
    log_usual = float(np.quantile(transport(pilots).log_weights, _USUAL_QUANTILE))
    while True:
        log_weights = transport.log_weights_at(points)
        # Each of n charts gets 1 / n of the draws, which alone makes the weights n times as great.
        is_uncovered = log_weights > log_usual + _NEEDS_CHART + np.log(len(transport.charts))
        if not is_uncovered.any() or len(transport.charts) == _MOST_CHARTS:
            break
        transport = Transport([*transport.charts, chart_near(points[:, is_uncovered.argmax()])])
    if is_uncovered.any() and log_weights.max() > log_usual + _UNBEARABLE:
        # The prior reaches everywhere, which is enough if the measurements are vague.
        transport = Transport([transport.charts[0], chart_of_prior(misfits, len(points))])
        log_weights = transport.log_weights_at(points)
    if is_uncovered.any() and log_weights.max() > log_usual + _UNBEARABLE:
        raise NoAnswer(
            "The evidence has measurements that fit too many separate values. "
            "Measure the variables themselves, or allow a larger sd."
        )
    among_draws = np.quantile(transport(pilots).log_weights, _GREATEST_QUANTILE)
    return Covering(transport, float(max(among_draws, log_weights.max())))


def _by_prior_alone(misfits: Misfits, explored: Explored, pilots: Array) -> Covering | None:
    """A funnel is slow to follow, and needless where a fair share of the prior's own draws fit."""
    transport = Transport([chart_of_prior(misfits, len(pilots))])
    log_weights = transport(pilots).log_weights
    log_greatest = float(max(log_weights.max(), transport.log_weights_at(explored.points).max()))
    share_that_fits = np.exp(log_weights - log_greatest).mean()
    return Covering(transport, log_greatest) if share_that_fits > _FAIR_SHARE else None
