"""The reference period: the years that a probability of failure covers."""

from ...models.case import Case
from ...probability.inputs import Conditional, Input
from ...probability.life import Life
from ...probability.modifiers import Maximum, Modified
from ..checks.curve_ends import curve_of


def reference_period(case: Case, life: Life | None) -> float | None:
    """None where the case does not say. With no life, it is the period of one event."""
    if life and counts_years(case, life):
        return float(life.span)
    if not _has_yearly_events(case):
        return None
    return float(life.span) if life else 1.0


def counts_years(case: Case, life: Life) -> bool:
    """Events that are only counted take a year each if the structure has an age."""
    return bool(life.years or case.clock)


def _has_yearly_events(case: Case) -> bool:
    """An annual hazard curve says so, and so do survived years with one event in each.

    A variable that was made the maximum of several periods leaves it in doubt.
    """
    if case.renewals:  # A question with no life is then about one year.
        return True
    past = case.survived
    used = case.needs(case.limit_states.values()) if case.model == "custom" else case.inputs
    variables = [x for name, x in case.inputs.items() if name in used]
    if past and past.rate:
        return False
    if past and past.years and (case.per_event or case.model != "custom"):
        return True
    curves = [curve for curve in map(curve_of, variables) if curve]
    return any(curve.is_annual for curve in curves) and not any(map(_is_maximum, variables))


def _is_maximum(variable: Input) -> bool:
    distribution = variable.nominal if isinstance(variable, Conditional) else variable
    while isinstance(distribution, Modified) and not isinstance(distribution, Maximum):
        distribution = distribution.whole
    return isinstance(distribution, Maximum)
