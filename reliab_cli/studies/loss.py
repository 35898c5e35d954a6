"""The present value of what a design's failure is expected to cost.

A structure fails at most once and is not rebuilt. A loss in year t counts as loss / (1 + discount_rate)^t.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import NoAnswer
from ..models.case import Case
from ..models.cost import fixed_loss, loss_of
from ..probability.estimate import Estimate, with_error
from ..probability.life import Curve
from ..probability.problem import Problem
from ..probability.settings import Settings
from .allowance import Allowance
from .ends import loss_past_the_ends
from .records import Record, optional

if TYPE_CHECKING:
    from ..methods.losses import Period
    from .outlook import Outlook

_ROUGHEST = 0.3  # Of the loss. A standard error above this is itself too uncertain to state.
_LEEWAY = 1.1  # On the target, for the small errors that are added once the sampling has stopped.
_ADVICE = "Raise --max-evaluations, or accept less with --target-cov."


@dataclass(frozen=True)
class Risk(Record):
    expected_loss: float | None
    expected_loss_std_error: float | None
    expected_loss_ci_low: float | None = optional()
    expected_loss_ci_high: float | None = optional()


UNKNOWN = Risk(None, None)


def with_risk(
    case: Case, settings: Settings, problem: Problem, found: Estimate, over: Outlook | None = None
) -> tuple[Estimate, Risk | None]:
    """The expected loss that goes with an estimate of Pf, which gains its evaluations and its warnings."""
    if not case.cost:
        return found, None
    if found.pf is None or (found.pf == 0 and found.ci_high):  # Pf is only bounded.
        return found, UNKNOWN
    if not found.pf:
        return found, Risk(0.0, 0.0)
    try:
        return _with_risk(case, settings, problem, found, over)
    except NoAnswer as reason:
        return found.doubt(str(reason)), UNKNOWN


def _with_risk(
    case: Case, settings: Settings, problem: Problem, found: Estimate, over: Outlook | None
) -> tuple[Estimate, Risk]:
    fixed = fixed_loss(case)
    if not (problem.dimension or over):
        fixed = float(loss_of(case).value(problem.joint.at(np.zeros((0, 1)))).item())
    discounted = over.over(_present(case, over)) if over else found
    # The draws for a life's Pf may be too rough in its early years, which discounting makes weigh most.
    is_too_rough = over and over.rows and found.converged and not _meets(discounted, settings)
    if fixed is not None and not is_too_rough:
        return found, _risk(discounted, fixed)

    from ..methods.losses import Period, expected_loss

    period: Period | None = Period(over.timeline, _present(case, over)) if over and over.rows else None
    left = settings.max_evaluations and settings.max_evaluations - found.evaluations
    if left is not None and left < 1:
        raise NoAnswer(
            "The expected loss is unknown, since Pf took every evaluation. Raise --max-evaluations."
        )
    own = expected_loss(problem, replace(settings, max_evaluations=left), loss_of(case), period)
    found, scaled = replace(found, evaluations=found.evaluations + own.scaled.evaluations), own.scaled
    if scaled.pf is None:
        return found.doubt(f"The expected loss is unknown. {scaled.warnings[-1]}"), UNKNOWN
    if scaled.pf == 0 and scaled.converged:
        return found.warn("No failure was found that costs anything. Check cost.failure."), Risk(0.0, None)
    _check_sound(scaled.pf)
    if scaled.std_error is None or scaled.std_error >= _ROUGHEST * scaled.pf:
        return found.doubt(f"The expected loss is unknown, since too few draws count. {_ADVICE}"), UNKNOWN
    if not _meets(scaled, settings):
        found = found.doubt(
            f"The standard error of the expected loss is {100 * scaled.std_error / scaled.pf:.3g} % of it, "
            f"not {100 * settings.target_cov:g} %. {_ADVICE}"
        )
    elif not scaled.converged:
        found = found.doubt(f"For the expected loss: {scaled.warnings[-1]}")
    if own.losses:
        # With a solver these are evaluations of its surrogate, which are free.
        allowance = Allowance(None if case.solver else settings.max_evaluations, found.evaluations)
        found = found.warn(*loss_past_the_ends(case, problem, own.losses, allowance))
        found = replace(found, evaluations=found.evaluations + (0 if case.solver else allowance.spent))
    if over and not over.rows:
        scaled = _over_like_events(scaled, over.single, discounted)
    return found, _risk(scaled, own.unit)


def _present(case: Case, over: Outlook) -> Curve:
    assert case.cost
    return over.timeline.discounted(math.log1p(case.cost.discount_rate or 0))


def _meets(found: Estimate, settings: Settings) -> bool:
    return found.pf is not None and (found.std_error or 0) <= _LEEWAY * settings.target_cov * found.pf


def _over_like_events(one_event: Estimate, single: Estimate, discounted: Estimate) -> Estimate:
    """Where everything lasts, or nothing does, the mean loss given failure is the same in every event."""
    assert one_event.pf and single.pf and discounted.pf
    mean = one_event.pf * discounted.pf / single.pf
    # The two probabilities come from one estimate, so their errors partly cancel.
    ratio_cov = (single.std_error or 0) / single.pf - (discounted.std_error or 0) / discounted.pf
    return with_error(mean, mean * math.hypot((one_event.std_error or 0) / one_event.pf, ratio_cov), "")


def _risk(found: Estimate, unit: float) -> Risk:
    """`unit` times the estimate."""
    _check_sound(unit)
    mean, error, low, high = (
        None if figure is None else unit * figure
        for figure in (found.pf, found.std_error, found.ci_low, found.ci_high)
    )
    return Risk(mean, error, expected_loss_ci_low=low, expected_loss_ci_high=high)


def _check_sound(loss: float) -> None:
    if not 0 <= loss < math.inf:
        raise NoAnswer("cost.failure is negative or undefined where the design fails. Check its formula.")
