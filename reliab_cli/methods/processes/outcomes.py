"""What becomes of each path: whether its anchor fails, how many checks fail with it, and which comes first."""

from typing import NamedTuple

import numpy as np

from ...probability.normal import Array, Random
from ...probability.problem import Problem, failing
from ...probability.values import Values, pick
from .anchors import Stage
from .extremes import Extremes, between, coordinates_at, extremes_of, severity_of, with_one_more
from .paths import Paths

_MOST_FILLED_IN = 4000  # Draws of one gap. With more, only the earliest are.


class Failed(NamedTuple):
    """Some checks, or some draws of the frequent load, that have failed."""

    lives: Array
    times: Array
    gaps: Array  # That which it lies in, or which it closes.
    costs: Array  # Before any discounting.
    is_anchor: Array
    is_undefined: Array

    def among(self, which: Array) -> "Failed":
        return Failed(*(part[which] for part in self))


def _joined(*parts: Failed) -> Failed:
    return Failed(*map(np.concatenate, zip(*parts)))


class Outcomes(NamedTuple):
    """For each life. Over all the checks of one path that could be its anchor, each share adds up to 1 or 0."""

    shares: Array  # Of a first failure in the stage.
    times: Array  # Of the first failure.
    losses: Array  # Its present cost, times the anchor's share of that.
    is_missed: Array  # Only the anchor fails, and it is not among the extremes of its gap.
    is_undefined: Array  # The limit state is undefined at the anchor.
    has_survived: Array  # It came through all the time before the stage.
    failed_anchors: int  # Whether or not they count.


