"""Importance sampling: Pf = mean of [failed] * phi(u) / q(u), with q a mixture over every region found.

q is tuned on pilot draws and then frozen. The estimate uses fresh draws only, so it is unbiased.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..core.estimate import Estimate, Sample, with_error
from ..core.normal import Random, stream
from ..core.pool import Pool
from ..core.problem import Problem, failing
from ..core.settings import Settings
from .fitting import fit, merge, thin
from .meter import Meter
from .mixture import Mixture
from .survey import Survey, nothing_found, survey
from .tally import Tally, count, finish

_CLUSTERS = (0, 4, 10, 24, 48, 64)  # Fitted in each round of tuning.
_MOST_WORK = 250_000_000  # Draws times their rough cost, when no budget is given.
MOST_COSTLY_DRAWS = 100_000
_KEPT = 4000


def importance(meter: Meter, settings: Settings) -> Estimate:
    rng = stream(settings.seed, 4)
    return sample_regions(meter, settings, survey(meter, rng), rng)


def sample_regions(meter: Meter, settings: Settings, surveyed: Survey, rng: Random) -> Estimate:
    mixture = surveyed.mixture
    pilots: list[Sample] = []
    estimate = None
    for round_, clusters in enumerate(_CLUSTERS):
        if mixture is None or not meter.left:
            break
        known = [*surveyed.evidence, *pilots[-2:]]
        if clusters and known:
            dimension = mixture.dimension
            sample = thin(merge(pilots[-2:] * 2 + known), 3000 + 40 * dimension + 60 * clusters, rng)
            mixture = mixture.plus(*fit(sample, clusters if dimension < 30 else min(clusters, 12), rng, 1.5), 0.6)
        size = min(150 << round_, meter.left // 4) if meter.frugal else 3000 << round_
        u = mixture.draw(rng, size)
        u = u[:, failing(meter.margin(u))]
        pilot = Sample(u, mixture.weights(u) / max(size, 1))
        if not pilot.weights.sum() > 0:
            continue
        pilots.append(pilot)
        pf = float(pilot.weights.sum())
        credible = [s for s in surveyed.evidence if s.weights.max() < 0.1 * s.weights.sum()]
        mixture = mixture.refitted(merge([thin(s, 2000 << round_, rng) for s in [pilot, pilot, *credible]]))
        least = _draws_to_reach(mixture, [pilot, *surveyed.evidence], pf, settings.target_cov)
        spread = max(float(pilot.weights / pf @ (mixture.weights(u) / pf)) - 1, 0.1)
        needed = max(spread / settings.target_cov**2, least)
        last = round_ == len(_CLUSTERS) - 1 or meter.left < 16 * size
        if needed > (12 if meter.frugal else 40) * size and not last:
            continue
        most = math.inf if last or settings.samples else 5 * needed
        estimate, settled = _final(meter, settings, mixture, pf, (least, most), round_)
        if settled or last or not meter.left:
            break
        if estimate.failures:
            pilots.append(estimate.failures)
    if estimate is None:
        return nothing_found(meter, settings, "the search and subset simulation")
    return replace(estimate, design_points=surveyed.points)


def _draws_to_reach(mixture: Mixture, evidence: Sequence[Sample], pf: float, target_cov: float) -> float:
    """The draws needed before every known part of the failure region is hit.

    A part that is never hit leaves no trace in the variance. Parts that together hold under half the
    target error are let go; of the rest, one hit must not move the estimate by more than that.
    """
    slack, heaviest = target_cov / 2, 0.0
    for sample in evidence:
        weights = mixture.weights(sample.u) / pf
        order = weights.argsort()[::-1]
        share = sample.weights[order].cumsum() / max(pf, sample.weights.sum())
        if (first := int(np.searchsorted(share, slack))) < order.size:
            heaviest = max(heaviest, float(weights[order[first]]))
    return heaviest / max(slack, 0.005)


def _block(problem: Problem, mixture: Mixture, unit: float, seed: int, key: tuple[int, int, int]) -> tuple[Tally, Sample]:
    round_, block, size = key
    u = mixture.draw(stream(seed, 5, round_, block), size)
    values = problem.joint.at(u)
    margin = problem.margins(values, size)
    failed = np.flatnonzero(failing(margin))
    u = u.take(failed, axis=1)
    weights = mixture.weights(u)
    return count(problem, values, margin, failed, weights / unit), Sample(u, weights)


def _final(
    meter: Meter, settings: Settings, mixture: Mixture, unit: float, draws: tuple[float, float], round_: int
) -> tuple[Estimate, bool]:
    """Fresh draws until the target is met. Weights are summed in `unit`s, so that their squares survive."""
    problem = meter.problem
    least, most = draws
    cap = MOST_COSTLY_DRAWS if problem.costly else _MOST_WORK // (mixture.dimension + len(mixture.parts) // 3 + 4)
    cap = meter.left if settings.max_evaluations or settings.samples else cap
    total = int(max(1, min(settings.samples or most, cap)))
    size = min(100, total) if meter.frugal and settings.target_cov > 0.02 else 500 if meter.frugal else min(problem.block, 8192)
    keys = ((round_, i, min(size, total - start)) for i, start in enumerate(range(0, total, size)))
    pool = Pool() if problem.costly or min(least, total) < 8 * size and most < 100 * size else settings.pool.local

    tally, kept, history, met = None, [], [], False
    for block, sample in pool.map(partial(_block, problem, mixture, unit, settings.seed), keys):
        meter.charge(block.draws)
        tally = block if tally is None else tally + block
        kept.append(sample)
        if len(kept) > 16:
            kept = [thin(_joined(kept), _KEPT, stream(settings.seed, 6, tally.draws))]
        history.append((tally.draws, unit * tally.mean(), unit * tally.error()))
        nearness = min((settings.target_cov / max(tally.cov, 1e-9)) ** 2, tally.draws / max(least, 1))
        settings.report(tally.draws / total if settings.samples else min(nearness, 1))
        if met := not settings.samples and nearness >= 1 and tally.failures >= 100:
            break
    assert tally is not None

    summary = f"Importance sampling of every failure region found, with {tally.draws:,} draws."
    estimate = with_error(unit * tally.mean(), unit * tally.error(), summary)
    failures = _joined(kept)
    failures = Sample(failures.u, failures.weights / tally.draws) if failures.weights.sum() > 0 else None
    estimate = replace(estimate, history=tuple(history[:: len(history) // 100 + 1] + history[-1:]), failures=failures)
    advice = "raise --max-evaluations, or accept less with --target-cov."
    if tally.failures < 30 or tally.cov > 0.3:
        estimate = replace(estimate, ci_low=None, ci_high=None, std_error=None).held_to(0, "too few draws failed.")
    elif settings.samples:
        if total < settings.samples:
            estimate = estimate.doubt(f"--max-evaluations stopped the run at {total:,} of {settings.samples:,} draws.")
    elif tally.cov > settings.target_cov:
        estimate = estimate.held_to(settings.target_cov, advice)
    elif not met:
        estimate = estimate.doubt(f"Part of the failure region was too seldom drawn to be measured: {advice}")
    return finish(estimate, problem, tally, unit), met or bool(settings.samples)


def _joined(samples: Sequence[Sample]) -> Sample:
    return Sample(np.hstack([s.u for s in samples]), np.concatenate([s.weights for s in samples]))
