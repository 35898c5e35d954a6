"""The expected loss, as a result gives it."""

from dataclasses import replace

from ...engine.solution import Solution
from ...probability.estimate import Estimate
from ...results.figures import Risk
from ..allowance import Allowance
from ..analysis import Analysis
from ..checks.ends import loss_past_the_ends


def with_risk(analysis: Analysis, solution: Solution) -> tuple[Estimate, Risk | None]:
    """The estimate of Pf, with any warnings on the loss, and the loss itself if the case has a cost."""
    found = solution.probability
    loss = solution.consequence
    if loss is None:
        return found, None
    if loss.losses:
        if analysis.case.solver:  # These are evaluations of its surrogate, which are free.
            found = found.warn(*loss_past_the_ends(analysis, loss.losses, Allowance(None)))
        else:
            allowance = Allowance(analysis.settings.max_evaluations, found.evaluations)
            found = found.warn(*loss_past_the_ends(analysis, loss.losses, allowance))
            found = replace(found, evaluations=found.evaluations + allowance.spent)
    risk = Risk(
        loss.mean, loss.std_error, expected_loss_ci_low=loss.ci_low, expected_loss_ci_high=loss.ci_high
    )
    return found, risk
