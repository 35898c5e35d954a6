"""The physics. A new model is one file and one line here."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ..engine.model import StochasticModel
from ..engine.question import Consequence, Question
from ..probability.life import Life
from .base import Model
from .case import Case
from .column import COLUMN
from .custom import CUSTOM
from .quantities import COST_OF_FAILURE, Quantities
from .radial_gate import RADIAL_GATE
from .stopping import STOPPING
from .tainter import TAINTER

if TYPE_CHECKING:
    from ..methods.surrogate.surrogate import Surrogate

MODELS: dict[str, Model] = {model.name: model for model in (RADIAL_GATE, TAINTER, COLUMN, STOPPING, CUSTOM)}


def model_of(case: Case, surrogate: Surrogate | None = None) -> StochasticModel:
    """The case's variables, limit state and named quantities. A case with a solver needs its surrogate."""
    failure = MODELS[case.model].problem(case, surrogate)
    return StochasticModel(failure, Quantities(case, failure.joint, surrogate), surrogate)


def question_of(case: Case, model: StochasticModel, life: Life | None = None) -> Question:
    """What the case itself asks: the system's failure, given its evidence, with its cost."""
    evidence = None
    if case.evidence:
        from .evidence import evidence_of

        evidence = evidence_of(case, model.joint, model.surrogate)
    consequence = Consequence(COST_OF_FAILURE, case.cost.discount_rate or 0.0) if case.cost else None
    return Question(life=life, evidence=evidence, consequence=consequence)
