"""Markov chains that walk into the failure region. They need no gradient and no design point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.estimate import Sample
from ..core.normal import Array, Random
from ..core.problem import failing
from .meter import Meter
from .search import cut_levels

FLOOR = 1e-24  # Levels stop here, far below any probability that a design is judged on.
_CHAIN = 8  # Each level keeps one point in this many, and grows a chain of this length from it.
_NEGLIGIBLE = 1e-4


@dataclass(frozen=True)
class Climb:
    samples: tuple[Sample, ...]  # One for each group that reached failure. Together they estimate Pf.
    log_error: float  # A rough standard error of log Pf.
    bound: float  # What the groups that were given up could still hold.

    @property
    def pf(self) -> float:
        return float(sum(sample.weights.sum() for sample in self.samples))


def climb(meter: Meter, groups: Sequence[Sequence[int]], scales: Array, count: int, rng: Random) -> Climb:
    """Subset simulation (Au and Beck, 2001) on each group of cuts, side by side.

    One run on the whole margin would follow whichever cut falls fastest at first, and lose the others.
    """
    dimension, cuts = meter.problem.dimension, meter.problem.structure.cuts
    keep = max(2, count // _CHAIN)
    count = keep * _CHAIN
    members = [[cuts[c] for c in group] for group in groups]

    def heights(u: Array, live: Array) -> Array:
        pieces = (meter.pieces(u.reshape(dimension, -1)) / scales[:, None]).reshape(scales.size, live.size, -1)
        return np.array([cut_levels(pieces[:, i], members[g]).min(axis=0) for i, g in enumerate(live)])

    live = np.arange(len(groups))
    u = rng.standard_normal((dimension, live.size, count))
    height = heights(u, live)
    chance, stride = np.ones(live.size), np.full(live.size, 0.7)
    samples: list[Sample] = []
    found, bound, log_error = 0.0, 0.0, 0.0
    for depth in range(1, 200):
        order = height.argsort(axis=1)
        threshold = np.take_along_axis(height, order[:, keep : keep + 1], axis=1)
        below = (height < threshold).sum(axis=1)
        ended = (threshold[:, 0] < 0) | (below == 0)
        for i in np.flatnonzero(ended):
            inside = u[:, i, height[i] < 0]
            sample = _weigh(meter, inside, chance[i] / count, members)
            if sample.weights.size:
                samples.append(sample)
                if (total := float(sample.weights.sum())) > found:
                    found = total
                    log_error = math.sqrt((4 * (depth - 1) * (_CHAIN - 1) + count / inside.shape[1]) / count)
            elif not inside.size:
                bound += 3 * chance[i] / keep
        chance = chance * below / count
        given_up = ~ended & (chance < max(FLOOR, _NEGLIGIBLE * found))
        bound += float(chance[given_up].sum())
        going = ~ended & ~given_up
        if not going.any():
            break
        turns = (np.arange(keep) + rng.integers(count)) % np.maximum(below, 1)[:, None]
        rows, seeds = np.flatnonzero(going)[:, None], np.take_along_axis(order, turns, axis=1)[going]
        live, chance, stride, threshold = live[going], chance[going], stride[going], threshold[going]
        states, tops = [u[:, rows, seeds]], [height[rows, seeds]]
        for noise in rng.standard_normal((_CHAIN - 1, *states[0].shape)):
            proposal = _propose(states[-1], stride[:, None], noise)
            new = heights(proposal, live)
            accepted = new < threshold
            states.append(np.where(accepted, proposal, states[-1]))
            tops.append(np.where(accepted, new, tops[-1]))
            stride = np.minimum(stride * np.exp(0.6 * (accepted.sum(axis=1) / keep - 0.4)), 1)
        u, height = np.concatenate(states, axis=2), np.concatenate(tops, axis=1)
    return Climb(tuple(samples), log_error, bound)


def _propose(u: Array, stride: Array, noise: Array) -> Array:
    """A Crank-Nicolson move, which keeps the standard normal density in any number of dimensions."""
    return np.sqrt(1 - stride**2) * u + stride * noise


def _weigh(meter: Meter, u: Array, weight: float, members: Sequence[Sequence[tuple[int, ...]]]) -> Sample:
    """Keep the true failures, and share each among the groups that it lies in."""
    if not u.size:
        return Sample(u, np.empty(0))
    margin, pieces = meter.both(u)
    overlap = np.sum([cut_levels(pieces, group).min(axis=0) < 0 for group in members], axis=0)
    failed = failing(margin)
    return Sample(u[:, failed], weight / np.maximum(overlap[failed], 1))


def settle(meter: Meter, u: Array, steps: int, rng: Random) -> Array:
    """Move far failed points to the likely part of their own region, asking only pass or fail."""
    safe, failed = np.zeros(u.shape[1]), np.ones(u.shape[1])
    for _ in range(5):
        middle = (safe + failed) / 2
        fails = failing(meter.margin(u * middle))
        safe, failed = np.where(fails, safe, middle), np.where(fails, middle, failed)
    u, stride = u * failed, np.full(u.shape[1], 0.3)
    for _ in range(steps):
        proposal = _propose(u, stride, rng.standard_normal(u.shape))
        accepted = failing(meter.margin(proposal))
        u, stride = np.where(accepted, proposal, u), np.minimum(stride * np.where(accepted, 1.35, 0.88), 0.9)
    return u
