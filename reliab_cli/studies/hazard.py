"""The chief load: how often each level comes, how often it fails the design, and their product."""

from typing import NamedTuple

import numpy as np

from ..models.case import Case
from ..probability import normal
from ..probability.normal import Array
from ..probability.problem import Problem
from ..probability.settings import Settings
from .allowance import Allowance
from .drivers import Drivers

_BANDS = 24


class Hazard(NamedTuple):
    """In bands of the load's level, which is in the user's unit."""

    name: str
    edges: Array
    exceedance: Array  # Of each edge.
    fragility: Array  # The chance of failing, given a level in the band.
    shares: Array  # Of Pf.
    fragility_cov: Array  # The standard error of the fragility, over it.


def hazard_of(
    case: Case, problem: Problem, drivers: Drivers, seed: int, allowance: Allowance
) -> Hazard | None:
    """A hazard curve is the load if there is one, and otherwise the load with the greatest share."""
    joint = problem.joint
    loads = [v.name for v in drivers.variables if v.role == "load" and v.name in case.inputs]
    loads = [n for n in loads if n not in joint.dependents and case.families[n] != "discrete"]
    if not loads or problem.dimension < 2:
        return None
    name = next((name for name in loads if case.families[name] == "table"), loads[0])
    found = allowance.estimate(
        problem, Settings("importance", target_cov=0.02, seed=seed, max_evaluations=2_000_000)
    )
    if not (found and found.failures and found.pf):
        return None
    scores = joint.scores(found.failures.u)[list(joint.variables).index(name)]
    weights, order = found.failures.weights / found.failures.weights.sum(), scores.argsort()
    low, high = np.interp([0.01, 0.99], weights[order].cumsum(), scores[order])
    edges = np.linspace(low, high, _BANDS + 1)
    shares = np.histogram(scores, edges, weights=weights)[0]
    fragility = np.minimum(shares * found.pf / normal.between(edges[:-1], edges[1:]), 1)
    levels = joint.variables[name].at(edges) / case.unit(name).size
    errors = np.sqrt(np.histogram(scores, edges, weights=weights**2)[0])
    return Hazard(name, levels, normal.tail(edges), fragility, shares, errors / np.maximum(shares, 1e-300))
