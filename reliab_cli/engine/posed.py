"""A question as it has been put to a model: all that a route needs."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from ..frozen import frozen
from ..methods.settings import Settings
from ..probability.evidence import Evidence
from ..probability.life import Life, Timeline
from ..probability.problem import Problem
from .model import StochasticModel
from .question import Question, SystemFailure
from .solution import Solution

if TYPE_CHECKING:
    from ..methods.surrogate.surrogate import Surrogate


@frozen
class Posed:
    """A route that deals with the life or the solver takes that part out, and has the rest solved anew."""

    problem: Problem
    life: Life | None = None
    evidence: Evidence | None = None
    surrogate: Surrogate | None = None
    annual: bool = False  # As in the `Question`.

    @classmethod
    def of(cls, model: StochasticModel, question: Question) -> Posed:
        problem = question.of.problem(model)
        stratified = question.evidence.stratified(problem.joint) if question.evidence else []
        if stratified:
            problem = replace(problem, stratified=stratified)
        evidence = question.evidence
        if evidence and evidence.survived and not isinstance(question.of, SystemFailure):
            evidence = replace(evidence, survivor=replace(model.failure, stratified=stratified))
        return cls(problem, question.life, evidence, model.surrogate, question.annual)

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
