"""Importance sampling: Pf = mean of [failed] * phi(u) / q(u), with q a mixture over every region found.

q is tuned on pilot draws and then frozen. The estimate uses fresh draws only, so it is unbiased.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..probability.estimate import Estimate, Sample, with_error
from ..probability.problem import Problem, failing
from ..probability.streams import Use, stream
from ..running.pool import Pool
from .monte_carlo import nothing_found
from .sampling.constants import LEAST_FAILURES, MOST_WORK, TRUSTED_FAILURES
from .sampling.fitting import joined, thin
from .sampling.proposal import Drawn, Plan, Proposal
from .sampling.tally import Tally, count, finish
from .search.meter import Meter
from .settings import Settings

_KEPT = 4000
_ADVICE = "raise --max-evaluations, or accept less with --target-cov."


def importance(meter: Meter, settings: Settings) -> Estimate:
    return sample_regions(meter, settings, Proposal(meter, stream(settings.seed, Use.IMPORTANCE_SEARCH)))


def sample_regions(meter: Meter, settings: Settings, proposal: Proposal) -> Estimate:
    if not proposal.densities or not meter.left:
        return nothing_found(meter, settings, "the search and subset simulation")
    attempt = 0
    before = meter.used
    while True:
        plan = proposal.plan(settings.target_cov)
        room = MOST_WORK // (plan.blend.cost + meter.problem.evaluation.work // 3)
        room = meter.left if settings.samples else meter.left_or(max(room - meter.used + before, room // 4))
        last = plan.last or attempt == 3 or bool(settings.samples) or room < 5 * plan.draws
        total = int(min(settings.samples or (room if last else 4 * plan.draws), room))
        estimate, met = sample_plan(meter, settings, plan, total, attempt)
        if met or last:
            if proposal.plateau:
                estimate = estimate.decline(
                    "Part of the limit state is flat wherever it was tried, so a failure region could "
                    "hide there. Write it as a margin that falls as failure nears."
                )
            return replace(estimate, design_points=proposal.points)
        # The draws showed more than the pilots did, so they are kept as witnesses.
        proposal.learn(estimate.failures)
        attempt += 1


def _block(problem: Problem, plan: Plan, seed: int, key: tuple[int, int, int]) -> tuple[Tally, Sample]:
    attempt, block, size = key
    joint = problem.joint
    blend = plan.blend
    if not (drawn := plan.drawn and plan.drawn.get((seed, key))):
        u = blend.draw(stream(seed, Use.IMPORTANCE_DRAWS, attempt, block), size)
        drawn = Drawn(u, None if plan.drawn is None else blend.weights(u), joint, joint.at(u))
        if plan.drawn is not None:
            plan.drawn[seed, key] = drawn
    values = drawn.values_for(joint)
    margin = problem.margins(values, size)
    failed = np.flatnonzero(failing(margin))
    u = drawn.u.take(failed, axis=1)
    weights = blend.weights(u) if drawn.weights is None else drawn.weights[failed]
    if problem.weight:
        weights = weights * np.broadcast_to(problem.weight(values), size)[failed]
    return count(problem, values, margin, failed, weights / plan.pf), Sample(u, weights)


def sample_plan(
    meter: Meter, settings: Settings, plan: Plan, total: int, attempt: int
) -> tuple[Estimate, bool]:
    """Fresh draws until the target is met. Weights are in units of the pilots' Pf, lest squares underflow."""
    problem = meter.problem
    unit = plan.pf
    total = max(total, 1)
    size = int(np.clip(plan.draws / 3, 2048, min(problem.block, 16384)))
    keys = ((attempt, i, min(size, total - start)) for i, start in enumerate(range(0, total, size)))
    pool = (
        Pool()
        if problem.evaluation.runs_solver or plan.draws * meter.dimension < 300_000
        else settings.pool.local
    )

    tallies: Sequence[Tally] = []
    kept = []
    history = []
    met = False
    for block, sample in pool.map(partial(_block, problem, plan, settings.seed), keys):
        meter.charge(block.draws)
        tallies = [tally := sum(tallies, block)]
        kept.append(sample)
        if len(kept) > 8:
            kept = [thin(joined(kept), _KEPT, stream(settings.seed, Use.THINNING, tally.draws))]
        history.append((tally.draws, unit * tally.mean(), unit * tally.error()))
        nearness = min((settings.target_cov / max(tally.cov, 1e-99)) ** 2, tally.draws / max(plan.least, 1))
        settings.report(tally.draws / total if settings.samples else min(nearness, 1))
        if met := not settings.samples and nearness >= 1 and tally.failures >= TRUSTED_FAILURES:
            break

    summary = f"Importance sampling of every failure region found, {tally.draws:,} draws"
    failures = joined(kept)
    estimate = replace(
        with_error(unit * tally.mean(), unit * tally.error(), summary),
        history=tuple(history[: -1 : len(history) // 100 + 1] + history[-1:]),
        failures=Sample(failures.u, failures.weights / tally.draws) if failures.weights.sum() > 0 else None,
    )
    if tally.failures < LEAST_FAILURES or tally.cov > 0.3:
        estimate = replace(estimate, ci_low=None, ci_high=None, std_error=None)
        estimate = estimate.held_to(0, f"too few draws count; {_ADVICE}")
    elif settings.samples and total < settings.samples:
        estimate = estimate.decline(
            f"--max-evaluations stopped the run at {total:,} of {settings.samples:,} draws."
        )
    elif not settings.samples and tally.cov > settings.target_cov:
        estimate = estimate.held_to(settings.target_cov, _ADVICE)
    elif tally.draws < plan.least * (min(1, settings.target_cov / tally.cov) if settings.samples else 1):
        estimate = estimate.decline(
            "Part of the failure region was drawn too seldom to be measured. Allow more draws."
        )
    return finish(estimate, problem, tally, unit), met
