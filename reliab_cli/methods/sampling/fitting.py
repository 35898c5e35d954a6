"""Gaussians fitted to weighted points, keeping only the shape that the points can vouch for."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...probability.estimate import Sample
from ...probability.normal import Array, Random
from ..search.constants import FEW_DIMENSIONS
from ..search.probes import Shell
from .constants import CHAIN_WORTH, WIDENED_SHARE
from .mixture import Gaussian, Part


def joined(samples: Sequence[Sample]) -> Sample:
    """Estimates of different regions, side by side."""
    return Sample(np.hstack([s.u for s in samples]), np.concatenate([s.weights for s in samples]))


def merge(samples: Sequence[Sample]) -> Sample:
    """Several estimates of one region, averaged."""
    whole = joined(samples)
    return Sample(whole.u, whole.weights / len(samples))


def _marks(sample: Sample, count: int, rng: Random) -> Array:
    """Systematic resampling: the index of the point at each of `count` even steps through the weight."""
    running = sample.weights.cumsum()
    return np.searchsorted(running, (np.arange(count) + rng.random()) / count * running[-1]).clip(
        max=running.size - 1
    )


def resample(sample: Sample, count: int, rng: Random) -> Array:
    return sample.u[:, _marks(sample, count, rng)]


def thin(sample: Sample, most: int, rng: Random) -> Sample:
    """At most `most` of the points, standing for the same probability."""
    if sample.weights.size <= most:
        return sample
    times = np.bincount(_marks(sample, most, rng))
    return Sample(sample.u[:, np.flatnonzero(times)], times[times > 0] * (sample.weights.sum() / most))


def fit(sample: Sample, clusters: int, rng: Random, chained: bool = False) -> tuple[list[Part], Array]:
    """Up to `clusters` Gaussians, each with a widened twin, and their shares.

    `chained` points come from Markov chains, and are worth less than their number.
    """
    u = sample.u
    dimension = len(sample.u)
    sample = thin(
        Sample(u, _tempered(sample.weights, 10 * dimension)), 2000 + 60 * (dimension + clusters), rng
    )
    u = sample.u
    mass = sample.weights / sample.weights.sum()
    if dimension > FEW_DIMENSIONS:
        clusters = max(1, min(clusters, int(1 / (mass @ mass) / dimension)))
    labels = _cluster(u, mass, clusters, rng)
    parts: list[Part] = []
    shares = []
    for label in np.flatnonzero(np.bincount(labels, mass) > 1e-6):
        inside = labels == label
        part = _gaussian(u[:, inside], mass[inside], chained)
        parts += [part, part.widened()]
        shares += [share * mass[inside].sum() for share in (1 - WIDENED_SHARE, WIDENED_SHARE)]
    radius = np.linalg.norm(u, axis=0)
    if clusters == 1 and dimension > 1 and np.linalg.norm(u @ mass) < 0.75 * (radius @ mass):
        # Failures lie all round the origin, where plain fits often win: one spread, or the radii alone.
        parts.append(
            replace(Gaussian.round(np.zeros(dimension)), spread=math.sqrt(radius**2 @ mass / dimension))
        )
        order = radius.argsort()
        edges = np.interp([0, 0.5, 0.8, 0.97, 1], mass[order].cumsum(), radius[order])
        margin = 0.03 * (edges[-1] - edges[0]) + 1e-9
        parts += [Shell(dimension, max(low - margin, 0), high + 3 * margin) for low, high in pairwise(edges)]
        # The points may span only part of the region's depth, and what is never drawn is never missed.
        parts.append(Shell(dimension, max(edges[0] - 50 * margin, 0), edges[-1] + 50 * margin))
        shares += [0.3, 0.35, 0.2, 0.12, 0.05, 0.1]
    return parts, np.array(shares)


def along_axis(sample: Sample, axis: Array) -> list[Part]:
    """A Gaussian and its widened twin, with only a depth, a spread along the axis and one across it.

    Among hundreds of variables a mean cannot be fitted, but these three can.
    """
    mass = sample.weights / sample.weights.sum()
    depths = axis @ sample.u
    depth = depths @ mass
    across = math.sqrt(((sample.u**2).sum(axis=0) - depths**2) @ mass / (axis.size - 1))
    along = 1.2 * math.sqrt((depths - depth) ** 2 @ mass) + 1e-3
    return [Gaussian(depth * axis, axis[None], np.array([each]), across) for each in (along, max(along, 1.0))]


def _tempered(weights: Array, worth: int) -> Array:
    """The heaviest weights cut down until the sample is worth this many points. Rounds make up the rest."""
    ordered = np.sort(weights / weights.max())
    above = np.arange(ordered.size)[::-1]
    worths = (ordered.cumsum() + above * ordered) ** 2 / ((ordered**2).cumsum() + above * ordered**2 + 1e-300)
    enough = np.flatnonzero(worths >= min(worth, worths.max() / 3))
    return np.minimum(weights / weights.max(), ordered[enough[-1]])


def _cluster(u: Array, mass: Array, clusters: int, rng: Random) -> Array:
    """Weighted k-means, seeded far apart."""
    labels = np.zeros(mass.size, int)
    if clusters == 1:
        return labels
    mass = np.sqrt(mass)  # So that a light region still earns a centre.
    squared = (u * u).sum(axis=0)
    gap = np.full(mass.size, 1e6)
    chosen = []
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


def _gaussian(u: Array, mass: Array, chained: bool) -> Gaussian:
    dimension = len(u)
    mass = mass / mass.sum()
    mean = u @ mass
    worth = 1 / (mass @ mass) / (CHAIN_WORTH if chained else 1)
    if worth < 5 or mass.size < dimension + 4:
        return Gaussian.round(mean)
    centred = u - mean[:, None]
    variances, axes = np.linalg.eigh((centred * mass) @ centred.T)
    variances = np.maximum(variances, 1e-18)
    bulk = 1.0
    real = np.ones(dimension, bool)
    if dimension > FEW_DIMENSIONS or worth < 4 * dimension:
        if chained and dimension > FEW_DIMENSIONS:
            # How far the eigenvalues scatter shows what chains are worth.
            worth = min(worth, dimension * variances[:-1].mean() ** 2 / variances[:-1].var())
        # Noise alone spreads eigenvalues this far (Marchenko and Pastur). Only those beyond are shape.
        blur = math.sqrt(dimension / worth)
        typical = float(np.minimum(variances, (1 + blur) ** 2 * variances.mean()).mean())
        if dimension > FEW_DIMENSIONS and blur < 0.5:
            typical = float(variances[dimension // 2]) / (1 - blur**2 / 3)
        least = max(0.7 * max(1 - blur, 0) ** 2, 1e-4 * (mass.size > 4 * dimension)) * typical
        real = (variances < least) | (variances > 1.1 * (1 + blur) ** 2 * typical)
        if dimension > FEW_DIMENSIONS:
            # Noise in the mean costs a factor exp(dimension / worth), so it is shrunk (James and Stein).
            noise = typical / worth
            faint = mean**2 < 9 * noise
            if faint.sum() > 2:
                mean = np.where(faint, mean * max(0, 1 - noise / np.mean(mean[faint] ** 2)), mean)
            # What was taken out of the mean belongs to the spread.
            variances = variances + ((u @ mass - mean) @ axes) ** 2
        bulk = float(variances[~real].mean()) if not real.all() else 1.0
        if abs(math.log(bulk)) < 3 / math.sqrt(dimension * worth) or dimension <= FEW_DIMENSIONS:
            bulk = 1.0
    # Too narrow costs far more than too wide, but widening many axes costs more still.
    slack = 1 + 1.2 / max(real.sum(), 2)
    along = np.sqrt(np.maximum(variances[real] * slack**0.2, np.minimum(variances[real] * slack, 1)))
    return Gaussian(mean, axes.T[real], along, math.sqrt(bulk))
