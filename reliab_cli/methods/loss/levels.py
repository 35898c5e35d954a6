"""The expected loss in one event, E[L; failure], by importance sampling with a search of its own.

Draws that are tuned for Pf miss a failure that is rare but costly. Since E[L; failure] is the integral over t
of P(failure and L > t), the search is repeated for a rising series of levels t, until no costlier failure is
found. The levels' densities are mixed in proportion to their parts of the loss, and fresh draws from that
mixture give the estimate. It is unbiased whatever the levels were.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...errors import NoAnswer
from ...probability.estimate import DesignPoint, Estimate, Sample
from ...probability.events import Quantity, failing_with
from ...probability.normal import Array
from ...probability.problem import Problem
from ...probability.streams import Use, stream
from ...probability.values import Values
from ..importance import sample_plan
from ..sampling.constants import AGREES, EFFORTS, LEAST_SHARE, MOST_WORK
from ..sampling.mixture import blend_of
from ..sampling.proposal import Plan, Proposal
from ..search.meter import Meter
from ..settings import Settings

# Gives a problem the evidence, and the random age, under which it is to be sampled.
View = Callable[[Problem], Problem]

_ROUGH_COV = 0.2  # Enough to place the next level.
_ROUGH_DRAWS = 8192
_STEP = 4.0  # The next level is at least so many times the mean loss above this one.
_NEGLIGIBLE = 0.1  # Of the target error, for each level.
_RAREST = 1e-15  # Of Pf. A negligible level that is rarer than this is the last.
_DEEPEST = 1e-20  # A probability below which the search may find nothing more, even where there is more.
_MOST_LEVELS = 16
_UNDEFINED = 1e-6  # Of Pf. Where the loss is undefined more seldom than this, it counts as 0.


@dataclass(frozen=True)
class Level:
    """The failures that cost more than `threshold`. For the first level, all of them."""

    threshold: float | None
    plan: Plan
    design_points: tuple[DesignPoint, ...]
    losses: Array  # The size of the loss at each of its sampled failures,
    chances: Array  # and the probability that each stands for.

    @property
    def probability(self) -> float:
        return float(self.chances.sum())

    @property
    def expected_loss(self) -> float:
        return float(self.chances @ self.losses)

    @property
    def mean_loss(self) -> float:
        return self.expected_loss / self.probability


def parts_of_loss(levels: Sequence[Level]) -> Array:
    """The expected loss between each level and the next."""
    ceilings = [*(level.threshold for level in levels[1:]), math.inf]
    return np.array(
        [level.chances @ (level.losses * (level.losses <= top)) for level, top in zip(levels, ceilings)]
    )


def _negligible(levels: Sequence[Level], settings: Settings) -> float:
    return _NEGLIGIBLE * settings.target_cov * float(parts_of_loss(levels).sum())


def next_threshold(levels: Sequence[Level], settings: Settings) -> float:
    """All that lies between it and the last level is either near that level's mean loss, or negligible."""
    return max(_STEP * levels[-1].mean_loss, _negligible(levels, settings) / levels[-1].probability)


def problem_at(problem: Problem, loss: Quantity, threshold: float | None) -> Problem:
    return problem if threshold is None else failing_with(problem, loss.above(threshold))


def loss_levels(meter: Meter, settings: Settings, loss: Quantity, view: View) -> list[Level]:
    """Empty if no failure is found."""
    levels: list[Level] = []
    threshold = None
    while len(levels) < _MOST_LEVELS:
        with meter.on(view(problem_at(meter.problem, loss, threshold))) as own:
            if threshold is not None and not own.cuts:
                return levels  # The formula can give no more.
            level = _searched(own, settings, loss, threshold, levels)
        if level is None:
            if _is_cut_short(levels, settings):
                break
            return levels
        levels.append(level)
        is_remote = level.probability < _RAREST * levels[0].probability
        if is_remote and level.expected_loss < _negligible(levels, settings):
            return levels
        threshold = next_threshold(levels, settings)
    raise NoAnswer(
        "It may be infinite: ever rarer failures go on adding to it. "
        "Give cost.failure a greatest value, as in min(loss, 1e9)."
    )


def _is_cut_short(levels: Sequence[Level], settings: Settings) -> bool:
    """Whether the levels were still adding to the loss where the search could go no further."""
    if len(levels) < 2 or levels[-1].probability > _DEEPEST:
        return False
    return levels[-1].expected_loss > settings.target_cov * parts_of_loss(levels).sum()


