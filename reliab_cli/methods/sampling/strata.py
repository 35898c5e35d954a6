"""Measurements that rest on a discrete variable, or on any other with steps: a transport for each stratum.

No slope leads from one steel grade to the next, and a rare grade is too thin a slab for any search to meet.
So the space is divided at the steps. Each stratum is a smooth problem of its own, and by total probability

    P(readings) = sum over strata s of P(s) * P(readings | s).

In the new coordinates every stratum that the readings leave possible has a wide band, and its weight is
P(s) / P(band) times that of its own transport, as in stratified importance sampling.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ...probability import normal
from ...probability.distributions import Normal
from ...probability.inputs import Values
from ...probability.modifiers import Truncated
from ...probability.normal import Array, Random
from ...probability.problem import Problem, Structure
from .transport import Misfits, Transport, covering, explore, transport

Box = tuple[Truncated, ...]  # For each variable with steps, its standard normal score between two bounds.

_ROUNDING = 2e-9  # Of the score of a step. A stratum keeps this far from it, and so from the next value.
_RULED_OUT = (
    50.0  # A stratum so many powers of e less likely than another holds under 1e-21 of the posterior.
)
_EVEN_SHARE = 0.5  # Of the bands' probability, dealt out equally. The rest follows the posterior.
_PILOTS = 500
_INSIDE = 1e-3  # Standard deviations. A design point stays this far within its band, where slopes are true.


def _between(low: float, high: float) -> Truncated:
    return Truncated(Normal(0.0, 1.0), low, high)


def _probability(box: Box) -> float:
    return math.prod(float(side.kept[0]) for side in box)


def _into(box: Box, axes: Array, u: Array) -> Array:
    """Standard normal points, moved along `axes` so that they are standard normal given the box."""
    scores = axes @ u
    return u + axes.T @ (np.array([side.at(row) for side, row in zip(box, scores)]) - scores)


def _out_of(box: Box, axes: Array, u: Array) -> Array:
    """The inverse of `_into`."""
    scores = axes @ u
    free = np.array([side.score(row) for side, row in zip(box, scores)])
    return u + axes.T @ (free.clip(-normal.REACH, normal.REACH) - scores)


class Stratum(NamedTuple):
    box: Box  # In the prior's coordinates.
    transport: Transport
    log_mass: float  # Of P(s) * P(readings | s), roughly and but for a constant.
    log_most: float  # Of its transport's greatest weight.


@dataclass(frozen=True)
class Stratified:
    axes: Array  # (variables with steps, coordinates): orthonormal rows, which give their scores.
    strata: Sequence[Stratum]
    bands: Sequence[Box]  # Of each stratum, in the new coordinates. Together they fill the space.

    def __call__(self, v: Array) -> tuple[Array, Array]:
        """The prior's own coordinates, and the logarithm of each point's weight."""
        u, log_weight = v.copy(), np.full(v.shape[1], -np.inf)
        scores = self.axes @ v
        for stratum, band in zip(self.strata, self.bands):
            inside = np.all([(side.lower <= row) & (row < side.upper) for side, row in zip(band, scores)], 0)
            if inside.any():
                moved, own_weight = stratum.transport(_out_of(band, self.axes, v[:, inside]))
                u[:, inside] = _into(stratum.box, self.axes, moved)
                log_weight[inside] = own_weight + _log_ratio(stratum, band)
        return u, log_weight

    def scores(self, v: Array) -> Values:
        """What the pieces of `dividing` need among the values."""
        return {_score_key(axis): row for axis, row in enumerate(self.axes @ v)}

    def dividing(self, region: Structure, most_cuts: int) -> Structure:
        """Each of the region's cuts within each band, so that every stratum is searched for itself."""
        if not 1 < len(self.bands) <= most_cuts / max(len(region.cuts), 1):
            return region
        faces = [_faces(band) for band in self.bands]
        place = {face: i for i, face in enumerate(dict.fromkeys(face for own in faces for face in own))}

        def pieces(values: Values) -> list[Array]:
            own = [sign * (values[_score_key(axis)] - edge) + _INSIDE for axis, sign, edge in place]
            return [*own, *region.pieces(values)]

        cuts = [
            (*(place[face] for face in own), *(len(place) + piece for piece in cut))
            for own in faces
            for cut in region.cuts
        ]
        return Structure(pieces, cuts)


