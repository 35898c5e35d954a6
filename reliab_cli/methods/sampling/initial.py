"""The first sampling density. It covers what wide probes, design points and subset simulation each found.

Gaussians at several design points are Au, Papadimitriou and Beck's (1999). Joining three sources is ours:
each misses regions that another sees, and a component too many costs only its share of the draws.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...probability import normal
from ...probability.estimate import DesignPoint, Sample
from ...probability.normal import Array, Random
from ...probability.problem import failing
from ..search.chains import SubsetRun, along_band, pull_in, subset_levels
from ..search.constants import CHAIN, DENSE_PROBES, FEW_DIMENSIONS, FEW_HITS
from ..search.design_points import Findings, hlrf_for, search
from ..search.meter import Meter, OutOfBudget
from ..search.subspaces import deal
from .constants import (
    DEFENSIVE_SHARE,
    LEAST_LEVEL_POINTS,
    LEVEL_POINTS,
    MANY_DIMENSIONS,
    MOST_DOUBLED,
    MOST_LEVEL_POINTS,
    STALLED_STEP,
)
from .fitting import along_axis, fit, joined, resample
from .mixture import Gaussian, Mixture, Part
from .votes import twisted

_DEPTHS = np.concatenate([np.geomspace(1e-8, 0.01, 25), np.geomspace(0.02, 3, 13)])


@dataclass(frozen=True)
class Initial:
    points: tuple[DesignPoint, ...]  # Those that lead into failure, weightiest first.
    mixture: Mixture | None  # None where no failure was found.
    witnesses: tuple[Sample, ...]  # Failed points found without the mixture, which it must be seen to cover.
    subset: SubsetRun | None
    probe_count: int
    plateau: bool  # Some cut gave no sign of where, or whether, it fails.


def initial_density(meter: Meter, rng: Random, effort: int = 1) -> Initial:
    """`effort` multiplies the points given to subset simulation."""
    dimension = meter.dimension
    findings = search(meter, rng)
    if _is_sparse(findings) and meter.afford(DENSE_PROBES, share=16) > 2 * findings.probe_count:
        findings = search(meter, rng, probes=min(DENSE_PROBES, 4_000_000 // dimension, meter.left // 4))
    points, parts, shares = _at_design_points(meter, findings.points)
    sources = [(parts, shares)] if parts else []
    witnesses = [findings.probes] if findings.probes.weights.sum() > 0 else []

    level_points = max(LEVEL_POINTS, min(24 * dimension, MOST_LEVEL_POINTS))
    reached = None
    flat = findings.flat
    try:
        groups = _groups(meter, findings, points)
        count = meter.afford(effort * level_points, 8 * max(len(groups), 1), share=3)
        if groups and count >= (LEAST_LEVEL_POINTS if points else 2 * CHAIN):
            reached = subset_levels(meter, groups, findings.scales, count, rng)
        if reached and reached.samples:
            found = [
                _of_group(meter, reached, i, groups[i], points, rng) for i in dict.fromkeys(reached.groups)
            ]
            sources.append(_around_chains(found, rng))
            witnesses.append(joined(found))
            if dimension > MANY_DIMENSIONS and len(points) == 1:
                sources.append((along_axis(witnesses[-1], points[0].alpha), np.ones(2)))
            for vote in meter.votes:
                if votes := twisted(meter, vote, witnesses[-1]):
                    sources += [(list(votes), np.ones(len(votes)))] * 2
            flat -= {cut for group in reached.groups for cut in groups[group]}
        if findings.unexplained.size and meter.afford(8, 40) == 8:
            sources.append(_around_unexplained(meter, findings, rng))
    except OutOfBudget:
        pass

    mixture = None
    if sources:
        shares = np.concatenate([shares / shares.sum() for _, shares in sources])
        mixture = Mixture.of(
            dimension, [part for some, _ in sources for part in some], shares, DEFENSIVE_SHARE
        )
    by_chance = mixture is not None and _is_sparse(findings) and not (reached and reached.samples)
    return Initial(points, mixture, tuple(witnesses), reached, findings.probe_count, bool(flat) or by_chance)


def _is_sparse(findings: Findings) -> bool:
    """With no slope to follow and so few probes failing, a second region of the same size could be missed."""
    return not findings.points and findings.probes.weights.size < FEW_HITS


def _at_design_points(
    meter: Meter, points: Sequence[DesignPoint]
) -> tuple[tuple[DesignPoint, ...], list[Part], Array]:
    """Two Gaussians at each: a round one, and one as deep as the failed stretch of the line through it."""
    if not points:
        return (), [], np.empty(0)
    fails = _failed_stretches(meter, points)
    if (missed := [p for p, row in zip(points, fails) if not row.any()]) and meter.afford(
        1, 30 * (meter.dimension + 8) * len(missed)
    ):
        # A thin region can lie just beyond where the iteration stopped.
        hlrf = replace(hlrf_for(meter), tolerance=1e-7, iterations=30, nudge=1e-8)
        finer = hlrf.run(np.array([p.u for p in missed]), np.array([p.cut for p in missed]))
        points = [p for p in points if p not in missed] + [new or old for new, old in zip(finer, missed)]
        fails = _failed_stretches(meter, points)
    starts = np.array([point.beta for point in points])[:, None]
    edges = np.concatenate([[0], _DEPTHS])
    masses = normal.between(starts + edges[:-1], starts + edges[1:]) * fails
    masses[starts[:, 0] > normal.REACH] = 0  # So far out they underflow, and would give a depth of 0.
    totals = masses.sum(axis=1)
    # A point that is not quite on a thin region still marks it, but counts for little.
    totals = np.where(totals > 0, totals, 1e-6 * normal.tail(starts[:, 0]))
    parts: list[Part] = []
    kept = []
    shares = []
    for i in totals.argsort()[::-1]:
        if not totals[i] > 1e-12 * totals.max():
            break
        point = points[i]
        share = float(np.sqrt(totals[i] / totals.max()))
        parts.append(Gaussian.round(point.u))
        shares.append(share)
        if masses[i].any():
            kept.append(point)
        if masses[i].any() and len(points) <= MOST_DOUBLED:
            depth = float(masses[i] @ (edges[:-1] + edges[1:]) / 2 / totals[i])
            parts.append(Gaussian(point.u + depth * point.alpha, point.alpha[None], np.array([1.1 * depth])))
            shares.append(share)
            if slab := _in_slab(meter, point, point.u + depth * point.alpha):
                parts.append(slab)
                shares.append(2 * share)
    return tuple(kept), parts, np.array(shares)


def _in_slab(meter: Meter, point: DesignPoint, inside: Array) -> Gaussian | None:
    """At a corner, a Gaussian as thin as the region is across any of its faces. Round ones would miss it."""
    if not 1 < len(point.normals) <= 12:
        return None
    steps = np.concatenate([-_DEPTHS[::-1], _DEPTHS])
    lines = inside[:, None, None] + point.normals.T[:, :, None] * steps
    fails = failing(meter.margin(lines.reshape(inside.size, -1))).reshape(-1, steps.size)
    axes = np.empty((0, inside.size))
    widths = []
    for face, row in zip(point.normals, fails):
        own = face - face @ axes.T @ axes
        if row.any() and (width := np.abs(steps[row]).max()) < 0.1 and own @ own > 0.5:
            axes = np.vstack([axes, own / np.linalg.norm(own)])
            widths.append(1.5 * width)
    return Gaussian(inside, axes, np.array(widths)) if widths else None


def _failed_stretches(meter: Meter, points: Sequence[DesignPoint]) -> Array:
    """Whether each point's line fails at each depth beyond it."""
    lines = np.array([point.u[:, None] + np.outer(point.alpha, _DEPTHS) for point in points])
    return failing(meter.margin(np.hstack(list(lines)))).reshape(len(points), -1)


