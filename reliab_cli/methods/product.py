"""A parallel system whose parts are independent: Pf is the product of theirs, each of which is far easier.

Parts are independent if they share no variable, or if their slopes are everywhere at right angles. That is
then tested: failures of the parts, put together, must fail the original formula.
"""

import math
from collections.abc import Callable, Collection
from dataclasses import replace

import numpy as np

from ..probability.estimate import Estimate, Mode, Sample, seen_from, with_error
from ..probability.inputs import parents_of
from ..probability.joint import Extended, Joint
from ..probability.normal import Array, Random
from ..probability.problem import Factors, Problem, failing
from ..probability.streams import Branch, Use, branched, stream
from .monte_carlo import monte_carlo
from .sampling.fitting import resample
from .search.constants import LEAST_TO_SPLIT, MOST_DIMENSIONS, SUBSPACE_AGREES
from .search.meter import Meter
from .search.subspaces import gradients_of
from .settings import Settings

Search = Callable[[Meter, Settings], Estimate]

_PILOT, _COUNTED = 10_000, 80  # Trials, and the failures among them for which counting is the quicker.
_RIGHT_ANGLE = 1e-4  # A cosine. Finite differences are good to a hundredth of this.
_JOINED = 4000


def _coordinates(joint: Joint, names: Collection[str]) -> Array:
    """Which of them these inputs rest on."""
    found = set(names)
    waiting = list(names)
    while waiting:
        fresh = set(parents_of(joint.dependents.get(waiting.pop()))) - found
        found |= fresh
        waiting += fresh
    return joint.factor[[joint.owner(name) in found for name in joint.variables]].astype(bool).sum(axis=0) > 0


def _span(meter: Meter, part: Problem, own: Array, shared: Array, rng: Random) -> Array:
    """Orthonormal rows for the directions in which a part changes."""
    axes = np.eye(meter.dimension)
    steps = _coordinates(part.joint, part.joint.stepped) | _coordinates(part.joint, part.joint.dependents)
    if not (own & shared).any() or (own & shared & steps).any():
        return axes[own]
    # The guides of its structure would depend on every variable that has steps.
    with meter.on(replace(part, joint=Extended(part.joint, 0, part.joint.at))) as alone:
        # A part that can never fail has no cuts, and so no slopes.
        slopes = np.vstack([np.empty((0, meter.dimension)), *gradients_of(alone, rng)]) * shared
    if len(slopes) < 8:
        return axes[own]
    _, sizes, directions = np.linalg.svd(slopes, full_matrices=False)
    return np.vstack([directions[sizes > 1e-3], axes[own & ~shared]])


def _independent(meter: Meter, factors: Factors, rng: Random) -> list[tuple[list[int], Array]]:
    """Groups of the parts, each with its span."""
    owned = np.array([_coordinates(meter.problem.joint, names) for names in factors.variables])
    groups: list[tuple[list[int], Array]] = []
    for i, own in enumerate(owned):
        members = [i]
        span = _span(meter, factors.of([i]), own, owned.sum(axis=0) > 1, rng)
        apart = [np.abs(other @ span.T).max(initial=0) < _RIGHT_ANGLE for _, other in groups]
        for others, other in (group for group, is_apart in zip(groups, apart) if not is_apart):
            _, sizes, directions = np.linalg.svd(np.vstack([span, other]), full_matrices=False)
            members = [*others, *members]
            span = directions[sizes > 1e-3]
        groups = [*(group for group, is_apart in zip(groups, apart) if is_apart), (members, span)]
    return groups if all(len(span) for _, span in groups) else []


def _of_part(meter: Meter, settings: Settings, search: Search, rng: Random) -> Estimate:
    """A part is far likelier to fail than the whole, so often it can be counted."""
    u = rng.standard_normal((meter.dimension, _PILOT))
    u = u[:, failing(meter.margin(u))]
    if u.shape[1] < _COUNTED:
        return search(meter, replace(settings, neighbours=None))
    return replace(monte_carlo(meter, settings), failures=Sample(u, np.ones(u.shape[1])))


def as_product(meter: Meter, settings: Settings, search: Search) -> Estimate | None:
    """None unless the parts prove independent, and each gives an estimate."""
    problem = meter.problem
    rng = stream(settings.seed, Use.FACTORS)
    if not problem.shortcuts.factors or meter.left < LEAST_TO_SPLIT or meter.dimension > MOST_DIMENSIONS:
        return None
    if len(groups := _independent(meter, problem.shortcuts.factors, rng)) < 2:
        return None
    u = rng.standard_normal((meter.dimension, _JOINED))
    centre = np.zeros(meter.dimension)
    parts = []
    wide = rng.standard_normal((2, meter.dimension, 1000)) * np.linspace(1, 4, 1000)
    for i, (members, span) in enumerate(groups):
        target = settings.target_cov / math.sqrt(len(groups))
        with meter.on(problem.shortcuts.factors.of(members)) as own:
            moved = wide[1] + span.T @ (span @ (wide[0] - wide[1]))
            if (failing(own.margin(wide[0])) == failing(own.margin(moved))).mean() < SUBSPACE_AGREES:
                return None
            found = _of_part(
                own,
                replace(
                    settings, target_cov=target, seed=branched(settings.seed, Branch.PARALLEL_PART, i + 1)
                ),
                search,
                rng,
            )
        if not (found.pf and found.failures and found.std_error):
            return None
        u += span.T @ (span @ (rng.permutation(resample(found.failures, _JOINED, rng), axis=1) - u))
        centre += span.T @ (
            span @ (found.design_points[0].u if found.design_points else _likeliest(found.failures))
        )
        parts.append(found)
    values = meter.values(u)
    if (problem.margins(values, _JOINED) < 0).mean() < SUBSPACE_AGREES:
        return None
    pf = math.prod(each.pf or 0 for each in parts)
    error = pf * math.hypot(*((each.std_error or 0) / (each.pf or 1) for each in parts))
    shares = problem.modes.failed(values).mean(axis=1).tolist() if problem.modes else []
    # The joined points repeat those of the parts, so they are worth no more than the poorest part's.
    effective = min(_JOINED, *(_effective_size(each.failures) for each in parts if each.failures)) / len(
        parts
    )
    summary = f"The product of {len(parts)} independent parts, each counted or sampled by itself"
    return replace(
        with_error(pf, error, summary),
        converged=all(each.converged for each in parts),
        warnings=tuple(f"In one part: {warning}" for each in parts for warning in each.warnings),
        modes=tuple(
            Mode(name, pf * share, math.hypot(error * share, pf * math.sqrt(share * (1 - share) / effective)))
            for name, share in zip(problem.mode_names, shares)
        ),
        design_points=(seen_from(0 * centre, centre, float(np.linalg.norm(centre))),),
        failures=Sample(u, np.full(_JOINED, pf / _JOINED)),
    )


def _effective_size(sample: Sample) -> float:
    """Kish's: the number of equally weighted points that would be as good."""
    shares = sample.weights / sample.weights.sum()
    return float(1 / (shares @ shares))


def _likeliest(failures: Sample) -> Array:
    """Their mean, unless they lie all round the origin."""
    mean = np.average(failures.u, axis=1, weights=failures.weights)
    radii = np.linalg.norm(failures.u, axis=0)
    return mean if np.linalg.norm(mean) > 1 else failures.u[:, radii.argmin()]
