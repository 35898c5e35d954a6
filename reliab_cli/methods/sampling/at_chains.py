"""Components of the first sampling density where Markov chains found failure.

Chains need no gradient, so they find regions that have no design point. They are those of subset
simulation, and others that start from failed probes. The special cases are our own, and their numbers were
set by trial unless a reason is given.
"""

from collections.abc import Sequence
from enum import Enum, auto

import numpy as np

from ...probability import normal
from ...probability.estimate import DesignPoint, Sample
from ...probability.normal import Array, Random
from ..search.constants import CHAIN, FEW_DIMENSIONS
from ..search.design_points import Findings
from ..search.markov_chains import burn_in
from ..search.meter import Meter
from ..search.subset_simulation import SubsetRun, subset_simulation
from ..search.subspaces import deal
from ..search.thin_bands import along_band
from .at_design_points import DEPTHS, fails_beyond
from .fitting import fit
from .mixture import Components
from .resampling import joined, resample

Group = Sequence[int]  # The cuts that share one run of subset simulation.

_MOST_GROUPS_IN_FEW_DIMENSIONS = 12  # Beside the one for planes.
_MOST_GROUPS_IN_MANY_DIMENSIONS = 3

_LEVEL_POINTS = 800  # Fewer lose a region that has 1 % of Pf.
_LEVEL_POINTS_PER_VARIABLE = 24  # Where that is more.
_MOST_LEVEL_POINTS = 2000
_EXPECTED_LEVELS = 8  # They reach a Pf of about 1e-7.
_SUBSET_BUDGET_SHARE = 3  # Subset simulation may take one part in this many of the evaluations left.
_LEAST_POINTS_TO_CHECK = 100  # With fewer at each level, it would be no check on the design points.
_LEAST_POINTS_TO_SEARCH = 2 * CHAIN  # With no design point it is the only search, so two chains will do.


class SubsetSkipped(Enum):
    """Why subset simulation was not run, or not finished."""

    TOO_FEW_EVALUATIONS = auto()  # The budget did not allow it.
    NO_CUTS = auto()  # The limit state has no cut for its levels to follow.


def groups_of_cuts(meter: Meter, findings: Findings, points: Sequence[DesignPoint]) -> list[Group]:
    """Cuts that look like planes share one run of subset simulation. The others are dealt out among more.

    `points` are the design points that lead into failure.
    """
    leading_in = {point.cut for point in points}

    def is_plane(cut: int) -> bool:
        own = [point for point in findings.points if point.cut == cut]
        return cut in leading_in and len(own) == 1 and own[0].is_planar and len(meter.cuts[cut]) == 1

    planes = [cut for cut in range(len(meter.cuts)) if is_plane(cut)]
    others = [cut for cut in range(len(meter.cuts)) if cut not in planes]
    few_dimensions = meter.dimension <= FEW_DIMENSIONS
    most_groups = _MOST_GROUPS_IN_FEW_DIMENSIONS if few_dimensions else _MOST_GROUPS_IN_MANY_DIMENSIONS
    groups = deal(others, most_groups)
    return [planes, *groups] if planes else groups


def run_subset(
    meter: Meter, groups: Sequence[Group], scales: Array, effort: int, has_design_points: bool, rng: Random
) -> SubsetRun | SubsetSkipped:
    """Subset simulation on each group, with `effort` times the usual points or as many as can be afforded."""
    if not groups:
        return SubsetSkipped.NO_CUTS
    usual = max(_LEVEL_POINTS, min(_LEVEL_POINTS_PER_VARIABLE * meter.dimension, _MOST_LEVEL_POINTS))
    count = meter.afford(effort * usual, _EXPECTED_LEVELS * len(groups), share=_SUBSET_BUDGET_SHARE)
    if count < (_LEAST_POINTS_TO_CHECK if has_design_points else _LEAST_POINTS_TO_SEARCH):
        return SubsetSkipped.TOO_FEW_EVALUATIONS
    return subset_simulation(meter, groups, scales, count, rng)


_STALLED_STEP = 0.03  # Chains whose step has shrunk to this are caught in a thin band.
_BAND_POINTS = 400
_BAND_GRADIENTS = 6000  # Moving those points along a band takes about this many gradients.
_BAND_EVALUATIONS_PER_GRADIENT = 30  # About this many go with each, beside one for each variable.
_BAND_UNDERCOUNT = 2  # Stalled chains lose much of a band's probability, so theirs is multiplied by this.


