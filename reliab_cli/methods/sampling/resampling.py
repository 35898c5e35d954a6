"""Weighted samples of a failure region: joining, resampling and evening out their weights."""

from collections.abc import Sequence

import numpy as np

from ...probability.estimate import Sample
from ...probability.normal import Array, Random

# A sample with few points cannot have the effective size that is wanted of it. It is then asked for
# only one part in this many of the most that it can have. Set by trial.
_PART_OF_GREATEST_SIZE = 3
_TINY = 1e-300  # Keeps 0 / 0 out of the effective size of weights that are all cut to 0.


def joined(samples: Sequence[Sample]) -> Sample:
    """Samples of different regions side by side, so that their probabilities add."""
    u = np.hstack([sample.u for sample in samples])
    weights = np.concatenate([sample.weights for sample in samples])
    return Sample(u, weights)


def averaged(samples: Sequence[Sample]) -> Sample:
    """Samples of one region side by side, standing for the mean of their probabilities."""
    whole = joined(samples)
    return Sample(whole.u, whole.weights / len(samples))


def effective_size(mass: Array) -> float:
    """The effective sample size 1 / sum(m^2) of weights m that sum to 1."""
    return 1 / (mass @ mass)


def systematic_indices(weights: Array, count: int, rng: Random) -> Array:
    """The points at `count` even steps through the cumulative weight, from a random start.

    Each point is taken its expected number of times, rounded up or down. This is the systematic resampling
    of Kitagawa (1996), "Monte Carlo filter and smoother for non-Gaussian nonlinear state space models",
    Journal of Computational and Graphical Statistics 5.
    """
    cumulative = weights.cumsum()
    steps = (np.arange(count) + rng.random()) / count * cumulative[-1]
    return np.searchsorted(cumulative, steps).clip(max=cumulative.size - 1)


def resample(sample: Sample, count: int, rng: Random) -> Array:
    """Equally weighted points with the sample's distribution, as (coordinates, count)."""
    return sample.u[:, systematic_indices(sample.weights, count, rng)]


def thin(sample: Sample, most: int, rng: Random) -> Sample:
    """At most `most` of the points, standing for the same probability."""
    if sample.weights.size <= most:
        return sample
    times_taken = np.bincount(systematic_indices(sample.weights, most, rng))
    taken = np.flatnonzero(times_taken)
    return Sample(sample.u[:, taken], times_taken[taken] * (sample.weights.sum() / most))


def truncated(weights: Array, wanted_size: int) -> Array:
    """The weights over their greatest, cut off at the highest cap that leaves the wanted effective size.

    A fit to a few heavy points would collapse on them. Truncation biases the fit towards the density that
    drew the points, which later rounds of adaptation correct. It never touches an estimate of Pf.
    """
    relative = weights / weights.max()
    caps = np.sort(relative)
    count_above = np.arange(caps.size)[::-1]
    sums = caps.cumsum() + count_above * caps
    sums_of_squares = (caps**2).cumsum() + count_above * caps**2
    sizes = sums**2 / (sums_of_squares + _TINY)
    enough = sizes >= min(wanted_size, sizes.max() / _PART_OF_GREATEST_SIZE)
    return np.minimum(relative, caps[enough][-1])
