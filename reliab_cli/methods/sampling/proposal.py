"""The proposal density: an adapted mixture for each failure region, with Neyman's allocation of draws."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...probability.estimate import DesignPoint, Sample
from ...probability.joint import Joint
from ...probability.normal import Array, Random
from ...probability.problem import failing
from ...probability.values import Values
from ..search.chains import SubsetRun
from ..search.constants import FEW_DIMENSIONS
from ..search.design_points import cut_levels
from ..search.meter import Meter
from ..search.subspaces import Region, split
from .constants import LEAST_SHARE, PATIENCE
from .cross_entropy import CrossEntropy
from .fitting import joined, thin
from .initial import Initial, initial_density
from .mixture import Blend


class Drawn(NamedTuple):
    """A block of draws, and their values for one case."""

    u: Array
    weights: Array | None
    joint: Joint
    values: Values

    def values_for(self, joint: Joint) -> Values:
        return joint.at_like(self.u, self.joint, self.values)


@dataclass(frozen=True)
class Plan:
    blend: Blend
    pf: float  # Rough, from the pilots.
    draws: float  # Expected to meet the target.
    least: float  # Before every known part of the failure region is hit.
    last: bool  # No more tuning is possible.
    drawn: dict[object, Drawn] | None = None  # Cases with one seed and one density would draw the same again.


class Proposal:
    def __init__(self, meter: Meter, rng: Random, effort: int = 1, split_above: int = FEW_DIMENSIONS) -> None:
        self.meter = meter
        self.rng = rng
        self.regions = split(meter, rng, split_above)
        views: list[Meter] = [*self.regions] or [meter]
        starts = [initial_density(view, rng, effort) for view in views]
        started = [(CrossEntropy.start(view, each, rng), each) for view, each in zip(views, starts)]
        real = [(density, each) for density, each in started if density]
        self.densities = [density for density, _ in real]
        self.probe_count = sum(each.probe_count for each in starts)
        self.plateau = any(each.plateau for each in starts)
        self.points = starts[0].points if not self.regions else self._points(real)
        self.check = starts[0].subset if not self.regions else self._check(real)
        self._plans: dict[float, Plan] = {}

    def _points(self, real: list[tuple[CrossEntropy, Initial]]) -> tuple[DesignPoint, ...]:
        points = []
        for density, each in sorted(real, key=lambda pair: -pair[0].pf):
            assert isinstance(region := density.meter, Region)
            span = np.eye(region.dimension) if region.span is None else region.span
            for p in each.points:
                lifted = replace(p, u=p.u @ span, alpha=p.alpha @ span, normals=p.normals @ span)
                points.append(replace(lifted, cut=region.places[p.cut]))
        return tuple(points)

    def _check(self, real: list[tuple[CrossEntropy, Initial]]) -> SubsetRun:
        """The regions' runs of subset simulation as one, with overlaps counted once."""
        runs = [(density.meter, each.subset) for density, each in real if each.subset and each.subset.samples]
        samples = []
        for region, reached in runs:
            assert isinstance(region, Region)
            sample = thin(joined(reached.samples), 200, self.rng)
            u = region.lifted(sample.u, self.rng)
            samples.append(Sample(u, sample.weights / np.maximum(self._membership(u).sum(axis=0), 1)))
        return SubsetRun(tuple(samples), max((reached.log_error for _, reached in runs), default=0.0))

    def _membership(self, u: Array) -> Array:
        inside = cut_levels(self.meter.pieces(u), self.meter.cuts) < 0
        return np.array([inside[list(region.places)].any(axis=0) for region in self.regions])

    def plan(self, target_cov: float) -> Plan:
        """It stands until `learn` brings more witnesses."""
        if target_cov not in self._plans:
            self._plans[target_cov] = self._tuned(target_cov)
        return self._plans[target_cov]

    def _tuned(self, target_cov: float) -> Plan:
        """Tune whichever region holds the rest back, until another pilot would cost more than it saves."""
        while True:
            masses = np.array([density.pf for density in self.densities])
            pf = float(masses.sum())
            efforts = masses / pf * np.sqrt([1 + density.spread for density in self.densities])
            shares = efforts / efforts.sum() + LEAST_SHARE / len(efforts)
            shares /= shares.sum()
            # A part that is never hit leaves no trace in the variance. Parts that together hold under half
            # the target error are let go; of the rest, one hit must not move the estimate by more than that.
            slack = target_cov / 2 * pf
            heaviest = np.array([each.heaviest(slack * math.sqrt(each.pf / pf)) for each in self.densities])
            least = heaviest / shares / max(slack, 0.005 * pf)
            needs = np.maximum(efforts**2 / shares / target_cov**2, least)
            draws = max(((efforts**2 / shares).sum() - 1) / target_cov**2, float(least.max()))
            worth = [
                0 if density.spent else need / max(density.size, 1)
                for density, need in zip(self.densities, needs)
            ]
            if (
                max(worth) <= PATIENCE
                or draws <= PATIENCE * self.densities[0].size / 2 ** self.densities[0].round
            ):
                break
            self.densities[int(np.argmax(worth))].adapt()
        spans = [
            density.meter.span if isinstance(density.meter, Region) else None for density in self.densities
        ]
        blend = Blend([density.mixture for density in self.densities], spans, shares, self.meter.dimension)
        floor = float(least.max())
        return Plan(blend, pf, max(draws, floor), floor, self.densities[int(needs.argmax())].spent)

    def learn(self, failures: Sample | None) -> None:
        """Hand each region the failed draws that lie in it, and tune those that matter once more."""
        self._plans.clear()
        total = sum(density.pf for density in self.densities)
        if failures:
            failures = thin(failures, 4000, self.rng)
            for density in self.densities:
                u = density.meter.lowered(failures.u) if isinstance(density.meter, Region) else failures.u
                inside = failing(density.meter.margin(u)) if self.regions else np.ones(u.shape[1], bool)
                if inside.any():
                    density.witnesses.append(Sample(u[:, inside], failures.weights[inside]))
        for density in self.densities:
            if not density.spent and density.pf * math.sqrt(1 + density.spread) > 0.01 * total:
                density.adapt()
