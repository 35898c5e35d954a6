"""Adaptive integration of many integrands at once against the standard normal density."""

from collections.abc import Callable
from functools import cache

import numpy as np

from .normal import Array, density

_ROUNDS = 44
_MOST_PANELS = 20_000


@cache
def _rule() -> tuple[Array, Array, Array]:
    """Clenshaw-Curtis nodes on [0, 1], with weights for all 9 and for every other one.

    The nodes include the ends, so a jump cannot hide between a panel's last node and its edge.
    """
    nodes = (1 - np.cos(np.pi * np.arange(9) / 8)) / 2

    def weights(x: Array) -> Array:
        return np.linalg.solve(np.vander(x, increasing=True).T, 1 / np.arange(1, x.size + 1))

    coarse = np.zeros(9)
    coarse[::2] = weights(nodes[::2])
    return 1e-13 + nodes * (1 - 2e-13), weights(nodes), coarse


def expect(
    integrand: Callable[[Array, Array], Array],
    edges: Array,
    tolerance: float,
    importance: Array | None = None,
    floor: float = 0.0,
) -> tuple[Array, Array]:
    """E[integrand(U)] and a bound on its error, each as (outputs, integrals).

    `integrand(which, u)` gives (outputs, points), where `which` says which integral each point is for.
    There is one integral for each entry of `importance`, which weighs its error. The first output is
    refined until its error is `tolerance` of the total, and the others to `tolerance` of themselves or
    `floor` of the first, whichever is more.
    """
    nodes, fine, coarse = _rule()
    importance = np.ones(1) if importance is None else importance
    count = importance.size
    which = np.repeat(np.arange(count), edges.size - 1)
    start = np.tile(edges[:-1], count)
    width = np.tile(np.diff(edges), count)
    done = done_error = np.zeros(())
    for round_ in range(_ROUNDS):
        u = start[:, None] + width[:, None] * nodes
        heights = integrand(np.repeat(which, nodes.size), u.ravel()).reshape(-1, *u.shape) * density(u)
        area = heights @ fine * width
        error = np.abs(heights @ coarse * width - area)
        total = (done + _gather(area, which, count)) @ importance
        allowed = np.maximum(tolerance * total, floor * total[0]) / 8 + 1e-300
        split = (error * importance[which] * count > allowed[:, None]).any(axis=0)
        if round_ == _ROUNDS - 1 or split.sum() > _MOST_PANELS:
            split[:] = False
        done = done + _gather(area[:, ~split], which[~split], count)
        done_error = done_error + _gather(error[:, ~split], which[~split], count)
        if not split.any():
            break
        half = width[split] / 2
        which = np.tile(which[split], 2)
        width = np.tile(half, 2)
        start = np.concatenate([start[split], start[split] + half])
    return done, done_error


def _gather(values: Array, which: Array, count: int) -> Array:
    return np.array([np.bincount(which, row, count) for row in values])
