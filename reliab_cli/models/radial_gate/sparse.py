"""Many small symmetric systems with one pattern, solved side by side. LAPACK takes them one at a time."""

from collections.abc import Iterable, Sequence
from itertools import combinations_with_replacement

import numpy as np

from ...probability.normal import Array

Entry = tuple[int, int, float]  # A row, a column and a factor. Row or column -1 is held, and is left out.
_FEW = 200  # Up to so many points the number of NumPy calls sets the time, and beyond it the copying.


class Pattern:
    """A matrix has a row for each entry on or above the diagonal, and a column for each point."""

    def __init__(self, size: int, entries: Iterable[Entry]) -> None:
        tied: list[set[int]] = [set() for _ in range(size)]
        for i, j, _ in entries:
            if i != j and min(i, j) >= 0:
                tied[min(i, j)].add(max(i, j))
        for own in filter(None, tied):  # Taking out an unknown ties together all that it was tied to.
            tied[min(own)] |= own - {min(own)}
        self.links = [np.array(sorted(own), int) for own in tied]
        pairs = [(i, j) for i, own in enumerate(tied) for j in (i, *sorted(own))]
        self.places = {pair: place for place, pair in enumerate(pairs)}
        self.diagonal = [self.places[i, i] for i in range(size)]
        self._rows = [slice(start + 1, start + 1 + len(own)) for start, own in zip(self.diagonal, tied)]
        self._updates = [
            [
                (self.places[own[a], own[b]], a, b)
                for a, b in combinations_with_replacement(range(own.size), 2)
            ]
            for own in self.links
        ]
        self._gathered = [np.array(each, int).reshape(-1, 3).T for each in self._updates]

    def spread(self, terms: Sequence[Sequence[Entry]]) -> Array:
        """What turns a column of terms into a matrix, given the entries that each adds to."""
        table = np.zeros((len(self.places), len(terms)))
        for column, entries in enumerate(terms):
            for i, j, factor in entries:
                if min(i, j) >= 0:
                    table[self.places[min(i, j), max(i, j)], column] += factor
        return table

    def factor(self, matrix: Array) -> Array:
        """In place. Gives the pivots, which are all above 0 where the matrix was positive definite."""
        scratch = np.empty(matrix.shape[1])
        for pivot, own, updates, (targets, a, b) in zip(
            self.diagonal, self._rows, self._updates, self._gathered
        ):
            row = matrix[own]
            ratios = row / matrix[pivot]
            if scratch.size <= _FEW:
                matrix[targets] -= ratios[a] * row[b]
            else:
                for target, first, second in updates:
                    matrix[target] -= np.multiply(ratios[first], row[second], scratch)
            row[:] = ratios
        return matrix[self.diagonal]

    def solve(self, factored: Array, loads: Array) -> Array:
        """With a last row of zeros, which is what -1 picks."""
        x = np.vstack([loads, np.zeros(loads.shape[1])])
        for i, (own, links) in enumerate(zip(self._rows, self.links)):
            x[links] -= factored[own] * x[i]
        x[:-1] /= factored[self.diagonal]
        for i in reversed(range(len(self.links))):
            x[i] -= (factored[self._rows[i]] * x[self.links[i]]).sum(axis=0)
        return x
