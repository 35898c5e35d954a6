"""Adapts a sampling density to its own failed draws, by the cross-entropy method.

The density that would give Pf with no variance is phi(u) / Pf inside the failure region, and 0 outside.
Each round draws a pilot sample u_i from the present density q, and moves to the mixture q' of least
cross-entropy to that ideal, which is the one with the greatest

    sum over failed u_i of w_i log q'(u_i),    w_i = phi(u_i) / q(u_i).

Geyer, Papaioannou and Straub (2019), "Cross entropy-based importance sampling using Gaussian densities
revisited", Structural Safety 76. We depart from them in three ways:

- The first density already lies on the failure region, so there are no intermediate thresholds.
- New components join the old ones and do not replace them, so that a region once found is not lost.
- Failures that were found by other means take part in the fit, and show what the pilots never hit.

Numbers for which no reason is given were set by trial.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...probability.estimate import Sample
from ...probability.normal import Array, Random
from ...probability.problem import failing
from ..search.markov_chains import mcmc_moves
from ..search.meter import Meter
from .constants import NEGLECTED_WEIGHT
from .fitting import fit
from .initial import Initial
from .mixture import Mixture
from .resampling import averaged, resample, thin

# Rounds.
_CLUSTERS = (0, 4, 10, 24, 48, 64)  # Fitted in each round. Curved bands need the later ones.
_MANY_REGIONS = 24  # With more design points, in more dimensions, a few clusters add cost and no cover.
_LAST_ROUND_OF_MANY_REGIONS = 1
_LAST_ROUND_WITHOUT_FAILURE = 2  # A density under which nothing has failed by then is given up.
_RESERVED_PILOTS = 16  # Adaptation stops when fewer evaluations are left than so many pilots take.

# Pilot samples.
_FIRST_PILOT = 3000  # Enough draws to see a relative variance of 30.
_LEAST_FIRST_PILOT = 100
_FIRST_PILOT_BUDGET_SHARE = 32  # The first takes one part in this many of the evaluations left.
_PILOT_BUDGET_SHARE = 4  # None takes more than one part in this many.
_MOST_DOUBLINGS = 4  # The pilot doubles in each round, until it has done so this often.
_LEAST_RELATIVE_VARIANCE = 0.1  # It is measured on the points that were fitted, and can come out too low.
_VARIANCE_PER_MISSED_DRAW = 1e3  # A pilot with no failure is given a variance that calls for another round.

# Fitting the shares.
_FITTED_POINTS = 1000  # From each sample in the first round. They double in each round.
_MOST_KNOWN_PROBABILITY = 3  # Times the pilot's Pf. Known failures that claim more would swamp the pilot.
_KNOWN_DISCOUNT = 5  # The weights of known failures are divided by this, beside the pilot's.

# New components, and the fraction of the mixture that each kind takes.
_NEGLECTED_FRACTION = 0.2
_ONE_GAUSSIAN_FRACTION = 0.2
_CLUSTERS_FRACTION = 0.35
_MOST_CHAINED_CLUSTERS = 10  # The points of Markov chains are few and correlated.
_LEAST_POINT_PROBABILITY = 1e-5  # Of Pf. A lighter failure is never counted as neglected.
_LEAST_NEGLECTED_PROBABILITY = 1e-3  # Of Pf. Neglected failures get components if they hold more.

# Markov chains from the pilot's failures.
_LEAST_DIMENSION_TO_MOVE = 4  # In fewer, the pilots themselves fill the region.
_GOOD_RELATIVE_VARIANCE = 2.5  # A density that does as well as this needs no chains.
_CHAINS = 300
_CHAINS_PER_VARIABLE = 20
_MOST_CHAINS = 1500
_SHORT_CHAIN_STEPS = 8
_LONG_CHAIN_STEPS = 16
_LONG_CHAIN_DIMENSION = 10  # From here the chains are long.


def relative_variance(pilot_weights: Array, new_weights: Array) -> float:
    """The variance of one draw from a new density q', over Pf squared, from a pilot of an older one.

    It is E[1(failed) phi / q'] / Pf^2 - 1, with the expectation under phi. `pilot_weights` are the
    probabilities that the failed draws stand for, and `new_weights` are phi / q' at the same points.
    """
    pf = float(pilot_weights.sum())
    return float(pilot_weights / pf @ (new_weights / pf)) - 1


def greatest_weight(weights: Array, probabilities: Array, ignored: float) -> float:
    """The greatest of the weights, once the heaviest points are left out up to a probability of `ignored`."""
    heaviest_first = weights.argsort()[::-1]
    left_out = int(np.searchsorted(probabilities[heaviest_first].cumsum(), ignored))
    if left_out == weights.size:
        return 0.0
    return float(weights[heaviest_first[left_out]])


@dataclass
class CrossEntropy:
    """The density for one failure region, and the state of its adaptation."""

    meter: Meter
    mixture: Mixture
    known_failures: list[Sample]  # Found by other means. The mixture must be seen to cover them.
    rng: Random
    pf: float = 0.0  # Rough, from the last pilot.
    relative_variance: float = math.inf  # The variance of one draw, over Pf squared.
    round: int = -1  # The last that was run, counted from 0.
    last_round: int = len(_CLUSTERS) - 1
    pilot_size: int = 0  # The draws of the last round.
    pilots: tuple[Sample, ...] = ()  # The failed draws of the last two rounds that had any.
    moved_failures: Sample | None = None  # The ends of Markov chains that started from them.

    @staticmethod
    def start(meter: Meter, initial: Initial, rng: Random) -> "CrossEntropy | None":
        """The density after its first round with a failure, or None if there is no failure to adapt to."""
        if initial.mixture is None:
            return None
        density = CrossEntropy(meter, initial.mixture, list(initial.known_failures), rng)
        if min(len(initial.points), meter.dimension) > _MANY_REGIONS:
            density.last_round = _LAST_ROUND_OF_MANY_REGIONS
        density.adapt()
        while not density.pf and density.round < _LAST_ROUND_WITHOUT_FAILURE and density.can_adapt:
            density.adapt()
        return density if density.pf else None

    @property
    def can_adapt(self) -> bool:
        """Whether rounds, evaluations and time are all left."""
        has_evaluations = self.meter.left >= _RESERVED_PILOTS * self.pilot_size
        return self.round < self.last_round and has_evaluations and not self.meter.is_past_tuning

    def adapt(self) -> None:
        """One round: fit new components to the failures so far, draw a pilot, and refit all the shares."""
        self.round += 1
        if self.round > 0:
            self._cover_neglected_failures()
            self._fit_new_components()
        pilot = self._draw_pilot()
        if not pilot.weights.sum():
            self._fall_back_on_known_failures()
            return
        self.pf = float(pilot.weights.sum())
        self.pilots = (*self.pilots[-1:], pilot)
        targets = [pilot, *self._discounted_known_failures()]
        self._refit_shares(targets)
        measured = relative_variance(pilot.weights, self.mixture.weights(pilot.u))
        self.relative_variance = max(measured, _LEAST_RELATIVE_VARIANCE)
        if self._needs_chains():
            self.moved_failures = self._moved(averaged(targets))

    def greatest_known_weight(self, ignored: float) -> float:
        """The greatest weight at any failure so far, ignoring that much probability in each sample."""
        samples = [*self.pilots[-1:], *self.known_failures]
        if self.moved_failures is not None:
            samples.append(self.moved_failures)
        greatest = 0.0
        for sample in samples:
            greatest = max(greatest, greatest_weight(self.mixture.weights(sample.u), sample.weights, ignored))
        return greatest

    def _cover_neglected_failures(self) -> None:
        """Give components of their own to known failures that the mixture would hardly ever draw."""
        clusters = min(_CLUSTERS[self.round], _MOST_CHAINED_CLUSTERS)
        for sample in self.known_failures:
            seldom_drawn = self.mixture.weights(sample.u) > NEGLECTED_WEIGHT * self.pf
            neglected = seldom_drawn & (sample.weights > _LEAST_POINT_PROBABILITY * self.pf)
            if sample.weights[neglected].sum() > _LEAST_NEGLECTED_PROBABILITY * self.pf:
                failures = Sample(sample.u[:, neglected], sample.weights[neglected])
                self._add_fit(failures, clusters, _NEGLECTED_FRACTION, chained=True)

    def _fit_new_components(self) -> None:
        """Fit one Gaussian, and then several. The shares that are fitted next choose between them."""
        clusters = _CLUSTERS[self.round]
        if self.pilots:
            failures = averaged(self.pilots)
            self._add_fit(failures, 1, _ONE_GAUSSIAN_FRACTION, chained=False)
            self._add_fit(failures, clusters, _CLUSTERS_FRACTION, chained=False)
        if self.moved_failures is not None:
            clusters = min(clusters, _MOST_CHAINED_CLUSTERS)
            self._add_fit(self.moved_failures, 1, _ONE_GAUSSIAN_FRACTION, chained=True)
            self._add_fit(self.moved_failures, clusters, _CLUSTERS_FRACTION, chained=True)

    def _add_fit(self, failures: Sample, clusters: int, fraction: float, chained: bool) -> None:
        parts, shares = fit(failures, clusters, self.rng, chained)
        self.mixture = self.mixture.plus(parts, shares, fraction)

    def _draw_pilot(self) -> Sample:
        """The failures among fresh draws, with weights that sum to an estimate of Pf."""
        first_size = max(self.meter.afford(_FIRST_PILOT, share=_FIRST_PILOT_BUDGET_SHARE), _LEAST_FIRST_PILOT)
        wanted = first_size * 2 ** min(self.round, _MOST_DOUBLINGS)
        self.pilot_size = min(wanted, self.meter.left // _PILOT_BUDGET_SHARE)
        u = self.mixture.draw(self.rng, self.pilot_size)
        failed = u[:, failing(self.meter.margin(u))]
        return Sample(failed, self.mixture.weights(failed) / max(self.pilot_size, 1))

    def _fall_back_on_known_failures(self) -> None:
        self.pf = max((float(sample.weights.sum()) for sample in self.known_failures), default=0.0)
        self.relative_variance = _VARIANCE_PER_MISSED_DRAW * self.pilot_size

    def _discounted_known_failures(self) -> list[Sample]:
        return [
            Sample(sample.u, sample.weights / _KNOWN_DISCOUNT)
            for sample in self.known_failures
            if sample.weights.sum() < _MOST_KNOWN_PROBABILITY * self.pf
        ]

    def _refit_shares(self, targets: Sequence[Sample]) -> None:
        most = _FITTED_POINTS * 2**self.round
        self.mixture = self.mixture.refitted(averaged([thin(each, most, self.rng) for each in targets]))

    def _needs_chains(self) -> bool:
        return (
            self.meter.dimension >= _LEAST_DIMENSION_TO_MOVE
            and self.relative_variance > _GOOD_RELATIVE_VARIANCE
            and self.meter.afford(1, _LONG_CHAIN_STEPS * _MOST_CHAINS) > 0
        )

    def _moved(self, failures: Sample) -> Sample:
        """A fit can cover its own points and little else. Chains walk away from those points."""
        dimension = self.meter.dimension
        chains = min(_CHAINS + _CHAINS_PER_VARIABLE * dimension, _MOST_CHAINS)
        steps = _SHORT_CHAIN_STEPS if dimension < _LONG_CHAIN_DIMENSION else _LONG_CHAIN_STEPS
        ends = mcmc_moves(self.meter, resample(failures, chains, self.rng), steps, self.rng)
        return Sample(ends, np.full(chains, self.pf / chains))
