"""The default method: takes the first route that applies, and checks its answer by a second method.

1. Integrate, where the model has its own quadrature or a convex safe set.
2. Reuse the search of a similar case, in a sweep or a design.
3. Count failures in plain trials, where they are common.
4. Multiply the probabilities of independent parts in parallel.
5. Search for every failure region, by design points and subset simulation, and fit a sampling density to
   them. Estimate Pf by importance sampling, unless counting has turned out to be quicker.

Importance sampling is unbiased whatever the search found, so its check need only look for a region that was
missed. If subset simulation gives a much higher Pf, the search is repeated with more effort.

The order and the limits are our own. Work is measured in the time that it takes to draw one variable.
"""

import math
from dataclasses import replace

from ..probability.estimate import Estimate
from ..probability.streams import Use, stream
from . import integral, lines
from .importance import sample_regions
from .monte_carlo import MOST_TRIALS, monte_carlo, trials
from .product import as_product
from .sampling.constants import AGREES, EFFORTS
from .sampling.proposal import Proposal
from .search.constants import FEW_DIMENSIONS, FLOOR, LEAST_TO_SPLIT
from .search.design_points import design_points
from .search.meter import Meter, OutOfBudget
from .search.subset_simulation import SubsetRun
from .settings import Settings

_ENOUGH_TO_INTEGRATE = 100_000  # Evaluations, for a quadrature and its check.
_ENOUGH_TO_RISK = 20_000_000  # Evaluations. With fewer left, none go on a shortcut that may come to nothing.


def auto(meter: Meter, settings: Settings) -> Estimate:
    """Pf to the target, whatever number of samples the settings name."""
    settings = replace(settings, samples=None)
    estimate = (
        _by_integration(meter, settings)
        or _by_earlier_search(meter, settings)
        or _by_counting(meter, settings)
        or as_product(meter, settings, by_search)
        or _by_importance_sampling(meter, settings, may_count=True)
    )
    return _with_design_points(meter, estimate) if settings.explain else estimate


def by_search(meter: Meter, settings: Settings) -> Estimate:
    """Route 5 alone, and never by counting. It leaves a sample of the failures, and allows them weights."""
    return _by_importance_sampling(meter, replace(settings, samples=None), may_count=False)


def _by_integration(meter: Meter, settings: Settings) -> Estimate | None:
    shortcuts = meter.problem.shortcuts
    if meter.left <= _ENOUGH_TO_INTEGRATE:
        return None
    if shortcuts.integral:
        estimate = integral.checked(shortcuts.integral(), meter, settings)
        return estimate if estimate.converged else None
    if shortcuts.is_convex and meter.dimension <= lines.MOST_DIMENSIONS:
        return lines.along_lines(meter, settings)
    return None


def _by_earlier_search(meter: Meter, settings: Settings) -> Estimate | None:
    if settings.neighbours and meter.left > _ENOUGH_TO_RISK:
        return settings.neighbours.estimate(meter, settings)
    return None


def _with_design_points(meter: Meter, estimate: Estimate) -> Estimate:
    """Adds them for the report, where the route found none and the budget allows a search."""
    if estimate.design_points or not estimate.pf:
        return estimate
    try:
        return replace(estimate, design_points=design_points(meter, precise=False))
    except OutOfBudget:
        return estimate


_PILOT_TRIALS = 2000  # They show some twenty failures at a Pf of 0.01.
_PILOT_SHARE = 20  # The pilot takes at most one in so many of the evaluations that are left.
_ALWAYS_COUNTED = 0.25  # A Pf so high that weighted draws would gain little.
_LEAST_PILOT_FAILURES = 20  # They give Pf, and so the work of counting, to about a fifth.
_WORK_OF_A_SEARCH = 1_500_000
_MOST_COUNTING_WORK = 600_000_000  # A few seconds.
_SPARE_TRIALS = 1.3  # The budget must allow this times the trials expected, since Pf is only roughly known.
_COUNTING_PREFERENCE = 2  # Counting assumes nothing, so it is chosen up to this times the work of sampling.


def _by_counting(meter: Meter, settings: Settings) -> Estimate | None:
    """Counting assumes nothing, and so needs no check."""
    return monte_carlo(meter, settings) if _are_failures_common(meter, settings) else None


def _are_failures_common(meter: Meter, settings: Settings) -> bool:
    size = meter.afford(_PILOT_TRIALS, share=_PILOT_SHARE)
    if not size:  # A budget too small for a pilot is too small for a search.
        return True
    meter.charge(size)
    pf = trials(meter.problem, settings.seed, 0, size, use=Use.PILOT_TRIALS).mean()
    if pf >= _ALWAYS_COUNTED:
        return True
    return pf * size >= _LEAST_PILOT_FAILURES and _counting_work(meter, settings, pf) < _WORK_OF_A_SEARCH


def _counting_work(meter: Meter, settings: Settings, pf: float | None) -> float:
    """The work of the (1 - Pf) / (Pf cov^2) trials that meet the target, or infinity if they are too many."""
    if not pf:
        return math.inf
    needed = (1 - pf) / pf / settings.target_cov**2
    is_affordable = _SPARE_TRIALS * needed < min(meter.left, MOST_TRIALS)
    return needed * meter.problem.trial_work if is_affordable else math.inf


def _is_counting_quicker(meter: Meter, settings: Settings, proposal: Proposal) -> bool:
    """Whether it is, now that the search has given a rough Pf and the draws that sampling would take."""
    if not proposal.densities:
        return False
    plan = proposal.plan(settings.target_cov)
    sampling_work = plan.draws * (plan.blend.cost + meter.problem.evaluation.work)
    most_work = min(_COUNTING_PREFERENCE * sampling_work, _MOST_COUNTING_WORK)
    return _counting_work(meter, settings, plan.pf) < most_work


