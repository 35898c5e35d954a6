"""Nataf's model: the correlation of normal scores that gives two variables the correlation asked for.

Each standardised variable is a series Σ aₖ Hₖ(u) in the orthonormal Hermite polynomials of its score. If two
scores have the correlation ρ, then by Mehler's formula their variables have

    r(ρ) = Σ aₖ bₖ ρᵏ,  k = 1, 2, ...

This rises with ρ, so bisection inverts it. The scores are taken to be jointly normal.

Source of the model: Liu and Der Kiureghian (1986), Multivariate distribution models with prescribed marginals
and covariances, Probabilistic Engineering Mechanics. The series stands in for their double integral.
"""

import math
from bisect import bisect_left
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from ..errors import FieldError
from .distributions import SCORE_WEIGHTS, SCORES, Distribution, Normal, fine_scores
from .normal import Array
from .roots import crossing

Pair = tuple[str, str]
Pairs = Mapping[Pair, float]

_TERMS = 150  # Of the series. A smooth variable needs far fewer, but a step has terms of every degree.
_MOST_WITH_STEPS = 0.98  # Up to this ρ, so many terms give the correlation of steps to three digits.
_ROUNDING = 1e-9  # In a correlation, or in an eigenvalue of a matrix of them.
_LEAST_PIVOT = 1e-12  # A score with less variance than this, given the earlier ones, is fixed by them.


def _next_hermite(u: Array, degree: int, current: Array, previous: Array) -> Array:
    """Hₖ₊₁ = (u Hₖ - √k Hₖ₋₁) / √(k + 1), where k is `degree`. Any common factor carries over."""
    return (u * current - math.sqrt(degree) * previous) / math.sqrt(degree + 1)


@cache
def _weighted_hermite() -> Array:
    """The polynomials from degree 1, times the weight of each score, as (terms, scores)."""
    rows = [SCORE_WEIGHTS, SCORE_WEIGHTS * SCORES]
    for degree in range(1, _TERMS):
        rows.append(_next_hermite(SCORES, degree, rows[-1], rows[-2]))
    return np.array(rows[1:])


@lru_cache(maxsize=2048)
def _hermite_coefficients(variable: Distribution) -> Array:
    """aₖ = E[X Hₖ(U)] / sd, from degree 1. Taking off the median changes none of them, and saves digits."""
    if not variable.atoms:
        coefficients = _weighted_hermite() @ (variable.at(SCORES) - variable.median)
        return coefficients / np.linalg.norm(coefficients)
    # The terms that are kept hold only a part of a step's variance, so they are scaled by the true sd.
    scores, weights = fine_scores()
    previous = (variable.at(scores) - variable.median) * weights / variable.sd
    current = scores * previous
    sums = []
    for degree in range(1, _TERMS + 1):
        sums.append(current.sum())
        following = _next_hermite(scores, degree, current, previous)
        previous = current
        current = following
    return np.array(sums)


def pearson(first: Distribution, second: Distribution, rho: float) -> float:
    """r(ρ): the variables' correlation when their scores have the correlation `rho`."""
    powers = np.cumprod(np.full(_TERMS, rho))
    return float((_hermite_coefficients(first) * _hermite_coefficients(second)) @ powers)


@lru_cache(maxsize=4096)
def score_correlation(first: Distribution, second: Distribution, wanted: float) -> float:
    """The ρ for which r(ρ) is `wanted`."""
    if not -1 <= wanted <= 1:
        raise FieldError(f"is {wanted:g}, but a correlation lies between -1 and 1.")
    if wanted == 0 or (isinstance(first, Normal) and isinstance(second, Normal)):
        return wanted
    if not math.isfinite(first.sd + second.sd):
        raise FieldError("is undefined, since one of the two has no finite variance. Truncate it with upper.")
    if first.atoms or second.atoms:
        _check_with_steps(first, second, wanted)
    least = pearson(first, second, -1.0)
    most = pearson(first, second, 1.0)
    if not least - _ROUNDING <= wanted <= most + _ROUNDING:
        raise FieldError(
            f"is {wanted:g}, but these two distributions can only reach {_inwards(least, most)}."
        )
    if min(wanted - least, most - wanted) < _ROUNDING:
        return math.copysign(1, wanted)
    return crossing(lambda rho: pearson(first, second, rho) - wanted, -1, 1)


