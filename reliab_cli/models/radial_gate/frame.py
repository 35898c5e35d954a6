"""A gate's arm as a plane frame, for many points at once, with exact stability functions.

Struts are rigid at the hub, which turns on a fixed pin. An outer end is pinned, and slides along its strut.
Arrays are (struts, segments, points), from the top strut down and from the hub out. A last axis of 1 stands
for every point, so what is not random is worked out once.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ...probability.normal import Array
from ..tainter import POLE
from .sparse import Pattern

_PRODUCTS = np.triu_indices(4)


def _flexibility(squeeze: Array) -> Array:
    """(1 - u cot u) / u^2, where u^2 = P L^2 / (E I), continued through 0 into tension."""
    u = np.sqrt(np.abs(squeeze))
    tangent = np.tan(u)
    if (pulled := squeeze < 0).any():
        tangent[pulled] = np.tanh(u[pulled])
    return np.where(u < 0.03, 1 / 3 + squeeze * (1 / 45 + squeeze * 2 / 945), (1 - u / tangent) / squeeze)


class _Layout(NamedTuple):
    """Unknowns are numbered from the skin plate inwards, and the hub's turn is last. -1 is held."""

    along: Array  # (struts, nodes): the hub, each brace point, the skin plate.
    across: Array
    turn: Array
    braces: list[tuple[int, int, int]]  # The upper strut, its node, and the lower strut's node.
    ends: Array  # (braces, 4): each one's unknowns, along and across at either end.
    pattern: Pattern
    stretching: Array  # Turns the segments' springs, then the braces' products, into a matrix.
    bending: Array  # The same for each segment's four stiffnesses in bending.


@cache
def _layout(struts: int, points: int) -> _Layout:
    along, across, turn = np.full((3, struts, points + 2), -1)
    along[:, -1] = range(struts)
    inner = struts + np.arange(3 * struts * points).reshape(points, 3, struts)[::-1].transpose(1, 2, 0)
    along[:, 1:-1], across[:, 1:-1], turn[:, 1:-1] = inner
    turn[:, 0] = hub = struts + inner.size
    braces = [(i, k, k + step) for i in range(struts - 1) for k in range(1, points + 1) for step in (0, 1)]
    ends = [(along[i, a], across[i, a], along[i + 1, b], across[i + 1, b]) for i, a, b in braces]
    segments = [(i, slice(k, k + 2)) for i, k in np.ndindex(struts, points + 1)]
    stretching = [[(a, a, 1.0), (b, b, 1.0), (a, b, -1.0)] for a, b in (along[each] for each in segments)]
    stretching += [[(own[a], own[b], 1.0)] for own in ends for a, b in zip(*_PRODUCTS)]
    bends = [(*across[each], *turn[each]) for each in segments]
    bending = [[(a, a, 1.0), (b, b, 1.0)] for _, _, a, b in bends] + [[(a, b, 1.0)] for _, _, a, b in bends]
    bending += [[(v, a, 1.0), (v, b, 1.0), (w, a, -1.0), (w, b, -1.0)] for v, w, a, b in bends]
    bending += [[(v, v, 1.0), (w, w, 1.0), (v, w, -1.0)] for v, w, _, _ in bends]
    pattern = Pattern(hub + 1, [entry for term in stretching + bending for entry in term])
    tables = pattern.spread(stretching), pattern.spread(bending)
    return _Layout(along, across, turn, braces, np.array(ends, int).reshape(-1, 4), pattern, *tables)


class Forces(NamedTuple):
    axial: Array  # Compression in each segment.
    moment: Array  # The greatest in each segment.
    braces: Array  # (braces, points), tension.
    stability: Array  # As `Frame.stability` has it, under these forces.


