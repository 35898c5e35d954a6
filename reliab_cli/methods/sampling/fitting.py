"""A mixture fitted to weighted failed points, by weighted expectation-maximisation (EM).

The density q of least cross-entropy to the failure region is the one of greatest weighted likelihood,

    sum over i of m_i log q(u_i),

where the mass m_i of a failed point u_i is in proportion to its importance weight. See Geyer, Papaioannou
and Straub (2019), "Cross entropy-based importance sampling using Gaussian densities revisited", Structural
Safety 76. They iterate EM on all the parameters together. Here it is split in three, which is our own:

1. The components' places, by EM with hard assignments (`clustering.k_means`).
2. Their means and covariances, by one M step with shrinkage (`shrinkage.fit_gaussian`).
3. Their shares, by EM with responsibilities, once they have joined a mixture (`Mixture.refitted`).

Hard assignments cut overlapping components apart, so the fit covers such points and does not recover the
components that drew them. Covering is all that importance sampling needs.
"""

import math
from itertools import pairwise

import numpy as np

from ...probability.estimate import Sample
from ...probability.normal import Array, Random
from ..search.constants import FEW_DIMENSIONS
from ..search.probes import Shell
from .clustering import k_means
from .gaussian import Gaussian
from .mixture import Component, Components
from .resampling import effective_size, thin, truncated
from .shrinkage import fit_gaussian

# Every number in this file was set by trial.
_SIZE_PER_VARIABLE = 10  # Weights are truncated until the effective size is this many for each variable.
_FITTED_POINTS = 2000  # A larger sample is thinned to this, to save time.
_MORE_FITTED_POINTS = 60  # It may keep so many more for each variable and each cluster.
_LEAST_CLUSTER_MASS = 1e-6  # A lighter cluster gets no component.
_WIDENED_SHARE = 0.3  # Of each cluster's share, for a copy that is nowhere narrower than the standard normal.


def fit(sample: Sample, clusters: int, rng: Random, chained: bool = False) -> Components:
    """Up to `clusters` Gaussians, each with a widened copy. `chained` points come from Markov chains."""
    u, mass = _points_and_masses(sample, clusters, rng)
    clusters = _supported_clusters(clusters, len(u), mass)
    labels = k_means(u, mass, clusters, rng)
    gaussians = _cluster_gaussians(u, mass, labels, chained)
    if clusters == 1 and _surrounds_origin(u, mass):
        return Components.joined([gaussians, _about_origin(u, mass)])
    return gaussians


def _points_and_masses(sample: Sample, clusters: int, rng: Random) -> tuple[Array, Array]:
    """Enough of the points to fit, as (coordinates, points), and their truncated weights, summing to 1."""
    dimension = len(sample.u)
    weights = truncated(sample.weights, _SIZE_PER_VARIABLE * dimension)
    most = _FITTED_POINTS + _MORE_FITTED_POINTS * (dimension + clusters)
    thinned = thin(Sample(sample.u, weights), most, rng)
    return thinned.u, thinned.weights / thinned.weights.sum()


def _supported_clusters(wanted: int, dimension: int, mass: Array) -> int:
    """Among many variables, a cluster needs at least one effective point for each."""
    if dimension <= FEW_DIMENSIONS:
        return wanted
    return max(1, min(wanted, int(effective_size(mass) / dimension)))


def _cluster_gaussians(u: Array, mass: Array, labels: Array, chained: bool) -> Components:
    """The M step. Each cluster gives a mean and a covariance, and its mass is its share."""
    parts: list[Component] = []
    shares = []
    for label in np.flatnonzero(np.bincount(labels, mass) > _LEAST_CLUSTER_MASS):
        members = labels == label
        gaussian = fit_gaussian(u[:, members], mass[members], chained)
        share = mass[members].sum()
        parts += [gaussian, gaussian.widened()]
        shares += [(1 - _WIDENED_SHARE) * share, _WIDENED_SHARE * share]
    return Components(parts, np.array(shares))


_SURROUNDING = 0.75  # Points surround the origin if their mean is nearer than this times their mean radius.
_CENTRED_SHARE = 0.3  # Of the Gaussian at the origin. These shares are beside 1 for the fitted Gaussians.
_SHELL_QUANTILES = (0, 0.5, 0.8, 0.97, 1)  # Of the radius, at the edges of the thin shells.
_SHELL_SHARES = (0.35, 0.2, 0.12, 0.05)
_SHELL_MARGIN = 0.03  # Of the range of the radii. Each thin shell reaches this much further inwards.
_LEAST_SHELL_MARGIN = 1e-9  # A shell has a thickness even if all the radii are equal.
_OUTWARD_MARGINS = 3  # A thin shell reaches so many margins further outwards.
_THICK_SHELL_MARGINS = 50  # The thick shell reaches so many margins further each way.
_THICK_SHELL_SHARE = 0.1


def _surrounds_origin(u: Array, mass: Array) -> bool:
    mean_radius = np.linalg.norm(u, axis=0) @ mass
    return len(u) > 1 and bool(np.linalg.norm(u @ mass) < _SURROUNDING * mean_radius)


def _about_origin(u: Array, mass: Array) -> Components:
    """Densities of the radius alone, which often do best where failures lie all round the origin."""
    dimension = len(u)
    radius = np.linalg.norm(u, axis=0)
    centred = Gaussian.round(np.zeros(dimension), math.sqrt(radius**2 @ mass / dimension))

    order = radius.argsort()
    edges = np.interp(_SHELL_QUANTILES, mass[order].cumsum(), radius[order])
    margin = _SHELL_MARGIN * (edges[-1] - edges[0]) + _LEAST_SHELL_MARGIN
    thin_shells = [
        Shell(dimension, max(inner - margin, 0), outer + _OUTWARD_MARGINS * margin)
        for inner, outer in pairwise(edges)
    ]
    # The points may span only part of the region's depth, and no variance shows what is never drawn.
    reach = _THICK_SHELL_MARGINS * margin
    thick_shell = Shell(dimension, max(edges[0] - reach, 0), edges[-1] + reach)
    shares = np.array([_CENTRED_SHARE, *_SHELL_SHARES, _THICK_SHELL_SHARE])
    return Components([centred, *thin_shells, thick_shell], shares)


_AXIAL_WIDENING = 1.2  # Of the standard deviation along the axis, since too narrow costs more than too wide.
_LEAST_AXIAL_SD = 1e-3  # It is added, for points that all lie at one depth.


def along_axis(sample: Sample, axis: Array) -> Components:
    """A Gaussian on a given unit axis, and a copy whose standard deviation along the axis is at least 1.

    Among hundreds of variables a mean cannot be fitted. A depth along the axis can, and so can one standard
    deviation along it and one across it.
    """
    mass = sample.weights / sample.weights.sum()
    depths = axis @ sample.u
    mean_depth = depths @ mass
    squared_offsets = (sample.u**2).sum(axis=0) - depths**2
    sd_across = math.sqrt(squared_offsets @ mass / (axis.size - 1))
    sd_along = _AXIAL_WIDENING * math.sqrt((depths - mean_depth) ** 2 @ mass) + _LEAST_AXIAL_SD
    narrow = Gaussian(mean_depth * axis, axis[None], np.array([sd_along]), sd_across)
    wide = Gaussian(mean_depth * axis, axis[None], np.array([max(sd_along, 1.0)]), sd_across)
    return Components.even([narrow, wide])
