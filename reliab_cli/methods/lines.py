"""Line sampling, for a convex safe set in a few dimensions.

    Pf = E[Phi(-c(V))]

The lines are parallel to alpha, the direction in which the margin falls fastest at the origin. V is the
standard normal foot of a line in the plane across alpha, and c(V) is where the line leaves the safe set. It
leaves a convex set only once, and must still be inside at its far back end.

The feet are not independent draws, as in the paper, but a square lattice shifted at random. That choice is
our own. It is unbiased, and for a smooth integrand its error falls faster than any power of the spacing. The
lattice spans every foot that could matter, so no region can be missed.

Koutsourelakis, Pradlwarter and Schuëller (2004), Reliability of structures in high dimensions, part I:
algorithms and applications, Probabilistic Engineering Mechanics.
"""

import math
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..probability import normal
from ..probability.estimate import Estimate, Sample, from_replicates, with_error
from ..probability.normal import Array
from ..probability.problem import failing
from ..probability.streams import Use, stream
from .search.meter import Meter
from .settings import Settings

MOST_DIMENSIONS = 4  # Each one more takes about ten times the lines.
_GRADIENT_STEP = 1e-4  # The gradient only aims the lines, so it need not be precise.
_LEAST_INDEX = -3  # Below this nearly everything fails, and counting is quick.
_GREATEST_INDEX = 16  # The lattice's radius grows with the index, and its lines as the cube of that.

_SPACING = 1.3  # On a plane, the lattice's relative error is then 2 exp(-2 pi^2 / 1.3^2), or 2e-5, an axis.
_MARGIN_RADIUS = 5.8  # The lattice reaches to where the density is exp(-5.8^2 / 2), or 5e-8, of that at beta.
_SHIFTS = 6  # Independent shifts of the lattice, whose scatter measures the error.
_STUDENT = 2.57  # The 97.5 % point of Student's t, for the 5 degrees of freedom of 6 shifts.

_LEAST_COV = 2e-6  # The error that is always stated, for the exits' tolerance and the lattice's edge.
_MOST_UNSEEN = 20 * _LEAST_COV  # Of Pf, for a generous bound on what unsolved and missing lines hold.
_MOST_COV = 5e-4  # More shows a kink, where six shifts measure the error poorly. Set by trial.
_WITHIN_TARGET = 5  # The error must be this many times smaller than the target, for the same reason.

_CHECK_DRAWS = 1000  # They give Pf to about 6 % at an index of 3.
_CHECK_ERRORS = 5  # Standard errors within which the check must agree, so that it seldom objects by chance,
_CHECK_ALLOWANCE = 0.01  # and this fraction of Pf more, for a check that has almost no scatter.


class _Tangent(NamedTuple):
    """The margin made linear at the origin: g = slope * (beta - alpha @ u)."""

    alpha: Array
    beta: float
    slope: float


class _Lattice(NamedTuple):
    nodes: Array  # (coordinates across alpha, lines)
    weights: Array  # The probability that each line stands for. Those of one shift sum to about 1.
    shift: Array  # Which shift each line belongs to.
    check_draws: Array  # (coordinates, draws), standard normal. They are kept with it to save time.


class _Exits(NamedTuple):
    distances: Array  # Along each line, from its foot to the limit state.
    unsolved: Array  # True where the distance is not to be trusted.


def along_lines(meter: Meter, settings: Settings) -> Estimate | None:
    """The estimate, or None wherever its error is not small and certain."""
    tangent = _tangent_at_origin(meter)
    if tangent is None:
        return None
    radius = math.ceil(math.hypot(tangent.beta, _MARGIN_RADIUS))
    lattice = _lattice(settings.seed, meter.dimension - 1, radius)
    feet = basis_across(tangent.alpha) @ lattice.nodes  # (coordinates, lines)
    exits = _find_exits(meter, feet, tangent, radius)

    probabilities = np.where(exits.unsolved, 0, lattice.weights * normal.tail(exits.distances))
    shifts = from_replicates(np.bincount(lattice.shift, probabilities, _SHIFTS), "")
    pf = shifts.pf or 0.0
    error = shifts.std_error or 0.0
    is_complete = _unseen_probability(lattice, exits, radius) < _MOST_UNSEEN * pf
    is_precise = error < min(settings.target_cov / _WITHIN_TARGET, _MOST_COV) * pf
    if not (is_complete and is_precise):
        return None

    centre = _centre_of_failure(feet, probabilities, exits, tangent.alpha)
    summary = f"Integrated along the direction of failure on {lattice.weights.size:,} lines"
    estimate = with_error(pf, math.hypot(error, _LEAST_COV * pf), summary, multiple=_STUDENT)
    return _checked(meter, estimate, centre, lattice.check_draws)


def _tangent_at_origin(meter: Meter) -> _Tangent | None:
    """None if the margin has no slope there, or its index is out of range."""
    origin_and_steps = _GRADIENT_STEP * np.eye(meter.dimension, meter.dimension + 1, 1)
    margins = meter.margin(origin_and_steps)
    gradient = (margins[1:] - margins[0]) / _GRADIENT_STEP
    slope = math.hypot(*gradient)
    if not slope:
        return None
    beta = margins[0] / slope
    if not _LEAST_INDEX < beta < _GREATEST_INDEX:
        return None
    return _Tangent(-gradient / slope, beta, slope)


