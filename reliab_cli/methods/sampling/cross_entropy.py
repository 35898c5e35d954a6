"""Adapts a density to its own failed draws: the cross-entropy method, with Gaussian mixtures.

After Geyer, Papaioannou and Straub (2019). Old components are kept, so a region once found is never lost.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...probability.estimate import Sample
from ...probability.normal import Random
from ...probability.problem import failing
from ..search.chains import mcmc_moves
from ..search.meter import Meter
from .constants import CLUSTERS, MANY_REGIONS, NEGLECTED_WEIGHT, PILOT
from .fitting import fit, merge, resample, thin
from .initial import Initial
from .mixture import Mixture


@dataclass
class CrossEntropy:
    meter: Meter
    mixture: Mixture
    witnesses: list[Sample]  # Failed points found by other means, which the mixture must be seen to cover.
    rng: Random
    pf: float = 0.0
    spread: float = math.inf  # The variance of one draw, over Pf squared.
    round: int = -1
    size: int = 0  # Of the last pilot.
    pilots: tuple[Sample, ...] = ()
    moved_points: Sample | None = None
    last_round: int = len(CLUSTERS) - 1

    @staticmethod
    def start(meter: Meter, initial: Initial, rng: Random) -> "CrossEntropy | None":
        if initial.mixture is None:
            return None
        density = CrossEntropy(meter, initial.mixture, list(initial.witnesses), rng)
        if min(len(initial.points), meter.dimension) > MANY_REGIONS:
            density.last_round = 1
        density.adapt()
        while not density.pf and density.round < 2 and not density.spent:
            density.adapt()
        return density if density.pf else None

    @property
    def spent(self) -> bool:
        return self.round >= self.last_round or self.meter.left < 16 * self.size or self.meter.is_past_tuning

    def adapt(self) -> None:
        meter = self.meter
        rng = self.rng
        self.round += 1
        if self.round:
            self._refit(CLUSTERS[self.round])
        self.size = min(max(meter.afford(PILOT, share=32), 100) << min(self.round, 4), meter.left // 4)
        u = self.mixture.draw(rng, self.size)
        u = u[:, failing(meter.margin(u))]
        pilot = Sample(u, self.mixture.weights(u) / max(self.size, 1))
        if not (pf := float(pilot.weights.sum())):
            self.pf = max((float(s.weights.sum()) for s in self.witnesses), default=0.0)
            self.spread = 1e3 * self.size
            return
        self.pf = pf
        self.pilots = (*self.pilots[-1:], pilot)
        hints = [Sample(s.u, s.weights / 5) for s in self.witnesses if s.weights.sum() < 3 * pf]
        self.mixture = self.mixture.refitted(
            merge([thin(s, 1000 << self.round, rng) for s in [pilot, *hints]])
        )
        self.spread = max(float(pilot.weights / pf @ (self.mixture.weights(u) / pf)) - 1, 0.1)
        if meter.dimension > 3 and self.spread > 2.5 and meter.afford(1, 16 * 1500):
            # A fit can cover the very points it was fitted to and little else. These walk away from them.
            starts = resample(merge([pilot, *hints]), min(300 + 20 * meter.dimension, 1500), rng)
            moved = mcmc_moves(meter, starts, 8 if meter.dimension < 10 else 16, rng)
            self.moved_points = Sample(moved, np.full(moved.shape[1], pf / moved.shape[1]))

    def heaviest(self, slack: float) -> float:
        """The greatest weight at any known failure, leaving out the worst up to a probability of `slack`."""
        worst = 0.0
        for sample in [*self.pilots[-1:], *self.witnesses, *filter(None, [self.moved_points])]:
            weights = self.mixture.weights(sample.u)
            order = weights.argsort()[::-1]
            mass = sample.weights[order].cumsum()
            if (first := int(np.searchsorted(mass, slack))) < order.size:
                worst = max(worst, float(weights[order[first]]))
        return worst

    def _refit(self, clusters: int) -> None:
        mixture = self.mixture
        rng = self.rng
        for sample in self.witnesses:
            neglected = (mixture.weights(sample.u) > NEGLECTED_WEIGHT * self.pf) & (
                sample.weights > 1e-5 * self.pf
            )
            if sample.weights[neglected].sum() > 1e-3 * self.pf:
                part = Sample(sample.u[:, neglected], sample.weights[neglected])
                mixture = mixture.plus(*fit(part, min(clusters, 10), rng, chained=True), 0.2)
        sources: Sequence[tuple[Sample, bool]] = [(merge(self.pilots), False)] if self.pilots else []
        for sample, chained in [*sources, *([(self.moved_points, True)] if self.moved_points else [])]:
            mixture = mixture.plus(*fit(sample, 1, rng, chained), 0.2)
            mixture = mixture.plus(
                *fit(sample, clusters if not chained else min(clusters, 10), rng, chained), 0.35
            )
        self.mixture = mixture
