"""First-order sensitivity factors and partial factors, from design points.

At a design point, α is the unit vector that points into failure in standard normal space. For independent
variables, αᵢ² is the fraction of the variance of the linearised margin that comes from the i-th, and αᵢ is
above 0 for a load. EN 1990 gives α the opposite sign.
"""

from typing import Literal

import numpy as np

from ...probability.normal import Array, tail_area

Role = Literal["load", "resistance", "neither"]

_LEAST_FACTOR = 0.01  # Below this a variable gives under 0.01 % of the variance, and its sign may be noise.
_LEAST_WEIGHT = 1e-300  # Design points so remote that their probabilities are 0 then count equally.
_LEAST_REFERENCE = 1e-6  # Of its distance from the design value. Anything less is a mean of 0, rounded.


def sensitivity_factors(alphas: Array, correlation_factor: Array) -> Array:
    """(variables, points) of the factor γ of each variable, from `alphas` as (coordinates, points).

    The variables' normal scores are z = L u, where L is the `correlation_factor`. Where they are correlated,
    a coordinate of u belongs to no one variable, and α depends on their order. The slope of the margin along
    each score does not, so γ solves Lᵀ γ = α, and is scaled to unit length. Without correlation, γ = α. If
    some variables are perfectly correlated, L has less than full rank, and the least γ treats them alike.

    Der Kiureghian (2005), First- and second-order reliability methods, in the Engineering Design Reliability
    Handbook, CRC Press, calls γ the importance vector.
    """
    slopes, *_ = np.linalg.lstsq(correlation_factor.T, alphas, rcond=None)
    return slopes / np.linalg.norm(slopes, axis=0)


def mean_squared_factors(factors: Array, betas: Array) -> Array:
    """Each variable's γ², averaged over the design points with the weights Φ(−|β|). This is our own rule.

    `factors` is (variables, points). A point that has no direction adds nothing.
    """
    weights = np.array([tail_area(abs(beta)) for beta in betas.tolist()]) + _LEAST_WEIGHT
    return np.nan_to_num(factors**2) @ weights / weights.sum()


def role_of(factor: float) -> Role:
    """That of a variable with this sensitivity factor."""
    if factor > _LEAST_FACTOR:
        return "load"
    return "resistance" if factor < -_LEAST_FACTOR else "neither"


def partial_factor(role: Role, design_value: float, reference: float) -> float | None:
    """The design value over the reference for a load, and the inverse of that for a resistance.

    The reference is the mean or the characteristic value. There is no factor unless both are above 0.
    """
    are_positive = design_value > 0 and reference > _LEAST_REFERENCE * abs(design_value - reference)
    if role == "neither" or not are_positive:
        return None
    return design_value / reference if role == "load" else reference / design_value
