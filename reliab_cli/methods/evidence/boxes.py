"""Boxes in standard normal space, which bound a point's scores along a few orthonormal axes.

In every function `axes` is (axes, coordinates), and a box has one side for each of its rows.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...probability import normal
from ...probability.distributions import Normal
from ...probability.modifiers import Truncated
from ...probability.normal import Array

Box = tuple[Truncated, ...]  # Along each axis, the standard normal distribution between two bounds.


class Face(NamedTuple):
    """Inside its box, sign * (score - edge) is below 0 for the score along `axis`."""

    axis: int
    sign: int
    edge: float


def side_between(lower: float, upper: float) -> Truncated:
    return Truncated(Normal(0.0, 1.0), lower, upper)


def probability_of(box: Box) -> float:
    return math.prod(float(side.kept[0]) for side in box)


def contains(box: Box, scores: Array) -> Array:
    """`scores` is (axes, points)."""
    return np.all([(side.lower <= row) & (row < side.upper) for side, row in zip(box, scores)], axis=0)


def faces_of(box: Box) -> list[Face]:
    faces = []
    for axis, side in enumerate(box):
        faces += [Face(axis, -1, side.lower), Face(axis, 1, side.upper)]
    return [face for face in faces if math.isfinite(face.edge)]


def into(box: Box, axes: Array, u: Array) -> Array:
    """Standard normal points, moved along the axes so that they are standard normal given the box."""
    scores = axes @ u
    bounded = np.array([side.at(row) for side, row in zip(box, scores)])
    return u + axes.T @ (bounded - scores)


def out_of(box: Box, axes: Array, u: Array) -> Array:
    """The inverse of `into`."""
    scores = axes @ u
    unbounded = np.array([side.score(row) for side, row in zip(box, scores)])
    return u + axes.T @ (unbounded.clip(-normal.REACH, normal.REACH) - scores)


def resized(boxes: Sequence[Box], probabilities: Array) -> list[Box]:
    """Boxes that fill the space and have these probabilities, in the same order along each axis.

    The first axis is divided by the marginal probabilities, and each later one by those given the sides
    before it (Rosenblatt, 1952, Remarks on a multivariate transformation, Annals of Mathematical Statistics).
    """

    def new_side(box: Box, axis: int) -> Truncated:
        has_same_earlier_sides = np.array([other[:axis] == box[:axis] for other in boxes])
        shares = probabilities[has_same_earlier_sides]
        lowers = np.array([other[axis].lower for other in boxes])[has_same_earlier_sides]
        share_before = shares[lowers < box[axis].lower].sum() / shares.sum()
        share_through = shares[lowers <= box[axis].lower].sum() / shares.sum()
        return side_between(-normal.index_of(share_before), -normal.index_of(share_through))

    return [tuple(new_side(box, axis) for axis in range(len(box))) for box in boxes]
