"""The one place that chooses how a question is answered.

A question has up to three complications: a solver, a life and evidence. The route for each deals with that
one, and sends what is left back here. So they combine, and none of them knows of the others' choices.
"""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from ..errors import InputError
from ..methods.settings import Settings
from ..probability.events import Quantity
from . import one_event
from .model import StochasticModel
from .posed import Posed, Route
from .question import Question
from .solution import Solution

if TYPE_CHECKING:
    from ..methods.loss.expected_loss import Period, ScaledLoss

_WEIGHTED_METHODS = ("auto", "importance", "surrogate")  # Only these can take evidence.
_SAMPLE_THE_SOLVER = ("mc", "importance", "subset")  # Whoever names one of these wants no surrogate.


@np.errstate(all="ignore")
def solve(model: StochasticModel, question: Question, settings: Settings) -> Solution:
    posed = Posed.of(model, question)
    _check_method(posed, settings)
    solution = _probability(posed, settings)
    if question.consequence is None:
        return solution
    from .consequence import with_consequence

    quantity = model.quantities[question.consequence.quantity]
    return with_consequence(solution, posed, settings, quantity, question.consequence.discount_rate, _loss)


def _probability(posed: Posed, settings: Settings) -> Solution:
    return route_for(posed, settings)(posed, settings)


def route_for(posed: Posed, settings: Settings) -> Route:
    """The routes for lives and solvers are imported only when taken, so that a plain run starts quickly."""
    is_random = posed.problem.dimension > 0
    if posed.life and posed.has_like_events and not posed.has_both_kinds_of_variable:
        from .over_life import from_one_event

        return partial(from_one_event, rest=_probability)
    if posed.surrogate:
        from . import with_solver

        is_sampled = settings.method in _SAMPLE_THE_SOLVER and not (posed.life or posed.evidence)
        if is_sampled or not is_random:
            return partial(with_solver.by_its_runs, rest=_probability)
        return partial(with_solver.by_surrogate, rest=_probability)
    if posed.life:
        from .over_life import by_nested_sampling

        return partial(by_nested_sampling, rest=_probability)
    if not is_random:
        return one_event.by_one_evaluation
    if posed.past:
        return one_event.after_survival
    if posed.evidence:
        return one_event.by_updating
    return one_event.by_named_method


def _loss(posed: Posed, settings: Settings, loss: Quantity, period: Period | None) -> ScaledLoss:
    """The route for a consequence that needs a sampling of its own. No period means the next event."""
    from ..methods.loss.expected_loss import Period, sample_loss

    if period is None and posed.past:  # A past that was survived calls for nested sampling, as a life does.
        period = Period.of_next_event(posed.past, posed.ages)
    if posed.surrogate:
        from .with_solver import loss_by_surrogate

        return loss_by_surrogate(posed, settings, loss, period)
    return sample_loss(posed.problem, settings, loss, posed.evidence, period)


def _check_method(posed: Posed, settings: Settings) -> None:
    if settings.method == "surrogate" and not posed.surrogate:
        raise InputError("The method surrogate learns a solver, and this case has none. Use --method auto.")
    has_fixed_draws = settings.method == "importance" and settings.samples
    if posed.evidence and (has_fixed_draws or settings.method not in _WEIGHTED_METHODS):
        raise InputError(
            "A case with evidence needs weighted draws, in a number that the target sets. Use --method auto."
        )
