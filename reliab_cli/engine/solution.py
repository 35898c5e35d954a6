"""What the engine gives for a question, in the model's own units."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from ..frozen import frozen
from ..probability.estimate import Estimate
from ..probability.life import Curve, Timeline

if TYPE_CHECKING:
    from ..methods.life.replicates import Replicates
    from ..methods.loss.expected_loss import Losses


@frozen
class LifeEstimates:
    """What is known of p, the probability of failure in one event given the time-invariant variables."""

    timeline: Timeline
    single: Estimate  # Pf in the next event.
    whole: Estimate  # Pf over the life.
    over: Callable[[Curve], Estimate]  # E[f(p)], for any increasing f with f(0) = 0.
    replicates: Replicates | None = None  # The nested sample, if one was needed.


@frozen
class ExpectedConsequence:
    """The expected present value, and the 95 % confidence interval of its calculation. None is unknown."""

    mean: float | None
    std_error: float | None
    ci_low: float | None = None
    ci_high: float | None = None
    losses: Losses | None = None  # The failures that it comes from, if it had a sampling of its own.


@frozen
class Solution:
    probability: Estimate  # It carries the evaluations, the warnings and the verdict of the whole question.
    over_life: LifeEstimates | None = None
    consequence: ExpectedConsequence | None = None