class Frame:
    def __init__(self, angles: Array, radii: Array, axial: Array, bending: Array, brace: Array) -> None:
        """`radii` are of the brace points and the skin plate. The rest are E A, E I, and a brace's E A."""
        self.layout = layout = _layout(len(angles), len(radii) - 1)
        self.lengths = np.diff(radii, axis=0, prepend=0)
        self.springs = axial[:, None] / self.lengths
        self.bending = bending[:, None] / self.lengths
        upper, first, second = np.array(layout.braces, int).reshape(-1, 3).T
        near = radii[first - 1]
        far = radii[second - 1]
        apart = np.diff(angles, axis=0)[upper]
        cosine = np.cos(apart)
        sine = np.sin(apart)
        length = np.hypot(far * cosine - near, far * sine)
        pulls = (
            np.stack([near - far * cosine, -far * sine, far - near * cosine, near * sine], axis=1)
            / length[:, None]
        )
        self._pulls = pulls * (brace / length)[:, None]  # A brace's force, for a move of each unknown.
        products = self._pulls[:, _PRODUCTS[0]] * pulls[:, _PRODUCTS[1]]
        count = upper.size * 10
        self._trussed = layout.stretching[:, : -count or None] @ self.springs.reshape(
            -1, self.springs.shape[2]
        )
        if count:
            self._trussed = self._trussed + layout.stretching[:, -count:] @ products.reshape(count, -1)
        self._unloaded = self._stiffness(np.zeros((*self.springs.shape[:2], 1)))[0]
        self._pivots = layout.pattern.factor(self._unloaded)

    def _stiffness(self, axial: Array) -> tuple[Array, Array, Array]:
        """The matrix, and each segment's moment at its near and its far end for a turn of its near end."""
        squeeze = axial * self.lengths / self.bending
        halves = _flexibility(squeeze[:, :-1] / 4)
        together = 2 / halves
        opposed = 2 - squeeze[:, :-1] * halves / 2
        near = (
            np.concatenate([(together + opposed) / 2, 1 / _flexibility(squeeze[:, -1:])], axis=1)
            * self.bending
        )
        far = np.concatenate([(together - opposed) / 2, 0 * squeeze[:, -1:]], axis=1) * self.bending
        lever = (near + far) / self.lengths
        sway = lever / self.lengths
        sway[:, :-1] *= 2
        sway -= axial / self.lengths
        terms = np.array([near, far, lever, sway]).reshape(-1, sway.shape[2])
        return self.layout.bending @ terms + self._trussed, near, far

    def _least_pivot(self, axial: Array, pivots: Array) -> Array:
        squeeze = axial * self.lengths / self.bending
        # A segment may buckle between joints that stay still, which no pivot shows (Wittrick and Williams).
        alone = (squeeze[:, :-1] >= 4 * math.pi**2).any(axis=(0, 1)) | (squeeze[:, -1] >= POLE**2).any(axis=0)
        return np.where(alone, -1, np.fmax(np.fmin.reduce(pivots / self._pivots), -1))

    def stability(self, axial: Array) -> Array:
        """The least share of its stiffness that is left to any unknown: 0 or less once it has buckled."""
        return self._least_pivot(axial, self.layout.pattern.factor(self._stiffness(axial)[0]))

    def forces(self, pushes: Array, moment: Array) -> Forces:
        """Under a push along each strut and a moment on the hub. Axial forces are of the first order."""
        layout = self.layout
        count = max(pushes.shape[1], moment.size, self._pivots.shape[1])
        loads = np.zeros((len(layout.pattern.links), count))
        loads[: len(pushes)] = -pushes
        loads[-1] = moment
        axial = -self.springs * np.diff(layout.pattern.solve(self._unloaded, loads)[layout.along], axis=1)
        matrix, near, far = self._stiffness(axial)
        stability = self._least_pivot(axial, layout.pattern.factor(matrix))
        x = layout.pattern.solve(matrix, loads)
        chord = np.diff(x[layout.across], axis=1) / self.lengths
        first = x[layout.turn[:, :-1]] - chord
        second = x[layout.turn[:, 1:]] - chord
        start = -(near * first + far * second)
        end = far * first + near * second
        end[:, -1] = 0
        # In compression the moment is a sine wave, whose crest may lie between the ends.
        wave = np.sqrt(np.maximum(axial / (self.bending * self.lengths), 1e-300))
        rise = ((end - start) / self.lengths - axial * first) / wave
        inside = (axial > 0) & (np.arctan2(rise, start) % math.pi < wave * self.lengths)
        greatest = np.where(inside, np.sqrt(start**2 + rise**2), np.maximum(np.abs(start), np.abs(end)))
        return Forces(axial, greatest, (self._pulls * x[layout.ends]).sum(axis=1), stability)
