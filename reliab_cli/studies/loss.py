"""What a design costs to build, and the present value of what its failure is expected to cost.

A structure fails at most once and is not rebuilt. A loss in year t counts as loss / (1 + discount_rate)^t.
"""

import math
from dataclasses import replace

import numpy as np

from ..errors import NoAnswer
from ..formulas.formula import Formula
from ..formulas.graph import Program
from ..methods import estimate
from ..methods.sampling.nested import Loss
from ..models import MODELS
from ..models.case import Case
from ..models.custom import Formulas, names_in
from ..probability.estimate import Estimate
from ..probability.joint import Values
from ..probability.normal import Array
from ..probability.settings import Settings
from .lifetime import Life, outlook, problem_for


def _compiled(case: Case, formula: Formula) -> tuple[Loss, float | None]:
    """The formula as a function of the inputs, and its value if nothing random enters it."""
    used = names_in(case, [formula])
    formulas = Formulas(
        replace(case, solver=None, define={k: f for k, f in case.define.items() if k in used}), Settings()
    )
    root = formulas.add(formula)
    program = Program(formulas.graph, [root])

    def loss(values: Values) -> Array:
        return program(values)[0]

    return loss, formulas.graph.constant(root)


def price(case: Case) -> float:
    assert case.cost
    return _compiled(case, case.cost.build)[1] or 0.0


def expected_loss(case: Case, settings: Settings, life: Life | None) -> tuple[Estimate, float, float]:
    """The estimate of Pf, the expected loss, and its relative standard error."""
    assert case.cost
    loss, fixed = _compiled(case, case.cost.failure)
    settings = replace(settings, explain=False)
    problem = problem_for(case, settings) if life else MODELS[case.model].problem(case, settings)
    if life:
        seen = outlook(problem, settings, life, None if fixed is not None else loss)
        found, single = seen.whole, seen.single
        interest = math.log1p(case.cost.discount_rate or 0)

        def present(p: Array) -> Array:
            """The integral over the life of the first failure's density, discounted."""
            if not (life.rate and life.years and interest):
                return life.chance(p)
            hazard = life.rate * p
            return hazard / (hazard + interest) * -np.expm1(-(hazard + interest) * life.years)

        weight = seen.over(present)
        if seen.rows and fixed is None:
            each = (seen.rows.weight * seen.rows.loss * present(seen.rows.p)).sum(axis=1)
            return (
                found,
                _sound(each.mean()),
                float(each.std() / math.sqrt(each.size) / (abs(each.mean()) or 1)),
            )
    else:
        found = single = weight = estimate(problem, settings)
    if not weight.pf:
        return found, 0.0, 0.0
    cov = (weight.std_error or 0) / weight.pf
    if fixed is not None:
        return found, fixed * weight.pf, cov

    failures = single.failures
    if failures is None:
        budget = settings.max_evaluations and max(settings.max_evaluations - found.evaluations, 1)
        extra = estimate(
            problem,
            replace(
                settings,
                method="importance",
                samples=None,
                target_cov=2 * settings.target_cov,
                max_evaluations=budget,
            ),
        )
        found, failures = replace(found, evaluations=found.evaluations + extra.evaluations), extra.failures
    if failures is None:
        raise NoAnswer("No failed draws were found from which to average cost.failure.")
    shares, losses = failures.weights / failures.weights.sum(), loss(problem.joint.at(failures.u))
    mean = _sound(shares @ np.where(shares > 0, losses, 0))
    return (
        found,
        mean * weight.pf,
        math.hypot(cov, float(np.linalg.norm(shares * np.nan_to_num(losses - mean))) / (abs(mean) or 1)),
    )


def _sound(loss: float) -> float:
    if not 0 <= loss < math.inf:
        raise NoAnswer("cost.failure is negative or undefined where the design fails. Check its formula.")
    return float(loss)