def failures_by_group(
    meter: Meter, run: SubsetRun, groups: Sequence[Group], points: Sequence[DesignPoint], rng: Random
) -> list[Sample]:
    """The failed points of each group that reached failure, moved along its band if its chains stalled."""
    samples = []
    for group in dict.fromkeys(run.groups):
        sample = joined([each for each, owner in zip(run.samples, run.groups) if owner == group])
        if run.last_sigmas[group] <= _STALLED_STEP and _can_follow_band(meter):
            sample = _over_band(meter, sample, groups[group], points, rng)
        samples.append(sample)
    return samples


def _can_follow_band(meter: Meter) -> bool:
    evaluations = _BAND_GRADIENTS * (meter.dimension + _BAND_EVALUATIONS_PER_GRADIENT)
    return meter.dimension > 1 and evaluations <= meter.left


def _over_band(
    meter: Meter, sample: Sample, cuts: Group, points: Sequence[DesignPoint], rng: Random
) -> Sample:
    """Points over the whole of the thin band of which the sample shows scraps, if it is in one."""
    starts = resample(sample, _BAND_POINTS, rng)
    own_points = [point for point in points if point.cut in cuts]
    if len(own_points) > 1:
        # The chains end on one or two arcs of a ring, but its design points lie all round it.
        starts[:, ::2] = resample(_just_inside(meter, own_points), _BAND_POINTS // 2, rng)
    moved = along_band(meter, cuts, starts, rng)
    if moved is None:
        return sample
    return Sample(moved, np.full(_BAND_POINTS, _BAND_UNDERCOUNT * sample.weights.sum() / _BAND_POINTS))


def _just_inside(meter: Meter, points: Sequence[DesignPoint]) -> Sample:
    """The first failed point beyond each design point, weighted by FORM's probability."""
    depths = DEPTHS[fails_beyond(meter, points).argmax(axis=1)]
    u = np.array([point.u + depth * point.alpha for point, depth in zip(points, depths)]).T
    return Sample(u, normal.tail(np.linalg.norm(u, axis=0)))


def around_groups(samples: Sequence[Sample], rng: Random) -> Components:
    """A fit to each group's failed points, with shares that go as the square root of its probability."""
    total = sum(sample.weights.sum() for sample in samples)
    fits = []
    for sample in samples:
        parts, shares = fit(sample, 1, rng, chained=True)
        fits.append(Components(parts, shares * np.sqrt(sample.weights.sum() / total)))
    return Components.joined(fits)


_LEAST_EVALUATIONS_FOR_PROBES = 2560  # With fewer left, failed probes are not followed.
_LEAST_CHAINS = 4
_BISECTIONS = 5  # Each chain takes these evaluations towards the origin before its first step.

# Where gradients work, the design points already cover most, and short chains from the probes will do.
_SHORT_CHAINS = 128
_SHORT_STEPS = 10
_SHORT_CLUSTERS = 4

# Where they do not, the chains must find the most likely part of each region themselves.
_LONG_CHAINS = 256
_LONG_STEPS = 30
_LONG_STEPS_PER_VARIABLE = 6
_MOST_LONG_STEPS = 400
_LONG_CLUSTERS = 8


def around_unexplained(meter: Meter, findings: Findings, rng: Random) -> Components | None:
    """A fit to chains from the failed probes that no design point accounts for, if there are any."""
    if not findings.unexplained.size or meter.left < _LEAST_EVALUATIONS_FOR_PROBES:
        return None
    if findings.gradient_failed:
        chains = _LONG_CHAINS
        steps = min(_LONG_STEPS + _LONG_STEPS_PER_VARIABLE * meter.dimension, _MOST_LONG_STEPS)
        clusters = _LONG_CLUSTERS
    else:
        chains = _SHORT_CHAINS
        steps = _SHORT_STEPS
        clusters = _SHORT_CLUSTERS
    chains = max(meter.afford(chains, steps + _BISECTIONS), _LEAST_CHAINS)
    nearest_first = np.arange(chains) % findings.unexplained.shape[1]
    ends = burn_in(meter, findings.unexplained[:, nearest_first], steps, rng)
    return fit(Sample(ends, np.ones(chains)), clusters, rng)
