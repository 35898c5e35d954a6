"""The water on a radial gate's skin plate, as a force along each strut.

Angles run from the horizontal through the pin, positive downward. Arrays have a column for each point.
"""

from functools import cache

import numpy as np

from ...probability.normal import Array
from ...probability.values import Values


@cache
def _gauss() -> list[tuple[float, float]]:
    """Six nodes from 0 to 1, and weights that add up to 2."""
    return [((node + 1) / 2, weight) for node, weight in zip(*np.polynomial.legendre.leggauss(6))]


def angle_at(values: Values, height: Array | float) -> Array:
    return np.arcsin((values["pin_height"] - height) / values["radius"])


def _thrusts(values: Values, edges: Array) -> tuple[Array, Array]:
    """On each arc between these wet edges: towards the pin along the horizontal, and upwards."""
    radius = values["radius"]
    above_pin = values["head"] - values["pin_height"]
    sine = np.sin(edges)
    cosine = np.cos(edges)
    along = np.diff(above_pin * sine + radius * sine**2 / 2, axis=0)
    up = np.diff(radius * (edges - sine * cosine) / 2 - above_pin * cosine, axis=0)
    if np.any(shaking := values.get("acceleration", 0.0)):
        factor = 7 / 8 * shaking * np.sqrt(np.maximum(values["head"] + values["sill_height"], 0))
        arcs = np.diff(edges, axis=0)
        # Westergaard's pressure grows as the root of the depth, so the nodes are spaced as squares.
        for node, weight in _gauss():
            sine = np.sin(edges[:-1] + arcs * node**2)
            pressure = factor * np.sqrt(np.maximum(above_pin + radius * sine, 0)) * arcs * node * weight
            along = along + pressure * np.sqrt(1 - sine**2)
            up = up + pressure * sine
    scale = values["unit_weight"] * values["width"] * radius
    return scale * along, scale * up


def water(values: Values, angles: Array) -> tuple[Array, Array, Array]:
    """Each strut's force, and the whole thrust and uplift. An arc is resolved onto the two nearest struts."""
    surface = angle_at(values, np.clip(values["head"], 0, values["height"]))
    edges = np.array(np.broadcast_arrays(surface, *angles, angle_at(values, 0.0)))
    along, up = _thrusts(values, np.maximum(edges, edges[0]))
    forces = np.zeros((len(angles), along.shape[1]))
    for arc, (x, y) in enumerate(zip(along, up)):
        first = min(max(arc - 1, 0), len(angles) - 2)
        upper, lower = angles[first : first + 2]
        forces[first] += (np.sin(lower) * x - np.cos(lower) * y) / np.sin(lower - upper)
        forces[first + 1] += (np.cos(upper) * y - np.sin(upper) * x) / np.sin(lower - upper)
    return forces, along.sum(axis=0), up.sum(axis=0)
