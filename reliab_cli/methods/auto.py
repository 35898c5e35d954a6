"""Chooses the route, and checks the answer by another.

1. Integrate, where the model knows how or its safe set is convex.
2. Count failures, where they are common. Or borrow a like case's search, or multiply independent parts.
3. Otherwise find every failure region, by design points and subset simulation, and adapt a density to them.
4. Sample it afresh, unless counting has turned out to be quicker.
5. Hold the result against subset simulation's own. If that is much higher, search again with more effort.

The order is ours. Step 4 is unbiased whatever step 3 found, so step 5 need only look for what was missed.
"""

import math
from contextlib import suppress
from dataclasses import replace

from ..probability.estimate import Estimate
from ..probability.streams import Use, stream
from . import integral, lines
from .importance import sample_regions
from .monte_carlo import MOST_TRIALS, monte_carlo, trials
from .product import as_product
from .sampling.constants import AGREES, EFFORTS
from .sampling.proposal import Proposal
from .search.chains import SubsetRun
from .search.constants import FLOOR
from .search.design_points import design_points
from .search.meter import Meter, OutOfBudget
from .settings import Settings

_CHEAP = 1_500_000  # Plain trials times variables that take less time than a search.
_BEARABLE = 600_000_000  # The same, for a few seconds.
_PILOT, _OFTEN, _SEEN = 2000, 0.25, 20  # Trials; a Pf that is always counted; failures enough to measure it.
_INTEGRAL_EVALUATIONS = 100_000  # Enough for a quadrature and its check.
_ENOUGH_TO_RISK = 20_000_000  # Evaluations. With fewer left, none go on a shortcut that may come to nothing.
_MANY_DRAWS = 200_000  # They take as long as a second search.


def auto(meter: Meter, settings: Settings) -> Estimate:
    problem = meter.problem
    settings = replace(settings, samples=None)
    estimate = None
    if problem.shortcuts.integral and meter.left > _INTEGRAL_EVALUATIONS:
        estimate = integral.checked(problem.shortcuts.integral(), meter, settings)
        estimate = estimate if estimate.converged else None
    elif (
        problem.shortcuts.is_convex
        and problem.dimension <= lines.MOST_DIMENSIONS
        and meter.left > _INTEGRAL_EVALUATIONS
    ):
        estimate = lines.along_lines(meter, settings)
    if estimate is None and settings.neighbours and meter.left > _ENOUGH_TO_RISK:
        estimate = settings.neighbours.estimate(meter, settings)
    if estimate is None and _is_common(meter, settings):
        estimate = monte_carlo(meter, settings)
    estimate = estimate or as_product(meter, settings, by_search) or _rare(meter, settings)
    if settings.explain and not estimate.design_points and estimate.pf:
        with suppress(OutOfBudget):
            estimate = replace(estimate, design_points=design_points(meter, precise=False))
    return estimate


def by_search(meter: Meter, settings: Settings) -> Estimate:
    """Steps 3 to 5, never counting. It leaves a sample of the failures, and allows them weights."""
    return _rare(meter, replace(settings, samples=None), may_count=False)


def _is_common(meter: Meter, settings: Settings) -> bool:
    """Whether failures can simply be counted, which assumes nothing and so needs no check."""
    size = meter.afford(_PILOT, share=20)
    if not size:
        return True
    meter.charge(size)
    pf = trials(meter.problem, settings.seed, 0, size, use=Use.PILOT_TRIALS).mean()
    return pf >= _OFTEN or (pf * size >= _SEEN and _counting_work(meter, settings, pf) < _CHEAP)


def _counting_work(meter: Meter, settings: Settings, pf: float | None) -> float:
    """That of plain trials to the target, or infinity where the budget would not allow them."""
    needed = (1 - pf) / pf / settings.target_cov**2 if pf else math.inf
    allowed = 1.3 * needed < min(meter.left, MOST_TRIALS)
    return needed * meter.problem.trial_work if allowed else math.inf


def _rare(meter: Meter, settings: Settings, may_count: bool = True) -> Estimate:
    for effort in EFFORTS:
        proposal = _search_and_adapt(meter, settings, effort)
        if proposal.densities and may_count:
            plan = proposal.plan(settings.target_cov)
            if _counting_work(meter, settings, plan.pf) < min(
                2 * plan.draws * (plan.blend.cost + meter.problem.evaluation.work), _BEARABLE
            ):
                return replace(monte_carlo(meter, settings), design_points=proposal.points)
        estimate = sample_regions(meter, settings, proposal)
        if may_count and not estimate.converged and _counting_work(meter, settings, estimate.pf) < _BEARABLE:
            return replace(monte_carlo(meter, settings), design_points=proposal.points)
        if not estimate.pf:
            return estimate
        if proposal.check is None and meter.left <= _ENOUGH_TO_RISK:
            return estimate.warn(
                "To save evaluations, no second method checked this. "
                f"It rests on {proposal.probe_count} wide probes "
                "and a search for design points, and cannot rule out a failure region that they missed."
            )
        if proposal.check is None or not estimate.converged:
            return estimate
        if agreement := _agreement(estimate.pf, proposal.check, effort > 1):
            if settings.neighbours and may_count:
                settings.neighbours.remember(meter, settings, proposal.plan(settings.target_cov), estimate)
            return replace(estimate, cross_check=f"subset simulation {agreement}")
    assert proposal.check
    return estimate.decline(
        f"Subset simulation gives {proposal.check.pf:.2g} where importance sampling gives {estimate.pf:.2g}, "
        "so part of the failure region may be unmeasured. If Pf allows it, settle this with --method mc."
    )


def _search_and_adapt(meter: Meter, settings: Settings, effort: int) -> Proposal:
    """A few variables are searched as one region, which is quicker, unless that proves hard to sample."""
    whole = Proposal(meter, stream(settings.seed, Use.AUTO_SEARCH, effort), effort)
    if (
        whole.regions
        or not whole.densities
        or meter.left <= _ENOUGH_TO_RISK
        or meter.dimension < 3
        or meter.is_past_tuning
        or meter.problem.evaluation.work
    ):
        return whole
    if (plan := whole.plan(settings.target_cov)).draws < _MANY_DRAWS:
        return whole
    parts = Proposal(meter, stream(settings.seed, Use.SUBSPACE_SEARCH, effort), effort, split_above=2)
    if not parts.densities:
        return whole
    other = parts.plan(settings.target_cov)
    return parts if other.draws < plan.draws and other.pf > 0.7 * plan.pf else whole


def _agreement(pf: float, check: SubsetRun, second_try: bool) -> str:
    """How the independent route bears the estimate out, or nothing if it does not.

    The sampling density is already known to cover every point that the check reached. A check that is low
    has lost its way, which a flat or misleading slope can make it do. One that is high may have found more.
    """
    if not check.pf:
        return f"also found nothing above {FLOOR:g}" if pf < 1e3 * FLOOR else "had no slope to follow"
    if abs(math.log(check.pf / pf)) < AGREES * max(check.log_error, 0.05):
        return f"agrees ({check.pf:.1g})"
    if check.pf < (10 if second_try else 1) * pf:
        return f"is rough here ({check.pf:.1g}), and found no other region"
    return ""