def basis_across(alpha: Array) -> Array:
    """Orthonormal columns at right angles to a unit vector, from Householder's reflection of it."""
    identity = np.eye(alpha.size)
    mirror = alpha + identity[0] * math.copysign(1, alpha[0])
    reflection = identity - 2 * np.outer(mirror, mirror) / (mirror @ mirror)
    return reflection[:, 1:]


@lru_cache(maxsize=64)  # The cells of a sweep share a seed, and so a few lattices.
def _lattice(seed: int, dimension: int, radius: int) -> _Lattice:
    """The nodes within `radius` of the origin, for every shift."""
    rng = stream(seed, Use.LINES)
    half_side = math.ceil(radius / _SPACING)
    side = np.arange(-half_side - 1, half_side + 1)
    cells = np.array(np.meshgrid(*[side] * dimension)).reshape(dimension, side.size**dimension)
    shifted = _SPACING * (cells[:, None] + rng.random((dimension, _SHIFTS, 1)))  # (axes, shifts, cells)
    shift, cell = np.nonzero((shifted**2).sum(axis=0) < radius**2)
    nodes = shifted[:, shift, cell]
    weights = (_SPACING * normal.density(nodes)).prod(axis=0)
    return _Lattice(nodes, weights, shift, rng.standard_normal((dimension + 1, _CHECK_DRAWS)))


_FIRST_SECANT = 0.3  # Standard deviations between the secant method's two starting points.
_LONGEST_STEP = 3  # A nearly flat secant would otherwise throw a line far past its exit.
_MOST_STEPS = 12  # The method converges faster than linearly, so a line that needs more is not smooth.
_SETTLED_STEP = 2e-5  # The error that is left after a secant step is far smaller than the step.
_SETTLED_MARGIN = 1e-3  # Times the slope. It tells a root from a flat stretch, where the step is 0 too.


def _find_exits(meter: Meter, feet: Array, tangent: _Tangent, radius: int) -> _Exits:
    """The secant method on every line at once, from the tangent plane."""
    alpha = tangent.alpha[:, None]
    previous = np.full(feet.shape[1], tangent.beta - _FIRST_SECANT)
    current = np.full(feet.shape[1], tangent.beta)
    starts = np.hstack([feet + distance * alpha for distance in (-radius, previous, current)])
    at_back_end, at_previous, at_current = meter.margin(starts).reshape(3, -1)
    starts_safe = at_back_end >= 0
    for _ in range(_MOST_STEPS):
        secant_step = at_current * (current - previous) / (at_previous - at_current)
        step = np.clip(np.where(at_current == at_previous, 0, secant_step), -_LONGEST_STEP, _LONGEST_STEP)
        previous = current
        current = current + step
        is_on_limit = np.abs(at_current) < _SETTLED_MARGIN * tangent.slope
        solved = (np.abs(step) < _SETTLED_STEP) & is_on_limit & starts_safe
        if not (np.abs(step) >= _SETTLED_STEP).any():  # An undefined step is neither moving nor solved.
            break
        at_previous = at_current
        at_current = meter.margin(feet + current * alpha)
    return _Exits(current, ~solved)


def _unseen_probability(lattice: _Lattice, exits: _Exits, radius: int) -> float:
    """As if the unsolved lines, and all that is beyond the lattice, failed everywhere."""
    beyond_radius = radius * math.exp(-(radius**2) / 2)  # Above the tail of chi, in up to three dimensions.
    return lattice.weights[exits.unsolved].sum() / _SHIFTS + beyond_radius


def _centre_of_failure(feet: Array, probabilities: Array, exits: _Exits, alpha: Array) -> Array:
    """The mean foot of the failures, moved out as far as the exit of the line that holds most."""
    mean_foot = feet @ probabilities / probabilities.sum()
    return mean_foot + max(exits.distances[probabilities.argmax()], 0) * alpha


def _checked(meter: Meter, estimate: Estimate, centre: Array, draws: Array) -> Estimate | None:
    """None unless importance sampling about `centre`, which does not assume convexity, agrees."""
    pf = estimate.pf or 0.0
    u = draws + centre[:, None]
    density_ratios = np.exp(centre @ centre / 2 - centre @ u)  # phi(u) / phi(u - centre)
    weights = density_ratios * failing(meter.margin(u))
    sampled_pf = weights.mean()
    sampled_error = weights.std() / math.sqrt(_CHECK_DRAWS)
    if abs(sampled_pf - pf) > _CHECK_ERRORS * sampled_error + _CHECK_ALLOWANCE * pf:
        return None
    cross_check = f"{_CHECK_DRAWS:,} weighted trials agree ({sampled_pf:.2g})"
    return replace(estimate, cross_check=cross_check, failures=Sample(u, weights / _CHECK_DRAWS))
