"""The likeliest point given some measurements, by the Gauss-Newton method.

With a standard normal prior and independent normal errors, minus the logarithm of the posterior density is,
but for a constant, the objective

    F(u) = (|u|^2 + |r(u)|^2) / 2.

The misfits r are the residuals of the measurements, each over its standard deviation. With J their Jacobian,
the Gauss-Newton approximation to the Hessian of F is H = I + J'J, and the step is -inverse(H) (u + J'r).
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from ...errors import NoAnswer
from ...probability.normal import Array

Misfits = Callable[[Array], Array]  # From (coordinates, points) to (measurements, points).

FAR_OFF = 1e50  # The greatest misfit or slope that is used. Products of a few of them still do not overflow.
_DIFFERENCE_STEP = 1e-5  # Standard deviations of the prior. Set by trial.
_RIDGE = 1e-14  # Of the trace of J'J. Beside a very sharp measurement, rounding would lose the prior's I.
_LONGEST_STEP = 2  # Standard deviations of the prior. A linearisation is not trusted any further.
_TINY = 1e-300  # Keeps a step of length 0 from dividing by zero.
_STEP_FRACTIONS = np.array([1, 0.5, 0.2, 0.05, 0])  # Of the line search. With the last, F can never rise.
_MOST_STEPS = 40  # Set by trial.
_SETTLED = 1e-6  # A fall in F, and so a relative rise in the density, that is too small to pursue.


class Linearised(NamedTuple):
    misfits: Array  # (points, measurements)
    jacobians: Array  # (points, measurements, axes), or (measurements, axes) if all the points share one.


class Step(NamedTuple):
    change: Array  # (points, axes)
    hessians: Array  # (points, axes, axes), or (axes, axes) if all the points share one.


@contextmanager
def declined_if_singular() -> Iterator[None]:
    """H is positive definite and J is finite, so only rounding could make a factorisation of them fail."""
    try:
        yield
    except np.linalg.LinAlgError:
        raise NoAnswer(
            "The evidence has measurements too sharp to be fitted together. Allow a larger sd."
        ) from None


def objective(misfits: Misfits, u: Array, prior_mean: Array | float = 0.0) -> Array:
    """F at each column of `u`. It is infinite where a measurement is undefined."""
    squares = ((u - prior_mean) ** 2).sum(axis=0) + (misfits(u) ** 2).sum(axis=0)
    return np.nan_to_num(squares, nan=np.inf) / 2


def linearise(misfits: Misfits, u: Array, axes: Array) -> Linearised:
    """By forward differences along the rows of `axes`. An undefined misfit is far off, and has no slope."""
    dimension, points = u.shape
    offsets = _DIFFERENCE_STEP * np.vstack([np.zeros(dimension), axes]).T  # (coordinates, 1 + axes)
    stencil = u[:, None] + offsets[:, :, None]  # (coordinates, 1 + axes, points)
    table = misfits(stencil.reshape(dimension, -1)).reshape(-1, 1 + len(axes), points)
    table = table.transpose(2, 0, 1)  # (points, measurements, 1 + axes)
    slopes = (table[..., 1:] - table[..., :1]) / _DIFFERENCE_STEP
    return Linearised(
        np.nan_to_num(table[..., 0], nan=FAR_OFF).clip(-FAR_OFF, FAR_OFF),
        np.where(np.abs(slopes) < FAR_OFF, slopes, 0),
    )


def linearise_beside_jumps(misfits: Misfits, u: Array) -> Linearised:
    """Along every coordinate, by the smaller of the forward and the backward difference.

    A point can lie on a jump, as the median of a discrete variable often does. One of the two differences
    then spans the jump, and is no slope at all.
    """
    axes = np.eye(len(u))
    at_points, forward = linearise(misfits, u, axes)
    backward = -linearise(misfits, u, -axes).jacobians
    return Linearised(at_points, np.where(np.abs(forward) <= np.abs(backward), forward, backward))


@declined_if_singular()
def gauss_newton_step(offsets: Array, linear: Linearised) -> Step:
    """`offsets` is (points, axes): where each point lies from the prior's mean."""
    transposed = np.swapaxes(linear.jacobians, -1, -2)
    hessians = transposed @ linear.jacobians
    diagonal = 1 + _RIDGE * np.trace(hessians, axis1=-2, axis2=-1)
    hessians += np.eye(offsets.shape[1]) * diagonal[..., None, None]
    gradients = offsets[..., None] + transposed @ linear.misfits[..., None]
    change = -(np.linalg.inv(hessians) @ gradients)[..., 0]
    lengths = np.linalg.norm(change, axis=1, keepdims=True)
    return Step(change * np.minimum(1, _LONGEST_STEP / (lengths + _TINY)), hessians)


def descend(misfits: Misfits, starts: Array, prior_means: Array) -> Array:
    """From each start to a local minimum of F, for a prior that has the mean in the same column.

    A descent that has not settled is still of use, since the points only suggest where to sample.
    """
    u = starts
    dimension, points = u.shape
    for _ in range(_MOST_STEPS):
        step = gauss_newton_step((u - prior_means).T, linearise_beside_jumps(misfits, u))
        tried = u[:, :, None] + step.change.T[:, :, None] * _STEP_FRACTIONS
        means = prior_means.repeat(_STEP_FRACTIONS.size, axis=1)
        values = objective(misfits, tried.reshape(dimension, -1), means).reshape(points, -1)
        u = tried[:, np.arange(points), values.argmin(axis=1)]
        falls = values[:, -1] - values.min(axis=1)
        if not (falls > _SETTLED).any():
            break
    return u
