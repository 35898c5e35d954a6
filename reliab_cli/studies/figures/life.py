"""The figures that go with a Pf over a life: its bounds, its failure rates, and how it grows."""

import math

import numpy as np

from ...engine.solution import EventCurves, LifeEstimates
from ...models.case import Case
from ...probability.estimate import ROUGHEST_STATED
from ...probability.growth import UNMEASURED
from ...probability.life import Life, Timeline
from ...probability.normal import Array
from ...results.lifetime import LifeFigures, Stage
from .answer import figures
from .period import counts_years
from .repeated_loads import (
    CornellBounds,
    cornell_bounds,
    failure_rate,
    mean_failure_rate,
    variance_over_poisson_count,
)


def life_figures(estimates: LifeEstimates, case: Case, annual: bool = False) -> LifeFigures:
    """`annual` says that targets and requirements apply to the worst year."""
    life = estimates.life
    pf = estimates.whole.pf
    bounds = _bounds(estimates, case, life)
    has_variance = pf is not None and life.rate and not case.clock  # With ageing, a count does not fix Pf.
    worst = estimates.worst_year if counts_years(case, life) else None
    in_worst = figures(worst.estimate if worst else UNMEASURED)
    return LifeFigures(
        events=life.events,
        rate=life.rate,
        years=life.years,
        single_event_pf=estimates.single.pf,
        single_event_pf_std_error=estimates.single.std_error,
        cornell_low=bounds.low,
        cornell_high=bounds.high,
        yearly_failure_rate=mean_failure_rate(pf, life.years) if pf is not None and life.years else None,
        reliability_variance=_variance(estimates.curves) if has_variance and estimates.curves else None,
        annual_pf=in_worst.pf,
        annual_beta=in_worst.beta,
        annual_pf_std_error=in_worst.std_error,
        annual_ci_low=in_worst.ci_low,
        annual_ci_high=in_worst.ci_high,
        worst_year=float(worst.year) if worst and in_worst.pf else None,
        annual_target=annual or None,
    )


def stage_figures(estimates: LifeEstimates, case: Case, stage: Life) -> Stage:
    """Those of a shorter life, and the failure rate at its end."""
    so_far = estimates.growth.within(stage.span)
    in_next = estimates.growth.in_next(stage.span)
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
    cumulative = estimates.growth.cumulative()
    if cumulative is None:
        pfs = {span: estimates.growth.within(span).pf for span in estimates.life.edges()[1:].tolist()}
        return [(age_now + span, pf) for span, pf in pfs.items() if pf]
    is_shown = _is_known(cumulative.rows) & (cumulative.edges <= estimates.life.span)
    ages = age_now + cumulative.edges
    means = cumulative.rows.mean(axis=0)
    return list(zip(ages[is_shown].tolist(), means[is_shown].tolist()))


def failure_rates(estimates: LifeEstimates) -> list[tuple[float, float]]:
    """For a structure that ages, each span from now with the chance of failing in the year after it.

    That is the hazard function over one year, (Pf(t + 1) - Pf(t)) / (1 - Pf(t)), where Pf(t) is cumulative.
    It is NaN wherever it is not known well enough to plot.
    """
    cumulative = estimates.growth.cumulative()
    if cumulative is None:
        return []
    spans = cumulative.edges[cumulative.edges + 1 <= cumulative.edges[-1]]
    pf_so_far = cumulative.at(spans)
    in_next_year = cumulative.at(spans + 1) - pf_so_far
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
    any_event = -math.expm1(-life.exposure) if life.rate else 1.0
    return cornell_bounds(estimates.single.pf, life.exposure, any_event)


def _variance(curves: EventCurves) -> float:
    def pf_after(events: int) -> float:
        return curves.over(Timeline(Life(events)).failing(events)).pf or 0

    return variance_over_poisson_count(pf_after, curves.timeline.life.exposure)
