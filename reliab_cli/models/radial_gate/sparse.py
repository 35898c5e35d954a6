"""Many small symmetric systems with one pattern, solved side by side. LAPACK takes them one at a time.

Each matrix is factored as L D L' by Gaussian elimination with no exchange of rows. That is stable for a
positive definite matrix, and the pivots D say whether it is one: by Sylvester's law of inertia they have
the signs of its eigenvalues. So nothing is raised, and the caller must look at the pivots.
"""

from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement

import numpy as np

from ...probability.normal import Array

HELD = -1  # The number of a displacement that a support prevents. Its entries are left out.
Entry = tuple[int, int, float]  # A row, a column and a factor.
_FEW = 200  # Up to so many points the number of NumPy calls sets the time, and beyond it the copying.


def _links_with_fill_in(size: int, entries: Iterable[Entry]) -> list[list[int]]:
    """For each unknown, the later ones that it is linked to when its turn comes to be eliminated."""
    links: list[set[int]] = [set() for _ in range(size)]
    for i, j, _ in entries:
        if i != j and HELD not in (i, j):
            links[min(i, j)].add(max(i, j))
    # Eliminating an unknown links all that it was linked to. The first of them hands that on to the rest.
    for own in links:
        if own:
            first = min(own)
            links[first] |= own - {first}
    return [sorted(own) for own in links]


class Pattern:
    """A matrix is stored as (entries, points): row by row, those of the upper triangle that can fill."""

    def __init__(self, size: int, entries: Iterable[Entry]) -> None:
        self.size = size
        links = _links_with_fill_in(size, entries)
        pairs = [(i, j) for i, own in enumerate(links) for j in (i, *own)]
        self._places = {pair: place for place, pair in enumerate(pairs)}
        self._links = [np.array(own, int) for own in links]
        self._diagonal = [self._places[i, i] for i in range(size)]
        self._rows = [slice(start + 1, start + 1 + len(own)) for start, own in zip(self._diagonal, links)]
        self._updates = [self._updates_by(own) for own in links]
        self._update_arrays = [np.array(updates, int).reshape(-1, 3).T for updates in self._updates]

    def _updates_by(self, links: Sequence[int]) -> list[tuple[int, int, int]]:
        """Each entry that eliminating an unknown changes, with the two places in its row that change it."""
        pairs = combinations_with_replacement(range(len(links)), 2)
        return [(self._places[links[a], links[b]], a, b) for a, b in pairs]

    def assembly(self, terms: Sequence[Sequence[Entry]]) -> Array:
        """(entries, terms): what turns a column of terms into a matrix, given each term's entries."""
        table = np.zeros((len(self._places), len(terms)))
        for column, entries in enumerate(terms):
            for i, j, factor in entries:
                if HELD not in (i, j):
                    table[self._places[min(i, j), max(i, j)], column] += factor
        return table

    def factor(self, matrix: Array) -> Array:
        """Overwrites the matrix with D and L', and gives the pivots D as (unknowns, points)."""
        points = matrix.shape[1]
        scratch = np.empty(points)
        for i in range(self.size):
            row = matrix[self._rows[i]]
            multipliers = row / matrix[self._diagonal[i]]
            if points <= _FEW:
                targets, a, b = self._update_arrays[i]
                matrix[targets] -= multipliers[a] * row[b]
            else:
                for target, a, b in self._updates[i]:
                    matrix[target] -= np.multiply(multipliers[a], row[b], scratch)
            row[:] = multipliers
        return matrix[self._diagonal]

    def solve(self, factored: Array, loads: Array) -> Array:
        """(unknowns + 1, points). The last row is zeros, so that the index HELD picks no displacement."""
        x = np.vstack([loads, np.zeros(loads.shape[1])])
        for i in range(self.size):  # Forward substitution.
            x[self._links[i]] -= factored[self._rows[i]] * x[i]
        x[:-1] /= factored[self._diagonal]
        for i in reversed(range(self.size)):  # Back substitution.
            x[i] -= (factored[self._rows[i]] * x[self._links[i]]).sum(axis=0)
        return x
