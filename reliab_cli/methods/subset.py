"""Subset simulation (Au and Beck, 2001), repeated independently so that its error is measured."""

from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from ..errors import NoAnswer
from ..probability.estimate import Estimate, from_count, from_replicates, modes_from_replicates
from ..probability.streams import Use, stream
from .monte_carlo import nothing_found
from .sampling.fitting import joined
from .sampling.tally import Tally, count, finish
from .search.chains import subset_levels
from .search.design_points import piece_scales
from .search.meter import Meter, OutOfBudget
from .search.subspaces import deal
from .settings import Settings

_LEAST_RUNS = 8
_MOST_EVALUATIONS = 60_000_000


def subset(meter: Meter, settings: Settings) -> Estimate:
    """`samples` fixes the points in a level; there are then eight runs, whatever error they leave."""
    problem = meter.problem
    groups = deal(list(range(len(problem.structure.cuts))), 6)
    per_level = settings.samples or max(
        400, meter.afford(min(16_000, 2_000_000 // problem.dimension), 12, _LEAST_RUNS)
    )
    if per_level * problem.dimension * len(groups) > 20_000_000:
        raise NoAnswer(
            f"{per_level:,} points in each level of subset simulation need too much memory. Lower --samples."
        )
    most = meter.limit_or(_MOST_EVALUATIONS)
    scales = piece_scales(
        meter.pieces(stream(settings.seed, Use.PIECE_SCALES).standard_normal((problem.dimension, 100)))
    )
    runs: list[float] = []
    tallies: list[Tally] = []
    history = []
    while groups and meter.used < most:
        try:
            reached = subset_levels(
                meter, groups, scales, per_level, stream(settings.seed, Use.SUBSET, len(runs))
            )
            if reached.pf:
                sample = joined(reached.samples)
                values = meter.values(sample.u)
                size = sample.weights.size
                tally = count(problem, values, problem.margins(values, size), np.arange(size), sample.weights)
                tallies.append(replace(tally, draws=1))
        except OutOfBudget:
            break
        runs.append(reached.pf)
        if len(runs) >= 2 and not any(runs):
            break
        if len(runs) >= _LEAST_RUNS:
            so_far = from_replicates(np.array(runs), "")
            history.append((meter.used, so_far.pf or 0.0, so_far.std_error or 0.0))
            nearness = min(settings.target_cov * history[-1][1] / max(history[-1][2], 1e-300), 2) ** 2
            settings.report(min(nearness, 1))
            if settings.samples or nearness >= 1:
                break
    if not any(runs):
        return nothing_found(meter, settings, "subset simulation")
    if len(runs) < 3:
        return Estimate(float(np.mean(runs)), "Subset simulation").held_to(0, "raise --max-evaluations.")
    summary = f"Subset simulation: {len(runs)} independent runs with {per_level:,} points in each level"
    estimate = replace(from_replicates(np.array(runs), summary), history=tuple(history))
    if min(runs) > 1 - 1e-9:  # Every point failed at once, and runs that cannot differ show no error.
        estimate = from_count(len(runs) * per_level, len(runs) * per_level, summary)
    elif not settings.samples:
        estimate = estimate.held_to(settings.target_cov, "raise --max-evaluations, or use --method auto.")
    estimate = finish(estimate, problem, replace(reduce(add, tallies), draws=len(runs)))
    by_run = np.zeros((len(runs), len(problem.mode_names)))
    by_run[np.flatnonzero(runs)] = [tally.sums[0, 2:] for tally in tallies]
    return replace(estimate, modes=modes_from_replicates(problem.mode_names, by_run))
