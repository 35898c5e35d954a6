"""Weighted k-means, which is expectation-maximisation with each point given wholly to one component.

Celeux and Govaert (1992), "A classification EM algorithm for clustering and two stochastic versions",
Computational Statistics and Data Analysis 14. Points are (coordinates, points) and centres are
(clusters, coordinates).
"""

import numpy as np

from ...probability.normal import Array, Random

_STEPS = 6  # The clusters need only cover the points, and need not converge. Set by trial.
_FAR = 1e6  # A squared distance beyond any between two points that count.
_TINY = 1e-300  # Keeps 0 / 0 out of the centre of an empty cluster.


def k_means(u: Array, mass: Array, clusters: int, rng: Random) -> Array:
    """The cluster of each point, numbered from 0."""
    labels = np.zeros(mass.size, int)
    if clusters == 1:
        return labels
    mass = np.sqrt(mass)  # So that a region of little probability still gets a centre. This is our own.
    centres = first_centres(u, mass, clusters, rng)
    for _ in range(_STEPS):
        labels = nearest_centres(u, centres)
        centres = weighted_centres(u, mass, labels, len(centres))
    return labels


def first_centres(u: Array, mass: Array, clusters: int, rng: Random) -> Array:
    """Points drawn in proportion to their mass times their squared distance from the centres so far.

    Arthur and Vassilvitskii (2007), "k-means++: the advantages of careful seeding", Proceedings of the
    18th ACM-SIAM Symposium on Discrete Algorithms.
    """
    squared_radius = (u * u).sum(axis=0)
    to_nearest = np.full(mass.size, _FAR)
    chosen = []
    for _ in range(min(clusters, mass.size)):
        cumulative = (mass * to_nearest).cumsum()
        drawn = int(np.searchsorted(cumulative, rng.random() * cumulative[-1]))
        new = min(drawn, mass.size - 1)
        chosen.append(new)
        to_new = squared_radius - 2 * u[:, new] @ u + squared_radius[new]
        to_nearest = np.minimum(to_nearest, np.maximum(to_new, 0))
    return u[:, chosen].T


def nearest_centres(u: Array, centres: Array) -> Array:
    """The E step. The centre c that is nearest to u has the greatest c.u - |c|^2 / 2."""
    closeness = centres @ u - 0.5 * (centres**2).sum(axis=1)[:, None]  # (clusters, points)
    return closeness.argmax(axis=0)


def weighted_centres(u: Array, mass: Array, labels: Array, clusters: int) -> Array:
    """The M step: the weighted mean of each cluster."""
    member_mass = (labels == np.arange(clusters)[:, None]) * mass  # (clusters, points)
    return (member_mass @ u.T) / np.maximum(member_mass.sum(axis=1), _TINY)[:, None]
