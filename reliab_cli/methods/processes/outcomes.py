"""What becomes of each path: whether its anchor fails, how many checks do, and which is first."""

from typing import NamedTuple

import numpy as np

from ...probability.normal import Array, Random
from ...probability.problem import failing
from .anchors import Stage
from .failures import Evaluator, Failed, Points, joined
from .gaps import Gaps
from .paths import Paths


class Outcomes(NamedTuple):
    """Each array has an entry for each life."""

    # The anchor's share of a first failure in the stage. One in a gap stands for all the gap's draws.
    shares: Array
    times: Array  # Of the first failure.
    losses: Array  # Its present cost, times the anchor's share of that.
    is_missed: Array  # Only the anchor fails, and it is not among the extremes of its gap.
    is_undefined: Array  # The limit state is undefined at the anchor.
    has_survived: Array  # It came through all the time before the stage.
    failed_anchors: int  # Whether or not they count.


def outcomes_of(paths: Paths, stage: Stage, evaluator: Evaluator, extremes: int, rng: Random) -> Outcomes:
    def by_life(failed: Failed, terms: Array | float = 1.0) -> Array:
        return np.bincount(failed.points.lives, np.broadcast_to(terms, failed.costs.shape), paths.lives)

    at_checks = _failed_checks(paths, evaluator)
    nothing = at_checks.among(np.empty(0, int))
    gaps = Gaps(paths, evaluator, extremes, rng) if paths.in_gaps.size else None
    in_gaps, unseen = gaps.failures() if gaps else (nothing, nothing)
    every = joined(at_checks, in_gaps, unseen)
    has_survived = by_life(every, every.points.times <= stage.start) == 0

    counted = joined(at_checks, gaps.one_for_each(in_gaps)) if gaps else at_checks
    missed = unseen.among(by_life(counted)[unseen.points.lives] == 0)
    counted = joined(counted, missed)
    is_anchored = has_survived & (by_life(counted, counted.points.is_anchor) > 0)
    shares = is_anchored / np.maximum(by_life(counted), 1)

    first = _earliest(every.among(is_anchored[every.points.lives]))
    if gaps and evaluator.service.loss:
        first = _earliest(joined(first, gaps.filled_in(first.points)))
    times = np.full(paths.lives, stage.end)
    times[first.points.lives] = first.points.times

    # A check's share of the loss is in proportion to its own cost, so a costly one is left to its own anchor.
    costs = by_life(counted, counted.costs)
    anchor_costs = by_life(counted, np.where(counted.points.is_anchor, counted.costs, 0))
    loss_shares = np.where(is_anchored & (costs > 0), anchor_costs / costs, shares)
    present_costs = by_life(first, first.costs * evaluator.service.discounts(first.points.times))

    stands_for = gaps.draws_for_anchor if gaps and paths.anchors.is_in_gap else 1
    return Outcomes(
        shares * stands_for,
        times,
        loss_shares * present_costs * stands_for,
        is_missed=by_life(missed) > 0,
        is_undefined=by_life(counted, counted.points.is_anchor & counted.is_undefined) > 0,
        has_survived=has_survived,
        failed_anchors=int(every.points.is_anchor.sum()),
    )


def _failed_checks(paths: Paths, evaluator: Evaluator) -> Failed:
    times = paths.times.ravel()
    margins = evaluator.margins(paths.values, times)
    which = np.flatnonzero(failing(margins) & paths.is_real.ravel())
    lives, checks = np.divmod(which, paths.times.shape[1])
    is_anchor = (checks == paths.at_anchor[lives]) & (not paths.anchors.is_in_gap)
    points = Points(lives, times[which], checks - 1, np.zeros(which.size), is_anchor)
    return evaluator.failed(paths.values, margins, which, points)


def _earliest(failed: Failed) -> Failed:
    return failed.first_of_each(failed.points.lives, failed.points.times)
