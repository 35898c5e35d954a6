"""A surrogate that was learnt where failure is likely is learnt where failure is costly, too."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...errors import NoAnswer
from ...probability.events import Loss
from ...probability.life import Timeline
from ...probability.normal import Use, stream
from ...probability.problem import Problem
from ...probability.settings import Settings
from ..importance import importance
from ..loss_levels import Level, View, loss_levels, next_threshold, parts_of_loss, problem_at
from ..sampling.fitting import resample
from ..search.meter import Meter, OutOfBudget
from .learning import Learnt
from .route import learn

_MATTERS = 0.01  # Of the expected loss.
_TRIED = 4  # Runs where a failure would be costly, whether or not the surrogate expects one.
_SEARCH = 60_000  # Evaluations of the loss, to find those points.
_ROUGHEST = 0.3  # The loosest target for a level that matters.


def learn_costly_failures(
    problem: Problem, settings: Settings, loss: Loss, view: View, timeline: Timeline | None
) -> Learnt:
    """The error that it gives is over the expected loss."""
    lessons: list[Learnt] = []

    def learn_above(threshold: float | None, target_cov: float, aim: float | None) -> Learnt:
        own = replace(settings, target_cov=target_cov, max_evaluations=_runs_left(settings, lessons), aim=aim)
        lessons.append(learn(problem_at(problem, loss, threshold), own, timeline))
        return lessons[-1]

    def levels_now() -> list[Level]:
        on_surrogate = Meter(replace(problem, surrogate=None), None)
        return loss_levels(on_surrogate, replace(settings, max_evaluations=None), loss, view)

    # A level may seem negligible only because the solver was never run there. It is learnt just well enough
    # to tell on which side it lies of the probability at which it would matter.
    if levels := levels_now():
        parts = parts_of_loss(levels)
        matters = _MATTERS * parts.sum()
        minor = [level.threshold for level, part in zip(levels, parts) if part < matters]
        for threshold in [*minor, next_threshold(levels, settings)]:
            if threshold is not None:
                room = _runs_left(settings, lessons) or _TRIED
                lessons.append(
                    _try_costly(problem, settings, loss, threshold, view, matters, min(room, _TRIED))
                )
                learn_above(threshold, _ROUGHEST, matters / threshold if threshold else None)
    if any(lesson.runs for lesson in lessons):
        levels = levels_now()

    parts, errors, trouble = parts_of_loss(levels), [], ""
    for level, share in zip(levels, parts / (parts.sum() or 1)):
        if share >= _MATTERS:
            lesson = learn_above(
                level.threshold, min(settings.target_cov / math.sqrt(share), _ROUGHEST), None
            )
            errors.append(share * lesson.error)
            trouble = trouble or lesson.trouble
    return Learnt(math.hypot(*errors), sum(lesson.runs for lesson in lessons), 0, trouble)


def _runs_left(settings: Settings, lessons: Sequence[Learnt]) -> int | None:
    if settings.max_evaluations is None:
        return None
    left = settings.max_evaluations - sum(lesson.runs for lesson in lessons)
    if left < 1:
        raise NoAnswer("The expected loss needs more runs of the solver. Raise --max-evaluations.")
    return left


def _try_costly(
    problem: Problem, settings: Settings, loss: Loss, threshold: float, view: View, matters: float, count: int
) -> Learnt:
    """Runs the solver where the loss would pass the threshold, if failing there would matter."""
    event, surrogate = loss.above(threshold), problem.surrogate
    costly = view(Problem(problem.joint, event.margin, problem.describe, lambda: event.structure))
    rough = replace(settings, target_cov=_ROUGHEST, max_evaluations=_SEARCH, progress=None)
    points = None
    with suppress(OutOfBudget):
        points = importance(Meter(costly, _SEARCH), rough).failures if costly.structure.cuts else None
    if points is None:
        return Learnt(0.0, 0, 0)
    at_stake = points.weights * np.nan_to_num(np.abs(loss.value(costly.joint.at(points.u))))
    if at_stake.sum() < matters:
        return Learnt(0.0, 0, 0)
    before = len(surrogate.runs)
    u = resample(replace(points, weights=at_stake), count, stream(settings.seed, Use.SOLVER_RUNS, before, 1))
    surrogate.run(surrogate.points(costly.joint.at(u)))
    return Learnt(0.0, len(surrogate.runs) - before, 0)
