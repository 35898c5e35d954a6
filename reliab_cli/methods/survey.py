"""Maps the failure regions by three routes, and builds a first sampling density that covers them all."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..core import normal
from ..core.estimate import DesignPoint, Estimate, Sample
from ..core.normal import Array, Random
from ..core.problem import failing
from ..core.settings import Settings
from .fitting import fit
from .levels import Climb, climb, settle
from .meter import Meter, OutOfBudget
from .mixture import Gaussian, Mixture
from .monte_carlo import monte_carlo
from .search import Findings, search

_MOST_GROUPS = 12
_DEPTHS = np.concatenate([[-0.03], np.geomspace(1e-8, 0.01, 13), np.geomspace(0.02, 3, 13)])


@dataclass(frozen=True)
class Survey:
    points: tuple[DesignPoint, ...]  # Those that lead into failure, weightiest first.
    mixture: Mixture | None  # None where no failure was found.
    evidence: tuple[Sample, ...]  # Failed points found without the mixture, which it must be seen to cover.
    climb: Climb | None
    probe_count: int


def deal(items: Sequence[int], hands: int) -> list[Sequence[int]]:
    return [items[i::hands] for i in range(min(hands, len(items)))]


def survey(meter: Meter, rng: Random, care: int = 1) -> Survey:
    """`care` multiplies the points given to subset simulation."""
    dimension = meter.problem.dimension
    findings = search(meter, rng)
    points, parts, shares = _at_design_points(meter, findings.points)
    sources = [(parts, shares)] if parts else []
    evidence = [findings.probes] if findings.probes.weights.sum() > 0 else []

    reached = None
    try:
        if groups := _groups(meter, findings, points):
            count = min(160, meter.left // 20) if meter.frugal else care * max(800, min(16 * dimension, 1600))
            reached = climb(meter, groups, findings.scales, count, rng)
        if reached and reached.samples:
            sources.append(_around_chains(reached, rng))
            whole = Sample(np.hstack([s.u for s in reached.samples]), np.hstack([s.weights for s in reached.samples]))
            evidence.append(whole)
        if findings.strays.size and (findings.stuck or not meter.frugal):
            sources.append(_around_strays(meter, findings, rng))
    except OutOfBudget:
        pass

    mixture = None
    if sources:
        mixture = Mixture.of(
            [part for parts, _ in sources for part in parts],
            np.concatenate([shares / shares.sum() for _, shares in sources]),
            shell=0.06,
        )
    return Survey(points, mixture, tuple(evidence), reached, findings.probe_count)


def _at_design_points(
    meter: Meter, points: Sequence[DesignPoint]
) -> tuple[tuple[DesignPoint, ...], list[Gaussian], Array]:
    """Two Gaussians at each: a round one, and one as deep as the failed stretch of the line through it."""
    if not points:
        return (), [], np.empty(0)
    starts = np.array([point.beta for point in points])[:, None]
    if meter.frugal:
        fails = np.tile(_DEPTHS > 0, (len(points), 1))
        for row, point in zip(fails, points):
            row &= (point.normals @ (point.u[:, None] + np.outer(point.towards, _DEPTHS)) > point.offsets[:, None] - 1e-9).all(axis=0)
    else:
        lines = np.array([point.towards for point in points]).T[:, :, None] * (starts + _DEPTHS)
        fails = failing(meter.margin(lines.reshape(len(lines), -1))).reshape(len(points), -1)
    edges = np.concatenate([[0], np.abs(_DEPTHS[1:])])
    masses = normal.between(starts + edges[:-1], starts + edges[1:]) * fails[:, 1:]
    totals = masses.sum(axis=1)
    # A point that is not quite on a thin region still marks it, but counts for little.
    totals = np.where(totals > 0, totals, 1e-6 * normal.tail(starts[:, 0]))
    kept, parts, shares = [], [], []
    for i in totals.argsort()[::-1]:
        if not totals[i] > 1e-12 * totals.max():
            break
        point, share = points[i], float(np.sqrt(totals[i] / totals.max()))
        parts.append(Gaussian.round(point.u))
        shares.append(share)
        if masses[i].any():
            kept.append(point)
            depth = float(masses[i] @ (edges[:-1] + edges[1:]) / 2 / totals[i])
            parts.append(Gaussian(point.u + depth * point.towards, point.towards[None], np.array([1.1 * depth])))
            shares.append(share)
    return tuple(kept), parts, np.array(shares)


def _groups(meter: Meter, findings: Findings, points: Sequence[DesignPoint]) -> list[Sequence[int]]:
    """Cuts that look like planes share one run of subset simulation. Any other has its own."""
    cuts = range(len(meter.problem.structure.cuts))
    if meter.frugal:
        return [] if points or not cuts or meter.left < 400 else [cuts]
    real = {point.cut for point in points}
    plain = []
    for cut in cuts:
        own = [point for point in findings.points if point.cut == cut]
        if cut in real and len(own) == 1 and own[0].plain:
            plain.append(cut)
    others = deal([cut for cut in cuts if cut not in plain], _MOST_GROUPS)
    return [plain, *others] if plain else others


def _around_chains(reached: Climb, rng: Random) -> tuple[list[Gaussian], Array]:
    parts, shares = [], []
    for sample in reached.samples:
        some, their_shares = fit(sample, 1, rng, kinship=6)
        parts += some
        shares.append(their_shares * np.sqrt(sample.weights.sum() / reached.pf))
    return parts, np.concatenate(shares)


def _around_strays(meter: Meter, findings: Findings, rng: Random) -> tuple[list[Gaussian], Array]:
    dimension = meter.problem.dimension
    if meter.frugal:
        chains, steps = 12, min(20, meter.left // 100)
    else:
        chains, steps = (256, min(30 + 6 * dimension, 400)) if findings.stuck else (128, 10)
    nearest = findings.strays[:, np.arange(chains) % findings.strays.shape[1]]
    settled = settle(meter, nearest, steps, rng)
    return fit(Sample(settled, np.ones(chains)), 8 if findings.stuck else 4, rng)


def nothing_found(meter: Meter, settings: Settings, tried: str) -> Estimate:
    """Only plain trials give a bound that rests on nothing else."""
    trials = min(meter.left, 300 if meter.problem.costly else 4_000_000 // (meter.problem.dimension + 2))
    if not trials:
        meter.charge(1)
    plain = monte_carlo(meter, replace(settings, samples=trials))
    if plain.pf:
        return plain.doubt(f"Plain trials found failures that {tried} had missed. Use --method mc.")
    return replace(plain, summary=f"No failure was found by {tried}, or in {trials:,} plain trials.", warnings=()).doubt(
        f"No failure was found. Pf is below {plain.ci_high:.2g}, a bound that rests on {trials:,} plain trials "
        "alone. It may be far lower, or 0. Check that the limit state can go below 0."
    )
