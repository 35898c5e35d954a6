"""Nested importance sampling: replicates of a tuned sampler, until a figure's error meets the target.

This is nested, or two-level, Monte Carlo: an outer mean over structures of a function of an inner mean over
events. It has nothing to do with Skilling's method of the same name. More replicates reduce the standard
error, but only more events for each structure reduce the bias (`replicates.py`), so there are two loops.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...errors import ImpossibleEvidence
from ...probability.estimate import Estimate
from ...probability.life import MOST_YEARS, Curve
from ...probability.problem import Problem
from ...probability.streams import Use, stream
from ..sampling.tally import judge_undefined
from ..search.meter import Meter
from ..settings import Settings
from .pooling import pooled
from .replicates import Replicate, Replicates, WorstOfSample
from .sampler import NestedSampler, Size
from .sizes import first_events, size_for, within_budget

_LEAST_REPLICATES = 12  # Their scatter gives the standard error to about 20 %.
_LEAST_STRUCTURES = 4  # In a replicate, however small the budget.
_REPLICATES_WITH_FAILURES = 4  # The sample of a life's failures only serves warnings, so a few are enough.
# The replicates are judged again when their number has grown by the factor that the error asks for, within:
_LEAST_GROWTH = 1.2
_MOST_GROWTH = 3
_GROWTH_IF_UNKNOWN = 2

_BIAS_SHARE = 0.5  # Of the allowed error. A smaller bias leaves most of it to the sampling.
_EVENT_GROWTH = 4  # At each restart. It divides the bias by as much.
_MOST_EVENTS = 2**14  # For one structure.
_ROOM_TO_RESTART = 2  # Times the cost of the last run's least number of replicates.

_MOST_EVALUATIONS = 120_000_000  # With no budget: some seconds of a short formula. A slower one has fewer:
_VARIABLES_PER_DIVISOR = 4
_WORK_PER_DIVISOR = 30
_MOST_STORED = 8_000_000  # Values of p, which all stay in memory.
_STORED_IF_POOLED = 4  # About so many numbers are then kept for each structure and for each slice.
_ROUGH_STRUCTURES = 768  # In a sample for the rows of a table. Once tuned, they give a row to about 5 %.
_ROUGH_DIVISOR = 3  # All such samples together take at most 1 / this of the limit.

_ADVICE = "raise --max-evaluations, or accept less with --target-cov."
_TOO_LONG = (
    f"With one event a year, a structure that ages is followed year by year for up to {MOST_YEARS:,} years. "
    "This life or its past is longer, so Pf may be too low. Shorten it, or give Poisson events with a rate."
)


class NestedRun(NamedTuple):
    replicates: Replicates  # They also give any other figure of the life.
    estimate: Estimate


class _Progress(NamedTuple):
    """A run so far, beside its target."""

    run: NestedRun
    bias: float
    allowed: float  # The standard error that the target allows.

    @property
    def error(self) -> float:
        """It includes the bias."""
        return self.run.estimate.std_error or 0

    @property
    def has_small_bias(self) -> bool:
        return self.bias <= _BIAS_SHARE * self.allowed

    @property
    def needs_more_replicates(self) -> bool:
        """They are of no use where the bias is both too great and much of the error."""
        is_held_back_by_bias = self.bias > _BIAS_SHARE * max(self.allowed, self.error)
        return self.error > self.allowed and not is_held_back_by_bias


def nested_sampling(
    meter: Meter, settings: Settings, sampler: NestedSampler, curve: Curve, annual: bool = False
) -> NestedRun:
    """The curve's mean. If its bias is too great, the run is discarded and repeated with more events.

    With `annual` the figure is instead the worst year's, and `curve` is the year that is expected to be that.
    """
    limit = meter.limit_or(_default_limit(meter.problem))
    for whole_size in _growing_sizes(sampler):
        left_after_screening = meter.left * whole_size.evaluations // sampler.evaluations(whole_size)
        size = within_budget(whole_size, left_after_screening, _LEAST_REPLICATES, _LEAST_STRUCTURES)
        judge = partial(_judged, None if annual else curve, size, settings.target_cov)
        most = _most_replicates(sampler, size, limit - meter.used)
        progress = _replicate(meter, settings, sampler, judge, size, most)
        can_restart = meter.used + _ROOM_TO_RESTART * _LEAST_REPLICATES * size.evaluations <= limit
        if progress.has_small_bias or not can_restart:
            break

    replicates, estimate = progress.run
    if meter.dimension:
        estimate = estimate.held_to(settings.target_cov, _ADVICE)
    undefined = replicates.sensitivity_to_undefined(curve)
    estimate = judge_undefined(estimate, meter.problem, undefined.change, undefined.example)
    return NestedRun(
        replicates, estimate.decline(_TOO_LONG) if sampler.timeline.blurs_annual_events else estimate
    )


def with_more_events(meter: Meter, settings: Settings, sampler: NestedSampler) -> Iterator[Replicates]:
    """Rough samples, each with more events for a structure than the last."""
    return rough_samples(meter, settings, sampler, islice(_growing_sizes(sampler), 1, None))


def rough_samples(
    meter: Meter, settings: Settings, sampler: NestedSampler, sizes: Iterable[Size]
) -> Iterator[Replicates]:
    """One of each size, while the evaluations allow."""
    limit = meter.used + min(meter.left, _default_limit(meter.problem) // _ROUGH_DIVISOR)
    for size in sizes:
        count = max(_LEAST_REPLICATES, _ROUGH_STRUCTURES // size.structures)
        if meter.used + count * sampler.evaluations(size) > limit:
            return
        meter.charge(count * sampler.evaluations(size))
        drawn = settings.pool.local.map(partial(_draw, sampler, settings.seed, size), range(count))
        yield Replicates(list(drawn), sampler.timeline, sampler.is_conditional)


def is_precise(worst: WorstOfSample, target_cov: float) -> bool:
    """Whether a run for it would have stopped."""
    allowed = target_cov * (worst.estimate.pf or 0)
    return 0 < (worst.estimate.std_error or 0) <= allowed and worst.bias <= _BIAS_SHARE * allowed


def _growing_sizes(sampler: NestedSampler) -> Iterator[Size]:
    """The first size, and then each that has more events in a slice."""
    events = first_events(sampler)
    size = size_for(sampler, events)
    yield size
    while events < _MOST_EVENTS:
        events *= _EVENT_GROWTH
        larger = size_for(sampler, events)
        if larger.events > size.events:
            size = larger
            yield size


def _default_limit(problem: Problem) -> int:
    for_variables = len(problem.joint.variables) // _VARIABLES_PER_DIVISOR
    for_work = problem.evaluation.work // _WORK_PER_DIVISOR
    return _MOST_EVALUATIONS // max(for_variables, for_work, 1)


def _most_replicates(sampler: NestedSampler, size: Size, evaluations_left: int) -> int:
    affordable = evaluations_left // sampler.evaluations(size)
    is_pooled = sampler.timeline.ageing
    storable = _MOST_STORED // (
        _STORED_IF_POOLED * (size.structures + size.slices) if is_pooled else size.structures * size.slices
    )
    return max(_LEAST_REPLICATES, min(affordable, storable))


def _replicate(
    meter: Meter,
    settings: Settings,
    sampler: NestedSampler,
    judge: Callable[[Replicates], _Progress],
    size: Size,
    most: int,
) -> _Progress:
    """Adds replicates of one size, until more would not help or there are `most`."""
    done: list[Replicate] = []
    next_look = _LEAST_REPLICATES
    for replicate in settings.pool.local.map(partial(_draw, sampler, settings.seed, size), range(most)):
        meter.charge(sampler.evaluations(size))
        done.append(replicate)
        if len(done) < min(next_look, most):
            continue
        replicates = Replicates(list(done), sampler.timeline, sampler.is_conditional)
        progress = judge(replicates)
        settings.report(min(1, (progress.allowed / (progress.error or 1)) ** 2))
        if not progress.needs_more_replicates:
            break
        next_look = int(len(done) * _growth(progress))
    return progress


def _draw(sampler: NestedSampler, seed: int, size: Size, number: int) -> Replicate:
    rng = stream(seed, Use.NESTED_DRAWS, size.events, number)
    replicate, _ = sampler.draw(rng, size, keeps_failures=number < _REPLICATES_WITH_FAILURES)
    return pooled(replicate, sampler.timeline) if sampler.timeline.ageing else replicate


def _judged(curve: Curve | None, size: Size, target_cov: float, replicates: Replicates) -> _Progress:
    """By the curve, or with none by the worst year."""
    if replicates.is_conditional and not replicates.evidence_probability > 0:
        raise ImpossibleEvidence(
            "The evidence cannot be true: no structure was found that survives its past. "
            "Check it, and the units of the inputs."
        )
    summary = (
        f"Nested importance sampling: {len(replicates.each) * size.structures:,} structures, "
        f"each under {size.events * size.slices:,} weighted events"
    )
    if replicates.timeline.ageing:
        summary += f" in {size.slices} slices of time"
    if curve:
        estimate = replicates.estimate(curve, summary)
        bias = replicates.bias(curve)
    else:
        worst = replicates.worst_year()
        estimate = replace(worst.estimate, summary=summary)
        bias = worst.bias
    return _Progress(NestedRun(replicates, estimate), bias, target_cov * (estimate.pf or 0))


def _growth(progress: _Progress) -> float:
    """The variance falls as 1 / replicates."""
    if not progress.allowed:
        return _GROWTH_IF_UNKNOWN
    return np.clip((progress.error / progress.allowed) ** 2, _LEAST_GROWTH, _MOST_GROWTH)
