"""Gaussians fitted to weighted points, keeping only the shape that the points can vouch for."""

import math
from collections.abc import Sequence

import numpy as np

from ..core.estimate import Sample
from ..core.normal import Array, Random
from .mixture import Gaussian

_FEW_DIMENSIONS = 6


def merge(samples: Sequence[Sample]) -> Sample:
    """Several estimates of one region, averaged."""
    return Sample(np.hstack([s.u for s in samples]), np.concatenate([s.weights for s in samples]) / len(samples))


def thin(sample: Sample, most: int, rng: Random) -> Sample:
    """At most `most` of the points, standing for the same probability (systematic resampling)."""
    if sample.weights.size <= most:
        return sample
    running = sample.weights.cumsum()
    marks = (np.arange(most) + rng.random()) / most * running[-1]
    times = np.bincount(np.searchsorted(running, marks))
    return Sample(sample.u[:, np.flatnonzero(times)], times[times > 0] * (running[-1] / most))


def fit(sample: Sample, clusters: int, rng: Random, kinship: float = 1.0) -> tuple[list[Gaussian], Array]:
    """Up to `clusters` Gaussians, each with a widened twin, and their shares.

    `kinship` is how many of the points are worth one independent point: more than 1 for Markov chains.
    """
    u, mass = sample.u, sample.weights / sample.weights.sum()
    labels = _cluster(u, mass, clusters, rng)
    parts, shares = [], []
    for label in np.flatnonzero(np.bincount(labels, mass) > 1e-6):
        inside = labels == label
        part = _gaussian(u[:, inside], mass[inside], kinship)
        parts += [part, part.widened()]
        shares += [0.7 * mass[inside].sum(), 0.3 * mass[inside].sum()]
    return parts, np.array(shares)


def _cluster(u: Array, mass: Array, clusters: int, rng: Random) -> Array:
    """Weighted k-means, seeded far apart."""
    labels = np.zeros(mass.size, int)
    if clusters == 1:
        return labels
    mass = np.sqrt(mass)  # So that a light region still earns a centre.
    squared = (u * u).sum(axis=0)
    gap, chosen = np.full(mass.size, 1e6), []
    for _ in range(min(clusters, mass.size)):
        odds = (mass * gap).cumsum()
        chosen.append(min(int(np.searchsorted(odds, rng.random() * odds[-1])), mass.size - 1))
        gap = np.minimum(gap, np.maximum(squared - 2 * u[:, chosen[-1]] @ u + squared[chosen[-1]], 0))
    centres = u[:, chosen].T
    for _ in range(6):
        labels = (centres @ u - 0.5 * (centres**2).sum(axis=1)[:, None]).argmax(axis=0)
        members = (labels == np.arange(len(centres))[:, None]) * mass
        centres = (members @ u.T) / np.maximum(members.sum(axis=1), 1e-300)[:, None]
    return labels


def _gaussian(u: Array, mass: Array, kinship: float) -> Gaussian:
    dimension = len(u)
    # One heavy weight must not decide the shape alone, so the largest are cut down to the next.
    mass = np.minimum(mass, np.sort(mass)[-max(1, int(math.sqrt(mass.size) / 2))])
    mass = mass / mass.sum()
    mean = u @ mass
    worth = 1 / (mass @ mass) / kinship
    if worth < 6:
        return Gaussian.round(mean)
    centred = u - mean[:, None]
    if dimension > _FEW_DIMENSIONS:  # Noise in the mean costs a factor exp(dimension / worth) in variance.
        noise = np.sqrt(centred**2 @ mass / worth)
        mean = np.where(np.abs(mean) > 2.5 * noise, mean, mean * max(0, 1 - np.mean(noise**2) / np.mean(mean**2)))
        centred = u - mean[:, None]
    if mass.size < 2 * dimension + 4:
        return Gaussian.round(mean)
    variances, axes = np.linalg.eigh((centred * mass) @ centred.T)
    variances = np.maximum(variances, 1e-18)
    bulk, real = 1.0, np.ones(dimension, bool)
    if dimension > _FEW_DIMENSIONS or worth < 4 * dimension:
        # Pure noise spreads eigenvalues this far (Marchenko and Pastur). Only those beyond are shape.
        blur, typical = math.sqrt(dimension / worth), float(np.minimum(variances, 4 * variances[dimension // 2]).mean())
        least = max(0.6 * max(1 - blur, 0) ** 2, 1e-3 * (mass.size > 4 * dimension)) * typical
        real = (variances < least) | (variances > 1.15 * (1 + blur) ** 2 * typical)
        bulk = float(variances[~real].mean()) if not real.all() else 1.0
        if abs(math.log(bulk)) < 4 / math.sqrt(dimension * worth):
            bulk = 1.0
    # Too narrow costs far more than too wide.
    along = np.sqrt(np.maximum(variances[real] * 1.1, np.minimum(variances[real] * 1.6, 1)))
    return Gaussian(mean, axes.T[real], along, math.sqrt(bulk))
