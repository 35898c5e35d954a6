"""Further runs of nested sampling, for the figures that the run for a whole life leaves rough or biased."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from ...errors import NoAnswer
from ...probability.life import Curve
from ...probability.normal import Random
from ..search.meter import Meter
from ..settings import Settings
from .nested import NestedRun, is_precise, nested_sampling, with_more_events
from .replicates import Replicates
from .sampler import NestedSampler
from .screening import Window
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
