"""A surrogate that was learnt where failure is likely is learnt where failure is costly, too."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...errors import NoAnswer
from ...probability.events import Quantity
from ...probability.evidence import Evidence
from ...probability.life import Timeline
from ...probability.problem import Problem
from ...probability.streams import Use, stream
from ..importance import importance
from ..loss.levels import Level, View, loss_levels, next_threshold, parts_of_loss, problem_at
from ..sampling.fitting import resample
from ..search.meter import Meter, OutOfBudget
from ..settings import Settings
from .learning import Learnt
from .learnt import learn
from .stand_in import Surrogate

_MATTERS = 0.01  # Of the expected loss.
_TRIED = 4  # Runs where a failure would be costly, whether or not the surrogate expects one.
_SEARCH = 60_000  # Evaluations of the loss, to find those points.
_ROUGHEST = 0.3  # The loosest target for a level that matters.


def learn_costly_failures(
    surrogate: Surrogate,
    problem: Problem,
    settings: Settings,
    loss: Quantity,
    evidence: Evidence | None,
    view: View,
    timeline: Timeline | None,
) -> Learnt:
    """The error that it gives is over the expected loss."""
    learner = _LossLearner(surrogate, problem, settings, loss, evidence, view, timeline)
    levels = learner.levels()
    if levels:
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
        on_surrogate = Meter(self.problem, None)
        return loss_levels(on_surrogate, self.settings, self.loss, self.view)

    def explore_minor(self, levels: Sequence[Level]) -> None:
        """A level may seem negligible only because the solver was never run there.

        It is learnt just well enough to tell whether its probability is above that at which it would matter.
        """
        parts = parts_of_loss(levels)
        matters = _MATTERS * parts.sum()
        minor = [level.threshold for level, part in zip(levels, parts) if part < matters]
        for threshold in [*minor, next_threshold(levels, self.settings)]:
            if threshold is not None:
                self._try_above(threshold, matters)
                self._learn_above(threshold, _ROUGHEST, aim=matters / threshold if threshold else None)

    def learn_major(self, levels: Sequence[Level]) -> Learnt:
        """Each to an error that suits its share of the loss. Their errors are taken to be independent."""
        parts = parts_of_loss(levels)
        errors = []
        trouble = ""
        for level, share in zip(levels, parts / (parts.sum() or 1)):
            if share >= _MATTERS:
                target_cov = min(self.settings.target_cov / math.sqrt(share), _ROUGHEST)
                learnt = self._learn_above(level.threshold, target_cov, aim=None)
                errors.append(share * learnt.error)
                trouble = trouble or learnt.trouble
        return Learnt(math.hypot(*errors), self.runs, 0, trouble)

    def _runs_left(self) -> int | None:
        if self.settings.max_evaluations is None:
            return None
        left = self.settings.max_evaluations - self.runs
        if left < 1:
            raise NoAnswer("The expected loss needs more runs of the solver. Raise --max-evaluations.")
        return left

    def _learn_above(self, threshold: float | None, target_cov: float, aim: float | None) -> Learnt:
        own = replace(self.settings, target_cov=target_cov, max_evaluations=self._runs_left(), sought_pf=aim)
        learnt = learn(
            self.surrogate, problem_at(self.problem, self.loss, threshold), own, self.evidence, self.timeline
        )
        self.runs += learnt.runs
        return learnt

    def _try_above(self, threshold: float, matters: float) -> None:
        """Runs the solver where the loss would pass the threshold, if failing there would matter."""
        count = min(self._runs_left() or _TRIED, _TRIED)
        problem = self.problem
        event = self.loss.above(threshold)
        costly = self.view(Problem(problem.joint, event.margin, problem.describe, lambda: event.structure))
        rough = replace(self.settings, target_cov=_ROUGHEST, progress=None)
        points = None
        with suppress(OutOfBudget):
            points = importance(Meter(costly, _SEARCH), rough).failures if costly.structure.cuts else None
        if points is None:
            return
        at_stake = points.weights * np.nan_to_num(np.abs(self.loss.value(costly.joint.at(points.u))))
        if at_stake.sum() < matters:
            return
        surrogate = self.surrogate
        before = len(surrogate.runs)
        rng = stream(self.settings.seed, Use.SOLVER_RUNS, before, 1)
        u = resample(replace(points, weights=at_stake), count, rng)
        surrogate.run(surrogate.points(costly.joint.at(u)))
        self.runs += len(surrogate.runs) - before
