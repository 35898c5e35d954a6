"""The `lifetime` study: Pf over a life, and how it grows."""

from collections.abc import Iterator
from dataclasses import replace

from ..engine.solution import LifeEstimates
from ..models.case import Case
from ..probability.inputs import Conditional
from ..probability.joint import Joint
from ..probability.life import Life
from ..results.figures import Prior
from ..results.lifetime import Lifetime
from .allowance import Allowance
from .analysis import Analysis
from .checks.ends import past_the_ends
from .checks.plausibility import implausible
from .figures.answer import answer_of
from .figures.life import failure_rates, life_figures, pf_by_age, stage_figures
from .figures.posterior import posterior_moments, prior_of, without_evidence
from .figures.risk import with_risk
from .options import Options


def lifetime(case: Case, options: Options, life: Life) -> Lifetime:
    settings = options.settings(case)
    analysis = Analysis.of(case, settings, options.solvers, life, options.annual)
    solution = analysis.solve()
    estimates = solution.over_life
    assert estimates
    found, risk = with_risk(analysis, solution)

    allowance = Allowance(settings.max_evaluations, found.evaluations)
    ends = past_the_ends(analysis, solution, allowance)
    prior_estimates = _before_the_evidence(analysis, allowance) if case.evidence else None
    prior = None
    if case.evidence:
        prior = prior_of(prior_estimates.whole if prior_estimates else None)

    notes = [
        *options.idle(case),
        *_implausible(analysis, options, estimates, prior),
        *ends,
        *_method_not_used(settings.method, estimates),
    ]
    answer = answer_of(case, settings, found, notes, life)
    result = Lifetime(answer, life_figures(estimates, case, options.annual), risk, prior)
    if not options.explain or estimates.whole.pf is None:
        return result

    joint = analysis.model.joint
    has_curve = found.pf or not (case.clock or case.renewals)
    return replace(
        result,
        variables=posterior_moments(case, joint, found),
        curve=[stage_figures(estimates, case, stage) for stage in life.stages()] if has_curve else (),
        by_age=_curves_by_age(case, estimates, prior_estimates),
        # If nothing ages, the table's rows show the trend, and the years between would add only noise.
        failure_rates=failure_rates(estimates) if case.changes_with_time or not case.renewals else (),
        lasting=_time_invariant(joint),
        renewed=_renewed(joint),
        renewals=joint.renewals,
    )


def _before_the_evidence(analysis: Analysis, allowance: Allowance) -> LifeEstimates | None:
    """None unless it meets its target within the allowance."""
    prior = without_evidence(analysis)
    if analysis.case.renewals:  # It has no table of its own, so its early years need no draws of their own.
        prior = prior.using(replace(prior.settings, explain=False))
    solution = allowance.solve(prior)
    return solution.over_life if solution and solution.probability.converged else None


def _implausible(
    analysis: Analysis, options: Options, estimates: LifeEstimates, prior: Prior | None
) -> list[str]:
    """A life has no design points of its own, so those of one event are checked."""
    found = replace(estimates.whole, design_points=estimates.single.design_points)
    return list(implausible(analysis.case, options, analysis.model.failure, found, prior))


def _method_not_used(method: str, estimates: LifeEstimates) -> Iterator[str]:
    if estimates.is_nested and method not in ("auto", "surrogate"):
        why = "Whole lives would take too long to simulate. " if method == "mc" else ""
        yield f"{why}The method {method} gives only one event's Pf, and nested sampling gives the life's."


def _curves_by_age(
    case: Case, estimates: LifeEstimates, prior: LifeEstimates | None
) -> list[list[tuple[float, float]]]:
    """Pf by age is drawn where the structure ages, or where there is a prior to compare it with."""
    if prior:
        return [pf_by_age(estimates, case.age), pf_by_age(prior, case.age)]
    return [pf_by_age(estimates, case.age)] if case.clock or case.renewals else []


def _renewed(joint: Joint) -> list[str]:
    """The variables whose scores use any coordinate that is renewed at each event."""
    return [name for name, row in zip(joint.variables, joint.factor) if row[joint.time_invariant :].any()]


def _time_invariant(joint: Joint) -> list[str]:
    """The other variables, and the parameters of any that were estimated from a few tests."""
    renewed = _renewed(joint)
    variables = [name for name in joint.named if name not in renewed]
    estimated = [name for name, x in joint.dependents.items() if isinstance(x, Conditional) and x.errors]
    return [*variables, *(f"{name}'s parameters" for name in estimated)]
