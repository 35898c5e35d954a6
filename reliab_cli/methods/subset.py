"""`--method subset`: independent runs of subset simulation, whose scatter measures the error.

For R runs with estimates P_r, Pf is their mean and its standard error is their standard deviation over √R.
The interval is Student's. Au and Beck's own formula for the error is not used, as it leaves out the
correlation between levels. The algorithm and its source are in `search/subset_simulation.py`.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import reduce
from itertools import count as count_up
from operator import add
from typing import NamedTuple

import numpy as np

from ..errors import NoAnswer
from ..probability.estimate import Estimate, from_count, from_replicates, modes_from_replicates
from ..probability.normal import Array
from ..probability.problem import Problem
from ..probability.streams import Use, stream
from .monte_carlo import bound_by_trials
from .sampling.resampling import joined
from .sampling.tally import Tally, count, finish
from .search.cut_levels import piece_scales
from .search.meter import Meter, OutOfBudget
from .search.subset_simulation import SubsetRun, subset_simulation
from .search.subspaces import deal
from .settings import Settings

_MOST_GROUPS = 6  # Each group of cuts has levels of its own, so further cuts must share these.
_POINTS_FOR_SCALES = 100  # The pieces' scales need only be rough.

_LEAST_RUNS = 8  # Before the scatter may stop the runs. Fewer could agree by chance.
_RUNS_FOR_AN_ERROR = 3  # If the budget allows fewer, no error is given.
_RUNS_TO_GIVE_UP = 2  # If so many find no failure, plain trials are used for a bound.
_MOST_EVALUATIONS = 60_000_000  # When no budget is given.
_CERTAIN = 1 - 1e-9  # An estimate above this is 1, but for rounding.

_LEAST_LEVEL_POINTS = 400  # The estimate's bias grows as levels shrink. Set by trial.
_MOST_LEVEL_POINTS = 16_000  # Set by trial.
_USUAL_LEVEL_NUMBERS = 2_000_000  # Points times variables in a level of one group, which is 16 MB.
_MOST_LEVEL_NUMBERS = 20_000_000  # The same over all groups, which is 160 MB for each copy.
_LEVELS_BUDGETED = 12  # A budget is shared out so that each run can have this many, which reach about 1e-11.


class _Run(NamedTuple):
    pf: float
    tally: Tally | None  # Its failures by mode, if it reached any.


def subset(meter: Meter, settings: Settings) -> Estimate:
    """Runs until the target is met. `samples` fixes the points in a level, and there are then eight runs."""
    groups = deal(list(range(len(meter.cuts))), _MOST_GROUPS)
    level_points = _level_points(meter, settings, len(groups))
    runs: list[_Run] = []
    history = []
    for run in _independent_runs(meter, settings, groups, level_points):
        runs.append(run)
        if len(runs) >= _RUNS_TO_GIVE_UP and not _estimates(runs).any():
            break
        if len(runs) >= _LEAST_RUNS:
            so_far = from_replicates(_estimates(runs), "")
            pf = so_far.pf or 0.0
            error = so_far.std_error or 0.0
            history.append((meter.used, pf, error))
            progress = _progress(settings.target_cov * pf, error)
            settings.report(progress)
            if settings.samples or progress == 1:
                break

    if not _estimates(runs).any():
        return bound_by_trials(meter, settings, "subset simulation")
    if len(runs) < _RUNS_FOR_AN_ERROR:
        mean = Estimate(float(_estimates(runs).mean()), "Subset simulation")
        return mean.held_to(0, "raise --max-evaluations.")
    estimate = _mean_of_runs(_estimates(runs), level_points, settings, history)
    return _with_modes(estimate, meter.problem, runs)


def _level_points(meter: Meter, settings: Settings, group_count: int) -> int:
    wanted = min(_MOST_LEVEL_POINTS, _USUAL_LEVEL_NUMBERS // meter.dimension)
    affordable = meter.afford(wanted, _LEVELS_BUDGETED, _LEAST_RUNS)
    points = settings.samples or max(_LEAST_LEVEL_POINTS, affordable)
    if points * meter.dimension * group_count > _MOST_LEVEL_NUMBERS:
        raise NoAnswer(
            f"{points:,} points in each level of subset simulation need too much memory. Lower --samples."
        )
    return points


def _independent_runs(
    meter: Meter, settings: Settings, groups: Sequence[Sequence[int]], level_points: int
) -> Iterator[_Run]:
    """One run after another, each from its own stream, while the budget lasts."""
    most = meter.limit_or(_MOST_EVALUATIONS)
    u = stream(settings.seed, Use.PIECE_SCALES).standard_normal((meter.dimension, _POINTS_FOR_SCALES))
    scales = piece_scales(meter.pieces(u))
    with suppress(OutOfBudget):
        for number in count_up():
            if not groups or meter.used >= most:
                return
            rng = stream(settings.seed, Use.SUBSET, number)
            result = subset_simulation(meter, groups, scales, level_points, rng)
            yield _Run(result.pf, _tally(meter, result) if result.pf else None)


def _tally(meter: Meter, result: SubsetRun) -> Tally:
    """The run's failures, summed by mode. The whole run counts as one draw."""
    failures = joined(result.samples)
    size = failures.weights.size
    values = meter.values(failures.u)
    margin = meter.problem.margins(values, size)
    return replace(count(meter.problem, values, margin, np.arange(size), failures.weights), draws=1)


def _estimates(runs: Sequence[_Run]) -> Array:
    return np.array([run.pf for run in runs])


def _progress(target_error: float, error: float) -> float:
    """The fraction of the runs needed that have been made, as the error falls with their square root."""
    return 1 if error <= target_error else (target_error / error) ** 2


def _mean_of_runs(
    estimates: Array, level_points: int, settings: Settings, history: Sequence[tuple[int, float, float]]
) -> Estimate:
    summary = (
        f"Subset simulation: {estimates.size} independent runs with {level_points:,} points in each level"
    )
    if estimates.min() > _CERTAIN:
        # Every point failed at once. Runs that cannot differ show no error, so the count gives the interval.
        trials = estimates.size * level_points
        return from_count(trials, trials, summary)
    estimate = replace(from_replicates(estimates, summary), history=tuple(history))
    if settings.samples:
        return estimate
    return estimate.held_to(settings.target_cov, "raise --max-evaluations, or use --method auto.")


def _with_modes(estimate: Estimate, problem: Problem, runs: Sequence[_Run]) -> Estimate:
    """Adds the verdict on undefined points, and each mode's Pf with the error that its own scatter gives."""
    total = reduce(add, (run.tally for run in runs if run.tally))
    estimate = finish(estimate, problem, replace(total, draws=len(runs)))
    mode_pfs = np.zeros((len(runs), len(problem.mode_names)))
    for row, run in zip(mode_pfs, runs):
        if run.tally:
            row[:] = run.tally.mode_weights
    return replace(estimate, modes=modes_from_replicates(problem.mode_names, mode_pfs))
