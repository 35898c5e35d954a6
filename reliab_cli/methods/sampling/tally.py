"""Running sums over failed draws, and the rule for draws at which the limit state is undefined."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...probability.estimate import Estimate, Mode
from ...probability.normal import Array
from ...probability.problem import Problem, failing
from ...probability.values import Values, pick
from ..search.meter import Meter


@dataclass(frozen=True)
class Tally:
    """Rows of `sums` are the weights and their squares. Columns are all, undefined, then each mode."""

    draws: int
    failures: int
    sums: Array
    regimes: Array  # Draws in each mode, failed or not, where modes partition the space.
    witness: Values | None = None  # The weightiest undefined point.
    witness_weight: float = 0.0

    def __add__(self, other: "Tally") -> "Tally":
        first = self if self.witness_weight >= other.witness_weight else other
        return Tally(
            self.draws + other.draws,
            self.failures + other.failures,
            self.sums + other.sums,
            self.regimes + other.regimes,
            first.witness,
            first.witness_weight,
        )

    def mean(self, column: int = 0) -> float:
        return float(self.sums[0, column]) / self.draws

    def error(self, column: int = 0) -> float:
        return math.sqrt(max(self.sums[1, column] / self.draws - self.mean(column) ** 2, 0) / self.draws)

    @property
    def cov(self) -> float:
        return self.error() / self.mean() if self.mean() > 0 else math.inf


def count(
    problem: Problem, values: Values, margin: Array, failed: Array, weights: Array | None = None
) -> Tally:
    """`failed` indexes the failures, and `weights` has one entry for each. Without it each counts once."""
    plain = weights is None
    weights = np.ones(failed.size) if weights is None else weights
    undefined = np.isnan(margin[failed])
    sums = np.zeros((2, 2 + len(problem.mode_names)))
    regimes = np.zeros(len(problem.mode_names))
    sums[:, 0] = weights.sum(), weights @ weights
    if problem.modes:
        if plain and problem.modes.is_partition:
            everywhere = problem.modes.failed(values)
            regimes = np.count_nonzero(everywhere, axis=1) * (margin.size // everywhere.shape[1])
        if failed.size:
            modes = np.broadcast_to(problem.modes.failed(pick(values, failed)), (regimes.size, failed.size))
            sums[:, 2:] = modes @ weights, modes @ weights**2
    if not undefined.any():
        return Tally(margin.size, failed.size, sums, regimes)
    odd = weights[undefined]
    sums[:, 1] = odd.sum(), odd @ odd
    witness = pick(values, failed[undefined][[odd.argmax()]])
    return Tally(margin.size, failed.size, sums, regimes, witness, float(odd.max()))


def finish(estimate: Estimate, problem: Problem, tally: Tally, unit: float = 1.0) -> Estimate:
    """Add the modes and the verdict on undefined draws. The tally's weights are in multiples of `unit`."""
    modes = tuple(
        Mode(
            name,
            unit * tally.mean(2 + i),
            unit * tally.error(2 + i) or None,
            float(tally.regimes[i] / tally.draws - tally.mean(2 + i)) if tally.regimes.any() else None,
        )
        for i, name in enumerate(problem.mode_names)
    )
    return judge_undefined(replace(estimate, modes=modes), problem, unit * tally.mean(1), tally.witness)


def judge_undefined(estimate: Estimate, problem: Problem, chance: float, witness: Values | None) -> Estimate:
    """Undefined draws were counted as failures. Doubt the estimate if counting them as safe would move it."""
    if witness is None or not estimate.pf or chance <= 1e-6 * estimate.pf:
        return estimate
    message = (
        f"{problem.why_undefined(witness)} Such draws have probability {chance:.2g} and count as failures"
    )
    if chance < max((estimate.std_error or 0) / 4, 1e-4 * estimate.pf):
        return estimate.warn(f"{message}; they are too rare to move Pf.")
    low = None if estimate.ci_low is None else estimate.ci_low * max(1 - chance / estimate.pf, 0)
    return replace(estimate, ci_low=low).decline(
        f"{message}. Truncate the variable with lower or upper, or guard the formula with where."
    )


def certain(meter: Meter) -> Estimate:
    """With nothing random, one evaluation settles it."""
    problem = meter.problem
    values = meter.values(np.zeros((0, 1)))
    margin = problem.margins(values, 1)
    tally = count(problem, values, margin, np.flatnonzero(failing(margin)))
    pf = tally.mean()
    summary = f"Nothing random enters the limit state: its margin is {margin[0]:.6g}"
    found = finish(Estimate(pf, summary, 0.0, pf, pf), problem, tally)
    return replace(found, modes=tuple(replace(mode, interval=(mode.pf, mode.pf)) for mode in found.modes))
