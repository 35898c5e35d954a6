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

from ...errors import NoAnswer
from ...probability import normal
from ...probability.distributions import Normal
from ...probability.joint import Joint
from ...probability.modifiers import Truncated
from ...probability.normal import Array, Random
from ...probability.problem import Problem
from ...probability.structure import Structure
from ...probability.values import Auxiliary, Values
from .transport import Misfits, Transport, cost, covering, descend, explore

Box = tuple[Truncated, ...]  # For each variable with steps, its standard normal score between two bounds.

_ROUNDING = 2e-9  # Of the score of a step. A stratum keeps this far from it, and so from the next value.
_RULED_OUT = (
    50.0  # A stratum so many powers of e less likely than another holds under 1e-21 of the posterior.
)
_EVEN_SHARE = 0.5  # Of the bands' probability, dealt out equally. The rest follows the posterior.
_RARE = 0.01  # A value with a greater probability than this is met by the wide draws of one transport.
_FELT_STEP = 3.0  # Standard deviations of a reading, between one value and the next.
_FEW_STRATA, _SCREEN_STARTS = 8, 12  # More strata than this are first screened, each from so many starts.
_SCREENED_OUT = _RULED_OUT + 20  # Powers of e. The screen is rough, so it lets more through.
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
    fitting: Array  # (the prior's coordinates, points): those in it that fit the readings.


@dataclass(frozen=True)
class Stratified:
    axes: Array  # (variables with steps, coordinates): orthonormal rows, which give their scores.
    strata: Sequence[Stratum]
    bands: Sequence[Box]  # Of each stratum, in the new coordinates. Together they fill the space.

    def __call__(self, v: Array) -> tuple[Array, Array]:
        """The prior's own coordinates, and the logarithm of each point's weight."""
        u = v.copy()
        log_weight = np.full(v.shape[1], -np.inf)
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


def _score_key(axis: int) -> Auxiliary:
    return Auxiliary("score within the bands", axis)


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
    joint = problem.joint
    if not problem.stratified:
        found = explore(misfits, joint.time_invariant, rng)
        _check_the_rest(misfits, problem, found.points)
        return *covering(misfits, found, rng), found.least
    axes = np.array([_axis_of(joint, name) for name in problem.stratified])
    boxes = list(product(*(_sides(joint.variables[name].steps) for name in problem.stratified)))
    if len(boxes) > _FEW_STRATA:
        boxes = _screened(misfits, axes, boxes, rng)
    strata, least = _possible(misfits, axes, boxes, rng)
    _check_the_rest(misfits, problem, np.hstack([each.fitting for each in strata]))
    posterior = np.exp([each.log_mass - max(s.log_mass for s in strata) for each in strata])
    shares = _EVEN_SHARE / len(strata) + (1 - _EVEN_SHARE) * posterior / posterior.sum()
    bands = _bands([each.box for each in strata], shares)
    log_most = max(each.log_most + _log_ratio(each, band) for each, band in zip(strata, bands))
    return Stratified(axes, strata, bands), log_most, least


def _sides(steps: Sequence[float]) -> list[Truncated]:
    """One variable's strata."""
    edges = [(low + _ROUNDING, high - _ROUNDING) for low, high in pairwise([-np.inf, *steps, np.inf])]
    return [_between(low, high) for low, high in edges if high - low > _ROUNDING]


def _axis_of(joint: Joint, name: str) -> Array:
    return joint.factor[list(joint.variables).index(name), : joint.time_invariant]


def _check_the_rest(misfits: Misfits, problem: Problem, fitting: Array) -> None:
    """One transport cannot be trusted across a step that a reading feels, unless only one side fits.

    `fitting` has points, as columns, that fit the readings.
    """
    joint = problem.joint
    for name in (name for name in joint.stepped if name not in problem.stratified):
        axis = _axis_of(joint, name)
        steps = np.array(joint.variables[name].steps)
        before, after = (misfits(np.outer(axis, steps + side * _ROUNDING)) for side in (-1, 1))
        is_felt = (np.abs(after - before) > _FELT_STEP).any()
        chances = normal.between(np.append(-np.inf, steps), np.append(steps, np.inf))
        values_that_fit = np.unique(np.searchsorted(steps, axis @ fitting)).size
        if is_felt and (values_that_fit > 1 or chances.min() < _RARE):
            raise NoAnswer(
                f"The evidence has a sharp reading of {name}, and a value that fits it could be missed. "
                "It has too many values to list, or is correlated with another variable that has steps. "
                "Merge some values, make it continuous, or allow a larger sd."
            )


def _screened(misfits: Misfits, axes: Array, boxes: Sequence[Box], rng: Random) -> list[Box]:
    """Those worth exploring, by one descent in all of them at once, from the same few starts.

    A last coordinate numbers each point's box. It has no slope and starts at its centre, so it stays put.
    """
    bounds = np.array([[(side.lower, side.upper) for side in box] for box in boxes])  # (boxes, axes, 2)

    def within_own(u: Array) -> Array:
        own = bounds[np.rint(u[-1]).astype(int)].transpose(1, 2, 0)
        return misfits(_into(tuple(_between(low, high) for low, high in own), axes, u[:-1]))

    starts = rng.standard_normal((axes.shape[1], _SCREEN_STARTS)) * np.linspace(0, 2, _SCREEN_STARTS)
    starts = np.tile(starts, len(boxes))
    numbers = np.arange(len(boxes)).repeat(_SCREEN_STARTS)
    centres = np.vstack([np.zeros(starts.shape), numbers])
    ends = descend(within_own, np.vstack([starts, numbers]), centres)
    least = cost(within_own, ends, centres).reshape(len(boxes), _SCREEN_STARTS).min(axis=1)
    least -= np.log([_probability(box) for box in boxes])
    return [box for box, own in zip(boxes, least) if own <= least.min() + _SCREENED_OUT]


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
        strata.append(Stratum(box, own, log_prior + log_likelihood, log_most, _into(box, axes, found.points)))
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