def _groups(meter: Meter, findings: Findings, points: Sequence[DesignPoint]) -> list[Sequence[int]]:
    """Cuts that look like planes share one run of subset simulation. Any other has its own."""
    cuts = range(len(meter.cuts))
    real = {point.cut for point in points}
    plain = []
    for cut in cuts:
        own = [point for point in findings.points if point.cut == cut]
        if cut in real and len(own) == 1 and own[0].plain and len(meter.cuts[cut]) == 1:
            plain.append(cut)
    others = deal([cut for cut in cuts if cut not in plain], 12 if meter.dimension <= FEW_DIMENSIONS else 3)
    return [plain, *others] if plain else others


def _of_group(
    meter: Meter,
    reached: SubsetRun,
    group: int,
    cuts: Sequence[int],
    points: Sequence[DesignPoint],
    rng: Random,
) -> Sample:
    sample = joined([each for each, own in zip(reached.samples, reached.groups) if own == group])
    if (
        not meter.afford(1, 6000 * (meter.dimension + 30), 1)
        or meter.dimension == 1
        or reached.strides[group] > STALLED_STEP
    ):
        return sample
    starts = resample(sample, 400, rng)
    points = [point for point in points if point.cut in cuts]
    if (
        len(points) > 1
    ):  # The chains end on one or two arcs of a ring, and its design points lie all round it.
        depths = _DEPTHS[_failed_stretches(meter, points).argmax(axis=1)]
        inside = np.array([point.u + depth * point.alpha for point, depth in zip(points, depths)]).T
        starts[:, ::2] = resample(Sample(inside, normal.tail(np.linalg.norm(inside, axis=0))), 200, rng)
    slid = along_band(meter, cuts, starts, rng)
    # Stalled chains lose most of a band's probability, so it is taken to be a few times what they found.
    return sample if slid is None else Sample(slid, np.full(400, 2 * sample.weights.sum() / 400))


def _around_chains(samples: Sequence[Sample], rng: Random) -> tuple[list[Part], Array]:
    parts = []
    shares = []
    total = sum(sample.weights.sum() for sample in samples)
    for sample in samples:
        some, their_shares = fit(sample, 1, rng, chained=True)
        parts += some
        shares.append(their_shares * np.sqrt(sample.weights.sum() / total))
    return parts, np.concatenate(shares)


def _around_unexplained(meter: Meter, findings: Findings, rng: Random) -> tuple[list[Part], Array]:
    dimension = meter.dimension
    chains, steps = (256, min(30 + 6 * dimension, 400)) if findings.gradient_failed else (128, 10)
    chains = max(meter.afford(chains, steps + 5), 4)
    nearest = findings.unexplained[:, np.arange(chains) % findings.unexplained.shape[1]]
    settled = pull_in(meter, nearest, steps, rng)
    return fit(Sample(settled, np.ones(chains)), 8 if findings.gradient_failed else 4, rng)