class Judge:
    def __init__(self, paths: Paths, stage: Stage, extremes: int, rng: Random) -> None:
        self.paths = paths
        self.service = paths.checks.service
        self.stage = stage
        self.extremes = extremes
        self.rng = rng
        self.evaluations = 0
        self.undefined_point: Values | None = None

    def outcomes(self) -> Outcomes:
        paths = self.paths
        failed = self._failed_checks()
        gaps = self._gaps() if paths.in_gaps.size else None
        unseen = failed.among(np.empty(0, int))
        if gaps:
            in_gaps, unseen = self._failed_in_gaps(gaps)
            failed = _joined(failed, in_gaps)
        failed_anchors = int(failed.is_anchor.sum()) + unseen.lives.size

        has_survived = self._sum_by_life(failed, failed.times <= self.stage.start) == 0
        failed = failed.among(has_survived[failed.lives])
        counts = self._sum_by_life(failed, 1.0)
        missed = unseen.among((has_survived & (counts == 0))[unseen.lives])
        failed = _joined(failed, missed)
        is_anchored = self._sum_by_life(failed, failed.is_anchor) > 0
        failed = failed.among(is_anchored[failed.lives])
        shares = is_anchored / np.maximum(counts, 1)

        first = _first_of_each(failed)
        if self.service.loss and gaps:
            first = _first_of_each(_joined(first, self._filled_in(first, gaps)))
        times = np.full(paths.lives, self.stage.end)
        times[first.lives] = first.times
        return Outcomes(
            shares,
            times,
            self._losses(failed, first, shares),
            is_missed=self._sum_by_life(missed, 1.0) > 0,
            is_undefined=self._sum_by_life(failed, failed.is_anchor & failed.is_undefined) > 0,
            has_survived=has_survived,
            failed_anchors=failed_anchors,
        )

    def _losses(self, failed: Failed, first: Failed, shares: Array) -> Array:
        """A check's share is in proportion to its own cost, so a rare and costly one is left to its own anchor."""
        of_all = self._sum_by_life(failed, failed.costs)
        of_anchor = self._sum_by_life(failed, np.where(failed.is_anchor, failed.costs, 0))
        by_cost = np.where(of_all > 0, of_anchor / of_all, shares)
        return by_cost * self._sum_by_life(first, first.costs * self.service.discounts(first.times))

    def _sum_by_life(self, failed: Failed, terms: Array | float) -> Array:
        return np.bincount(failed.lives, np.broadcast_to(terms, failed.lives.shape), self.paths.lives)

    def _margins(self, values: Values, times: Array) -> Array:
        """It is the survivor that is judged in the past, and nothing before the past that was survived."""
        service = self.service
        margins = self._evaluated(service.problem, values, times.size)
        if service.evidence.survivor:
            margins = np.where(
                times > 0, margins, self._evaluated(service.evidence.survivor, values, times.size)
            )
        return (
            margins
            if service.start == service.survived_from
            else np.where(times > service.survived_from, margins, 1)
        )

    def _evaluated(self, problem: Problem, values: Values, count: int) -> Array:
        self.evaluations += count
        return problem.margins(values, count)

    def _failed(
        self, values: Values, margins: Array, which: Array, lives: Array, times: Array, gaps: Array
    ) -> Failed:
        """`which` picks the failed points, and the arrays after it are of those alone."""
        is_undefined = np.isnan(margins[which])
        if is_undefined.any():
            self.undefined_point = pick(values, which[is_undefined][:1])
        loss = self.service.loss
        costs = np.broadcast_to(loss.value(pick(values, which)) if loss else 0.0, which.shape)
        return Failed(
            lives, times, gaps, np.where(costs >= 0, costs, np.nan), np.zeros(which.size, bool), is_undefined
        )

    def _failed_checks(self) -> Failed:
        paths = self.paths
        times = paths.times.ravel()
        margins = self._margins(paths.values, times)
        which = np.flatnonzero(failing(margins) & paths.is_real.ravel())
        lives, checks = np.divmod(which, paths.times.shape[1])
        failed = self._failed(paths.values, margins, which, lives, times[which], checks - 1)
        if paths.anchors.is_in_gap:
            return failed
        return failed._replace(is_anchor=checks == paths.at_anchor[lives])

    # The frequent load.

    def _gaps(self) -> "_Gaps":
        """Those that have any draws, and in which the structure is judged."""
        paths = self.paths
        counts = paths.in_gaps * (paths.times[:, 1:] > self.service.survived_from)
        lives, gaps = np.nonzero(counts)
        has_anchor = paths.anchors.is_in_gap & paths.has_anchor[lives] & (gaps == paths.at_anchor[lives])
        others = counts[lives, gaps] - has_anchor
        extremes = extremes_of(others, self.extremes, self.rng)

        anchored = np.flatnonzero(has_anchor)
        severities = severity_of(paths.anchors.u[self._frequent_coordinates][:, lives[anchored]])
        is_counted = extremes.is_real.copy()
        is_counted[anchored], is_extreme = with_one_more(extremes.among(anchored), severities)
        return _Gaps(lives, gaps, others, extremes, is_counted, anchored, is_extreme)

    def _failed_in_gaps(self, gaps: "_Gaps") -> tuple[Failed, Failed]:
        """The extremes that fail, and the anchors that fail but are not extremes."""
        anchors = self.paths.anchors
        lives = gaps.lives[gaps.anchored]
        u = anchors.u[self._frequent_coordinates][:, lives]
        of_anchors = self._failed_draws(lives, gaps.numbers[gaps.anchored], u, anchors.times[lives])
        of_anchors = of_anchors._replace(is_anchor=np.ones(of_anchors.lives.size, bool))
        is_extreme = np.isin(of_anchors.lives, lives[gaps.is_anchor_extreme])
        others = self._failed_extremes(gaps, gaps.is_counted)
        return _joined(others, of_anchors.among(is_extreme)), of_anchors.among(~is_extreme)

    def _failed_extremes(self, gaps: "_Gaps", which: Array) -> Failed:
        rows, _ = np.nonzero(which)
        return self._failed_at_random_times(
            gaps.lives[rows], gaps.numbers[rows], gaps.extremes.severities[which]
        )

    @property
    def _frequent_coordinates(self) -> slice:
        assert self.paths.checks.frequent is not None
        return self.paths.joint.coordinates[self.paths.checks.frequent]

    def _filled_in(self, first: Failed, gaps: "_Gaps") -> Failed:
        """The other draws of each life's first failed gap. One may fail sooner, and it is the first that costs."""
        first_gaps = np.full(self.paths.lives, -1)
        first_gaps[first.lives] = first.gaps
        is_first = gaps.numbers == first_gaps[gaps.lives]
        displaced = self._failed_extremes(gaps, is_first[:, None] & gaps.extremes.is_real & ~gaps.is_counted)

        counts = is_first * (gaps.counts - gaps.extremes.is_real.sum(axis=1))
        taken = np.minimum(counts, _MOST_FILLED_IN)
        rows = np.repeat(np.arange(taken.size), taken)
        severities = between(gaps.extremes.among(rows), self.rng)
        shares = taken[rows] / counts[rows]
        ordinary = self._failed_at_random_times(gaps.lives[rows], gaps.numbers[rows], severities, shares)
        return _joined(displaced, ordinary)

    def _failed_at_random_times(
        self, lives: Array, gaps: Array, severities: Array, shares: Array | float = 1.0
    ) -> Failed:
        """The times are uniform in the first `shares` of each gap."""
        starts = self.paths.times[lives, gaps]
        times = starts + (self.paths.times[lives, gaps + 1] - starts) * shares * self.rng.random(lives.size)
        coordinates = self._frequent_coordinates
        u = coordinates_at(severities, coordinates.stop - coordinates.start, self.rng)
        return self._failed_draws(lives, gaps, u, times)

    def _failed_draws(self, lives: Array, gaps: Array, u: Array, times: Array) -> Failed:
        """A draw that is held while the structure ages is checked where it begins, and then where it ends."""
        paths = self.paths
        parts = []
        for offset in paths.checks.offsets_of_frequent:
            at = (
                np.clip(times + offset, paths.times[lives, gaps], paths.times[lives, gaps + 1])
                if offset
                else times
            )
            values = paths.values_in_gaps(lives, gaps, u, at)
            margins = self._margins(values, times)
            has_failed = failing(margins)
            which = np.flatnonzero(has_failed)
            parts.append(self._failed(values, margins, which, lives[which], times[which], gaps[which]))
            lives, gaps, u, times = (
                lives[~has_failed],
                gaps[~has_failed],
                u[:, ~has_failed],
                times[~has_failed],
            )
        return _joined(*parts)


class _Gaps(NamedTuple):
    """Some gaps of some lives, in one flat axis."""

    lives: Array
    numbers: Array  # Within each life.
    counts: Array  # Of their draws, apart from any anchor.
    extremes: Extremes  # Of those draws.
    is_counted: Array  # Which extremes stay so beside the anchor.
    anchored: Array  # The places of the gaps that have one.
    is_anchor_extreme: Array


def _first_of_each(failed: Failed) -> Failed:
    order = np.lexsort((failed.times, failed.lives))
    _, firsts = np.unique(failed.lives[order], return_index=True)
    return failed.among(order[firsts])
