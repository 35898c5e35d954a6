"""Chooses the route, and checks the answer by another. docs/methods.md gives the reasoning."""

import math
from contextlib import suppress
from dataclasses import replace

from ..core.estimate import Estimate
from ..core.normal import stream
from ..core.settings import Settings
from . import lines
from .importance import sample_regions
from .integral import checked
from .levels import FLOOR, Climb
from .meter import Meter, OutOfBudget
from .monte_carlo import monte_carlo, trials
from .search import design_points
from .survey import Survey, survey

_CHEAP = 1_500_000  # Plain trials times variables that take less time than a search.


def auto(meter: Meter, settings: Settings) -> Estimate:
    problem, settings = meter.problem, replace(settings, samples=None)
    estimate = None
    if problem.integral and not meter.frugal:
        estimate = checked(problem.integral(), meter, settings)
        estimate = estimate if estimate.converged else None
    elif problem.convex and problem.dimension <= lines.MOST_DIMENSIONS and not meter.frugal:
        estimate = lines.along_lines(meter, settings)
    if estimate is None:
        estimate = monte_carlo(meter, settings) if _is_common(meter, settings) else _rare(meter, settings)
    if settings.explain and not estimate.design_points and estimate.pf and not meter.frugal:
        with suppress(OutOfBudget):
            estimate = replace(estimate, design_points=design_points(meter, precise=False))
    return estimate


def _is_common(meter: Meter, settings: Settings) -> bool:
    """Whether failures can simply be counted, which assumes nothing and so needs no check."""
    size = min(30, meter.left // 10) if meter.frugal else 2000
    if not size:
        return True
    meter.charge(size)
    pf = trials(meter.problem, settings.seed, 0, size, key=1).mean()
    needed = (1 - pf) / max(pf, 1e-9) / settings.target_cov**2
    return pf >= 0.25 or (not meter.frugal and pf >= 0.01 and needed * (meter.problem.dimension + 2) < _CHEAP)


def _rare(meter: Meter, settings: Settings) -> Estimate:
    for care in (1, 8):
        rng = stream(settings.seed, 8, care)
        surveyed = survey(meter, rng, care)
        estimate = sample_regions(meter, settings, surveyed, rng)
        if not estimate.pf:
            return estimate
        if meter.frugal:
            return _with_limits(estimate, surveyed)
        if surveyed.climb is None or not estimate.converged:
            return estimate
        if agreement := _agreement(estimate.pf, surveyed.climb, care > 1):
            return replace(estimate, summary=f"{estimate.summary[:-1]}; {agreement}.")
    assert surveyed.climb
    return estimate.doubt(
        f"Subset simulation gives {surveyed.climb.pf:.2g} where importance sampling gives {estimate.pf:.2g}, "
        "so one has missed part of the failure region. If Pf allows it, settle this with --method mc."
    )


def _agreement(pf: float, check: Climb, second_try: bool) -> str:
    """How the independent route bears the estimate out, or nothing if it does not."""
    if not check.pf:
        if pf < 1e3 * FLOOR:
            return f"subset simulation also found no failure down to {FLOOR:g}"
        return "subset simulation, which needs a slope, found nothing more" if second_try or check.bound > pf else ""
    excess = math.log(check.pf / pf) / max(check.log_error, 0.05)
    if abs(excess) < 3.5:
        return f"subset simulation agrees ({check.pf:.1g})"
    # Missing a region can only lower an estimate, so a lower check that stays lower is the one at fault.
    return f"subset simulation found only part of it ({check.pf:.1g})" if excess < 0 and second_try else ""


def _with_limits(estimate: Estimate, surveyed: Survey) -> Estimate:
    """A small budget buys no independent check, and the result must say so."""
    return estimate.warn(
        f"To save evaluations, no second method checked this. The search rests on {surveyed.probe_count} wide probes "
        f"and {len(surveyed.points)} design point(s); it cannot rule out a separate failure region that they missed."
    )
