"""Subset simulation: a small Pf as a product of larger conditional probabilities.

With thresholds b_1 > b_2 > ... > b_m = 0 on the limit-state function g, and F_j the event g < b_j,

    Pf = P(F_1) P(F_2 | F_1) ... P(F_m | F_m-1).

Level 1 is N independent points. Each threshold is set so that the fraction p0 of its level lies below it, and
those points seed the Markov chains that make the next level. It needs no gradient, but it follows g downhill:
it can miss a region that g does not lead to, and it stops on a plateau.

Au and Beck (2001), "Estimation of small failure probabilities in high dimensions by subset simulation",
    Probabilistic Engineering Mechanics 16.

Two things are our own. Each group of cuts is simulated by itself, as one simulation of the whole system would
follow whichever cut falls fastest at first and lose the others. And each group is simulated as two runs of
N / 2 points, so that each run's chains can rotate about the other's mean direction. An axis that depended on
the very points that it moves would bias them. All the runs advance side by side, in the same arrays.
"""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...frozen import frozen
from ...probability.estimate import Sample
from ...probability.normal import Array, Random
from ...probability.problem import failing
from .constants import CHAIN, FEW_DIMENSIONS, FLOOR
from .cut_levels import Cut, union_level
from .markov_chains import Chains, grow_chains, mean_direction
from .meter import Meter

_RUNS_PER_GROUP = 2  # Runs 2k and 2k + 1 are of group k.
_LEAST_SEEDS = 2  # In a run. The rest of a level would otherwise descend from one point.
_FIRST_SIGMA = 0.7  # The chains' step before it adapts. Set by trial.
_NEGLIGIBLE = 1e-6  # A run is given up once it is this much rarer than one that has reached failure.
_CORRELATION_FACTOR = 4  # Au and Beck's 1 + γ, for the correlation within chains. Assumed, not measured.


@frozen
class SubsetRun:
    """The result of a subset simulation."""

    samples: tuple[Sample, ...]  # One for each run that reached failure. Together they estimate Pf.
    log_error: float  # A rough standard error of log Pf.
    groups: tuple[int, ...] = ()  # Which group each sample is of.
    last_sigmas: tuple[
        float, ...
    ] = ()  # The last step σ of each group's chains. It is tiny where they stalled.

    @property
    def pf(self) -> float:
        return float(sum(sample.weights.sum() for sample in self.samples))


def subset_simulation(
    meter: Meter, groups: Sequence[Sequence[int]], scales: Array, count: int, rng: Random
) -> SubsetRun:
    """Pf of the union of `groups`, each a list of cuts, with about `count` points in a level of each.

    `scales`, (pieces,), puts the pieces in comparable units.
    """
    system = _System(meter, [[meter.cuts[cut] for cut in group] for group in groups], scales)
    level = _first_level(system, count, rng)
    ends: list[_End] = []
    while True:
        threshold = _next_threshold(level.chains.g)
        probability = level.probability * threshold.points_below / level.size

        has_ended = threshold.value < 0
        ends += _count_failures(system, level, np.flatnonzero(has_ended))

        # On a plateau no point is below the threshold, so the probability is 0 and the run is given up.
        going = ~has_ended & (probability > _least_probability(ends))
        if not going.any():
            return _result(ends, len(groups))
        level = _next_level(system, level, threshold, probability, going, rng)


def log_standard_error(levels: int, size: int, failures: int) -> float:
    """The coefficient of variation δ of Pf, from a group's two runs of `size` points each.

    Au and Beck's δ² is Σ_j (1 - p_j) / (N p_j) (1 + γ_j). Here p_j = p0 and γ_j is fixed in all but the last
    level. That level, in which `failures` of one run's points fail, is taken to add 1 / (N p_m).
    """
    odds = CHAIN - 1  # (1 - p0) / p0
    return math.sqrt((_CORRELATION_FACTOR * (levels - 1) * odds + size / failures) / size / _RUNS_PER_GROUP)


