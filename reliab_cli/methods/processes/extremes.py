"""The few draws of a frequent load that stand for all of those between two checks.

Of n independent uniform variables the greatest is V^(1 / n), with V uniform, and the rest are uniform below
it. So the k highest and the k lowest draws can be made exactly, without the others (Devroye, 1986,
Non-Uniform Random Variate Generation, chapter 5). That is why a daily load costs little more than a yearly
one.

One coordinate is ranked by its score, and several by their distance from the origin. This rank is called the
*severity*, and is itself kept as a normal score.

No shape of the limit state is assumed. An anchor may be any draw, so a failure that these extremes do not
show is still found. It is counted as *missed*, and k is raised if that matters.
"""

from typing import NamedTuple

import numpy as np

from ...probability import normal
from ...probability.distributions import Gamma
from ...probability.normal import Array, Random


class Extremes(NamedTuple):
    """The axes are (gaps, 2 k): the highest draw and the next ones, and then the lowest and the next ones."""

    severities: Array
    is_real: Array  # A gap may have fewer than 2 k draws.

    def among(self, gaps: Array) -> "Extremes":
        return Extremes(self.severities[gaps], self.is_real[gaps])


def extremes_of(counts: Array, k: int, rng: Random) -> Extremes:
    """`counts` is the number of draws in each gap."""
    from scipy.special import ndtri

    left = counts[:, None] - np.arange(2 * k)  # The draws that are still to be placed, at each step.
    is_real = left > 0
    steps = rng.standard_exponential(left.shape) / np.maximum(left, 1)
    log_below = -steps[:, :k].cumsum(axis=1)
    highest = -ndtri(-np.expm1(log_below))
    # The rest are uniform below the last of those, and are placed from the bottom up.
    below = np.exp(log_below[:, -1:]) * -np.expm1(-steps[:, k:].cumsum(axis=1))
    return Extremes(np.hstack([highest, ndtri(below)]), is_real)


def with_one_more(extremes: Extremes, severities: Array) -> tuple[Array, Array]:
    """Which of them are still extremes beside one more draw in each gap, and whether that draw is one."""
    k = extremes.severities.shape[1] // 2
    is_full = extremes.is_real[:, -1]
    is_high = severities > extremes.severities[:, k - 1]
    is_low = severities < extremes.severities[:, -1]
    is_real = extremes.is_real.copy()
    is_real[:, k - 1] &= ~(is_full & is_high)
    is_real[:, -1] &= ~(is_full & is_low)
    return is_real, is_high | is_low | ~is_full


def between(extremes: Extremes, rng: Random) -> Array:
    """The severity of one more of each gap's draws, which lies between its high and its low extremes."""
    k = extremes.severities.shape[1] // 2
    above = rng.uniform(normal.tail(extremes.severities[:, k - 1]), normal.tail(extremes.severities[:, -1]))
    return normal.score(1 - above, above)


def severity_of(u: Array) -> Array:
    """`u` is (coordinates, draws). The squared distance is chi-squared, which is a gamma distribution."""
    return u[0] if len(u) == 1 else Gamma(len(u) / 2, 2.0).score((u**2).sum(axis=0))


def coordinates_at(severities: Array, dimension: int, rng: Random) -> Array:
    """(coordinates, draws), each in a direction of its own."""
    if dimension == 1:
        return severities[None]
    directions = rng.standard_normal((dimension, severities.size))
    return directions * np.sqrt(Gamma(dimension / 2, 2.0).at(severities) / (directions**2).sum(axis=0))


def made_extreme(u: Array, counts: Array, rng: Random) -> tuple[Array, Array]:
    """Draws (coordinates, draws) that are moved out to the highest of so many, and to the lowest."""
    highest, lowest = extremes_of(np.maximum(counts, 2), 1, rng).severities.T
    severities = severity_of(u)
    if len(u) == 1:
        return np.maximum(severities, highest)[None], np.minimum(severities, lowest)[None]
    further = Gamma(len(u) / 2, 2.0).at(np.maximum(severities, highest))
    return u * np.sqrt(further / (u**2).sum(axis=0)), coordinates_at(lowest, len(u), rng)
