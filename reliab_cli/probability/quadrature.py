"""Adaptive integration of many integrands at once against the standard normal density.

    E[f(U)] = sum over panels of the integral of f(u) phi(u)

Each panel is integrated by Clenshaw and Curtis's rule of 9 points. The gap to their rule of 5, on every
other node, is taken as the bound on its error, and a panel whose bound is too large is halved. For a smooth
integrand the bound is far above the true error. At a kink the two rules can agree by chance, and about one
integral in twenty has an error beyond its bound.

Clenshaw and Curtis (1960), A method for numerical integration on an automatic computer, Numerische
Mathematik.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from .normal import Array, density

# From `which` and `u`, which give each point's integral and place, to the heights as (outputs, points).
Integrand = Callable[[Array, Array], Array]

_NODES = 9
_INSET = 1e-13  # Of a panel's width. The end nodes are this far inside, so a jump on an edge costs nothing.
_PANELS_IN_TOLERANCE = 8  # Each panel may have an eighth of the tolerance, since only a few come near it.
_MOST_ROUNDS = 44  # By then a panel is 1e-13 of its first width, and its nodes hardly differ.
_MOST_PANELS = 20_000  # To halve in one round. More shows noise, which no halving will settle.
_TINY = 1e-300  # An error that is always allowed, since numbers below it lose their digits.


class Integrals(NamedTuple):
    """Each is (outputs, integrals)."""

    values: Array
    bounds: Array  # On their errors.


class _Rule(NamedTuple):
    nodes: Array  # On [0, 1].
    weights: Array
    coarse_weights: Array  # Those of the rule on every other node, and 0 for the rest.


class _Panels(NamedTuple):
    which: Array  # The integral that each belongs to.
    start: Array
    width: Array


def expect(
    integrand: Integrand,
    edges: Array,
    tolerance: float,
    importance: Array | None = None,
    floor: float = 0.0,
) -> Integrals:
    """E[integrand(U)], over the range that `edges` divides into the first panels.

    There is one integral for each entry of `importance`, which is its weight in the total that matters. Each
    output is refined until its error is `tolerance` of its own total, or `floor` of the first output's if
    that is more. If it will not settle, the refinement ends and the bounds show it.
    """
    importance = np.ones(1) if importance is None else importance
    count = importance.size
    panels = _first_panels(edges, count)
    values = np.zeros(())  # Of the panels that are settled. It takes its shape from the first of them.
    bounds = np.zeros(())
    for round_number in range(1, _MOST_ROUNDS + 1):
        areas, errors = _integrate(integrand, panels)
        totals = (values + _sum_by_integral(areas, panels.which, count)) @ importance
        allowed = np.maximum(tolerance * totals, floor * totals[0]) / _PANELS_IN_TOLERANCE + _TINY
        is_rough = (errors * importance[panels.which] * count > allowed[:, None]).any(axis=0)
        if round_number == _MOST_ROUNDS or is_rough.sum() > _MOST_PANELS:
            is_rough[:] = False
        settled = ~is_rough
        values = values + _sum_by_integral(areas[:, settled], panels.which[settled], count)
        bounds = bounds + _sum_by_integral(errors[:, settled], panels.which[settled], count)
        if settled.all():
            break
        panels = _halves(panels, is_rough)
    return Integrals(values, bounds)


def _first_panels(edges: Array, count: int) -> _Panels:
    which = np.repeat(np.arange(count), edges.size - 1)
    return _Panels(which, np.tile(edges[:-1], count), np.tile(np.diff(edges), count))


def _halves(panels: _Panels, chosen: Array) -> _Panels:
    start = panels.start[chosen]
    half = panels.width[chosen] / 2
    return _Panels(np.tile(panels.which[chosen], 2), np.concatenate([start, start + half]), np.tile(half, 2))


def _integrate(integrand: Integrand, panels: _Panels) -> Integrals:
    """Each panel as an integral of its own."""
    rule = _rule()
    u = panels.start[:, None] + panels.width[:, None] * rule.nodes  # (panels, nodes)
    outputs = integrand(np.repeat(panels.which, _NODES), u.ravel())
    heights = outputs.reshape(-1, *u.shape) * density(u)  # (outputs, panels, nodes)
    areas = heights @ rule.weights * panels.width
    coarse_areas = heights @ rule.coarse_weights * panels.width
    return Integrals(areas, np.abs(coarse_areas - areas))


def _sum_by_integral(of_panels: Array, which: Array, count: int) -> Array:
    """From (outputs, panels) to (outputs, integrals)."""
    return np.array([np.bincount(which, row, count) for row in of_panels])


@cache
def _rule() -> _Rule:
    """The nodes include the ends, so a jump cannot hide between a panel's last node and its edge."""
    nodes = (1 - np.cos(np.pi * np.arange(_NODES) / (_NODES - 1))) / 2
    coarse_weights = np.zeros(_NODES)
    coarse_weights[::2] = _interpolating_weights(nodes[::2])
    return _Rule(_INSET + nodes * (1 - 2 * _INSET), _interpolating_weights(nodes), coarse_weights)


def _interpolating_weights(nodes: Array) -> Array:
    """The weights that integrate 1, x, x^2 and so on exactly over [0, 1]."""
    powers = np.vander(nodes, increasing=True).T  # (powers, nodes)
    return np.linalg.solve(powers, 1 / np.arange(1, nodes.size + 1))
