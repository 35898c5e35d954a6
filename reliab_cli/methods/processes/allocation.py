"""Draws from each part until every figure that was asked for meets its target.

For a given variance, the work is least if a part's draws are in proportion to the standard deviation of its
terms over the root of their cost (Neyman's allocation: Cochran, 1977, Sampling Techniques, chapter 5).
"""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...errors import ImpossibleEvidence
from ...probability.growth import annual_hazards
from ...probability.normal import Array
from ...probability.streams import Use, stream
from ..lives.monte_carlo import least_countable_pf
from ..search.meter import Meter
from ..settings import Settings
from .increments import has_heavy_tail
from .samplers import Drawn
from .strata import GROUPS, Figure, Strata, Stratum

_FIRST_DRAWS = 2048  # Of each part. Its variance is then known well enough to plan by.
_FIRST_CHECKS = 600_000  # Long paths have fewer, as do the rough estimates of a search for a design,
_LEAST_FIRST_DRAWS = 512  # but never fewer than these.
_CHECKS_IN_BLOCK = 200_000  # Their arrays then stay near the cache.
_LARGEST_BLOCK = 8192
_DRAW_COST = 8  # That of drawing and weighing an anchor, in evaluations.
_SPARE = 1.15  # On the draws that a plan asks for, so that few rounds just miss.
_MOST_GROWTH = 6  # Of a part in one round, since its variance may be rough.
_MOST_ROUNDS = 30
_MOST_WORK = 120_000_000  # Evaluations of a short formula, with no budget. It is some tens of seconds.
_WORK_PER_EVALUATION = 60  # In the unit of `Evaluation.work`.
_WORK_OF_TOTALS = 1.5  # In evaluations. Each increment is drawn through a gamma variable.
_NOTABLE_SHARE = 0.05  # A part with more of a figure needs
_LEAST_EFFECTIVE = 250  # this effective sample size. Both were set by trial.
_WORK_WORTH_COUNTING = 25_000_000  # A few seconds.
_COMMON = 0.01  # A Pf that a million plain lives measure to 1 %.
_CLEAR_ERRORS = 3  # A year that lies this far below the worst needs no more draws.
# A total that one great increment leaves just short of failing comes in about one draw of a thousand.
_MORE_FOR_HEAVY_TAIL = 16
_LEAST_COV = 0.05  # With a looser target, a heavy tail among the terms could go unseen.


class CountingMayBeQuicker(Exception):
    """The target is far off, though failures are common."""


class _Aim(NamedTuple):
    figure: Figure
    cov: float


