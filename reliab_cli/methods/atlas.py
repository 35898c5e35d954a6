"""Every failure region of a problem, each with its own tuned density, and the plan for sampling them all."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..core.estimate import DesignPoint, Sample
from ..core.normal import Array, Random
from ..core.problem import failing
from .fitting import joined, resample, thin
from .levels import Climb
from .meter import Meter
from .mixture import Blend
from .regions import FEW_DIMENSIONS, Region, split
from .search import cut_levels
from .survey import Survey, survey
from .tuning import Tuner


@dataclass(frozen=True)
class Plan:
    blend: Blend
    pf: float  # Rough, from the pilots.
    draws: float  # Expected to meet the target.
    least: float  # Before every known part of the failure region is hit.
    last: bool  # No more tuning is possible.


class Atlas:
    def __init__(self, meter: Meter, rng: Random, care: int = 1, split_above: int = FEW_DIMENSIONS) -> None:
        self.meter, self.rng = meter, rng
        self.regions = split(meter, rng, split_above)
        views: list[Meter] = [*self.regions] or [meter]
        surveys = [survey(view, rng, care) for view in views]
        started = [(Tuner.start(view, each, rng), each) for view, each in zip(views, surveys)]
        real = [(tuner, each) for tuner, each in started if tuner and self._is_real(tuner)]
        self.tuners = [tuner for tuner, _ in real]
        self.probe_count = sum(each.probe_count for each in surveys)
        self.blind = any(each.blind for each in surveys)
        self.points = surveys[0].points if not self.regions else self._points(real)
        self.check = surveys[0].climb if not self.regions else self._check(real)
        self._unclaimed: Sample | None = None
        self._plans: dict[float, Plan] = {}

    def _is_real(self, tuner: Tuner) -> bool:
        """A guard such as where(a > 0, sqrt(a), 0) leaves a cut in which nothing fails."""
        known = [*tuner.pilots, *tuner.evidence]
        if not isinstance(tuner.meter, Region):
            return True
        return bool(
            failing(self.meter.margin(tuner.meter.lifted(resample(known[0], 50, self.rng), self.rng))).any()
        )

    def _points(self, real: list[tuple[Tuner, Survey]]) -> tuple[DesignPoint, ...]:
        points = []
        for tuner, each in sorted(real, key=lambda pair: -pair[0].pf):
            assert isinstance(region := tuner.meter, Region)
            span = np.eye(region.dimension) if region.span is None else region.span
            points += [
                replace(
                    p,
                    u=p.u @ span,
                    towards=p.towards @ span,
                    normals=p.normals @ span,
                    cut=region.places[p.cut],
                )
                for p in each.points
            ]
        return tuple(points)

    def _check(self, real: list[tuple[Tuner, Survey]]) -> Climb:
        """The regions' runs of subset simulation as one, with overlaps counted once."""
        climbs = [(tuner.meter, each.climb) for tuner, each in real if each.climb and each.climb.samples]
        samples = []
        for region, reached in climbs:
            assert isinstance(region, Region)
            sample = thin(joined(reached.samples), 200, self.rng)
            u = region.lifted(sample.u, self.rng)
            samples.append(Sample(u, sample.weights / np.maximum(self._membership(u).sum(axis=0), 1)))
        return Climb(tuple(samples), max((reached.log_error for _, reached in climbs), default=0.0))

    def _membership(self, u: Array) -> Array:
        inside = cut_levels(self.meter.pieces(u), self.meter.cuts) < 0
        return np.array([inside[list(region.places)].any(axis=0) for region in self.regions])

    def plan(self, target_cov: float) -> Plan:
        """It stands until `learn` brings more evidence."""
        if target_cov not in self._plans:
            self._plans[target_cov] = self._tuned(target_cov)
        return self._plans[target_cov]

    def _tuned(self, target_cov: float) -> Plan:
        """Tune whichever region holds the rest back, until another pilot would cost more than it saves."""
        patience = 12 if self.meter.frugal else 40
        while True:
            masses = np.array([tuner.pf for tuner in self.tuners])
            pf = float(masses.sum())
            efforts = masses / pf * np.sqrt([1 + tuner.spread for tuner in self.tuners])
            shares = efforts / efforts.sum() + 0.03 / len(efforts)
            shares /= shares.sum()
            # A part that is never hit leaves no trace in the variance. Parts that together hold under half
            # the target error are let go; of the rest, one hit must not move the estimate by more than that.
            slack = target_cov / 2 * pf
            least = (
                np.array([t.heaviest(slack * math.sqrt(t.pf / pf)) for t in self.tuners])
                / shares
                / max(slack, 0.005 * pf)
            )
            needs = np.maximum(efforts**2 / shares / target_cov**2, least)
            draws = max(((efforts**2 / shares).sum() - 1) / target_cov**2, float(least.max()))
            worth = [
                0 if tuner.spent else need / max(tuner.size, 1) for tuner, need in zip(self.tuners, needs)
            ]
            if max(worth) <= patience or draws <= patience * self.tuners[0].size / 2 ** self.tuners[0].round:
                break
            self.tuners[int(np.argmax(worth))].advance()
        spans = [tuner.meter.span if isinstance(tuner.meter, Region) else None for tuner in self.tuners]
        blend = Blend([tuner.mixture for tuner in self.tuners], spans, shares, self.meter.dimension)
        unclaimed = blend.weights(self._unclaimed.u).max() / slack if self._unclaimed else 0.0
        floor = max(float(least.max()), unclaimed)
        return Plan(blend, pf, max(draws, floor), floor, self.tuners[int(needs.argmax())].spent)

    def learn(self, failures: Sample | None) -> None:
        """Hand each region the failed draws that lie in it, and tune those that matter once more."""
        self._plans.clear()
        total = sum(tuner.pf for tuner in self.tuners)
        if failures:
            failures = thin(failures, 4000, self.rng)
            claimed = np.zeros(failures.weights.size, bool)
            for tuner in self.tuners:
                u = tuner.meter.lowered(failures.u) if isinstance(tuner.meter, Region) else failures.u
                inside = failing(tuner.meter.margin(u)) if self.regions else ~claimed
                claimed |= inside
                if inside.any():
                    tuner.evidence.append(Sample(u[:, inside], failures.weights[inside]))
            if failures.weights[~claimed].sum() > 0.005 * total:
                self._unclaimed = Sample(failures.u[:, ~claimed], failures.weights[~claimed])
        for tuner in self.tuners:
            if not tuner.spent and tuner.pf * math.sqrt(1 + tuner.spread) > 0.01 * total:
                tuner.advance()
