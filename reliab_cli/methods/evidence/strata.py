"""Measurements that depend on a discrete variable, or on any other with steps: a transport for each stratum.

No slope leads from one steel grade to the next, and a rare grade is too thin a slab for any search to meet.
So the space is divided at the steps. Each stratum is a smooth problem of its own, and by total probability

    P(readings) = sum over strata s of P(s) * P(readings | s).

In the new coordinates every stratum that the readings leave possible has a wide box, its *band*. A point's
weight is P(s) / P(band) times that of the stratum's own transport, as in stratified importance sampling. The
construction is our own.
"""

import math
from collections.abc import Collection, Sequence
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ...errors import NoAnswer
from ...frozen import frozen
from ...probability import normal
from ...probability.joint import Joint
from ...probability.modifiers import Truncated
from ...probability.normal import Array, Random
from ...probability.structure import Structure
from ...probability.values import Auxiliary, Values
from .boxes import Box, Face, contains, faces_of, into, out_of, probability_of, resized, side_between
from .chart import Moved
from .least_squares import Misfits, descend, objective
from .transport import Covering, Explored, Transport, covering, explore

_ROUNDING = 2e-9  # Of the score of a step. A stratum keeps this far from it, and so from the next value.
_RULED_OUT = 50.0  # Powers of e. A stratum so much less likely than another has under 1e-21 of the posterior.
_PILOTS = 500  # Draws that measure a stratum's posterior probability. It only sets the width of its band.
_EVEN_SHARE = 0.5  # Of the bands' probability, shared equally, since an unlikely stratum may hold most of Pf.
_INSIDE_BAND = 1e-3  # Standard deviations. A design point stays this far in, where its slopes are true.

_SCREENED_ABOVE = 8  # With more strata than this, a quick screen saves exploring most of them.
_SCREEN_STARTS = 12
_WIDEST_SCREEN_START = 2  # Times the prior's standard deviation.
_SCREENED_OUT = _RULED_OUT + 20  # The screen is rough, so it lets more through.

_SHARP_STEP = 3.0  # Standard deviations of a reading. A smaller jump is left to one transport.
_RARE_VALUE = 0.01  # A value with a greater probability than this is met by the wide probes of one transport.


class Stratum(NamedTuple):
    box: Box  # In the prior's coordinates.
    covering: Covering  # Of the posterior within the box, which `into` makes a whole standard normal space.
    log_mass: float  # Roughly the logarithm of P(s) * P(readings | s), but for a constant.
    fitting: Array  # (the prior's coordinates, points): those in the box that fit the readings.


@frozen
class StratifiedTransport:
    axes: Array  # (variables with steps, coordinates): orthonormal rows, which give their scores.
    strata: Sequence[Stratum]
    bands: Sequence[Box]  # Of each stratum, in the new coordinates. Together they fill the space.

    def __call__(self, v: Array) -> Moved:
        u = v.copy()
        log_weights = np.full(v.shape[1], -np.inf)
        scores = self.axes @ v
        for stratum, band in zip(self.strata, self.bands):
            inside = contains(band, scores)
            if inside.any():
                moved = stratum.covering.transport(out_of(band, self.axes, v[:, inside]))
                u[:, inside] = into(stratum.box, self.axes, moved.u)
                log_weights[inside] = moved.log_weights + _log_ratio(stratum.box, band)
        return Moved(u, log_weights)

    @property
    def log_greatest_weight(self) -> float:
        return max(
            stratum.covering.log_greatest_weight + _log_ratio(stratum.box, band)
            for stratum, band in zip(self.strata, self.bands)
        )

    def band_scores(self, v: Array) -> Values:
        """The auxiliary values that the pieces of `cuts_by_band` read."""
        return {_score_key(axis): row for axis, row in enumerate(self.axes @ v)}

    def cuts_by_band(self, region: Structure, most_cuts: int) -> Structure:
        """Each of the region's cut sets within each band, so that every stratum has a search of its own."""
        if not 1 < len(self.bands) <= most_cuts / max(len(region.cuts), 1):
            return region
        faces = list(dict.fromkeys(face for band in self.bands for face in faces_of(band)))

        def pieces(values: Values) -> list[Array]:
            return [*(_margin_of(face, values) for face in faces), *region.pieces(values)]

        band_cuts = [tuple(map(faces.index, faces_of(band))) for band in self.bands]
        region_cuts = [tuple(len(faces) + piece for piece in cut) for cut in region.cuts]
        return Structure(pieces, [in_band + in_region for in_band in band_cuts for in_region in region_cuts])


