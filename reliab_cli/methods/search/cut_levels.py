"""The limit-state function of each cut.

Failure is a union of cuts, and a cut is a parallel system of smooth pieces g_i. So the cut fails where its
level, max_i g_i(u), is below 0.
"""

from collections.abc import Sequence

import numpy as np

from ...probability.normal import Array

Cut = tuple[int, ...]  # The indices of its pieces.

_QUARTILES = 4


def cut_levels(pieces: Array, cuts: Sequence[Cut]) -> Array:
    """(cuts, points), from `pieces`, (pieces, points). An undefined piece counts as failed."""
    pieces = np.where(np.isnan(pieces), -np.inf, pieces)
    levels = [pieces[cut[0]] if len(cut) == 1 else pieces[list(cut)].max(axis=0) for cut in cuts]
    return np.array(levels).reshape(len(cuts), pieces.shape[1])


def union_level(pieces: Array, cuts: Sequence[Cut]) -> Array:
    """(points,): the least of the cuts' levels, which is below 0 where any of them fails."""
    return cut_levels(pieces, cuts).min(axis=0, initial=np.inf)


def piece_scales(pieces: Array) -> Array:
    """(pieces,): the interquartile range of each, or 1 if it has none.

    Divided by these, pieces in different units can be compared.
    """
    count = pieces.shape[1]
    if count < _QUARTILES:
        return np.ones(len(pieces))
    ordered = np.sort(pieces, axis=1)
    ranges = ordered[:, 3 * count // _QUARTILES] - ordered[:, count // _QUARTILES]
    return np.where(np.isfinite(ranges) & (ranges > 0), ranges, 1.0)