def _score_key(axis: int) -> str:
    return f"'band {axis}"  # No user's name starts so.


def _faces(band: Box) -> list[tuple[int, int, float]]:
    """As (axis, sign, edge): inside the band, sign * (score - edge) is below 0."""
    return [
        (axis, sign, edge)
        for axis, side in enumerate(band)
        for sign, edge in ((-1, side.lower), (1, side.upper))
        if math.isfinite(edge)
    ]


def _log_ratio(stratum: Stratum, band: Box) -> float:
    return math.log(_probability(stratum.box) / _probability(band))


def transport_by_strata(
    misfits: Misfits, problem: Problem, rng: Random
) -> tuple[Transport | Stratified, float, float]:
    """The map, the logarithm of its greatest weight, and the least cost."""
    joint, names = problem.joint, problem.stratified
    if not names:
        return transport(misfits, joint.lasting, rng)
    axes = np.array([joint.factor[list(joint.variables).index(name), : joint.lasting] for name in names])
    boxes = list(product(*(_sides(joint.variables[name].steps) for name in names)))
    strata, least = _possible(misfits, axes, boxes, rng)
    posterior = np.exp([each.log_mass - max(s.log_mass for s in strata) for each in strata])
    shares = _EVEN_SHARE / len(strata) + (1 - _EVEN_SHARE) * posterior / posterior.sum()
    bands = _bands([each.box for each in strata], shares)
    log_most = max(each.log_most + _log_ratio(each, band) for each, band in zip(strata, bands))
    return Stratified(axes, strata, bands), log_most, least


def _sides(steps: Sequence[float]) -> list[Truncated]:
    """One variable's strata."""
    edges = [(low + _ROUNDING, high - _ROUNDING) for low, high in pairwise([-np.inf, *steps, np.inf])]
    return [_between(low, high) for low, high in edges if high - low > _ROUNDING]


def _possible(
    misfits: Misfits, axes: Array, boxes: Sequence[Box], rng: Random
) -> tuple[list[Stratum], float]:
    """The strata that the readings do not rule out, and the least cost, with that of reaching its stratum."""

    def within(box: Box, u: Array) -> Array:
        return misfits(_into(box, axes, u))

    dimension = axes.shape[1]
    explored = [(box, explore(partial(within, box), dimension, rng)) for box in boxes]
    explored.sort(key=lambda pair: pair[1].least - math.log(_probability(pair[0])))
    strata: list[Stratum] = []
    for box, found in explored:
        log_prior = math.log(_probability(box))
        if any(log_prior - found.least < each.log_mass - _RULED_OUT for each in strata):
            break
        own, log_most = covering(partial(within, box), found, rng)
        log_weights = own(rng.standard_normal((dimension, _PILOTS)))[1]
        log_likelihood = float(np.logaddexp.reduce(log_weights)) - math.log(_PILOTS)
        strata.append(Stratum(box, own, log_prior + log_likelihood, log_most))
    least = min(found.least + max(normal.index_of(_probability(box)), 0) ** 2 / 2 for box, found in explored)
    return strata, least


def _bands(boxes: Sequence[Box], shares: Array) -> list[Box]:
    """Boxes with these probabilities, in the same order along each axis (Rosenblatt's transformation)."""

    def band_of(box: Box, axis: int) -> Truncated:
        peers = np.array([other[:axis] == box[:axis] for other in boxes])
        starts = np.array([other[axis].lower for other in boxes])

        def edge(before: Array) -> float:
            return -normal.index_of(shares[peers & before].sum() / shares[peers].sum())

        return _between(edge(starts < box[axis].lower), edge(starts <= box[axis].lower))

    return [tuple(band_of(box, axis) for axis in range(len(box))) for box in boxes]
