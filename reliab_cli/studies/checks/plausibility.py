"""Answers that are right for the case as written, but suggest that the case is not what was meant."""

from collections.abc import Iterator

import numpy as np

from ...errors import Slip
from ...models.case import Case
from ...probability.estimate import Estimate
from ...probability.inputs import point_now
from ...probability.normal import tail_area
from ...probability.problem import Problem
from ...results.answer import Figures
from ...results.figures import Prior
from ..figures.answer import figures
from ..options import Options

_EXTREME_PF = tail_area(8)
_ALWAYS = 0.9999  # A Pf that no real design has.
_ORDINARY_PF = 1e-3  # A run too short to rule out this Pf has not shown that the design never fails.
_VANISHED = 0.01  # Of a variable's median.
_LOW_SCORE = -2.0  # A variable that is still positive at this score is taken to be a size or a strength.
TOO_EXTREME = Slip(
    "The design never fails (β above 8) or always does, which nearly always means a slip in units. "
    "Check that every input uses the same ones (N or kN, mm or m), and that the margin is capacity - demand."
)


def implausible(
    case: Case, options: Options, problem: Problem, found: Estimate, prior: Prior | None
) -> Iterator[str]:
    if problem.dimension and is_extreme(figures(found), found.converged, prior) and not options.on_grid:
        yield TOO_EXTREME
    yield from impossible_values(case, problem, found)


def is_extreme(found: Figures, converged: bool, prior: Prior | None) -> bool:
    """That a few trials all passed, or all failed, shows little. Evidence may rightly rule out failure."""
    if (found.ci_low or 0) > _ALWAYS:
        return True
    if prior and _EXTREME_PF <= (prior.prior_pf or 0) <= _ALWAYS:
        return False
    if found.pf == 0:
        return not converged and (found.ci_high or 0) < _ORDINARY_PF
    return found.pf is not None and found.pf < _EXTREME_PF


def impossible_values(case: Case, problem: Problem, found: Estimate) -> Iterator[str]:
    """A variable that is plainly a size or a strength, and must vanish for the design to fail."""
    if not found.design_points or found.design_points[0].beta <= 0:
        return
    margins = {formula.text for formula in case.limit_states.values()}  # These are meant to pass 0.
    design_values = problem.joint.at(found.design_points[0].u[:, None])
    for name, x in problem.joint.variables.items():
        if x.unsigned or name in margins or point_now(x) is not None:
            continue
        vanishes = design_values[name][0] < _VANISHED * x.median
        if vanishes and x.at(np.array([_LOW_SCORE]))[0] > 0:
            yield Slip(
                f"The design fails most likely where {name} is about 0 or less, "
                "which a strength or size cannot be. "
                "If it is one, use a lognormal or add lower: 0, and check the margin."
            )
