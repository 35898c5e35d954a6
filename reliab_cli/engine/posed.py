"""A question as it has been put to a model: all that a route needs."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from ..frozen import frozen
from ..methods.settings import Settings
from ..probability.events import Quantity
from ..probability.evidence import Evidence
from ..probability.life import Life, Timeline
from ..probability.problem import Problem
from .model import StochasticModel
from .question import Question, SystemFailure
from .solution import Solution

if TYPE_CHECKING:
    from ..methods.surrogate.surrogate import Surrogate
    from ..probability.service import Service


@frozen
class Posed:
    """A route that deals with the life or the solver takes that part out, and has the rest solved anew."""

    problem: Problem
    life: Life | None = None
    evidence: Evidence | None = None
    surrogate: Surrogate | None = None
    annual: bool = False  # As in the `Question`.
    # The consequence, for the routes that measure it on the same lives as the probability.
    loss: Quantity | None = None
    interest: float = 0.0  # A loss after t years counts exp(-interest t) times.

    @classmethod
    def of(cls, model: StochasticModel, question: Question) -> Posed:
        problem = question.of.problem(model)
        stratified = question.evidence.stratified(problem.joint) if question.evidence else []
        if stratified:
            problem = replace(problem, stratified=stratified)
        evidence = question.evidence
        if evidence and evidence.survived and not isinstance(question.of, SystemFailure):
            evidence = replace(evidence, survivor=replace(model.failure, stratified=stratified))
        posed = cls(problem, question.life, evidence, model.surrogate, question.annual)
        if question.consequence is None:
            return posed
        loss = model.quantities[question.consequence.quantity]
        return replace(posed, loss=loss, interest=math.log1p(question.consequence.discount_rate))

    def service(self, settings: Settings) -> Service:
        """`renewal` has no single events, so a question with no life is about one year."""
        from ..probability.service import Service

        return Service(
            self.problem,
            self.life or (Life(years=1.0) if self.has_renewal else None),
            self.evidence or Evidence(),
            self.loss,
            interest=self.interest if self.life and self.life.years else 0.0,
            looks_ahead=settings.explain and self.life is not None,
            is_annual=self.annual,
        )

    @property
    def has_renewal(self) -> bool:
        return self.problem.joint.has_renewal

    @property
    def past(self) -> Life | None:
        """The service that the structure is known to have survived."""
        return self.evidence.survived if self.evidence else None

    @property
    def ages(self) -> bool:
        return self.problem.joint.clock is not None

    @property
    def timeline(self) -> Timeline | None:
        past_differs = self.evidence is not None and self.evidence.survivor is not None
        return Timeline(self.life, self.past, self.ages, past_differs=past_differs) if self.life else None

    @property
    def has_like_events(self) -> bool:
        """Whether every event of a life has the same probability of failure as the next one."""
        return not (self.past or self.ages)

    @property
    def has_both_kinds_of_variable(self) -> bool:
        """Whether some variables are time-invariant and others are renewed."""
        return 0 < self.problem.joint.time_invariant < self.problem.dimension


Route = Callable[[Posed, Settings], Solution]
