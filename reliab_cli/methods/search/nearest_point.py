"""The point nearest the origin that is beyond several planes: the quadratic programme in a step of HL-RF."""

from typing import NamedTuple

import numpy as np

from ...probability.normal import Array

# Added to the diagonal of the normals' Gram matrix. It is then positive definite, and so can be solved,
# even if two planes are parallel.
_REGULARISATION = 1e-9
# A point that is short of a plane by less than this is on it, but for rounding.
_ROUNDING = 1e-9
# Swapping every wrong plane at once is quick but can cycle, so it is tried only this often.
_BLOCK_PIVOTS = 3
# The single swaps that may follow, for each plane. Set by trial.
_PIVOTS_PER_PLANE = 3


class NearestPoint(NamedTuple):
    u: Array  # (problems, variables)
    multipliers: Array  # (problems, planes): the Lagrange multipliers, which are 0 for inactive planes.


def nearest_point(normals: Array, offsets: Array) -> NearestPoint:
    """Minimise |u|² / 2 subject to A u >= b, for a stack of such problems.

    `normals` is A, (problems, planes, variables), with rows of unit length or 0. `offsets` is b, (problems,
    planes). By the Karush-Kuhn-Tucker conditions u = Aᵀλ, where the Lagrange multipliers λ satisfy

        λ >= 0,    A Aᵀ λ - b >= 0,    λ · (A Aᵀ λ - b) = 0.

    If the planes exclude one another, or the pivots run out, u misses some plane. The caller must check that.
    """
    if offsets.shape[1] == 1:
        multipliers = np.maximum(offsets, 0)
    else:
        multipliers = _lagrange_multipliers(normals @ normals.transpose(0, 2, 1), offsets)
    return NearestPoint((multipliers[:, None] @ normals)[:, 0], multipliers)


def _lagrange_multipliers(gram: Array, offsets: Array) -> Array:
    """Principal pivoting: guess which planes are active, solve for their multipliers, and mend the guess.

    Swapping only the first wrong plane cannot cycle. That is the least-index rule of Murty (1974), "Note on a
    Bard-type scheme for solving the complementarity problem", Opsearch 11.
    """
    active = offsets > 0
    for pivot in range(_BLOCK_PIVOTS + _PIVOTS_PER_PLANE * offsets.shape[1]):
        multipliers = _on_active_planes(gram, offsets, active)
        violation = offsets - (gram @ multipliers[..., None])[..., 0]
        wrong = np.where(active, multipliers < 0, violation > _ROUNDING)
        if not wrong.any():
            break
        if pivot >= _BLOCK_PIVOTS:
            wrong &= wrong.cumsum(axis=1) == 1
        active ^= wrong
    return np.maximum(multipliers, 0)


def _on_active_planes(gram: Array, offsets: Array, active: Array) -> Array:
    """The multipliers that put u on every active plane. An inactive plane's equation is λ = 0."""
    matrix = np.where(active[:, :, None] & active[:, None, :], gram, 0)
    matrix += np.eye(offsets.shape[1]) * np.where(active, _REGULARISATION, 1)[:, None]
    right_side = np.where(active, offsets, 0)
    return np.linalg.solve(matrix, right_side[..., None])[..., 0]