def _score_key(axis: int) -> Auxiliary:
    return Auxiliary("score within the bands", axis)


def _margin_of(face: Face, values: Values) -> Array:
    return face.sign * (values[_score_key(face.axis)] - face.edge) + _INSIDE_BAND


def _log_ratio(box: Box, band: Box) -> float:
    return math.log(probability_of(box) / probability_of(band))


class FittedTransport(NamedTuple):
    transport: Transport | StratifiedTransport
    log_greatest_weight: float
    least_objective: float  # Twice this is about chi-squared, with a degree of freedom for each measurement.


def fit_transport(
    misfits: Misfits, joint: Joint, stratified: Collection[str], rng: Random, sd_axes: Array | None = None
) -> FittedTransport:
    """A transport of the time-invariant coordinates, divided at the steps of the variables `stratified`.

    `sd_axes` are the directions that change only the measurements' standard deviations, if any do.
    """
    if not stratified:
        whole = explore(misfits, joint.time_invariant, rng)
        _check_other_steps(misfits, joint, stratified, whole.points)
        return FittedTransport(*covering(misfits, whole, rng, sd_axes), whole.least_objective)
    axes = np.array([_axis_of(joint, name) for name in stratified])
    boxes = list(product(*(_sides_between(joint.variables[name].steps) for name in stratified)))
    if len(boxes) > _SCREENED_ABOVE:
        boxes = _screened(misfits, axes, boxes, rng)
    candidates = [_explore_box(misfits, axes, box, rng) for box in boxes]
    strata = _possible_strata(candidates, axes, rng, sd_axes)
    _check_other_steps(misfits, joint, stratified, np.hstack([stratum.fitting for stratum in strata]))
    bands = resized([stratum.box for stratum in strata], _band_probabilities(strata))
    transport = StratifiedTransport(axes, strata, bands)
    least = min(candidate.least_objective for candidate in candidates)
    return FittedTransport(transport, transport.log_greatest_weight, least)


def _axis_of(joint: Joint, name: str) -> Array:
    """The unit vector whose product with a point is this variable's score."""
    return joint.factor[list(joint.variables).index(name), : joint.time_invariant]


def _sides_between(steps: Sequence[float]) -> list[Truncated]:
    """One variable's strata."""
    bounds = [(lower + _ROUNDING, upper - _ROUNDING) for lower, upper in pairwise([-np.inf, *steps, np.inf])]
    return [side_between(lower, upper) for lower, upper in bounds if upper - lower > _ROUNDING]


def _screened(misfits: Misfits, axes: Array, boxes: Sequence[Box], rng: Random) -> list[Box]:
    """The boxes that deserve to be explored, judged by one descent in all of them at once.

    A last coordinate numbers each point's box. It has no slope and starts at its prior mean, so it stays put.
    """
    bounds = np.array([[(side.lower, side.upper) for side in box] for box in boxes])  # (boxes, axes, 2)

    def misfits_in_own_box(u: Array) -> Array:
        own_bounds = bounds[np.rint(u[-1]).astype(int)].transpose(1, 2, 0)  # (axes, 2, points)
        own_box = tuple(side_between(lower, upper) for lower, upper in own_bounds)
        return misfits(into(own_box, axes, u[:-1]))

    widths = np.linspace(0, _WIDEST_SCREEN_START, _SCREEN_STARTS)
    starts = np.tile(rng.standard_normal((axes.shape[1], _SCREEN_STARTS)) * widths, len(boxes))
    numbers = np.arange(len(boxes)).repeat(_SCREEN_STARTS)
    prior_means = np.vstack([np.zeros(starts.shape), numbers])
    ends = descend(misfits_in_own_box, np.vstack([starts, numbers]), prior_means)
    values = objective(misfits_in_own_box, ends, prior_means).reshape(len(boxes), _SCREEN_STARTS)
    log_peaks = np.log([probability_of(box) for box in boxes]) - values.min(axis=1)
    return [box for box, log_peak in zip(boxes, log_peaks) if log_peak >= log_peaks.max() - _SCREENED_OUT]


