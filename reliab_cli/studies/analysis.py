"""A case with its model, its question and its settings: what every study starts from."""

from __future__ import annotations

from dataclasses import replace

from ..engine.model import StochasticModel
from ..engine.question import Question, Subject
from ..engine.route import solve
from ..engine.solution import Solution
from ..errors import InputError
from ..frozen import frozen
from ..methods.settings import Settings
from ..models import MODELS, model_of, question_of
from ..models.case import Case
from ..probability.life import Life
from ..solvers.registry import Solvers


@frozen
class Analysis:
    case: Case
    model: StochasticModel
    question: Question
    settings: Settings

    @classmethod
    def of(cls, case: Case, settings: Settings, solvers: Solvers, life: Life | None = None) -> Analysis:
        if life:
            _check_renewal_is_stated(case)
        model = model_of(case, solvers.surrogate_for(case, settings))
        return cls(case, model, question_of(case, model, life), settings)

    def solve(self) -> Solution:
        return solve(self.model, self.question, self.settings)

    def about(self, subject: Subject) -> Analysis:
        """The probability of another event, over the same period and given the same evidence."""
        return replace(self, question=replace(self.question, of=subject, consequence=None))

    def without_consequence(self) -> Analysis:
        return replace(self, question=replace(self.question, consequence=None))

    def using(self, settings: Settings) -> Analysis:
        return replace(self, settings=settings)


def _check_renewal_is_stated(case: Case) -> None:
    """A life has no meaning until each variable is known to be either renewed or time-invariant."""
    if case.per_event:
        return
    if case.model == "custom" and not case.clock:
        raise InputError(
            f"{case.source}: per_event is missing. "
            "A lifetime depends on which variables are drawn anew at each event "
            "(a load) and which last (a strength), so name the former, as in per_event: [live]."
        )
    for name in MODELS[case.model].per_event:
        sources = case.sources([name])
        if len(sources) > 1:
            raise InputError(
                f"{case.source}: per_event is missing. {name} is a formula of {', '.join(sources)}, "
                "so say which of those are drawn anew at each event."
            )
