"""The proposal density of importance sampling: a blend of one adapted mixture for each failure region."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...frozen import frozen
from ...probability.estimate import DesignPoint, Sample
from ...probability.joint import Joint
from ...probability.normal import Array, Random
from ...probability.problem import failing
from ...probability.values import Values
from ..search.constants import FEW_DIMENSIONS
from ..search.cut_levels import cut_levels
from ..search.meter import Meter
from ..search.region import Region
from ..search.subset_simulation import SubsetRun
from ..search.subspaces import split
from .allocation import Allocation, allocate, ignored_probabilities
from .at_chains import SubsetSkipped
from .cross_entropy import CrossEntropy
from .initial import Initial, initial_density
from .mixture import Blend
from .resampling import joined, thin

# These were set by trial.
_PILOTS_PER_RUN = 40  # A density is adapted again only if the final run would take more pilots' draws.
_CHECK_POINTS = 200  # Kept of each region's subset simulation, to measure how the regions overlap.
_LEARNT_POINTS = 4000  # Kept of a run that missed its target.
_MINOR_REGION = 0.01  # Of Pf. After such a run, a region whose root mean square is less is left as it is.


class Drawn(NamedTuple):
    """A block of draws, and their values for one case."""

    u: Array
    weights: Array | None
    joint: Joint
    values: Values

    def values_for(self, joint: Joint) -> Values:
        return joint.at_like(self.u, self.joint, self.values)


@frozen
class Plan:
    """A frozen density, and how many draws from it will be needed."""

    blend: Blend
    pf: float  # Rough, from the pilot samples.
    draws: float  # Expected to meet the target.
    least_draws: float  # The draws before every known part of the failure region can be expected to be drawn.
    is_final: bool  # The region that needs the most draws can be adapted no further.
    drawn: dict[object, Drawn] | None = None  # Cases with one seed and one density would draw the same again.


class _Searched(NamedTuple):
    """A region in which failure was found."""

    region: Region
    initial: Initial
    pf: float


class Proposal:
    """Finds the failure regions, and adapts a density to each as far as a target calls for.

    A problem of more than `split_above` variables may be split into regions, each of which is searched in a
    subspace of its own. `effort` multiplies the points of subset simulation.
    """

    regions: list[Region]  # Empty if the problem is searched whole.
    densities: list[CrossEntropy]  # Empty if no failure was found.
    points: tuple[DesignPoint, ...]  # In the problem's own coordinates.
    subset: SubsetRun | SubsetSkipped  # Subset simulation's own estimate of Pf, or why there is none.
    check: SubsetRun | None  # The same, without the reason.
    probe_count: int
    plateau: bool  # Some cut gave no sign of where, or whether, it fails.

    def __init__(self, meter: Meter, rng: Random, effort: int = 1, split_above: int = FEW_DIMENSIONS) -> None:
        self.meter = meter
        self.rng = rng
        self._plans: dict[float, Plan] = {}
        self.regions = split(meter, rng, split_above)
        meters: list[Meter] = [*self.regions] or [meter]
        initials = [initial_density(each, rng, effort) for each in meters]
        started = [CrossEntropy.start(each, initial, rng) for each, initial in zip(meters, initials)]
        self.densities = [density for density in started if density is not None]
        self.probe_count = sum(initial.probe_count for initial in initials)
        self.plateau = any(initial.plateau for initial in initials)
        if self.regions:
            searched = [
                _Searched(region, initial, density.pf)
                for region, initial, density in zip(self.regions, initials, started)
                if density is not None
            ]
            self.points = _lifted_points(searched)
            self.subset = self._joined_subset_runs(searched)
        else:
            self.points = initials[0].points
            self.subset = initials[0].subset
        self.check = self.subset if isinstance(self.subset, SubsetRun) else None

    def plan(self, target_cov: float) -> Plan:
        """The plan for a target. It stands until `learn` brings more failures."""
        if target_cov not in self._plans:
            self._plans[target_cov] = self._adapted_plan(target_cov)
        return self._plans[target_cov]

    def learn(self, failures: Sample | None) -> None:
        """Take in the failed draws of a run that missed its target, and adapt the main regions once more."""
        self._plans.clear()
        if failures is not None:
            self._hand_to_regions(thin(failures, _LEARNT_POINTS, self.rng))
        pf = sum(density.pf for density in self.densities)
        for density in self.densities:
            root_mean_square = density.pf * math.sqrt(1 + density.relative_variance)
            if density.can_adapt and root_mean_square > _MINOR_REGION * pf:
                density.adapt()

    def _adapted_plan(self, target_cov: float) -> Plan:
        """Adapt whichever region holds the rest back, until another pilot would cost more than it saves."""
        while True:
            allocation = self._allocation(target_cov)
            density = self._next_to_adapt(allocation)
            if density is None:
                break
            density.adapt()
        mixtures = [each.mixture for each in self.densities]
        spans = [each.meter.span if isinstance(each.meter, Region) else None for each in self.densities]
        blend = Blend(mixtures, spans, allocation.shares, self.meter.dimension)
        neediest = self.densities[int(allocation.draws_by_region.argmax())]
        return Plan(blend, allocation.pf, allocation.draws, allocation.least_draws, not neediest.can_adapt)

    def _allocation(self, target_cov: float) -> Allocation:
        pfs = np.array([density.pf for density in self.densities])
        variances = np.array([density.relative_variance for density in self.densities])
        ignored = ignored_probabilities(pfs, target_cov)
        weights = [density.greatest_known_weight(each) for density, each in zip(self.densities, ignored)]
        return allocate(pfs, variances, np.array(weights), target_cov)

    def _next_to_adapt(self, allocation: Allocation) -> CrossEntropy | None:
        """The density whose draws are the most pilots long, or None if the run is short enough already."""
        in_pilots = [
            draws / max(density.pilot_size, 1) if density.can_adapt else 0
            for density, draws in zip(self.densities, allocation.draws_by_region)
        ]
        first = self.densities[0]
        short_run = _PILOTS_PER_RUN * first.pilot_size / 2**first.round  # In pilots of the first round.
        if max(in_pilots) <= _PILOTS_PER_RUN or allocation.draws <= short_run:
            return None
        return self.densities[int(np.argmax(in_pilots))]

    def _hand_to_regions(self, failures: Sample) -> None:
        for density in self.densities:
            u = failures.u
            inside = np.ones(u.shape[1], bool)
            if self.regions and isinstance(density.meter, Region):
                u = density.meter.lowered(u)
                inside = failing(density.meter.margin(u))
            if inside.any():
                density.known_failures.append(Sample(u[:, inside], failures.weights[inside]))

    def _joined_subset_runs(self, searched: Sequence[_Searched]) -> SubsetRun:
        """The regions' runs of subset simulation as one, with their overlaps counted once."""
        samples = []
        log_errors = []
        for each in searched:
            run = each.initial.subset
            if isinstance(run, SubsetSkipped) or not run.samples:
                continue
            sample = thin(joined(run.samples), _CHECK_POINTS, self.rng)
            u = each.region.lifted(sample.u, self.rng)
            samples.append(Sample(u, sample.weights / np.maximum(self._count_regions_at(u), 1)))
            log_errors.append(run.log_error)
        return SubsetRun(tuple(samples), max(log_errors, default=0.0))

    def _count_regions_at(self, u: Array) -> Array:
        in_cut = cut_levels(self.meter.pieces(u), self.meter.cuts) < 0  # (cuts, points)
        return np.sum([in_cut[list(region.cut_indices)].any(axis=0) for region in self.regions], axis=0)


def _lifted_points(searched: Sequence[_Searched]) -> tuple[DesignPoint, ...]:
    """The regions' design points in the whole problem's coordinates and cuts, the likeliest region first."""
    points = []
    for region, initial, _ in sorted(searched, key=lambda each: -each.pf):
        span = np.eye(region.dimension) if region.span is None else region.span
        for point in initial.points:
            lifted = replace(
                point,
                u=point.u @ span,
                alpha=point.alpha @ span,
                normals=point.normals @ span,
                cut=region.cut_indices[point.cut],
            )
            points.append(lifted)
    return tuple(points)
