"""The physics. A new model is one file and one line here."""

from dataclasses import replace

from ..probability.problem import Problem
from ..probability.settings import Settings
from .base import Model
from .case import Case
from .column import COLUMN
from .custom import CUSTOM
from .radial_gate import RADIAL_GATE
from .stopping import STOPPING
from .tainter import TAINTER

MODELS: dict[str, Model] = {model.name: model for model in (RADIAL_GATE, TAINTER, COLUMN, STOPPING, CUSTOM)}


def problem_of(case: Case, settings: Settings) -> Problem:
    """The model's problem, with the case's evidence."""
    problem = MODELS[case.model].problem(case, settings)
    if not case.evidence:
        return problem
    from .evidence import evidence_of

    evidence, alone = evidence_of(case, problem.joint, settings), problem.alone
    # It was the whole that survived, which one mode's problem cannot say.
    own = (lambda i: replace(alone(i), evidence=evidence)) if alone and not case.survived else None
    return replace(problem, evidence=evidence, alone=own, modes_partition=False)
