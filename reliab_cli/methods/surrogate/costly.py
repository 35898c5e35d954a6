"""A surrogate that was learnt where failure is likely is learnt where failure is costly, too.

The expected loss is split into levels, each the event that a failure costs more than a threshold (see
`../loss/levels.py`). Each level is learnt as a probability of failure is. The method is our own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import NoAnswer
from ...probability.estimate import Sample
from ...probability.events import Quantity
from ...probability.evidence import Evidence
from ...probability.life import Timeline
from ...probability.problem import Problem
from ...probability.streams import Use, stream
from ..importance import importance
from ..loss.levels import Level, View, loss_levels, next_threshold, parts_of_loss, problem_at
from ..sampling.resampling import resample
from ..search.meter import Meter, OutOfBudget
from ..settings import Settings
from .learning import Learnt
from .learnt import learn
from .surrogate import Surrogate

# These were set by trial.
_LEAST_SHARE = 0.01  # Of the expected loss. A level with less is minor, and its error is not counted.
_EXPLORING_RUNS = 4  # Where a failure would be costly, whether or not the surrogate predicts one.
_EXPLORING_EVALUATIONS = 60_000  # Of the loss, to find those points.
_LOOSEST_TARGET = 0.3  # For any level.

_EXPLORING_STREAM = 1  # The key that sets these runs' random numbers apart from those of the learning.


def learn_costly_failures(
    surrogate: Surrogate,
    problem: Problem,
    settings: Settings,
    loss: Quantity,
    evidence: Evidence | None,
    view: View,
    timeline: Timeline | None,
) -> Learnt:
    """Explores the minor levels, and then learns the major ones. The error is over the expected loss."""
    learner = _LossLearner(surrogate, problem, settings, loss, evidence, view, timeline)
    levels = learner.levels()
    learner.explore_minor(levels)
    if learner.runs:  # They may have changed the levels.
        levels = learner.levels()
    return learner.learn_major(levels)


@dataclass
class _LossLearner:
    surrogate: Surrogate
    problem: Problem
    settings: Settings
    loss: Quantity
    evidence: Evidence | None
    view: View
    timeline: Timeline | None
    runs: int = 0

    def levels(self) -> list[Level]:
        """On the surrogate as it now is."""
        return loss_levels(Meter(self.problem, None), self.settings, self.loss, self.view)

    def explore_minor(self, levels: Sequence[Level]) -> None:
        """A level may seem negligible only because the solver was never run there.

        It is learnt just well enough to tell whether its probability is above that at which it would matter.
        """
        parts = parts_of_loss(levels)
        least_loss = _LEAST_SHARE * parts.sum()
        minor = [level.threshold for level, part in zip(levels, parts) if part < least_loss]
        for threshold in [*minor, next_threshold(levels, self.settings)]:
            if threshold is not None:
                self._explore_above(threshold, least_loss)
                pf_that_matters = least_loss / threshold if threshold else None
                self._learn_above(threshold, _LOOSEST_TARGET, sought_pf=pf_that_matters)

    def learn_major(self, levels: Sequence[Level]) -> Learnt:
        """A level with the share s of the loss may have an error of the target over √s.

        The errors are taken to be independent. Each counts s times, so their squares add up to the target's.
        """
        parts = parts_of_loss(levels)
        errors = []
        why_stopped = ""
        for level, share in zip(levels, parts / (parts.sum() or 1)):
            if share >= _LEAST_SHARE:
                target_cov = min(self.settings.target_cov / math.sqrt(share), _LOOSEST_TARGET)
                learnt = self._learn_above(level.threshold, target_cov, sought_pf=None)
                errors.append(share * learnt.error)
                why_stopped = why_stopped or learnt.why_stopped
        return Learnt(error=math.hypot(*errors), runs=self.runs, tests=0, why_stopped=why_stopped)

    def _runs_left(self) -> int | None:
        if self.settings.max_evaluations is None:
            return None
        left = self.settings.max_evaluations - self.runs
        if left < 1:
            raise NoAnswer("The expected loss needs more runs of the solver. Raise --max-evaluations.")
        return left

    def _learn_above(self, threshold: float | None, target_cov: float, sought_pf: float | None) -> Learnt:
        own = replace(
            self.settings, target_cov=target_cov, max_evaluations=self._runs_left(), sought_pf=sought_pf
        )
        level = problem_at(self.problem, self.loss, threshold)
        learnt = learn(self.surrogate, level, own, self.evidence, self.timeline)
        self.runs += learnt.runs
        return learnt

    def _explore_above(self, threshold: float, least_loss: float) -> None:
        """Runs the solver where the loss would pass the threshold, if failing there would matter."""
        count = min(self._runs_left() or _EXPLORING_RUNS, _EXPLORING_RUNS)
        event = self.loss.above(threshold)
        problem = self.problem
        costly = self.view(Problem(problem.joint, event.margin, problem.describe, lambda: event.structure))
        points = self._sample_of(costly)
        if points is None:
            return
        # The expected loss that each point would add, if it failed.
        at_stake = points.weights * np.nan_to_num(np.abs(self.loss.value(costly.joint.at(points.u))))
        if at_stake.sum() < least_loss:
            return
        surrogate = self.surrogate
        runs_before = len(surrogate.runs)
        rng = stream(self.settings.seed, Use.SOLVER_RUNS, runs_before, _EXPLORING_STREAM)
        u = resample(replace(points, weights=at_stake), count, rng)
        surrogate.run(surrogate.points(costly.joint.at(u)))
        self.runs += len(surrogate.runs) - runs_before

    def _sample_of(self, event: Problem) -> Sample | None:
        """Weighted points at which the event happens, if a short search finds any."""
        if not event.structure.cuts:
            return None
        rough = replace(self.settings, target_cov=_LOOSEST_TARGET, progress=None)
        try:
            return importance(Meter(event, _EXPLORING_EVALUATIONS), rough).failures
        except OutOfBudget:
            return None
