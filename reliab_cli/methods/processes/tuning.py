"""The sampling density of each part of the estimate, from searches and then from pilot draws.

The ideal density is proportional to the terms of the mean. So each round fits a mixture to a pilot's draws,
weighted by their terms: the cross-entropy method (Rubinstein and Kroese, 2004, The Cross-Entropy Method,
Springer). The pilots are then discarded, so tuning affects only the variance. The numbers were set by trial.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...probability.estimate import Sample
from ...probability.normal import Array, Random
from ..sampling.fitting import fit
from ..sampling.mixture import Components, Gaussian, Mixture
from ..sampling.resampling import effective_size
from ..search.meter import Meter
from .samplers import Drawn, Sampler

_DEFENSIVE_SHARE = 0.06  # Of a mixture, for the wide shell that bounds every weight.
_FIRST_CLUSTERS = 3
_CLUSTERS = (1, 2, 3, 4, 6)  # Fitted in each round. Later rounds repeat the last.
_NEW_SHARE = 0.4  # Of a mixture, for the parts that a round adds, before all its shares are refitted.
_SEARCHED_SHARE = 0.3  # Of a mixture, for the failures that the search found.
_LEAST_ROUNDS = 2
_MOST_ROUNDS = 8
_EVEN_ENOUGH = 1 / 8  # A pilot's effective sample size, over its size.
_STILL_GAINING = 1.3  # A round that raises that by less, once it is fair, is the last.
_FAIR_SIZE = 40

_PILOT_CHECKS = 300_000
_LEAST_PILOT = 500
_LARGEST_PILOT = 2000
_PILOT_PER_COORDINATE = 60
_PILOTS_IN_BUDGET = 20  # One pilot takes at most 1 / this of the evaluations that are left.
_LEAST_IN_BUDGET = 64
_LARGE_PILOTS = 10  # Times the usual size.
_HEAVY_TERM = 30  # Times the mean.
_MOST_HEAVY = 6  # Draws that each get a part of the mixture.


class Tuned(NamedTuple):
    density: Mixture
    mean: float  # Roughly.
    sample: Sample | None  # Of the last pilot's draws that counted.
    failed_anchors: int  # In the last pilot, whether or not they counted.

    @property
    def has_failed_anchors(self) -> bool:
        return self.failed_anchors > 0

    @property
    def is_well_tuned(self) -> bool:
        """Whether its draws reach the failures. Those may all have come sooner, so that few of them count."""
        return self.failed_anchors >= _FAIR_SIZE


def first_density(dimension: int, points: Sequence[Array], samples: Sequence[Sample], rng: Random) -> Mixture:
    """It has a part at each point, and some that are fitted to each sample."""
    groups = [fit(sample, _FIRST_CLUSTERS, rng).normalised() for sample in samples]
    if points:
        groups.append(Components.even([Gaussian.round(point) for point in points]).normalised())
    parts, shares = Components.joined(groups)
    return Mixture.of(dimension, parts, shares, _DEFENSIVE_SHARE)


def tuned(meter: Meter, sampler: Sampler, density: Mixture, rng: Random, is_rough: bool = False) -> Tuned:
    """A rough estimate takes few draws, so it would not repay large pilots."""
    size = _pilot_size(meter, sampler, density.dimension, is_rough)
    sample = None
    effective = 0.0
    for round_ in range(_MOST_ROUNDS):
        if size * sampler.most_per_draw > meter.left:
            meter.charge(meter.left + 1)  # It raises the meter's own error.
        pilot = sampler.draw(density, rng, size)
        meter.charge(pilot.evaluations)
        masses = _masses(pilot)
        is_late = round_ + 1 >= _LEAST_ROUNDS
        if masses is None:
            if is_late:  # Nothing fails here, or whatever does has failed sooner.
                break
            continue
        sample = Sample(pilot.v[:, masses > 0], masses[masses > 0])
        parts, shares = fit(sample, _CLUSTERS[min(round_, len(_CLUSTERS) - 1)], rng)
        density = density.plus(parts, shares, _NEW_SHARE).refitted(sample)
        before = effective
        effective = effective_size(masses)
        has_settled = before > _FAIR_SIZE and effective < _STILL_GAINING * before and round_ > _LEAST_ROUNDS
        if (is_late and effective > _EVEN_ENOUGH * size) or has_settled:
            break
    return Tuned(density, float(pilot.terms.mean()), sample, pilot.failed_anchors)


def with_searched(density: Mixture, samples: Sequence[Sample], rng: Random) -> Mixture:
    """Gives a fixed share back to all that the search found, whether or not the pilots counted it.

    One great increment can leave a total just short of failing, for an ordinary one to tip it over. So few
    draws land there that tuning drops the region, though it may hold a tenth of Pf.
    """
    parts, shares = Components.joined([fit(sample, _FIRST_CLUSTERS, rng).normalised() for sample in samples])
    return density.plus(parts, shares, _SEARCHED_SHARE)


def with_heaviest(meter: Meter, sampler: Sampler, density: Mixture, rng: Random) -> Mixture:
    """Adds a part at each of the draws of a large pilot whose terms are far above the rest."""
    wanted = _LARGE_PILOTS * _pilot_size(meter, sampler, density.dimension, is_rough=False)
    size = meter.afford(wanted, int(sampler.most_per_draw), _PILOTS_IN_BUDGET)
    if size < _LEAST_PILOT:
        return density
    pilot = sampler.draw(density, rng, size)
    meter.charge(pilot.evaluations)
    heaviest = np.argsort(pilot.terms)[-_MOST_HEAVY:]
    heaviest = heaviest[pilot.terms[heaviest] > _HEAVY_TERM * pilot.terms.mean()]
    if not heaviest.size:
        return density
    parts, shares = Components.even([Gaussian.round(point) for point in pilot.v[:, heaviest].T])
    return density.plus(parts, shares, _NEW_SHARE)


def _pilot_size(meter: Meter, sampler: Sampler, dimension: int, is_rough: bool) -> int:
    wanted = int(np.clip(_PILOT_CHECKS / sampler.checks_per_draw, _LEAST_PILOT, _LARGEST_PILOT))
    wanted = max(_LEAST_PILOT if is_rough else wanted, _PILOT_PER_COORDINATE * dimension)
    return max(meter.afford(wanted, int(sampler.most_per_draw), _PILOTS_IN_BUDGET), _LEAST_IN_BUDGET)


def _masses(pilot: Drawn) -> Array | None:
    """What each draw adds, to the probability and to the loss alike. None if the pilot found nothing."""
    scaled = [terms / terms.sum() for terms in (pilot.terms, pilot.losses) if 0 < terms.sum() < np.inf]
    return np.mean(scaled, axis=0) if scaled else None
