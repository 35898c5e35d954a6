"""Finds the structures that wear out within short windows of a long life, where nothing is renewed.

They lie in a band too thin for any sampling density, and following a structure through every year is costly.
So many candidates are looked at only at the two ends of each window. Those that fail in between are then
far likelier to be kept, and each weight is divided by its expected number of copies. That is double sampling
(Cochran, 1977, Sampling Techniques), which is unbiased whatever the two looks miss.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...probability.estimate import Sample
from ...probability.normal import Array, Random
from ...probability.problem import Problem, failing

LOOKS = 2  # Evaluations of each candidate, for each window.


class Window(NamedTuple):
    """In years from now."""

    start: float
    end: float


class Kept(NamedTuple):
    places: Array  # Among the candidates.
    copies: Array  # The number of times that each was expected to be kept.


def screened(
    problem: Problem, windows: Sequence[Window], candidates: Sample, count: int, rng: Random
) -> Kept:
    """Half are of those that fail in a window. The rest serve the evidence and the other years."""
    weights = candidates.weights
    values = problem.joint.at(candidates.u)

    def has_failed(years: float) -> Array:
        return failing(problem.margins(problem.joint.later(values, years), weights.size))

    in_windows = sum(_shares(weights * (has_failed(end) & ~has_failed(start))) for start, end in windows)
    chances = 2 * in_windows / len(windows) + _shares(weights) + 1 / weights.size
    copies = count * _shares(chances)
    # Systematic sampling: one step of 1 for each structure that is kept, from a random start.
    places = np.searchsorted(copies.cumsum(), rng.random() + np.arange(count)).clip(max=weights.size - 1)
    return Kept(places, copies[places])


def _shares(weights: Array) -> Array:
    return weights / (weights.sum() or 1)
