"""Whether much of Pf comes from beyond the end of a hazard curve, where the curve is only extended."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import Slip
from ..methods.sampling.fitting import thin
from ..models.case import Case
from ..probability import normal
from ..probability.distributions import Distribution
from ..probability.estimate import Sample
from ..probability.hazard_curve import HazardCurve
from ..probability.inputs import Conditional
from ..probability.modifiers import Modified
from ..probability.normal import Array, Use, stream
from ..probability.problem import Problem, failing
from .allowance import Allowance

_POINTS = 400  # Failures that are tried again. They give a share to within 0.05.
_FAR = 8.0  # A normal score that stands for the very end of a distribution.
_JUST_PAST = 1e-6  # In score.
_DECIDED_BY_EXTENSION = 0.3  # Of Pf: failures that would be safe if the curve stopped at its end point.
_BEYOND = 0.5  # Of Pf: failures beyond the end point, in which the variable plays any part.


class End(NamedTuple):
    name: str
    which: str  # first or last
    way: int  # -1 or 1: outwards.
    value: float
    score: float  # Of the variable itself, with any `present` or `maximum_of`.


def curve_ends(case: Case) -> list[End]:
    """The ends at which a curve is extended, and not held."""
    ends = []
    for name, variable in case.inputs.items():
        curve = variable.nominal if isinstance(variable, Conditional) else variable
        while isinstance(curve, Modified):
            curve = curve.whole
        if not (isinstance(curve, HazardCurve) and isinstance(variable, Distribution)):
            continue
        for which, way, value, bound in (
            ("first", -1, curve.values[0], curve.lower),
            ("last", 1, curve.values[-1], curve.upper),
        ):
            if way * value < way * bound:
                score = variable.score(np.array([np.nextafter(value, way * np.inf)]))[0]
                ends.append(End(name, which, way, float(value), float(score)))
    return [end for end in ends if np.isfinite(end.score)]


def beyond_curves(
    case: Case, problem: Problem, sampled: Problem, failures: Sample, allowance: Allowance
) -> Iterator[str]:
    """`failures` are those of `sampled`, whose first coordinates are the problem's own."""
    joint = problem.joint
    failures = thin(failures, _POINTS, stream(0, Use.CURVE_ENDS))
    for end in (end for end in curve_ends(case) if end.name in joint.variables):
        row = joint.factor[list(joint.variables).index(end.name)]
        axis = np.pad(row, (0, sampled.dimension - row.size))
        is_beyond = end.way * (axis @ failures.u - end.score) > 0
        u, shares = failures.u[:, is_beyond], failures.weights[is_beyond] / failures.weights.sum()
        if shares.sum() <= _DECIDED_BY_EXTENSION:
            continue
        if allowance.take(3 * shares.size):
            at_end, outside, inside = (
                _is_safe_at(sampled, u, axis, score)
                for score in (end.score + end.way * _JUST_PAST, end.way * _FAR, -end.way * _FAR)
            )
            decided, beyond = shares @ (at_end | outside), shares @ (at_end | outside | inside)
        else:  # A variable that played no part would lie there only as often as it does anyway.
            decided = beyond = max(shares.sum() - normal.tail_area(end.way * end.score), 0)
        if decided > _DECIDED_BY_EXTENSION or beyond > _BEYOND:
            yield _warning(case, end, float(beyond))


def _is_safe_at(problem: Problem, u: Array, axis: Array, score: float) -> Array:
    """With the variable whose score is measured along `axis` moved to this score."""
    moved = u + np.outer(axis, score - axis @ u)
    return ~failing(problem.margins(problem.joint.at(moved), u.shape[1]))


def _warning(case: Case, end: End, share: float) -> Slip:
    unit = case.unit(end.name)
    value = f"{end.value / unit.size:.4g} {unit.label}".strip()
    side, bound = ("above", "upper") if end.way > 0 else ("below", "lower")
    return Slip(
        f"{case.source}: about {10 * round(10 * share)} % of Pf comes from {end.name} {side} {value}, "
        f"the {end.which} point of its curve, where the curve is only extended. "
        f"Add points there, or set {bound} to that value if it cannot be passed."
    )
