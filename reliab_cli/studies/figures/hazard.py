"""The chief load: its hazard curve, the structure's fragility, and the levels that Pf comes from."""

from typing import NamedTuple

import numpy as np

from ...methods.settings import Settings
from ...probability import normal
from ...probability.normal import Array
from ...results.figures import Drivers
from ...results.run import Hazard
from ..allowance import Allowance
from ..analysis import Analysis

_BANDS = 24  # Enough for a smooth curve, while each still holds many failures.
_COVERED = (0.01, 0.99)  # The quantiles of the failures between which the bands lie. Few are drawn beyond.
_TARGET_COV = 0.02  # Of Pf. A band with its even part of the failures then has about 10 %.
_MOST_EVALUATIONS = 2_000_000  # The figures are only for a picture.
_LEAST_SHARE = 1e-300  # Keeps the divisor of an empty band above 0.


class Bands(NamedTuple):
    """The edges are standard normal scores of the load. Each other array has an entry for each band."""

    edges: Array
    shares: Array  # Of Pf.
    fragility: Array
    fragility_cov: Array


def fragility_bands(scores: Array, weights: Array, pf: float) -> Bands:
    """The fragility in bands of the load, from its normal score at each failure of a weighted sample.

    By Bayes' rule, P(failure | band) = P(band | failure) Pf / P(band), and P(band | failure) is the band's
    share of the weights w. A band holds few of the draws, so its coefficient of variation is √(Σ w²) / Σ w.
    """
    weights = weights / weights.sum()
    order = scores.argsort()
    low, high = np.interp(_COVERED, weights[order].cumsum(), scores[order])
    edges = np.linspace(low, high, _BANDS + 1)
    shares, _ = np.histogram(scores, edges, weights=weights)
    variances, _ = np.histogram(scores, edges, weights=weights**2)
    fragility = np.minimum(shares * pf / normal.between(edges[:-1], edges[1:]), 1)
    return Bands(edges, shares, fragility, np.sqrt(variances) / np.maximum(shares, _LEAST_SHARE))


def hazard_of(analysis: Analysis, drivers: Drivers, allowance: Allowance) -> Hazard | None:
    """None if there is no suitable load, or if the allowance does not pay for a sample of failures."""
    joint = analysis.model.joint
    name = _chief_load(analysis, drivers)
    if name is None or joint.dimension < 2:  # With one variable, the fragility is only a step.
        return None
    settings = Settings(
        "importance", target_cov=_TARGET_COV, seed=analysis.settings.seed, max_evaluations=_MOST_EVALUATIONS
    )
    found = allowance.estimate(analysis.using(settings))
    if not (found and found.failures and found.pf):
        return None
    scores = joint.scores(found.failures.u)[list(joint.variables).index(name)]
    bands = fragility_bands(scores, found.failures.weights, found.pf)
    return Hazard(
        name=name,
        edges=joint.variables[name].at(bands.edges) / analysis.case.unit(name).size,
        exceedance=normal.tail(bands.edges),
        fragility=bands.fragility,
        shares=bands.shares,
        fragility_cov=bands.fragility_cov,
    )


def _chief_load(analysis: Analysis, drivers: Drivers) -> str | None:
    """One given as a hazard curve if there is one, and otherwise the load with the greatest share.

    Its level must follow smoothly from its own score, so it is neither discrete nor dependent on others.
    """
    case = analysis.case
    dependents = analysis.model.joint.dependents
    loads = [row.name for row in drivers.variables if row.role == "load" and row.name in case.inputs]
    smooth = [name for name in loads if name not in dependents and case.families[name] != "discrete"]
    curves = [name for name in smooth if case.families[name] == "table"]
    return next(iter(curves or smooth), None)
