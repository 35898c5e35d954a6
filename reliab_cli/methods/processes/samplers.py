"""Weighted draws of the two means in Bayes' rule: a failure with the evidence, and the evidence."""

from typing import NamedTuple, Protocol

import numpy as np

from ...frozen import frozen
from ...probability.normal import Array, Random
from ...probability.problem import failing
from ...probability.renewal import MOMENT
from ...probability.values import Values
from ..sampling.mixture import Mixture
from .anchors import Anchors, Kind, Stage
from .checks import Checks
from .failures import Evaluator
from .gaps import MOST_FILLED_IN
from .instant import Instant
from .outcomes import outcomes_of
from .paths import Paths
from .weighing import Weighing, past_paths

_SPARE = 1.5  # On the mean number of checks in a life. The longest of many lives has no more than this
_SPARE_CHECKS = 30  # and these.


class Drawn(NamedTuple):
    """The mean of `terms` is the figure. Each array has an entry for each draw."""

    v: Array  # (coordinates, draws), as the density gave them.
    terms: Array
    evaluations: int
    times: Array  # Of the first failure.
    losses: Array  # The terms of the expected loss.
    missed: float = 0.0  # The sum of the terms that the extremes of a frequent load would have missed.
    undefined: float = 0.0  # That of the terms whose anchor is undefined.
    undefined_point: Values | None = None
    failed_anchors: int = 0


class Sampler(Protocol):
    @property
    def checks_per_draw(self) -> float:
        """About how many evaluations a draw takes, if it needs a path."""

    @property
    def most_per_draw(self) -> float:
        """No block takes more than so many for each draw."""

    def draw(self, density: Mixture, rng: Random, count: int) -> Drawn: ...


def _checks_until(checks: Checks, end: float, extremes: int) -> float:
    in_gap = 0 if checks.frequent is None else 2 * extremes * len(checks.offsets_of_frequent)
    return checks.count_until(end) * (1 + in_gap)


def _most_until(checks: Checks, end: float, extremes: int) -> float:
    service = checks.service
    each = _checks_until(checks, end, extremes) / checks.count_until(end)
    most = (_SPARE * checks.count_until(end) + _SPARE_CHECKS) * each
    filled_in = 2 * MOST_FILLED_IN if service.loss and checks.frequent is not None else 0
    return (most + filled_in) * (2 if service.evidence.survivor else 1)


@frozen
class FirstFailures:
    """The part of P(first failure in a stage, and the evidence) that is anchored at one kind of check.

    Its coordinates are the instant's, in the transport's space, and last the score of the anchor's time.
    """

    kind: Kind
    instant: Instant
    weighing: Weighing
    extremes: int

    @property
    def checks_per_draw(self) -> float:
        return _checks_until(self.kind.checks, self.kind.stage.end, self.extremes)

    @property
    def most_per_draw(self) -> float:
        return _most_until(self.kind.checks, self.kind.stage.end, self.extremes)

    def draw(self, density: Mixture, rng: Random, count: int) -> Drawn:
        instant = self.instant
        v = density.draw(rng, count)
        invariant, log_weights = self.weighing.likelihood.moved(v[: instant.time_invariant])
        u = np.vstack([invariant, v[instant.time_invariant : -1]])
        anchors = self.kind.anchors(instant.in_base(u), u[instant.of_sums], v[-1], rng)
        may_fail, evaluations = self._may_fail(u, anchors)
        lives = np.flatnonzero(may_fail & (log_weights > -np.inf))
        terms = np.zeros(count)
        losses = np.zeros(count)
        times = np.full(count, self.kind.stage.end)
        if not lives.size:
            return Drawn(v, terms, evaluations, times, losses)

        paths = Paths(self.kind.checks, instant, anchors.among(lives), rng)
        evaluator = Evaluator(self.kind.checks.service)
        outcomes = outcomes_of(paths, self.kind.stage, evaluator, self.extremes, rng)
        weights = self.kind.count * density.weights(v[:, lives]) * np.exp(log_weights[lives])
        weights *= self.weighing.correction(invariant[:, lives], paths)
        terms[lives] = weights * outcomes.shares
        losses[lives] = np.where(terms[lives] > 0, weights * outcomes.losses, 0)
        times[lives] = outcomes.times
        return Drawn(
            v,
            terms,
            evaluations + evaluator.evaluations,
            times,
            losses,
            missed=float(terms[lives] @ outcomes.is_missed),
            undefined=float(terms[lives] @ outcomes.is_undefined),
            undefined_point=evaluator.undefined_point,
            failed_anchors=outcomes.failed_anchors,
        )

    def _may_fail(self, u: Array, anchors: Anchors) -> tuple[Array, int]:
        """Only an anchor that fails needs a path. With totals, only the path can tell."""
        count = u.shape[1]
        if self.instant.summed:
            return np.ones(count, bool), 0
        checks = self.kind.checks
        problem = checks.service.problem
        times = [anchors.times + MOMENT if self.kind.is_in_gap else anchors.times]
        if self.kind.is_in_gap and problem.joint.clock:  # The margin is least at one end of the gap.
            following = np.searchsorted(checks.fixed_times, anchors.times, "right")
            times.append(checks.fixed_times[following.clip(max=checks.fixed_times.size - 1)])
        margins = [problem.margins(self.instant.at_times(u, each), count) for each in times]
        return np.logical_or.reduce(failing(np.array(margins))), count * len(times)


@frozen
class TheEvidence:
    """P(evidence), with the survival of the past. It has an instant's time-invariant coordinates."""

    checks: Checks
    weighing: Weighing
    extremes: int

    @property
    def _needs_paths(self) -> bool:
        return self.weighing.needs_paths or self.checks.service.survived_from < 0

    @property
    def checks_per_draw(self) -> float:
        return _checks_until(self.checks, 0.0, self.extremes) if self._needs_paths else 1

    @property
    def most_per_draw(self) -> float:
        return _most_until(self.checks, 0.0, self.extremes) if self._needs_paths else 1

    def draw(self, density: Mixture, rng: Random, count: int) -> Drawn:
        service = self.checks.service
        instant = Instant(service, 0.0, None)
        v = density.draw(rng, count)
        # With nothing time-invariant, the density still has one coordinate, which is idle.
        u, log_weights = self.weighing.likelihood.moved(v[: instant.time_invariant])
        paths = past_paths(self.checks, instant, u, rng) if self._needs_paths else None
        terms = density.weights(v) * np.exp(log_weights) * self.weighing.correction(u, paths)
        evaluations = count
        if paths and service.survived_from < 0:
            evaluator = Evaluator(service)
            terms = terms * outcomes_of(paths, Stage(0.0, 0.0), evaluator, self.extremes, rng).has_survived
            evaluations = evaluator.evaluations
        return Drawn(v, terms, evaluations, np.zeros(count), np.zeros(count))
