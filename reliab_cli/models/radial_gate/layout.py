"""The arm's unknown displacements, and where each member's stiffness goes in the matrix.

This depends only on the numbers of struts and brace points, so it is worked out once. A strut's nodes are
the hub, each brace point, and the skin plate. Each node may move along the strut and across it, and rotate.
The hub only rotates. An outer end only moves along its strut, and its rotation is free, so it is condensed
into the stiffness of the last segment.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from ...probability.normal import Array
from .sparse import HELD, Entry, Pattern

BRACE_PAIRS = np.triu_indices(4)  # Of a brace's four unknowns: the entries of its symmetric matrix.


class Brace(NamedTuple):
    strut: int  # The upper of the two that it joins.
    upper_node: int
    lower_node: int


class Unknowns(NamedTuple):
    """Each is (struts, nodes), and holds the number of that displacement, or HELD."""

    along: Array
    across: Array
    rotation: Array


class Layout(NamedTuple):
    unknowns: Unknowns
    braces: list[Brace]
    brace_unknowns: Array  # (braces, 4): along and across at the upper end, and then at the lower.
    pattern: Pattern
    # Each of these, times a column of terms, gives its part of the matrix.
    stretching: Array  # For each segment's E A / L.
    bracing: Array  # For each brace's entries, in the order of BRACE_PAIRS.
    bending: Array  # For every segment's `near`, then `far`, `coupling` and `sway`, as frame.py has them.


@cache
def layout_of(struts: int, brace_points: int) -> Layout:
    unknowns = _numbered(struts, brace_points)
    along, across, rotation = unknowns
    # From each brace point, a tie runs to the same node of the strut below, and a diagonal to its next.
    braces = [
        Brace(strut, node, lower_node)
        for strut in range(struts - 1)
        for node in range(1, brace_points + 1)
        for lower_node in (node, node + 1)
    ]
    ends = [(along[i, a], across[i, a], along[i + 1, b], across[i + 1, b]) for i, a, b in braces]
    segments = [(strut, slice(node, node + 2)) for strut, node in np.ndindex(struts, brace_points + 1)]

    stretching = [_spring(*along[segment]) for segment in segments]
    bracing = [[(own[a], own[b], 1.0)] for own in ends for a, b in zip(*BRACE_PAIRS)]
    bending = _bending_terms([(*across[segment], *rotation[segment]) for segment in segments])

    count = int(rotation.max()) + 1
    pattern = Pattern(count, [entry for term in stretching + bracing + bending for entry in term])
    axial = pattern.assembly(stretching + bracing)
    return Layout(
        unknowns,
        braces,
        np.array(ends, int).reshape(-1, 4),
        pattern,
        stretching=axial[:, : len(stretching)],
        bracing=axial[:, len(stretching) :],
        bending=pattern.assembly(bending),
    )


def _numbered(struts: int, brace_points: int) -> Unknowns:
    """From the skin plate inwards, which keeps the factors sparse. The hub's rotation is last."""
    unknowns = Unknowns(*np.full((3, struts, brace_points + 2), HELD))
    unknowns.along[:, -1] = range(struts)
    count = struts
    for node in range(brace_points, 0, -1):
        for displacement in unknowns:
            displacement[:, node] = range(count, count + struts)
            count += struts
    unknowns.rotation[:, 0] = count
    return unknowns


def _spring(a: int, b: int) -> list[Entry]:
    """A unit stiffness between two unknowns."""
    return [(a, a, 1.0), (b, b, 1.0), (a, b, -1.0)]


def _bending_terms(segments: list[tuple[int, ...]]) -> list[list[Entry]]:
    """A segment's inner and outer end move across it by v and w, and rotate by a and b."""
    near = [[(a, a, 1.0), (b, b, 1.0)] for _, _, a, b in segments]
    far = [[(a, b, 1.0)] for _, _, a, b in segments]
    coupling = [[(v, a, 1.0), (v, b, 1.0), (w, a, -1.0), (w, b, -1.0)] for v, w, a, b in segments]
    sway = [_spring(v, w) for v, w, _, _ in segments]
    return near + far + coupling + sway
