"""The figure that a design's target applies to: Pf itself, or with `--annual` that of the worst year."""

import math
from dataclasses import replace

from ...engine.solution import LifeEstimates
from ...probability.estimate import Estimate


def as_annual(found: Estimate, life: LifeEstimates) -> Estimate:
    """`found`, with the worst year's figures in place of its own.

    Far from the target that year may be unknown, and a search needs only to know which way to go. It is then
    given the constant annual probability 1 − (1 − Pf)^(1 / T), which the worst year cannot be below.
    """
    worst = life.worst_year
    if worst and worst.estimate.pf is not None:
        return with_figures_of(worst.estimate, found)
    if not found.pf or found.pf >= 1:
        return found
    mean = -math.expm1(math.log1p(-found.pf) / max(life.life.span, 1))
    return with_figures_of(Estimate(mean, "", std_error=mean), found)


def with_figures_of(other: Estimate, found: Estimate) -> Estimate:
    """Its warnings, its verdict and its evaluations stay."""
    return replace(found, pf=other.pf, std_error=other.std_error, ci_low=other.ci_low, ci_high=other.ci_high)
