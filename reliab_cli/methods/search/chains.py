"""Markov chains that walk into the failure region. They need no gradient and no design point.

The moves are the adaptive conditional sampling of Papaioannou, Betz, Zwirglmaier and Straub (2015).
Turns about an axis are ours: a rotation leaves the standard normal density as it is.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...probability.estimate import Sample
from ...probability.normal import Array, Random
from ...probability.problem import failing
from .constants import ACCEPTANCE, CHAIN, FEW_DIMENSIONS, FLOOR, NEGLIGIBLE
from .design_points import cut_levels
from .meter import Meter


@dataclass(frozen=True)
class SubsetRun:
    samples: tuple[Sample, ...]  # One for each run that reached failure. Together they estimate Pf.
    log_error: float  # A rough standard error of log Pf.
    groups: tuple[int, ...] = ()  # Which group each sample is of.
    strides: tuple[float, ...] = ()  # Each group's last step. It is tiny where chains stalled.

    @property
    def pf(self) -> float:
        return float(sum(sample.weights.sum() for sample in self.samples))


def subset_levels(
    meter: Meter, groups: Sequence[Sequence[int]], scales: Array, count: int, rng: Random
) -> SubsetRun:
    """Subset simulation (Au and Beck, 2001) on each group of cuts, side by side.

    One run on the whole margin would follow whichever cut falls fastest at first, and lose the others.
    Each group runs as two halves, and each half turns about the other's mean: a move that depended on the
    very points that it moves would bias them.
    """
    dimension = meter.dimension
    cuts = meter.cuts
    keep = max(2, count // (2 * CHAIN))
    count = keep * CHAIN
    members = [[cuts[c] for c in group] for group in groups]

    def heights(u: Array, live: Array) -> Array:
        pieces = (meter.pieces(u.reshape(dimension, -1)) / scales[:, None]).reshape(
            scales.size, live.size, -1
        )
        return np.array([cut_levels(pieces[:, i], members[g // 2]).min(axis=0) for i, g in enumerate(live)])

    live = np.arange(2 * len(groups))
    axes = np.zeros((dimension, live.size, 1))
    u = rng.standard_normal((dimension, live.size, count))
    height = heights(u, live)
    chance = np.ones(live.size)
    stride = np.full((live.size, 2), 0.7)
    samples: list[Sample] = []
    owners: list[int] = []
    strides = np.ones(len(groups))
    found = log_error = 0.0
    for depth in range(1, 200):
        order = height.argsort(axis=1)
        threshold = np.take_along_axis(height, order[:, keep : keep + 1], axis=1)
        below = (height < threshold).sum(axis=1)
        ended = (threshold[:, 0] < 0) | (below == 0)
        for i in np.flatnonzero(ended):
            inside = u[:, i, height[i] < 0]
            sample = _weigh(meter, inside, chance[i] / count / 2, members)
            if sample.weights.size:
                samples.append(sample)
                owners.append(int(live[i]) // 2)
                strides[owners[-1]] = min(strides[owners[-1]], stride[i, 0])
                if (total := float(sample.weights.sum())) > found:
                    found = total
                    log_error = math.sqrt(
                        (4 * (depth - 1) * (CHAIN - 1) + count / inside.shape[1]) / count / 2
                    )
        chance = chance * below / count
        going = ~ended & (chance > max(FLOOR, NEGLIGIBLE * found))
        if not going.any():
            break
        turns = (np.arange(keep) + rng.integers(count)) % np.maximum(below, 1)[:, None]
        rows = np.flatnonzero(going)[:, None]
        seeds = np.take_along_axis(order, turns, axis=1)[going]
        live = live[going]
        chance = chance[going]
        stride = stride[going]
        threshold = threshold[going]
        states = [u[:, rows, seeds]]
        tops = [height[rows, seeds]]
        axes[:, live] = _mean_direction(states[0])
        for _ in range(CHAIN - 1):
            state = states[-1]
            top = tops[-1]
            for kind, axis in enumerate([None, axes[:, live ^ 1]][: 1 + (dimension > FEW_DIMENSIONS)]):
                proposal = _propose(state, stride[:, kind, None], rng.standard_normal(state.shape), axis)
                new = heights(proposal, live)
                accepted = new < threshold
                state = np.where(accepted, proposal, state)
                top = np.where(accepted, new, top)
                stride[:, kind] = _adapted(stride[:, kind], accepted.sum(axis=1) / keep)
            states.append(state)
            tops.append(top)
        u = np.concatenate(states, axis=2)
        height = np.concatenate(tops, axis=1)
    return SubsetRun(tuple(samples), log_error, tuple(owners), tuple(strides))


def _mean_direction(u: Array) -> Array:
    mean = u.mean(axis=-1, keepdims=True)
    return mean / np.linalg.norm(mean, axis=0)


def _adapted(stride: Array, acceptance: Array | float) -> Array:
    return np.minimum(stride * np.exp(1.2 * (acceptance - ACCEPTANCE)), 1)


def _propose(u: Array, stride: Array, noise: Array, axis: Array | None = None) -> Array:
    """A move that keeps the standard normal density: Crank-Nicolson's, or a turn about `axis`.

    Turns keep the distances along the axis and from it, so they mix well on a curved boundary, where a
    Crank-Nicolson step must be tiny.
    """
    if axis is None:
        return np.sqrt(1 - stride**2) * u + stride * noise
    along = axis * (axis * u).sum(axis=0)
    across = u - along
    radius = np.sqrt((across * across).sum(axis=0))
    moved = np.sqrt((1 - stride**2) * len(u)) / radius * across + stride * (
        noise - axis * (axis * noise).sum(axis=0)
    )
    return along + moved * (radius / np.sqrt((moved * moved).sum(axis=0)))


def mcmc_moves(meter: Meter, u: Array, steps: int, rng: Random) -> Array:
    """Move failed points about the failure region, keeping their distribution there."""
    strides = np.array([0.4, 0.7])
    for step in range(steps):
        kind = step % 2
        proposal = _propose(
            u, strides[kind], rng.standard_normal(u.shape), _mean_direction(u) if kind else None
        )
        accepted = failing(meter.margin(proposal))
        u = np.where(accepted, proposal, u)
        strides[kind] = _adapted(strides[kind], accepted.mean())
    return u


def along_band(meter: Meter, group: Sequence[int], u: Array, rng: Random) -> Array | None:
    """Spread failed points along a thin band, or give None if they are not in one.

    Chains stall in such a band, and then show only scraps of it. These moves step along it and are pulled
    back onto it. They keep its distribution only roughly, which is enough for witnesses.
    """
    dimension = len(u)
    nudge = 1e-8

    def level(u: Array) -> Array:
        """The band's own. Just outside it, the whole margin may be that of another cut."""
        return cut_levels(meter.pieces(u), [meter.cuts[c] for c in group]).min(axis=0)

    def normals(u: Array) -> tuple[Array, Array]:
        moved = u[:, :, None] + nudge * np.eye(dimension, dimension + 1, 1)[:, None]
        table = level(moved.reshape(dimension, -1)).reshape(-1, dimension + 1)
        slopes = (table[:, 1:] - table[:, :1]).T
        return table[:, 0], np.nan_to_num(slopes / np.linalg.norm(slopes, axis=0))

    few = u[:, :: u.shape[1] // 8 + 1]
    across = 0.02 * normals(few)[1]
    if failing(level(np.hstack([few + across, few - across]))).reshape(2, -1).any(axis=0).mean() > 0.3:
        return None
    for _ in range(14):
        height, across = normals(u)
        step = rng.standard_normal(u.shape) * min(0.8, 1.6 / math.sqrt(dimension))
        new = u + step - across * (across * step).sum(axis=0)
        for _ in range(12):
            here, near = level(np.hstack([new, new + nudge * across])).reshape(2, -1)
            new = new - across * np.nan_to_num(np.clip((here - height) / (near - here) * nudge, -1, 1))
        likely = 2 * rng.standard_exponential(u.shape[1]) > (new * new - u * u).sum(axis=0)
        u = np.where(likely & failing(level(new)), new, u)
    # The pull lands every point on one face of the band. Steps of every size then fill its thickness.
    across = normals(u)[1]
    for _ in range(60):
        new = u + across * rng.standard_normal(u.shape[1]) * 10 ** rng.uniform(-8, -1.5, u.shape[1])
        u = np.where(failing(level(new)), new, u)
    return u


def _weigh(meter: Meter, u: Array, weight: float, members: Sequence[Sequence[tuple[int, ...]]]) -> Sample:
    """Keep the true failures, and share each among the groups that it lies in."""
    if not u.size:
        return Sample(u, np.empty(0))
    margin, pieces = meter.both(u)
    overlap = np.sum([cut_levels(pieces, group).min(axis=0) < 0 for group in members], axis=0)
    failed = failing(margin)
    return Sample(u[:, failed], weight / np.maximum(overlap[failed], 1))


def pull_in(meter: Meter, u: Array, steps: int, rng: Random) -> Array:
    """Move far failed points to the likely part of their own region, asking only pass or fail."""
    safe = np.zeros(u.shape[1])
    failed = np.ones(u.shape[1])
    for _ in range(5):
        middle = (safe + failed) / 2
        fails = failing(meter.margin(u * middle))
        safe = np.where(fails, safe, middle)
        failed = np.where(fails, middle, failed)
    u, stride = u * failed, np.full(u.shape[1], 0.3)
    for _ in range(steps):
        proposal = _propose(u, stride, rng.standard_normal(u.shape))
        accepted = failing(meter.margin(proposal))
        u = np.where(accepted, proposal, u)
        stride = np.minimum(stride * np.where(accepted, 1.35, 0.88), 0.9)
    return u
