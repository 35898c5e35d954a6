"""The times at which a structure that ages is checked, besides those at which a variable is drawn anew.

A structure fails if its margin is below 0 at any instant. Between two draws only the age changes, so it is
enough to check both ends, unless the margin dips between them, as it does before a repair or in each winter.
So the checks are the ends of the years, the ages at which a formula changes branch, and the bottom of each
dip that probing finds. If structures dip at different ages, every year is divided evenly instead.
The end of each span that is reported is checked too, and so are the steps that a discounted loss needs.

The probing is our own, and its numbers were set by trial.
"""

import math

import numpy as np

from ..errors import NoAnswer
from ..probability.normal import Array, Random
from ..probability.renewal import TIME_DECIMALS
from ..probability.service import Service
from ..probability.streams import Use, stream
from ..probability.structure import Ages
from ..probability.values import Values
from .search.meter import Meter, tabulate

_MOST_YEARS = 2000  # A longer span is checked at this many even steps.
_PROBES = 12  # Structures, with their loads.
_WIDEST_PROBE = 2.0  # Standard deviations. Failures lie in the tails, so the probes lean towards those.
_MOST_PIECES = 50  # A part of the limit state may dip while another governs, so each is probed, up to this.
# The ages that are tried in a span, as shares of it. They are uneven, so that no cycle can hide.
_SHARES = np.array([0, *(np.arange(12) + 0.382) / 12, 1])
_DIP = 2e-3  # Of the margin's standard deviation. It changes a Pf of 1e-4 by under 1 %.
_DEEP_DIP = 0.05
_ROUNDS = 3  # Of adding the bottoms of dips.
_ZOOMS = 7  # Each narrows a bottom down to a sixth, so these find it to about ten seconds.
_STEPS_IN_YEAR = 32
_DISCOUNT_IN_STEP = 0.006  # The expected loss is then too low by about half of this share, at most.


def checked_times(meter: Meter, service: Service) -> Array:
    """Rising, in years from now. A structure with no age has none."""
    if not service.problem.joint.clock or service.end <= service.survived_from:
        return np.empty(0)
    lowest = _where_lowest(meter, service.survived_from, service.end)
    # A margin that is falling when a reported span ends may already be below 0.
    return _rising(lowest, service.edges, _for_discounting(service))


def _for_discounting(service: Service) -> Array:
    """A failure by wear is dated at the next check, so long steps would discount its loss too much."""
    steps_in_year = min(math.ceil(abs(service.interest) / _DISCOUNT_IN_STEP), _STEPS_IN_YEAR)
    draws_in_year = sum(each.frequency for each in service.problem.joint.renewals)
    if not service.loss or steps_in_year <= draws_in_year:
        return np.empty(0)
    return np.arange(0, min(service.span, _MOST_YEARS), 1 / steps_in_year)


def _where_lowest(meter: Meter, start: float, end: float) -> Array:
    """The times after `start` and up to `end` at which the margin can be at its lowest."""
    problem = meter.problem
    stride = math.ceil((end - start) / _MOST_YEARS)
    years = stride * np.arange(math.floor(start / stride) + 1, math.ceil(end / stride))
    phases = problem.stated_structure().phases(Ages(start, end, yearly=False))
    branches = [time for phase in phases for time in (phase.ages.first, phase.ages.last)]
    plain = _rising([start, end], years, branches)

    rng = stream(0, Use.CHECKED_AGES)  # The checks belong to the case, so they do not change with --seed.
    times = plain
    for _ in range(_ROUNDS):
        bottoms = _Probes(meter, rng, end).bottoms_of_dips(times)
        if not bottoms.size:
            return times[1:]
        times = _rising(times, bottoms)
    even = _rising(plain, np.linspace(plain[:-1], plain[1:], _STEPS_IN_YEAR + 1).ravel())
    depths, _ = _Probes(meter, rng, end).dips(even)
    if (depths.max(axis=(0, 2)) > _DEEP_DIP).mean() > 1 / 2:
        raise NoAnswer(
            "The limit state rises and falls too quickly with the age to be followed. "
            "Write the quick part as a variable under renewal, or use its worst value."
        )
    return _rising(even, times)[1:]