def _can_counting_mend(meter: Meter, settings: Settings, sampled: Estimate) -> bool:
    return not sampled.converged and _counting_work(meter, settings, sampled.pf) < _MOST_COUNTING_WORK


def _counted_after_search(meter: Meter, settings: Settings, proposal: Proposal) -> Estimate:
    return replace(monte_carlo(meter, settings), design_points=proposal.points)


_ENOUGH_FOR_ALL_PROBES = 50_000  # Evaluations. With fewer left, the search tries fewer probes.
_SHORTENED = (
    "The limit on evaluations shortened the search, so it may have missed a failure region. "
    "Raise --max-evaluations to search in full."
)


def _will_shorten_search(meter: Meter) -> bool:
    """Whether too little is left for all the probes or, among many variables, to search regions apart."""
    needed = _ENOUGH_FOR_ALL_PROBES if meter.dimension <= FEW_DIMENSIONS else LEAST_TO_SPLIT
    return meter.left < needed


def _by_importance_sampling(meter: Meter, settings: Settings, may_count: bool) -> Estimate:
    """Search, sample and check. If the check fails, do all three again with more effort."""
    for effort in EFFORTS:
        is_shortened = _will_shorten_search(meter)
        proposal = _search(meter, settings, effort)
        if may_count and _is_counting_quicker(meter, settings, proposal):
            return _counted_after_search(meter, settings, proposal)

        estimate = sample_regions(meter, settings, proposal)
        if may_count and _can_counting_mend(meter, settings, estimate):
            return _counted_after_search(meter, settings, proposal)
        if not estimate.pf:
            return estimate

        check = proposal.check
        if check is None:
            return _unchecked(meter, estimate, proposal)
        if not estimate.converged:
            return estimate
        verdict = _verdict_of(check, estimate.pf, is_repeat=effort > EFFORTS[0])
        if verdict:
            if settings.neighbours and may_count and meter.left > _ENOUGH_TO_RISK:
                settings.neighbours.remember(meter, settings, proposal.plan(settings.target_cov), estimate)
            checked = replace(estimate, cross_check=f"subset simulation {verdict}")
            return checked.warn(_SHORTENED) if is_shortened else checked
    assert check is not None
    return estimate.decline(
        f"Subset simulation gives {check.pf:.2g} where importance sampling gives {estimate.pf:.2g}, "
        "so part of the failure region may be unmeasured. If Pf allows it, settle this with --method mc."
    )


def _unchecked(meter: Meter, estimate: Estimate, proposal: Proposal) -> Estimate:
    """Says so, if it was the budget that left no room for subset simulation."""
    if meter.left > _ENOUGH_TO_RISK:
        return estimate
    return estimate.warn(
        f"To save evaluations, no second method checked this. It rests on {proposal.probe_count} wide probes "
        "and a search for design points, and cannot rule out a failure region that they missed."
    )


_DRAWS_OF_A_SEARCH = 200_000  # They take as long as a second search.
_MOST_NEVER_SPLIT = 2  # Variables. So few leave a failure region no smaller subspace that would help.
_LEAST_PF_KEPT = 0.7  # A second search that finds less of the first one's Pf has lost a region. Set by trial.


def _search(meter: Meter, settings: Settings, effort: int) -> Proposal:
    """A few variables are searched as one region, which is quicker.

    If that region proves hard to sample, each cut set is searched again in its own subspace.
    """
    whole = Proposal(meter, stream(settings.seed, Use.AUTO_SEARCH, effort), effort)
    if not _may_search_again(meter, whole):
        return whole
    whole_plan = whole.plan(settings.target_cov)
    if whole_plan.draws < _DRAWS_OF_A_SEARCH:
        return whole
    rng = stream(settings.seed, Use.SUBSPACE_SEARCH, effort)
    split = Proposal(meter, rng, effort, split_above=_MOST_NEVER_SPLIT)
    if not split.densities:
        return whole
    split_plan = split.plan(settings.target_cov)
    is_better = split_plan.draws < whole_plan.draws and split_plan.pf > _LEAST_PF_KEPT * whole_plan.pf
    return split if is_better else whole


def _may_search_again(meter: Meter, first: Proposal) -> bool:
    can_split = bool(first.densities) and not first.regions and meter.dimension > _MOST_NEVER_SPLIT
    is_slow = meter.is_past_tuning or meter.problem.evaluation.work > 0
    return can_split and not is_slow and meter.left > _ENOUGH_TO_RISK


_LEAST_LOG_ERROR = 0.05  # Subset simulation is not believed to be more precise than this.
_NEAR_FLOOR = 1e3  # Within this factor of its last level, subset simulation may stop short of failure.
_MOST_EXCESS_ON_REPEAT = 10  # Times Pf. After two searches, a check that is higher by less is only rough.


def _verdict_of(check: SubsetRun, pf: float, is_repeat: bool) -> str | None:
    """How subset simulation bears out the estimate `pf`, as words for the report. None if it does not.

    The sampling density is already known to cover every point that the check reached. So a check that is too
    low has only lost its way, as a flat or misleading slope can make it do. One that is too high may have
    found more.
    """
    if not check.pf:
        return f"also found nothing above {FLOOR:g}" if pf < _NEAR_FLOOR * FLOOR else "had no slope to follow"
    if abs(math.log(check.pf / pf)) < AGREES * max(check.log_error, _LEAST_LOG_ERROR):
        return f"agrees ({check.pf:.1g})"
    highest_harmless = _MOST_EXCESS_ON_REPEAT * pf if is_repeat else pf
    if check.pf < highest_harmless:
        return f"is rough here ({check.pf:.1g}), and found no other region"
    return None
