"""A surrogate that was learnt where failure is likely is learnt where failure is costly, too."""

import math
from dataclasses import replace

from ...probability.events import Loss
from ...probability.life import Timeline
from ...probability.problem import Problem
from ...probability.settings import Settings
from ..loss_levels import Level, View, loss_levels, next_threshold, parts_of_loss, problem_at
from ..search.meter import Meter
from .learning import Learnt
from .route import learn

_MATTERS = 0.01  # Of the expected loss.
_ROUGHEST = 0.3  # The loosest target for a level that matters.


def learn_costly_failures(
    problem: Problem, settings: Settings, loss: Loss, view: View, timeline: Timeline | None
) -> Learnt:
    """The error that it gives is over the expected loss."""
    lessons: list[Learnt] = []

    def learn_above(threshold: float | None, target_cov: float, aim: float | None) -> Learnt:
        used = sum(lesson.runs for lesson in lessons)
        left = settings.max_evaluations and max(settings.max_evaluations - used, 1)
        own = replace(settings, target_cov=target_cov, max_evaluations=left, aim=aim)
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
