"""Pf by quadrature, checked by importance sampling.

The quadrature is the model's own if it has one. Otherwise it is that of `line_quadrature`, in up to three
dimensions. Either can step over a fine feature without a trace in its error, which is why it is checked.
"""

from dataclasses import replace

from ..errors import InputError
from ..probability.estimate import Estimate
from .importance import importance
from .search.meter import Meter
from .settings import Settings

MOST_DIMENSIONS = 3  # Each one more takes some hundreds of times the evaluations.
_CHECK_COV = 0.02  # The check then sees an error of a tenth of Pf.
_CHECK_ERRORS = 5  # Standard errors within which it must agree, so that it seldom objects by chance,
_CHECK_ALLOWANCE = 1e-3  # and this fraction of Pf more, for a check that has almost no scatter.


def integral(meter: Meter, settings: Settings) -> Estimate:
    """The result depends on neither the seed nor the target."""
    from .line_quadrature import integrate

    problem = meter.problem
    settings = Settings(pool=settings.pool)
    if problem.shortcuts.integral:
        return checked(problem.shortcuts.integral(), meter, settings)
    if problem.dimension > MOST_DIMENSIONS:
        raise InputError(
            f"--method integral takes up to {MOST_DIMENSIONS} random variables, and this case has "
            f"{problem.dimension}. Use --method auto."
        )
    sampled = _sample(meter, settings)  # It comes first, to say in which direction and how far to look.
    if not sampled.pf:
        return sampled
    return _compare(integrate(meter, sampled), sampled)


def checked(integrated: Estimate, meter: Meter, settings: Settings) -> Estimate:
    """A model's own quadrature, declined unless importance sampling agrees."""
    meter.charge(integrated.evaluations)
    return _compare(integrated, _sample(meter, settings))


def _sample(meter: Meter, settings: Settings) -> Estimate:
    return importance(meter, replace(settings, target_cov=_CHECK_COV, samples=None, progress=None))


def _compare(integrated: Estimate, sampled: Estimate) -> Estimate:
    """The integral with the check's verdict, and with the points that the check found for the report."""
    pf = integrated.pf or 0.0
    sampled_pf = sampled.pf or 0.0
    estimate = replace(
        integrated, design_points=sampled.design_points, failures=sampled.failures, history=sampled.history
    )
    gave_only_a_bound = sampled.std_error is None
    if gave_only_a_bound and pf <= (sampled.ci_high or 0):
        return estimate
    if abs(pf - sampled_pf) <= _CHECK_ERRORS * (sampled.std_error or 0) + _CHECK_ALLOWANCE * pf:
        return replace(estimate, cross_check=f"importance sampling agrees ({sampled_pf:.2g})")
    return estimate.decline(
        f"The integral gives {pf:.3g}, but importance sampling gives {sampled_pf:.3g}. Use --method auto."
    )