def _rising(*parts: Array | list[float]) -> Array:
    return np.unique(np.concatenate(parts).round(TIME_DECIMALS))


class _Probes:
    """Some structures whose draws and totals stay as they are, so that only their age changes."""

    def __init__(self, meter: Meter, rng: Random, end: float) -> None:
        self.meter = meter
        joint = meter.problem.joint
        self.u = rng.standard_normal((joint.dimension, _PROBES)) * np.linspace(1, _WIDEST_PROBE, _PROBES)
        # Factors on the draws: half of the probes have each pulse, and a total is of part of the life.
        self.factors = {name: 1.0 * (rng.random(_PROBES) < 1 / 2) for name in joint.pulsed}
        for renewal in joint.renewals:
            most_draws = renewal.frequency * (joint.age + end)
            self.factors |= {name: most_draws * rng.random(_PROBES) for name in renewal.summed}

    def heights(self, times: Array) -> Array:
        """The margin and its parts, as (parts, probes) followed by the axes of `times`."""
        problem = self.meter.problem
        count = _PROBES * times.size
        self.meter.charge(count)

        def from_draw(name: str, draw: Array, _: Values) -> Array:
            return np.repeat(self.factors[name], times.size) * draw

        draws = problem.joint.as_built(np.repeat(self.u, times.size, axis=1))
        values = problem.joint.at_instant(draws, np.tile(times.ravel(), _PROBES), from_draw)
        pieces = problem.stated_structure().pieces(values)
        rows = [problem.margin(values), *(pieces if len(pieces) <= _MOST_PIECES else ())]
        table = tabulate(rows, count)
        return np.where(np.isfinite(table), table, np.nan).reshape(len(rows), _PROBES, *times.shape)

    def dips(self, times: Array) -> tuple[Array, Array]:
        """How far each curve falls and rises again, as (curves, spans, ages), and the ages tried."""
        tried = _across(times[:-1], times[1:])
        heights = self.heights(tried)  # (parts, probes, spans, ages)
        scales = np.array([_standard_deviation(part) for part in heights])[:, None, None, None]
        before = np.fmax.accumulate(heights, axis=-1)
        after = np.fmax.accumulate(heights[..., ::-1], axis=-1)[..., ::-1]
        depths = (np.minimum(before, after) - heights) / scales
        return np.nan_to_num(depths).reshape(-1, *tried.shape), tried

    def bottoms_of_dips(self, times: Array) -> Array:
        """For each span that has a dip, the time at which its deepest one is lowest."""
        depths, tried = self.dips(times)
        by_curve = depths.max(axis=2)
        has_dip = by_curve.max(axis=0) > _DIP
        if not has_dip.any():
            return np.empty(0)
        curves = by_curve.argmax(axis=0)[has_dip]
        spans = np.arange(curves.size)
        tried = tried[has_dip]
        lowest = depths[curves, np.flatnonzero(has_dip)].argmax(axis=1)
        for _ in range(_ZOOMS):
            before = tried[spans, np.maximum(lowest - 1, 0)]
            after = tried[spans, np.minimum(lowest + 1, _SHARES.size - 1)]
            tried = _across(before, after)
            heights = self.heights(tried).reshape(-1, *tried.shape)[curves, spans]
            lowest = np.nan_to_num(heights, nan=np.inf).argmin(axis=1)
        return tried[spans, lowest]


def _across(starts: Array, ends: Array) -> Array:
    """(spans, ages)."""
    return starts[:, None] + (ends - starts)[:, None] * _SHARES


def _standard_deviation(heights: Array) -> float:
    """Infinite if they do not differ, so that rounding is never taken for a dip."""
    defined = heights[~np.isnan(heights)]
    sd = float(defined.std()) if defined.size else 0.0
    return sd if defined.size and sd > 1e-9 * np.abs(defined).max() else math.inf