def sample_to_target(
    meter: Meter, settings: Settings, strata: Strata, is_annual: bool, may_count: bool = False
) -> None:
    every = [*strata.parts, *([strata.evidence] if strata.evidence else [])]
    work = max(1, meter.problem.evaluation.work / _WORK_PER_EVALUATION)
    work += _WORK_OF_TOTALS if meter.problem.joint.summed else 0
    limit = meter.limit_or(meter.used + int(_MOST_WORK / work))
    affordable = meter.left / sum(part.sampler.most_per_draw for part in every)
    if affordable < GROUPS:
        meter.charge(meter.left + 1)  # It raises the meter's own error.
    first = _LEAST_FIRST_DRAWS if settings.sought_pf else _FIRST_DRAWS
    more = np.array(
        [
            min(first, affordable, max(_FIRST_CHECKS / part.sampler.checks_per_draw, _LEAST_FIRST_DRAWS))
            for part in every
        ]
    )
    if has_heavy_tail(meter.problem.joint) and not settings.sought_pf:
        more = np.minimum(_MORE_FOR_HEAVY_TAIL * more, affordable)

    for _ in range(_MOST_ROUNDS):
        _draw(meter, settings, strata.attempt, every, (more // GROUPS).astype(int) * GROUPS)
        if not strata.evidence_probability > 0:
            raise ImpossibleEvidence(
                "The evidence cannot be true, or is too unlikely to measure: no structure was found "
                "that fits it. Check its values, signs and units."
            )
        draws = np.array([part.draws for part in every])
        costs = np.array([part.evaluations / part.draws + _DRAW_COST for part in every])
        aims = [*_aims(strata, settings), *(_annual_aims(strata, settings) if is_annual else ())]
        needed = np.max([draws, *(_needed(strata, aim, costs) for aim in aims)], axis=0)
        is_slow = work * (needed @ costs) > _WORK_WORTH_COUNTING
        if may_count and is_slow and _is_countable(strata, settings):
            raise CountingMayBeQuicker
        settings.report(float(draws @ costs / (needed @ costs)))
        more = np.minimum(needed, _MOST_GROWTH * draws) - draws
        more = np.ceil(more / GROUPS) * GROUPS
        # With a budget, a round must fit even if every draw needs a long path.
        most = [part.sampler.most_per_draw for part in every] if settings.max_evaluations else costs
        more *= min(1, max(limit - meter.used, 0) / max(more @ most, 1))
        if not (more >= GROUPS).any():
            return


def _is_countable(strata: Strata, settings: Settings) -> bool:
    pf, _ = strata.mean_and_error(Stratum.of_all)
    return pf > max(_COMMON, least_countable_pf(strata.service, settings.target_cov))


def _aims(strata: Strata, settings: Settings) -> Iterator[_Aim]:
    service = strata.service
    cov = min(settings.target_cov, _LEAST_COV)
    yield _Aim(lambda part: part.between(0, service.span), cov)
    if service.loss:
        yield _Aim(Stratum.of_loss, cov)


def _annual_aims(strata: Strata, settings: Settings) -> Iterator[_Aim]:
    """The worst year must meet the target, and every other must be known not to be much worse."""
    service = strata.service
    span = service.span if service.changes_with_time else 1
    cumulative = strata.for_worst_year()
    hazards = annual_hazards(cumulative, span)
    worst = hazards.means.max()
    allowed = np.maximum(
        min(settings.target_cov, _LEAST_COV) * worst, (worst - hazards.means) / _CLEAR_ERRORS
    )
    for year, mean, error, most in zip(hazards.years, hazards.means, hazards.errors, allowed):
        if error > most and mean > 0:
            start = cumulative.edges[cumulative.edges <= year - 1][-1]
            end = cumulative.edges[cumulative.edges >= year][0]
            figure = partial(Stratum.between, start=start, end=end)
            # The error that is reported comes from the groups' scatter, so it is that which must fall.
            own_mean, own_error = strata.mean_and_error(figure)
            yield _Aim(figure, own_error / own_mean * most / error)


def _needed(strata: Strata, aim: _Aim, costs: Array) -> Array:
    """The draws of each part, and last of the evidence."""
    mean, error = strata.mean_and_error(aim.figure)
    unscaled = mean * strata.evidence_probability
    if not error > aim.cov * mean:
        return _to_trust_errors(strata, aim.figure, unscaled, costs.size)
    covs = [math.sqrt(aim.figure(part).variance) / unscaled for part in strata.parts]
    if strata.evidence:
        covs.append(math.sqrt(strata.evidence.of_all().variance) / strata.evidence_probability)
    return _SPARE * np.array(covs) / np.sqrt(costs) * (covs @ np.sqrt(costs)) / aim.cov**2


def _to_trust_errors(strata: Strata, figure: Figure, total: float, size: int) -> Array:
    """A part whose terms are very uneven shows its true variance only after many of them."""
    needed = np.zeros(size)
    for place, part in enumerate(strata.parts):
        mean, variance = figure(part)
        if mean > _NOTABLE_SHARE * total:
            needed[place] = _LEAST_EFFECTIVE * variance / mean**2
    return needed


class _Block(NamedTuple):
    attempt: int
    part: int
    number: int
    size: int


def _draw(meter: Meter, settings: Settings, attempt: int, parts: Sequence[Stratum], counts: Array) -> None:
    blocks = []
    for place, (part, count) in enumerate(zip(parts, counts.tolist())):
        size = GROUPS * int(
            np.clip(_CHECKS_IN_BLOCK / part.sampler.checks_per_draw, GROUPS, _LARGEST_BLOCK) // GROUPS
        )
        for start in range(0, count, size):
            blocks.append(_Block(attempt, place, part.blocks, min(size, count - start)))
            part.blocks += 1
    for block, (drawn, groups) in zip(
        blocks, settings.pool.local.map(partial(_one, parts, settings.seed), blocks)
    ):
        meter.charge(drawn.evaluations)
        parts[block.part].add(drawn, groups)


def _one(parts: Sequence[Stratum], seed: int, block: _Block) -> tuple[Drawn, Array]:
    """A mixture's draws come sorted by its components, so they are dealt into the groups at random."""
    rng = stream(seed, Use.ANCHOR_DRAWS, block.attempt, block.part, block.number)
    part = parts[block.part]
    return part.sampler.draw(part.density, rng, block.size), rng.permutation(block.size) % GROUPS
