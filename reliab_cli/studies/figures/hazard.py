"""The chief load: how often each level comes, how often it fails the design, and their product."""

import numpy as np

from ...methods.settings import Settings
from ...probability import normal
from ...results.figures import Drivers
from ...results.run import Hazard
from ..allowance import Allowance
from ..analysis import Analysis

_BANDS = 24


def hazard_of(analysis: Analysis, drivers: Drivers, allowance: Allowance) -> Hazard | None:
    """A hazard curve is the load if there is one, and otherwise the load with the greatest share."""
    case = analysis.case
    joint = analysis.model.joint
    loads = [v.name for v in drivers.variables if v.role == "load" and v.name in case.inputs]
    loads = [n for n in loads if n not in joint.dependents and case.families[n] != "discrete"]
    if not loads or joint.dimension < 2:
        return None
    name = next((name for name in loads if case.families[name] == "table"), loads[0])
    found = allowance.estimate(
        analysis.using(
            Settings("importance", target_cov=0.02, seed=analysis.settings.seed, max_evaluations=2_000_000)
        )
    )
    if not (found and found.failures and found.pf):
        return None
    scores = joint.scores(found.failures.u)[list(joint.variables).index(name)]
    weights = found.failures.weights / found.failures.weights.sum()
    order = scores.argsort()
    low, high = np.interp([0.01, 0.99], weights[order].cumsum(), scores[order])
    edges = np.linspace(low, high, _BANDS + 1)
    shares = np.histogram(scores, edges, weights=weights)[0]
    fragility = np.minimum(shares * found.pf / normal.between(edges[:-1], edges[1:]), 1)
    levels = joint.variables[name].at(edges) / case.unit(name).size
    errors = np.sqrt(np.histogram(scores, edges, weights=weights**2)[0])
    return Hazard(name, levels, normal.tail(edges), fragility, shares, errors / np.maximum(shares, 1e-300))