class _Candidate(NamedTuple):
    """A box that has been explored, and may become a stratum."""

    box: Box
    misfits: Misfits  # Of standard normal points, which it first moves into the box.
    explored: Explored

    @property
    def log_prior(self) -> float:
        return math.log(probability_of(self.box))

    @property
    def log_peak(self) -> float:
        """The logarithm of P(s) times the greatest posterior density within the box, but for a constant."""
        return self.log_prior - self.explored.least_objective

    @property
    def least_objective(self) -> float:
        """A rare box counts as lying as far out as the reliability index of its probability."""
        distance = max(normal.index_of(probability_of(self.box)), 0)
        return self.explored.least_objective + distance**2 / 2


def _explore_box(misfits: Misfits, axes: Array, box: Box, rng: Random) -> _Candidate:
    def misfits_in_box(u: Array) -> Array:
        return misfits(into(box, axes, u))

    return _Candidate(box, misfits_in_box, explore(misfits_in_box, axes.shape[1], rng))


def _possible_strata(
    candidates: Sequence[_Candidate], axes: Array, rng: Random, sd_axes: Array | None
) -> list[Stratum]:
    """Those that the readings do not rule out, each with a transport, the likeliest first."""
    strata: list[Stratum] = []
    for candidate in sorted(candidates, key=lambda candidate: -candidate.log_peak):
        if any(candidate.log_peak < stratum.log_mass - _RULED_OUT for stratum in strata):
            break
        covered = covering(candidate.misfits, candidate.explored, rng, sd_axes)
        pilots = covered.transport(rng.standard_normal((axes.shape[1], _PILOTS)))
        log_likelihood = float(np.logaddexp.reduce(pilots.log_weights)) - math.log(_PILOTS)
        fitting = into(candidate.box, axes, candidate.explored.points)
        strata.append(Stratum(candidate.box, covered, candidate.log_prior + log_likelihood, fitting))
    return strata


def _band_probabilities(strata: Sequence[Stratum]) -> Array:
    log_masses = np.array([stratum.log_mass for stratum in strata])
    masses = np.exp(log_masses - log_masses.max())
    return _EVEN_SHARE / len(strata) + (1 - _EVEN_SHARE) * masses / masses.sum()


def _check_other_steps(misfits: Misfits, joint: Joint, stratified: Collection[str], fitting: Array) -> None:
    """One transport cannot be trusted across a step that moves a reading far, unless only one side fits.

    `fitting` has points, as columns, that fit the readings.
    """
    for name in joint.stepped:
        if name in stratified:
            continue
        axis = _axis_of(joint, name)
        steps = np.array(joint.variables[name].steps)
        before = misfits(np.outer(axis, steps - _ROUNDING))
        after = misfits(np.outer(axis, steps + _ROUNDING))
        is_sharp = (np.abs(after - before) > _SHARP_STEP).any()
        probabilities = normal.between(np.append(-np.inf, steps), np.append(steps, np.inf))
        values_that_fit = np.unique(np.searchsorted(steps, axis @ fitting)).size
        if is_sharp and (values_that_fit > 1 or probabilities.min() < _RARE_VALUE):
            raise NoAnswer(
                f"The evidence has a sharp reading of {name}, and a value that fits it could be missed. "
                "It has too many values to list, or is correlated with another variable that has steps. "
                "Merge some values, make it continuous, or allow a larger sd."
            )