def _check_with_steps(first: Distribution, second: Distribution, wanted: float) -> None:
    most = abs(pearson(first, second, math.copysign(_MOST_WITH_STEPS, wanted)))
    if abs(wanted) > most:
        raise FieldError(
            f"is {wanted:g}, but with steps in a distribution it can only reach {most:.3f} in size."
        )


def _inwards(least: float, most: float) -> str:
    """A range to four decimals, rounded inwards so that either end would be accepted."""
    per_unit = 1e4
    low = math.ceil((least - _ROUNDING) * per_unit) / per_unit
    high = math.floor((most + _ROUNDING) * per_unit) / per_unit
    return f"{low:g} to {high:g}"


def matrix_of(names: Sequence[str], pairs: Pairs) -> Array:
    """The correlation matrix of these variables. A pair with any other variable is passed over."""
    place = {name: i for i, name in enumerate(names)}
    matrix = np.eye(len(names))
    for (a, b), rho in pairs.items():
        if a in place and b in place:
            matrix[place[a], place[b]] = rho
            matrix[place[b], place[a]] = rho
    return matrix


def factor_of(matrix: Array) -> Array:
    """Cholesky's lower triangular L with L Lᵀ = matrix, but with no column for a variable that others fix.

    LAPACK's would refuse a correlation of 1. `contradiction` has already refused a matrix that is indefinite.
    """
    factor = np.zeros_like(matrix)
    for j in range(len(matrix)):
        column = matrix[j:, j] - factor[j:, :j] @ factor[j, :j]
        if column[0] > _LEAST_PIVOT:
            factor[j:, j] = column / math.sqrt(column[0])
    return factor[:, factor.diagonal() > 0]


# The search for a fix takes the eigenvalues of a matrix at each step of each pair, and these bound its time.
_MOST_PAIRS_TRIED = 6
_TRIED_CORRELATIONS = 401
_TRIED_CORRELATIONS_OF_MANY = 41
_MANY_VARIABLES = 50
_MOST_NAMES_SHOWN = 8


class Contradiction(NamedTuple):
    pair: Pair  # One that the other correlations rule out.
    fix: str


def contradiction(variables: Mapping[str, Distribution], pairs: Pairs) -> Contradiction | None:
    """None if the scores can have all of these correlations at once."""
    names = list(dict.fromkeys(name for pair in pairs for name in pair))
    if not names or _can_hold(names, pairs):
        return None
    names = _first_to_contradict(names, pairs)
    latest_first = [pair for pair in reversed(list(pairs)) if set(pair) <= set(names)]
    for pair in latest_first[:_MOST_PAIRS_TRIED]:
        allowed = _allowed_correlations(pair, names, pairs)
        if allowed:
            first, second = (variables[name] for name in pair)
            low = pearson(first, second, allowed[0])
            high = pearson(first, second, allowed[-1])
            return Contradiction(pair, f"Given the rest it can only reach about {low:.2f} to {high:.2f}.")
    shown = ", ".join(names[-_MOST_NAMES_SHOWN:])
    return Contradiction(latest_first[0], f"Weaken the correlations among {shown}.")


def _can_hold(names: Sequence[str], pairs: Pairs) -> bool:
    """Whether their matrix is positive semidefinite."""
    return bool(np.linalg.eigvalsh(matrix_of(names, pairs))[0] >= -_ROUNDING)


def _first_to_contradict(names: Sequence[str], pairs: Pairs) -> list[str]:
    """The shortest start of the list whose correlations cannot hold. No longer one can, either."""
    count = bisect_left(range(len(names)), True, lo=1, key=lambda n: not _can_hold(names[:n], pairs))
    return list(names[:count])


def _allowed_correlations(pair: Pair, names: Sequence[str], pairs: Pairs) -> list[float]:
    count = _TRIED_CORRELATIONS if len(names) < _MANY_VARIABLES else _TRIED_CORRELATIONS_OF_MANY
    return [rho for rho in np.linspace(-1, 1, count).tolist() if _can_hold(names, {**pairs, pair: rho})]
