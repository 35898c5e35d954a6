"""Gaussian components of a sampling density, and their log density ratios to the standard normal."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...probability.normal import Array, Random


@dataclass(frozen=True, eq=False)
class Gaussian:
    """N(m, C), with C = s^2 I + sum over j of (s_j^2 - s^2) a_j a_j'.

    Only the few axes a_j along which it has a standard deviation s_j of its own are stored. In every other
    direction the standard deviation is s.
    """

    mean: Array  # m, as (coordinates,).
    axes: Array  # The a_j, as (axes, coordinates). They are orthonormal.
    sd_along: Array  # The s_j, as (axes,).
    sd_across: float = 1.0  # s.

    @staticmethod
    def round(mean: Array, sd: float = 1.0) -> "Gaussian":
        """With one standard deviation in every direction."""
        return Gaussian(mean, np.empty((0, mean.size)), np.empty(0), sd)

    def widened(self) -> "Gaussian":
        """Nowhere narrower than the standard normal, which keeps the variance of the weights finite."""
        sd_across = max(self.sd_across, 1)
        wider = self.sd_along > sd_across
        return Gaussian(self.mean, self.axes[wider], self.sd_along[wider], sd_across)

    def shape(self, z: Array, _: Random) -> Array:
        """Standard normal draws, as (coordinates, draws), turned into draws from this density."""
        u = z * self.sd_across + self.mean[:, None]
        if self.sd_along.size:
            u += self.axes.T @ ((self.sd_along - self.sd_across)[:, None] * (self.axes @ z))
        return u

    @property
    def log_volume(self) -> float:
        """log sqrt(det C)."""
        along = sum(map(math.log, self.sd_along / self.sd_across))
        return along + self.mean.size * math.log(self.sd_across)


class LogRatios(NamedTuple):
    """log(N(u; m, C) / phi(u)) for many Gaussians at once, by three matrix products.

    With the precision p = 1 / s^2, the log ratio is

        p m.u  +  (1 - p) |u|^2 / 2  -  p |m|^2 / 2  -  log sqrt(det C)
               +  sum over j of (p - 1 / s_j^2) (a_j.(u - m))^2 / 2.

    Its first line, and each projection a_j.(u - m), is linear in the features (u, |u|^2, 1).
    """

    isotropic: Array  # The first line, as (components, features).
    projections: Array  # As (axes of all the components, features).
    coefficients: Array  # Of the squared projections, as (components, axes of all the components).

    @staticmethod
    def of(gaussians: Mapping[int, Gaussian], components: int, dimension: int) -> "LogRatios":
        """`gaussians` are keyed by their rows. The rows of other kinds of component are left at 0."""
        isotropic = np.zeros((components, dimension + 2))
        projections = [np.empty((0, dimension + 2))]
        coefficients = np.zeros((components, sum(each.sd_along.size for each in gaussians.values())))
        first_axis = 0
        for row, gaussian in gaussians.items():
            mean = gaussian.mean
            precision = gaussian.sd_across**-2
            isotropic[row, :dimension] = precision * mean
            isotropic[row, dimension] = 0.5 * (1 - precision)
            isotropic[row, dimension + 1] = -0.5 * precision * (mean @ mean) - gaussian.log_volume
            if gaussian.sd_along.size:
                own_axes = slice(first_axis, first_axis + gaussian.sd_along.size)
                projections.append(np.hstack([gaussian.axes, np.outer(gaussian.axes @ mean, [0, -1])]))
                coefficients[row, own_axes] = 0.5 * (precision - gaussian.sd_along**-2)
                first_axis = own_axes.stop
        return LogRatios(isotropic, np.vstack(projections), coefficients)

    def at(self, u: Array, squared_radius: Array) -> Array:
        """As (components, points), for u as (coordinates, points)."""
        dimension, count = u.shape
        features = np.ones((dimension + 2, count))
        features[:dimension] = u
        features[dimension] = squared_radius
        log_ratios = self.isotropic @ features
        if self.coefficients.size:
            projected = self.projections @ features
            log_ratios += self.coefficients @ np.square(projected, out=projected)
        return log_ratios
