"""Plain Monte Carlo: independent trials, of which the failures are counted.

    Pf = failures / n, with the standard error sqrt(Pf (1 - Pf) / n), for n trials.

It assumes nothing of the limit state, but needs (1 - Pf) / (Pf cov^2) trials for a coefficient of variation
cov. Trials come in numbered blocks, each from its own stream, so threads and machines change no result.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

from ..probability.estimate import Estimate, from_count, wilson_interval
from ..probability.problem import Problem, failing
from ..probability.streams import Use, stream
from ..running.pool import Pool
from .sampling.constants import LEAST_FAILURES
from .sampling.tally import Tally, count, finish
from .search.meter import Meter
from .settings import Settings

MOST_TRIALS = 300_000_000  # When neither --samples nor --max-evaluations says when to stop.
_MOST_THREADS = 8  # More would only queue for the GIL, each holding a block in memory.
_BLOCKS_PER_CLUSTER_TASK = 64  # A task must be long enough to repay sending it.
_BLOCKS_PER_LONG_TASK = 4  # In a long run that cannot stop early, fewer tasks save handing them over.
_LONG_RUN = 64  # Blocks.
_HISTORY_GROWTH = 1.2  # Between entries of the history, which are then even on a logarithmic axis.
_LEAST_COV = 1e-99  # Where every trial fails the error is 0, and it is a divisor.
_WORK_FOR_A_BOUND = 4_000_000  # Trials times the work of each: a small part of a second.


class _Run(NamedTuple):
    tally: Tally
    history: tuple[tuple[int, float, float], ...]  # As in `Estimate`.
    met_target: bool


def monte_carlo(meter: Meter, settings: Settings) -> Estimate:
    """Exactly `samples` trials, or else whole blocks until the target is met."""
    allowed = min(settings.samples or meter.left_or(MOST_TRIALS), meter.left)
    _refuse_none(meter, allowed)
    run = _count_failures(meter, settings, allowed)
    tally = run.tally
    summary = f"Plain Monte Carlo: {tally.failures:,} failures in {tally.draws:,} trials"
    estimate = replace(from_count(tally.failures, tally.draws, summary), history=run.history)
    estimate = _warn_of_few_failures(estimate, tally.failures)
    if not run.met_target:
        estimate = decline_if_cut_short(estimate, settings, allowed, "trials", percent="% of Pf")
    estimate = finish(estimate, meter.problem, tally)
    modes = tuple(replace(mode, interval=wilson_interval(mode.pf, tally.draws)) for mode in estimate.modes)
    return replace(estimate, modes=modes)


def trials(problem: Problem, seed: int, block: int, size: int, use: Use = Use.TRIALS) -> Tally:
    """Block number `block` of a run. The caller charges its evaluations to the budget."""
    values = problem.joint.draw(stream(seed, use, block), size)
    margin = problem.margins(values, size)
    return count(problem, values, margin, np.flatnonzero(failing(margin)))


def _refuse_none(meter: Meter, allowed: int) -> None:
    """Raises the meter's own error if the budget allows no trial at all."""
    if not allowed:
        meter.charge(1)


def _count_failures(meter: Meter, settings: Settings, allowed: int) -> _Run:
    tally: Tally | None = None
    history = []
    next_entry = 0.0
    met_target = False
    for block in _blocks(meter.problem, settings, allowed):
        meter.charge(block.draws)
        tally = block if tally is None else tally + block
        if tally.draws > next_entry:
            history.append((tally.draws, tally.mean(), tally.error()))
            next_entry = _HISTORY_GROWTH * tally.draws
        # The variance falls as 1 / n, so this is the fraction of the trials that the target needs.
        progress = 0.0 if settings.samples else (settings.target_cov / max(tally.cov, _LEAST_COV)) ** 2
        settings.report(max(tally.draws / allowed, min(progress, 1)))
        met_target = progress >= 1 and tally.failures >= LEAST_FAILURES
        if met_target:
            break
    assert tally is not None
    history.append((tally.draws, tally.mean(), tally.error()))
    return _Run(tally, tuple(history), met_target)


def _blocks(problem: Problem, settings: Settings, total: int) -> Iterator[Tally]:
    """The blocks of `total` trials, in order. Only a few are computed ahead of the reader."""
    numbers = range(math.ceil(total / problem.block))
    if problem.evaluation.runs_solver:
        pool = Pool()  # A solver runs its own calls in parallel.
    else:
        pool = replace(settings.pool, jobs=min(settings.pool.jobs, _MOST_THREADS))
    if pool.cluster:
        per_task = _BLOCKS_PER_CLUSTER_TASK
    elif settings.samples and len(numbers) > _LONG_RUN:
        per_task = _BLOCKS_PER_LONG_TASK
    else:
        per_task = 1
    tasks = (numbers[first : first + per_task] for first in range(0, len(numbers), per_task))
    return chain.from_iterable(pool.map(partial(_task, problem, settings.seed, total), tasks))


def _task(problem: Problem, seed: int, total: int, numbers: range) -> list[Tally]:
    """These blocks of a run of `total` trials, whose last block may be short."""
    size = problem.block
    return [trials(problem, seed, number, min(size, total - number * size)) for number in numbers]


def _warn_of_few_failures(estimate: Estimate, failures: int) -> Estimate:
    if failures == 0:
        return estimate.warn(
            f"No trial failed, so Pf is only known to be below {estimate.ci_high:.3g}. "
            "That bound rests on the count alone."
        )
    if failures < LEAST_FAILURES:
        return estimate.warn(f"Only {failures} trials failed: rely on the interval, not on Pf.")
    return estimate


def decline_if_cut_short(
    estimate: Estimate, settings: Settings, made: int, what: str, percent: str = "%"
) -> Estimate:
    """For a run that made every trial that it was allowed. `what` is the word for its trials.

    `percent` follows the target. That of whole lives may be on the loss or the worst year, and not on Pf.
    """
    if not settings.samples:
        return estimate.decline(
            f"{made:,} {what} did not bring the standard error to {100 * settings.target_cov:g} {percent}. "
            "Raise --max-evaluations, or use --method auto."
        )
    if made < settings.samples:
        return estimate.decline(
            f"--max-evaluations stopped the run at {made:,} of {settings.samples:,} {what}."
        )
    return estimate


def bound_by_trials(meter: Meter, settings: Settings, tried: str) -> Estimate:
    """An upper bound on Pf from plain trials, after the methods named in `tried` have found no failure."""
    allowed = min(meter.left, _WORK_FOR_A_BOUND // meter.problem.trial_work)
    _refuse_none(meter, allowed)
    plain = monte_carlo(meter, replace(settings, samples=allowed))
    if plain.pf:
        return plain.decline(f"Plain trials found failures that {tried} had missed. Use --method mc.")
    summary = f"No failure was found by {tried}, or in {allowed:,} plain trials"
    return replace(plain, summary=summary, warnings=()).decline(
        f"No failure was found. Pf is below {plain.ci_high:.3g}, a bound that rests on {allowed:,} plain "
        "trials alone. It may be far lower, or 0. Check that the limit state can go below 0."
    )