class _System(NamedTuple):
    """A series system of groups, each of them a union of cuts."""

    meter: Meter
    groups: Sequence[Sequence[Cut]]
    scales: Array

    def limit_state(self, runs: Array, u: Array) -> Array:
        """(runs, points): g of each run's own group, at `u`, (variables, runs, points)."""
        pieces = self.meter.pieces(u.reshape(len(u), -1)) / self.scales[:, None]
        pieces = pieces.reshape(self.scales.size, runs.size, -1)
        return np.array(
            [union_level(pieces[:, i], self.groups[run // _RUNS_PER_GROUP]) for i, run in enumerate(runs)]
        )

    def failures_among(self, u: Array, weight: float) -> Sample:
        """The points at which the limit state itself fails. One in several groups has a share of `weight`."""
        margin, pieces = self.meter.both(u)
        groups_failed = np.sum([union_level(pieces, group) < 0 for group in self.groups], axis=0)
        failed = failing(margin)
        return Sample(u[:, failed], weight / np.maximum(groups_failed[failed], 1))


class _Level(NamedTuple):
    """Level j of each run that is still going: points that are conditional on F_j-1."""

    number: int  # j
    runs: Array  # (runs,): which of all the runs these are.
    probability: Array  # (runs,): P(F_j-1)
    chains: Chains
    directions: Array  # (variables, all runs, 1): the mean direction of each run's latest seeds, or 0.

    @property
    def size(self) -> int:
        return self.chains.g.shape[1]


class _Threshold(NamedTuple):
    value: Array  # (runs,): b_j
    points_below: Array  # (runs,): the fraction p0 of the level, or fewer if some tie with the threshold.
    order: Array  # (runs, points): the indices of the level's points, from the lowest g.


class _End(NamedTuple):
    """A run that has reached failure."""

    group: int
    failures: Sample
    pf: float  # The run's part of the estimate: the sum of the failures' weights.
    log_error: float
    sigma: float


def _first_level(system: _System, count: int, rng: Random) -> _Level:
    """Plain Monte Carlo, with as many points in each run as make a whole number of chains."""
    dimension = system.meter.dimension
    runs = np.arange(_RUNS_PER_GROUP * len(system.groups))
    seed_count = max(_LEAST_SEEDS, count // (_RUNS_PER_GROUP * CHAIN))
    u = rng.standard_normal((dimension, runs.size, seed_count * CHAIN))
    sigma = np.full(runs.size, _FIRST_SIGMA)
    return _Level(
        number=1,
        runs=runs,
        probability=np.ones(runs.size),
        chains=Chains(u, system.limit_state(runs, u), sigma, sigma),
        directions=np.zeros((dimension, runs.size, 1)),
    )


def _next_threshold(g: Array) -> _Threshold:
    """The p0 quantile of each row of `g`, (runs, points), where p0 = 1 / CHAIN."""
    order = g.argsort(axis=1)
    first_above = order[:, g.shape[1] // CHAIN]
    value = g[np.arange(len(g)), first_above]
    return _Threshold(value, (g < value[:, None]).sum(axis=1), order)


def _count_failures(system: _System, level: _Level, rows: Array) -> list[_End]:
    """End these rows of the level. Each failed point stands for the probability P(F_m-1) / N."""
    ends = []
    for row in rows:
        u = level.chains.u[:, row, level.chains.g[row] < 0]
        if not u.size:
            continue
        failures = system.failures_among(u, level.probability[row] / level.size / _RUNS_PER_GROUP)
        if failures.weights.size:
            end = _End(
                group=int(level.runs[row]) // _RUNS_PER_GROUP,
                failures=failures,
                pf=float(failures.weights.sum()),
                log_error=log_standard_error(level.number, level.size, u.shape[1]),
                sigma=level.chains.sigma[row],
            )
            ends.append(end)
    return ends


def _least_probability(ends: Sequence[_End]) -> float:
    """Below this a run is given up."""
    return max(FLOOR, _NEGLIGIBLE * max((end.pf for end in ends), default=0))


def _next_level(
    system: _System, level: _Level, threshold: _Threshold, probability: Array, going: Array, rng: Random
) -> _Level:
    """Markov chains from the points below the threshold, for the runs that are `going`."""
    runs = level.runs[going]
    seeds = _seeds(level, threshold, going, rng)
    directions = level.directions.copy()
    directions[:, runs] = mean_direction(seeds.u)
    other_runs = runs ^ 1  # The other run of each one's group.
    axis = directions[:, other_runs] if system.meter.dimension > FEW_DIMENSIONS else None
    chains = grow_chains(seeds, partial(system.limit_state, runs), threshold.value[going], axis, rng)
    return _Level(level.number + 1, runs, probability[going], chains, directions)


def _seeds(level: _Level, threshold: _Threshold, going: Array, rng: Random) -> Chains:
    """The points below the threshold. If ties leave too few, they are reused in turn from a random one."""
    turns = np.arange(level.size // CHAIN) + rng.integers(level.size)
    ranks = turns % threshold.points_below[going, None]  # (runs, seeds)
    rows = np.flatnonzero(going)[:, None]
    points = threshold.order[rows, ranks]
    chains = level.chains
    return Chains(
        chains.u[:, rows, points], chains.g[rows, points], chains.sigma[going], chains.rotation_sigma[going]
    )


def _result(ends: Sequence[_End], group_count: int) -> SubsetRun:
    """The error is taken to be that of the run that contributes most."""
    likeliest = max(ends, key=lambda end: end.pf, default=None)
    last_sigmas = [
        min((end.sigma for end in ends if end.group == group), default=1.0) for group in range(group_count)
    ]
    return SubsetRun(
        samples=tuple(end.failures for end in ends),
        log_error=likeliest.log_error if likeliest else 0.0,
        groups=tuple(end.group for end in ends),
        last_sigmas=tuple(last_sigmas),
    )
