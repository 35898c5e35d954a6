"""Line sampling (Koutsourelakis, Pradlwarter and Schuëller, 2004), for a convex safe set in few dimensions.

A line leaves a convex set once, at c, and so holds the probability Phi(-c). The lines stand on a square
lattice, shifted at random: that is unbiased, and for a smooth integrand its error falls faster than any
power of the spacing. The lattice spans every point that could matter, so no region can be missed.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from ..probability import normal
from ..probability.estimate import Estimate, Sample, from_replicates, with_error
from ..probability.normal import Array
from ..probability.problem import failing
from ..probability.streams import Use, stream
from .search.meter import Meter
from .settings import Settings

MOST_DIMENSIONS = 4
_SPACING = 1.3
_SHIFTS = 6
_CHECK_DRAWS = 1000
_NEGLIGIBLE = 2e-6


@lru_cache(maxsize=64)
def _lattice(seed: int, dimension: int, radius: int) -> tuple[Array, Array, Array, Array]:
    """Nodes within `radius`, their weights, the shift that each belongs to, and draws for the check."""
    rng = stream(seed, Use.LINES)
    side = np.arange(-math.ceil(radius / _SPACING) - 1, math.ceil(radius / _SPACING) + 1)
    cells = np.array(np.meshgrid(*[side] * dimension)).reshape(dimension, side.size**dimension)
    nodes = _SPACING * (cells[:, None] + rng.random((dimension, _SHIFTS, 1)))
    shift, cell = np.nonzero((nodes**2).sum(axis=0) < radius**2)
    nodes = nodes[:, shift, cell]
    weights = (_SPACING * normal.density(nodes)).prod(axis=0)
    return nodes, weights, shift, rng.standard_normal((dimension + 1, _CHECK_DRAWS))


def along_lines(meter: Meter, settings: Settings) -> Estimate | None:
    """The estimate, or None wherever this route cannot vouch for itself."""
    dimension = meter.dimension
    near = meter.margin(1e-4 * np.eye(dimension, dimension + 1, 1))
    gradient = (near[1:] - near[0]) / 1e-4
    slope = math.hypot(*gradient)
    guess = near[0] / slope if slope else math.nan
    if not -3 < guess < 16:
        return None
    towards = -gradient / slope
    mirror = towards + np.eye(dimension)[0] * math.copysign(1, towards[0])
    across = (np.eye(dimension) - 2 * np.outer(mirror, mirror) / (mirror @ mirror))[:, 1:]
    radius = math.ceil(math.hypot(guess, 5.8))
    nodes, weights, shift, noise = _lattice(settings.seed, dimension - 1, radius)
    feet = across @ nodes
    axis = towards[:, None]

    # The secant method, from the linear guess. Each line must still be safe at its far back end.
    last = np.full(weights.size, guess - 0.3)
    exit_ = np.full(weights.size, guess)
    back, before, after = meter.margin(np.hstack([feet + t * axis for t in (-radius, last, exit_)])).reshape(
        3, -1
    )
    for _ in range(12):
        step = np.clip(np.where(after == before, 0, after * (exit_ - last) / (before - after)), -3, 3)
        last = exit_
        exit_ = exit_ + step
        unsure = ~((np.abs(step) < 2e-5) & (np.abs(after) < 1e-3 * slope) & (back >= 0))
        if not unsure.any() or not (np.abs(step) >= 2e-5).any():
            break
        before = after
        after = meter.margin(feet + exit_ * axis)

    shares = np.where(unsure, 0, weights * normal.tail(exit_))
    estimate = from_replicates(np.bincount(shift, shares, _SHIFTS), "")
    pf = estimate.pf or 0.0
    error = estimate.std_error or 0.0
    unseen = weights[unsure].sum() / _SHIFTS + radius * math.exp(-(radius**2) / 2)
    if not (unseen < 20 * _NEGLIGIBLE * pf and error < min(settings.target_cov / 5, 5e-4) * pf):
        return None

    best = shares.argmax()
    centre = feet @ shares / shares.sum() + max(exit_[best], 0) * towards
    u = noise + centre[:, None]
    counted = np.exp(centre @ centre / 2 - centre @ u) * failing(meter.margin(u))
    check = counted.mean()
    if abs(check - pf) > 5 * counted.std() / math.sqrt(_CHECK_DRAWS) + 0.01 * pf:
        return None
    summary = f"Integrated along the direction of failure on {weights.size:,} lines"
    cross_check = f"{_CHECK_DRAWS:,} weighted trials agree ({check:.2g})"
    estimate = with_error(pf, math.hypot(error, _NEGLIGIBLE * pf), summary, multiple=2.57)
    return replace(estimate, cross_check=cross_check, failures=Sample(u, counted / _CHECK_DRAWS))
