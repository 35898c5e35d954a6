"""Polynomials fitted to the cost around one design, and the design at which they are least.

With t the offset from the centre of a stencil, in its half-widths, the building cost B(t), the logarithm of
the expected loss ln L(t) and the reliability index β(t) are each fitted by least squares. The loss falls
about exponentially with a strength, so it is its logarithm that a polynomial suits. Then we

    minimise B(t) + exp(ln L(t))  subject to  β(t) ≥ target.

Box and Wilson (1951), On the experimental attainment of optimum conditions, Journal of the Royal Statistical
Society B 13, gave the method of moving such a surface towards its optimum. The stencil and the estimate of
the error are our own.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import NamedTuple

import numpy as np

from ...probability.normal import Array, Random

_AXIAL_OFFSETS = (-1, -0.5, 0.5, 1)  # With the centre, one more than a cubic needs.
_DIAGONAL_OFFSET = 0.7  # It puts the diagonal points about as far out as the axial ones.
_REACH = {2: 3, 3: 1}  # Half-widths, by degree. A cubic is not to be trusted outside its stencil.
_LEAST_LOSS = 1e-300  # Stands for 0, so that it has a logarithm.
_GREATEST_LOG_LOSS = 700  # A little more would overflow.
_COST_TOLERANCE = (
    1e-10  # Of the cost's range over the stencil. The place of a flat minimum gets half the digits.
)
_REPLICATES = 16  # They give a standard error to about 18 %.
_HIGHER_TERMS = 0.2  # What terms beyond the cubic would move, over what the cubic ones did. Set by trial.
_LEAST_ERROR = 0.003  # Half-widths. Set by trial.


class Point(NamedTuple):
    """One design and its estimates."""

    x: tuple[float, ...]
    build: float
    loss: float
    loss_cov: float  # The standard error of the expected loss, over it.
    beta: float
    beta_error: float

    @property
    def cost(self) -> float:
        return self.build + self.loss

    @property
    def loss_error(self) -> float:
        return self.loss * self.loss_cov


class Limits(NamedTuple):
    """What a design must keep to."""

    low: Array  # For each input.
    high: Array
    target: float  # The least reliability index, or minus infinity.


class Minimum(NamedTuple):
    offset: Array  # From the centre of the stencil, in its half-widths.
    is_found: bool  # If not, the offset is only where the optimiser gave up.


def stencil_offsets(dimension: int) -> Array:
    """(points, inputs): the centre, then four points along each axis, then four for each pair of axes."""
    axes = np.eye(dimension)
    axial = [step * axis for axis in axes for step in _AXIAL_OFFSETS]
    diagonal = [
        _DIAGONAL_OFFSET * (first_sign * first + second_sign * second)
        for first, second in combinations(axes, 2)
        for first_sign, second_sign in product((-1, 1), repeat=2)
    ]
    return np.array([np.zeros(dimension), *axial, *diagonal])


def polynomial_terms(t: Array, degree: int) -> Array:
    """1, each tᵢ and each tᵢ tⱼ, along the last axis. Degree 3 adds each tᵢ tⱼ²."""
    points_shape = t.shape[:-1]
    first, second = np.triu_indices(t.shape[-1])
    terms = [np.ones((*points_shape, 1)), t, t[..., first] * t[..., second]]
    if degree == 3:
        cubes = t[..., :, None] * t[..., None, :] ** 2
        terms.append(cubes.reshape(*points_shape, -1))
    return np.concatenate(terms, axis=-1)


@dataclass(frozen=True, eq=False)
class Stencil:
    """The estimates at `centre + half_widths * stencil_offsets(...)`, in that order."""

    centre: Array
    half_widths: Array
    points: Sequence[Point]

    def at(self, offset: Array) -> Array:
        return self.centre + self.half_widths * offset

    def log_losses(self) -> Array:
        return np.log(np.maximum([point.loss for point in self.points], _LEAST_LOSS))

    def log_loss_ranges(self) -> Array:
        """How far ln L varies along each axis."""
        axial = self.log_losses()[1 : 1 + len(_AXIAL_OFFSETS) * self.centre.size]
        return np.ptp(axial.reshape(-1, len(_AXIAL_OFFSETS)), axis=1)


@dataclass(frozen=True, eq=False)
class Surface:
    """Each array holds the coefficients of `polynomial_terms`."""

    degree: int
    build: Array
    log_loss: Array
    beta: Array
    cost_range: float  # Over the stencil.

    def relative_cost(self, t: Array) -> float:
        """Without the constant part of the building cost, which would swamp the optimiser's differences."""
        terms = polynomial_terms(t, self.degree)
        build = terms[1:] @ self.build[1:]
        loss = np.exp(min(float(terms @ self.log_loss), _GREATEST_LOG_LOSS))
        return float(build + loss) / self.cost_range

    def index(self, t: Array) -> float:
        return float(polynomial_terms(t, self.degree) @ self.beta)


