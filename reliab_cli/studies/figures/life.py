"""The figures that go with a Pf over a life: its bounds, its failure rates, and how it grows."""

import math

import numpy as np

from ...engine.solution import LifeEstimates
from ...models.case import Case
from ...probability.estimate import ROUGHEST_STATED, Estimate
from ...probability.life import Life, Timeline
from ...probability.normal import Array
from ...results.lifetime import LifeFigures, Stage
from .answer import figures
from .repeated_loads import (
    CornellBounds,
    cornell_bounds,
    failure_rate,
    mean_failure_rate,
    variance_over_poisson_count,
)


def pf_within(estimates: LifeEstimates, span: float) -> Estimate:
    """In the first so many years or events of the life."""
    return estimates.over(estimates.timeline.failing(span))


def life_figures(estimates: LifeEstimates, case: Case) -> LifeFigures:
    life = estimates.timeline.life
    pf = estimates.whole.pf
    bounds = _bounds(estimates, case, life)
    has_variance = pf is not None and life.rate and not case.clock  # With ageing, a count does not fix Pf.
    return LifeFigures(
        events=life.events,
        rate=life.rate,
        years=life.years,
        single_event_pf=estimates.single.pf,
        single_event_pf_std_error=estimates.single.std_error,
        cornell_low=bounds.low,
        cornell_high=bounds.high,
        yearly_failure_rate=mean_failure_rate(pf, life.years) if pf is not None and life.years else None,
        reliability_variance=_variance(estimates) if has_variance else None,
    )


def stage_figures(estimates: LifeEstimates, case: Case, stage: Life) -> Stage:
    """Those of a shorter life, and the failure rate at its end."""
    so_far = pf_within(estimates, stage.span)
    in_next = estimates.over(estimates.timeline.failing_next(stage.span))
    bounds = _bounds(estimates, case, stage)
    rate = failure_rate(so_far, in_next)
    return Stage(
        **vars(figures(so_far)),
        events=stage.events,
        years=stage.years,
        cornell_low=bounds.low,
        cornell_high=bounds.high,
        failure_rate=rate.rate,
        failure_rate_std_error=rate.std_error,
    )


def pf_by_age(estimates: LifeEstimates, age_now: float) -> list[tuple[float, float]]:
    """Each age with the Pf from now until then, wherever that is known well enough to plot."""
    timeline = estimates.timeline
    if not (estimates.replicates and timeline.ageing):
        pfs = {span: pf_within(estimates, span).pf for span in timeline.life.edges()[1:].tolist()}
        return [(age_now + span, pf) for span, pf in pfs.items() if pf]
    # One pass over the sample serves every age. The last slice lies after the life, for its failure rate.
    first_failures = estimates.replicates.by_slice(timeline.failing(timeline.life.span))  # (rows, slices)
    failed_by = first_failures.cumsum(axis=1)[:, :-1]
    ages = age_now + timeline.edges[1:-1]
    means = failed_by.mean(axis=0)
    is_known = _is_known(failed_by)
    return list(zip(ages[is_known].tolist(), means[is_known].tolist()))


def failure_rates(estimates: LifeEstimates) -> list[tuple[float, float]]:
    """For a structure that ages, each span from now with the chance of failing in the year after it.

    That is the hazard function over one year, (Pf(t + 1) - Pf(t)) / (1 - Pf(t)), where Pf(t) is cumulative.
    It is NaN wherever it is not known well enough to plot.
    """
    timeline = estimates.timeline
    if not (estimates.replicates and timeline.ageing):
        return []
    edges = timeline.edges
    first_failures = estimates.replicates.by_slice(timeline.failing(edges[-1]))  # (rows, slices)
    pf_at_edges = np.insert(first_failures.cumsum(axis=1), 0, 0, axis=1)  # It starts from Pf(0) = 0.
    spans = edges[:-1]
    pf_so_far = pf_at_edges[:, :-1]
    pf_a_year_later = np.array([np.interp(spans + 1, edges, row) for row in pf_at_edges])
    in_next_year = pf_a_year_later - pf_so_far
    survived = 1 - pf_so_far.mean(axis=0)
    is_known = _is_known(in_next_year) & (survived > 0)
    rates = in_next_year.mean(axis=0) / np.where(is_known, survived, np.nan)
    return list(zip(spans.tolist(), rates.tolist()))


def _is_known(replicates: Array) -> Array:
    """For each column, whether its mean has a small enough standard error to be plotted."""
    return replicates.std(axis=0) < ROUGHEST_STATED * math.sqrt(len(replicates)) * replicates.mean(axis=0)


def _bounds(estimates: LifeEstimates, case: Case, life: Life) -> CornellBounds:
    """They hold whatever the evidence, but only while every event is like the first."""
    if estimates.single.pf is None or case.clock:
        return CornellBounds()
    always_fails = np.ones(1)  # Such a structure fails if there is any event at all.
    any_event = float(estimates.timeline.failing(life.span)(always_fails)[0])
    return cornell_bounds(estimates.single.pf, life.exposure, any_event)


def _variance(estimates: LifeEstimates) -> float:
    def pf_after(events: int) -> float:
        return estimates.over(Timeline(Life(events)).failing(events)).pf or 0

    return variance_over_poisson_count(pf_after, estimates.timeline.life.exposure)