def _searched(
    meter: Meter, settings: Settings, loss: Quantity, threshold: float | None, earlier: Sequence[Level]
) -> Level | None:
    known = parts_of_loss(earlier).sum() if earlier else 0.0
    rough = replace(settings, target_cov=_ROUGH_COV, samples=None, progress=None)
    for effort in EFFORTS:
        proposal = Proposal(meter, stream(settings.seed, Use.LOSS_SEARCH, len(earlier), effort), effort)
        if not proposal.densities:
            return None
        plan = proposal.plan(_ROUGH_COV)
        draws = meter.afford(_ROUGH_DRAWS, share=4)
        found, _ = sample_plan(meter, rough, plan, draws, attempt=1 + len(earlier))
        if not (found.pf and found.failures):
            return None
        losses = _sizes(loss, meter.problem, found.failures, is_first=not earlier)
        level = Level(threshold, plan, proposal.points, losses, found.failures.weights)
        share = level.expected_loss / max(known, level.expected_loss, 1e-300)
        if _missed(proposal, found.pf) * share < settings.target_cov:
            # A level that holds little of the loss needs little tuning.
            own_target = min(_ROUGH_COV, settings.target_cov / max(share, 1e-9))
            return replace(level, plan=proposal.plan(own_target))
    raise NoAnswer("Subset simulation finds costly failures that the weighted draws miss.")


def _missed(proposal: Proposal, probability: float) -> float:
    """How many times as much subset simulation finds, or 0 if its error explains the difference."""
    if proposal.check is None:
        return 0.0
    ratio = proposal.check.pf / probability
    return ratio if ratio > math.exp(AGREES * max(proposal.check.log_error, _ROUGH_COV)) else 0.0


def _sizes(loss: Quantity, problem: Problem, failures: Sample, is_first: bool) -> Array:
    losses = np.broadcast_to(loss.value(problem.joint.at(failures.u)), failures.weights.shape)
    defined = np.isfinite(losses)
    if is_first and failures.weights[~defined].sum() > _UNDEFINED * failures.weights.sum():
        raise NoAnswer("cost.failure is undefined where the design fails. Check its formula.")
    losses = np.where(defined, losses, 0)
    if is_first and failures.weights @ losses < 0:
        raise NoAnswer("cost.failure is negative where the design fails. Check its formula.")
    return np.abs(losses)


def unit_of(levels: Sequence[Level]) -> float:
    """In this unit every mean loss is below 1, so it can be estimated just as a probability is."""
    return 10 * max(level.mean_loss for level in levels)


def in_units(loss: Quantity, unit: float) -> Callable[[Values], Array]:
    return lambda values: np.nan_to_num(loss.value(values) / unit, posinf=0, neginf=0)


def sample_levels(meter: Meter, settings: Settings, levels: Sequence[Level], weighted: Problem) -> Estimate:
    """`weighted` counts each failure as its loss, in the levels' unit."""
    parts = parts_of_loss(levels)
    shares = parts / parts.sum()
    # The first level stays in the mixture whatever its share, so that every failure can be drawn.
    kept = [i for i, share in enumerate(shares) if i == 0 or share > _NEGLIGIBLE * settings.target_cov]
    mixed = shares[kept] + LEAST_SHARE
    mixed /= mixed.sum()
    plans = [levels[i].plan for i in kept]
    least = max(plan.least * min(1, share / own) for plan, share, own in zip(plans, shares[kept], mixed))
    plan = Plan(
        blend_of([plan.blend for plan in plans], mixed),
        pf=parts.sum() / unit_of(levels),
        draws=max(plan.draws for plan in plans),
        least=least,
        last=True,
    )
    with meter.on(weighted) as own:
        if not own.left:
            own.charge(1)  # It refuses, and says to raise the budget.
        room = own.left_or(MOST_WORK // (plan.blend.cost + weighted.evaluation.work // 3))
        found, _ = sample_plan(own, replace(settings, samples=None), plan, room, attempt=0)
    return replace(
        found,
        design_points=tuple(point for i in kept for point in levels[i].design_points[: 20 // len(kept)]),
        failures=found.failures and Sample(found.failures.u, np.abs(found.failures.weights)),
    )
