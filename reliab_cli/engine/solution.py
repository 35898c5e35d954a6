"""What the engine gives for a question, in the model's own units."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from ..frozen import frozen
from ..probability.estimate import Estimate, Sample
from ..probability.growth import Cumulative, Growth, WorstYear
from ..probability.life import Curve, Life, Timeline
from ..probability.normal import Z95

if TYPE_CHECKING:
    from ..methods.life.replicates import Replicates
    from ..methods.loss.expected_loss import Losses

Adjustment = Callable[[Estimate], Estimate]


@frozen
class EventCurves:
    """What is known of p, the probability of failure in one event given the time-invariant variables.

    It is the `Growth` of the routes that have such a p.
    """

    timeline: Timeline
    over: Callable[[Curve], Estimate]  # E[f(p)], for any increasing f with f(0) = 0.
    replicates: Replicates | None = None  # The nested sample, if one was needed.
    finer: Sequence[Replicates] = ()  # Further samples, if that one left some figures rough or biased.

    def within(self, span: float) -> Estimate:
        return self.over(self.timeline.failing(span))

    def in_next(self, span: float) -> Estimate:
        return self.over(self.timeline.failing_next(span))

    def cumulative(self) -> Cumulative | None:
        if not (self.replicates and self.timeline.ageing):
            return None
        may_be_biased = self.finer and not self.timeline.has_slice_per_event
        return (self.finer[-1] if may_be_biased else self.replicates).cumulative


@frozen
class LifeEstimates:
    life: Life
    single: Estimate  # Pf in the next event. Its Pf is None where the route has no such event.
    whole: Estimate  # Pf over the life.
    growth: Growth
    worst_year: WorstYear | None = None
    curves: EventCurves | None = None  # Only where every variable is time-invariant or renewed at each event.
    failures: Sample | None = None  # Events that end a life, in the coordinates of `FailureAtAnyAge`.

    @classmethod
    def unanswered(cls, life: Life, nothing: Estimate) -> LifeEstimates:
        """Every figure is `nothing`, which says why there is no answer."""
        return cls(life, nothing, nothing, EventCurves(Timeline(life), lambda _: nothing))

    @property
    def is_nested(self) -> bool:
        return self.curves is not None and self.curves.replicates is not None

    def adjusted(self, adjust: Adjustment) -> LifeEstimates:
        """With the same change, such as a further error, to every figure but `single` and `whole`."""
        worst = self.worst_year
        curves = self.curves
        return replace(
            self,
            growth=_AdjustedGrowth(self.growth, adjust),
            worst_year=WorstYear(worst.year, adjust(worst.estimate)) if worst else None,
            curves=replace(curves, over=lambda curve: adjust(curves.over(curve))) if curves else None,
        )


@frozen
class _AdjustedGrowth:
    growth: Growth
    adjust: Adjustment

    def within(self, span: float) -> Estimate:
        return self.adjust(self.growth.within(span))

    def in_next(self, span: float) -> Estimate:
        return self.adjust(self.growth.in_next(span))

    def cumulative(self) -> Cumulative | None:
        return self.growth.cumulative()


@frozen
class ExpectedConsequence:
    """The expected present value, and the 95 % confidence interval of its calculation. None is unknown."""

    mean: float | None
    std_error: float | None
    ci_low: float | None = None
    ci_high: float | None = None
    losses: Losses | None = None  # The failures that it comes from, if it had a sampling of its own.

    @classmethod
    def with_error(cls, mean: float, std_error: float) -> ExpectedConsequence:
        """The interval is even in the logarithm, as that of a Pf is."""
        ratio = math.exp(Z95 * std_error / mean)
        return cls(mean, std_error, mean / ratio, mean * ratio)


@frozen
class Solution:
    probability: Estimate  # It carries the evaluations, the warnings and the verdict of the whole question.
    over_life: LifeEstimates | None = None
    consequence: ExpectedConsequence | None = None
