"""Finds which parts of a parallel system are independent of one another.

Standard normal coordinates along orthogonal subspaces are independent. So two parts are independent if they
share no variable, or if their gradients are everywhere at right angles. Gradients are only sampled, and a
step has none, so `product` tests what is found here.
"""

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..probability.inputs import parents_of
from ..probability.joint import Extended, Joint
from ..probability.normal import Array, Random
from ..probability.problem import Factors, Problem
from .search.meter import Meter
from .search.subspaces import gradients_of

_RIGHT_ANGLE = 1e-4  # A cosine. Finite differences are good to a hundredth of this.
_LEAST_SINGULAR_VALUE = 1e-3  # Of a stack of unit vectors. Less is the noise of finite differences.
_LEAST_GRADIENTS = 8  # With fewer, the part is flat nearly everywhere, and they say too little of it.


class Group(NamedTuple):
    """Parts that depend on one another, and on no other part."""

    members: list[int]
    span: Array  # (directions, coordinates): orthonormal rows for the subspace in which they change.

    def project(self, u: Array) -> Array:
        """The component of each point that lies in the subspace."""
        return self.span.T @ (self.span @ u)


def independent_groups(meter: Meter, factors: Factors, rng: Random) -> list[Group]:
    """Empty if some group changes in no direction, or a subspace could not be computed."""
    joint = meter.problem.joint
    uses = np.array([_coordinates_of(joint, names) for names in factors.variables])  # (parts, coordinates)
    is_shared = uses.sum(axis=0) > 1
    groups: list[Group] = []
    try:
        for part, is_used in enumerate(uses):
            span = _span_of(meter, factors.of([part]), is_used, is_shared, rng)
            groups = with_group(groups, Group([part], span))
    except np.linalg.LinAlgError:
        return []
    return groups if all(len(group.span) for group in groups) else []


def with_group(groups: list[Group], new: Group) -> list[Group]:
    """Adds a group, merged with each of the others to which it is not at right angles."""
    apart = []
    merged = new
    for group in groups:
        cosines = group.span @ new.span.T
        if np.abs(cosines).max(initial=0) < _RIGHT_ANGLE:
            apart.append(group)
        else:
            span = _row_space(np.vstack([merged.span, group.span]))
            merged = Group([*group.members, *merged.members], span)
    return [*apart, merged]


def _coordinates_of(joint: Joint, names: Collection[str]) -> Array:
    """True for each coordinate that moves these inputs, through their parents and correlations too."""
    inputs = set(names)
    waiting = list(names)
    while waiting:
        parents = set(parents_of(joint.dependents.get(waiting.pop()))) - inputs
        inputs |= parents
        waiting += parents
    is_input = [joint.owner(name) in inputs for name in joint.variables]
    return np.count_nonzero(joint.factor[is_input], axis=0) > 0


def _span_of(meter: Meter, part: Problem, is_used: Array, is_shared: Array, rng: Random) -> Array:
    """The axes of the coordinates that only this part uses, and its gradients among those that it shares."""
    axes = np.eye(meter.dimension)
    joint = part.joint
    may_jump = _coordinates_of(joint, joint.stepped) | _coordinates_of(joint, joint.dependents)
    shares = is_used & is_shared
    if not shares.any() or (shares & may_jump).any():
        return axes[is_used]
    gradients = _gradients(meter, part, rng) * is_shared
    if len(gradients) < _LEAST_GRADIENTS:
        return axes[is_used]
    return np.vstack([_row_space(gradients), axes[is_used & ~is_shared]])


def _gradients(meter: Meter, part: Problem, rng: Random) -> Array:
    """Unit gradients of the part's pieces at many points, as (gradients, coordinates)."""
    # The cut sets that steps add would depend on every variable that has steps. `Extended` has none.
    without_steps = replace(part, joint=Extended(part.joint, 0, part.joint.at))
    with meter.on(without_steps) as part_meter:
        of_pieces = gradients_of(part_meter, rng)
    none = np.empty((0, meter.dimension))  # A part that can never fail has no pieces.
    return np.vstack([none, *of_pieces])


def _row_space(vectors: Array) -> Array:
    """Orthonormal rows that span the same subspace as these."""
    decomposition = np.linalg.svd(vectors, full_matrices=False)
    return decomposition.Vh[decomposition.S > _LEAST_SINGULAR_VALUE]
