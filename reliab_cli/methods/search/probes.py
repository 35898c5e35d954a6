"""Wide probes: any direction and any radius, so that far regions are seen as often as near ones."""

import math
from dataclasses import dataclass

import numpy as np

from ...probability.normal import Array, Random


@dataclass(frozen=True)
class Shell:
    """Any direction, and any radius from `inner` to `outer`."""

    dimension: int
    inner: float
    outer: float

    @staticmethod
    def wide(dimension: int) -> "Shell":
        """Out to where even a far half-space fills a fair share of the directions."""
        return Shell(dimension, 0, 5 + 3.2 * math.sqrt(dimension))

    def shape(self, z: Array, rng: Random) -> Array:
        return z * (rng.uniform(self.inner, self.outer, z.shape[1]) / np.sqrt(np.einsum("ij,ij->j", z, z)))

    def log_ratio(self, radius: Array, log_chi: Array) -> Array:
        """log(this density / the standard normal one), given the latter's density of the radius."""
        return np.where(
            (self.inner <= radius) & (radius <= self.outer),
            -math.log(self.outer - self.inner) - log_chi,
            -np.inf,
        )


def log_chi_density(radius: Array, dimension: int) -> Array:
    constant = (dimension / 2 - 1) * math.log(2) + math.lgamma(dimension / 2)
    return (dimension - 1) * np.log(radius + 1e-300) - 0.5 * radius * radius - constant