def fit_surface(stencil: Stencil, degree: int, noise: Array | float = 0.0) -> Surface | None:
    """Each estimate is first moved towards failure by its `noise`, in standard errors.

    None if a figure is not finite, or if the points do not fix the polynomial.
    """
    points = stencil.points
    builds = np.array([point.build for point in points])
    losses = np.array([point.loss for point in points])
    log_losses = stencil.log_losses() + noise * np.array([point.loss_cov for point in points])
    betas = np.array([point.beta for point in points]) - noise * np.array(
        [point.beta_error for point in points]
    )
    heights = np.array([builds, log_losses, betas]).T  # (points, 3)
    offsets = (np.array([point.x for point in points]) - stencil.centre) / stencil.half_widths
    terms = polynomial_terms(offsets, degree)  # (points, terms)
    if not (np.isfinite(terms).all() and np.isfinite(heights).all()):
        return None
    coefficients, _, rank, _ = np.linalg.lstsq(terms, heights, rcond=None)
    if rank < terms.shape[1]:
        return None
    build, log_loss, beta = coefficients.T
    return Surface(degree, build, log_loss, beta, cost_range=np.ptp(builds) + np.ptp(losses) or 1.0)


def least_of_fit(stencil: Stencil, limits: Limits, degree: int, noise: Array | float = 0.0) -> Minimum:
    """The least of the fitted cost near the stencil, by sequential quadratic programming."""
    from scipy.optimize import minimize

    centre = np.zeros(stencil.centre.size)
    surface = fit_surface(stencil, degree, noise)
    if surface is None:
        return Minimum(centre, is_found=False)
    lowest = np.maximum((limits.low - stencil.centre) / stencil.half_widths, -_REACH[degree])
    highest = np.minimum((limits.high - stencil.centre) / stencil.half_widths, _REACH[degree])
    constraints = []
    if math.isfinite(limits.target):
        constraints.append({"type": "ineq", "fun": lambda t: surface.index(t) - limits.target})
    search = minimize(
        surface.relative_cost,
        centre,
        method="SLSQP",
        bounds=np.column_stack([lowest, highest]),
        constraints=constraints,
        tol=_COST_TOLERANCE,
    )
    if not np.isfinite(search.x).all():
        return Minimum(centre, is_found=False)
    # A target that is out of reach, perhaps only by noise, is a failure to the optimiser. But the limit at
    # which it then stops is the best that there is, and a fresh run will judge its index.
    is_at_a_limit = (np.isclose(search.x, lowest) | np.isclose(search.x, highest)).any()
    is_out_of_reach = is_at_a_limit and surface.index(search.x) < limits.target
    return Minimum(search.x, is_found=bool(search.success or is_out_of_reach))


def standard_errors(stencil: Stencil, limits: Limits, least: Array, rng: Random) -> Array:
    """Of each input at the `least` offset of the cubic, from the noise of the estimates and from the fit.

    The first part is a parametric bootstrap: the scatter of the minimum when each estimate is moved by its
    own error. For the second, what the cubic terms changed shows how much the higher ones still could.
    A replicate whose noise puts the target out of reach counts where its search ended, which is at a limit.
    """
    noises = rng.standard_normal((_REPLICATES, len(stencil.points)))
    replicates = [least_of_fit(stencil, limits, 3, noise).offset for noise in noises]
    scatter = np.std(replicates, axis=0)
    bias = _HIGHER_TERMS * (least - least_of_fit(stencil, limits, 2).offset)
    return stencil.half_widths * np.sqrt(scatter**2 + bias**2 + _LEAST_ERROR**2)
