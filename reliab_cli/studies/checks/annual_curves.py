"""A hazard curve is the distribution of an annual maximum, so a life must draw it once a year."""

from collections.abc import Iterator

from ...errors import Slip
from ...inputs.case.draft import Draft
from ...inputs.case.overrides import line_of
from ...models import MODELS
from ...models.case import Case
from ...probability.inputs import Conditional, Input
from ...probability.life import Life
from ...probability.modifiers import Present
from .curve_ends import curve_of


def misread_curves(draft: Draft, case: Case, life: Life | None) -> Iterator[str]:
    lives = [each for each in (life, case.survived) if each]
    annual = [name for name, variable in case.inputs.items() if is_annual(variable)]
    if not (lives and annual):
        return
    renewed = case.joint(MODELS[case.model].per_event).renewed
    rate = next((each.rate for each in lives if each.rate and each.rate != 1), None)
    for name in annual:
        if name not in renewed:
            yield Slip(
                f"{line_of(draft, name)}: {name} is an annual maximum, but it is drawn only once for the "
                "whole life, which makes Pf far too low. Add it to per_event."
            )
        elif rate:
            yield Slip(
                f"{line_of(draft, name)}: the curve of {name} already says how often each value is exceeded, "
                f"and a rate of {rate:g} draws its annual maximum that many times a year. "
                "Leave the rate out, or give the curve for one event as exceedance."
            )


def is_annual(variable: Input) -> bool:
    """With `maximum_of`, it has been made the maximum of some other period."""
    distribution = variable.nominal if isinstance(variable, Conditional) else variable
    curve = curve_of(variable)
    return (
        curve is not None and curve.is_annual and (distribution is curve or isinstance(distribution, Present))
    )
