"""What a design costs to build, and the present value of what its failure is expected to cost.

A structure fails at most once and is not rebuilt. A loss in year t counts as loss / (1 + discount_rate)^t.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..errors import NoAnswer
from ..formulas.formula import Formula
from ..formulas.graph import Program
from ..methods import estimate
from ..models import problem_of
from ..models.case import Case
from ..models.custom import Formulas, narrowed
from ..probability.estimate import Estimate
from ..probability.life import Life
from ..probability.problem import Problem
from ..probability.settings import Settings
from .records import Record

if TYPE_CHECKING:
    from ..methods.sampling.nested import Loss
    from .outlook import Outlook


@dataclass(frozen=True)
class Risk(Record):
    expected_loss: float | None
    expected_loss_std_error: float | None


def _compiled(case: Case, formula: Formula) -> tuple[Loss, float | None]:
    """The formula as a function of the inputs, and its value if nothing random enters it."""
    formulas = Formulas(narrowed(case, {"": formula}), Settings())
    root = formulas.add(formula)
    program = Program(formulas.graph, [root])
    return lambda values: program(values)[0], formulas.graph.constant(root)


def loss_of(case: Case) -> Loss | None:
    """The cost of failure, where it differs from one failure to another."""
    if not case.cost:
        return None
    loss, fixed = _compiled(case, case.cost.failure)
    return loss if fixed is None else None


def price(case: Case) -> float:
    assert case.cost and case.cost.build
    return _compiled(case, case.cost.build)[1] or 0.0


def expected_loss(case: Case, settings: Settings, life: Life | None) -> tuple[Estimate, float, float]:
    """The estimate of Pf, the expected loss, and its relative standard error."""
    settings = replace(settings, explain=False)
    if life:
        from .outlook import outlook, problem_for

        seen = outlook(problem := problem_for(case, settings), settings, life, loss_of(case))
        return _expected(case, settings, problem, seen.whole, seen)
    problem = problem_of(case, settings)
    return _expected(case, settings, problem, estimate(problem, settings), None)


def with_risk(
    case: Case,
    settings: Settings,
    problem: Problem,
    found: Estimate,
    over: Outlook | None = None,
) -> tuple[Estimate, Risk | None]:
    """The expected loss that goes with an estimate. It is unknown where Pf is only bounded."""
    if not case.cost:
        return found, None
    if found.pf is None or (found.pf == 0 and found.ci_high):
        return found, Risk(None, None)
    try:
        found, loss, cov = _expected(case, settings, problem, found, over)
    except NoAnswer as reason:
        return found.doubt(str(reason)), Risk(None, None)
    return found, Risk(loss, None if found.std_error is None else loss * cov)


def _expected(
    case: Case, settings: Settings, problem: Problem, found: Estimate, over: Outlook | None
) -> tuple[Estimate, float, float]:
    assert case.cost
    (loss, fixed), single, weight = _compiled(case, case.cost.failure), found, found
    if over:
        present = over.timeline.discounted(math.log1p(case.cost.discount_rate or 0))
        single, weight = over.single, over.over(present)
        if over.rows and fixed is None:
            each = over.rows.with_losses(present)
            return (
                found,
                _sound(each.mean()),
                float(each.std() / math.sqrt(each.size) / (abs(each.mean()) or 1)),
            )
        if weight.pf is None and found.pf:
            raise NoAnswer("Too few draws count to give the expected loss. Raise --max-evaluations.")
    if not weight.pf:
        return found, 0.0, 0.0
    cov = (weight.std_error or 0) / weight.pf
    if fixed is not None:
        return found, _sound(fixed) * weight.pf, cov
    if (failures := single.failures) is None:
        most = None if problem.surrogate else settings.max_evaluations
        budget = most and max(most - found.evaluations, 1)
        own = replace(settings, method="importance", samples=None, max_evaluations=budget, progress=None)
        extra = estimate(replace(problem, surrogate=None), replace(own, target_cov=2 * settings.target_cov))
        spent = 0 if problem.surrogate else extra.evaluations
        found, failures = replace(found, evaluations=found.evaluations + spent), extra.failures
    if failures is None:
        raise NoAnswer("No failed draws were found from which to average cost.failure.")
    shares, losses = failures.weights / failures.weights.sum(), loss(problem.joint.at(failures.u))
    mean = _sound(shares @ np.where(shares > 0, losses, 0))
    scatter = float(np.linalg.norm(shares * np.nan_to_num(losses - mean))) / (abs(mean) or 1)
    return found, mean * weight.pf, math.hypot(cov, scatter)


def _sound(loss: float) -> float:
    if not 0 <= loss < math.inf:
        raise NoAnswer("cost.failure is negative or undefined where the design fails. Check its formula.")
    return float(loss)
