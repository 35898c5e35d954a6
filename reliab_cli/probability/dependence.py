"""Nataf's model: the correlation of normal scores that gives the variables the one asked for."""

import math
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache

import numpy as np

from ..errors import FieldError
from .distributions import SCORE_WEIGHTS, SCORES, Distribution, Normal, fine_scores
from .normal import Array
from .roots import crossing

Pairs = Mapping[tuple[str, str], float]
_TERMS = 150
_STEPPED = 0.98  # Up to this correlation of the scores, so many terms give a step's to three digits.


@cache
def _hermite() -> Array:
    """Orthonormal Hermite polynomials from degree 1, times the weight of each score."""
    rows = [SCORE_WEIGHTS, SCORE_WEIGHTS * SCORES]
    for k in range(1, _TERMS):
        rows.append((SCORES * rows[-1] - math.sqrt(k) * rows[-2]) / math.sqrt(k + 1))
    return np.array(rows[1:])


@lru_cache(maxsize=2048)
def _spectrum(variable: Distribution) -> Array:
    if not variable.atoms:
        terms = _hermite() @ (variable.at(SCORES) - variable.median)
        return terms / np.linalg.norm(terms)
    # A step has terms of every degree, so those that are kept are scaled by the true spread.
    scores, weights = fine_scores()
    last = (variable.at(scores) - variable.median) * weights / variable.sd
    row = scores * last
    kept = []
    for k in range(1, _TERMS + 1):
        kept.append(row.sum())
        last, row = row, (scores * row - math.sqrt(k) * last) / math.sqrt(k + 1)
    return np.array(kept)


def pearson(first: Distribution, second: Distribution, rho: float) -> float:
    """The variables' correlation when their scores have correlation `rho` (Mehler's formula)."""
    return float((_spectrum(first) * _spectrum(second)) @ np.cumprod(np.full(_TERMS, rho)))


@lru_cache(maxsize=4096)
def score_correlation(first: Distribution, second: Distribution, wanted: float) -> float:
    if not -1 <= wanted <= 1:
        raise FieldError(f"is {wanted:g}, but a correlation lies between -1 and 1.")
    if wanted == 0 or (isinstance(first, Normal) and isinstance(second, Normal)):
        return wanted
    if not math.isfinite(first.sd + second.sd):
        raise FieldError("is undefined, since one of the two has no finite variance. Truncate it with upper.")
    if (first.atoms or second.atoms) and abs(wanted) > (
        reach := abs(pearson(first, second, math.copysign(_STEPPED, wanted)))
    ):
        raise FieldError(
            f"is {wanted:g}, but with steps in a distribution it can only reach {reach:.3f} in size."
        )
    least = pearson(first, second, -1.0)
    most = pearson(first, second, 1.0)
    if not least - 1e-9 <= wanted <= most + 1e-9:
        low = math.ceil(least * 1e4 - 1e-5) / 1e4
        high = math.floor(most * 1e4 + 1e-5) / 1e4
        raise FieldError(f"is {wanted:g}, but these two distributions can only reach {low:g} to {high:g}.")
    if min(wanted - least, most - wanted) < 1e-9:
        return math.copysign(1, wanted)
    return crossing(lambda rho: pearson(first, second, rho) - wanted, -1, 1)


def matrix_of(names: Sequence[str], pairs: Pairs) -> Array:
    place = {name: i for i, name in enumerate(names)}
    matrix = np.eye(len(names))
    for (a, b), rho in pairs.items():
        if a in place and b in place:
            matrix[place[a], place[b]] = matrix[place[b], place[a]] = rho
    return matrix


def factor_of(matrix: Array) -> Array:
    """A lower-triangular L with L L' = matrix, and no column for a variable that earlier ones fix."""
    factor = np.zeros_like(matrix)
    for j in range(len(matrix)):
        left = matrix[j:, j] - factor[j:, :j] @ factor[j, :j]
        if left[0] > 1e-12:
            factor[j:, j] = left / math.sqrt(left[0])
    return factor[:, factor.diagonal() > 0]


def contradiction(variables: Mapping[str, Distribution], pairs: Pairs) -> tuple[tuple[str, str], str] | None:
    """A pair that the other correlations rule out and the fix, or None if all can hold at once."""
    names = list(dict.fromkeys(name for pair in pairs for name in pair))

    def slack(size: int, changed: Pairs) -> float:
        return float(np.linalg.eigvalsh(matrix_of(names[:size], {**pairs, **changed}))[0]) + 1e-9

    if not names or slack(len(names), {}) >= 0:
        return None
    size = math.ceil(crossing(lambda n: -slack(math.ceil(n), {}), 1, len(names)) - 1e-6)
    size += slack(size, {}) >= 0
    suspects = [pair for pair in pairs if set(pair) <= set(names[:size])][::-1]

    def allowed(pair: tuple[str, str]) -> list[float]:
        grid = np.linspace(-1, 1, 401 if size < 50 else 41).tolist()
        return [rho for rho in grid if slack(size, {pair: rho}) >= 0]

    for pair in suspects[:6]:
        if room := allowed(pair):
            low, high = (pearson(variables[pair[0]], variables[pair[1]], r) for r in (room[0], room[-1]))
            return pair, f"Given the rest it can only reach about {low:.2f} to {high:.2f}."
    return suspects[0], f"Weaken the correlations among {', '.join(names[:size][-8:])}."
