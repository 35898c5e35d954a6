"""Plain Monte Carlo: Pf = failures / trials."""

from dataclasses import replace
from functools import partial, reduce
from operator import add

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


def trials(problem: Problem, seed: int, block: int, size: int, use: Use = Use.TRIALS) -> Tally:
    """Block number `block` of a run, from its own stream."""
    values = problem.joint.draw(stream(seed, use, block), size)
    margin = problem.margins(values, size)
    return count(problem, values, margin, np.flatnonzero(failing(margin)))


def _span(problem: Problem, seed: int, total: int, blocks: range) -> list[Tally]:
    return [trials(problem, seed, b, min(problem.block, total - b * problem.block)) for b in blocks]


def monte_carlo(meter: Meter, settings: Settings) -> Estimate:
    """Exactly `samples` trials, or whole blocks until the target is met."""
    problem = meter.problem
    most = meter.left_or(MOST_TRIALS)
    total = min(settings.samples or most, meter.left)
    meter.charge(0 if total else 1)
    blocks = range(-(-total // problem.block))
    # A solver spreads its own calls. A cluster's task must be long enough to be worth sending.
    pool = (
        Pool()
        if problem.evaluation.runs_solver
        else replace(settings.pool, jobs=min(settings.pool.jobs, _MOST_THREADS))
    )
    per_task = 64 if pool.cluster else 4 if settings.samples and len(blocks) > 64 else 1
    spans = (blocks[i : i + per_task] for i in range(0, len(blocks), per_task))
    done = pool.map(partial(_span, problem, settings.seed, total), spans)

    tallies: list[Tally] = []
    history: list[tuple[int, float, float]] = []
    met = False
    for block in (tally for span in done for tally in span):
        meter.charge(block.draws)
        tallies = [tally := reduce(add, [*tallies, block])]
        if not history or tally.draws > 1.2 * history[-1][0]:
            history.append((tally.draws, tally.mean(), tally.error()))
        nearness = 0.0 if settings.samples else (settings.target_cov / max(tally.cov, 1e-99)) ** 2
        settings.report(max(tally.draws / total, min(nearness, 1)))
        if met := nearness >= 1 and tally.failures >= LEAST_FAILURES:
            break

    summary = f"Plain Monte Carlo: {tally.failures:,} failures in {tally.draws:,} trials"
    history.append((tally.draws, tally.mean(), tally.error()))
    estimate = replace(from_count(tally.failures, tally.draws, summary), history=tuple(history))
    if tally.failures == 0:
        estimate = estimate.warn(
            f"No trial failed, so Pf is only known to be below {estimate.ci_high:.3g}. "
            "That bound rests on the count alone."
        )
    elif tally.failures < LEAST_FAILURES:
        estimate = estimate.warn(f"Only {tally.failures} trials failed: rely on the interval, not on Pf.")
    if settings.samples and total < settings.samples:
        estimate = estimate.decline(
            f"--max-evaluations stopped the run at {total:,} of {settings.samples:,} trials."
        )
    elif not settings.samples and not met:
        estimate = estimate.decline(
            f"{total:,} trials did not bring the standard error to {100 * settings.target_cov:g} % of Pf. "
            "Raise --max-evaluations, or use --method auto."
        )
    estimate = finish(estimate, problem, tally)
    modes = (replace(mode, interval=wilson_interval(mode.pf, tally.draws)) for mode in estimate.modes)
    return replace(estimate, modes=tuple(modes))


def nothing_found(meter: Meter, settings: Settings, tried: str) -> Estimate:
    """Only plain trials give a bound that rests on nothing else."""
    trials = min(meter.left, 4_000_000 // meter.problem.trial_work)
    if not trials:
        meter.charge(1)
    plain = monte_carlo(meter, replace(settings, samples=trials))
    if plain.pf:
        return plain.decline(f"Plain trials found failures that {tried} had missed. Use --method mc.")
    return replace(
        plain, summary=f"No failure was found by {tried}, or in {trials:,} plain trials", warnings=()
    ).decline(
        f"No failure was found. Pf is below {plain.ci_high:.3g}, "
        f"a bound that rests on {trials:,} plain trials "
        "alone. It may be far lower, or 0. Check that the limit state can go below 0."
    )
