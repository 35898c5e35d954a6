"""Wide probes: points in any direction and at any radius, which see far regions as often as near ones.

Their radius r is uniform, where that of a standard normal point has the chi density. So a failed probe, as a
draw of importance sampling, has the weight chi(r) / uniform(r). The probes are our own.
"""

import math
from typing import NamedTuple

import numpy as np

from ...frozen import frozen
from ...probability.estimate import Sample
from ...probability.normal import Array, Random
from ...probability.problem import failing
from .cut_levels import cut_levels, piece_scales
from .meter import Meter

# A probe at radius r has a standard deviation of r / √n in any direction, so the outer radius grows as √n.
# The two terms were set by trial.
_OUTER_RADIUS = 5
_OUTER_RADIUS_PER_ROOT_DIMENSION = 3.2

# Scales are measured no further than this beyond the typical radius √n, as a piece may explode far out.
_LIKELY_RADIUS = 3
_POINTS_FOR_SCALES = 256  # They give an interquartile range to within about a tenth.
_TINY_RADIUS = 1e-300  # Keeps the logarithm finite at the origin.


@frozen
class Shell:
    """The density that is uniform in direction, and uniform in radius from `inner` to `outer`."""

    dimension: int
    inner: float
    outer: float

    @staticmethod
    def wide(dimension: int) -> "Shell":
        """Out to where even a far half-space fills a fair share of the directions."""
        return Shell(dimension, 0, _OUTER_RADIUS + _OUTER_RADIUS_PER_ROOT_DIMENSION * math.sqrt(dimension))

    def shape(self, z: Array, rng: Random) -> Array:
        """Draws of the shell, in the directions of the standard normal `z`, (variables, points)."""
        radius = rng.uniform(self.inner, self.outer, z.shape[1])
        return z * (radius / np.sqrt(np.einsum("ij,ij->j", z, z)))

    def log_ratio(self, radius: Array, log_chi: Array) -> Array:
        """log(this density / the standard normal one), given the latter's density of the radius."""
        is_inside = (self.inner <= radius) & (radius <= self.outer)
        return np.where(is_inside, -math.log(self.outer - self.inner) - log_chi, -np.inf)


def log_chi_density(radius: Array, dimension: int) -> Array:
    """The log density of |u| in n standard normal variables: r^(n-1) exp(-r²/2) / (2^(n/2-1) Γ(n/2))."""
    log_normaliser = (dimension / 2 - 1) * math.log(2) + math.lgamma(dimension / 2)
    return (dimension - 1) * np.log(radius + _TINY_RADIUS) - 0.5 * radius * radius - log_normaliser


class Probes(NamedTuple):
    """Draws of the wide shell, and what the limit state is at each."""

    u: Array  # (variables, probes)
    radius: Array  # (probes,)
    failed: Array  # The indices of those that failed, nearest first.
    scales: Array  # (pieces,)
    levels: Array  # (cuts, probes): each cut's level, with the pieces in units of their scales.

    def failures(self) -> Sample:
        """The failed probes, with weights whose sum is an unbiased estimate of Pf within the shell."""
        dimension, count = self.u.shape
        radius = self.radius[self.failed]
        log_ratio = Shell.wide(dimension).log_ratio(radius, log_chi_density(radius, dimension))
        return Sample(self.u[:, self.failed], np.exp(-log_ratio) / count)


def wide_probes(meter: Meter, count: int, rng: Random) -> Probes:
    dimension = meter.dimension
    u = Shell.wide(dimension).shape(rng.standard_normal((dimension, count)), rng)
    margin, pieces = meter.both(u)
    radius = np.linalg.norm(u, axis=0)
    failed = np.flatnonzero(failing(margin))
    is_likely = radius < dimension**0.5 + _LIKELY_RADIUS
    scales = piece_scales(pieces[:, is_likely][:, :_POINTS_FOR_SCALES])
    return Probes(
        u=u,
        radius=radius,
        failed=failed[radius[failed].argsort()],
        scales=scales,
        levels=cut_levels(pieces / scales[:, None], meter.cuts),
    )
