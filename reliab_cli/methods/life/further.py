"""Further runs of nested sampling, for the figures that the run for a whole life leaves rough or biased."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ...errors import NoAnswer
from ...probability.life import Curve
from ...probability.normal import Random
from ..search.meter import Meter
from ..settings import Settings
from .nested import NestedRun, is_precise, nested_sampling, rough_samples, with_more_events
from .replicates import GOOD_ROW, Replicates
from .sampler import NestedSampler
from .screening import Window
from .sizes import first_events, size_for
from .tuning import tuned


def for_worst_year(
    meter: Meter,
    settings: Settings,
    sampler: NestedSampler,
    curves: Sequence[Curve],
    pilot: NestedRun,
    rng: Random,
) -> NestedRun:
    """A run whose worst year meets the target. Its estimate is still of the last curve, the whole life.

    The `pilot` shows which year to tune for.
    """
    worst = pilot.replicates.worst_year()
    if not (meter.dimension and worst.is_reached) or is_precise(worst, settings.target_cov):
        return pilot
    in_year = sampler.timeline.failing_next(worst.year - 1)
    sampler = tuned(meter, sampler.aimed_at(Window(worst.year - 1, worst.year)), [*curves, in_year], rng)
    replicates, annual = nested_sampling(meter, settings, sampler, in_year, annual=True)

    whole = replicates.estimate(curves[-1], annual.summary)
    if not replicates.measures(curves[-1]):
        whole = pilot.estimate
    warnings = [f"In the worst year: {each[0].lower()}{each[1:]}" for each in annual.warnings]
    whole = replace(whole.warn(*warnings), converged=whole.converged and annual.converged)
    return NestedRun(replicates, whole)


def without_bias(
    meter: Meter,
    settings: Settings,
    sampler: NestedSampler,
    run: NestedRun,
    curves: Sequence[Curve],
    rng: Random,
) -> list[Replicates]:
    """Samples with ever more events for each structure, until each curve is unbiased in one of them.

    A curve that is still biased when the evaluations run out is left so, and will not be stated.
    """
    biased = [curve for curve in curves if run.replicates.is_biased(curve)]
    samples: list[Replicates] = []
    if not (biased and run.estimate.converged):
        return samples
    with suppress(NoAnswer):
        sampler = tuned(meter, sampler, biased, rng)
        for sample in with_more_events(meter, settings, sampler):
            samples.append(sample)
            biased = [curve for curve in biased if not sample.measures(curve)]
            if not biased:
                break
    return samples


def for_rough_rows(
    meter: Meter, settings: Settings, sampler: NestedSampler, run: NestedRun
) -> list[Replicates]:
    """Where wear alone decides, few structures fail in any one year. This samples those of the rough rows."""
    timeline = sampler.timeline
    is_shown = settings.explain and run.estimate.converged and not timeline.is_next_event
    if not (is_shown and timeline.has_slice_per_event and sampler.only_wears):
        return []
    spans = [stage.span for stage in timeline.life.stages()]
    rows = {Window(0, span): timeline.failing(span) for span in spans[:-1]}
    rows |= {Window(span, span + 1): timeline.failing_next(span) for span in spans}
    rough = [window for window, curve in rows.items() if not run.replicates.measures(curve, GOOD_ROW)]
    if not rough:
        return []
    aimed = sampler.aimed_at(*rough)
    return list(rough_samples(meter, settings, aimed, [size_for(aimed, first_events(aimed))]))
